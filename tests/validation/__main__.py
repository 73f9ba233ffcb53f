"""./do validate: prints each error beside its bound, and fails if one is worse than that and than shortfalls.toml."""

import argparse
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure as Canvas

from . import (
    bodies,
    bubbles,
    contact_lines,
    creeping,
    cut_cells,
    drops,
    ducts,
    families,
    graded,
    laboratory,
    levels,
    marangoni,
    microfluidics,
    outlets,
    paper,
    porous,
    precision,
    rest,
    rheology,
    rock,
    scalars,
    shallow,
    streams,
    viscous,
    wetting,
)
from .figures import Figure, Findings, Plot, common_figures
from .runs import ROOT, Runner
from .shortfalls import Shortfalls

# Random cases, each kind with the name of its draws among the shortfalls.
DRAWN = {"families": ("draw", families.check), "level_families": ("level-draw", levels.check)}
Check = Callable[[Runner], Findings]
GROUPS: dict[str, list[Check]] = {
    "default": [
        bubbles.liquid_column,
        drops.static_drop,
        drops.drop_oscillation,
        drops.lamb_drop,
        drops.capillary_wave,
        bubbles.hysing,
        viscous.layered_flows,
        viscous.taylor_green,
        bubbles.automatic_steps,
    ],
    "slow": [
        streams.uniform_stream,
        viscous.viscous_axis,
        viscous.two_fluid_channels,
        streams.leaving_drops,
        outlets.unlike_drops,
        streams.open_sides,
        streams.long_bubble,
    ],
    "viscous": [
        creeping.creeping_wave,
        creeping.viscous_thread,
        creeping.long_steps,
        creeping.sheared_drop,
        creeping.rising_drops,
    ],
    "rest": [bodies.long_rises, wetting.settled_drops, rest.gaps, rest.slow_meniscus, rest.drop_beside_wall],
    "microfluidics": [
        microfluidics.slow_junction,
        microfluidics.fast_junction,
        microfluidics.inkjet,
        microfluidics.flat_junction,
        microfluidics.womersley,
        microfluidics.periodic_bubble,
    ],
    "lines": [
        contact_lines.sliding_drop,
        contact_lines.slope_in_3d,
        contact_lines.breathing_drop,
        contact_lines.slit_friction,
        contact_lines.slipping_drop,
        contact_lines.imbibition,
        contact_lines.bubble_at_hole,
        contact_lines.edges,
    ],
    "scalars": [scalars.diffusion, scalars.carried_scalar, scalars.sphere_arrays],
    "growth": [scalars.growing_bubble, scalars.dissolving_bubble, scalars.electrode],
    "surfactants": [
        marangoni.marangoni_drop,
        marangoni.surfactant_bubble,
        marangoni.surface_diffusion,
        marangoni.adsorption,
    ],
    "shallow": [shallow.shallow_channel, shallow.saffman_taylor],
    "rheology": [
        rheology.shear_thinning,
        rheology.elastic_channel,
        rheology.elastic_thread,
        rheology.elastic_impact,
        rheology.slip,
    ],
    "precision": [precision.slow_drop, precision.held_line, precision.fast_flows],
    "graded": [graded.graded_bubbles, graded.graded_draws, graded.graded_wave, graded.graded_channels],
    "levels": [levels.rising_bubbles, levels.drop_beside_jet, levels.drop_beyond_box],
    "published": [paper.published_column, paper.published_bubble, paper.published_drop],
    "solids": [
        wetting.sessile_drop,
        wetting.spherical_cap,
        wetting.capillary_rise,
        cut_cells.cut_cell_flows,
        porous.rough_wall,
    ],
    "laboratory": [
        laboratory.tube_bundle,
        laboratory.permeabilities,
        laboratory.entry_pressures,
        ducts.tilted_ducts,
        ducts.thin_walls,
        laboratory.trapping,
        laboratory.channel_permeabilities,
    ],
    "sandstone": [laboratory.sandstone_states, laboratory.sandstone_flows],
    "porous": [porous.drainage, porous.drainage_steps, rock.crevice_steps, rock.sealed_rock],
}


def draw(plot: Plot, path: Path) -> None:
    canvas = Canvas(figsize=(6.4, 3.4), layout="constrained")
    axes = canvas.subplots()
    for label, (x, y) in plot.curves.items():
        axes.plot(x, y, "k." if label.startswith(".") else "-", label=label.lstrip("."), linewidth=1.2)
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.grid(alpha=0.3)
    canvas.legend(loc="outside upper center", ncols=4, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    canvas.savefig(path, dpi=100)


def measure(check: Check) -> tuple[Findings, list[Figure]]:
    """Its own findings, and what every run of a flow must keep."""
    runner = Runner(ROOT / "build/validation" / check.__name__)
    shutil.rmtree(runner.folder, ignore_errors=True)
    try:
        findings = check(runner)
    except RuntimeError as error:
        print(error, file=sys.stderr)
        return [Figure("Failed runs", 1, 0)], []
    return findings, common_figures([result for result in runner.results if "results" not in result.summary])


def measure_all(checks: list[Check], arguments: argparse.Namespace) -> Iterator[tuple[str, Figure, bool]]:
    """Each figure, after its check's name and before whether many checks share it."""
    with ThreadPoolExecutor(arguments.jobs) as pool:
        for check, (findings, common) in zip(checks, pool.map(measure, checks), strict=True):
            for finding in findings:
                if isinstance(finding, Figure):
                    yield check.__name__, finding, False
                elif arguments.pictures:
                    draw(finding, ROOT / "docs/pictures" / f"{check.__name__}.png")
            yield from ((check.__name__, replace(figure, note=check.__name__), True) for figure in common)
        seeds = range(arguments.seed, arguments.seed + arguments.draws)
        for name, (prefix, draw_check) in DRAWN.items():
            if name in arguments.names:
                all_figures = pool.map(partial(draw_check, ROOT / "build/validation" / name), seeds)
                for seed, figures in zip(seeds, all_figures, strict=True):
                    yield from ((f"{prefix}-{seed}", figure, True) for figure in figures)


def main() -> int:
    known = GROUPS | {check.__name__: [check] for group in GROUPS.values() for check in group}
    known |= {name: [] for name in DRAWN}
    parser = argparse.ArgumentParser(prog="./do validate", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"groups or checks; 'default' if none: {', '.join(known)}")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="checks that run at once")
    parser.add_argument("--draws", type=int, default=60, help="random cases of the families")
    parser.add_argument("--seed", type=int, default=0, help="that of the first draw; the others count on from it")
    parser.add_argument("--pictures", action="store_true", help="redraw the plots of docs/validation.md")
    parser.add_argument("--tighten", action="store_true", help="record the shortfalls that have become smaller")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"unknown: {', '.join(unknown)}")
    checks = list(dict.fromkeys(check for name in arguments.names or ["default"] for check in known[name]))
    shortfalls = Shortfalls(Path(__file__).with_name("shortfalls.toml"))
    worst: dict[str, Figure] = {}
    failures = 0
    print("| Figure | Measured | Bound | |\n|---|---|---|---|")
    for check, measured, is_shared in measure_all(checks, arguments):
        figure = shortfalls.allow(check, measured)
        shortfalls.tighten(check, figure)
        failures += not figure.passes()
        if is_shared and figure.holds():
            worst[figure.name] = max(worst.get(figure.name, figure), figure, key=lambda each: each.value)
        else:
            print(figure.row(), flush=True)
    for figure in worst.values():
        print(figure.row())
    if arguments.tighten:
        shortfalls.save()
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

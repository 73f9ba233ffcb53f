"""./do validate: prints each error beside its bound, and draws the plots of docs/validation.md."""

import argparse
import os
import shutil
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from matplotlib.figure import Figure as Canvas

from . import (
    bubbles,
    contact_lines,
    creeping,
    cut_cells,
    drops,
    families,
    graded,
    laboratory,
    microfluidics,
    paper,
    porous,
    rock,
    streams,
    viscous,
    wetting,
)
from .figures import Figure, Findings, Plot, common_figures
from .runs import ROOT, Result, Runner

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
    "graded": [graded.graded_bubbles, graded.graded_draws, graded.graded_wave, graded.graded_channels],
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


def main() -> int:
    known = GROUPS | {check.__name__: [check] for group in GROUPS.values() for check in group}
    parser = argparse.ArgumentParser(prog="./do validate", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"groups or checks; 'default' if none: families, {', '.join(known)}")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="checks that run at once")
    parser.add_argument("--draws", type=int, default=60, help="random cases of the families")
    parser.add_argument("--seed", type=int, default=0, help="that of the first draw; the others count on from it")
    arguments = parser.parse_args()
    known["families"] = []
    if unknown := set(arguments.names) - set(known):
        parser.error(f"unknown: {', '.join(unknown)}")
    checks = [check for name in arguments.names or ["default"] for check in known[name]]
    results: list[Result] = []

    def measure(check: Check) -> Findings:
        runner = Runner(ROOT / "build/validation" / check.__name__)
        shutil.rmtree(runner.folder, ignore_errors=True)
        try:
            return check(runner)
        except RuntimeError as error:
            print(error, file=sys.stderr)
            return [Figure(f"{check.__name__}: failed runs", 1, 0)]
        finally:
            results.extend(runner.results)

    figures: list[Figure] = []

    def show(name: str, findings: Findings) -> None:
        for finding in findings:
            if isinstance(finding, Plot):
                draw(finding, ROOT / "docs/pictures" / f"{name}.png")
            else:
                figures.append(finding)
                print(finding.row(), flush=True)

    print("| Figure | Measured | Bound |\n|---|---|---|")
    untimed = [check for check in checks if check is not bubbles.automatic_steps]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        for check, findings in zip(untimed, pool.map(measure, untimed), strict=True):
            show(check.__name__, findings)
    if bubbles.automatic_steps in checks:
        show("automatic_steps", measure(bubbles.automatic_steps))
    if flows := [result for result in results if "results" not in result.summary]:
        show("all", [*common_figures(flows)])
    if "families" in arguments.names:
        seeds = range(arguments.seed, arguments.seed + arguments.draws)
        show("families", [*families.worst_draws(ROOT / "build/validation/families", seeds, arguments.jobs)])
    return 0 if all(figure.holds() for figure in figures) else 1


if __name__ == "__main__":
    sys.exit(main())

"""./do validate: prints each error beside its bound, and draws the plots of docs/validation.md."""

import argparse
import os
import shutil
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from matplotlib.figure import Figure as Canvas

from . import bubbles, drops, paper, porous, viscous, wetting
from .figures import Figure, Findings, Plot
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
    "published": [paper.published_column, paper.published_bubble, paper.published_drop],
    "solids": [
        wetting.sessile_drop,
        wetting.spherical_cap,
        wetting.capillary_rise,
        viscous.cut_cell_flows,
        porous.rough_wall,
    ],
    "porous": [porous.drainage, porous.drainage_steps],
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


def common_figures(results: list[Result]) -> list[Figure]:
    """What every run must keep. The published scheme makes no promise about φ."""
    figures = []
    for name, is_closed, bound in (("closed", True, 1e-12), ("open", False, 1e-10)):
        if errors := [result.volume_error() for result in results if result.is_closed() == is_closed]:
            figures.append(Figure(f"All {len(errors)} {name} runs: relative error of volume", max(errors), bound))
    if excesses := [result.overshoot() for result in results if result.summary["case"]["scheme"] != "published"]:
        figures.append(Figure("All runs of the default scheme: φ beyond [0, 1]", max(excesses), 0.005))
    return figures


def main() -> int:
    known = GROUPS | {check.__name__: [check] for group in GROUPS.values() for check in group}
    parser = argparse.ArgumentParser(prog="./do validate", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"groups or checks; 'default' if none: {', '.join(known)}")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="checks that run at once")
    arguments = parser.parse_args()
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
    show("all", [*common_figures(results)])
    return 0 if all(figure.holds() for figure in figures) else 1


if __name__ == "__main__":
    sys.exit(main())

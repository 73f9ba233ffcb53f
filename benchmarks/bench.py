"""./do bench: speed and memory, each as a ratio of measurements made side by side. Run it on an idle machine."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import against
import peers
from validation.bubbles import STEPPED_CASES, step_errors
from validation.figures import Figure, percent_off
from validation.launches import count_launches
from validation.meshes import as_binary, unit_ball
from validation.paper import pinch_off
from validation.porous import drainage_figures
from validation.runs import COMMAND, ROOT, Case, Result, Runner, domain, environment, example, set_arguments

Cells = tuple[int, ...]
SMALL_2D, LARGE_2D, SMALL_3D, LARGE_3D = (256, 512), (810, 1620), (64, 64, 128), (128, 128, 320)
PASSES = ("transport", "viscous_sweeps", "accelerate", "sweeps", "correct")


def program(name: str, *arguments: int | str, threads: int = 1) -> dict[str, float]:
    command = [str(COMMAND.with_name(name)), *map(str, arguments)]
    figures: dict[str, float] = json.loads(subprocess.check_output(command, env=environment(threads)))
    return figures


def label(cells: Cells) -> str:
    return " × ".join(map(str, cells))


def bubble(cells: Cells, steps: float, k: float = 32) -> Case:
    """The rising bubble, on a uniform grid of any dimension, for that many capillary limits."""
    h, case = 0.01 / cells[0], example("rising-bubble")
    case["initial"]["regions"][0]["center"] = [0.005] * len(cells)
    case["gravity"] = [0] * (len(cells) - 1) + [-9.8]
    case["domain"] = domain([0] * len(cells), [h * count for count in cells], cells) | {"adaptive": False}
    return case | {"time": {"end": steps * capillary_limit(h), "capillary_multiple": k}, "output": {}}


def capillary_limit(h: float) -> float:
    return float(np.sqrt(999.2 * h**3 / (4 * np.pi * 0.072)))


def stepping_seconds(result: Result) -> float:
    return float(result.compute_seconds() - result.summary["seconds"]["setup"])


def twice_at_once(measure: Callable[[], float]) -> float:
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: measure(), range(2)))


def two_core_figure(name: str, alone: float, shared: float, independent: float, target: float) -> Figure:
    gain = 2 * alone / independent
    return Figure(f"{name} (two independent runs gain {gain:.2f})", alone / shared, at_least=min(target, 0.85 * gain))


def kernels(_: Runner) -> list[Figure]:
    figures = []
    for small, large, floors in ((SMALL_2D, LARGE_2D, 4), (SMALL_3D, LARGE_3D, 6)):
        times = {cells: program("substep_benchmark", *cells) for cells in (small, large)}
        for cells, ns in times.items():
            passes = ", ".join(f"{name} {ns.get(f'meniscus::{name}', 0):.0f}" for name in PASSES)
            figures.append(Figure(f"{label(cells)}: substep, ns per cell ({passes})", ns["substep"]))
            figures.append(Figure(f"{label(cells)}: solve, ns per cell", ns["solve"]))
        floor = f"floor ({times[large]['floor']:.1f} ns at {times[large]['gigabytes_per_second']:.0f} GB/s)"
        figures.append(
            Figure(f"{label(large)}: substep over its {floor}", times[large]["substep"] / times[large]["floor"], floors)
        )
        for key, name, bound in (
            ("substep", "time per cell and substep", 1.3),
            ("iterations", "Poisson iterations", 1.5),
        ):
            figures.append(
                Figure(f"{len(large)}D, ten times the cells: {name}", times[large][key] / times[small][key], bound)
            )
    return figures


def precision_and_threads(_: Runner) -> list[Figure]:
    def substep(*scheme: str, threads: int = 1) -> float:
        return program("substep_benchmark", *SMALL_2D, *scheme, threads=threads)["substep"]

    alone = substep()
    return [
        Figure("Substep, mixed precision against double", substep("double") / alone, at_least=1.5),
        two_core_figure("Substep, two threads against one", alone, substep(threads=2), twice_at_once(substep), 1.6),
    ]


def subcycling(run: Runner) -> list[Figure]:
    """Seconds per unit of simulated time. The short steps need fewer of them to give a steady rate."""

    def rate(case: Case, h: float, k: int, stepper: str = "subcycling") -> float:
        steps = 16 if k == 1 else 192
        clock = {"end": steps * capillary_limit(h), "capillary_multiple": k, "stepper": stepper}
        result = run(case | {"time": clock, "output": {}})
        # The solves that start a run are made once, so they are left out.
        starting = 1 - result.summary["steps"] / result.summary["poisson_solves"]
        return float((stepping_seconds(result) - starting * result.summary["seconds"]["poisson"]) / steps)

    column, published = example("rayleigh-plateau"), {"scheme": "published"}
    uniform = example("rising-bubble")
    uniform["domain"]["adaptive"] = False
    column["domain"]["cells"] = list(SMALL_3D)
    figures = []
    for name, case, h, target in (
        (f"Column, {label(SMALL_3D)}, published", column | published, 5e-4 / 64, 8.6),
        (f"Bubble, {label(SMALL_2D)}, published", example("rising-bubble") | published, 0.01 / 256, 8.6),
        (f"Bubble, {label(SMALL_2D)}, default", uniform, 0.01 / 256, -np.inf),
    ):
        long = rate(case, h, 32)
        figures.append(Figure(f"{name}: k = 32 against k = 1", rate(case, h, 1) / long, at_least=target))
        figures.append(Figure(f"{name}: k = 32 against the standard stepper", rate(case, h, 1, "standard") / long))
    return figures


def automatic_steps(run: Runner) -> list[Figure]:
    """Against the fastest fixed k that is as accurate, or the smallest if none is."""
    figures, fixed = [], [8, 16, 32, 64, 128]
    for name, (_, settings) in STEPPED_CASES.items():
        own_error, *errors = step_errors(run, name, ["auto", *fixed])
        rivals = [k for k, error in zip(fixed, errors, strict=True) if error <= own_error] or fixed[:1]
        seconds: dict[int | str, float] = dict.fromkeys(["auto", *rivals], np.inf)
        for k in 3 * list(seconds):
            result = run(example(name), settings | {"time.capillary_multiple": k})
            seconds[k] = min(seconds[k], result.compute_seconds())
        best = min(rivals, key=lambda k: seconds[k])
        figures.append(Figure(f"Automatic steps, {name}: time over k = {best}", seconds["auto"] / seconds[best], 1.25))
    return figures


def set_up(run: Runner) -> list[Figure]:
    """Many shapes on many cells, and an eighth of both."""

    def seconds(cells: int, solids: list[Case]) -> float:
        case = bubble((cells,) * 3, 1e-3, k=1) | {"solids": solids, "contact_angle": {"water": 60}}
        return float(run(case).summary["seconds"]["setup"])

    def spheres(count: int) -> list[Case]:
        centers = np.random.default_rng(0).uniform(0, 0.01, (count, 3)).tolist()
        return [{"shape": "sphere", "center": center, "radius": 0.005 / count ** (1 / 3)} for center in centers]

    def ball(triangles: int) -> list[Case]:
        run.folder.mkdir(parents=True, exist_ok=True)
        (run.folder / "ball.stl").write_bytes(as_binary(0.005 + 0.004 * unit_ball(triangles)))
        return [{"shape": "mesh", "file": str(run.folder / "ball.stl")}]

    figures = []
    for name, large, small in (
        ("10,000 spheres on 128³ cells", seconds(128, spheres(10000)), seconds(64, spheres(1250))),
        ("100,000 triangles on 100³ cells", seconds(100, ball(100000)), seconds(50, ball(12500))),
    ):
        figures += [Figure(f"{name}: set-up, s", large, 20), Figure("The same, over an eighth of it", large / small, 8)]
    return figures


def porous_subcycling(run: Runner) -> list[Figure]:
    figures = []
    for name, tolerance in (("the paper's tolerance", {"scheme.poisson_tolerance": 1e-7}), ("default", {})):
        settings: dict[str, Any] = {"domain.cells": [250, 150], "time.end": 5e-3, **tolerance}
        short, long = (run(example("porous-drainage"), settings | {"time.capillary_multiple": k}) for k in (1, 32))
        gain = stepping_seconds(short) / stepping_seconds(long)
        iterations = long.summary["poisson_iterations"] / long.summary["poisson_solves"]
        figures += [
            Figure(f"Drainage, 250 × 150, to 5 ms, {name}: k = 32 against k = 1", gain, at_least=9.8),
            Figure(f"Drainage, {name}: iterations per solve", iterations, 20),
        ]
    return figures


def estimated(case: Path, settings: Case, what: str, units: dict[str, float]) -> float:
    """One of the costs that `meniscus check` prints."""
    words = [str(COMMAND), "check", str(case), *set_arguments(settings)]
    said = subprocess.check_output(words, env=environment(), text=True, stderr=subprocess.DEVNULL)
    amount, unit = said.split(f"{what}: about ")[1].split()[:2]
    return float(amount) * units[unit]


def memory(run: Runner) -> list[Figure]:
    cells, figures = (160, 160, 320), []
    run.folder.mkdir(parents=True, exist_ok=True)
    # A quarter of it is open, as in a scan between two reservoirs.
    rock = {"solids": [{"shape": "formula", "inside": "sin(2500*x) + sin(2500*y) + sin(2500*z) + 0.85"}]}
    # Unlike a bubble, a front across x touches every page of the interface's fields.
    front = {"initial": {"fill": "air", "regions": [{"fluid": "water", "shape": "formula", "inside": "1e-3 - x"}]}}
    inlet = {"type": "inflow", "velocity": [0.01, 0, 0], "fluid": "water"}
    outlet = {"type": "reservoir", "pressure": 0, "fluid": "air"}
    flood = rock | front | {"gravity": [0, 0, 0], "boundaries": {"xmin": inlet, "xmax": outlet}}
    file = run.folder / "case.json"
    for name, changes, bound in (
        ("a bubble", {}, 200),
        ("a front", front, 220),
        ("a bubble in rock", rock, 110),
        ("a flood of rock", flood, 120),
        ("a bubble, published", {"scheme": "published"}, 600),
    ):
        file.write_text(json.dumps(bubble(cells, 2, k=1) | changes))
        peak = against.time_run(COMMAND, file, {}).bytes_per_cell
        expected = estimated(file, {}, "memory", {"MB": 1e6, "GB": 1e9}) / float(np.prod(cells))
        figures.append(Figure(f"Peak memory, {label(cells)}, {name}: bytes per cell", peak, bound))
        figures.append(Figure(f"Estimate over peak memory, {name}", expected / peak, 1.5, 1))
    return figures


def launches(run: Runner) -> list[Figure]:
    figures = []
    for dimension, name, target in ((2, "2D, a bubble", 25), (3, "3D, rough solids", 40)):
        count = count_launches(run.folder, dimension)
        figures.append(Figure(f"{name}: launches per substep", count["launches"], target))
        figures.append(Figure(f"{name}: waits per substep", count["waits"], 1))
    return figures


def estimates(run: Runner) -> list[Figure]:
    """The run time that `meniscus check` expects, over the true one."""
    figures = []
    for name, (file, settings, _) in against.CASES.items():
        expected = estimated(ROOT / f"examples/cases/{file}.json", settings, "run time", {"s": 1, "min": 60, "h": 3600})
        figures.append(
            Figure(
                f"{name}: estimate over run time",
                expected / run(example(file), settings).summary["seconds"]["total"],
                2,
                0.5,
            )
        )
    return figures


def ranks(run: Runner) -> list[Figure]:
    case = bubble((80, 80, 160), 96)

    def whole_run(count: int = 1, threads: int = 1) -> float:
        return float(Runner(run.folder, threads)(case, ranks=count).summary["seconds"]["total"])

    alone, independent = whole_run(), twice_at_once(whole_run)
    return [
        two_core_figure("Whole run, 80 × 80 × 160, two ranks against one", alone, whole_run(2), independent, 1.7),
        Figure("The same, two threads against one", alone / whole_run(threads=2)),
    ]


def traffic(run: Runner) -> list[Figure]:
    """Counted, not timed: what the first of four ranks sends to its neighbours along y and z."""
    short, long = (run(bubble((32, 64, 64), 32 * steps), {"output.pictures": 1}, ranks=4).summary for steps in (1, 3))
    steps, substeps = (long[key] - short[key] for key in ("steps", "substeps"))
    sent = {key: (long["communication"][key] - short["communication"][key]) / steps for key in long["communication"]}
    name = f"A block of 32³ with two neighbours, per step of {substeps / steps:g} substeps"
    return [Figure(f"{name}: {key}", count) for key, count in sent.items()]


def embedding(_: Runner) -> list[Figure]:
    result = program("embedding")
    return [
        Figure("Embedding, k = 25: % of peak energy off its own k = 1", result["percent_of_peak_energy"], 1),
        Figure("Embedding, k = 25: speed-up", result["speed_up"], at_least=5),
    ]


def output(run: Runner) -> list[Figure]:
    seconds = run(example("rising-bubble"), {"output.pictures": None}).summary["seconds"]
    return [
        Figure("rising-bubble as it comes, one core: seconds", seconds["total"]),
        Figure("rising-bubble: output, % of the time", 100 * seconds["output"] / seconds["total"], 5),
    ]


def paper_cases(run: Runner) -> list[Figure]:
    """On two ranks. The column's snapshots would fill 18 GB, so it writes only the first and the last."""
    settings: dict[str, Case] = {
        "drop-oscillation": {},
        "rising-bubble": {},
        "rayleigh-plateau": {"output.interval": None},
    }
    results = {name: run(example(name), changes, ranks=2) for name, changes in settings.items()}
    return [
        *(Figure(f"{name}: minutes", result.summary["seconds"]["total"] / 60, 90) for name, result in results.items()),
        Figure("rayleigh-plateau: pinch-off, ms", 1e3 * pinch_off(results["rayleigh-plateau"])),
    ]


def paper_drainage(run: Runner) -> list[Figure]:
    """At the paper's resolution, on two ranks."""
    result = run(example("porous-drainage"), ranks=2)
    return [Figure("Drainage: minutes", result.summary["seconds"]["total"] / 60, 60), *drainage_figures(result)]


def other_solvers(run: Runner) -> list[Figure]:
    """Ours runs before and after each, since the machine's speed drifts. Its time includes set-up and output."""

    def ours() -> Result:
        return run(example("rising-bubble"), {"time.end": peers.END, "output.pictures": 1, "domain.adaptive": False})

    figures = []
    for name, solver, target in (("interFoam", peers.interfoam, 100), ("adaptive Gerris", peers.gerris, 10)):
        before, (seconds, velocity), after = ours(), solver(run.folder), ours()
        own = np.mean([result.summary["seconds"]["total"] for result in (before, after)])
        figures += [
            Figure(f"{name}: rise velocity at 4 ms, % off ours", percent_off(velocity, after["air_velocity_y"][-1]), 3),
            Figure(f"{name}: its {seconds:.0f} s over our {own:.1f} s", float(seconds / own), at_least=target),
        ]
    return figures


def main() -> int:
    every = (
        kernels,
        precision_and_threads,
        subcycling,
        automatic_steps,
        porous_subcycling,
        set_up,
        memory,
        ranks,
        traffic,
        launches,
        embedding,
        output,
        estimates,
    )
    known = {benchmark.__name__: benchmark for benchmark in (*every, paper_cases, paper_drainage, other_solvers)}
    parser = argparse.ArgumentParser(prog="./do bench", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"all but the last three if none: {', '.join(known)}")
    parser.add_argument("--other-command", type=Path, help=argparse.SUPPRESS)  # what ./do built for --against
    arguments = parser.parse_args()
    if arguments.other_command:
        against.compare(arguments.other_command, arguments.names)
        return 0
    names = arguments.names or [benchmark.__name__ for benchmark in every]
    if unknown := set(names) - set(known):
        parser.error(f"unknown: {', '.join(unknown)}")
    print("| Figure | Measured | Bound | |\n|---|---|---|---|")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            for figure in known[name](Runner(Path(folder))):
                print(figure.row(), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())

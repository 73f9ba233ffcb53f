"""./do bench --against COMMIT: the same cases with that commit's command and with this one's, in turns."""

import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from validation.runs import COMMAND, ROOT, Result, environment, launcher, set_arguments

AUTOMATIC = {"time.capillary_multiple": "auto"}
# A case's file, what is changed in it, and the column that is its answer.
CASES: dict[str, tuple[str, dict[str, Any], str]] = {
    "bubble": ("rising-bubble", AUTOMATIC | {"time.end": 0.02}, "air_velocity_y"),
    "bubble_3d": ("bubble-3d", {}, "air_velocity_y"),
    "drop": ("drop-oscillation", AUTOMATIC, "interface_area"),
    "column": ("rayleigh-plateau-axisymmetric", AUTOMATIC | {"time.end": 3e-4}, "kinetic_energy"),
    "drainage": ("porous-drainage", AUTOMATIC | {"domain.cells": [500, 300], "time.end": 2e-3}, "xmin_pressure"),
    "packing": ("sphere-packing", {"time.end": 5e-4}, "xmin_pressure"),
}
SECONDS_TO_REPEAT = 8  # a short run is made again until both commands together have taken this long


@dataclass
class Timing:
    seconds: float
    bytes_per_cell: float
    result: Result

    def seconds_per_cell_and_substep(self) -> float:
        return float(self.seconds / self.result.summary["cells"] / self.result.summary["substeps"])


def time_run(command: Path, case: Path, settings: Mapping[str, Any], ranks: int = 1) -> Timing:
    """The whole run, with its set-up and output."""
    with tempfile.TemporaryDirectory() as folder:
        words = [*launcher(ranks), str(command), "run", str(case), "--out", folder, "--quiet", *set_arguments(settings)]
        # A child of this process would start with its memory, so a small program in between measures that.
        peak = Path(folder) / "peak"
        if subprocess.call(["/usr/bin/time", "-f", "%M", "-o", str(peak), *words], env=environment()) != 0:
            raise SystemExit(f"{' '.join(words)} failed")
        kilobytes = int(peak.read_text())
        result = Result(Path(folder))
    return Timing(result.summary["seconds"]["total"], 1024 * kilobytes / result.summary["cells"], result)


def time_both(other: Path, case: Path, settings: Mapping[str, Any], ranks: int = 1) -> list[Timing]:
    """Theirs and ours. The best of each counts, since other users of the machine can only slow a run down."""
    turns: list[list[Timing]] = []
    while sum(timing.seconds for turn in turns for timing in turn) < SECONDS_TO_REPEAT:
        turns.append([time_run(command, case, settings, ranks) for command in (other, COMMAND)])
    return [min(timings, key=lambda timing: timing.seconds) for timings in zip(*turns, strict=True)]


def row(name: str, theirs: float, ours: float) -> str:
    return f"| {name} | {theirs:.4g} | {ours:.4g} | {theirs / ours if ours else float('nan'):.4g} |"


def compare_case(other: Path, name: str, case: Path, settings: Mapping[str, Any], answer: str) -> Iterator[str]:
    theirs, ours = time_both(other, case, settings)
    yield row(f"{name}: seconds", theirs.seconds, ours.seconds)
    yield row(f"{name}: peak bytes per cell", theirs.bytes_per_cell, ours.bytes_per_cell)
    yield row(f"{name}: the last `{answer}`", theirs.result[answer][-1], ours.result[answer][-1])


def compare_scaling(other: Path) -> Iterator[str]:
    """Less is better in each row, so a ratio above one is a gain here too."""
    for name, file, small, large in (
        ("2D", "rising-bubble", [256, 512], [810, 1620]),
        ("3D", "bubble-3d", [52, 104, 52], [112, 224, 112]),
    ):
        case = ROOT / f"examples/cases/{file}.json"

        def time_grid(cells: list[int], ranks: int = 1, case: Path = case) -> list[Timing]:
            # As many capillary limits on each grid.
            settings = {"domain.cells": cells, "time.end": 5 / cells[0] ** 1.5, "time.capillary_multiple": 30}
            return time_both(other, case, settings, ranks)

        few, many, shared = time_grid(small), time_grid(large), time_grid(large, ranks=2)
        growth = (
            b.seconds_per_cell_and_substep() / a.seconds_per_cell_and_substep() for a, b in zip(few, many, strict=True)
        )
        yield row(f"{name}, ten times the cells: growth of the time per cell", *growth)
        yield row(
            f"{name}, two ranks: time over one's", *(b.seconds / a.seconds for a, b in zip(many, shared, strict=True))
        )


def compare(other: Path, names: list[str]) -> None:
    """A name is one of CASES, "scaling", or the path of a case file."""
    known = [*CASES, "scaling"]
    if unknown := [name for name in names if name not in known and not Path(name).is_file()]:
        raise SystemExit(f"{', '.join(unknown)}: neither a case file nor one of {', '.join(known)}")
    print("| Figure | That commit | This tree | Ratio |\n|---|---|---|---|")
    for name in names or known:
        if name == "scaling":
            rows = compare_scaling(other)
        elif name in CASES:
            file, settings, answer = CASES[name]
            rows = compare_case(other, name, ROOT / f"examples/cases/{file}.json", settings, answer)
        else:
            rows = compare_case(other, Path(name).stem, Path(name), {}, "kinetic_energy")
        for line in rows:
            print(line, flush=True)

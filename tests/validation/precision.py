"""Mixed precision against double, where rounding has the most to spoil."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from . import contact_lines, rock, streams
from .figures import Figure, Findings, percent_off
from .runs import Result, Runner, example


def in_both(run: Runner, check: Callable[[Runner], object]) -> tuple[Result, Result]:
    """The last run of the check, in mixed precision and in double."""
    results = []
    for is_double in (False, True):
        check(replace(run, settings={"scheme.double_precision": is_double}))
        results.append(run.results[-1])
    return results[0], results[1]


def travel(result: Result, column: str) -> float:
    return float(result[column][-1] - result[column][0])


def slow_drop(run: Runner) -> Findings:
    findings: Findings = []
    for geometry in ("2D", "axisymmetric"):
        pair = in_both(
            run, partial(streams.stream_error, geometry=geometry, carried="heavy", capillary=1e-6, cells_moved=0.3)
        )
        moves = [travel(result, "heavy_centroid_y") for result in pair]
        findings.append(Figure(f"Drop at Ca 1e-6, {geometry}: its move, % off double", percent_off(*moves), 0.5))
    return findings


def held_line(run: Runner) -> Findings:
    pair = in_both(run, lambda runner: contact_lines.resting_drop(runner, "plane", 0.85, end=40000, cells=16))
    mixed, double = (np.ptp(contact_lines.line_places(result, 4)) for result in pair)
    creep = np.abs(contact_lines.line_places(pair[0], 4) - contact_lines.line_places(pair[0], 2)).max()
    return [
        Figure("Held drop: substeps", pair[0].summary["substeps"], at_least=1e5),
        Figure("Held drop: its base, % off double", percent_off(mixed, double), 0.5),
        Figure("Held drop: its lines' move in the second half, cells", creep, 0.01),
    ]


def fast_flows(run: Runner) -> Findings:
    bubbles = in_both(run, lambda runner: runner(example("rising-bubble"), {"domain.cells": [128, 256]}))
    floods = in_both(run, lambda runner: runner(rock.crevice_case(runner, 6)))
    return [
        Figure(f"{name}, % off double", percent_off(*(travel(result, column) for result in pair)), 0.5)
        for name, pair, column in (
            ("Rising bubble: its rise", bubbles, "air_centroid_y"),
            ("Flood of rough grains: the volume that enters", floods, "light_volume"),
        )
    ]

"""The published scheme, on the cases of Yamashita, Matsushita and Suekane, arXiv:2608.23110."""

from typing import Any

import numpy as np

from .figures import Figure, Findings, Plot, first_crossing, peaks, percent_of_peak, percent_off
from .runs import Array, Result, Runner, example

PINCH_OFF = 2.169e-3
# Read from the paper's figure 5, as digitised in Makoto523sys/weakly-compressible-subcycling-reproduction.
BUBBLE_TIMES = np.linspace(0.01, 0.07, 7, dtype=np.float64)
BUBBLE_VELOCITIES = np.array([0.0779, 0.1277, 0.1521, 0.1656, 0.1713, 0.1768, 0.1800])


def published(stepper: str = "subcycling", k: float = 1) -> dict[str, Any]:
    return {"scheme": "published", "time.stepper": stepper, "time.capillary_multiple": k}


def energy_peaks(result: Result) -> Array:
    return peaks(result.time, result["kinetic_energy"])


def pinch_off(result: Result) -> float:
    return first_crossing(result.time, result["neck_phi"], 0.5)


def smallest_radius(result: Result) -> Array:
    """Of the column in each snapshot, in cells, from the area of each section through its quarter."""
    areas = (result.field("phi", n).sum(axis=(1, 2)).min() for n in range(len(result.snapshot_times())))
    return np.sqrt(4 / np.pi * np.fromiter(areas, np.float64))


def published_drop(run: Runner) -> Findings:
    labels = {"subcycling, k = 25": published(k=25), "standard, k = 1": published("standard")}
    labels["standard, k = 5"] = published("standard", 5)
    results = {label: run(example("drop-oscillation"), settings) for label, settings in labels.items()}
    subcycled, standard, too_long = (energy_peaks(result)[:4] for result in results.values())
    return [
        Figure("Drop: four peaks of energy at k = 25, % off the standard stepper", percent_off(subcycled, standard), 1),
        Figure("Drop: fourth peak over the first, at k = 25", subcycled[3] / subcycled[0], at_least=0.995),
        Figure("Drop: the same for the standard stepper at k = 5", too_long[3] / too_long[0], at_least=1.02),
        Plot("time (s)", "kinetic energy (J/m)", {k: (r.time, r["kinetic_energy"]) for k, r in results.items()}),
    ]


def published_bubble(run: Runner) -> Findings:
    subcycled = run(example("rising-bubble"), published(k=30))
    weak = run(example("rising-bubble"), published("weakly_compressible") | {"time.end": 0.02})

    def reversals(result: Result) -> int:
        return len(peaks(result.time, result["air_velocity_y"], prominence=0.005))

    error = percent_of_peak(subcycled.at("air_velocity_y", BUBBLE_TIMES), BUBBLE_VELOCITIES)
    curves = {name: (r.time, r["air_velocity_y"]) for name, r in (("weakly compressible", weak), ("k = 30", subcycled))}
    return [
        Figure("Bubble, 256 × 512: rise velocity, % of the paper's peak", error, 2),
        Figure("Bubble: oscillations with subcycling", reversals(subcycled), 0),
        Figure("Bubble: oscillations with the weakly compressible stepper, to 0.02 s", reversals(weak), at_least=1),
        Plot("time (s)", "rise velocity (m/s)", curves | {".paper": (BUBBLE_TIMES, BUBBLE_VELOCITIES)}),
    ]


def published_column(run: Runner) -> Findings:
    cells = 48
    grid = {"domain.cells": [cells, cells, 2 * cells], "output.interval": 5e-5}
    results = [run(example("rayleigh-plateau"), published(k=k) | grid) for k in (16, 32)]
    short, long = (smallest_radius(result) for result in results)
    resolved = np.minimum.accumulate(short) >= 3
    difference = 100 * np.abs(short - long)[resolved].max() / (0.4 * cells)
    error = percent_off(np.array([pinch_off(result) for result in results]), PINCH_OFF)
    return [
        Figure("Column, 48 × 48 × 96: pinch-off at k = 16 and 32, % off 2.169 ms", error, 4),
        Figure("Column: smallest radius, k = 16 against 32, % of r0", difference, 2),
    ]

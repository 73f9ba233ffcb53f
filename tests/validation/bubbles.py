"""Bubbles and jets, and automatic steps, with the default scheme."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from .figures import Figure, Findings, Plot, peaks, percent_of_peak, percent_off
from .paper import PINCH_OFF, pinch_off
from .runs import Result, Runner, example

# MooNMD's results in Hysing et al., Int. J. Numer. Meth. Fluids 60 (2009) 1259.
HYSING_PEAK, HYSING_CENTROID, HYSING_CIRCULARITY, HYSING_2_PEAK = 0.2417, 1.0818, 0.9013, 0.2502


def hysing_errors(result: Result) -> tuple[float, float, float]:
    circularity = 2 * np.sqrt(np.pi * result["gas_volume"]) / result["interface_area"]
    return (
        percent_off(peaks(result.time, result["gas_velocity_y"], 0.05)[0], HYSING_PEAK),
        percent_off(result["gas_centroid_y"][-1], HYSING_CENTROID),
        percent_off(circularity.min(), HYSING_CIRCULARITY),
    )


def hysing(run: Runner) -> Findings:
    first = run(example("hysing-1"))
    light_gas = {"fluids.0.density": 1, "fluids.0.viscosity": 0.1, "surface_tension": 1.96, "time.end": 1}
    second = run(example("hysing-1"), light_gas)
    peak, centroid, circularity = hysing_errors(first)
    curves = {"case 1": (first.time, first["gas_velocity_y"]), "case 2": (second.time, second["gas_velocity_y"])}
    reference = {".MooNMD's peaks": (np.array([0.924, 0.732]), np.array([HYSING_PEAK, HYSING_2_PEAK]))}
    return [
        Figure("Hysing 1: peak rise velocity, % off", peak, 0.5),
        Figure("Hysing 1: final centroid, % off", centroid, 0.3),
        Figure("Hysing 1: least circularity, % off", circularity, 0.5),
        Figure("Hysing 2: first peak, % off", percent_off(second["gas_velocity_y"].max(), HYSING_2_PEAK), 1.5),
        Plot("time", "rise velocity", curves | reference),
    ]


def liquid_column(run: Runner) -> Findings:
    fine = run(example("rayleigh-plateau-axisymmetric"))
    # In 3D, the cell next to the axis has its centre 0.71 cells from it.
    same_radius = {"output.probes.neck": [5e-4 / 40 / np.sqrt(2), 9e-5]}
    coarse = run(example("rayleigh-plateau-axisymmetric"), {"domain.cells": [40, 80]} | same_radius)
    full = run(example("rayleigh-plateau"), {"domain.cells": [40, 40, 80]})
    difference = percent_off(pinch_off(full), pinch_off(coarse))
    return [
        Figure(
            "Column, axisymmetric, 200 × 400: pinch-off, % off 2.169 ms", percent_off(pinch_off(fine), PINCH_OFF), 1
        ),
        Figure("Column: 3D against axisymmetric at 40 × 80, % off", difference, 1),
    ]


def difference(result: Result, reference: Result, column: str) -> float:
    return percent_of_peak(result[column], CubicSpline(reference.time, reference[column])(result.time))


# The column that is compared, and the settings, for each example.
STEPPED_CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "drop-oscillation": ("kinetic_energy", {}),
    "rising-bubble": ("air_velocity_y", {"domain.cells": [128, 256], "time.end": 0.03, "output": {}}),
    "hysing-1": ("gas_velocity_y", {"domain.cells": [64, 128]}),
    "rayleigh-plateau-axisymmetric": ("kinetic_energy", {"domain.cells": [64, 128], "time.end": 2.1e-3, "output": {}}),
}


def step_errors(run: Runner, name: str, multiples: Sequence[int | str]) -> list[float]:
    """For each k, against the standard stepper."""
    column, settings = STEPPED_CASES[name]
    standard = run(example(name), settings | {"time.stepper": "standard", "time.capillary_multiple": 1})
    results = (run(example(name), settings | {"time.capillary_multiple": k}) for k in multiples)
    return [difference(result, standard, column) for result in results]


def automatic_steps(run: Runner) -> Findings:
    return [
        Figure(f"Automatic steps, {name}: % of peak off the standard stepper", step_errors(run, name, ["auto"])[0], 1)
        for name in STEPPED_CASES
    ]

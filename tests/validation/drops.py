"""Drops and waves, with the default scheme."""

from itertools import product

import numpy as np
from scipy.optimize import curve_fit

from . import exact
from .figures import Figure, Findings, Plot, order, peaks, percent_off
from .runs import Array, Case, Result, Runner, domain, example, two_fluids

WAVE_VISCOSITY = 0.0182571749236  # a Laplace number of 3000
EQUAL_FLUIDS = ((1.0, WAVE_VISCOSITY), (1.0, WAVE_VISCOSITY))
AIR_AND_WATER = ((1.2e-3, WAVE_VISCOSITY * 1.8e-5 / 1.003e-3), (1.0, WAVE_VISCOSITY))


def static_drop_figures(run: Runner, kind: str, offset: float, end: float = 0.05) -> list[Figure]:
    """`offset` is in cells."""
    h, radius, sigma = 2e-3 / 64, 4e-4, 0.072
    grid, center = {
        "2D": (domain([-1e-3] * 2, [1e-3] * 2, [64] * 2), [offset * h, 0.6 * offset * h]),
        "axisymmetric": (domain([0, -1e-3], [1e-3, 1e-3], [32, 64], True), [0, offset * h]),
        "3D": (domain([-20 * h] * 3, [20 * h] * 3, [40] * 3), [offset * h, 0.6 * offset * h, -0.3 * offset * h]),
    }[kind]
    result = run(example("static-drop"), {"domain": grid, "initial.regions.0.center": center, "time.end": end})
    jump = result["water_pressure"][-1] - result["air_pressure"][-1]
    laplace = (1 if kind == "2D" else 2) * sigma / radius
    axes = "y" if kind == "axisymmetric" else "xyz"[: len(center)]
    drift = max(np.ptp(result[f"water_centroid_{axis}"]) for axis in axes) / h
    name = f"Static drop, {kind}, {'off centre' if offset else 'centred'}"
    return [
        Figure(f"{name}: pressure jump, % off", percent_off(jump, laplace), 1 if kind == "3D" else 0.3),
        Figure(f"{name}: drift, cells", drift, 0.1),
        Figure(f"{name}: capillary number", result["max_speed"][-1] * 1e-3 / sigma, 1e-6 if kind == "2D" else 1e-5),
    ]


def static_drop(run: Runner) -> Findings:
    kinds = (("2D", 0.05), ("axisymmetric", 0.05), ("3D", 0.015))
    return [f for kind, end in kinds for offset in (0, 0.37) for f in static_drop_figures(run, kind, offset, end)]


def inviscid_drop(run: Runner, cells_per_radius: float, ratio: float) -> tuple[Array, Array]:
    """The time, and the kinetic energy over that set free, for ten periods of an ellipse of 0.3 by 0.2 mm."""
    radius, sigma, density = np.sqrt(3e-4 * 2e-4), 0.072, 998
    cells = round(2.04 * cells_per_radius)
    size = cells * radius / cells_per_radius
    period = 2 * np.pi * np.sqrt(density * (1 + 1 / ratio) * radius**3 / (6 * sigma))
    settings = {
        "domain": domain([-size] * 2, [size] * 2, [2 * cells] * 2),
        "fluids.0.density": density / ratio,
        "time": {"end": 10.3 * period, "max_step": period / 24},
    }
    result = run(example("drop-oscillation"), settings)
    return result.time, result["kinetic_energy"] / exact.ellipse_excess_energy(3e-4, 2e-4, sigma)


def drop_oscillation(run: Runner) -> Findings:
    air = 998 / 1.2
    histories = {case: inviscid_drop(run, *case) for case in product((8, 12, 16, 24), (1, 10, 100, air, 1000))}
    heights = {case: 100 * peaks(*history, prominence=0.1) for case, history in histories.items()}
    resolved = [tops[-1] for (cells, ratio), tops in heights.items() if cells >= 12 and ratio >= 10]
    name = "Inviscid drop, % of the energy set free"
    return [
        Figure(f"{name}: highest peak, 8 to 24 cells, ratios 1 to 1000", max(map(max, heights.values())), 104),
        Figure(f"{name}: lowest last peak, from 12 cells and a ratio of 10", min(resolved), at_least=90),
        Figure(f"{name}: last peak, air and water, 16 cells", heights[16, air][-1], at_least=96),
        Plot("time (s)", "kinetic energy over that set free", {f"{n} cells": histories[n, air] for n in (8, 16)}),
    ]


def lamb_figures(run: Runner, cells_per_radius: int) -> list[Figure]:
    light, heavy, stretch = (1.2e-3, 1e-5), (1.0, 0.01), 1.02
    frequency, damping = exact.lamb_mode(1, 1, heavy[0], light[0], heavy[1])
    drop = {"fluid": "heavy", "shape": "ellipsoid", "center": [0, 0], "radii": [stretch**-0.5, stretch]}
    result = run(
        {
            "domain": domain([0, 0], [2, 2], [2 * cells_per_radius] * 2, True),
            "fluids": two_fluids(light, heavy),
            "surface_tension": 1,
            "initial": {"fill": "light", "regions": [drop]},
            "time": {"end": 5 * 2 * np.pi / frequency},
        }
    )

    def oscillation(t: Array, mean: float, size: float, rate: float, omega: float, phase: float) -> Array:
        return np.asarray(mean + size * np.exp(-rate * t) * np.cos(omega * t + phase))

    guess = [0.375, 0.0075, damping, frequency, 0]
    fit = curve_fit(oscillation, result.time, result["heavy_centroid_y"], guess)[0]
    name = f"Viscous drop, axisymmetric, {cells_per_radius} cells per radius"
    return [
        Figure(f"{name}: Lamb's frequency, % off", percent_off(fit[3], frequency), 2),
        Figure(f"{name}: Lamb's damping rate, % off", percent_off(fit[2], damping), 15),
    ]


def lamb_drop(run: Runner) -> Findings:
    return [*lamb_figures(run, 24), *lamb_figures(run, 32)]


def wave_case(cells: int, fluids: tuple[tuple[float, float], tuple[float, float]]) -> Case:
    """Half a wavelength between two mirrors, to ω0 t = 25."""
    below = {"fluid": "heavy", "shape": "formula", "inside": "0.01*cos(2*pi*x) - y"}
    return {
        "domain": domain([0, -1], [0.5, 1], [cells // 2, 2 * cells]),
        "fluids": two_fluids(*fluids),
        "surface_tension": 1,
        "initial": {"fill": "light", "regions": [below]},
        "time": {"end": 25 / np.sqrt((2 * np.pi) ** 3 / (fluids[0][0] + fluids[1][0]))},
    }


def run_wave(run: Runner, cells: int, fluids: tuple[tuple[float, float], tuple[float, float]]) -> Result:
    return run(wave_case(cells, fluids))


def wave_amplitude(result: Result) -> Array:
    """Over its first value. The centroid moves in proportion to it."""
    shift = result["heavy_centroid_x"] - 0.25
    return np.asarray(shift / shift[0])


def wave_error(result: Result, fluids: tuple[tuple[float, float], tuple[float, float]]) -> float:
    squares = (wave_amplitude(result) - exact.capillary_wave(result.time, *fluids)) ** 2
    return float(np.sqrt(np.average(squares, weights=np.gradient(result.time))))


def capillary_wave(run: Runner) -> Findings:
    findings: Findings = []
    for name, fluids, bounds in (
        ("air and water", AIR_AND_WATER, {32: 0.08, 64: 0.025, 128: 0.008}),
        ("equal fluids", EQUAL_FLUIDS, {32: 0.09, 64: 0.027, 128: 0.01}),
    ):
        results = {cells: run_wave(run, cells, fluids) for cells in bounds}
        errors = {cells: wave_error(result, fluids) for cells, result in results.items()}
        findings += [Figure(f"Wave, {name}: RMS error at {n} cells", errors[n], bounds[n]) for n in bounds]
        findings.append(Figure(f"Wave, {name}: order", order(errors[32], errors[128], 4), at_least=1.6))
    time = results[128].time
    curves = {f"{cells} cells": (result.time, wave_amplitude(result)) for cells, result in results.items()}
    reference = {".Prosperetti": (time[::4], exact.capillary_wave(time, *EQUAL_FLUIDS)[::4])}
    return [*findings, Plot("time", "amplitude, equal fluids", curves | reference)]

"""Fluids that thin under shear or are elastic, and walls that slip."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.signal import find_peaks

from .figures import Figure, Findings, percent_of_peak, percent_off
from .runs import Array, Case, Result, Runner, domain, example, two_fluids


def slit(heavy: Case, end: float, cells: int = 32, gradient: float = 1) -> Case:
    """Between walls at y = ±1."""
    light, dense = two_fluids((1e-3, 1e-5), (1, 1))
    return {
        "domain": domain([0, -1], [8 / cells, 1], [4, cells]),
        "fluids": [light, dense | heavy],
        "surface_tension": 0,
        "pressure_gradient": [-gradient, 0],
        "boundaries": {"default": "no_slip", "xmin": "periodic", "xmax": "periodic"},
        "initial": {"fill": "heavy"},
        "time": {"end": end},
        "output": {"probes": {"middle": [0, 0]}},
    }


def profile_of(result: Result) -> tuple[Array, Array]:
    return result.centers()[1], result.field("velocity")[:, 0, 0]


def pipe_error(run: Runner, index: float) -> float:
    consistency = 100**-index  # the rate of shear at the wall is 100/s
    law = {"model": "power_law", "consistency": consistency, "index": index}
    result = run(example("power-law-pipe"), {"fluids.0.viscosity": law})
    exact = 100 * 5e-4 * index / (1 + index) * (1 - (result.centers()[0] / 5e-4) ** (1 + 1 / index))
    return percent_of_peak(result.field("velocity")[0, :, 1], exact)


def carreau_error(run: Runner, time: float, index: float) -> float:
    law = {"model": "carreau", "zero_shear": 1, "infinite_shear": 0.02, "time": time, "index": index}
    y, speed = profile_of(run(slit({"viscosity": law}, 100, cells=64)))
    rate = np.geomspace(1e-6, 100, 4000)
    stress = rate * (0.02 + 0.98 * (1 + (time * rate) ** 2) ** ((index - 1) / 2))
    fall = cumulative_trapezoid(rate, stress, initial=0)
    return percent_of_peak(speed, np.interp(1, stress, fall) - np.interp(np.abs(y), stress, fall))


def shear_thinning(run: Runner) -> Findings:
    pipes = max(pipe_error(run, index) for index in (0.3, 0.5, 0.8, 1.5))
    slits = max(carreau_error(run, *law) for law in ((1, 0.5), (10, 0.5), (3, 0.3)))
    return [
        Figure("Power-law liquids in a pipe, indices 0.3 to 1.5: profile, % of its peak off", pipes, 2),
        Figure("Carreau liquids in a slit: the same", slits, 2),
    ]


def elastic_start(times: Array, solvent: float, relaxation: float) -> Array:
    """In the middle of the slit. Each of Waters and King's modes (Rheol. Acta 9, 1970) is a damped oscillator."""
    speed = np.full_like(times, 0.5)
    for n in range(200):
        k = (n + 0.5) * np.pi
        force = 2 * (-1) ** n / k
        rates = np.roots([relaxation, 1 + solvent * relaxation * k * k, k * k]).astype(complex)
        weights = np.linalg.solve(np.array([[1, 1], rates]), np.array([-force / k**2, force]))
        speed += (weights @ np.exp(np.outer(rates, times))).real
    return speed


def start_error(run: Runner, solvent: float, relaxation: float) -> float:
    polymer = {"viscosity": 1 - solvent, "relaxation_time": relaxation}
    result = run(slit({"viscosity": solvent, "polymer": polymer}, 10 * relaxation, cells=64))
    return percent_of_peak(result["middle_velocity_x"], elastic_start(result.time, solvent, relaxation))


def elastic_channel(run: Runner) -> Findings:
    error = max(start_error(run, *case) for case in ((1 / 9, 1), (0.5, 5), (0.1, 0.2)))
    polymer = {"viscosity": 0.9, "relaxation_time": 5, "extensibility": 50}
    y, speed = profile_of(run(slit({"viscosity": 0.1, "polymer": polymer}, 100, gradient=4)))
    # In steady shear,  tr A = 3/f + 2(λγ)²/f³  and  τ = μ_p γ/f.
    f = 1 + np.geomspace(1e-9, 100, 4000)
    rate = np.sqrt(50 * (f - 1) * f**2 / 2) / 5
    stress = rate * (0.1 + 0.9 / f) / 4
    fall = cumulative_trapezoid(rate, stress, initial=0)
    steady = percent_of_peak(speed, np.interp(1, stress, fall) - np.interp(np.abs(y), stress, fall))
    return [
        Figure("Start of an Oldroyd-B flow in a slit: speed, % of its peak off", error, 2),
        Figure("A FENE-P liquid in a slit, at a Weissenberg number above 50: profile, % of its peak off", steady, 2),
    ]


def thickness(result: Result, snapshot: int) -> Array:
    """The radius of the second fluid in each layer."""
    r = result.centers()[0]
    return np.asarray(np.sqrt(2 * (result.field("phi", snapshot) * r).sum(axis=1) * (r[1] - r[0])))


def elastic_thread(run: Runner, relaxation: float = 10, cells: int = 64) -> Findings:
    light, heavy = two_fluids((0.01, 0.005), (1, 0.25))
    heavy["polymer"] = {"viscosity": 0.75, "relaxation_time": relaxation}
    thread = {"fluid": "heavy", "shape": "formula", "inside": "1 - 0.1*cos(y/2) - x"}
    result = run(
        {
            "domain": domain([0, 0], [np.pi, 2 * np.pi], [3 * cells, 6 * cells], axisymmetric=True),
            "fluids": [light, heavy],
            "surface_tension": 1,
            "initial": {"fill": "light", "regions": [thread]},
            "time": {"end": 20 + 4 * relaxation},
            "output": {"interval": relaxation / 4},
        }
    )
    times = result.snapshot_times()
    radii = np.array([thickness(result, n).min() for n in range(len(times))])
    thinning = (radii < 0.2) & (radii > 4 * np.pi / (3 * cells))
    rate = -np.polyfit(times[thinning], np.log(radii[thinning]), 1)[0]
    return [Figure("An elastic thread: its rate of thinning, % off 1/3λ", percent_off(rate, 1 / (3 * relaxation)), 10)]


def elastic_impact(run: Runner) -> Findings:
    """Figueiredo et al. (Int. J. Multiphase Flow 84, 2016)."""
    result = run(example("elastic-drop"))
    times, r = result.snapshot_times(), result.centers()[0]

    def width(snapshot: int) -> float:
        phi = result.field("phi", snapshot)
        outermost = np.flatnonzero(phi.max(axis=0) > 0.5)[-1]
        inside, outside = phi[:, outermost], phi[:, outermost + 1]
        share = np.max(((inside - 0.5) / np.maximum(inside - outside, 1e-9))[inside > 0.5])
        return float(2 * (r[outermost] + share * (r[1] - r[0])))

    widths = np.array([width(n) for n in range(len(times))])
    peak = find_peaks(widths, prominence=0.05)[0][0]
    found = np.array([widths[peak], widths[peak:].min(), np.interp(4.6, times, widths)])
    return [
        Figure(
            "An Oldroyd-B drop hits a wall: its three widths, % off",
            percent_off(found, np.array([1.71, 1.45, 1.56])),
            5,
        )
    ]


def slip_error(run: Runner, length: float, tilt: float | None, cells: int = 32) -> float:
    """Of the flow rate between sides, or between solids that rise by `tilt` periods in each."""
    case = slit({}, 12 * (1 + length), cells) | {"slip_length": length}
    slope = 0.0 if tilt is None else tilt
    if tilt is not None:
        period = 3 * np.hypot(1, slope)
        across = f"mod(y - {slope}*x + 0.013, {period}) - {period / 2}"
        case["domain"] = domain(
            [0, 0], [period / (slope or 8), period], [round(1.5 * cells / (slope or 8)), round(1.5 * cells)]
        )
        case["solids"] = [{"shape": "formula", "inside": f"abs({across})/{np.hypot(1, slope)} - 1"}]
        case["boundaries"] = {"default": "periodic"}
        case["output"] = {}
    exact = (1 / 3 + length) / (1 + slope**2)
    return percent_off(run(case)["heavy_velocity_x"][-1], exact)


def rise_error(run: Runner, cells: int) -> float:
    """Gründing et al. (Appl. Math. Model. 86, 2020), at Ω = 1."""
    result = run(example("capillary-rise"), {"domain.cells": [cells, 8 * cells]})
    heights = [result.field("phi", n)[:, 0].sum() * 0.04 / (8 * cells) for n in range(len(result.snapshot_times()))]
    return percent_off(max(heights), 0.0229)


def slip(run: Runner) -> Findings:
    lengths = (0.005, 0.05, 0.5, 5)
    sides = max(slip_error(run, length, None) for length in lengths)
    solids = max(slip_error(run, length, tilt, 64) for length in lengths[:3] for tilt in (0, 0.5, 1))
    return [
        Figure("Slip in a slit, 0.08 to 80 cells: flow rate, % off", sides, 1),
        Figure("The same between solids, level and tilted", solids, 1),
        Figure(
            "Capillary rise with slip, 16 and 32 cells: its peak, % off", max(rise_error(run, n) for n in (16, 32)), 3
        ),
    ]

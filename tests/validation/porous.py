"""Drainage of the paper's porous medium, and a film that must not appear."""

import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks

from .figures import Figure, Findings, Plot, percent_off
from .runs import Array, Result, Runner, domain, example, two_fluids


def pressure_drops(result: Result) -> tuple[Array, Array]:
    """The inlet's pressure before and after each sudden drop."""
    pressure = result["xmin_pressure"][result.time > 2e-3]
    # The last drop may still be under way when the run ends.
    tops = find_peaks(np.append(pressure, 0), prominence=80)[0]
    lows = np.array([pressure[a:b].min() for a, b in zip(tops, [*tops[1:], len(pressure)], strict=True)])
    is_drop = pressure[tops] - lows > 80
    return pressure[tops][is_drop], lows[is_drop]


def stray_bubbles(result: Result) -> int:
    """Bodies of air that touch no solid and no side."""
    labels, count = ndimage.label((result.field("phi") < 0.5) & (result.field("solid") < 1))
    attached = result.field("solid") > 0
    attached[[0, -1]] = attached[:, [0, -1]] = True
    return len(set(range(1, count + 1)) - set(labels[attached]))


def off_path_throats(result: Result) -> tuple[int, int]:
    """How many of the five widened throats water has not passed, and how many of the others it has."""
    phi, columns = result.field("phi"), (0.6, 1.46603, 2.33205, 3.19808, 4.0641)
    widened = (1.51, 1.01, 1.51, 1.99, 1.49)
    missed = invaded = 0
    for n, (x, wide) in enumerate(zip(columns, widened, strict=True)):
        for y in (1.0, 2.0) if n % 2 else (0.5, 1.5, 2.5):
            # A meniscus that holds may bulge past the narrowest place, so the sample lies behind it.
            is_wet = phi[int(y / 3 * phi.shape[0]), int((x + 0.25) / 5 * phi.shape[1])] > 0.5
            missed += abs(y - wide) < 0.1 and not is_wet
            invaded += abs(y - wide) > 0.1 and is_wet
    return int(missed), int(invaded)


def drainage_figures(result: Result) -> list[Figure]:
    tops, _ = pressure_drops(result)
    missed, invaded = off_path_throats(result)
    iterations = result.summary["poisson_iterations"] / result.summary["poisson_solves"]
    return [
        Figure("Drainage: widened throats not passed", missed, 0),
        Figure("Drainage: other throats invaded", invaded, 0),
        Figure("Drainage: sudden drops of pressure", len(tops), 8, 8),
        Figure("Drainage: lowest peak, Pa", tops.min(), at_least=570),
        Figure("Drainage: highest peak, Pa", tops.max(), 650),
        Figure("Drainage: largest speed after 2 ms, m/s", result["max_speed"][result.time > 2e-3].max(), 1),
        Figure("Drainage: Poisson iterations per solve", iterations, 20),
    ]


def drainage(run: Runner) -> Findings:
    result = run(example("porous-drainage"), {"domain.cells": [500, 300]}, ranks=2)
    curves = {"500 × 300, k = 32": (result.time, result["xmin_pressure"])}
    return [*drainage_figures(result), Plot("time (s)", "inlet pressure (Pa)", curves)]


def drainage_steps(run: Runner) -> Findings:
    settings = ({"domain.cells": [250, 150], "time.capillary_multiple": k} for k in (8, "auto", 256))
    short, *others = (run(example("porous-drainage"), setting) for setting in settings)
    findings: Findings = []
    for name, result in zip(("automatic steps", "k = 256"), others, strict=True):
        depths, reference = np.subtract(*pressure_drops(result))[:7], np.subtract(*pressure_drops(short))[:7]
        error = percent_off(depths, reference) if len(depths) == len(reference) else np.inf
        findings.append(Figure(f"Drainage, 250 × 150, {name}: depth of the whole drops, % off k = 8", error, 10))
        findings.append(Figure(f"Drainage, 250 × 150, {name}: stray bubbles", stray_bubbles(result), 0))
    return findings


def rough_wall_figure(run: Runner, end: float) -> Figure:
    """The wall prefers a fluid that is absent."""
    largest = 0.0
    for present, absent in (("light", "heavy"), ("heavy", "light")):
        inflow = {"type": "inflow", "velocity": [0.2, 0], "fluid": present}
        result = run(
            {
                "domain": domain([0, 0], [2, 1], [64, 32]),
                "fluids": two_fluids((0.1, 0.002), (1, 0.02)),
                "surface_tension": 1,
                "contact_angle": {absent: 20},
                "boundaries": {"default": "no_slip", "xmin": inflow, "xmax": "outflow"},
                "solids": [{"shape": "formula", "inside": "0.2 + 0.1*sin(17*x) + 0.06*sin(53*x) - y"}],
                "initial": {"fill": present},
                "time": {"end": end},
            }
        )
        largest = max(largest, result["phi_max"].max() if absent == "heavy" else 1 - result["phi_min"].min())
    return Figure("Rough wall: largest fraction of the absent fluid in any cell", largest, 0.005)


def rough_wall(run: Runner) -> Findings:
    return [rough_wall_figure(run, 20)]

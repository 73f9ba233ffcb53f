"""Very viscous liquids, against exact solutions and against short steps."""

import numpy as np

from . import exact
from .figures import Figure, Findings, percent_of_peak, percent_off
from .runs import Array, Case, Result, Runner, domain, example, two_fluids

# A tenth of the usual substep, and the fluids' own inertia.
RESOLVED = {"time.inertia": "physical", "scheme.substep_multiple": 0.3}


def first_mode(result: Result, heights: list[Array], start: int) -> float:
    """The rate at which half a cosine grows, from that snapshot on."""
    places = (np.arange(len(heights[0])) + 0.5) / len(heights[0])
    amplitudes = np.abs(np.array(heights) @ np.cos(np.pi * places))
    return float(np.polyfit(result.snapshot_times()[start:], np.log(amplitudes[start:]), 1)[0])


def snapshots(result: Result) -> list[Array]:
    return [result.field("phi", n) for n in range(len(result.snapshot_times()))]


def wave_error(run: Runner, viscosity: float, ratio: float, cells: int = 32) -> float:
    """Half a wavelength of 1 mm, between an oil and a thinner liquid. Without inertia it decays at σk/2(μ₁ + μ₂)."""
    rate = 0.005 * 2000 * np.pi / (2 * viscosity * (1 + 1 / ratio))
    surface = {"fluid": "heavy", "shape": "formula", "inside": "2e-5*cos(2000*pi*x) - y"}
    result = run(
        {
            "domain": domain([0, -1e-3], [5e-4, 1e-3], [cells, 4 * cells]),
            "fluids": two_fluids((800, viscosity / ratio), (970, viscosity)),
            "surface_tension": 0.005,
            "initial": {"fill": "light", "regions": [surface]},
            "time": {"end": 1.6 / rate},
            "output": {"interval": 0.2 / rate},
        }
    )
    return percent_off(-first_mode(result, [phi.sum(axis=0) for phi in snapshots(result)], 2), rate)


def creeping_wave(run: Runner) -> Findings:
    errors = [wave_error(run, viscosity, ratio) for viscosity in (1, 100) for ratio in (0.1, 1, 100, 1e4)]
    work = [result.summary["substeps"] for result in run.results]
    return [
        Figure("Creeping wave, 1 and 100 Pa s, viscosity ratios 0.1 to 10⁴: decay rate, % off", max(errors), 5),
        Figure("Creeping wave: substeps at 100 Pa s over those at 1 Pa s", sum(work[4:]) / sum(work[:4]), 2),
        Figure("Creeping wave: most substeps of any run", max(work), 500),
    ]


def thread_error(run: Runner, ohnesorge: float, cells: int = 24) -> float:
    """Half a wave on a thread of radius 1 in a gas. It starts at rest, and is measured once that is forgotten."""
    length = 5.5
    rate = exact.thread_growth(np.pi / length, ohnesorge)
    thread = {"fluid": "heavy", "shape": "formula", "inside": f"1 + 0.002*cos(pi*y/{length}) - x"}
    result = run(
        {
            "domain": domain([0, 0], [3, length], [3 * cells, round(length * cells)], axisymmetric=True),
            "fluids": two_fluids((1e-3, 1e-3 * ohnesorge), (1, ohnesorge)),
            "surface_tension": 1,
            "initial": {"fill": "light", "regions": [thread]},
            "time": {"end": 4 / rate},
            "output": {"interval": 0.25 / rate},
        }
    )
    radii = [np.sqrt(phi @ (np.arange(phi.shape[1]) + 0.5)) for phi in snapshots(result)]
    return percent_off(first_mode(result, radii, 10), rate)


def viscous_thread(run: Runner) -> Findings:
    return [Figure(f"Thread, Ohnesorge {oh}: growth rate, % off", thread_error(run, oh), 3) for oh in (0.1, 1, 10)]


def spreading_case() -> Case:
    """A drop of 1000 cP in air spreads from 120° towards 45°."""
    drop = {"fluid": "heavy", "shape": "sphere", "center": [0, 2.5e-4], "radius": 5e-4}
    return {
        "domain": domain([0, 0], [1.25e-3, 1e-3], [50, 40], axisymmetric=True),
        "fluids": two_fluids((1.2, 1.8e-5), (970, 1)),
        "surface_tension": 0.02,
        "contact_angle": {"heavy": 45},
        "boundaries": {"ymin": "no_slip"},
        "initial": {"fill": "light", "regions": [drop]},
        "time": {"end": 0.5},
    }


def displacement_case() -> Case:
    """Water pushes an oil of 100 cP through three rows of grains, and prefers their surfaces."""
    grains = [
        {"shape": "sphere", "center": [x, y], "radius": radius}
        for x, y, radius in 1e-6 * np.array([(150, 0, 62), (150, 190, 70), (290, 90, 66), (430, 0, 72), (430, 200, 58)])
    ]
    inflow = {"type": "inflow", "velocity": [1e-3, 0], "fluid": "heavy"}
    return {
        "domain": domain([0, 0], [6e-4, 2e-4], [120, 40]),
        "fluids": two_fluids((900, 0.1), (998, 1e-3)),
        "surface_tension": 0.03,
        "contact_angle": {"heavy": 70},
        "boundaries": {"xmin": inflow, "xmax": "outflow"},
        "solids": grains,
        "initial": {"fill": "light", "regions": [{"fluid": "heavy", "shape": "formula", "inside": "6e-5 - x"}]},
        "time": {"end": 0.15},
    }


def path_error(result: Result, reference: Result, column: str) -> float:
    """Of a quantity's change since the start, in percent of its largest."""
    return percent_of_peak(
        result.at(column, reference.time) - result[column][0], reference[column] - reference[column][0]
    )


def pressure_error(result: Result, reference: Result) -> float:
    """A mean of magnitudes. Squares would mostly measure slight shifts of the sudden drops."""
    times = np.linspace(0.02, 1, 500) * reference.time[-1]
    pressure, resolved = (run.at("xmin_pressure", times) for run in (result, reference))
    return float(100 * np.mean(np.abs(pressure - resolved)) / np.abs(resolved).max())


def long_steps(run: Runner) -> Findings:
    drop, rock = ((run(case), run(case, RESOLVED)) for case in (spreading_case(), displacement_case()))
    return [
        Figure("Drop of 1000 cP spreading: its fall, % off short steps", path_error(*drop, "heavy_centroid_y"), 3),
        Figure("Water displacing 100 cP: its advance, % off short steps", path_error(*rock, "heavy_centroid_x"), 3),
        Figure(
            "Water displacing 100 cP: the inlet's pressure, mean % of its peak off short steps",
            pressure_error(*rock),
            3,
        ),
    ]


def sheared_drop(run: Runner) -> Findings:
    """Half a drop of radius 1, between walls five radii from its centre. The fine cells hold the drop."""
    capillary, cells, gap = 0.1, 12, 5
    fine = {"fine": {"lower": [-1.5, -1.25, 0], "upper": [1.5, 1.25, 1.25]}, "growth": 1.2}
    result = run(
        {
            "domain": domain([-6, -gap, 0], [6, gap, 5], [3 * cells, 5 * cells // 2, 5 * cells // 4]) | fine,
            "fluids": two_fluids((0.01, 1), (0.01, 1)),
            "surface_tension": 1,
            "boundaries": {
                "xmin": "periodic",
                "xmax": "periodic",
                "ymin": {"type": "no_slip", "velocity": [-capillary * gap, 0, 0]},
                "ymax": {"type": "no_slip", "velocity": [capillary * gap, 0, 0]},
            },
            "initial": {
                "fill": "heavy",
                "regions": [{"fluid": "light", "shape": "sphere", "center": [0, 0, 0], "radius": 1}],
                "velocity": [f"{capillary}*y", 0, 0],
            },
            "time": {"end": 12},
            "output": {"grid": "uniform"},
        }
    )
    # The axes of the ellipse through its middle, from the second moments of that section.
    inside, (x, y, _) = 1 - result.field("phi")[0], result.centers()
    places = np.stack([grid.ravel() for grid in np.meshgrid(x, y)])
    axes = np.sqrt(np.linalg.eigvalsh(np.cov(places, aweights=np.clip(inside.ravel(), 0, 1) ** 4)))
    deformation = np.ptp(axes) / axes.sum()
    return [
        Figure(
            "Drop in shear, 3D, Ca 0.1: deformation, % off Taylor's", percent_off(deformation, 35 * capillary / 32), 7
        )
    ]


def rise_error(run: Runner, density: float, viscosity: float, cells: int) -> float:
    """Of a drop in glycerol that has risen by three quarters of its radius. The walls are 100 radii away."""
    exact_speed = 2 / 3 * (1260 - density) * 9.81 * 1e-3**2 * (1 + viscosity) / (2 + 3 * viscosity)
    drop = {"fluids.1.density": density, "fluids.1.viscosity": viscosity, "time.end": 0.75e-3 / exact_speed}
    result = run(example("drop-in-glycerol"), drop | {"domain.cells": [100 * cells, 200 * cells]})
    return percent_off(result["oil_velocity_y"][-1], exact_speed)


def rising_drops(run: Runner) -> Findings:
    worst = max(rise_error(run, rho, mu, 32) for rho, mu in ((1.2, 1.8e-5), (960, 0.1), (960, 1), (960, 10)))
    return [Figure("Air and oils in glycerol, 32 cells per radius: speed, % off Hadamard and Rybczynski's", worst, 5)]

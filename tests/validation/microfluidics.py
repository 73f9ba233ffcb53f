"""Sides that vary, and the drops that they make."""

import numpy as np

from . import exact
from .figures import Figure, Findings, percent_of_peak, percent_off
from .runs import Array, Case, Result, Runner, domain, example, two_fluids


def womersley_error(run: Runner, number: float, axisymmetric: bool, cells: int = 32) -> float:
    """Half a channel, or a pipe, of radius and viscosity 1 between two outlets. It starts from the exact profile."""
    frequency = number**2
    period, radii = 2 * np.pi / frequency, (np.arange(cells) + 0.5) / cells
    profile = exact.womersley(radii, number, axisymmetric)
    start = np.polynomial.Polynomial.fit(radii**2, profile.real, 8).convert().coef
    result = run(
        {
            "domain": domain([0, 0], [1, 0.25], [cells, cells // 4], axisymmetric),
            "fluids": two_fluids((0.5, 0.5), (1, 1)),
            "surface_tension": 0,
            "boundaries": {
                "xmax": "no_slip",
                "ymin": {"type": "outflow", "pressure": f"0.25*cos({frequency}*t)"},
                "ymax": {"type": "outflow", "pressure": 0},
            },
            "initial": {"fill": "heavy", "velocity": [0, " + ".join(f"({c})*x^{2 * n}" for n, c in enumerate(start))]},
            "time": {"end": 2 * period},
            "output": {"interval": period / 8},
        }
    )
    times = result.snapshot_times()
    measured = [result.field("velocity", n)[cells // 8, :, 1] for n in range(len(times))]
    return percent_of_peak(np.array(measured), np.outer(np.exp(1j * frequency * times), profile).real)


def womersley(run: Runner) -> Findings:
    errors = [womersley_error(run, number, axisymmetric) for number in (0.3, 2, 6) for axisymmetric in (False, True)]
    return [Figure("Channel and pipe, Womersley numbers 0.3 to 6: profile, % of peak off", max(errors), 1)]


def last_bodies(result: Result) -> dict[str, Array]:
    table = result.drops()
    return {name: values[table["time"] == table["time"][-1]] for name, values in table.items()}


def inkjet(run: Runner) -> Findings:
    coarse, fine = (run(example("inkjet"), {"domain.cells": [cells, 10 * cells]}) for cells in (48, 96))
    pushed = np.pi * 10e-6**2 * 9 * 2 * 5e-6 / np.pi
    entered = coarse["ymin_ink_volume"]

    def flying(result: Result) -> tuple[float, float]:
        """The volume and the mean speed of all that has left the nozzle."""
        bodies = last_bodies(result)
        volumes, speeds = (bodies[name][bodies["centroid_y"] > 60e-6] for name in ("volume", "velocity_y"))
        return volumes.sum(), volumes @ speeds / volumes.sum()

    (volume, speed), (fine_volume, fine_speed) = flying(coarse), flying(fine)
    return [
        Figure(
            "Inkjet: the pulse's volume, % off", percent_off(np.array([entered.max(), 1.5 * entered[-1]]), pushed), 0.5
        ),
        Figure("Inkjet: the volume that leaves, pl", 1e15 * volume, at_least=1),
        Figure("Inkjet: that volume, % off on a grid twice as fine", percent_off(volume, fine_volume), 5),
        Figure("Inkjet: its speed, % off on that grid", percent_off(speed, fine_speed), 5, note=f"{speed:.2f} m/s"),
    ]


def formed_volumes(result: Result, beyond: float) -> Array:
    """Of the bodies whose centroid has just passed that x, in their order."""
    table, volumes, ahead = result.drops(), [], np.inf
    for time in np.unique(table["time"]):
        is_free = (table["time"] == time) & (table["centroid_x"] > beyond)
        is_free &= table["volume"] > 0.1 * table["volume"].max()
        if is_free.any() and table["centroid_x"][is_free].min() < ahead:
            volumes.append(table["volume"][is_free][table["centroid_x"][is_free].argmin()])
        ahead = table["centroid_x"][is_free].min(initial=np.inf)
    return np.array(volumes)


def flat_junction_case() -> Case:
    """Water meets an oil of 30 cP in channels 100 µm wide."""
    return example("t-junction-3d") | {
        "domain": domain([0, 0], [12e-4, 2e-4], [192, 32]),
        "fluids": [
            {"name": "oil", "density": 850, "viscosity": 0.03},
            {"name": "water", "density": 998, "viscosity": 1e-3},
        ],
        "contact_angle": {"water": 155},
        "boundaries": {
            "default": "no_slip",
            "xmin": {"type": "inflow", "flow_rate": 5e-7, "fluid": "oil"},
            "ymax": {"type": "inflow", "flow_rate": 2.5e-7, "fluid": "water"},
            "xmax": "outflow",
        },
        "solids": [{"shape": "formula", "inside": "min(y - 1e-4, abs(x - 2.5e-4) - 5e-5)"}],
        "initial": {"fill": "oil", "regions": [{"fluid": "water", "shape": "formula", "inside": "y - 1.1e-4"}]},
        "time": {"end": 0.11},
        "output": {"drops": "water"},
    }


def flat_junction(run: Runner) -> Findings:
    short = {"time.inertia": "physical", "scheme.substep_multiple": 0.3}
    first, resolved = (formed_volumes(run(flat_junction_case(), s), 5.5e-4)[0] for s in ({}, short))
    return [Figure("T-junction, 2D: first drop, % off short steps", percent_off(first, resolved), 4)]


def junction_figure(run: Runner, ratio: float) -> Figure:
    """Van Steijn, Kleijn and Kreutzer (Lab Chip 10, 2010), for a square section:  V/w³ = 0.841 + 1.149 Q_d/Q_c."""
    expected = 0.841 + 1.149 * ratio
    period = expected * 0.5e-12 / (ratio * 2e-11)
    settings = {"boundaries.ymax.flow_rate": ratio * 2e-11, "time.end": 2.3 * period + 0.05, "output.pictures": 60}
    volume = 2 * formed_volumes(run(example("t-junction-3d"), settings), 5e-4)[1] / 1e-12
    name = f"T-junction, 3D, flow ratio {ratio}: second drop, % off Van Steijn's"
    return Figure(name, percent_off(volume, expected), 15, note=f"{volume:.3f} w³")


def slow_junction(run: Runner) -> Findings:
    return [junction_figure(run, 0.5)]


def fast_junction(run: Runner) -> Findings:
    return [junction_figure(run, 1)]


def box_momentum(run: Runner, viscosity: float, dimension: int, cells: int) -> float:
    """The largest mean velocity of the box's mass, in percent of the bubble's."""
    end = 2 + 10 * viscosity
    bubble = {"fluid": "light", "shape": "sphere", "center": [0.5] * dimension, "radius": 0.25}
    result = run(
        {
            "domain": domain([0] * dimension, [1] * dimension, [cells] * dimension),
            "fluids": two_fluids((0.01, 0.02 * viscosity), (1, viscosity)),
            "surface_tension": 1,
            "gravity": [0, -4, 0][:dimension],
            "pressure_gradient": "hydrostatic",
            "boundaries": {"default": "periodic"},
            "initial": {"fill": "heavy", "regions": [bubble]},
            "time": {"end": end},
            "output": {"interval": end / 16},
        }
    )
    densities = [0.01 + 0.99 * result.field("phi", n) for n in range(17)]
    drifts = [np.average(result.field("velocity", n)[..., 1], weights=density) for n, density in enumerate(densities)]
    return float(100 * np.abs(drifts).max() / result["light_velocity_y"].max())


def periodic_bubble(run: Runner) -> Findings:
    thin, thick = (max(box_momentum(run, viscosity, *grid) for grid in ((2, 64), (3, 32))) for viscosity in (0.03, 1))
    name = "Bubble in a periodic box: the box's velocity, % of the bubble's"
    return [Figure(name, thin, 1e-4), Figure(f"{name}, with added inertia", thick, 1)]

"""Flows between two lids."""

import numpy as np

from .figures import Figure, Findings, percent_off
from .runs import Array, Case, Result, Runner, domain, example, two_fluids

AIR, WATER = {"name": "air", "density": 1.2, "viscosity": 1.8e-5}, {"name": "water", "density": 1000, "viscosity": 1e-3}


def duct_entry(degrees: float, width: float = 1e-4, depth: float = 2e-5) -> float:
    """Mayer, Stowe and Princen's pressure over σ, for a rectangle."""
    angle = np.radians(degrees)
    corners = 4 * (np.cos(angle) * np.sqrt(2) * np.cos(angle + np.pi / 4) - (np.pi / 4 - angle)) * (degrees < 45)
    wetted = (width + depth) * np.cos(angle)
    return float((wetted + np.sqrt(wetted**2 - corners * width * depth)) / (width * depth))


def entry_errors(run: Runner, degrees: float) -> tuple[float, float]:
    """By the experiment, and from a meniscus that is pushed slowly."""
    exact = 0.03 * duct_entry(degrees)
    case = example("shallow-channel") | {
        "fluids": [AIR, WATER],
        "surface_tension": 0.03,
        "contact_angle": {"water": degrees},
    }
    curve = run(
        case | {"experiment": {"type": "capillary_pressure", "axis": "x", "invader": "air", "max_pressure": 5000}}
    ).curve()
    entry = curve["capillary_pressure"][np.argmax(curve["air_saturation"] > 0.5)]
    del case["experiment"]
    inflow = {"type": "inflow", "fluid": "air", "velocity": [2e-3, 0]}
    pushed = run(
        case
        | {
            "boundaries": {"default": "no_slip", "xmin": inflow, "xmax": "outflow"},
            "initial": {"fill": "water", "regions": [{"fluid": "air", "shape": "formula", "inside": "7e-5 - x"}]},
            "time": {"end": 0.02},
        }
    )
    return percent_off(entry, exact), percent_off(pushed["air_pressure"][-1] - pushed["water_pressure"][-1], exact)


def shallow_channel(run: Runner) -> Findings:
    found = run(example("shallow-channel")).summary["results"]["permeability"]
    errors = np.array([entry_errors(run, degrees) for degrees in (0, 30, 60)])
    return [
        Figure("A duct of 100 × 20 µm: permeability, % off", percent_off(found, 2.913e-11), 2),
        Figure("Its entry pressure at 0°, 30° and 60°, % off", errors[:, 0].max(), 3),
        Figure("The same in a slow flow", errors[:, 1].max(), 3),
    ]


def hele_shaw(sigma: float, amplitude: float, length: float, end: float, cells: int, depth: float = 0.03) -> Case:
    """Half of a channel of width 1, in which the thin fluid pushes at a speed of 1, and 12μ/d² is 1."""
    viscosity = depth**2 / 12
    front = {"fluid": "light", "shape": "formula", "inside": f"0.5 + {amplitude}*cos(2*pi*y) - x"}
    return {
        "domain": domain([0, 0], [length, 0.5], [round(2 * length * cells), cells]) | {"depth": depth},
        "fluids": two_fluids((1e-4, 0.02 * viscosity), (1e-3, viscosity)),
        "surface_tension": sigma,
        "boundaries": {"xmin": {"type": "inflow", "fluid": "light", "velocity": [1, 0]}, "xmax": "outflow"},
        "initial": {"fill": "heavy", "regions": [front]},
        "time": {"end": end},
        "output": {"interval": end / 4},
    }


def front_of(result: Result, snapshot: int) -> Array:
    x = result.centers()[0]
    return np.asarray((1 - result.field("phi", snapshot)).sum(axis=1) * (x[1] - x[0]))


def fingering_error(run: Runner, share: float) -> float:
    """`share` is the part of the growth that surface tension takes away."""
    k, depth = 2 * np.pi, 0.03
    rate = k * 0.98 * (1 - share) / 1.02
    result = run(hele_shaw(share * 0.98 / k**2, 2e-3, 2, 1 / rate, 64, depth))
    sizes = [front_of(result, n) @ np.cos(k * result.centers()[1]) for n in (1, -1)]
    return percent_off(np.log(sizes[1] / sizes[0]) / 0.75, 1)


def saffman_taylor(run: Runner) -> Findings:
    finger = run(hele_shaw(1e-3, 0.1, 4, 1.2, 64))
    light = 1 - finger.field("phi")
    tip = np.flatnonzero(light[0] > 0.5)[-1]
    return [
        Figure(
            "Saffman and Taylor's instability: growth rates, % off",
            max(fingering_error(run, s) for s in (0.1, 0.3, 0.6)),
            5,
        ),
        Figure("Their finger: width over the channel's", float(light[:, tip - 128].mean()), 0.58, 0.47),
    ]

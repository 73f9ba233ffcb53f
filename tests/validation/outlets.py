"""Unlike drops that a stream carries out through a side, or through a patch of it. Lengths are in cells."""

from dataclasses import dataclass

import numpy as np

from .figures import Figure, Findings
from .runs import Case, Runner, domain, two_fluids
from .streams import AIR, WATER, other

H, LENGTH, WIDTH = 1e-5, 72, 64
OIL = (900.0, 5e-3)
CLEARANCE = 9  # between the drops, and from each to the patch's edge


@dataclass
class Drop:
    along: float
    across: float
    radius: float


def scatter(rng: np.random.Generator, count: int, opening: float) -> list[Drop]:
    """They stay clear of each other and of the walls where the stream has narrowed to that share of its width."""
    drops: list[Drop] = []
    for _ in range(1000):
        radius = rng.uniform(5, 14)
        room = WIDTH / 2 - (radius + CLEARANCE) / opening
        drop = Drop(rng.uniform(radius + 8, LENGTH - radius - 8), WIDTH / 2 + room * rng.uniform(-1, 1), radius)
        gaps = (
            np.hypot(drop.along - near.along, opening * (drop.across - near.across)) - drop.radius - near.radius
            for near in drops
        )
        if len(drops) < count and room > 0 and min(gaps, default=CLEARANCE) >= CLEARANCE:
            drops.append(drop)
    return drops


def stream_with_drops(seed: int) -> tuple[Case, str, float]:
    """The case, the drops' fluid, and the stream's mean speed in the outlet."""
    rng = np.random.default_rng(seed)
    light, carried = ((OIL, "heavy"), (OIL, "light"), (AIR, "light"), (AIR, "heavy"))[seed // 2 % 4]
    speed = rng.uniform(0.01, 0.05) * (2 if light == AIR else 1) * (10 if (light, carried) == (AIR, "heavy") else 1)
    lower, upper = (rng.integers(1, 10), WIDTH - rng.integers(1, 10)) if seed % 2 else (0, WIDTH)
    opening = (upper - lower) / WIDTH
    patch = {"shape": "box", "lower": [0, lower * H], "upper": [1, upper * H], "type": "outflow"}
    regions = [
        {"fluid": carried, "shape": "sphere", "center": [drop.along * H, drop.across * H], "radius": drop.radius * H}
        for drop in scatter(rng, int(rng.integers(1, 5)), opening)
    ]
    case = {
        "domain": domain([0, 0], [LENGTH * H, WIDTH * H], [LENGTH, WIDTH]),
        "fluids": two_fluids(light, WATER),
        "surface_tension": 0.03,
        "boundaries": {
            "xmin": {"type": "inflow", "fluid": other(carried), "velocity": [speed, 0]},
            "xmax": {"type": "no_slip", "patches": [patch]} if seed % 2 else "outflow",
        },
        "initial": {"fill": other(carried), "regions": regions, "velocity": [speed, 0]},
        "time": {"end": 1.3 * LENGTH * H / speed},
    }
    return case, carried, speed / opening


def passage(run: Runner, seed: int) -> tuple[float, float]:
    """The largest speed over the stream's, and the % of the drops that stays behind."""
    case, carried, speed = stream_with_drops(seed)
    result = run(case)
    # The first moments are those of the drops' own settling.
    fastest = result["max_speed"][result.time > 0.03 * result.time[-1]].max()
    return fastest / speed, 100 * result[f"{carried}_volume"][-1] / result[f"{carried}_volume"][0]


def unlike_drops(run: Runner) -> Findings:
    speed, left = np.max([passage(run, seed) for seed in range(24)], axis=0)
    name = "One to four unlike drops through sides and patches"
    return [
        Figure(f"{name}: largest speed over the stream's", speed, 3),
        Figure(f"{name}: % that stays behind", left, 0.1),
    ]

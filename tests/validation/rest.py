"""Interfaces at rest near walls and near each other, and the slowest flows."""

import numpy as np

from .figures import Figure, Findings, percent_off
from .runs import Runner, domain, two_fluids
from .streams import AIR, WATER

H = 1e-5


def gap_move(run: Runner, gap: float, is_wall: bool) -> float:
    """The move, in cells, of a drop that is `gap` cells from a wall or from its own mirror image."""
    centre = 12 + (gap if is_wall else gap / 2)
    drop = {"fluid": "heavy", "shape": "sphere", "center": [0, centre * H], "radius": 12 * H}
    result = run(
        {
            "domain": domain([0, 0], [20 * H, 40 * H], [20, 40]),
            "fluids": two_fluids(AIR if is_wall else (900, 0.01), WATER),
            "surface_tension": 0.072 if is_wall else 0.03,
            "boundaries": {"ymin": "no_slip" if is_wall else "slip"},
            "contact_angle": {"heavy": 150},
            "initial": {"fill": "light", "regions": [drop]},
            "time": {"end": 0.006 if is_wall else 0.02},
        }
    )
    return float(np.ptp(result["heavy_centroid_y"]) / H)


def pair_move(run: Runner, gap: float, tilt: float) -> float:
    """The change of two drops' distance from their middle, in cells."""
    centre = (12 + gap / 2) * H * np.array([np.cos(np.radians(tilt)), np.sin(np.radians(tilt))])
    drops = [{"fluid": "heavy", "shape": "sphere", "center": list(side * centre), "radius": 12 * H} for side in (1, -1)]
    bodies = run(
        {
            "domain": domain([-36.3 * H, -32.2 * H], [35.7 * H, 31.8 * H], [72, 64]),
            "fluids": two_fluids((900, 0.01), WATER),
            "surface_tension": 0.03,
            "initial": {"fill": "light", "regions": drops},
            "time": {"end": 0.02},
            "output": {"drops": "heavy"},
        }
    ).drops()
    return float(np.ptp(np.hypot(bodies["centroid_x"], bodies["centroid_y"])) / H)


def least_under_drop(run: Runner, cells: int, slip: float | None) -> float:
    """The least φ on the wall under the inner half of a drop of oil that has spread."""
    drop = {"fluid": "heavy", "shape": "sphere", "center": [0, 0.95e-3], "radius": 1e-3}
    result = run(
        {
            "domain": domain([0, 0], [2.4e-3, 2.4e-3], [cells, cells], axisymmetric=True),
            "fluids": two_fluids(AIR, (809, 0.034)),
            "surface_tension": 0.032,
            "contact_angle": {"heavy": 41},
            "slip_length": slip,
            "boundaries": {"ymin": "no_slip"},
            "initial": {"fill": "light", "regions": [drop]},
            "time": {"end": 0.8},
        }
    )
    on_wall = result.field("phi")[0]
    return float(on_wall[: np.count_nonzero(on_wall > 0.5) // 2].min())


def gaps(run: Runner) -> Findings:
    at_walls = max(gap_move(run, gap, is_wall=True) for gap in (4, 5, 6))
    between = max(gap_move(run, gap, is_wall=False) for gap in (5, 6, 7))
    tilted = max(pair_move(run, 8, tilt) for tilt in (10, 20, 30, 45))
    haze = min(least_under_drop(run, cells, 1e-9) for cells in (48, 72))
    return [
        Figure("Drop at rest 4 to 6 cells from a wall: its move, cells", at_walls, 0.5),
        Figure("Two drops at rest 5 to 7 cells apart: each one's move, cells", between, 0.5),
        Figure("The same, 8 cells apart and tilted to the grid", tilted, 0.5),
        Figure("Drop that has spread, with a slip length: least φ on the wall under it", haze, at_least=0.98),
        Figure("The same without one", least_under_drop(run, 48, None), at_least=0.98),
    ]


def slit_speed(run: Runner, tilt: float, angle: float) -> float:
    """The largest speed over the mean, while oil pushes water along a slit of 20 cells at Ca 1e-5."""
    width, length, mean, sine, cosine = 20 * H, 60, 3e-4, np.sin(np.radians(tilt)), np.cos(np.radians(tilt))
    rows = round(24 / cosine + length * sine / cosine)
    across = f"((y - {12.3 * H / cosine})*{cosine} - x*{sine})"
    profile = f"max(1.5*{mean}*(1 - ({across}/{width / 2})^2), 0)"
    middle = f"{length * H / 2 / cosine} - x*{cosine} - (y - {12.3 * H / cosine})*{sine}"
    inflow = {"type": "inflow", "velocity": [f"{cosine}*{profile}", f"{sine}*{profile}"], "fluid": "light"}
    result = run(
        {
            "domain": domain([0, 0], [length * H, rows * H], [length, rows]),
            "fluids": two_fluids((850, 1e-3), WATER),
            "surface_tension": 0.03,
            "contact_angle": {"heavy": angle},
            "solids": [{"shape": "formula", "inside": f"abs({across}) - {width / 2}"}],
            "boundaries": {"xmin": inflow, "xmax": "outflow"},
            "initial": {"fill": "heavy", "regions": [{"fluid": "light", "shape": "formula", "inside": middle}]},
            "time": {"end": 2 * H / mean},
        }
    )
    return float(result["max_speed"][result.time > result.time[-1] / 2].max() / mean)


def slow_meniscus(run: Runner) -> Findings:
    return [
        Figure(
            f"Meniscus in a {name} slit at Ca 1e-5, 45° to 135°: largest speed over the mean",
            max(slit_speed(run, tilt, angle) for angle in (45, 70, 135)),
            2,
        )
        for name, tilt in (("level", 0), ("tilted", 20))
    ]


def speed_beside_wall(run: Runner, cells: int) -> float:
    """Of a plane drop of oil with `cells` per radius, which starts a third of its radius from the wall."""
    drop = {"fluid": "light", "shape": "sphere", "center": [4 / 3, 2], "radius": 1}
    result = run(
        {
            "domain": domain([0, 0], [5, 6], [5 * cells, 6 * cells]),
            "fluids": two_fluids((0.8, 0.1), (1, 0.1)),
            "surface_tension": 1,
            "gravity": [0, -0.5],
            "contact_angle": {"light": 170},
            "boundaries": {"default": "no_slip"},
            "initial": {"fill": "heavy", "regions": [drop]},
            "time": {"end": 16},
        }
    )
    return float(np.diff(result.at("light_centroid_y", np.array([8.0, 16.0])))[0] / 8)


def drop_beside_wall(run: Runner) -> Findings:
    error = percent_off(speed_beside_wall(run, 12), speed_beside_wall(run, 24))
    return [Figure("Drop that rises 4 cells from a wall: speed, % off a grid twice as fine", error, 10)]

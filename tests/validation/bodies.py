"""Each body's own volume, over long runs."""

from itertools import product

import numpy as np

from .figures import Figure, Findings, percent_off
from .runs import Array, Case, Result, Runner, two_fluids
from .streams import along, duct, other

DIAMETERS = 30


def body_volume_error(result: Result) -> float:
    """Of the largest body in drops.csv, in percent. What it sheds counts as lost."""
    drops = result.drops()
    volumes = np.array([drops["volume"][drops["time"] == time].max() for time in np.unique(drops["time"])])
    return percent_off(volumes, volumes[0])


def distance(result: Result, column: str) -> Array:
    speeds = np.abs(result[column])
    return np.concatenate([[0], np.cumsum(np.diff(result.time) * (speeds[1:] + speeds[:-1]) / 2)])


def rising_case(geometry: str, ratio: float, cells: int, end: float) -> Case:
    """A body of unit diameter and of `ratio` times the outer density, in a periodic duct with walls. Mirrors
    keep it on the axis."""
    inside = "light" if ratio < 1 else "heavy"
    outer_density, axis = min(1 / ratio, 1), "z" if geometry == "3D" else "y"
    fluids = {inside: (ratio * outer_density, 0.02 * min(ratio**0.6, 5)), other(inside): (outer_density, 0.02)}
    body = {"fluid": inside, "shape": "sphere", "center": along(geometry, 1.5), "radius": 0.5}
    walls = ("xmax", "ymax") if geometry == "3D" else ("xmax",)
    half = duct("3D" if geometry == "3D" else "axisymmetric", round(1.25 * cells), 3 * cells, 1 / cells)
    gravity = 0.4 / abs(fluids["heavy"][0] - fluids["light"][0])
    return {
        "domain": half | {"axisymmetric": geometry == "axisymmetric"},
        "fluids": two_fluids(fluids["light"], fluids["heavy"]),
        "surface_tension": 1,
        "gravity": along(geometry, -gravity),
        "pressure_gradient": "hydrostatic",
        "boundaries": dict.fromkeys(walls, "no_slip") | {f"{axis}min": "periodic", f"{axis}max": "periodic"},
        "initial": {"fill": other(inside), "regions": [body]},
        "time": {"end": end},
        "output": {"drops": inside},
    }


def rise(run: Runner, geometry: str, ratio: float) -> tuple[float, float, float]:
    """The diameters that it goes, its volume's error, and the change of its speed over the last ten diameters."""
    case = rising_case(geometry, ratio, 14, 140 if geometry == "2D" else 90)  # a plane duct's liquid is slow to settle
    result = run(case)
    path = distance(result, f"{case['output']['drops']}_velocity_{'z' if geometry == '3D' else 'y'}")
    before, last = np.diff(np.interp(path[-1] - np.array([20, 10, 0]), path, result.time))
    return float(path[-1]), body_volume_error(result), percent_off(last, before)


def long_rises(run: Runner) -> Findings:
    cases = product(("2D", "axisymmetric", "3D"), (1e-3, 0.5, 2, 1e3))
    paths, volumes, speeds = zip(*(rise(run, *case) for case in cases), strict=True)
    name = "Bodies that rise or fall, density ratios 0.001 to 1000"
    return [
        Figure(f"{name}: shortest path, diameters", min(paths), at_least=DIAMETERS),
        Figure("The same: each one's volume, % off", max(volumes), 0.1),
        Figure("The same: change of speed over the last ten diameters, %", max(speeds), 0.5),
    ]

"""Contact angles and capillary rise."""

from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from . import exact
from .figures import Figure, Findings, percent_off
from .runs import Array, Result, Runner, domain, example, two_fluids

ANGLES = (30, 60, 120, 150)


def fitted_cap(result: Result, tilt: float | None) -> tuple[float, float]:
    """The angle, in degrees, and the radius of the circle or sphere that fits the interface's distance best.

    The volume would not tell a steep angle, since the wall cuts off the interface's tail.
    """
    phi, box = result.field("phi"), result.summary["case"]["domain"]
    h, turn = (box["upper"][0] - box["lower"][0]) / box["cells"][0], np.radians(tilt or 0)
    x, y, *z = (np.indices(phi.shape)[::-1].T + 0.5 + np.array(box["lower"]) / h).T
    y = y - (-1e-3 if tilt is None else -3.1e-4) / h
    along, height = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
    is_used = (np.abs(phi - 0.5) < 0.4) & (height > 1.5)
    psi, aside = 0.58 * np.log(phi[is_used] / (1 - phi[is_used])), z[0][is_used] if z else 0

    def misfit(cap: Array) -> Array:
        distance = np.sqrt((along[is_used] - cap[0]) ** 2 + (height[is_used] - cap[1]) ** 2 + aside**2)
        return np.asarray(cap[2] - distance - psi)

    _, centre, radius = least_squares(misfit, [0, 0, 20]).x
    return float(np.degrees(np.arccos(np.clip(-centre / radius, -1, 1)))), float(radius * h)


def laplace_error(result: Result, tilt: float | None) -> float:
    return percent_off(result["oil_pressure"][-1] - result["air_pressure"][-1], 0.072 / fitted_cap(result, tilt)[1])


def plane_settings(tilt: float | None) -> dict[str, Any]:
    """A solid plane at that tilt, or without one a no-slip side."""
    if tilt is None:
        return {"solids": [], "boundaries.ymin": "no_slip", "initial.regions.0.center": [0, -1e-3]}
    return {"solids.0.inside": f"x*sin({np.radians(tilt)}) - (y + 3.1e-4)*cos({np.radians(tilt)})"}


def sessile_drop(run: Runner) -> Findings:
    findings: Findings = []
    for tilt in (0, 20, 45, None):
        results = [run(example("sessile-drop"), plane_settings(tilt) | {"contact_angle.oil": a}) for a in ANGLES]
        errors = [abs(fitted_cap(r, tilt)[0] - a) for r, a in zip(results, ANGLES, strict=True)]
        along = np.radians(tilt or 0)
        places = [
            (r["oil_centroid_x"] * np.cos(along) + r["oil_centroid_y"] * np.sin(along)) * 96 / 2e-3 for r in results
        ]
        drifts = [np.ptp(place[r.time > r.time[-1] / 2]) for place, r in zip(places, results, strict=True)]
        name = "Sessile drop, " + ("no-slip side" if tilt is None else f"plane at {tilt}°")
        findings += [
            Figure(f"{name}: largest error from 30° to 150°, degrees", max(errors), 2),
            Figure(f"{name}: pressure jump, % off Laplace's", max(laplace_error(r, tilt) for r in results), 1),
            Figure(f"{name}: shift while it settles, cells", max(map(np.ptp, places)), 1),
            Figure(f"{name}: drift in the second half, cells", max(drifts), 1),
            Figure(f"{name}: last capillary number", max(r["max_speed"][-1] for r in results) * 0.02 / 0.072, 3e-4),
        ]
    return findings


def lasting_currents(result: Result) -> float:
    return float(result["max_speed"][result.time > 0.9 * result.time[-1]].max() * 0.02 / 0.072)


def settled_drops(run: Runner) -> Findings:
    """The drops start at their angle, so that they have time to come to rest."""
    results, errors = [], []
    for tilt, angle in product((0, 20, 45, None), (20, 40, 70, 110, 140, 160)):
        area = np.pi / 2 * (2.4e-4 if angle < 40 else 3e-4) ** 2  # a flatter drop of the full size would not fit
        radius = float(1 / exact.cap_curvature(area, np.array([np.radians(angle)]), 2)[0])
        normal = np.array([-np.sin(np.radians(tilt or 0)), np.cos(np.radians(tilt or 0))])
        centre = np.array([0, -1e-3 if tilt is None else -3.1e-4]) - radius * np.cos(np.radians(angle)) * normal
        start = {"initial.regions.0.center": list(centre), "initial.regions.0.radius": radius}
        settings = plane_settings(tilt) | start | {"contact_angle.oil": angle, "time.end": 0.1}
        results.append(run(example("sessile-drop"), settings))
        errors.append(abs(fitted_cap(results[-1], tilt)[0] - angle))
    shifts = [np.hypot(np.ptp(r["oil_centroid_x"]), np.ptp(r["oil_centroid_y"])) * 96 / 2e-3 for r in results]
    worst = np.reshape(errors, (4, 6)).max(axis=0)
    currents = [lasting_currents(result) for result in results]
    return [
        Figure("Drops set down on planes at any tilt, 20° to 110°: largest error, degrees", worst[:4].max(), 2),
        Figure("The same at 140°", worst[4], 2),
        Figure("The same at 160°", worst[5], 2),
        Figure("At any of those angles: largest shift, cells", max(shifts), 1),
        Figure("At any of those angles: median capillary number that lasts", float(np.median(currents)), 1e-5),
        Figure("At any of those angles: largest capillary number that lasts", max(currents), 1e-5),
    ]


def cap_error(run: Runner, angle: float, cells_per_mm: int) -> float:
    """A quarter of the cap, between two mirrors. It starts 15° off, and a thinner oil settles in fewer substeps."""
    h, wall, start = 1e-3 / cells_per_mm, -3.1e-4, np.radians(angle + (15 if angle < 90 else -15))
    radius = 2 / exact.cap_curvature(2 / 3 * np.pi * 3e-4**3, np.array([start]), 3)[0]
    cells = [round(size / h) for size in ((6.7e-4, 4.2e-4, 6.7e-4) if angle < 90 else (3.6e-4, 6e-4, 3.6e-4))]
    settings = {
        "domain": domain([0, -3.5e-4, 0], [cells[0] * h, cells[1] * h - 3.5e-4, cells[2] * h], cells),
        "initial.regions.0.center": [0, wall - radius * np.cos(start), 0],
        "initial.regions.0.radius": radius,
        "contact_angle.oil": angle,
        "fluids.1.viscosity": 0.008,
        "time.end": 0.012,
    }
    result = run(example("sessile-drop"), plane_settings(0) | settings)
    return abs(fitted_cap(result, 0)[0] - angle)


def spherical_cap(run: Runner) -> Findings:
    *others, steepest = (cap_error(run, angle, 48) for angle in ANGLES)
    return [
        Figure("Spherical cap, 3D, 48 cells per mm: largest error from 30° to 120°, degrees", max(others), 2),
        Figure("Spherical cap, 3D, 48 cells per mm: error at 150°, degrees", steepest, 2),
        Figure("Spherical cap, 3D, 80 cells per mm: error at 150°, degrees", cap_error(run, 150, 80), 2),
    ]


def rise_error(run: Runner, is_tube: bool, cells: int) -> float:
    """Half a slit, or a tube, of radius 1 with a solid wall. Its foot is at the level of the bath."""
    angle, weight, light, top = 40, 0.5 if is_tube else 0.25, 1e-3, 6
    jurin = (2 if is_tube else 1) * np.cos(np.radians(angle)) / ((1 - light) * weight)
    columns = cells + 2
    result = run(
        {
            "domain": domain([0, 0], [columns / (cells + 0.4), top], [columns, round(top * (cells + 0.4))], is_tube),
            "fluids": two_fluids((light, 1e-4), (1, 0.2)),
            "surface_tension": 1,
            "gravity": [0, -weight],
            "contact_angle": {"heavy": angle},
            "boundaries": {
                "ymin": {"type": "reservoir", "pressure": light * weight * top, "fluid": "heavy"},
                "ymax": {"type": "reservoir", "pressure": 0, "fluid": "light"},
            },
            "solids": [{"shape": "formula", "inside": "x - 1"}],
            "initial": {"fill": "light", "regions": [{"fluid": "heavy", "shape": "formula", "inside": "2.8 - y"}]},
            "time": {"end": 100},
        }
    )
    return percent_off(top * result["heavy_saturation"][-1], jurin)


def capillary_rise(run: Runner) -> Findings:
    shapes = (("slit", False), ("axisymmetric tube", True))
    return [
        Figure(f"Capillary rise, {name}: Jurin's height, % off", rise_error(run, tube, 12), 3) for name, tube in shapes
    ]

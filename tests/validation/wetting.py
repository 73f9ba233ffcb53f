"""Contact angles and capillary rise."""

from typing import Any

import numpy as np

from . import exact
from .figures import Figure, Findings, percent_off
from .runs import Result, Runner, domain, example, two_fluids

ANGLES = (30, 60, 120, 150)


def measured_angle(result: Result, volume: float, dimension: int) -> float:
    """That of the cap with this volume and the run's pressure jump."""
    curvature = (result["oil_pressure"][-1] - result["air_pressure"][-1]) / 0.072
    angles = np.linspace(1, 179, 1000)
    return float(np.interp(curvature, exact.cap_curvature(volume, np.radians(angles), dimension), angles))


def plane_settings(tilt: float | None) -> dict[str, Any]:
    """A solid plane at that tilt, or without one a no-slip side."""
    if tilt is None:
        return {"solids": [], "boundaries.ymin": "no_slip", "initial.regions.0.center": [0, -1e-3]}
    return {"solids.0.inside": f"x*sin({np.radians(tilt)}) - (y + 3.1e-4)*cos({np.radians(tilt)})"}


def sessile_drop(run: Runner) -> Findings:
    findings: Findings = []
    for tilt in (0, 20, 45, None):
        results = [run(example("sessile-drop"), plane_settings(tilt) | {"contact_angle.oil": a}) for a in ANGLES]
        errors = [abs(measured_angle(r, r["oil_volume"][-1], 2) - a) for r, a in zip(results, ANGLES, strict=True)]
        along = np.radians(tilt or 0)
        places = [
            (r["oil_centroid_x"] * np.cos(along) + r["oil_centroid_y"] * np.sin(along)) * 96 / 2e-3 for r in results
        ]
        drifts = [np.ptp(place[r.time > r.time[-1] / 2]) for place, r in zip(places, results, strict=True)]
        name = "Sessile drop, " + ("no-slip side" if tilt is None else f"plane at {tilt}°")
        findings += [
            Figure(f"{name}: largest error from 30° to 150°, degrees", max(errors), 2),
            Figure(f"{name}: shift while it settles, cells", max(map(np.ptp, places))),
            Figure(f"{name}: drift in the second half, cells", max(drifts), 1),
            Figure(f"{name}: last capillary number", max(r["max_speed"][-1] for r in results) * 0.02 / 0.072, 1e-3),
        ]
    return findings


def spherical_cap(run: Runner) -> Findings:
    """A quarter of the cap, between two mirrors."""
    errors = []
    for angle in ANGLES:
        h = 2e-3 / 96
        cells = [32, 20, 32] if angle < 90 else [22, 30, 22]
        grid = domain([0, -3.5e-4, 0], [cells[0] * h, cells[1] * h - 3.5e-4, cells[2] * h], cells)
        settings = {"domain": grid, "initial.regions.0.center": [0, -3.1e-4, 0], "contact_angle.oil": angle}
        result = run(example("sessile-drop"), plane_settings(0) | settings | {"time.end": 0.02})
        errors.append(abs(measured_angle(result, 4 * result["oil_volume"][-1], 3) - angle))
    return [Figure("Spherical cap, 3D: largest error from 30° to 150°, degrees", max(errors), 2)]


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

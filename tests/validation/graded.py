"""Graded grids, against uniform ones and exact solutions."""

import numpy as np

from .bubbles import difference
from .draws import Draw
from .drops import EQUAL_FLUIDS, wave_case, wave_error
from .figures import Figure, Findings, percent_off
from .runs import Case, Runner, domain, example, two_fluids

WAVE_CELLS = 168  # per wavelength


def open_bubble(geometry: str, per_radius: int, growth: float | None, width: float = 16) -> Case:
    """Half or a quarter of a box that is `width` radii wide and high. Without a growth, the grid is uniform."""
    case, radius = example("open-bubble"), 0.00125
    across = 2 if geometry == "3D" else 1

    def corner(x: float, y: float) -> list[float]:
        return [radius * value for value in (x, y, x)[: across + 1]]

    def count(x: float, y: float) -> list[int]:
        return [round(per_radius * value) for value in (x, y, x)[: across + 1]]

    case["domain"] = domain(
        corner(0, -4), corner(width / 2, width - 4), count(width / 2, width), geometry == "axisymmetric"
    )
    case["domain"]["adaptive"] = False
    if growth:
        fine = {"lower": corner(0, -1.5), "upper": corner(1.5, 2.5)}
        case["domain"] |= {"fine": fine, "cells": count(1.5, 4), "growth": growth}
    case["initial"]["regions"][0]["center"] = corner(0, 0)
    case["gravity"] = [0, -9.8, 0][: across + 1]
    return case | {"time": {"end": 0.012}}


def graded_bubbles(run: Runner) -> Findings:
    findings: Findings = []
    for geometry, per_radius, width in (("2D", 16, 16), ("axisymmetric", 16, 16), ("3D", 8, 10)):
        uniform = run(open_bubble(geometry, per_radius, None, width))["air_velocity_y"][-1]
        for growth in (1.1, 1.2):
            graded = run(open_bubble(geometry, per_radius, growth, width))["air_velocity_y"][-1]
            name = f"Bubble, {geometry}, growth {growth}: rise velocity, % off the uniform grid's"
            findings.append(Figure(name, percent_off(graded, uniform), 1))
    return findings


def graded_wave_case(cells: int) -> Case:
    """The fine box holds the interface, with its tails."""
    case, layers = wave_case(cells, EQUAL_FLUIDS), 8
    fine = {"lower": [0, -layers / cells], "upper": [0.5, layers / cells]}
    case["domain"] |= {"fine": fine, "cells": [cells // 2, 2 * layers], "adaptive": False}
    return case


def graded_wave(run: Runner) -> Findings:
    error = wave_error(run(graded_wave_case(WAVE_CELLS)), EQUAL_FLUIDS)
    return [Figure(f"Wave, equal fluids, graded: RMS error at {WAVE_CELLS} cells", error, 0.0065)]


def channel_error(run: Runner, axisymmetric: bool, wall: float | None) -> float:
    """Half a channel or a pipe, whose cells grow towards its wall: the side at x = 1, or a solid before it."""
    fine = {"fine": {"lower": [0, 0], "upper": [0.25, 0.125]}, "adaptive": False}
    result = run(
        {
            "domain": domain([0, 0], [1, 0.125], [8, 4], axisymmetric) | fine,
            "fluids": two_fluids((1, 1), (1, 1)),
            "surface_tension": 0,
            "gravity": [0, 1e-2],
            "boundaries": {"default": "periodic", "xmin": "slip", "xmax": "no_slip"},
            "solids": [{"shape": "formula", "inside": f"x - {wall}"}] if wall else [],
            "initial": {"fill": "heavy"},
            "time": {"end": 1.5 if axisymmetric else 3.5},
        }
    )
    return percent_off(result["heavy_velocity_y"][-1], 1e-2 * (wall or 1) ** 2 / (8 if axisymmetric else 3))


def graded_channels(run: Runner) -> Findings:
    errors = [
        channel_error(run, axisymmetric, wall) for axisymmetric in (False, True) for wall in (None, 0.83, 0.87, 0.9)
    ]
    return [Figure("Channel and pipe, walls in cells three times as wide: mean velocity, % off", max(errors), 2)]


def graded_draw(run: Runner, seed: int) -> float:
    """A stretched drop of random fluids, with a random fine box around it. It may sit on a floor that crosses it."""
    draw = Draw(seed)
    draw.cells = min(draw.cells, 14 if draw.dimension == 3 else 32)
    box = draw.box(1.6, 0.3 if draw.has_solid else 1.6, 1.6)
    case = draw.case(box, (0.45, 0.6)) | {"time": {"end": min(draw.drop_time() / 2, draw.affordable(box))}}
    case["domain"]["adaptive"] = False
    if draw.has_solid:
        along = draw.axes()[-1]
        case |= {"solids": [{"shape": "formula", "inside": f"-{along}"}], "contact_angle": {draw.inside: 80}}
        case["boundaries"] |= {f"{along}min": "slip", f"{along}max": "slip"}
    # The fine cells are those of the uniform grid.
    lower, cells = np.array(box.lower), np.array(box.cells)
    first = np.maximum(np.floor((-draw.rng.uniform(0.85, 1.05, draw.dimension) - lower) / box.h), 0)
    last = np.minimum(np.ceil((draw.rng.uniform(0.85, 1.05, draw.dimension) - lower) / box.h), cells)
    fine = {"lower": list(lower + first * box.h), "upper": list(lower + last * box.h)}
    graded = {"domain.fine": fine, "domain.cells": list(last - first)}
    return difference(run(case, graded), run(case), "kinetic_energy")


def graded_draws(run: Runner) -> Findings:
    worst = max(graded_draw(run, seed) for seed in range(20))
    return [Figure("Twenty random drops: kinetic energy, % of its peak off the uniform grid's", worst, 2)]

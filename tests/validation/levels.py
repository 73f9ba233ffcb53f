"""Adaptive grids, against uniform ones."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from .draws import Box, Draw
from .families import grain, kind_of_wall
from .figures import Figure, Findings, common_figures, percent_off
from .runs import Case, Result, Runner, domain, example

UNIFORM = {"domain.adaptive": False}
# The uniform runs may do this many times a draw's usual work.
WORK = 2


def share_in_use(result: Result) -> float:
    return float(result.summary["mean_cells"] / result.summary["cells"])


def wide_box(draw: Draw, below: float | None = None) -> Box:
    """Wide enough for levels to pay, with any number of cells."""
    draw.cells = min(draw.cells, 14 if draw.dimension == 3 else 32)
    draw.ohnesorge = draw.ohnesorge if draw.dimension == 2 else min(draw.ohnesorge, 0.3)  # or it would take minutes
    reach = draw.rng.uniform(1, 1.2) * (40 if draw.dimension == 3 else 130) / draw.cells
    return draw.box(reach, reach if below is None else below, reach)


def swinging(draw: Draw) -> tuple[Case, str]:
    box, stretch = wide_box(draw), draw.rng.uniform(1.1, 1.3) ** draw.rng.choice([-1, 1])
    case = draw.case(box, (0.5 / stretch**0.5, 0.5 * stretch))
    return case | {"time": {"end": min(draw.drop_time(), draw.affordable(box, share=WORK))}}, "kinetic_energy"


def rising(draw: Draw) -> tuple[Case, str]:
    """Past a grain, if it has a solid."""
    box, along, draw.density_ratio = wide_box(draw), draw.axes()[-1], max(draw.density_ratio, 1.2)
    case = draw.case(box) | {"gravity": draw.vector(0, -draw.spread(0.3, 3))}
    if draw.sides == "open":
        case["boundaries"] = {"default": "no_slip", f"{along}max": "outflow"}
    if draw.sides == "periodic":
        case["pressure_gradient"] = "hydrostatic"
    if draw.has_solid:
        case["solids"] = [grain(draw, 1.3 if draw.inside == "light" else -1.3)]
    end = min(3 * draw.drop_time(), draw.affordable(box, share=WORK))
    return case | {"time": {"end": end}}, f"{draw.inside}_velocity_{along}"


def carried(draw: Draw) -> tuple[Case, str]:
    """By a stream that starts at once between walls, or that a wall drags along."""
    box, along = wide_box(draw), draw.axes()[-1]
    speed = min(draw.spread(1e-3, 0.1) / draw.viscosity(draw.outside), 1)
    case = draw.case(box)
    if draw.sides == "periodic":
        case["boundaries"] = {"default": "periodic", "xmin": "slip"}
        case["boundaries"]["xmax"] = {"type": "no_slip", "velocity": draw.vector(0, speed)}
        case["initial"]["velocity"] = [0] * (draw.dimension - 1) + [f"{speed}*(0.5 + 0.1*x)"]
    else:
        inflow = {"type": "inflow", "velocity": draw.vector(0, speed), "fluid": draw.outside}
        case["boundaries"] = {"default": "no_slip", f"{along}min": inflow, f"{along}max": "outflow"}
    end = min(1.5 / speed, draw.affordable(box, speed, share=WORK))
    return case | {"time": {"end": end}}, f"{draw.inside}_velocity_{along}"


def spreading(draw: Draw) -> tuple[Case, str]:
    """On a side, or on a solid floor."""
    box, along, angle = wide_box(draw, 0.15 if draw.has_solid else 0), draw.axes()[-1], draw.rng.uniform(50, 130)
    draw.sides = "closed" if draw.sides == "open" else draw.sides
    case = draw.case(box) | {"contact_angle": {draw.inside: angle + np.sign(angle - 90) * 15}}
    case["boundaries"] |= {f"{along}min": "no_slip", f"{along}max": "slip"}
    if draw.has_solid:
        case["solids"] = [{"shape": "formula", "inside": f"-{along}"}]
    case |= kind_of_wall(draw, case["contact_angle"][draw.inside])
    return case | {"time": {"end": min(draw.drop_time(), draw.affordable(box, share=WORK))}}, "kinetic_energy"


KINDS: list[Callable[[Draw], tuple[Case, str]]] = [swinging, rising, carried, spreading]


def check(folder: Path, seed: int) -> list[Figure]:
    """Keeps the runs only if a figure falls short."""
    draw, run, kind = Draw(seed), Runner(folder / str(seed)), KINDS[seed % len(KINDS)]
    shutil.rmtree(run.folder, ignore_errors=True)
    case, column = kind(draw)
    case["output"] = {"interval": case["time"]["end"] / 8, "grid": "levels", "pictures": 1}
    try:
        adaptive = run(case)
        figures = [Figure("Levels: cells in use, over the uniform grid's", share_in_use(adaptive), 1)]
        if share_in_use(adaptive) < 1:
            uniform = run(case, UNIFORM)
            times = uniform.snapshot_times()
            error = np.abs(adaptive.at(column, times) - uniform.at(column, times)).max() / np.abs(uniform[column]).max()
            figures.append(
                Figure(f"Levels, a {kind.__name__} drop: % of the peak off the uniform grid", 100 * error, 1)
            )
        figures += [*common_figures(run.results[:1]), Figure("Failed runs", 0, 0)]
    except RuntimeError as error:
        figures = [Figure("Failed runs", 1, 0, note=str(error).splitlines()[-1] + " ")]
    if all(figure.holds() for figure in figures):
        shutil.rmtree(run.folder)
    return [replace(figure, note=f"{figure.note}seed {seed}: {draw}") for figure in figures]


def rising_bubbles(run: Runner) -> Findings:
    """The examples, of which the one in 3D has half its cells along each axis here."""
    findings: Findings = []
    for name, settings in (("open-bubble", {}), ("open-bubble-3d", {"domain.cells": [128] * 3})):
        adaptive, uniform = (run(example(name), settings | own) for own in ({}, UNIFORM))
        error = percent_off(adaptive["air_velocity_y"][-1], uniform["air_velocity_y"][-1])
        findings.append(Figure(f"{name}: rise velocity, % off the uniform grid's", error, 1))
    return findings


def drop_beside_jet(run: Runner) -> Findings:
    """The jet is a hundred times as fast as the drop. A wall parts them, but for a gap at its top."""
    jet = {
        "type": "inflow",
        "velocity": [0, 0.3],
        "fluid": "water",
        "shape": "box",
        "lower": [1e-3, -1],
        "upper": [2e-3, 1],
    }
    oil = {"fluid": "oil", "shape": "sphere", "center": [0.02, 0.008], "radius": 7.5e-4}
    case = {
        "domain": domain([0, 0], [0.032, 0.032], [512, 512]),
        "fluids": [
            {"name": "water", "density": 1000, "viscosity": 0.02},
            {"name": "oil", "density": 950, "viscosity": 0.01},
        ],
        "surface_tension": 0.005,
        "gravity": [0, -9.8],
        "boundaries": {"default": "no_slip", "ymin": {"type": "no_slip", "patches": [jet]}, "ymax": "outflow"},
        "solids": [{"shape": "box", "lower": [6e-3, -1], "upper": [6.2e-3, 0.03]}],
        "initial": {"fill": "water", "regions": [oil]},
        "time": {"end": 0.04},
    }
    adaptive, uniform = run(case), run(case, UNIFORM)
    error = percent_off(adaptive["oil_velocity_y"][-1], uniform["oil_velocity_y"][-1])
    return [
        Figure("A slow drop beside a fast jet: cells in use, over the uniform grid's", share_in_use(adaptive), 0.5),
        Figure("A slow drop beside a fast jet: its speed, % off the uniform grid's", error, 1),
    ]


def drop_beyond_box(run: Runner) -> Findings:
    """The tutorial's drop rises twice the height of a fine box around its start."""
    fine = {"domain.fine": {"lower": [0, -1.5e-3], "upper": [1.5e-3, 2.5e-3]}, "domain.cells": [18, 48]}
    result = run(example("drop-in-glycerol"), fine | {"time.end": 6})
    hadamard = 2 / 3 * 300 * 9.81 * 1e-3**2 * 1.1 / 2.3
    return [
        Figure(
            "A drop that has left its fine box: speed, % off Hadamard's",
            percent_off(result["oil_velocity_y"][-1], hadamard),
            4,
        )
    ]

"""Random cases, checked for what needs no reference. A seed decides both the check and its case."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from .bodies import DIAMETERS, body_volume_error
from .bubbles import difference
from .channels import Channel
from .draws import Box, Draw
from .figures import Figure, common_figures
from .runs import Case, Runner


def grain(draw: Draw, height: float) -> Case:
    """A solid ball on the last axis."""
    return {"shape": "sphere", "center": draw.vector(0, height), "radius": draw.rng.uniform(0.1, 0.3)}


def rest(run: Runner, draw: Draw) -> list[Figure]:
    """A round drop without gravity, or a level pool under it."""
    box = draw.box(0.9, 0.9, 1.3 if draw.has_solid else 0.9)
    case = draw.case(box) | {"time": {"end": min(3 * draw.drop_time(), draw.affordable(box))}}
    is_pool = draw.sides != "periodic" and draw.rng.random() < 0.3
    if draw.has_solid:
        case["solids"] = [grain(draw, 1.2)]
    if is_pool:
        pool = {"fluid": "heavy", "shape": "formula", "inside": f"-{draw.axes()[-1]}"}
        case |= {"gravity": draw.vector(0, -draw.spread(0.1, 10)), "initial": {"fill": "light", "regions": [pool]}}
    result = run(case)
    speed = result["max_speed"][result.time > 0.7 * result.time[-1]].max() / draw.capillary_speed()
    return [Figure("Rest: largest speed, % of that of the shortest capillary waves", 100 * speed, 0.5)]


def stream(run: Runner, draw: Draw) -> list[Figure]:
    """The drop goes up to half its diameter, between mirrors or through periodic sides."""
    speed = draw.capillary / draw.viscosity(draw.outside)
    box, along = draw.box(0.85, 1, 1.5), draw.axes()[-1]
    slant = draw.rng.uniform(-0.5, 0.5) if draw.sides == "periodic" and draw.geometry != "axisymmetric" else 0
    velocity = draw.vector(slant * speed, speed)
    case = draw.case(box) | {"time": {"end": min(0.5 / speed, draw.affordable(box, speed))}}
    case["initial"] |= {"velocity": velocity}
    if draw.sides != "periodic":
        inflow = {"type": "inflow", "velocity": velocity, "fluid": draw.outside}
        case["boundaries"] = {f"{along}min": inflow, f"{along}max": "outflow"}
    result = run(case)
    middle, end = result.at(f"{draw.inside}_centroid_{along}", np.array([0.5, 1]) * result.time[-1])
    error = abs((end - middle) / (0.5 * result.time[-1] * speed) - 1)
    return [Figure("Stream: the drop's speed, % off", 100 * error, 3)]


def long_run(run: Runner, draw: Draw) -> list[Figure]:
    """The drop goes thirty diameters through a periodic box, at a Weber number of up to 0.3."""
    draw.cells, draw.sides = min(draw.cells, 14 if draw.dimension == 3 else 32), "periodic"
    draw.ohnesorge, speed = draw.spread(1e-3, 0.05), draw.rng.uniform(0.3, 0.5)
    velocity = draw.vector(0 if draw.geometry == "axisymmetric" else draw.rng.uniform(-1, 1) * speed, speed)
    case = draw.case(draw.box(0.85, 0.85, 0.85))
    case["initial"] |= {"velocity": velocity}
    result = run(case | {"time": {"end": DIAMETERS / speed}, "output": {"drops": draw.inside}})
    return [Figure("Long run: the drop's own volume, % off", body_volume_error(result), 0.1)]


def kind_of_wall(draw: Draw, angle: float) -> Case:
    """Plain, with hysteresis, with a slip length, or with an angle that varies along it."""
    spread = draw.rng.uniform(5, 20)
    kinds: list[Case] = [
        {},
        {"contact_angle": {draw.inside: {"advancing": angle + spread, "receding": angle - spread}}},
        {"slip_length": draw.spread(1e-6, 1e-3)},
        {"contact_angle": {draw.inside: f"{angle} + {spread}*cos(6*x)"}},
    ]
    return kinds[draw.rng.integers(len(kinds))]


def swinging_drop(draw: Draw) -> tuple[Case, Box]:
    """A stretched drop, free or on a solid floor, with or without gravity."""
    stretch = draw.rng.uniform(1.1, 1.3) ** draw.rng.choice([-1, 1])
    box = draw.box(1.1, 0.2 if draw.has_solid else 1.1, 1.1)
    case = draw.case(box, (0.5 / stretch**0.5, 0.5 * stretch))
    if draw.has_solid:
        along = draw.axes()[-1]
        case["solids"] = [{"shape": "formula", "inside": f"-{along}"}]
        case["contact_angle"] = {draw.inside: draw.rng.uniform(60, 140)}
        case["boundaries"] |= {f"{along}min": "slip", f"{along}max": "slip"}
    if draw.sides == "closed" and draw.rng.random() < 0.5:
        case["gravity"] = draw.vector(0, -draw.spread(0.03, 0.3))
    if draw.has_solid:
        case |= kind_of_wall(draw, case["contact_angle"][draw.inside])
    return case, box


def energy(run: Runner, draw: Draw) -> list[Figure]:
    case, box = swinging_drop(draw)
    end = min(3 * draw.drop_time(), draw.affordable(box))
    result = run(case | {"time": {"end": end}, "output": {"drops": draw.inside}})
    volume = Figure("Energy: the drop's own volume, % off", body_volume_error(result), 0.1)
    kept = result["energy"] - result["work"]
    growth = (kept - np.minimum.accumulate(kept)).max() / result["interface_area"][0]
    if draw.has_solid:
        return [Figure("Energy, with a contact line: largest growth, % of the surface's", 100 * growth, 2), volume]
    return [Figure("Energy: largest growth, % of the surface's", 100 * growth, 0.5), volume]


def channel(run: Runner, draw: Draw) -> list[Figure]:
    """Gravity stands for a pressure gradient, so the densities are equal."""
    ratio = draw.viscosity_ratio
    is_tilted = draw.has_solid and draw.geometry == "2D" and draw.cells < 24
    flow = Channel(
        draw.cells,
        ratio,
        geometry="tilted" if is_tilted else draw.geometry,
        is_layered=draw.geometry != "axisymmetric" and not is_tilted and draw.rng.random() < 0.5,
        share=draw.rng.uniform(0.4, 0.55),
        wall_offset=draw.rng.random() if draw.has_solid else None,
        surface_tension=0 if is_tilted else min(ratio, 1) ** 2,
    )
    error = flow.run(run)[0] * min(draw.cells / 32, 1) ** 2
    return [Figure("Channel: each fluid's flow rate, % off, as if on 32 cells or more", error, 5)]


def standard(run: Runner, draw: Draw) -> list[Figure]:
    case, box = swinging_drop(draw)
    # Each step of the standard stepper is a third of a substep at least, and has a solve that costs as much as ten.
    case["time"] = {"end": min(draw.drop_time() / 2, draw.affordable(box, share=0.1, creeps=False))}
    error = difference(run(case), run(case, {"time.stepper": "standard"}), "kinetic_energy")
    return [Figure("Standard stepper: kinetic energy, % of its peak off", error, 5)]


def refinement(run: Runner, draw: Draw) -> list[Figure]:
    """One corner of a stretched drop, between mirrors, on three grids."""
    counts = [draw.cells, round(1.4 * draw.cells), 2 * draw.cells]
    boxes = [Box(draw.vector(0, 0), [count] * draw.dimension, 1 / count) for count in counts]
    stretch = draw.rng.uniform(1.1, 1.3)
    end = min(draw.drop_time() / 2, draw.affordable(boxes[-1]))
    settings = {"boundaries": {}, "time": {"end": end}, "output": {"interval": end / 8}}
    results = [run(draw.case(box, (0.5 / stretch**0.5, 0.5 * stretch)) | settings) for box in boxes]
    times = np.linspace(0, end, 9, dtype=np.float64)
    paths = [result.at(f"{draw.inside}_centroid_{draw.axes()[-1]}", times) for result in results]
    coarse, middle, fine = (path - path[0] for path in paths)
    # Differences below a hundredth of the motion are no measure of an order.
    ratio = np.abs(middle - fine).max() / max(np.abs(coarse - fine).max(), 0.01 * np.abs(fine).max())
    return [Figure("Refinement: the middle grid's distance from the finest, over the coarsest's", ratio, 1)]


CHECKS: list[Callable[[Runner, Draw], list[Figure]]] = [rest, stream, energy, channel, standard, refinement]


def check(folder: Path, seed: int) -> list[Figure]:
    """Keeps the runs only if a figure falls short."""
    draw, run = Draw(seed), Runner(folder / str(seed))
    shutil.rmtree(run.folder, ignore_errors=True)
    try:
        figures = CHECKS[seed % len(CHECKS)](run, draw)
        if seed % (len(CHECKS) + 1) == 0:  # so that it meets each of the others in turn
            figures += long_run(run, Draw(seed))
        figures += [*common_figures(run.results), Figure("Failed runs", 0, 0)]
    except RuntimeError as error:
        figures = [Figure("Failed runs", 1, 0, note=str(error).splitlines()[-1] + " ")]
    if all(figure.holds() for figure in figures):
        shutil.rmtree(run.folder)
    return [replace(figure, note=f"{figure.note}seed {seed}: {draw}") for figure in figures]

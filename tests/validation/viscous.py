"""Viscous flows with known solutions."""

from itertools import product

import numpy as np

from . import exact
from .channels import Channel
from .figures import Figure, Findings, order
from .runs import Runner, domain, two_fluids

ONE_FLUID = {"fluids": two_fluids((0.5, 0.5), (1, 1)), "surface_tension": 0, "initial": {"fill": "heavy"}}


def layered_error(run: Runner, cells: int, gravity: float, lid: float) -> float:
    heavy, light = (50.0, 50.0), (1.0, 1.0)
    result = run(
        {
            "domain": domain([0, 0], [4 / cells, 1], [4, cells]),
            "fluids": two_fluids(light, heavy),
            "surface_tension": 0,
            "gravity": [gravity, 0],
            "boundaries": {"default": "periodic", "ymin": "no_slip", "ymax": {"type": "no_slip", "velocity": [lid, 0]}},
            "initial": {"fill": "light", "regions": [{"fluid": "heavy", "shape": "formula", "inside": "0.5 - y"}]},
            "time": {"end": 1.2},
        }
    )
    reference = exact.layered_flow((np.arange(cells) + 0.5) / cells, heavy, light, gravity, lid)
    return float(np.abs(result.field("velocity")[:, 0, 0] - reference).mean() / reference.max())


def layered_flows(run: Runner) -> Findings:
    coarse, fine = (layered_error(run, cells, gravity=1, lid=0) for cells in (32, 128))
    findings: Findings = [
        Figure("Layered Poiseuille flow: mean error at 128 cells, % of peak", 100 * fine, 0.1),
        Figure("Layered Poiseuille flow: order from 32 cells", order(coarse, fine, 4), at_least=1.8),
    ]
    # Its straight profiles are exact on any grid, so no order can be measured. The bounds fall as h².
    for cells in (32, 128):
        error = 100 * layered_error(run, cells, gravity=0, lid=1)
        findings.append(Figure(f"Layered Couette flow: mean error at {cells} cells, % of peak", error, 1 / cells**2))
    return findings


def two_fluid_channels(run: Runner) -> Findings:
    findings: Findings = []
    for name, geometry, is_layered in (
        ("Layers", "2D", True),
        ("Core between films", "2D", False),
        ("Core between films, tilted", "tilted", False),
        ("Core in a pipe", "axisymmetric", False),
    ):
        error = max(Channel(32, ratio, geometry, is_layered).run(run)[0] for ratio in (0.01, 0.1, 10, 100))
        findings.append(Figure(f"{name}, viscosity ratios 0.01 to 100: each fluid's flow rate, % off", error, 5))
    return findings


def pipe_errors(run: Runner, viscosity: float, cells: int) -> tuple[float, float]:
    """Against Poiseuille's profile, and the checkerboard along the pipe, each in % of the peak."""
    radius, mean = 1e-4, 1e-3
    inflow = {"type": "inflow", "velocity": [0, mean], "fluid": "heavy"}
    result = run(
        {
            "domain": domain([0, 0], [radius, 4 * radius], [cells, 4 * cells], True),
            "fluids": two_fluids((900, viscosity), (998, viscosity)),
            "surface_tension": 0.03,
            "boundaries": {"xmax": "no_slip", "ymin": inflow, "ymax": "outflow"},
            "initial": {"fill": "heavy"},
            "time": {"end": 10 * 998 * radius**2 / viscosity},
        }
    )
    speed = result.field("velocity")[2 * cells :, :, 1] / (2 * mean)
    error = np.abs(speed - (1 - ((np.arange(cells) + 0.5) / cells) ** 2)).max()
    return float(100 * error), float(100 * np.abs(np.diff(speed, 2, axis=0)).max() / 4)


def resting_speed(run: Runner, inside: str, viscosity: float, cells_per_radius: int, end: float) -> float:
    """Of a drop in air or a bubble in a liquid, 30 µm in radius."""
    radius = 3e-5
    ball = {"fluid": inside, "shape": "sphere", "center": [0, 1.96 * radius], "radius": radius}
    result = run(
        {
            "domain": domain([0, 0], [2 * radius, 4 * radius], [2 * cells_per_radius, 4 * cells_per_radius], True),
            "fluids": two_fluids((1.2, 1.8e-5), (998, viscosity)),
            "surface_tension": 0.072,
            "initial": {"fill": "light" if inside == "heavy" else "heavy", "regions": [ball]},
            "time": {"end": end},
        }
    )
    return float(result["max_speed"][result.time > 0.8 * end].max())


def viscous_axis(run: Runner) -> Findings:
    error, checkerboard = np.max([pipe_errors(run, *case) for case in product((1e-3, 0.1), (8, 16, 32))], axis=0)
    findings: Findings = [
        Figure("Pipe, 1 and 100 cP, 8 to 32 cells per radius: profile, % of peak off", error, 2),
        Figure("Pipe: checkerboard, % of peak", checkerboard, 0.01),
    ]
    for cells in (8, 13):
        speed = max(resting_speed(run, *case, cells, 1e-3) for case in product(("light", "heavy"), (1e-3, 0.02)))
        name = f"Drops and bubbles at rest on the axis, 1 and 20 cP, {cells} cells per radius"
        findings.append(Figure(f"{name}: largest speed, mm/s", 1e3 * speed, 1))
    return findings


def vortex_error(run: Runner, cells: int) -> float:
    """The step shrinks as h², so that Euler's error does too."""
    viscosity, end = 0.05, 1
    settings = {
        "fluids.1.viscosity": viscosity,
        "fluids.0.viscosity": 0,
        "time": {"end": end, "max_step": 4 / cells**2},
    }
    settings["initial.velocity"] = ["sin(x)*cos(y)", "-cos(x)*sin(y)"]
    box = {"domain": domain([0, 0], [2 * np.pi] * 2, [cells] * 2), "boundaries": {"default": "periodic"}}
    result = run(ONE_FLUID | box, settings)
    x = (np.arange(cells) + 0.5) * 2 * np.pi / cells
    reference = np.outer(np.cos(x), np.sin(x)) * np.exp(-2 * viscosity * end)
    return float(np.sqrt(np.mean((result.field("velocity")[..., 0] - reference) ** 2)))


def taylor_green(run: Runner) -> Findings:
    coarse, fine = (vortex_error(run, cells) for cells in (32, 64))
    return [Figure("Taylor–Green vortex: order from 32 to 64 cells", order(coarse, fine, 2), at_least=1.9)]

"""Viscous flows with known solutions."""

import numpy as np

from . import exact
from .figures import Figure, Findings, order, percent_off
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
    findings: Findings = []
    for name, gravity, lid in (("Poiseuille", 1, 0), ("Couette", 0, 1)):
        coarse, fine = (layered_error(run, cells, gravity, lid) for cells in (32, 128))
        findings.append(Figure(f"Layered {name} flow: mean error at 128 cells, % of peak", 100 * fine))
        findings.append(Figure(f"Layered {name} flow: order from 32 cells", order(coarse, fine, 4), at_least=0.8))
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


def channel_error(run: Runner, cells_across: int, run_per_rise: int = 2) -> float:
    """A channel that closes on itself in a periodic box of height 1."""
    angle = np.arctan2(1, run_per_rise)
    cells = 3 * cells_across // 2
    width = cells_across / cells
    walls = f"abs(mod(y - x/{run_per_rise} + 0.013, 1) - 0.5)*cos({angle}) - {width / 2}"
    result = run(
        ONE_FLUID
        | {
            "domain": domain([0, 0], [run_per_rise, 1], [run_per_rise * cells, cells]),
            "gravity": [np.cos(angle), np.sin(angle)],
            "boundaries": {"default": "periodic"},
            "solids": [{"shape": "formula", "inside": walls}],
            "time": {"end": width**2},
        }
    )
    speed = np.hypot(result["heavy_velocity_x"][-1], result["heavy_velocity_y"][-1])
    flow_rate = speed * result["heavy_volume"][-1] / np.hypot(1, run_per_rise)
    return percent_off(flow_rate, width**3 / 12)


def cylinder_error(run: Runner, cells: int) -> float:
    solid_fraction = 0.1
    cylinder = {"shape": "sphere", "center": [0.503, 0.491], "radius": np.sqrt(solid_fraction / np.pi)}
    box = {"domain": domain([0, 0], [1, 1], [cells] * 2), "boundaries": {"default": "periodic"}}
    result = run(ONE_FLUID | box | {"gravity": [1, 0], "solids": [cylinder], "time": {"end": 0.4}})
    # Gravity stands for a mean pressure gradient, whose force on a unit cell the cylinder takes.
    superficial_velocity = result["heavy_velocity_x"][-1] * result["heavy_volume"][-1]
    return percent_off(1 / superficial_velocity, exact.cylinder_array_drag(solid_fraction))


def cut_cell_flows(run: Runner) -> Findings:
    channel = {cells: channel_error(run, cells) for cells in (8, 16, 32)}
    cylinder = {cells: cylinder_error(run, cells) for cells in (16, 32, 64)}
    return [
        Figure("Tilted channel, 16 cells wide: flow rate, % off", channel[16], 3),
        Figure("Tilted channel: order from 8 to 32 cells", order(channel[8], channel[32], 4)),
        Figure("Array of cylinders, 11 cells in diameter: drag, % off", cylinder[32], 3),
        Figure("Array of cylinders: order from 6 to 23 cells", order(cylinder[16], cylinder[64], 4)),
    ]

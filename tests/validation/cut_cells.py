"""One viscous fluid among solids."""

import numpy as np

from . import exact
from .figures import Figure, Findings, order, percent_off
from .runs import Runner, domain
from .viscous import ONE_FLUID

# F/6πμaU in a simple cubic array, by solid fraction (Zick and Homsy, J. Fluid Mech. 115, 1982).
SPHERE_DRAG = {0.064: 2.810, 0.125: 4.292, 0.343: 15.4, 0.45: 28.1}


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
    result = run(ONE_FLUID | box | {"gravity": [1, 0], "solids": [cylinder], "time": {"end": 4}})
    # Gravity stands for a mean pressure gradient, whose force on a unit cell the cylinder takes.
    superficial_velocity = result["heavy_velocity_x"][-1] * result["heavy_volume"][-1]
    return percent_off(1 / superficial_velocity, exact.cylinder_array_drag(solid_fraction))


def slit_error(run: Runner, width: float, offset: float) -> float:
    """Both in cells."""
    box = {"domain": domain([0, 0], [4, 12], [4, 12]), "boundaries": {"default": "periodic"}}
    walls = [{"shape": "formula", "inside": f"abs(y - {6 + offset}) - {width / 2}"}]
    result = run(ONE_FLUID | box | {"gravity": [1e-3, 0], "solids": walls, "time": {"end": width**2}})
    return percent_off(result["heavy_velocity_x"][-1] * result["heavy_volume"][-1] / 4, 1e-3 * width**3 / 12)


def sphere_error(run: Runner, solid_fraction: float, cells: int) -> float:
    radius, drag = np.cbrt(3 * solid_fraction / (4 * np.pi)), SPHERE_DRAG[solid_fraction]
    permeability = 1 / (6 * np.pi * radius * drag)
    box = {"domain": domain([0] * 3, [1] * 3, [cells] * 3), "boundaries": {"default": "periodic"}}
    sphere = {"shape": "sphere", "center": [0.503, 0.497, 0.5], "radius": radius}
    end = 9 * permeability / (1 - solid_fraction) ** 2
    result = run(ONE_FLUID | box | {"gravity": [1, 0, 0], "solids": [sphere], "time": {"end": end}})
    return percent_off(permeability, result["heavy_velocity_x"][-1] * result["heavy_volume"][-1])


def cut_cell_flows(run: Runner) -> Findings:
    channel = {cells: channel_error(run, cells) for cells in (8, 16, 32)}
    cylinder = {cells: cylinder_error(run, cells) for cells in (16, 32, 64)}
    slit = max(slit_error(run, 4, offset) for offset in np.arange(8) / 8)
    spheres = max(sphere_error(run, fraction, 32) for fraction in SPHERE_DRAG)
    return [
        Figure("Slit, 4 cells wide, anywhere on the grid: flow rate, % off", slit, 6),
        Figure("Tilted channel, 8 to 32 cells wide: flow rate, % off", max(channel.values()), 3),
        Figure("Array of cylinders, 11 cells in diameter: drag, % off", cylinder[32], 3),
        Figure("Array of cylinders: order from 6 to 23 cells", order(cylinder[16], cylinder[64], 4), at_least=1.7),
        Figure("Zick and Homsy's spheres on 32³, solid fractions 0.064 to 0.45: drag, % off", spheres, 2),
    ]

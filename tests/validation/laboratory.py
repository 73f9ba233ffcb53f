"""The experiments on rock, against exact results."""

from collections.abc import Sequence

import numpy as np

from .figures import Figure, Findings, Plot, percent_off
from .runs import ROOT, Array, Case, Result, Runner, domain, example

# Zick and Homsy, J. Fluid Mech. 115 (1982): F/6πμaU of a simple cubic array, by solid fraction
SPHERE_DRAG = {0.064: 2.810, 0.125: 4.292, 0.343: 15.4, 0.45: 28.1}
SQUARE_DUCT = 0.035144  # k over the side squared


def permeability(run: Runner, case: Case, axis: str = "x", ranks: int = 1) -> float:
    result = run(case | {"experiment": {"type": "permeability", "axis": axis}}, ranks=ranks)
    return float(result.summary["results"]["permeability"])


def sphere_array_error(run: Runner, fraction: float, cells: int, axis: str = "x") -> float:
    radius = (3 * fraction / (4 * np.pi)) ** (1 / 3)
    case = {
        "domain": domain([0] * 3, [1] * 3, [cells] * 3),
        "boundaries": {"default": "periodic"},
        "solids": [{"shape": "sphere", "center": [0.113, 0.5, 0.71], "radius": radius}],
    }
    return percent_off(permeability(run, case, axis), 1 / (6 * np.pi * radius * SPHERE_DRAG[fraction]))


def duct_error(run: Runner, cells: int, turn: float | None) -> float:
    """Between the domain's sides, or in a solid and turned by that many degrees."""
    if turn is None:
        return percent_off(permeability(run, {"domain": domain([0] * 3, [0.25, 1, 1], [4, cells, cells])}), SQUARE_DUCT)
    c, s = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    inside = f"max(abs({c}*y + {s}*z), abs({c}*z - {s}*y)) - 0.5"
    grid = domain([0, -0.73, -0.76], [0.25, 0.77, 0.74], [4, round(1.5 * cells), round(1.5 * cells)])
    found = permeability(run, {"domain": grid, "solids": [{"shape": "formula", "inside": inside}]})
    return percent_off(found, SQUARE_DUCT / 1.5**2)


def permeabilities(run: Runner) -> Findings:
    arrays = max(sphere_array_error(run, fraction, 32) for fraction in SPHERE_DRAG)
    ducts = max(duct_error(run, 12, turn) for turn in (None, 0, 20, 45))
    return [
        Figure("Zick and Homsy's arrays, 32³ cells, solid fractions 0.064 to 0.45: permeability, % off", arrays, 2),
        Figure("A square duct 12 cells wide, at any turn: permeability, % off", ducts, 2),
    ]


def drained(case: Case, angle: float, highest: float, **experiment: object) -> Case:
    """Oil is pressed along x into water, with a surface tension of 1."""
    return case | {
        "fluids": [{"name": "water", "density": 1, "viscosity": 1}, {"name": "oil", "density": 0.8, "viscosity": 1}],
        "surface_tension": 1,
        "contact_angle": {"water": angle},
        "experiment": {
            "type": "capillary_pressure",
            "axis": "x",
            "invader": "oil",
            "max_pressure": highest,
            **experiment,
        },
    }


def pressure_at(result: Result, saturation: float) -> float:
    """The first at which the oil has that saturation."""
    curve = result.curve()
    return float(curve["capillary_pressure"][np.argmax(curve["oil_saturation"] > saturation)])


def polygon_entry(sides: int, angle: float) -> float:
    """Mayer, Stowe and Princen's entry pressure of a regular tube, times its inscribed radius over σ."""
    theta, half_corner = np.radians(angle), np.pi / 2 - np.pi / sides
    films = max(np.cos(theta) * np.cos(theta + half_corner) / np.sin(half_corner) + theta + half_corner - np.pi / 2, 0)
    films *= theta + half_corner < np.pi / 2
    return float(np.cos(theta) + np.sqrt(np.cos(theta) ** 2 - films / np.tan(np.pi / sides)))


def tube_error(run: Runner, sides: int, angle: float, radius: float = 10, shift: float = 0) -> float:
    """Lengths are in cells."""
    normals = 2 * np.pi * np.arange(sides) / sides - np.pi / 2
    walls = ", ".join(f"{np.cos(a):.15f}*y + {np.sin(a):.15f}*z" for a in normals)
    reach = int(np.ceil(radius / np.cos(np.pi / sides))) + 1 if sides == 3 else int(radius) + 2
    lower = [0, shift - reach, shift - int(radius) - 2]
    cells = [int(4 * radius), 2 * reach, reach + int(radius) + 2]
    grid = domain(lower, np.add(lower, cells).tolist(), cells)
    exact = polygon_entry(sides, angle) / radius
    case = {"domain": grid, "solids": [{"shape": "formula", "inside": f"max({walls}) - {radius}"}]}
    return percent_off(pressure_at(run(drained(case, angle, 1.2 * exact)), 0.5), exact)


def entry_pressures(run: Runner) -> Findings:
    given = [(angle, run(example("square-tube"), {"contact_angle.water": angle})) for angle in (0, 30, 45)]
    errors = [percent_off(pressure_at(result, 0.5), 600 * polygon_entry(4, angle)) for angle, result in given]
    findings: Findings = [Figure("`square-tube` at 0°, 30° and 45°: entry pressure, % off", max(errors), 3)]
    for name, sides in (("The same, shifted against the grid", 4), ("A triangular tube at those angles", 3)):
        worst = max(tube_error(run, sides, angle, shift=0.37) for angle in (0, 30, 45))
        findings.append(Figure(f"{name}: entry pressure, % off", worst, 3))
    return findings


def tube_bundle(run: Runner) -> Findings:
    """Three round tubes, whose steps lie at 2σ cos θ/r. The ends of their menisci are left out of the saturations."""
    radii, length, angle = np.array([15, 11.3, 8.4]), 200, 30
    centers = np.cumsum(2 * radii + 3) - radii - 1
    walls = ", ".join(f"sqrt((y - {y})^2 + (z - 16.2)^2) - {r}" for y, r in zip(centers, radii, strict=True))
    case = {
        "domain": domain([0] * 3, [length, 80, 33], [length, 80, 33]),
        "solids": [{"shape": "formula", "inside": f"min({walls})"}],
    }
    entries = 2 * np.cos(np.radians(angle)) / radii
    result = run(drained(case, angle, 1.25 * entries[-1]))
    levels = np.cumsum(radii**2) / np.sum(radii**2)
    found = [
        pressure_at(result, level - step / 2) for level, step in zip(levels, np.diff(levels, prepend=0), strict=True)
    ]
    curve = result.curve()
    treads = np.interp(1.2 * entries, curve["capillary_pressure"], curve["oil_saturation"])
    exact = (np.repeat([0, *levels], 2), np.array([0, *np.repeat(entries, 2), 1.25 * entries[-1]]))
    return [
        Figure("Three tubes 17 to 30 cells wide: entry pressures, % off", percent_off(np.array(found), entries), 3),
        Figure("Three tubes: saturation on each tread, off by", np.abs(treads - levels).max(), 0.02),
        Plot(
            "saturation of oil",
            "capillary pressure",
            {"exact": exact, ".states at rest": (curve["oil_saturation"], curve["capillary_pressure"])},
        ),
    ]


def channels(size: list[int], *boxes: tuple[Sequence[float], Sequence[float]]) -> Case:
    """A solid with boxes cut out of it, each given by its lower and its upper corner."""
    depths = (
        ", ".join(f"{axis} - ({a}), {b} - {axis}" for axis, a, b in zip("xyz", *box, strict=False)) for box in boxes
    )
    inside = f"-max({', '.join(f'min({depth})' for depth in depths)})"
    return {"domain": domain([0] * len(size), size, size), "solids": [{"shape": "formula", "inside": inside}]}


def doublet_figures(run: Runner) -> list[Figure]:
    """Oil takes the wide branch, and cuts off the water in the narrow one."""
    wide, narrow, junctions = ([0, 50], [160, 72]), ([0, 12], [160, 22]), [([-1, 12], [30, 72]), ([130, 12], [161, 72])]
    result = run(drained(channels([160, 80], wide, narrow, *junctions), 30, 0.3))
    water = 1 - result.field("phi")
    trapped = result.curve()["water_trapped"][-1] * (1 - result.field("solid")).sum()
    left = water[12:22, 42:118].mean() - water[50:72, 42:118].mean()
    return [
        Figure("A drained doublet: water in the narrow branch, less that in the wide", left, at_least=0.98),
        Figure("Its trapped water, over the narrow branch's volume", trapped / 1000, 1.15, 0.85),
    ]


def snap_off_figure(run: Runner) -> Figure:
    """Water returns along the corners of a square tube, and closes its throat behind the oil in a wide pore."""
    walls = {"shape": "formula", "inside": "max(abs(y), abs(z)) - 6 - 12*exp(-((x - 64)/16)^2)"}
    case = {"domain": domain([0, -19, -19], [100, 19, 19], [100, 38, 38]), "solids": [walls]}
    result = run(drained(case, 10, 0.36, cycle=True))
    trapped = result.curve()["oil_trapped"][-1]
    return Figure("A wide pore behind a square throat: saturation of oil trapped by snap-off", trapped, 0.8, 0.3)


def trapping(run: Runner) -> Findings:
    return [*doublet_figures(run), snap_off_figure(run)]


def channel_curves(wetting: Array, ratio: float, is_pipe: bool) -> tuple[Array, Array]:
    """Of the films and of the core, whose viscosity is `ratio` times theirs."""
    core = 1 - wetting
    if is_pipe:
        return wetting**2, core**2 + 2 * ratio * core * wetting
    return wetting**2 * (3 - wetting) / 2, core**3 + 1.5 * ratio * core * (1 - core**2)


def channel_case(cells: int, ratio: float, is_pipe: bool, saturations: list[float]) -> Case:
    """Too short for the layers to break up. Its width or radius is 1."""
    return {
        "domain": domain([0, 0], [1, 4 / cells], [cells, 4], is_pipe),
        "fluids": [
            {"name": "water", "density": 1, "viscosity": 0.1},
            {"name": "oil", "density": 0.8, "viscosity": 0.1 * ratio},
        ],
        "surface_tension": 1,
        "contact_angle": {"water": 20},
        "experiment": {
            "type": "relative_permeability",
            "axis": "y",
            "capillary_number": 1e-3,
            "saturations": saturations,
        },
    }


def channel_error(result: Result, ratio: float, is_pipe: bool) -> float:
    """Infinite if a point is marked."""
    curve = result.curve()
    found = np.array([curve[f"{name}_relative_permeability"] for name in ("water", "oil")])
    exact = np.array(channel_curves(curve["water_saturation"], ratio, is_pipe))
    return float(np.nan_to_num(percent_off(found, exact), nan=np.inf))


def channel_permeabilities(run: Runner) -> Findings:
    findings: Findings = []
    for name, is_pipe in (("Layers in a slit", False), ("A core in a pipe", True)):
        results = {ratio: run(channel_case(64, ratio, is_pipe, [0.2, 0.4, 0.6, 0.8])) for ratio in (0.1, 1, 10)}
        worst = max(channel_error(result, ratio, is_pipe) for ratio, result in results.items())
        findings.append(
            Figure(f"{name}, 64 cells, viscosity ratios 0.1 to 10: relative permeabilities, % off", worst, 5)
        )
    return findings


def sandstone(name: str) -> Case:
    case = example(f"sandstone-{name}")
    case["solids"][0]["file"] = str(ROOT / "examples/cases" / case["solids"][0]["file"])
    return case


def sandstone_flows(run: Runner) -> Findings:
    case = sandstone("relative-permeability")
    result = run(case)
    curve = result.curve()
    readings = np.array([curve[f"{name}_last_reading"] for name in ("brine", "oil")])
    given = np.array([curve[f"{name}_relative_permeability"] for name in ("brine", "oil")])
    steady = permeability(run, {key: case[key] for key in ("solids", "boundaries")})
    alone = percent_off(np.array([given[0, 0], given[1, -1]]), 1)
    stepped = percent_off(result.summary["results"]["permeability"], steady)
    saturations = curve["brine_saturation"]
    curves = {"brine": (saturations, readings[0]), "oil": (saturations, readings[1])}
    return [
        Figure("Sandstone, 64³: lowest relative permeability", readings.min(), at_least=0),
        Figure("Sandstone: relative permeabilities without a number", np.isnan(given).sum(), 0),
        Figure("Sandstone: one fluid alone, % off 1", alone, 2),
        Figure("Sandstone: that flow's permeability, % off the steady solve's", stepped, 5),
        Plot("saturation of brine", "relative permeability", curves),
    ]


def sandstone_states(run: Runner) -> Findings:
    curve = run(sandstone("capillary-pressure")).curve()
    branches = {"drainage": curve["direction"] > 0, "imbibition": curve["direction"] < 0}
    curves = {name: (curve["brine_saturation"][on], curve["capillary_pressure"][on]) for name, on in branches.items()}
    fewest = min(int(on.sum()) for on in branches.values())
    return [
        Figure("Sandstone: states at rest on the shorter branch", fewest, at_least=10),
        Figure("Sandstone: saturation of oil trapped at the end", curve["oil_trapped"][-1], 0.7, 0.1),
        Plot("saturation of brine", "capillary pressure (Pa)", curves),
    ]

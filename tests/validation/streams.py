"""Drops and bubbles that a stream carries, and what happens at open sides."""

from itertools import product

import numpy as np

from .figures import Figure, Findings, percent_off
from .runs import Case, Runner, domain, two_fluids

WATER, AIR = (998.0, 1e-3), (1.2, 1.8e-5)
# A long bubble's speed over the liquid's mean, by capillary number. V. Sanjay's finite elements, in
# comphy-lab/bretherton-drops-bubbles-fem.
LONG_BUBBLE = {0.02: 1.196, 0.005: 1.078}


def other(fluid: str) -> str:
    return "light" if fluid == "heavy" else "heavy"


def duct(geometry: str, half_width: int, length: int, h: float) -> Case:
    """Along the last axis, which starts at zero. Sizes are in cells. The 3D one is a quarter, between mirrors."""
    lower = [-half_width * h * (geometry == "2D")] * (2 if geometry == "3D" else 1) + [0]
    cells = [half_width * (2 if geometry == "2D" else 1)] * (len(lower) - 1) + [length]
    upper = [start + count * h for start, count in zip(lower, cells, strict=True)]
    return domain(lower, upper, cells, geometry == "axisymmetric")


def along(geometry: str, value: float) -> list[float]:
    return [0.0] * (2 if geometry == "3D" else 1) + [value]


def stream_error(run: Runner, geometry: str, carried: str, capillary: float, cells_moved: float = 2) -> float:
    """Water in a light oil, or that oil in water, 14 cells across."""
    h, sigma, axis = 6.25e-6, 0.03, "z" if geometry == "3D" else "y"
    fluids = {"light": (850, 2e-3), "heavy": WATER}
    speed = capillary * sigma / fluids[other(carried)][1]
    inflow = {"type": "inflow", "velocity": along(geometry, speed), "fluid": other(carried)}
    drop = {"fluid": carried, "shape": "sphere", "center": along(geometry, 15.3 * h), "radius": 7 * h}
    result = run(
        {
            "domain": duct(geometry, 14, 44, h),
            "fluids": two_fluids(*fluids.values()),
            "surface_tension": sigma,
            "boundaries": {f"{axis}min": inflow, f"{axis}max": "outflow"},
            "initial": {"fill": other(carried), "regions": [drop], "velocity": along(geometry, speed)},
            "time": {"end": cells_moved * h / speed},
        }
    )
    return percent_off(np.ptp(result[f"{carried}_centroid_{axis}"]), cells_moved * h)


def drift_error(run: Runner, carried: str, speed: float, end: float) -> float:
    """Water and air that move together through a periodic box, at a slant."""
    velocity = np.array([1, 0.4]) * speed
    drop = {"fluid": carried, "shape": "sphere", "center": [5e-4, 5e-4], "radius": 2.5e-4}
    result = run(
        {
            "domain": domain([0, 0], [1e-3, 1e-3], [32, 32]),
            "fluids": two_fluids(AIR, WATER),
            "surface_tension": 0.072,
            "boundaries": {"default": "periodic"},
            "initial": {"fill": other(carried), "regions": [drop], "velocity": list(velocity)},
            "time": {"end": end},
        }
    )
    is_late = result.time > end / 2
    return percent_off(np.array([result[f"{carried}_velocity_{axis}"][is_late].mean() for axis in "xy"]), velocity)


def uniform_stream(run: Runner) -> Findings:
    findings: Findings = []
    for geometry in ("2D", "axisymmetric", "3D"):
        cases = product(("light", "heavy"), (1e-5, 1e-4, 1e-3, 1e-2))
        error = max(stream_error(run, geometry, *case, cells_moved=1 if geometry == "3D" else 4) for case in cases)
        findings.append(Figure(f"Stream, {geometry}, Ca 1e-5 to 0.01: the drop's speed, % off", error, 3))
    error = max(drift_error(run, *case, 0.08) for case in product(("light", "heavy"), (0.01, 0.05)))
    return [*findings, Figure("Stream, air and water at 1 and 5 cm/s: the drop's or bubble's speed, % off", error, 3)]


def long_bubble_error(run: Runner, viscosity: float, radius: float, capillary: float, cells: int) -> float:
    """With `cells` per radius. The wall slides, so that the bubble stays nearly still while its film is laid anew."""
    sigma = 0.03
    mean = capillary * sigma / viscosity
    frame = LONG_BUBBLE[capillary] * mean
    inner = radius / np.sqrt(LONG_BUBBLE[capillary])
    inside = f"{inner} - sqrt(x^2 + max(abs(y - {3.2 * radius}) - {0.9 * radius}, 0)^2)"
    # The liquid enters at the bubble's nose as a plug.
    inflow = {"type": "inflow", "velocity": [0, mean - frame], "fluid": "heavy"}
    result = run(
        {
            "domain": duct("axisymmetric", cells, round(6.5 * cells), radius / cells),
            "fluids": two_fluids(AIR, (WATER[0], viscosity)),
            "surface_tension": sigma,
            "contact_angle": {"heavy": 1},
            "boundaries": {"xmax": {"type": "no_slip", "velocity": [0, -frame]}, "ymax": inflow, "ymin": "outflow"},
            "initial": {"fill": "heavy", "regions": [{"fluid": "light", "shape": "formula", "inside": inside}]},
            "time": {"end": 3 * radius / mean},
        }
    )
    is_late = result.time > 0.7 * result.time[-1]
    speed = frame + np.polyfit(result.time[is_late], result["light_centroid_y"][is_late], 1)[0]
    return percent_off(speed / mean, LONG_BUBBLE[capillary])


def long_bubble(run: Runner) -> Findings:
    """The grids put two to four cells into the film. The oil's tubes are as wide as a Reynolds number of 0.6 allows."""
    findings: Findings = []
    for liquid, viscosity, radius, capillary, cells in (
        ("water", 1e-3, 2e-5, 0.02, 48),
        ("water", 1e-3, 2e-5, 0.005, 64),
        ("20 cP oil", 0.02, 4e-4, 0.02, 48),
        ("20 cP oil", 0.02, 1.6e-3, 0.005, 64),
    ):
        error = long_bubble_error(run, viscosity, radius, capillary, cells)
        findings.append(Figure(f"Long bubble, {liquid}, Ca {capillary}, {cells} cells: speed, % off", error, 1.5))
    return findings


def outlet_figures(
    run: Runner, geometry: str, carried: str, outlet: str, is_gas: bool, sizes: tuple[int, int] = (9, 16)
) -> tuple[float, float]:
    """The largest speed over the stream's peak, and the % of the drop that stays behind.

    `sizes` are the drop's radius and the channel's half width, in cells.
    """
    h, speed, axis, carrier = 6.25e-6, 0.02, "z" if geometry == "3D" else "y", other(carried)
    radius, half_width = sizes
    side: Case = {"type": outlet} | ({"pressure": 0, "fluid": carrier} if outlet == "reservoir" else {})
    inflow = {"type": "inflow", "velocity": along(geometry, speed), "fluid": carrier}
    walls = {"2D": ("xmin", "xmax"), "axisymmetric": ("xmax",), "3D": ("xmax", "ymax")}[geometry]
    drop = {"fluid": carried, "shape": "sphere", "center": along(geometry, (radius + 17) * h), "radius": radius * h}
    result = run(
        {
            "domain": duct(geometry, half_width, 2 * radius + 34, h),
            "fluids": two_fluids(AIR if is_gas else (850, 5e-3), WATER),
            "surface_tension": 0.03,
            "contact_angle": {carried: 160},
            "boundaries": dict.fromkeys(walls, "no_slip") | {f"{axis}min": inflow, f"{axis}max": side},
            "initial": {"fill": carrier, "regions": [drop]},
            "time": {"end": (2 * radius + 32) * h / speed},
        }
    )
    peak = speed * {"2D": 1.5, "axisymmetric": 2, "3D": 2.1}[geometry]
    # The first moments are those of the drop's own settling.
    fastest = result["max_speed"][result.time > 0.05 * result.time[-1]].max()
    return fastest / peak, 100 * result[f"{carried}_volume"][-1] / result[f"{carried}_volume"][0]


def leaving_drops(run: Runner) -> Findings:
    findings: Findings = []
    kinds = (("heavy", False), ("light", False), ("light", True))
    for geometry in ("2D", "axisymmetric", "3D"):
        outlets = ("outflow",) if geometry == "3D" else ("outflow", "reservoir")
        measured = [outlet_figures(run, geometry, k, side, gas) for (k, gas), side in product(kinds, outlets)]
        if geometry != "3D":
            sizes = ((7, 14), (9, 24), (12, 30), (14, 22), (20, 30))
            measured += [outlet_figures(run, geometry, "light", "outflow", True, size) for size in sizes]
        speed, left = np.max(measured, axis=0)
        name = f"Drops and bubbles at an outlet, {geometry}"
        findings += [
            Figure(f"{name}: largest speed over the stream's peak", speed, 5),
            Figure(f"{name}: % that stays behind", left, 0.1),
        ]
    return findings


def level_channel_error(run: Runner, cells: int) -> float:
    """Of the profile in the last column of cells, under gravity."""
    speed, width = 1e-3, 1e-3
    inflow = {"type": "inflow", "velocity": [speed, 0], "fluid": "heavy"}
    result = run(
        {
            "domain": domain([0, 0], [2 * width, width], [2 * cells, cells]),
            "fluids": two_fluids((850, 5e-3), WATER),
            "surface_tension": 0.03,
            "gravity": [0, -9.81],
            "boundaries": {"default": "no_slip", "xmin": inflow, "xmax": "outflow"},
            "initial": {"fill": "heavy"},
            "time": {"end": 0.3},
        }
    )
    y = (np.arange(cells) + 0.5) / cells
    errors = result.field("velocity")[:, -1, :2] - np.outer(6 * speed * y * (1 - y), [1, 0])
    return float(100 * np.abs(errors).max() / (1.5 * speed))


def imbibition(run: Runner, wetting: str, angle: float, primed: float = 0) -> float:
    """The late speed at which a fluid enters a slit, over Washburn's. `primed` of its length is filled at first."""
    width, length, viscosity, sigma = 1e-4, 1e-3, 5e-3, 0.03
    reservoirs = {"xmin": wetting, "xmax": other(wetting)}
    filled = [{"fluid": wetting, "shape": "formula", "inside": f"{primed * length} - x"}] if primed else []
    washburn = sigma * np.cos(np.radians(angle)) * width / (6 * viscosity * length)
    result = run(
        {
            "domain": domain([0, 0], [length, width / 2], [160, 8]),
            "fluids": two_fluids((900, viscosity), (1000, viscosity)),
            "surface_tension": sigma,
            "contact_angle": {wetting: angle},
            "boundaries": {"ymax": "no_slip"}
            | {side: {"type": "reservoir", "pressure": 0, "fluid": fluid} for side, fluid in reservoirs.items()},
            "initial": {"fill": other(wetting), "regions": filled},
            "time": {"end": 0.5 * length / washburn},
        }
    )
    return float(result["xmin_flow"][result.time > 0.6 * result.time[-1]].mean() / (width / 2) / washburn)


def open_sides(run: Runner) -> Findings:
    cases = list(product(("light", "heavy"), (30, 60)))
    dry, primed = (np.array([imbibition(run, *case, primed=part) for case in cases]) for part in (0, 0.1))
    return [
        Figure("Level channel under gravity: profile at the outlet, % of peak off", level_channel_error(run, 32), 5),
        Figure("Dry channel at a reservoir: least speed over Washburn's", dry.min(), 1, 0.6),
        Figure("Dry channel: speed, % off that of a channel that starts wet", percent_off(dry, primed), 3),
    ]

"""Hysteresis, slip lengths and edges."""

import numpy as np

from . import exact
from .figures import Figure, Findings, percent_off
from .runs import Array, Case, Result, Runner, domain, two_fluids

HYSTERESIS = {"advancing": 110, "receding": 70}
PINNING = np.cos(np.radians(70)) - np.cos(np.radians(110))


def resting_drop(
    run: Runner, wall: str, share: float, viscosity: float = 2, end: float = 240, cells: int = 24
) -> Result:
    """Half a disc of radius 1, pulled along its wall by that share of the force that holds it. A thinner one would
    overshoot as gravity sets in, and slip for a moment."""
    tilt = np.radians(0 if wall == "side" else 20)
    along, low, high = np.array([np.cos(tilt), np.sin(tilt)]), (0 if wall == "side" else -0.75), 1.25 + 1.5 * (tilt > 0)
    case: Case = {
        "domain": domain([-1.5, low], [4.5, high], [6 * cells, round((high - low) * cells)]),
        "fluids": two_fluids((1e-3, 2e-4 * viscosity), (1, viscosity)),
        "surface_tension": 1,
        "gravity": list(share * PINNING / (0.999 * np.pi / 2) * along),
        "contact_angle": {"heavy": HYSTERESIS},
        "boundaries": {"ymin": "no_slip"},
        "initial": {"fill": "light", "regions": [{"fluid": "heavy", "shape": "sphere", "center": [0, 0], "radius": 1}]},
        "time": {"end": end},
        "output": {"interval": end / 4},
    }
    if wall == "plane":
        case["solids"] = [{"shape": "formula", "inside": f"x*{along[1]} - y*{along[0]}"}]
    if wall == "voxels":
        size = case["domain"]["cells"]
        x, y = np.meshgrid(-1.5 + (np.arange(size[0]) + 0.5) / cells, low + (np.arange(size[1]) + 0.5) / cells)
        run.folder.mkdir(parents=True, exist_ok=True)
        (x * along[1] > y * along[0]).astype(np.uint8).tofile(run.folder / "plane.raw")
        image = {"shape": "image", "file": str(run.folder / "plane.raw"), "size": size, "voxel": 1 / cells, "pore": 0}
        case["solids"] = [image]
    return run(case)


def line_places(result: Result, snapshot: int) -> Array:
    """Where the drop's two ends meet the plane that gravity points along, in cells. Each is a straight line through the
    distances ln(φ/(1 − φ)) of the cells near the wall."""
    phi, case = result.field("phi", snapshot), result.summary["case"]
    box, along = case["domain"], np.array(case["gravity"]) / np.hypot(*case["gravity"])
    first = np.array(box["lower"]) * box["cells"][0] / (box["upper"][0] - box["lower"][0]) + 0.5
    x, y = np.meshgrid(first[0] + np.arange(phi.shape[1]), first[1] + np.arange(phi.shape[0]))
    place, height = x * along[0] + y * along[1], y * along[0] - x * along[1]
    is_near = (height < 2) & (np.abs(phi - 0.5) < 0.48) & (result.field("solid") < 0.9)
    places = []
    for end in (is_near & (place < place[is_near].mean()), is_near & (place > place[is_near].mean())):
        terms = np.stack([np.ones(end.sum()), place[end], height[end]], axis=1)
        level, slope, _ = np.linalg.lstsq(terms, np.log(phi[end] / (1 - phi[end])))[0]
        places.append(-level / slope)
    return np.array(places)


def sliding_drop(run: Runner) -> Findings:
    findings: Findings = []
    for wall in ("side", "plane", "voxels"):
        held, pulled = resting_drop(run, wall, 0.85), resting_drop(run, wall, 1.15)
        name = f"Drop with hysteresis, {wall}"
        findings += [
            Figure(
                f"{name}, at 85%: its lines' move, cells",
                np.abs(line_places(held, 4) - line_places(held, 0)).max(),
                0.1,
            ),
            Figure(
                f"{name}, at 85%: in the second half", np.abs(line_places(held, 4) - line_places(held, 2)).max(), 0.01
            ),
            Figure(
                f"{name}, at 115%: in the second half",
                24 * np.ptp(pulled.at("heavy_centroid_x", np.array([120.0, 240]))),
                at_least=1,
            ),
        ]
    return findings


def breathing_drop_errors(run: Runner, axisymmetric: bool, cells: int = 24) -> tuple[float, float, float]:
    """A cap of radius 1 is filled and drained through a hole. Gives the largest error of its angle while it advances
    and while it recedes, and how far its base moves in between, in cells."""
    volume, duration = (2 * np.pi / 3, 600) if axisymmetric else (np.pi / 4, 600)
    rate = {
        "times": [0, duration, duration, 2 * duration],
        "values": list(volume / duration * np.array([1.8, 1.8, -2.35, -2.35])),
    }
    hole = {"shape": "box", "lower": [-1, -1], "upper": [0.4, 1], "type": "inflow", "flow_rate": rate, "fluid": "heavy"}
    result = run(
        {
            "domain": domain([0, 0], [2.5, 3], [5 * cells // 2, 3 * cells], axisymmetric),
            "fluids": two_fluids((1e-3, 1e-3), (1, 0.3)),
            "surface_tension": 1,
            "contact_angle": {"heavy": HYSTERESIS},
            "boundaries": {"ymin": {"type": "no_slip", "patches": [hole]}, "ymax": "outflow"},
            "initial": {
                "fill": "light",
                "regions": [{"fluid": "heavy", "shape": "sphere", "center": [0, 0], "radius": 1}],
            },
            "time": {"end": 2 * duration},
            "output": {"interval": duration / 40},
        }
    )
    times = result.snapshot_times()
    rows = np.array([result.field("phi", n)[:2].sum(axis=1) for n in range(len(times))])
    bases = (1.5 * rows[:, 0] - 0.5 * rows[:, 1]) / cells
    angles = exact.cap_angle(result.at("heavy_volume", times) * (1 if axisymmetric else 2), bases, axisymmetric)
    speeds = np.gradient(rows[:, 0])
    is_held = (times > duration) & (angles < 107) & (angles > 73)
    advancing, receding = angles[speeds > 0.1], angles[speeds < -0.1]
    return np.abs(advancing - 110).max(), np.abs(receding - 70).max(), float(np.ptp(bases[is_held]) * cells)


def breathing_drop(run: Runner) -> Findings:
    errors = np.max([breathing_drop_errors(run, axisymmetric) for axisymmetric in (False, True)], axis=0)
    return [
        Figure("Drop filled and drained, 2D and axisymmetric: advancing angle, degrees off", errors[0], 3),
        Figure("The same: receding angle, degrees off", errors[1], 3),
        Figure("The same: its base's move between the two, cells", errors[2], 0.5),
    ]


def line_friction(run: Runner, cells: int, slip: float | None, capillary: float = 1e-3) -> float:
    """A meniscus at 90° is pushed into a gas, along half a slit of width 1. Gives its drag, per viscosity and speed."""
    inflow = {"type": "inflow", "velocity": [f"{1.5 * capillary}*(1 - y^2)", 0], "fluid": "heavy"}
    result = run(
        {
            "domain": domain([0, 0], [6, 1], [6 * cells, cells]),
            "fluids": two_fluids((0.01, 1e-4), (0.02, 1)),
            "surface_tension": 1,
            "contact_angle": {"heavy": 90.001},
            "slip_length": slip,
            "boundaries": {"xmin": inflow, "xmax": "outflow", "ymax": "no_slip"},
            "initial": {"fill": "light", "regions": [{"fluid": "heavy", "shape": "formula", "inside": "2.5 - x"}]},
            # The pressure rises and falls as the meniscus crosses each cell, so the rows must resolve that.
            "time": {"end": 0.5 / capillary, "max_step": 0.05 / (capillary * cells)},
            "output": {"probes": {"behind": [0.5, 0], "ahead": [5, 0]}},
        }
    )
    times = np.linspace(0.5, 1, 200) * result.time[-1]
    wetted = result.at("heavy_volume", times)
    drop = result.at("behind_pressure", times) - result.at("ahead_pressure", times)
    return float(np.mean(drop / capillary - 3 * (wetted - 0.5)))


def slit_friction(run: Runner) -> Findings:
    own = [percent_off(line_friction(run, cells, None), exact.line_friction(0.21 / cells)) for cells in (12, 24, 48)]
    given = [
        percent_off(line_friction(run, n, slip), exact.line_friction(slip)) for n in (12, 24) for slip in (1e-3, 1e-6)
    ]
    return [
        Figure("Line in a slit, 12 to 48 cells: drag, % off Navier's slip of 0.21 cells", max(own), 5),
        Figure("The same with slip lengths of 10⁻³ and 10⁻⁶: % off", max(given), 5),
    ]


def spreading_drop(run: Runner, cells: int) -> tuple[Array, float]:
    """When its angle passes 75°, 65° and 55°; and by how much its speed at 60° misses Cox and Voinov's law."""
    radius, slip, end = 4e-4, 1e-7, 0.012
    result = run(
        {
            "domain": domain([0, 0], [3 * radius, 1.5 * radius], [cells, cells // 2]),
            "fluids": two_fluids((10, 2e-4), (970, 0.02)),
            "surface_tension": 0.021,
            "contact_angle": {"heavy": 40},
            "slip_length": slip,
            "boundaries": {"ymin": "no_slip"},
            "initial": {
                "fill": "light",
                "regions": [{"fluid": "heavy", "shape": "sphere", "center": [0, 0], "radius": radius}],
            },
            "time": {"end": end},
            "output": {"interval": end / 60},
        }
    )
    times = result.snapshot_times()
    heights = np.array([result.field("phi", n)[:, 0].sum() for n in range(len(times))]) * 3 * radius / cells
    # The circular segments of its area.
    angles = np.radians(np.linspace(20, 100, 2000))
    radii = radius * np.sqrt(np.pi / 2 / (angles - np.sin(angles) * np.cos(angles)))
    path, bases = (
        np.interp(heights, radii * (1 - np.cos(angles)), y) for y in (np.degrees(angles), radii * np.sin(angles))
    )
    speed, base = (float(np.interp(-60, -path, y)) for y in (np.gradient(bases, times), bases))
    # Hocking's lengths for a thin drop (Q. J. Mech. Appl. Math. 36, 1983).
    logarithm = np.log(2 * base * np.radians(40) / (3 * np.e * slip))
    expected = 0.021 / 0.02 * (exact.cox(60) - exact.cox(40)) / logarithm
    return np.interp([-75, -65, -55], -path, times), percent_off(speed, expected)


def slipping_drop(run: Runner) -> Findings:
    times, misses = zip(*(spreading_drop(run, cells) for cells in (48, 96, 192)), strict=True)
    return [
        Figure(
            "Spreading drop, 48 to 192 cells: its times, % apart", 100 * (np.ptp(times, axis=0) / times[-1]).max(), 6
        ),
        Figure("Spreading drop: its speed at 60°, % off Cox and Voinov's", max(misses), 10),
    ]


def imbibition_error(run: Runner, cells: int, angle: float) -> float:
    """Of the time in which a liquid fills half a slit of width 1 from 4 to 7, with a slip length of 10⁻⁴."""
    tanks = {
        side: {"type": "reservoir", "pressure": 0, "fluid": name}
        for side, name in (("xmin", "heavy"), ("xmax", "light"))
    }
    lengths = np.linspace(4, 7, 61, dtype=np.float64)
    expected = float(np.trapezoid([1 / exact.washburn_speed(x, angle, 1e-4) for x in lengths], lengths))
    result = run(
        {
            "domain": domain([0, 0], [11, 1], [11 * cells, cells]),
            "fluids": two_fluids((1e-4, 1e-4), (0.1, 1)),
            "surface_tension": 1,
            "contact_angle": {"heavy": angle},
            "slip_length": 1e-4,
            "boundaries": tanks | {"ymax": "no_slip"},
            "initial": {"fill": "light", "regions": [{"fluid": "heavy", "shape": "formula", "inside": "3 - x"}]},
            "time": {"end": 1.5 * expected},
        }
    )
    return percent_off(np.ptp(np.interp([4, 7], result["heavy_volume"], result.time)), expected)


def imbibition(run: Runner) -> Findings:
    errors = [imbibition_error(run, cells, angle) for cells in (12, 24) for angle in (30, 60)]
    return [Figure("Slit, 24 and 48 cells wide, 30° and 60°: time to fill, % off Washburn's law", max(errors), 5)]


def slides_in_3d(run: Runner, share: float, cells: int = 10) -> bool:
    """Half a hemisphere of radius 1, under that share of Furmidge's force, which is its width times the pinning."""
    drop = {"fluid": "heavy", "shape": "sphere", "center": [0, 0, 0], "radius": 1}
    result = run(
        {
            "domain": domain([-1.5, 0, 0], [3, 1.5, 1.5], [9 * cells // 2, 3 * cells // 2, 3 * cells // 2]),
            "fluids": two_fluids((1e-3, 1e-3), (1, 0.5)),
            "surface_tension": 1,
            "gravity": [share * 2 * PINNING / (0.999 * 2 * np.pi / 3), 0, 0],
            "contact_angle": {"heavy": HYSTERESIS},
            "boundaries": {"ymin": "no_slip"},
            "initial": {"fill": "light", "regions": [drop]},
            "time": {"end": 120},
        }
    )
    before, after = cells * result.at("heavy_centroid_x", np.array([90.0, 120]))
    return bool(after - before > 0.05 or after > 1.5 * cells)


def slope_in_3d(run: Runner) -> Findings:
    holds, slides = 0.6, 1.24
    for _ in range(4):
        middle = (holds + slides) / 2
        holds, slides = (holds, middle) if slides_in_3d(run, middle) else (middle, slides)
    # A circular base whose cosine varies smoothly from front to back has π/4, and straight flanks have 1.
    return [Figure("Drop on a slope, 3D: threshold over Furmidge's", (holds + slides) / 2, 1.05, 0.75, note="±0.02")]


def hole_error(run: Runner, radius: float, cells: int = 24) -> float:
    """Gas leaves a pipe in a wetted plate, slowly. Lengths are in units of the capillary length."""
    largest, depth = exact.largest_pinned_volume(radius), 0.5
    rate = largest / 600
    cap = {"fluid": "light", "shape": "formula", "inside": f"y < 0 ? {radius + 0.1} - x : {radius} - hypot(x, y)"}
    # Most of it comes quickly, while the bubble is far from leaving.
    table = {"times": [0, 30, 40], "values": [10 * rate, 10 * rate, rate]}
    result = run(
        {
            "domain": domain([0, -depth], [2, 4.5], [2 * cells, 5 * cells], axisymmetric=True),
            "fluids": two_fluids((1e-3, 1e-3), (1, 0.05)),
            "surface_tension": 1,
            "gravity": [0, -1 / 0.999],
            "contact_angle": {"heavy": 30},
            "boundaries": {"ymin": {"type": "inflow", "flow_rate": table, "fluid": "light"}, "ymax": "outflow"},
            "solids": [{"shape": "formula", "inside": f"min(x - {radius}, -y)"}],
            "initial": {"fill": "heavy", "regions": [cap]},
            "time": {"end": 330},
        }
    )
    leaves = np.argmax((result["light_velocity_y"] > 0.1) & (result.time > 40))
    return percent_off(result["light_volume"][leaves] - np.pi * radius**2 * depth, largest)


def bubble_at_hole(run: Runner) -> Findings:
    errors = [hole_error(run, radius) for radius in (0.3, 0.5, 0.8)]
    return [Figure("Bubble leaving a hole, radii 0.3 to 0.8: volume, % off the largest stable one", max(errors), 5)]


def edge_angle(run: Runner, angle: float, cells: int = 32) -> float:
    """A drop is filled on a pedestal of half-width 1. Gives its angle with the top when it spills."""
    inflow = {"type": "inflow", "flow_rate": 0.03, "fluid": "heavy"}
    drop = {"fluid": "heavy", "shape": "formula", "inside": "y < 0 ? 0.4 - x : 1 - hypot(x, 2*y)"}
    result = run(
        {
            "domain": domain([0, -0.75], [2.5, 4.25], [5 * cells // 2, 5 * cells]),
            "fluids": two_fluids((1e-3, 1e-3), (1, 0.1)),
            "surface_tension": 1,
            "contact_angle": {"heavy": angle},
            "boundaries": {
                "ymin": {"type": "slip", "patches": [{"shape": "formula", "inside": "0.5 - x"} | inflow]},
                "ymax": "outflow",
            },
            "solids": [{"shape": "box", "lower": [0.3, -1], "upper": [1, 0]}],
            "initial": {"fill": "light", "regions": [drop]},
            "time": {"end": 150},
            "output": {"probes": {"flank": [1 + 0.5 / cells, -4 / cells]}},
        }
    )
    spills = int(np.argmax(result["flank_phi"] > 0.5)) or -1
    return float(exact.cap_angle(2 * (result["heavy_volume"][[spills]] - 0.3 * 0.75), np.ones(1), False)[0])


def edges(run: Runner) -> Findings:
    name = "Drop on a pedestal at {}°: its angle once it is four cells down the flank, less Gibbs's"
    return [Figure(name.format(angle), edge_angle(run, angle) - angle - 90, 10, 0) for angle in (30, 45)]

"""Slits and tubes of constant width, and thin walls, at any tilt to the grid. Lengths are in cells."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .figures import Figure, Findings, percent_off
from .laboratory import drained, permeability
from .runs import Array, Case, Runner, domain, two_fluids


def linear(weights: Array, origin: Array) -> str:
    return "(" + " + ".join(f"({w})*({axis} - {o})" for w, axis, o in zip(weights, "xyz", origin, strict=False)) + ")"


@dataclass
class Duct:
    """It leads along x, from side to side."""

    radius: float
    angle: float  # through the water
    slopes: Array  # of y, or of y and z, against x
    shift: Array

    @classmethod
    def drawn(cls, seed: int, dimension: int) -> "Duct":
        rng = np.random.default_rng(seed)
        tilt, turn = np.radians(rng.uniform(0, 45)), rng.uniform(0, np.pi / 2)
        slopes = np.tan(tilt) * (np.array([np.cos(turn), np.sin(turn)]) if dimension == 3 else np.ones(1))
        return cls(rng.uniform(6, 10), rng.uniform(10, 60), slopes, rng.random(dimension - 1))

    def entry_pressure(self) -> float:
        return float(len(self.slopes) * np.cos(np.radians(self.angle)) / self.radius)

    def case(self, voxels: Path | None = None) -> Case:
        """Its wall is a formula, or an image that is saved there."""
        length, along = round(10 * self.radius), np.array([1, *self.slopes])
        margins = self.radius * np.hypot(1, self.slopes) + 2
        cells = [length, *(int(count) + 2 for count in length * self.slopes + 2 * margins)]
        origin, along = np.array([0, *(margins + self.shift)]), along / np.linalg.norm(along)
        across = np.eye(len(cells)) - np.outer(along, along)
        distance = f"sqrt({' + '.join(linear(row, origin) + '^2' for row in across)})"
        solid: Case = {"shape": "formula", "inside": f"{distance} - {self.radius}"}
        if voxels:
            centers = np.indices(cells).T + 0.5
            voxels.parent.mkdir(parents=True, exist_ok=True)
            np.save(voxels, np.linalg.norm((centers - origin) @ across, axis=-1) < self.radius)
            solid = {"shape": "image", "file": str(voxels), "voxel": 1, "pore": 1}
        case = {"domain": domain([0] * len(cells), cells, cells), "solids": [solid]}
        return drained(case, self.angle, 1.5 * self.entry_pressure(), cycle=True)


def passing_pressures(curve: dict[str, Array]) -> Array:
    """Those at which the oil fills half of the pores, and at which it has left them again."""
    pressures, is_full = curve["capillary_pressure"], curve["oil_saturation"] > 0.5
    return pressures[[np.argmax(is_full), np.argmax(~is_full & (curve["direction"] < 0))]]


def hysteresis_error(run: Runner, seed: int, dimension: int, has_voxels: bool) -> float:
    duct = Duct.drawn(seed, dimension)
    result = run(duct.case(run.folder / f"duct-{seed}.npy" if has_voxels else None))
    return percent_off(passing_pressures(result.curve()), duct.entry_pressure())


def tilted_ducts(run: Runner) -> Findings:
    findings: Findings = []
    for name, dimension, count in (("Slits", 2, 16), ("Tubes", 3, 4)):
        for walls, bound in (("smooth", 5), ("voxel", 7)):
            error = max(hysteresis_error(run, seed, dimension, walls == "voxel") for seed in range(count))
            findings.append(Figure(f"{name} at any tilt, {walls} walls: filling and emptying, % off", error, bound))
    return findings


def leaks(run: Runner, seed: int) -> Array:
    """The permeability and the flow rate through a wall across a channel, over those without it."""
    rng = np.random.default_rng(seed)
    cells = [30, 12, 10][: 3 if seed % 3 == 2 else 2]
    normal = np.array([1, *rng.uniform(-0.9, 0.9, len(cells) - 1)])
    normal, middle = normal / np.linalg.norm(normal), np.array(cells) / 2 + rng.random(len(cells))
    thickness = np.exp(rng.uniform(np.log(0.05), np.log(2)))
    wall: Case = {"shape": "formula", "inside": f"{thickness / 2} - abs{linear(normal, middle)}"}
    if seed % 2:
        ends = [(middle + side * thickness / 2 * normal).tolist() for side in (-1, 1)]
        wall = {"shape": "cylinder", "from": ends[0], "to": ends[1], "radius": 40}
    sides = {
        side: {"type": "reservoir", "fluid": "heavy", "pressure": pressure}
        for side, pressure in (("xmin", 1), ("xmax", 0))
    }
    flow = {
        "fluids": two_fluids((1, 1), (2, 1)),
        "surface_tension": 0,
        "boundaries": {"default": "no_slip"} | sides,
        "initial": {"fill": "heavy"},
        "time": {"end": 30},
    }
    channel = {"domain": domain([0] * len(cells), cells, cells)}
    blocked, free = (
        np.array([permeability(run, case), run(case | flow)["xmin_flow"][-1]])
        for case in (channel | {"solids": [wall]}, channel)
    )
    return np.asarray(np.abs(blocked) / free)


def thin_walls(run: Runner) -> Findings:
    leak = np.max([leaks(run, seed) for seed in range(24)])
    return [Figure("Walls 0.05 to 2 cells thick, at any tilt: flow over that without them", leak, 1e-8)]

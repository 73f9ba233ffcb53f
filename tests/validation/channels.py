"""Steady flows of two layers along a channel or a pipe, against their exact profiles."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from .runs import Array, Case, Result, Runner, domain, two_fluids


@dataclass
class Channel:
    """Of width 1, driven by gravity. A core lies between two films, or with `is_layered` one fluid on the other."""

    cells: int
    viscosity: float  # of the core. That of the film is 1, and so are both densities.
    geometry: str = "2D"  # or "3D", "axisymmetric", or "tilted": between solids that rise by one in two
    is_layered: bool = False
    share: float = 0.5  # of the width that the core fills
    wall_offset: float | None = None  # in cells; with one, the walls are solids and not sides
    surface_tension: float = 0

    def height(self) -> float:
        """Of the periodic box of a tilted channel."""
        return round(1.5 * self.cells) / self.cells

    def across(self) -> str:
        """The distance from the middle, as a formula."""
        if self.geometry != "tilted":
            return "x"
        height = self.height()
        return f"((mod(y - x/2 + 0.013, {height}) - {height / 2})*{2 / 5**0.5})"

    def in_core(self, across: Array) -> Array:
        """Positive in the core."""
        return np.asarray(self.share - 0.5 - across if self.is_layered else self.share / 2 - np.abs(across))

    def grid(self) -> Case:
        h = 1 / self.cells
        if self.geometry == "tilted":
            rows = round(self.height() / h)
            return domain([0, 0], [2 * self.height(), self.height()], [2 * rows, rows])
        is_pipe = self.geometry == "axisymmetric"
        count = (self.cells + 1) // 2 if is_pipe else self.cells
        lower, upper = (0 if is_pipe else -0.5), 0.5
        if self.wall_offset is not None:
            lower -= 0 if is_pipe else (1 + self.wall_offset) * h
            count += 1 if is_pipe else 3
            upper = lower + count * h * (1 - is_pipe * self.wall_offset / (2 * count))
        flat = 2 if self.geometry == "3D" else 1
        return domain([lower] + [0] * flat, [upper] + [4 * h] * flat, [count] + [4] * flat, is_pipe)

    def direction(self) -> list[float]:
        return {"tilted": [2 / 5**0.5, 1 / 5**0.5], "3D": [0, 0.6, 0.8]}.get(self.geometry, [0, 1])

    def case(self) -> Case:
        across = self.across()
        inside = f"{self.share - 0.5} - {across}" if self.is_layered else f"{self.share / 2} - abs({across})"
        fluids = two_fluids((1, self.viscosity), (1, 1))
        fluids[0]["name"], fluids[1]["name"] = "core", "film"
        # Six times the slowest decay: of a thin layer beside a thick one, or of a core that slides on its films.
        settling = max(0.2 / self.viscosity, 0.6)
        case: Case = {
            "domain": self.grid(),
            "fluids": fluids,
            "surface_tension": self.surface_tension,
            # Slow enough for the layers to be stable.
            "gravity": [min(self.viscosity, 1) ** 2 * part for part in self.direction()],
            "boundaries": {"default": "periodic"},
            "initial": {"fill": "film", "regions": [{"fluid": "core", "shape": "formula", "inside": inside}]},
            "time": {"end": settling},
        }
        if self.geometry != "tilted":
            wall = "no_slip" if self.wall_offset is None else "slip"
            case["boundaries"] |= {"xmin": "slip" if self.geometry == "axisymmetric" else wall, "xmax": wall}
        if self.geometry == "tilted" or self.wall_offset is not None:
            case["solids"] = [{"shape": "formula", "inside": f"abs({across}) - 0.5"}]
        return case

    def exact(self, across: Array, gravity: float) -> Array:
        """(r^m μ u')' = −r^m g, with m = 1 in a pipe."""
        is_pipe = self.geometry == "axisymmetric"
        fine = np.linspace(1e-9 if is_pipe else -0.5, 0.5, 100_000)
        mu = np.where(self.in_core(fine) > 0, self.viscosity, 1)
        ring = fine if is_pipe else np.ones_like(fine)
        stress = -cumulative_trapezoid(ring * gravity, fine, initial=0) / ring
        driven, sheared = (cumulative_trapezoid(part / mu, fine, initial=0) for part in (stress, 1))
        profile = driven - driven[-1] * (1 if is_pipe else sheared / sheared[-1])
        return np.asarray(np.interp(across, fine, profile))

    def centres(self, result: Result) -> Array:
        """The distance of each cell's centre from the middle."""
        grid = result.summary["case"]["domain"]
        edges = zip(grid["lower"], grid["upper"], grid["cells"], strict=True)
        lines = [start + (np.arange(count) + 0.5) * (end - start) / count for start, end, count in edges]
        *_, y, x = np.meshgrid(*lines[::-1], indexing="ij")
        if self.geometry != "tilted":
            return np.asarray(x)
        return np.asarray((np.mod(y - x / 2 + 0.013, self.height()) - self.height() / 2) * 2 / 5**0.5)

    def errors(self, result: Result) -> tuple[float, float]:
        """Of each fluid's flow rate, in %: through the cells whose centres it holds, and as the columns give it."""
        gravity = float(np.linalg.norm(result.summary["case"]["gravity"]))
        across, fine = self.centres(result), np.linspace(-0.5, 0.5, 100_000)
        is_pipe = self.geometry == "axisymmetric"
        speed = result.field("velocity")[..., : len(self.direction())] @ self.direction()
        weight = (result.field("solid") == 0) * (across if is_pipe else 1)
        sharp, mixed = [], []
        for name, sign in (("core", 1), ("film", -1)):
            cells = weight * (sign * self.in_core(across) > 0)
            sharp.append((cells * speed).sum() / (cells * self.exact(across, gravity)).sum())
            part = (sign * self.in_core(fine) > 0) * (np.maximum(fine, 0) if is_pipe else 1)
            mean = sum(result[f"{name}_velocity_{a}"][-1] * c for a, c in zip("xyz", self.direction(), strict=False))
            mixed.append(mean / np.average(self.exact(fine, gravity), weights=part))
        return float(100 * np.abs(np.array(sharp) - 1).max()), float(100 * np.abs(np.array(mixed) - 1).max())

    def run(self, run: Runner) -> tuple[float, float]:
        return self.errors(run(self.case()))

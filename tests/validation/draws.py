"""Seeded random fluids and grids, in units of a drop's diameter, the surface tension and the heavier density."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .runs import Case, domain, two_fluids

# Of one run, in cells times substeps. A run that would take longer is cut short.
WORK = 2.5e7


@dataclass
class Box:
    """The drop's centre is at the origin. The last axis is that of symmetry, of a stream and of gravity."""

    lower: list[float]
    cells: list[int]
    h: float

    def upper(self) -> list[float]:
        return [start + count * self.h for start, count in zip(self.lower, self.cells, strict=True)]


class Draw:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.geometry = self.choose("2D", "2D", "2D", "axisymmetric", "axisymmetric", "3D")
        self.dimension = 3 if self.geometry == "3D" else 2
        self.cells = round(self.spread(14, 22 if self.dimension == 3 else 48))
        self.density_ratio = self.spread(1, 1000)
        self.viscosity_ratio = self.spread(0.01, 100)  # heavy over light
        self.ohnesorge = self.spread(1e-3, 100)  # of the more viscous fluid
        self.capillary = self.spread(1e-5, 0.1)  # of the fluid around the drop
        self.inside = self.choose("light", "heavy")
        self.outside = "light" if self.inside == "heavy" else "heavy"
        self.sides = self.choose("open", "closed", "periodic")
        self.has_solid = bool(self.rng.random() < 0.4)

    def __str__(self) -> str:
        return (
            f"{self.geometry}, {self.sides}{', solid' * self.has_solid}, {self.cells} cells, {self.inside} drop, "
            f"densities {self.density_ratio:.3g}, viscosities {self.viscosity_ratio:.3g}, Oh {self.ohnesorge:.2g}"
        )

    def choose(self, *options: str) -> str:
        return options[self.rng.integers(len(options))]

    def spread(self, lowest: float, highest: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(lowest), np.log(highest))))

    def density(self, fluid: str) -> float:
        return 1 if fluid == "heavy" else 1 / self.density_ratio

    def viscosity(self, fluid: str) -> float:
        return self.ohnesorge * min(self.viscosity_ratio ** (1 if fluid == "heavy" else -1), 1)

    def fluids(self) -> list[Case]:
        light, heavy = ((self.density(name), self.viscosity(name)) for name in ("light", "heavy"))
        return two_fluids(light, heavy)

    def axes(self) -> str:
        return "xyz"[: self.dimension]

    def vector(self, across: float, along: float) -> list[float]:
        return [across] * (self.dimension - 1) + [along]

    def box(self, half_width: float, below: float, above: float) -> Box:
        """With the origin anywhere in its cell."""
        h = 1 / self.cells
        lower = [-half_width - h * self.rng.random() for _ in range(self.dimension - 1)]
        lower.append(-below - h * self.rng.random())
        if self.geometry == "axisymmetric":
            lower[0] = 0
        reach = zip(lower, self.vector(half_width, above), strict=True)
        return Box(lower, [int(np.ceil((end - start) / h)) for start, end in reach], h)

    def case(self, box: Box, radii: Sequence[float] = (0.5, 0.5)) -> Case:
        """`radii` are across and along the last axis."""
        drop = {"fluid": self.inside, "shape": "ellipsoid", "center": self.vector(0, 0), "radii": self.vector(*radii)}
        return {
            "domain": domain(box.lower, box.upper(), box.cells, self.geometry == "axisymmetric"),
            "fluids": self.fluids(),
            "surface_tension": 1,
            "boundaries": self.boundaries(),
            "initial": {"fill": self.outside, "regions": [drop]},
        }

    def boundaries(self) -> Case:
        if self.sides == "periodic":
            return {"default": "periodic"} | ({"xmax": "slip"} if self.geometry == "axisymmetric" else {})
        return {"default": "outflow" if self.sides == "open" else self.choose("slip", "no_slip")}

    def capillary_step(self, h: float) -> float:
        return float(np.sqrt((1 + self.density("light")) * h**3 / (4 * np.pi)))

    def substep(self, h: float, speed: float = 0, creeps: bool = True) -> float:
        """Roughly. A creeping flow's is longer, but costs as much as ten."""
        diffusivity = max(self.viscosity(name) / self.density(name) for name in ("light", "heavy"))
        waves, filtered = 3 * self.capillary_step(h), 1000 * h * h / (4 * self.dimension * diffusivity)
        longest = max(waves, 0.3 * h * self.ohnesorge) if creeps else min(waves, filtered)
        return min(longest, 0.4 * h / (self.dimension * speed + 1e-30))

    def affordable(self, box: Box, speed: float = 0, share: float = 1, creeps: bool = True) -> float:
        """The time that a share of the work pays for."""
        return float(share * WORK / np.prod(box.cells) * self.substep(box.h, speed, creeps))

    def capillary_speed(self) -> float:
        """At which the shortest waves of the grid travel or creep."""
        viscosities = self.viscosity("light") + self.viscosity("heavy")
        return 1 / (self.capillary_step(1 / self.cells) * self.cells + 2 * viscosities)

    def drop_time(self) -> float:
        """In which a drop swings once, or creeps back to its shape."""
        return 1 + 2 * self.ohnesorge

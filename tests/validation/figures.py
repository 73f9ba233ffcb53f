"""A measured figure beside its bound, and the measurements that several cases share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import find_peaks

from .runs import Array


@dataclass
class Figure:
    name: str
    value: float
    at_most: float = np.inf
    at_least: float = -np.inf

    def holds(self) -> bool:
        return bool(self.at_least <= self.value <= self.at_most)

    def bound(self) -> str:
        limits = (("≥", self.at_least), ("≤", self.at_most))
        return ", ".join(f"{sign} {limit:.3g}" for sign, limit in limits if np.isfinite(limit)) or "none"

    def row(self) -> str:
        return f"| {self.name} | {self.value:.4g} | {self.bound()}{'' if self.holds() else ' **missed**'} |"


@dataclass
class Plot:
    """A curve whose label starts with a dot is drawn as points."""

    x_label: str
    y_label: str
    curves: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)


Findings = list[Figure | Plot]


def percent_off(value: float | Array, reference: float | Array) -> float:
    return float(100 * np.max(np.abs(np.asarray(value) / reference - 1)))


def percent_of_peak(values: Array, reference: Array) -> float:
    return float(100 * np.abs(values - reference).max() / np.abs(reference).max())


def order(coarse_error: float, fine_error: float, refinement: float) -> float:
    return float(np.log(coarse_error / fine_error) / np.log(refinement))


def peaks(time: Array, values: Array, prominence: float = 0.3) -> Array:
    """The height of a parabola through the rows at each maximum."""
    heights = []
    for n in find_peaks(values, prominence=prominence * np.ptp(values))[0]:
        a, b, c = np.polyfit(time[n - 1 : n + 2] - time[n], values[n - 1 : n + 2], 2)
        heights.append(c - b * b / (4 * a))
    return np.array(heights)


def first_crossing(time: Array, values: Array, level: float) -> float:
    """When the values first fall below the level."""
    n = int(np.argmax(values < level))
    return float(np.interp(level, [values[n], values[n - 1]], [time[n], time[n - 1]])) if n else np.nan

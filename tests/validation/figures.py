"""A measured figure beside its bound, and the measurements that several cases share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import find_peaks

from .runs import Array, Result


@dataclass
class Figure:
    name: str
    value: float
    at_most: float = np.inf
    at_least: float = -np.inf
    note: str = ""
    known: float | None = None  # how far it may fall short

    def holds(self) -> bool:
        return bool(self.at_least <= self.value <= self.at_most)

    def passes(self) -> bool:
        if self.known is None:
            return self.holds()
        return bool(min(self.at_least, self.known) <= self.value <= max(self.at_most, self.known))

    def bound(self) -> str:
        limits = (("≥", self.at_least), ("≤", self.at_most))
        return ", ".join(f"{sign} {limit:.3g}" for sign, limit in limits if np.isfinite(limit)) or "none"

    def digits(self) -> str:
        """Two, or as many as it takes to tell the value from its bound."""
        for count in (2, 3, 4):
            shown = float(f"{self.value:.{count}g}")
            if shown == self.value or not any(
                abs(shown - limit) < abs(shown - self.value) * 4 for limit in (self.at_least, self.at_most)
            ):
                break
        return f"{shown:g}"

    def row(self) -> str:
        name = f"{self.name} ({self.note})" if self.note else self.name
        verdict = "" if self.holds() else f"known, to {self.known:g}" if self.passes() else "FAILS"
        return f"| {name} | {self.digits()} | {self.bound()} | {verdict} |"


@dataclass
class Plot:
    """A curve whose label starts with a dot is drawn as points."""

    x_label: str
    y_label: str
    curves: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)


Findings = list[Figure | Plot]


def common_figures(results: list[Result]) -> list[Figure]:
    """What every run must keep. The published scheme makes no promise about φ."""
    keeping = [result for result in results if "largest_haste" not in result.summary]  # the others grow
    closed, opened = ([result for result in keeping if result.is_closed() == kind] for kind in (True, False))
    default = [result for result in results if result.summary["case"]["scheme"] != "published"]
    all_open = [result for result in results if not result.is_closed()]
    open_default = [result for result in default if result in all_open]
    measures = (
        ("Closed runs: relative error of volume", closed, Result.volume_error, 1e-12),
        ("Open runs: relative error of volume", opened, Result.volume_error, 1e-10),
        ("Open runs: compression, relative to the volume", open_default, Result.compression, 1e-9),
        ("Open runs of any scheme: compression, relative to the volume", all_open, Result.compression, 0.005),
        ("Runs of the default scheme: φ beyond [0, 1]", default, Result.overshoot, 0.001),
    )
    figures = [Figure(name, max(map(measure, runs)), bound) for name, runs, measure, bound in measures if runs]
    warned = sum(result.has_gained_energy() for result in results)
    return [*figures, Figure("Runs that warn of energy from nowhere", warned, 0)]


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

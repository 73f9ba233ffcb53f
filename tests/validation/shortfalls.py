"""The figures that are known to fall short of their bounds, and how far they may."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import tomllib

from .figures import Figure

HEADER = """\
# Figures of ./do validate that fall short of their bounds, by check. None may get worse than it stands here.
# ./do validate --tighten moves each towards its bound as far as it has come, and removes those that hold.
"""
MARGIN = 0.02  # for another processor's rounding


@dataclass
class Shortfalls:
    path: Path

    def __post_init__(self) -> None:
        self.limits: dict[str, dict[str, float]] = tomllib.loads(self.path.read_text())

    def allow(self, check: str, figure: Figure) -> Figure:
        return replace(figure, known=self.limits.get(check, {}).get(figure.name))

    def tighten(self, check: str, figure: Figure) -> None:
        limits = self.limits.get(check, {})
        if figure.name not in limits:
            return
        if figure.holds():
            del limits[figure.name]
        elif figure.value > figure.at_most:
            limits[figure.name] = min(limits[figure.name], float(f"{figure.value + MARGIN * abs(figure.value):.3g}"))
        elif figure.value < figure.at_least:
            limits[figure.name] = max(limits[figure.name], float(f"{figure.value - MARGIN * abs(figure.value):.3g}"))

    def save(self) -> None:
        lines = []
        for check, limits in sorted(self.limits.items()):
            lines += ["", f"[{check}]"] * bool(limits)
            lines += [f"{json.dumps(name, ensure_ascii=False)} = {limit}" for name, limit in limits.items()]
        self.path.write_text(HEADER + "\n".join(lines) + "\n")

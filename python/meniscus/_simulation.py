"""A case, its run and its results."""

import atexit
import csv
import json
import math
import os
import sys
import warnings
import weakref
from array import array
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._cases import CaseSource, opened
from ._progress import Progress

Array = NDArray[np.float64]


class SimulationWarning(UserWarning):
    """What the command prints as a warning."""


class Simulation:
    """`case` is a dict, or the path of a case file. With `out`, it writes the command's folder of results there."""

    def __init__(
        self,
        case: CaseSource,
        out: str | os.PathLike[str] | None = None,
        *,
        resume: bool = False,
        overwrite: bool = False,
    ) -> None:
        if resume and overwrite:
            raise _core.InputError("resume and overwrite exclude each other. Keep one.")
        if out is None and (resume or overwrite):
            raise _core.InputError("resume and overwrite need the folder, in out.")
        self._folder = None if out is None else Path(out).resolve()
        self._engine: _core.Simulation | None = None
        with opened(case) as checked:
            # In a notebook, the run that is being replaced still holds the folder's lock.
            for other in list(_living):
                if (resume or overwrite) and other._folder == self._folder:
                    other.close()
            folder = None if self._folder is None else os.fsencode(self._folder)
            self._engine = _core.Simulation(checked, folder, resume, overwrite)
        _living.add(self)
        self._columns: dict[str, array[float]] = {}
        self._warnings_given = 0
        self._note_state()

    def run(self, until: float | None = None, *, progress: bool = True) -> "Simulation":
        """Goes on to the case's end, or to the time `until`. Ctrl-C stops it after a step, and it can then go on."""
        engine = self._open()
        start = engine.time()

        def share() -> float:
            return max(engine.progress(), (engine.time() - start) / (until - start) if until and until > start else 0)

        bar = Progress(share())
        is_shown = progress and _core.rank() == 0

        def after_step() -> None:
            self._note_state()
            if is_shown:
                bar.show(min(share(), 1))

        try:
            engine.run(math.inf if until is None else until, after_step)
        finally:
            bar.end()
            self._note_state()
        return self

    def step(self) -> "Simulation":
        """One step of the flow, or of an experiment."""
        self._open().step()
        self._note_state()
        return self

    def close(self) -> None:
        """Frees its memory and its folder now. Otherwise that happens when nothing refers to it any more."""
        self._engine = None

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    @property
    def time(self) -> float:
        return self._open().time()

    @property
    def is_finished(self) -> bool:
        return self._open().is_finished()

    @property
    def phi(self) -> Array:
        """The fraction of the second fluid. Fields are copies, indexed [z, y, x] or [y, x]."""
        return self._field("phi")[..., 0]

    @property
    def pressure(self) -> Array:
        return self._field("pressure")[..., 0]

    @property
    def velocity(self) -> Array:
        """Its last index counts the components x, y and, in 3D, z."""
        values = self._field("velocity")
        return values[..., : values.ndim - 1]

    @property
    def solid(self) -> Array:
        """The solid's fraction of each cell."""
        return self._field("solid")[..., 0]

    @property
    def diagnostics(self) -> dict[str, Array]:
        """The columns of diagnostics.csv: a value for the start, and one for each step."""
        if self._folder is None or not (self._folder / "diagnostics.csv").exists():
            return {name: np.array(values) for name, values in self._columns.items()}
        with (self._folder / "diagnostics.csv").open(newline="", encoding="utf-8", errors="replace") as stream:
            header, *rows = csv.reader(stream)
        table = np.array([row for row in rows if len(row) == len(header)], dtype=float).reshape(-1, len(header))
        return dict(zip(self._columns, table.T, strict=False))

    @property
    def results(self) -> dict[str, Any]:
        """What an experiment has found. Under "curve" are the columns of curve.csv, as arrays."""
        results: dict[str, Any] = json.loads(self._open().results())
        if "curve" in results:
            rows = results["curve"]
            names = rows[0] if rows else []
            results["curve"] = {
                name: np.array([math.nan if row[name] is None else row[name] for row in rows]) for name in names
            }
        return results

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        summary: dict[str, Any] = json.loads(self._open().summary())
        return summary

    def _open(self) -> _core.Simulation:
        if self._engine is None:
            raise _core.InputError("this simulation is closed, or another has taken over its folder")
        return self._engine

    def _field(self, name: str) -> Array:
        return self._open().field(name).reshape(*self._open().local_cells()[::-1], -1)

    def _note_state(self) -> None:
        """With a folder, the library records the diagnostics, and measuring them twice would cost time."""
        engine = self._open()
        if not self._columns or (self._folder is None and self._columns["time"][-1] != engine.time()):
            for name, value in engine.diagnostics():
                self._columns.setdefault(name, array("d")).append(value)
        for message in json.loads(engine.warnings())[self._warnings_given :]:
            self._warnings_given += 1
            if _core.rank() == 0:
                warnings.warn(message, SimulationWarning, stacklevel=3)


_living: "weakref.WeakSet[Simulation]" = weakref.WeakSet()


@atexit.register
def _stop() -> None:
    """Kokkos and MPI must outlive every simulation."""
    # All ranks raise the library's errors together. Any other that ends a script would leave the rest waiting.
    uncaught = getattr(sys, "last_value", None)
    if uncaught is not None and not isinstance(uncaught, _core.Error):
        sys.stdout.flush()
        _core.abort_other_ranks()
    for simulation in list(_living):
        simulation.close()
    _core.stop()

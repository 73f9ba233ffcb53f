"""A case, its run and its results."""

import atexit
import json
import math
import os
import sys
import warnings
import weakref
from array import array
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm.auto import tqdm

from . import _core
from ._cases import CaseSource, opened
from ._results import Array, columns_of, read_table, with_arrays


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

        bar = tqdm(
            desc="meniscus",
            total=1.0,
            initial=share(),
            delay=2,
            mininterval=0.5,
            miniters=0,
            leave=False,
            bar_format="{l_bar}{bar}| {remaining} left",
            disable=not progress or _core.rank() != 0,
        )

        def after_step() -> None:
            self._note_state()
            bar.update(min(share(), 1) - bar.n)

        try:
            engine.run(math.inf if until is None else until, after_step)
        finally:
            bar.close()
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

    def __getitem__(self, name: str) -> Array:
        """A copy of any array of the snapshots, indexed [z, y, x] or [y, x]."""
        cells = self._open().local_cells()
        values = self._open().field(name).reshape(*cells[::-1], -1)
        return values[..., 0] if values.shape[-1] == 1 else values[..., : len(cells)]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        """phi, velocity, pressure or a scalar. The values are broadcast to the field's shape."""
        cells = self._open().local_cells()
        shape = (*cells[::-1], len(cells)) if name == "velocity" else tuple(cells[::-1])
        try:
            full = np.broadcast_to(np.asarray(values, dtype=float), shape)
        except (ValueError, TypeError) as error:
            raise _core.InputError(f"{name} needs numbers in the shape {shape}: {error}") from None
        if name == "velocity":
            full = np.pad(full, [(0, 0)] * len(cells) + [(0, 3 - len(cells))])
        self._open().set_field(name, full.flatten())

    @property
    def phi(self) -> Array:
        """The fraction of the second fluid."""
        return self["phi"]

    @phi.setter
    def phi(self, values: ArrayLike) -> None:
        self["phi"] = values

    @property
    def pressure(self) -> Array:
        return self["pressure"]

    @pressure.setter
    def pressure(self, values: ArrayLike) -> None:
        self["pressure"] = values

    @property
    def velocity(self) -> Array:
        """Its last index counts the components x, y and, in 3D, z."""
        return self["velocity"]

    @velocity.setter
    def velocity(self, values: ArrayLike) -> None:
        self["velocity"] = values

    @property
    def solid(self) -> Array:
        """The solid's fraction of each cell."""
        return self["solid"]

    @property
    def scalars(self) -> Mapping[str, Array]:
        """The amount of each in a volume. To set one, write simulation[name] = values."""
        return MappingProxyType(
            {scalar["name"]: self[scalar["name"]] for scalar in self.summary["case"].get("scalars", [])}
        )

    @property
    def x(self) -> Array:
        """The centres of the cells."""
        return np.array(self._open().centers(0))

    @property
    def y(self) -> Array:
        return np.array(self._open().centers(1))

    @property
    def z(self) -> Array:
        return np.array(self._open().centers(2))

    def drops(self, fluid: str) -> dict[str, Array]:
        """The bodies of that fluid now, as the columns of drops.csv."""
        axes = "xyz"[: len(self._open().local_cells())]
        names = ["time", "id", "volume", *(f"{what}_{axis}" for what in ("centroid", "velocity") for axis in axes)]
        return dict.fromkeys(names, np.empty(0)) | columns_of([dict(row) for row in self._open().drops(fluid)])

    def _repr_png_(self) -> bytes | None:
        return self._engine.picture() if self._engine else None

    @property
    def diagnostics(self) -> dict[str, Array]:
        """The columns of diagnostics.csv: a value for the start, and one for each step."""
        if self._folder is None or not (self._folder / "diagnostics.csv").exists():
            return {name: np.array(values) for name, values in self._columns.items()}
        return dict(zip(self._columns, read_table(self._folder / "diagnostics.csv").values(), strict=False))

    @property
    def results(self) -> dict[str, Any]:
        """What an experiment has found. Under "curve" are the columns of curve.csv, as arrays."""
        return with_arrays(json.loads(self._open().results()))

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        summary: dict[str, Any] = json.loads(self._open().summary())
        return summary

    def _open(self) -> _core.Simulation:
        if self._engine is None:
            raise _core.InputError("this simulation is closed, or another has taken over its folder")
        return self._engine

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

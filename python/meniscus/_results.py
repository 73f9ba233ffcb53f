"""A folder of results, read without running anything."""

import csv
import json
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from . import _core

Array = NDArray[np.float64]


def read_table(file: Path) -> dict[str, Array]:
    """A row that is still being written is left out. An empty field is NaN, and a column of words stays text."""
    with file.open(newline="", encoding="utf-8", errors="replace") as stream:
        header, *rows = csv.reader(line for line in stream if line.endswith("\n"))
    table = np.array(rows, dtype=str).reshape(-1, len(header))
    return {
        name: column if name.endswith("_status") else np.array([entry or "nan" for entry in column], dtype=float)
        for name, column in zip(header, table.T, strict=True)
    }


class Snapshot:
    """The fields of one moment, on the finest grid. They are indexed as those of a Simulation are."""

    def __init__(self, file: Path, time: float, summary: dict[str, Any]) -> None:
        self.time = time
        self._file = file
        self._cells: list[int] = summary.get("finest_cells", summary["case"]["domain"]["cells"])

    def __getitem__(self, name: str) -> Array:
        with h5py.File(self._file) as file:
            root = file["VTKHDF"]
            known = root.get("Level0", root)["CellData"]
            if name not in known:
                raise _core.InputError(f"there is no field named '{name}'. The snapshot has {', '.join(known)}.")
            values = self._joined_levels(root, name) if "Level0" in root else np.array(known[name], dtype=float)
        is_vector = name == "velocity"
        if values.ndim - is_vector > len(self._cells):
            values = values[0]
        return values[..., : len(self._cells)] if is_vector else values

    @property
    def phi(self) -> Array:
        return self["phi"]

    @property
    def pressure(self) -> Array:
        return self["pressure"]

    @property
    def velocity(self) -> Array:
        return self["velocity"]

    @property
    def solid(self) -> Array:
        return self["solid"]

    @property
    def x(self) -> Array:
        return self._centers(0)

    @property
    def y(self) -> Array:
        return self._centers(1)

    @property
    def z(self) -> Array:
        return self._centers(2)

    def _centers(self, axis: int) -> Array:
        if axis >= len(self._cells):
            raise _core.InputError("a case of two dimensions has no z")
        with h5py.File(self._file) as file:
            root = file["VTKHDF"]
            if "XCoordinates" in root:
                edges = np.array(root["XYZ"[axis] + "Coordinates"])
                return np.asarray((edges[1:] + edges[:-1]) / 2)
            finest = root[f"Level{len(root) - 1}"] if "Level0" in root else root
            count = root.attrs["WholeExtent"][2 * axis + 1] if finest is root else self._cells[axis]
            return np.asarray(root.attrs["Origin"][axis] + finest.attrs["Spacing"][axis] * (np.arange(count) + 0.5))

    def _joined_levels(self, root: h5py.Group, name: str) -> Array:
        """Each finer level lies over the one before."""
        dimension, levels = len(self._cells), len(root)
        components = root[f"Level0/CellData/{name}"].shape[1:]
        joined = np.zeros((*self._cells[::-1], *components))
        for level in range(levels):
            scale, values = 2 ** (levels - 1 - level), np.array(root[f"Level{level}/CellData/{name}"])
            for box in np.reshape(root[f"Level{level}/AMRBox"], (-1, 3, 2))[:, dimension - 1 :: -1]:
                shape = box[:, 1] + 1 - box[:, 0]
                own, values = values[: shape.prod()].reshape(*shape, *components), values[shape.prod() :]
                target = joined[tuple(slice(scale * first, scale * (last + 1)) for first, last in box)]
                target[...] = own[np.ix_(*(np.arange(count) // scale for count in target.shape[:dimension]))]
        return joined


class Results:
    """What a run has written to `folder`, finished or not. It changes nothing there."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        if not (self.folder / "summary.json").is_file():
            raise _core.InputError(f"{self.folder} holds no results: it has no summary.json")
        self.summary: dict[str, Any] = json.loads((self.folder / "summary.json").read_bytes())

    @property
    def diagnostics(self) -> dict[str, Array]:
        return dict(zip(self.summary["columns"], read_table(self.folder / "diagnostics.csv").values(), strict=True))

    @property
    def drops(self) -> dict[str, Array]:
        """The columns of drops.csv."""
        if not (self.folder / "drops.csv").is_file():
            raise _core.InputError("this run has listed no drops. Name their fluid in output.drops.")
        return read_table(self.folder / "drops.csv")

    @property
    def results(self) -> dict[str, Any]:
        return with_arrays(self.summary.get("results", {}))

    @property
    def snapshots(self) -> list[Snapshot]:
        series = json.loads((self.folder / "fields/fields.vtkhdf.series").read_bytes())
        return [
            Snapshot(self.folder / "fields" / entry["name"], entry["time"], self.summary) for entry in series["files"]
        ]

    def _repr_png_(self) -> bytes | None:
        pictures = sorted((self.folder / "pictures").glob("[0-9]" * 9 + ".png"))
        return pictures[-1].read_bytes() if pictures else None


def columns_of(rows: list[dict[str, Any]]) -> dict[str, Array]:
    return {name: np.array([np.nan if row[name] is None else row[name] for row in rows]) for name in (rows or [{}])[0]}


def with_arrays(results: dict[str, Any]) -> dict[str, Any]:
    return results | {"curve": columns_of(results["curve"])} if "curve" in results else results

"""Runs the meniscus command, and reads what it wrote."""

import csv
import json
import os
import subprocess
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Case = dict[str, Any]

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(os.environ.get("MENISCUS_COMMAND", ROOT / "build/bin/meniscus"))


def example(name: str) -> Case:
    case: Case = json.loads((ROOT / "examples/cases" / f"{name}.json").read_text())
    return case


def two_fluids(light: tuple[float, float], heavy: tuple[float, float]) -> list[Case]:
    """Fluids named light and heavy, each from its density and viscosity."""
    pairs = {"light": light, "heavy": heavy}
    return [{"name": name, "density": rho, "viscosity": mu} for name, (rho, mu) in pairs.items()]


def domain(lower: Sequence[float], upper: Sequence[float], cells: Sequence[int], axisymmetric: bool = False) -> Case:
    return {"lower": list(lower), "upper": list(upper), "cells": list(cells), "axisymmetric": axisymmetric}


def launcher(ranks: int = 1) -> list[str]:
    return ["mpirun", "--oversubscribe", "-n", str(ranks)] if ranks > 1 else []


def environment(threads: int = 1) -> dict[str, str]:
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    # Open MPI removes its shared folder as a run ends, which can fail another run that is just starting.
    own_folder = {"OMPI_MCA_orte_top_session_dir": f"{tempfile.gettempdir()}/meniscus-{uuid.uuid4().hex[:12]}"}
    return os.environ | as_root | own_folder | {"OMP_NUM_THREADS": str(threads)}


def set_arguments(settings: Mapping[str, Any]) -> list[str]:
    return [word for key, value in settings.items() for word in ("--set", f"{key}={json.dumps(value)}")]


def read_table(path: Path) -> dict[str, Array]:
    with path.open(newline="") as stream:
        header, *rows = csv.reader(stream)
    return dict(zip(header, np.array(rows, dtype=float).reshape(-1, len(header)).T, strict=True))


class Result:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary: Case = json.loads((folder / "summary.json").read_text())
        self.columns = read_table(folder / "diagnostics.csv")
        self.time = self.columns["time"]

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def at(self, name: str, times: Array) -> Array:
        return np.asarray(np.interp(times, self.time, self[name]))

    def snapshot_times(self) -> Array:
        series = json.loads((self.folder / "fields/fields.vtkhdf.series").read_text())
        return np.array([entry["time"] for entry in series["files"]])

    def field(self, name: str, snapshot: int = -1) -> Array:
        """Indexed [y, x] or [z, y, x]."""
        with h5py.File(sorted((self.folder / "fields").glob("*.vtkhdf"))[snapshot]) as file:
            return np.array(file["VTKHDF/CellData"][name])

    def centers(self) -> list[Array]:
        """Of the snapshots' cells, along each axis."""
        with h5py.File(self.folder / "fields/000000.vtkhdf") as file:
            image = file["VTKHDF"].attrs
            axes = zip(image["Origin"], image["Spacing"], image["WholeExtent"][1::2], strict=True)
            return [origin + spacing * (np.arange(count) + 0.5) for origin, spacing, count in axes]

    def curve(self) -> dict[str, Array]:
        """Without the columns of words."""
        with (self.folder / "curve.csv").open(newline="") as stream:
            rows = list(csv.DictReader(stream))
        return {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0] if "_status" not in name}

    def drops(self) -> dict[str, Array]:
        return read_table(self.folder / "drops.csv")

    def compute_seconds(self) -> float:
        return float(self.summary["seconds"]["total"] - self.summary["seconds"]["output"])

    def overshoot(self) -> float:
        return float(max(-self["phi_min"].min(), self["phi_max"].max() - 1, 0))

    def is_closed(self) -> bool:
        return not any(name.endswith(("min_flow", "max_flow")) for name in self.columns)

    def fluids(self) -> list[str]:
        """The lighter one first."""
        ranks = sorted((f["density"], f["viscosity"], f["name"]) for f in self.summary["case"]["fluids"])
        return [name for _, _, name in ranks]

    def pore_volume(self) -> float:
        return float(sum(self[f"{name}_volume"][0] for name in self.fluids()))

    def compression(self) -> float:
        """Over the volume that the pores hold or that has passed through them."""
        sides = (f"{axis}{end}_{name}_volume" for axis in "xyz" for end in ("min", "max") for name in self.fluids())
        passed = sum(np.abs(self[side]).max() for side in sides if side in self.columns) / 2
        return float(np.abs(self["compression"]).max() / max(self.pore_volume(), passed))

    def has_gained_energy(self) -> bool:
        return any("energy has appeared" in warning for warning in self.summary["warnings"])

    def volume_error(self) -> float:
        """Of each fluid, over its own volume. With open sides: less what crossed them, over the pore volume."""
        names, pore_volume = self.fluids(), self.pore_volume()
        lighter = names[0]
        errors = []
        for name in names:
            volume = self[f"{name}_volume"]
            sides = (f"{axis}{end}_{name}_volume" for axis in "xyz" for end in ("min", "max"))
            entered = sum(self[side] for side in sides if side in self.columns)
            if name == lighter and "compression" in self.columns:
                entered = entered - self["compression"]
            scale = volume[0] if self.is_closed() and volume[0] > 0 else pore_volume
            errors.append(np.abs(volume - volume[0] - entered).max() / scale)
        return float(max(errors))


@dataclass
class Runner:
    """Gives each run a folder of its own, and keeps the results."""

    folder: Path
    threads: int = 1
    results: list[Result] = field(default_factory=list)
    settings: Mapping[str, Any] = field(default_factory=dict)  # for every run

    def __call__(self, case: Case, settings: Mapping[str, Any] | None = None, ranks: int = 1) -> Result:
        self.folder.mkdir(parents=True, exist_ok=True)
        out = Path(tempfile.mkdtemp(dir=self.folder, prefix=f"{len(self.results):02}-"))
        (out / "case.json").write_text(json.dumps(case))
        arguments = ["run", str(out / "case.json"), "--out", str(out), "--quiet"]
        arguments += set_arguments({"output.pictures": 8, **self.settings, **(settings or {})})
        command = [*launcher(ranks), str(COMMAND), *arguments]
        done = subprocess.run(command, env=environment(self.threads), capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")
        self.results.append(Result(out))
        return self.results[-1]

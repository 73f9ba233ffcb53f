"""The rising bubble in other solvers. Each returns its seconds on one core, and the bubble's last velocity."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np

from validation.runs import Array, environment

CASES = Path(__file__).parent
END = 4e-3  # as in their case files


def timed(folder: Path, *command: str) -> tuple[float, str]:
    if shutil.which(command[0]) is None:
        raise SystemExit(f"{command[0]} was not found. On Debian: apt install openfoam gerris libgfs-dev")
    settings = environment() | {"WM_PROJECT_DIR": os.environ.get("WM_PROJECT_DIR", "/usr/share/openfoam")}
    start = time.perf_counter()
    output = subprocess.check_output(command, cwd=folder, env=settings, text=True)
    return time.perf_counter() - start, output


def foam_field(path: Path) -> Array:
    values = path.read_text().split("\n(\n", 1)[1].split("\n)\n", 1)[0]
    return np.loadtxt(values.replace("(", "").replace(")", "").splitlines())


def interfoam(folder: Path) -> tuple[float, float]:
    case = Path(shutil.copytree(CASES / "interfoam", folder / "interfoam"))
    timed(case, "blockMesh")
    timed(case, "setAlphaField")
    seconds, _ = timed(case, "interFoam")
    air, velocity = (foam_field(case / str(END) / name) for name in ("alpha.air", "U"))
    return seconds, float(np.average(velocity[:, 1], weights=air))


def gerris(folder: Path) -> tuple[float, float]:
    case = Path(shutil.copytree(CASES / "gerris", folder / "gerris"))
    seconds, output = timed(case, "gerris2D", "rising-bubble.gfs")
    volume, momentum = (float(line.split()[-1]) for line in output.splitlines() if "sum:" in line)
    return seconds, 0.01 * momentum / volume

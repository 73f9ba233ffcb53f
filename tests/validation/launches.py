"""What a substep asks of a GPU, counted in the emulation of one."""

import subprocess
from pathlib import Path

from .runs import COMMAND, ROOT, Result, environment, set_arguments


def count_launches(folder: Path, dimension: int) -> dict[str, int]:
    """A rising bubble in 2D. In 3D, a closed box with a rough packing of spheres."""
    name, settings = "rising-bubble", {"domain.cells": [32, 64], "time.end": 1e-3}
    closed = {"boundaries": {"default": "no_slip"}} if dimension == 3 else {}
    if dimension == 3:
        name, settings = "sphere-packing", {"domain.cells": [18, 12, 12], "time.end": 1e-5}
    words = ["run", str(ROOT / f"examples/cases/{name}.json"), "--out", str(folder), "--quiet", "--overwrite"]
    command = [str(COMMAND.with_name("meniscus_emulated")), *words, *set_arguments(settings | closed)]
    subprocess.run(command, env=environment(), check=True, capture_output=True)
    count: dict[str, int] = Result(folder).summary["last_substep"]
    return count

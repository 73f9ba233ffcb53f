"""Hands a case to the library: a file, or a dict that may hold NumPy's arrays."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from . import _core

CaseSource = Mapping[str, Any] | str | os.PathLike[str]


def as_json(value: object, path: str, folder: Path) -> object:
    """An image's `array` becomes a file in `folder`."""
    if isinstance(value, Mapping):
        entries = {str(key): item for key, item in value.items()}
        if "array" in entries and "shape" in entries:
            if "file" in entries:
                raise _core.InputError(f"{path} has both array and file. Keep one.")
            array = np.asarray(entries.pop("array"))
            if array.dtype.kind not in "buif":
                raise _core.InputError(f"{path}.array must hold numbers, but holds {array.dtype}.")
            entries["file"] = file = folder / f"array-{len(list(folder.iterdir()))}.npy"
            np.save(file, array.astype(np.float32) if array.dtype == np.float16 else array)
        for key in {"pore", "label"} & entries.keys() if "shape" in entries else ():
            if np.asarray(entries[key]).dtype == bool:
                entries[key] = np.asarray(entries[key], dtype=int)
        return {key: as_json(item, f"{path}.{key}".lstrip("."), folder) for key, item in entries.items()}
    if isinstance(value, np.ndarray | np.generic):
        return as_json(value.tolist(), path, folder)
    if isinstance(value, list | tuple | range):
        return [as_json(item, f"{path}.{n}", folder) for n, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not np.isfinite(value):
        raise _core.InputError(f"{path} must be a finite number, but is {value}.")
    if value is None or isinstance(value, str | int | float):
        return value
    raise _core.InputError(f"{path} must be a number, a text, a list or a dict, but is a {type(value).__name__}.")


@contextmanager
def opened(case: CaseSource) -> Iterator[_core.Case]:
    """Its arrays can be read until the context ends."""
    _core.start()
    if not isinstance(case, Mapping):
        yield _core.Case.read(os.fsencode(case))
        return
    with tempfile.TemporaryDirectory(prefix="meniscus-") as folder:
        try:
            yield _core.Case.parse(json.dumps(as_json(case, "", Path(folder))))
        except _core.InputError as error:
            raise _core.InputError(str(error).replace(folder + os.sep, "")) from None


def check(case: CaseSource) -> dict[str, Any]:
    """What `meniscus check` finds: step_limits, dimensionless_numbers, pore_space, warnings and cost."""
    with opened(case) as checked:
        found: dict[str, Any] = json.loads(checked.check())
    return found

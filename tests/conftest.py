import json
import subprocess

import pytest

from validation.runs import COMMAND, Runner, environment, example, launcher, set_arguments


@pytest.fixture
def run(tmp_path):
    return Runner(tmp_path / "runs")


@pytest.fixture
def preload(tmp_path, monkeypatch):
    """Compiles C, and returns a call that has later processes load it first, with the given variables set."""
    library = tmp_path / "faults.so"

    def inject(**variables):
        for name, value in {"LD_PRELOAD": library, **variables}.items():
            monkeypatch.setenv(name, str(value))

    def build(source):
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, "-x", "c", "-"], input=source, text=True, check=True)
        return inject

    return build


@pytest.fixture
def drop():
    """An oscillating drop that runs in a moment, with automatic steps and several snapshots."""
    case = example("drop-oscillation")
    case["domain"] = {"lower": [-5e-4, -4e-4], "upper": [5e-4, 4e-4], "cells": [30, 24]}
    return case | {"time": {"end": 1e-3}, "output": {"interval": 2.5e-4, "pictures": 4}}


class Command:
    """The meniscus command, started in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder

    def start(self, *arguments, ranks=1, threads=1, program=COMMAND, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        words = [*launcher(ranks), program, *arguments]
        return subprocess.Popen(words, cwd=self.folder, env=environment(threads), **options)

    def __call__(self, *arguments, status=0, **options):
        """Returns what it printed."""
        process = self.start(*arguments, **options)
        out, errors = process.communicate(timeout=300)
        assert process.returncode == status, out + errors
        return out + errors

    def arguments(self, case, out="out", settings=None):
        (self.folder / "case.json").write_bytes(case if isinstance(case, bytes) else json.dumps(case).encode())
        return ["run", "case.json", "--out", out, *set_arguments(settings or {})]

    def run(self, case, *flags, out="out", settings=None, **options):
        return self(*self.arguments(case, out, settings), *flags, **options)

    def check(self, case, settings=None, **options):
        self.arguments(case)
        return self("check", "case.json", *set_arguments(settings or {}), **options)


@pytest.fixture
def meniscus(tmp_path):
    return Command(tmp_path)

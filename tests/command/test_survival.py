"""Runs that are stopped, killed or starved."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

from validation.runs import COMMAND, ROOT, Result


def contents(folder):
    paths = [folder / "diagnostics.csv", *(folder / "fields").iterdir()]
    return {path.name: path.read_bytes() for path in paths}


def wait_for_rows(process, folder, count):
    path = folder / "diagnostics.csv"
    while process.poll() is None and (not path.exists() or path.read_bytes().count(b"\n") <= count):
        time.sleep(0.002)


@pytest.fixture
def wetting(drop):
    """Longer, with an outlet and a solid, so that there is more to remember."""
    drop |= {"time": {"end": 0.01}, "output": {"interval": 1e-3}, "contact_angle": {"water": 70}}
    return drop | {"boundaries": {"ymax": "outflow"}, "solids": [{"shape": "formula", "inside": "0.1*x - y - 1.5e-4"}]}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("scheme", ["default", "published"])
def test_a_stopped_run_resumes_bit_for_bit(meniscus, wetting, stop, scheme):
    wetting["scheme"] = scheme
    meniscus.run(wetting, out="unbroken")
    process = meniscus.start(*meniscus.arguments(wetting))
    wait_for_rows(process, meniscus.folder / "out", 9)
    process.send_signal(stop)
    assert process.wait() == 0
    assert Result(meniscus.folder / "out").summary["status"] == "stopped"
    meniscus.run(wetting, "--resume")
    assert contents(meniscus.folder / "out") == contents(meniscus.folder / "unbroken")


def test_do_run_takes_a_rank_per_core_and_still_stops_cleanly(meniscus, wetting):
    wetting |= {"time": {"end": 10}, "domain": wetting["domain"] | {"cells": [120, 96]}}
    script = f"BUILD={COMMAND.parents[1]}; source {ROOT}/scripts/run.sh; physical_cores() {{ echo 2; }}"
    words = ["bash", "-c", f'{script}; unset OMP_NUM_THREADS; run_case "$@"', *meniscus.arguments(wetting)]
    process = subprocess.Popen(words, cwd=meniscus.folder)
    wait_for_rows(process, meniscus.folder / "out", 3)
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=60) == 0
    summary = Result(meniscus.folder / "out").summary
    assert (summary["status"], summary["ranks"], summary["threads"]) == ("stopped", 2, 1)


def test_a_finished_run_goes_on_to_a_later_end(meniscus, drop):
    meniscus.run(drop, out="unbroken")
    meniscus.run(drop, settings={"time.end": 5e-4})
    meniscus.run(drop, "--resume")
    assert contents(meniscus.folder / "out") == contents(meniscus.folder / "unbroken")


def test_a_run_killed_at_any_moment_resumes_to_the_same_end(meniscus, wetting):
    # With a checkpoint after each step, most of the time goes into writing.
    wetting |= {"time": {"end": 2e-3}, "output": {"interval": 2e-4, "checkpoint_seconds": 0, "pictures": 5}}
    meniscus.run(wetting, out="unbroken")
    unbroken, moments = contents(meniscus.folder / "unbroken"), random.Random(1)
    in_a_write = 0
    for attempt in range(int(os.environ.get("KILLS", "10"))):
        out = meniscus.folder / str(attempt)
        process = meniscus.start(*meniscus.arguments(wetting, out.name))
        while process.poll() is None and not out.exists():
            time.sleep(0.001)
        time.sleep(moments.uniform(0, 0.12))
        while attempt % 3 == 0 and process.poll() is None and not list(out.rglob("*.partial")):
            pass
        process.kill()
        process.wait()
        in_a_write += bool(list(out.rglob("*.partial")))
        for path in [*out.glob("*.h5"), *out.rglob("*.vtkhdf")]:
            h5py.File(path).close()
        for path in [*out.glob("*.json"), *out.rglob("*.series")]:
            json.loads(path.read_text())
        meniscus.run(wetting, "--resume", out=out.name)
        assert contents(out) == unbroken
    print(f"{in_a_write} kills came in the middle of a write")
    assert in_a_write > 0


def test_a_changed_or_damaged_checkpoint_is_refused_and_nothing_is_lost(meniscus, wetting):
    meniscus.run(wetting, settings={"time.end": 1e-3})
    out = meniscus.folder / "out"
    before, good = contents(out), (out / "checkpoint.h5").read_bytes()
    assert "domain.cells was [30,24]" in meniscus.run(
        wetting, "--resume", settings={"domain.cells": [30, 25]}, status=2
    )
    assert "solids differ" in meniscus.run(wetting, "--resume", settings={"solids.0.inside": "-y - 2e-4"}, status=2)
    assert (out / "checkpoint.h5").read_bytes() == good
    middle = len(good) // 2
    for damaged in (good[:middle], b"", good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :]):
        (out / "checkpoint.h5").write_bytes(damaged)
        assert "damaged" in meniscus.run(wetting, "--resume", status=2)
    assert contents(out) == before


def test_a_write_that_fails_leaves_the_last_checkpoint(meniscus, drop):
    meniscus.run(drop, settings={"time.end": 5e-4})
    good = (meniscus.folder / "out/checkpoint.h5").read_bytes()

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30000, 30000))

    assert "cannot write" in meniscus.run(drop, "--resume", preexec_fn=limit_files, status=1)
    assert (meniscus.folder / "out/checkpoint.h5").read_bytes() == good
    meniscus.run(drop, "--resume")
    assert "cannot create the folder" in meniscus.run(drop, out="case.json/out", status=2)


def test_a_second_run_is_kept_out_of_the_folder(meniscus, wetting):
    first = meniscus.start(*meniscus.arguments(wetting, settings={"time.end": 10}))
    wait_for_rows(first, meniscus.folder / "out", 2)
    assert "another run" in meniscus.run(wetting, "--overwrite", status=2)
    meniscus("report", "out")
    first.terminate()
    assert first.wait() == 0


def test_a_velocity_beyond_single_precision_is_refused(meniscus, drop):
    assert "cannot hold" in meniscus.run(drop, settings={"initial.velocity": ["1e140*sin(1e4*y)", 0]}, status=2)


@pytest.mark.parametrize(("speed", "is_double"), [("1e140", True), ("1e30", False)])
def test_a_run_that_blows_up_says_when_where_and_why(meniscus, drop, speed, is_double):
    settings = {"initial.velocity": [f"{speed}*sin(1e4*y)", 0], "scheme.double_precision": is_double}
    message = meniscus.run(drop, settings=settings, status=1)
    assert all(words in message for words in ("blew up at t = ", " near (", "likely cause"))
    result = Result(meniscus.folder / "out")
    assert result.summary["status"] == "failed"
    assert np.isfinite(result.field("velocity")).all()
    assert (result.folder / "report.html").exists()


def test_memory_stays_flat_over_ten_thousand_steps(meniscus, drop):
    settings = {"domain.cells": [15, 12], "time": {"end": 100, "capillary_multiple": 2}, "output": {}}
    process = meniscus.start(*meniscus.arguments(drop, settings=settings), "--quiet")
    pages = []
    for rows in (1000, 10000):
        wait_for_rows(process, meniscus.folder / "out", rows)
        pages.append(int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]))
    process.terminate()
    assert process.wait() == 0
    assert (pages[1] - pages[0]) * resource.getpagesize() < 500_000


def test_a_case_and_a_checkpoint_of_format_1_still_open(meniscus):
    shutil.copytree(ROOT / "tests/fixtures/format-1", meniscus.folder / "out")
    stored = (meniscus.folder / "out/diagnostics.csv").read_text()
    meniscus("run", "out/case.json", "--out", "out", "--resume", "--set", "time.end=2e-4")
    resumed, first_new_row = Result(meniscus.folder / "out"), stored.count("\n") - 1
    assert (resumed.folder / "diagnostics.csv").read_text().startswith(stored)
    assert resumed["kinetic_energy"][first_new_row] == pytest.approx(
        resumed["kinetic_energy"][first_new_row - 1], rel=0.5
    )
    assert resumed.volume_error() < 1e-6


def test_a_results_folder_of_format_4_still_opens(meniscus):
    """It holds a capillary pressure that is under way in a slit 12 cells wide, at 30°."""
    shutil.copytree(ROOT / "tests/fixtures/format-4", meniscus.folder / "out")
    meniscus("run", "out/case.json", "--out", "out", "--resume")
    curve = Result(meniscus.folder / "out").curve()
    entry = curve["capillary_pressure"][np.argmax(curve["oil_saturation"] > 0.5)]
    assert entry == pytest.approx(np.cos(np.pi / 6) / 6, rel=0.03)

"""A run replaces and removes only what it wrote."""

import json
import shutil

import pytest

from validation.runs import Result

BRIEF = {"time": {"end": 2e-4}}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("has_record", [True, False])
def test_a_case_whose_name_looks_numbered_keeps_its_folder(meniscus, drop, has_record):
    for name, sigma in (("drop", 0.07), ("drop-2", 0.05)):
        (meniscus.folder / f"{name}.json").write_text(json.dumps(drop | BRIEF | {"surface_tension": sigma}))
        meniscus("run", f"{name}.json")
        if not has_record:
            (meniscus.folder / "results" / name / ".files").unlink()
    results = meniscus.folder / "results"
    other = contents(results / "drop-2")
    meniscus("run", "drop.json", "--resume", "--set", "time.end=3e-4")
    assert Result(results / "drop").time[-1] == pytest.approx(3e-4)
    meniscus("run", "drop.json", "--overwrite")
    assert Result(results / "drop").time[-1] == pytest.approx(2e-4)
    assert contents(results / "drop-2") == other


@pytest.mark.parametrize("flags", [(), ("--overwrite",), ("--resume",)])
@pytest.mark.parametrize("name", ["drops.csv", "summary.json", "report.html", "diagnostics.csv", "checkpoint.h5"])
def test_a_users_file_under_a_name_of_ours_stays(meniscus, drop, name, flags):
    (meniscus.folder / "out").mkdir()
    (meniscus.folder / "out" / name).write_text("mine")
    said = meniscus.run(drop | BRIEF, *flags, settings={"output.drops": "water"}, status=2)
    assert name in said
    assert (meniscus.folder / "out" / name).read_text() == "mine"


def test_files_that_a_user_added_or_replaced_outlive_an_overwrite(meniscus, drop):
    meniscus.run(drop | BRIEF)
    out = meniscus.folder / "out"
    added = [out / "pictures/202412011.png", out / "fields/best.vtkhdf"]
    for path in added:
        path.write_text("mine")
    meniscus.run(drop | BRIEF, "--overwrite")
    assert [path.read_text() for path in added] == ["mine"] * 2
    (out / "report.html").write_text("mine")
    before = contents(out)
    assert "report.html" in meniscus.run(drop | BRIEF, "--overwrite", status=2)
    assert contents(out) == before


def test_a_copied_folder_is_still_a_run(meniscus, drop):
    meniscus.run(drop | BRIEF)
    shutil.copytree(meniscus.folder / "out", meniscus.folder / "copy", ignore=shutil.ignore_patterns(".*"))
    meniscus.run(drop, "--resume", out="copy")
    assert Result(meniscus.folder / "copy").time[-1] == pytest.approx(drop["time"]["end"])

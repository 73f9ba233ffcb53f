"""Snapshots, the report, and the folder that holds them."""

import json
import os
import pty
import re
import subprocess
import termios

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOHDF import vtkHDFReader

from validation.runs import Result, domain


@pytest.mark.parametrize("dimension", [2, 3])
def test_vtk_reads_a_snapshot_back(run, drop, dimension):
    lower, cells, spacing = (np.array(values[:dimension]) for values in ([1, -2, 3], [7, 5, 4], [0.5, 0.6, 0.7]))
    settings = {"domain": domain(lower.tolist(), (lower + cells * spacing).tolist(), cells.tolist()), "time.end": 1e-6}
    settings["initial.velocity"] = ["x + 10*y", "100*z - y", "x*y"][:dimension]
    settings["initial.regions.0"] = {"fluid": "water", "shape": "formula", "inside": "-0.8 - y"}
    reader = vtkHDFReader()
    reader.SetFileName(str(run(drop, settings).folder / "fields/000000.vtkhdf"))
    reader.Update()
    image = reader.GetOutput()
    assert image.GetOrigin()[:dimension] == pytest.approx(lower)
    assert image.GetSpacing()[:dimension] == pytest.approx(spacing)
    bounds = np.array([image.GetCell(n).GetBounds() for n in range(cells.prod())])
    x, y, z = (bounds[:, ::2] + bounds[:, 1::2]).T / 2
    arrays = {
        name: vtk_to_numpy(image.GetCellData().GetArray(name)) for name in ("phi", "pressure", "velocity", "solid")
    }
    assert arrays["velocity"] == pytest.approx(np.transpose([x + 10 * y, 100 * z - y, x * y * (dimension - 2)]))
    assert np.array_equal(arrays["phi"] > 0.5, y < -0.8)
    assert not arrays["solid"].any()
    reader = vtkHDFReader()
    reader.SetFileName(str(run.results[0].folder / "fields/000001.vtkhdf"))
    reader.Update()
    assert vtk_to_numpy(reader.GetOutput().GetFieldData().GetArray("TimeValue")) == [1e-6]


def test_steps_land_on_the_snapshot_times(run, drop):
    result = run(drop)
    assert result.snapshot_times() == pytest.approx([0, 2.5e-4, 5e-4, 7.5e-4, 1e-3], rel=1e-15)
    assert set(result.snapshot_times()) <= set(result.time)
    assert list(result["step"]) == list(range(result.summary["steps"] + 1))


def test_the_report_is_rebuilt_from_a_cut_off_run_and_needs_no_network(meniscus, drop):
    meniscus.run(drop)
    out = meniscus.folder / "out"
    rows = len(Result(out).time)
    os.truncate(out / "diagnostics.csv", (out / "diagnostics.csv").stat().st_size - 9)
    (out / "report.html").unlink()
    meniscus("report", "out")
    page = (out / "report.html").read_text()
    data = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    assert len(data["rows"]) == rows - 1
    assert len(data["frames"]) == 4
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert "summary.json" in meniscus("report", ".", status=2)


def test_a_browser_draws_the_report(run, drop):
    command = ["chromium", "--headless", "--no-sandbox", "--dump-dom", (run(drop).folder / "report.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert page.count("stroke-linejoin=") >= 5
    assert 'src="data:image/png' in page


def test_an_earlier_run_is_kept_unless_asked_and_other_files_always(meniscus, drop):
    meniscus.run(drop)
    mine = [meniscus.folder / "out" / name for name in ("notes.txt", "fields/best.vtkhdf", "pictures/1.png")]
    for path in mine:
        path.write_text("mine")
    assert "--overwrite" in meniscus.run(drop, status=2)
    meniscus.run(drop, "--overwrite", settings={"output.interval": 1})
    assert all(path.read_text() == "mine" for path in mine)
    assert len(list((meniscus.folder / "out/fields").glob("0*"))) == 2
    assert "results/case." in meniscus("run", "case.json")
    assert "results/case-2." in meniscus("run", "case.json")


def test_a_terminal_gets_a_bar_and_a_log_plain_lines(meniscus, drop, monkeypatch):
    settings = {"time.end": 0.03, "output": {}}
    monkeypatch.delenv("COLUMNS", raising=False)
    for ranks in (1, 2):
        log = meniscus.run(drop, "--overwrite", settings=settings, ranks=ranks)
        assert "left" in log
        assert "\033" not in log
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    process = meniscus.start(*meniscus.arguments(drop, "second", settings | {"time.end": 100}), stdout=terminal)
    seen = b""
    while b"left" not in seen:
        seen += os.read(reader, 1000)
    process.terminate()
    assert process.wait() == 0
    assert re.search(rb"\r\[[#.]+\] \d+%  t = \S+  k = ", seen)

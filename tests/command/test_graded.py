"""Grids whose cells grow from a fine box towards the sides."""

import numpy as np
import pytest
from PIL import Image
from test_parallel import EMULATED, assert_same, make_case
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOHDF import vtkHDFReader

from validation.graded import channel_error, graded_draw, open_bubble
from validation.runs import Result


def graded_case(dimension, kind):
    case = make_case(dimension, kind)
    fine = {"lower": [0, 0.1, 0.5], "upper": [0.75, 1, 1.4]}
    if dimension == 2:
        fine = {name: corner[::2] for name, corner in fine.items()}
    case["domain"] |= {
        "fine": fine,
        "growth": 1.3,
        "adaptive": False,
        "cells": [15, 18] if dimension == 2 else [9, 11, 11],
    }
    return case


@pytest.mark.parametrize("geometry", ["2D", "axisymmetric"])
def test_a_bubble_rises_as_on_the_uniform_grid(run, geometry):
    uniform, graded = (run(open_bubble(geometry, 10, growth, width=10)) for growth in (None, 1.1))
    assert graded["air_velocity_y"][-1] == pytest.approx(uniform["air_velocity_y"][-1], rel=0.005)
    assert graded.pore_volume() == pytest.approx(uniform.pore_volume(), rel=1e-7)
    assert graded.volume_error() < 1e-12
    assert graded.summary["cells"] < 0.5 * uniform.summary["cells"]
    assert not graded.summary["warnings"]
    pictures = (
        np.array(Image.open(max((r.folder / "pictures").iterdir())).convert("L"), float) for r in (uniform, graded)
    )
    assert np.abs(np.subtract(*pictures)).mean() < 0.1


def test_a_random_drop_swings_as_on_the_uniform_grid(run):
    assert graded_draw(run, 1) < 2


@pytest.mark.parametrize(("axisymmetric", "wall"), [(False, 0.87), (True, None)])
def test_a_wall_in_wide_cells_holds_the_flow(run, axisymmetric, wall):
    assert channel_error(run, axisymmetric, wall) < 2


@pytest.mark.parametrize(("dimension", "kind"), [(2, "periodic"), (2, "solids"), (3, "solids")])
def test_ranks_a_resume_and_the_loops_of_a_gpu_change_nothing(meniscus, run, dimension, kind):
    case = graded_case(dimension, kind)
    case["time"]["end"], case["output"]["interval"] = 0.04, 0.02
    meniscus.run(case, settings={"time.end": 0.02}, ranks=3)
    meniscus.run(case, "--resume", **({"program": EMULATED} if EMULATED.exists() and dimension == 2 else {"ranks": 2}))
    alone = run(case)
    assert_same(alone, Result(meniscus.folder / "out"), 1e-8)
    assert alone.volume_error() < 1e-12
    moved = meniscus.run(case, "--resume", settings={"domain.fine.upper.0": 0.751}, status=2)
    assert "domain.fine was" in moved


@pytest.mark.parametrize("dimension", [2, 3])
def test_snapshots_and_probes_have_their_true_places(run, dimension):
    probe = [0.9, 0.2, 1.7][-dimension:]
    settings = {
        "initial.velocity": ["x + 10*y", "100*z - y", "x"][:dimension],
        "output.probes.point": probe,
        "time.end": 1e-6,
    }
    result = run(graded_case(dimension, "periodic"), settings)
    assert result["point_velocity_x"][0] == pytest.approx(probe[0] + 10 * probe[1], rel=1e-12)
    reader = vtkHDFReader()
    reader.SetFileName(str(result.folder / "fields/000000.vtkhdf"))
    reader.Update()
    grid = reader.GetOutput()
    assert grid.GetBounds()[2 * dimension - 2 : 2 * dimension] == pytest.approx((0, 2))
    bounds = np.array([grid.GetCell(n).GetBounds() for n in range(result.summary["cells"])])
    x, y, z = (bounds[:, ::2] + bounds[:, 1::2]).T / 2
    expected = np.transpose([x + 10 * y, 100 * z - y, x * (dimension - 2)])
    assert vtk_to_numpy(grid.GetCellData().GetArray("velocity")) == pytest.approx(expected)


def test_still_water_has_its_own_weight_beside_an_outflow(run):
    settings = {"initial": {"fill": "heavy"}, "boundaries": {"xmax": "outflow"}, "gravity": [0, -1]}
    result = run(graded_case(2, "open"), settings | {"output.probes.point": [0.9, 0.2]})
    assert result["point_pressure"][-1] == pytest.approx(1.8, rel=1e-6)
    assert result["max_speed"].max() < 1e-6


def test_a_run_warns_once_when_the_interface_leaves_the_fine_box(meniscus):
    case = open_bubble("2D", 8, 1.1, width=10)
    case["output"] = {"interval": 0.03}
    assert "domain.fine" not in meniscus.run(case)
    meniscus.run(case, "--resume", settings={"time.end": 0.03})
    meniscus.run(case, "--resume", settings={"time.end": 0.033})
    result = Result(meniscus.folder / "out")
    (warning,) = result.summary["warnings"]
    assert "outside domain.fine" in warning
    assert "ymax" in warning
    assert result.overshoot() < 0.005


def test_check_warns_of_a_drop_that_starts_in_the_widest_cells(meniscus):
    case = open_bubble("2D", 16, 2, width=60)
    assert "domain.fine" not in meniscus.check(case)
    case["initial"]["regions"].append({"fluid": "air", "shape": "formula", "inside": "y - 0.04"})
    assert "outside domain.fine" in meniscus.check(case)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"domain.fine.upper": [0.75, 2.5]}, "must lie within the domain"),
        ({"domain.fine.upper": [0.75, 0.5]}, "must lie above its lower corner"),
        ({"domain.fine.lower": [0, 0, 0]}, "domain.fine.lower"),
        ({"domain.growth": 0.9}, "domain.growth must be at least 1"),
        ({"domain.fine": None}, "domain.fine, which is missing"),
        ({"domain.fine.upper": [1e-12, 1.4], "domain.growth": 1}, "grow too slowly"),
    ],
)
def test_a_bad_fine_box_is_refused_with_its_cause(meniscus, settings, message):
    assert message in meniscus.check(graded_case(2, "open"), settings, status=2)

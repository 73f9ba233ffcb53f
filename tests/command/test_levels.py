"""Grids that follow the interface."""

import json

import h5py
import numpy as np
import pytest
from PIL import Image
from test_parallel import EMULATED
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOHDF import vtkHDFReader

from validation import levels
from validation.graded import open_bubble
from validation.runs import Result, domain, example, two_fluids


def bubble(dimension=2):
    """Off the middle, in a box whose counts are odd, and that is periodic along x."""
    case = example("open-bubble")
    cells = [163, 181] if dimension == 2 else [75, 77, 73]
    case["domain"] = domain([0] * dimension, [1.25e-3 / (9 if dimension == 2 else 6) * count for count in cells], cells)
    case["boundaries"] |= {"xmin": "periodic", "xmax": "periodic"}
    case["initial"]["regions"][0]["center"] = [1e-3, 5e-3, 6e-3][:dimension]
    case["gravity"] = [0, -9.8, 0][:dimension]
    return case | {"time": {"end": 0.02}, "output": {"interval": 0.01, "pictures": 2, "drops": "air"}}


@pytest.mark.parametrize("seed", [3, 12, 17, 25, 28, 31, 1087, 1164])
def test_a_random_drop_moves_as_on_the_uniform_grid(tmp_path, seed):
    figures = levels.check(tmp_path, seed)
    assert figures[0].value < 0.25
    assert [figure.row() for figure in figures if not figure.holds()] == []


@pytest.mark.parametrize("cells", [257, 260, 264])
def test_a_viscous_drop_relaxes_alike_whatever_is_left_of_the_coarse_cells_in_an_open_corner(run, cells):
    case = {
        "fluids": [{"name": "gum", "density": 0.2, "viscosity": 17}, {"name": "oil", "density": 1, "viscosity": 2.5}],
        "surface_tension": 1,
        "boundaries": {"default": "outflow"},
        "initial": {
            "fill": "oil",
            "regions": [{"fluid": "gum", "shape": "ellipsoid", "center": [0, 0], "radii": [0.45, 0.62]}],
        },
        "time": {"end": 8},
        "output": {"grid": "levels", "pictures": 1},
    }
    cut, whole = (run(case | {"domain": domain([-4, -4], [n / 32 - 4] * 2, [n, n])}) for n in (cells, 256))
    assert cut["max_speed"][-1] == pytest.approx(whole["max_speed"][-1], rel=0.01)
    assert cut.summary["steps"] <= whole.summary["steps"] + 2


def test_results_have_the_form_of_the_finest_grid(run):
    probe = {"output.probes.far": [0.012, 0]}
    adaptive, uniform = run(bubble(), probe), run(bubble(), probe | levels.UNIFORM)
    assert adaptive.summary["cells"] == uniform.summary["cells"] == uniform.summary["mean_cells"]
    assert levels.share_in_use(adaptive) < 0.25
    for name, tolerance in (("phi", 0.01), ("velocity", 0.02), ("pressure", 0.01)):
        expected = uniform.field(name)
        assert adaptive.field(name) == pytest.approx(expected, abs=tolerance * np.abs(expected).max()), name
    assert adaptive["far_pressure"][-1] == pytest.approx(uniform["far_pressure"][-1], rel=1e-3)
    for name, values in uniform.drops().items():
        if name in ("volume", "centroid_x", "centroid_y"):
            assert adaptive.drops()[name][-1] == pytest.approx(values[-1], rel=1e-3), name
    pictures = (
        np.array(Image.open(max((r.folder / "pictures").iterdir())).convert("L"), float) for r in (uniform, adaptive)
    )
    assert np.abs(np.subtract(*pictures)).mean() < 1


@pytest.mark.parametrize("dimension", [2, 3])
def test_vtk_reads_the_levels_in_their_places(run, dimension):
    settings = {"initial.velocity": [0, "1e-3*(y + 2*z)", 0][:dimension], "time.end": 1e-6, "output.grid": "levels"}
    result = run(bubble(dimension), settings)
    reader = vtkHDFReader()
    reader.SetFileName(str(result.folder / "fields/000000.vtkhdf"))
    reader.Update()
    grid, air, upper = reader.GetOutput(), 0, result.summary["case"]["domain"]["upper"]
    assert grid.GetNumberOfLevels() > 2
    for level in range(grid.GetNumberOfLevels()):
        for number in range(grid.GetNumberOfBlocks(level)):
            block = grid.GetDataSetAsCartesianGrid(level, number)
            arrays = {name: vtk_to_numpy(block.GetCellData().GetArray(name)) for name in ("phi", "velocity")}
            corner = np.transpose([block.GetBounds()[::2], np.add(block.GetBounds()[::2], block.GetSpacing())])
            if (corner[:dimension, 1] <= upper).all():
                _, y, z = corner.mean(axis=1) * [1, 1, dimension - 2]
                assert arrays["velocity"][0, 1] == pytest.approx(1e-3 * (y + 2 * z), rel=1e-5)
            if level == grid.GetNumberOfLevels() - 1:
                air += (1 - arrays["phi"]).sum() * np.prod(block.GetSpacing()[:dimension])
    assert air == pytest.approx(result["air_volume"][0], rel=1e-4)


def test_threads_and_a_resume_change_no_bit(meniscus, run):
    meniscus.run(bubble(), settings={"time.end": 0.01}, threads=2)
    meniscus.run(bubble(), "--resume", threads=3)
    alone, resumed = run(bubble()), Result(meniscus.folder / "out")
    for name, values in alone.columns.items():
        assert resumed[name] == pytest.approx(values, abs=0, rel=0), name
    assert resumed.summary["mean_cells"] == alone.summary["mean_cells"]


@pytest.mark.parametrize(("dimension", "ranks", "end"), [(2, 4, 0.02), (3, 2, 2e-3)])
def test_ranks_share_the_levels(run, dimension, ranks, end):
    grain = {"shape": "sphere", "center": [0.011, 0.0125, 6e-3][:dimension], "radius": 5e-4}
    case = bubble(dimension) | {"time": {"end": end}, "solids": [grain] * (dimension == 2)}
    alone, shared = run(case), run(case, {"output.grid": "levels"}, ranks=ranks)
    assert levels.share_in_use(shared) < 0.3
    assert shared.volume_error() < 1e-12
    assert shared["air_velocity_y"][-1] == pytest.approx(alone["air_velocity_y"][-1], rel=0.003)
    assert shared.drops()["volume"][-1] == pytest.approx(alone.drops()["volume"][-1], rel=1e-4)
    assert shared.summary["poisson_iterations"] < 1.3 * alone.summary["poisson_iterations"]


def test_the_cuts_between_ranks_follow_the_interface(meniscus, run):
    case = example("open-bubble") | {"time": {"end": 0.1}, "output": {"interval": 0.05, "pictures": 1}}
    case["domain"] = domain([0, 0], [0.01, 0.03], [96, 288])

    def cut_after(*flags, **settings):
        meniscus.run(case, *flags, ranks=2, settings=settings)
        with h5py.File(meniscus.folder / "out/checkpoint.h5") as file:
            return json.loads(file.attrs["record"])["cuts"][1][1]

    assert cut_after(**{"time.end": 0.05}) < cut_after("--resume")
    resumed, unbroken, alone = Result(meniscus.folder / "out"), run(case, ranks=2), run(case)
    assert resumed["air_velocity_y"] == pytest.approx(unbroken["air_velocity_y"], abs=0, rel=0)
    assert resumed.volume_error() < 1e-12
    assert resumed["air_centroid_y"][-1] == pytest.approx(alone["air_centroid_y"][-1], rel=0.003)
    assert resumed.field("pressure") == pytest.approx(alone.field("pressure"), abs=0.1 * alone.field("pressure").max())


def test_a_run_goes_on_with_other_ranks_and_without_levels(meniscus, run):
    case = bubble() | {"time": {"end": 0.03}}
    meniscus.run(case, settings={"time.end": 0.005})
    meniscus.run(case, "--resume", settings={"time.end": 0.01}, ranks=3)
    meniscus.run(case, "--resume", settings={"time.end": 0.015})
    meniscus.run(case, "--resume", settings={"time.end": 0.02} | levels.UNIFORM, ranks=2)
    meniscus.run(case, "--resume")
    alone, resumed = run(case), Result(meniscus.folder / "out")
    assert resumed["air_velocity_y"][-1] == pytest.approx(alone["air_velocity_y"][-1], rel=0.005)
    assert resumed.volume_error() < 1e-12
    with h5py.File(meniscus.folder / "out/checkpoint.h5") as file:
        assert file["pressure"].size < 0.5 * alone.summary["cells"]


def test_a_damaged_checkpoint_of_levels_is_refused(meniscus):
    for name in ("box numbers", "pressure"):
        meniscus.run(bubble(), "--overwrite", settings={"time.end": 1e-3})
        with h5py.File(meniscus.folder / "out/checkpoint.h5", "r+") as file:
            file[name][1] += 1
        assert "is damaged" in meniscus.run(bubble(), "--resume", status=2)


@pytest.mark.skipif(not EMULATED.exists(), reason="only a CPU's build emulates a device")
def test_the_loops_of_a_gpu_give_the_same_on_levels(meniscus, run):
    case = bubble() | {"time": {"end": 2e-3}, "scheme": {"poisson_tolerance": 1e-9}}
    case["domain"] = domain([0, 0], [0.03, 0.03], [121, 123])
    meniscus.run(case, program=EMULATED)
    emulated, plain = Result(meniscus.folder / "out"), run(case)
    assert levels.share_in_use(emulated) == levels.share_in_use(plain) < 0.25
    assert emulated.field("velocity") == pytest.approx(plain.field("velocity"), abs=1e-9)


def test_a_step_that_outruns_the_finest_cells_is_taken_again(run):
    """The drop crosses twenty cells in each step."""
    case = example("static-drop") | {"boundaries": {"default": "periodic"}, "surface_tension": 0}
    case["domain"] = domain([0, 0], [1, 1], [160, 160])
    drop = {"fluid": case["fluids"][1]["name"], "shape": "sphere", "center": [0.3, 0.3], "radius": 0.06}
    case["initial"] = {"fill": case["fluids"][0]["name"], "regions": [drop], "velocity": [1, 0.5]}
    case["time"] = {"end": 0.25, "capillary_multiple": 120}
    adaptive, uniform = run(case), run(case, levels.UNIFORM)
    assert adaptive.summary["rejected_steps"] > 0
    assert adaptive.field("phi") == pytest.approx(uniform.field("phi"), abs=0.005)


@pytest.mark.parametrize(("dimension", "limits"), [(2, 0.9), (2, 2.3), (2, 4.6), (2, 7.8), (2, 30), (3, 7.8)])
def test_ripples_in_a_viscous_stream_fade_at_the_corners_of_a_level(run, dimension, limits):
    """A substep is about that many explicit viscous limits of the finest cells."""
    fluid, fine = (1, limits / (4 * dimension)), {"lower": [16] * dimension, "upper": [24] * dimension}
    ripples = ["0.3 + 1e-5*sin(2*x + 3*y)", "1e-5*sin(2.5*x + y)", 0]
    result = run(
        {
            "domain": domain([0] * dimension, [96 if dimension == 2 else 48] * dimension, [8] * dimension)
            | {"fine": fine},
            "fluids": two_fluids(fluid, fluid),
            "surface_tension": 0,
            "boundaries": {"default": "periodic"},
            "initial": {"fill": "heavy", "velocity": ripples[:dimension]},
            "time": {"end": 400, "inertia": "physical"},
            "output": {"pictures": 1},
        }
    )
    assert levels.share_in_use(result) < 0.25
    assert result["max_speed"].max() < 0.3 + 2e-5


def test_a_vast_box_takes_little_memory(meniscus):
    case = example("open-bubble-3d") | {"time": {"end": 2e-4}, "output": {"pictures": 1}}
    case["domain"] = domain([-0.32, 0, -0.32], [0.32, 0.64, 0.32], [4096] * 3)
    assert "cells in use" in meniscus.check(case)
    meniscus.run(case)
    result = Result(meniscus.folder / "out")
    assert result.summary["mean_cells"] < 3e5
    assert not result.summary["warnings"]
    assert result["air_velocity_y"][-1] == pytest.approx(2 * 9.8 * 2e-4, rel=0.15)  # its added mass is half the water's
    assert sum(path.stat().st_size for path in result.folder.rglob("*")) < 1e8


@pytest.mark.parametrize("ranks", [1, 2])
def test_outflows_have_coarse_cells_until_an_interface_comes(run, ranks):
    """The bubble leaves through the top. The upright outflows bear the water's weight."""
    case = example("open-bubble") | {"boundaries": {"default": "outflow"}, "time": {"end": 0.06}}
    case["domain"] = domain([-0.0151, -0.02], [0.015, 0.0105], [215, 219])
    case["output"] = {"interval": 0.005}
    adaptive, uniform = run(case, ranks=ranks), run(case, levels.UNIFORM)
    times = uniform.snapshot_times()
    assert levels.share_in_use(adaptive) < 0.3
    assert uniform["air_volume"][-1] < 0.9 * uniform["air_volume"][0]
    assert adaptive.volume_error() < 1e-9
    for column in ("air_velocity_y", "air_volume", "xmin_pressure", "ymin_pressure", "xmax_water_volume"):
        error = np.abs(adaptive.at(column, times) - uniform.at(column, times)).max()
        assert error < 0.005 * np.abs(uniform[column]).max(), column


def test_a_bubble_that_leaves_its_fine_box_stays_resolved(meniscus, run):
    boxed, uniform = (open_bubble("2D", 8, growth, width=20) | {"time": {"end": 0.05}} for growth in (1.1, None))
    left = run(boxed, {"domain.adaptive": True})
    assert left["air_centroid_y"][-1] > 2 * boxed["domain"]["fine"]["upper"][1]
    assert left["air_velocity_y"][-1] == pytest.approx(run(uniform)["air_velocity_y"][-1], rel=0.01)
    assert not left.summary["warnings"]

    # A run that began on the graded grid goes on there.
    meniscus.run(boxed, settings={"time.end": 2e-3})
    meniscus.run(boxed, "--resume", settings={"time.end": 4e-3, "domain.adaptive": True})
    assert Result(meniscus.folder / "out").summary["cells"] < 0.2 * left.summary["cells"]


def test_levels_prefer_threads_to_ranks(meniscus):
    for settings, ranks in (({}, 1), (levels.UNIFORM, 2)):
        assert json.loads(meniscus.run(bubble(), "--print-best-ranks-for", "2", settings=settings)) == ranks

"""The solids that are simulated are those given."""

import numpy as np
import pytest
from PIL import Image
from test_meshes import case_with

from validation import ducts
from validation.laboratory import permeability
from validation.runs import domain, example, two_fluids


@pytest.mark.parametrize("seed", [0, 2, 4, 5, 7, 10])
def test_a_thin_wall_at_any_tilt_does_not_leak(run, seed):
    assert ducts.leaks(run, seed).max() < 1e-8
    assert not any(result.has_gained_energy() for result in run.results)


def test_a_weir_among_wide_cells_keeps_its_volume_and_holds_the_flow_back(run):
    case = {
        "domain": domain([0, 0], [4, 1], [160, 40]),
        "fluids": two_fluids((1, 20), (2, 1)),
        "surface_tension": 0,
        "solids": [{"shape": "box", "lower": [2.9, 0.2], "upper": [3, 2]}],
        "boundaries": {"default": "no_slip", "xmin": {"type": "inflow", "fluid": "light", "flow_rate": 1}},
        "initial": {"fill": "light"},
        "time": {"end": 0.1},
    }
    case["boundaries"]["xmax"] = "outflow"
    fine = run(case)
    graded = run(case, {"domain.fine": {"lower": [0, 0], "upper": [0.5, 1]}, "domain.cells": [20, 40]})
    assert graded["light_volume"][0] == pytest.approx(4 - 0.08, rel=1e-3)
    assert graded["xmin_pressure"][-1] == pytest.approx(fine["xmin_pressure"][-1], rel=0.25)


def test_unions_and_intersections_have_their_volumes(run):
    def volume(shape, **keys):
        balls = [{"shape": "sphere", "center": [x, 0.5, 0.5], "radius": 0.3} for x in (0.35, 0.65)]
        return 1 - run(case_with([{"shape": shape, "shapes": balls, **keys}]))["heavy_volume"][0]

    lens, ball = 5 * np.pi * 0.3**3 / 12, 4 * np.pi * 0.3**3 / 3
    assert volume("intersection") == pytest.approx(lens, rel=0.01)
    assert volume("union") == pytest.approx(2 * ball - lens, rel=0.01)
    assert volume("union", invert=True) == pytest.approx(1 - 2 * ball + lens, rel=0.003)


def test_many_spheres_are_all_there(run):
    centers = (np.indices((6, 6, 6)).reshape(3, -1).T + np.random.default_rng(0).uniform(0.4, 0.6, (216, 3))) / 6
    solids = [{"shape": "sphere", "center": center, "radius": 0.06} for center in centers.tolist()]
    result = run(case_with(solids), {"domain.cells": [40] * 3})
    assert 1 - result["heavy_volume"][0] == pytest.approx(216 * 4 / 3 * np.pi * 0.06**3, rel=0.01)


@pytest.fixture
def slit(tmp_path):
    """Open over 12 of its 24 rows."""
    Image.fromarray(np.pad(np.full((12, 30), 255, np.uint8), ((6, 6), (0, 0)))).save(tmp_path / "slit.png")
    return {"shape": "image", "file": str(tmp_path / "slit.png"), "voxel": 1, "pore": 255}


def test_a_flat_mask_goes_through_the_whole_depth(run, slit):
    case = {"domain": domain([0] * 3, [30, 24, 12], [30, 24, 12]), "solids": [slit]}
    assert permeability(run, case) == pytest.approx(0.5 * 0.035144 * 12**2, rel=0.02)


def test_free_fluid_at_the_ends_is_no_part_of_the_sample(run, slit):
    case = {"domain": domain([-10, 0], [40, 24], [50, 24]), "solids": [slit | {"lower": [0, 0]}]}
    assert permeability(run, case) == pytest.approx(0.5 * 12**2 / 12, rel=0.1)


def test_the_published_solver_does_not_stall_among_solids(run):
    settings = {"scheme": "published", "domain.cells": [500, 300], "time.end": 1e-6}
    summary = run(example("porous-drainage"), settings).summary
    assert summary["poisson_iterations"] < 120 * summary["poisson_solves"]

"""Hysteresis, slip lengths, mixed wetting and edges."""

import numpy as np
import pytest
from test_parallel import EMULATED

from validation import contact_lines, exact
from validation.runs import Result, domain, two_fluids


@pytest.mark.parametrize(("wall", "most"), [("side", 0.1), ("plane", 0.15)])
def test_a_drop_holds_below_its_threshold_and_slides_above(run, wall, most):
    held, pulled = (contact_lines.resting_drop(run, wall, share) for share in (0.85, 1.15))
    first, middle, last = (contact_lines.line_places(held, n) for n in (0, 2, 4))
    assert np.abs(last - first).max() < most and np.abs(last - middle).max() < 0.01
    assert 24 * np.ptp(pulled.at("heavy_centroid_x", np.array([120.0, 240]))) > 1
    assert not held.summary["warnings"] + pulled.summary["warnings"]


def test_a_drop_in_3d_holds_and_slides(run):
    assert not contact_lines.slides_in_3d(run, 0.7, cells=8) and contact_lines.slides_in_3d(run, 1.1, cells=8)


@pytest.mark.parametrize(("cells", "slip"), [(12, 1e-3), (24, 1e-6)])
def test_a_line_has_the_drag_of_its_slip_length(run, cells, slip):
    assert contact_lines.line_friction(run, cells, slip) == pytest.approx(exact.line_friction(slip), rel=0.05)


def test_a_drop_spreads_alike_on_two_grids(run):
    (coarse, _), (fine, miss) = (contact_lines.spreading_drop(run, cells) for cells in (48, 96))
    assert coarse == pytest.approx(fine, rel=0.06) and miss < 10


def test_an_edge_holds_a_line_until_gibbs_frees_it(run):
    assert 120 < contact_lines.edge_angle(run, 30, cells=16) < 135


def drop_on_a_floor(**changes):
    return {
        "domain": domain([-2, -0.25], [2, 1.5], [64, 28]),
        "fluids": two_fluids((0.01, 0.01), (1, 0.5)),
        "surface_tension": 1,
        "solids": [{"shape": "formula", "inside": "-y"}],
        "initial": {
            "fill": "light",
            "regions": [{"fluid": "heavy", "shape": "sphere", "center": [0, 0], "radius": 0.7}],
        },
        "time": {"end": 4},
        "output": {"interval": 2},
    } | changes


def test_either_fluid_may_state_the_angles_on_any_ranks_and_after_a_resume(run, meniscus):
    angles = {"heavy": {"advancing": "75 - 5*x", "receding": 50}}
    case = drop_on_a_floor(contact_angle=angles, slip_length=1e-5, scheme={"poisson_tolerance": 1e-11})
    alone = run(case)
    other = run(case | {"contact_angle": {"light": {"advancing": 130, "receding": "105 + 5*x"}}}, ranks=3)
    assert other.field("phi") == pytest.approx(alone.field("phi"), abs=1e-6)
    assert np.abs(alone.field("phi") - alone.field("phi", 0)).max() > 0.3
    meniscus.run(case, settings={"time.end": 2})
    meniscus.run(case, "--resume")
    assert np.array_equal(Result(meniscus.folder / "out").field("phi"), alone.field("phi"))
    if EMULATED.exists():
        meniscus.run(case, out="device", program=EMULATED, settings={"time.end": 0.2})
        assert Result(meniscus.folder / "device").field("phi") == pytest.approx(
            run(case, {"time.end": 0.2}).field("phi"), abs=1e-6
        )


def test_a_drop_moves_to_the_half_that_it_wets_by_formula_or_by_label(run, tmp_path):
    labels = np.zeros((28, 64), np.uint8)
    labels[:4, :32], labels[:4, 32:] = 1, 2
    np.save(tmp_path / "floor.npy", labels)
    image = {"shape": "image", "file": str(tmp_path / "floor.npy"), "voxel": 1 / 16}
    carbon, coating = {"label": 2, "contact_angle": {"heavy": 70}}, {"label": 1, "contact_angle": {"light": 60}}
    formula = run(drop_on_a_floor(contact_angle={"heavy": "x > 0 ? 70 : 120"}))
    assert formula["heavy_centroid_x"][-1] > 0.2
    for solids in (
        [image | carbon, image | coating],
        [image | {"pore": 0, "contact_angle": {"heavy": 70}}, image | coating],
    ):
        labelled = run(drop_on_a_floor(solids=solids))
        assert labelled.field("solid")[:3].min() == 1
        assert labelled["heavy_centroid_x"][-1] == pytest.approx(formula["heavy_centroid_x"][-1], rel=0.02)


def test_bad_angles_are_refused(meniscus):
    for angle, words in (
        ({"advancing": 60, "receding": 80}, "the advancing angle of 60 is below the receding one of 80"),
        ({"advancing": 60}, "contact_angle.heavy.receding is missing"),
        ("100*x", "must lie between 0 and 180 degrees"),
        (181, "must be at most 180"),
    ):
        assert words in meniscus.check(drop_on_a_floor(contact_angle={"heavy": angle}), status=2)

"""The three experiments on rock."""

import base64
import csv
import gzip
import io
import json
import re
import runpy
import shutil
import signal

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from test_survival import wait_for_rows

from validation import ducts, rock
from validation import laboratory as lab
from validation.runs import ROOT, Result, domain


@pytest.fixture
def scan(tmp_path):
    """Rough grains, as a case without a domain."""
    np.save(tmp_path / "scan.npy", rock.grains(22, 3, 0))
    return {"solids": [{"shape": "image", "file": str(tmp_path / "scan.npy"), "voxel": 1, "pore": 1}]}


@pytest.mark.parametrize(("fraction", "axis"), [(0.125, "x"), (0.343, "y"), (0.45, "z")])
def test_zick_and_homsys_arrays(run, fraction, axis):
    assert lab.sphere_array_error(run, fraction, 24, axis) < 1


@pytest.mark.parametrize("turn", [None, 30])
def test_a_square_duct(run, turn):
    assert lab.duct_error(run, 12, turn) < 1


@pytest.mark.parametrize("seed", range(4))
def test_a_slit_or_a_pipe_anywhere_on_cells_of_any_shape(run, seed):
    rng = np.random.default_rng(seed)
    is_pipe, wall = seed % 2 == 1, rng.uniform(0.6, 0.95)
    case = {
        "domain": domain([0, 0], [1, rng.uniform(0.1, 1)], [20, 5], is_pipe),
        "solids": [{"shape": "formula", "inside": f"x - {wall}"}],
    }
    assert lab.permeability(run, case, "y") == pytest.approx(wall**4 / 8 if is_pipe else wall**3 / 12, rel=0.005)


def test_open_ends_give_the_permeability_of_the_mirrored_sample(run, scan, tmp_path):
    ends = lab.permeability(run, scan, "z")
    pores = np.load(tmp_path / "scan.npy")
    np.save(tmp_path / "scan.npy", np.concatenate([pores, pores[::-1]]))
    periodic = scan | {"boundaries": {"zmin": "periodic", "zmax": "periodic"}}
    assert lab.permeability(run, periodic, "z") == pytest.approx(ends, rel=0.005)


@pytest.mark.parametrize(("sides", "axis"), [("no_slip", "y"), ("no_slip", "z"), ("periodic", "z")])
def test_ranks_give_the_same_permeability_and_fields(run, scan, sides, axis):
    scan["boundaries"] = {"default": sides}
    alone, shared = (lab.permeability(run, scan, axis, ranks) for ranks in (1, 4))
    assert shared == pytest.approx(alone, rel=0.004)
    assert run.results[1].field("velocity")[..., "xyz".index(axis)].mean() == pytest.approx(shared, rel=0.02)
    assert np.array_equal(*(result.field("solid") for result in run.results))


def test_pores_that_touch_only_at_edges_give_no_path(run, scan, tmp_path):
    labels = ndimage.label(np.tile(np.load(tmp_path / "scan.npy"), (3, 4, 3)))[0]
    assert set(labels[:, 0].ravel()) & set(labels[:, -1].ravel()) == {0}
    periodic = scan | {"boundaries": {"default": "periodic"}}
    assert [lab.permeability(run, periodic, "y", ranks) for ranks in (1, 4)] == [0, 0]


def test_a_blocked_sample_has_no_permeability(run):
    case = lab.channels([30, 20], ([-1, 4], [12, 15]), ([16, 4], [31, 15]))
    assert lab.permeability(run, case) == 0
    assert "no path leads through" in run.results[0].summary["warnings"][0]


@pytest.mark.parametrize(("sides", "angle"), [(4, 0), (4, 45), (3, 30)])
def test_the_entry_pressure_of_a_tube(run, sides, angle):
    assert lab.tube_error(run, sides, angle) < 3


def test_the_formula_gives_the_published_entry_pressures():
    found = [lab.polygon_entry(sides, angle) for sides in (4, 3) for angle in (0, 30, 45)]
    assert found == pytest.approx([1.8862, 1.6996, 1.4142, 1.7776, 1.6092, 1.3703], abs=1e-4)


@pytest.mark.parametrize("is_pipe", [False, True])
def test_hysteresis_separates_drainage_from_imbibition(run, is_pipe):
    walls = [{"shape": "formula", "inside": "abs(x) - 12.3"}]
    case = {
        "domain": domain([0 if is_pipe else -14, 0], [14, 120], [14 if is_pipe else 28, 120], is_pipe),
        "solids": walls,
    }
    unit = (1 + is_pipe) / 12.3
    result = run(lab.drained(case, {"advancing": 65, "receding": 25}, 1.2 * unit, axis="y", cycle=True))
    curve = result.curve()
    left = curve["capillary_pressure"][(curve["direction"] < 0) & (curve["oil_saturation"] < 0.5)][0]
    assert np.array([lab.pressure_at(result, 0.5), left]) / unit == pytest.approx(
        np.cos(np.radians([25, 65])), abs=0.03
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("has_voxels", "bound"), [(False, 5), (True, 7)])
def test_a_tilted_slit_fills_and_empties_at_one_pressure(run, seed, has_voxels, bound):
    assert ducts.hysteresis_error(run, seed, 2, has_voxels) < bound


def test_a_plate_across_the_domain_leaves_numbers(run):
    curve = run(lab.drained(lab.channels([30, 12], ([-1, -1], [14, 13]), ([16, -1], [31, 13])), 30, 1)).curve()
    assert curve["oil_saturation"][-1] < 0.01
    assert curve["water_trapped"][-1] == pytest.approx(0.5, abs=0.01)


def test_a_fluid_that_wets_enters_below_zero(run):
    result = run(lab.drained(lab.channels([120, 24], ([-1, 2.3], [121, 22.3])), 140, 0.2))
    assert lab.pressure_at(result, 0.5) == pytest.approx(np.cos(np.radians(140)) / 10, rel=0.03)


def test_the_narrow_branch_of_a_doublet_traps_its_water(run):
    assert [figure for figure in lab.doublet_figures(run) if not figure.holds()] == []


def test_a_cycle_in_rock_is_monotonic_and_the_same_on_ranks(run):
    piece = {"solids.0.crop": {"lower": [0, 0, 0], "upper": [40, 28, 28]}}
    alone, shared = (run(lab.sandstone("capillary-pressure"), piece, ranks).curve() for ranks in (1, 2))
    assert np.all(np.diff(alone["oil_saturation"]) * alone["direction"][1:] > -0.003)
    assert np.all(alone["brine_trapped"] <= alone["brine_saturation"] + 1e-9)
    assert alone["oil_saturation"].max() > 0.5
    assert alone["oil_trapped"][-1] == pytest.approx(alone["oil_saturation"][-1], abs=0.003)
    assert shared["oil_saturation"].max() == pytest.approx(alone["oil_saturation"].max(), abs=0.01)
    assert shared["oil_trapped"][-1] == pytest.approx(alone["oil_trapped"][-1], abs=0.01)


@pytest.mark.parametrize(("ratio", "is_pipe", "ranks"), [(0.2, False, 1), (5, True, 2)])
def test_relative_permeabilities_of_layers_and_of_a_core(run, ratio, is_pipe, ranks):
    assert lab.channel_error(run(lab.channel_case(32, ratio, is_pipe, [0.4, 0.7]), ranks=ranks), ratio, is_pipe) < 5


def test_one_fluid_alone_has_a_relative_permeability_of_one(run):
    result = run(lab.channel_case(16, 0.02, False, [0, 1]))
    curve = result.curve()
    assert [*curve["water_relative_permeability"], *curve["oil_relative_permeability"]] == pytest.approx(
        [0, 1, 1, 0], abs=0.005
    )
    assert result.summary["results"]["permeability"] == pytest.approx(1 / 12, rel=0.01)


def statuses(result, fluid="oil"):
    with (result.folder / "curve.csv").open() as stream:
        return [(row[f"{fluid}_status"], row[f"{fluid}_relative_permeability"]) for row in csv.DictReader(stream)]


def test_a_point_that_is_not_steady_has_no_plain_number(run):
    result = run(lab.channel_case(16, 1, False, [0.5]), {"time.end": 0.3})
    assert statuses(result) == [("unsteady", "nan")]
    assert any("did not become steady" in warning for warning in result.summary["warnings"])


def test_a_blob_that_plugs_a_pore_traps_both_fluids(run):
    case = lab.channel_case(16, 1, False, [0.6]) | {"domain": domain([0, 0], [1, 1], [32, 32])}
    case["solids"] = [{"shape": "formula", "inside": "abs(x - 0.5) - 0.3 + 0.17*cos(2*pi*y)"}]
    case["experiment"]["capillary_number"] = 1e-4
    result = run(case)
    assert statuses(result) == [("trapped", "0")]
    assert statuses(result, "water") == [("trapped", "0")]


@pytest.mark.parametrize(
    ("saturation", "fluid", "expected"), [(0.8, "oil", ("trapped", "0")), (0.2, "water", ("within_currents", "nan"))]
)
def test_a_flow_below_the_currents_is_not_given_as_steady(run, saturation, fluid, expected):
    case = lab.channel_case(16, 1, False, [saturation]) | {"domain": domain([0, 0], [1, 0.5], [32, 16])}
    case["solids"] = [{"shape": "sphere", "center": [x, 0], "radius": 0.18} for x in (0.27, 0.73)]
    case["experiment"]["capillary_number"] = 1e-8
    assert statuses(run(case, {"time.end": 8}), fluid) == [expected]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gravity": [0, -1]}, "gravity has no place beside an experiment"),
        ({"experiment.axis": "z"}, "the domain has two dimensions"),
        ({"experiment.invader": "oill"}, 'Did you mean "oil"?'),
        ({"boundaries.xmin": "slip"}, "lies across experiment.axis"),
        ({"boundaries.ymax": "outflow"}, "supplies its own open sides"),
        ({"time.end": 1}, "ends by itself"),
        ({"domain": None}, "takes it from an image"),
        ({"fluids": None}, "the key fluids is missing"),
        ({"surface_tension": 0}, "above zero"),
        ({"experiment": None}, "the key initial is missing"),
    ],
)
def test_a_case_that_does_not_suit_its_experiment_is_refused(meniscus, settings, message):
    assert message in meniscus.run(
        lab.drained(lab.channels([20, 10], ([-1, 2], [21, 8])), 30, 1), settings=settings, status=2
    )


def test_a_checkpoint_of_another_experiment_is_refused(meniscus):
    case = lab.drained(lab.channels([20, 10], ([-1, 2], [21, 8])), 30, 0.4)
    meniscus.run(case)
    curve = (meniscus.folder / "out/curve.csv").read_text()
    assert "another experiment" in meniscus.run(case, "--resume", settings={"experiment.max_pressure": 0.5}, status=2)
    meniscus.run(case, "--resume")
    assert (meniscus.folder / "out/curve.csv").read_text() == curve


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_stopped_cycle_goes_on_to_the_same_curve(meniscus, ranks):
    grains = [{"shape": "sphere", "center": center, "radius": 7} for center in ([14, 9], [33, 24], [52, 11], [70, 22])]
    case = lab.drained({"domain": domain([0, 0], [84, 34], [84, 34]), "solids": grains}, 50, 0.3, cycle=True)
    meniscus.run(case, out="unbroken", ranks=ranks)
    unbroken = Result(meniscus.folder / "unbroken").curve()
    for share in (0.2, 0.5, 0.7):
        process = meniscus.start(*meniscus.arguments(case), "--resume", ranks=ranks)
        wait_for_rows(process, meniscus.folder / "out", share * len(unbroken["direction"]))
        process.send_signal(signal.SIGUSR1)
        assert process.wait() == 0
        assert share > 0.2 or Result(meniscus.folder / "out").summary["status"] == "stopped"
    meniscus.run(case, "--resume", ranks=ranks)
    for name, column in Result(meniscus.folder / "out").curve().items():
        assert column == pytest.approx(unbroken[name], abs=1e-6)


def test_a_permeability_of_format_3_goes_on(meniscus):
    shutil.copytree(ROOT / "tests/fixtures/format-3", meniscus.folder / "out")
    meniscus("run", "out/case.json", "--out", "out", "--resume")
    result = Result(meniscus.folder / "out")
    assert result["residual"][2] < 0.5 * result["residual"][1]
    # Sangani and Acrivos's square array of cylinders, at a solid fraction of 0.3
    assert result.summary["results"]["permeability"] == pytest.approx(1 / 102.9, rel=0.01)


def test_the_report_holds_the_volume_of_a_3d_run(run, scan, tmp_path):
    page = (run(lab.drained(scan, 40, 0.5), ranks=2).folder / "report.html").read_text()
    frame = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])["frames"][-1]
    layers = np.array(Image.open(io.BytesIO(base64.b64decode(frame["volume"]))).convert("RGB")).reshape(22, 23, 22, 3)
    solid = run.results[0].field("solid")
    assert layers[:, :22, :, 1] / 255 == pytest.approx(solid, abs=0.04)
    assert (layers[:, :22, :, 0] / 255)[solid < 1] == pytest.approx(
        1 - run.results[0].field("phi")[solid < 1], abs=0.04
    )


def test_the_sandstone_is_what_its_script_makes():
    made = runpy.run_path(ROOT / "examples/cases/sandstone_scan.py")["pores"]()
    stored = np.frombuffer(gzip.decompress((ROOT / "examples/cases/sandstone.raw.gz").read_bytes()), np.uint8)
    assert np.mean(made.ravel() != stored) < 1e-4

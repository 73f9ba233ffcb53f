"""Very viscous liquids: the filter, added inertia, full wetting, and the drops that they make."""

import numpy as np
import pytest
from test_parallel import EMULATED

from validation import creeping, families, microfluidics
from validation.runs import Result, domain, two_fluids


# The last two miss the bound of 500 substeps, as the validation shows. They must at least get no worse.
@pytest.mark.parametrize(("viscosity", "ratio", "substeps"), [(1, 100, 500), (100, 0.1, 1500), (100, 1e4, 1500)])
def test_a_wave_creeps_at_its_rate_in_few_substeps(run, viscosity, ratio, substeps):
    assert creeping.wave_error(run, viscosity, ratio) < 5
    assert run.results[0].summary["substeps"] < substeps


@pytest.mark.parametrize("ohnesorge", [0.1, 1, 10])
def test_a_thread_grows_at_its_rate(run, ohnesorge):
    assert creeping.thread_error(run, ohnesorge) < 3


def test_inertia_is_added_only_if_it_may_be_and_changes_little(run):
    automatic, physical = (run(creeping.spreading_case(), {"time.inertia": name}) for name in ("auto", "physical"))
    assert automatic.summary["added_inertia"]["largest_factor"] > 10
    assert physical.summary["added_inertia"] == {"largest_factor": 1, "largest_error": 0}
    assert creeping.path_error(automatic, physical, "heavy_centroid_y") < 2


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_a_steady_flow_past_a_solid_does_not_depend_on_the_step(run, axisymmetric):
    case = {
        "domain": domain([0, 0], [1, 2], [16, 32], axisymmetric),
        "fluids": two_fluids((0.5, 1), (1, 1)),
        "surface_tension": 0,
        "gravity": [0, -30],
        "boundaries": {"ymin": "periodic", "ymax": "periodic"},
        "solids": [{"shape": "sphere", "center": [0, 1], "radius": 0.43}],
        "initial": {"fill": "heavy"},
        "time": {"end": 8},
    }
    long, explicit = run(case), run(case, {"scheme.viscous_passes": 0})
    assert long.summary["substeps"] < explicit.summary["substeps"] / 5
    assert long["heavy_velocity_y"][-1] == pytest.approx(explicit["heavy_velocity_y"][-1], rel=0.003)


def test_a_creeping_flow_is_the_same_on_ranks_on_a_device_and_after_a_resume(run, meniscus):
    case = creeping.spreading_case() | {"scheme": {"poisson_tolerance": 1e-11}, "output": {"interval": 0.01}}
    case["time"]["end"], case["domain"]["cells"] = 0.02, [25, 20]
    alone = run(case)
    assert alone.summary["added_inertia"]["largest_factor"] > 1
    assert run(case, ranks=2).field("phi") == pytest.approx(alone.field("phi"), abs=1e-7)
    meniscus.run(case, settings={"time.end": 0.01})
    meniscus.run(case, "--resume")
    assert np.array_equal(Result(meniscus.folder / "out").field("phi"), alone.field("phi"))
    if EMULATED.exists():
        meniscus.run(case, out="device", program=EMULATED)
        assert Result(meniscus.folder / "device").field("phi") == pytest.approx(alone.field("phi"), abs=1e-7)


def test_a_junction_makes_its_drop(run):
    """The explicit steps of version 0.1.0 give 2.02 squares of the channel's width."""
    assert microfluidics.formed_volumes(run(microfluidics.flat_junction_case()), 5.5e-4)[0] == pytest.approx(
        2.02e-8, rel=0.02
    )


@pytest.mark.parametrize("angle", [{"light": 180}, {"heavy": 0}])
def test_a_drop_that_does_not_wet_at_all_stays_round_on_a_wall(run, angle):
    drop = {"fluid": "light", "shape": "sphere", "center": [0, 0.45], "radius": 0.5}
    case = {
        "domain": domain([0, 0], [0.75, 1.25], [24, 40]),
        "fluids": two_fluids((0.8, 0.2), (1, 1)),
        "surface_tension": 1,
        "contact_angle": angle,
        "boundaries": {"ymin": "no_slip"},
        "initial": {"fill": "heavy", "regions": [drop]},
        "time": {"end": 100},
    }
    result = run(case)
    radius = np.sqrt(2 * result["light_volume"][-1] / np.pi)
    assert result["light_centroid_y"][-1] > 0.96 * radius
    assert result["light_pressure"][-1] - result["heavy_pressure"][-1] == pytest.approx(1 / radius, rel=0.01)


@pytest.mark.parametrize(("dimension", "ranks"), [(2, 1), (2, 3), (3, 2)])
@pytest.mark.parametrize("fluid", ["light", "heavy"])
def test_drops_are_counted_across_ranks_and_periodic_sides(run, dimension, ranks, fluid):
    centers, radii = np.array([[0.05, 0.95, 0.02], [0.55, 0.45, 0.5]])[:, :dimension], np.array([0.22, 0.17])
    spheres = [
        {"fluid": fluid, "shape": "sphere", "center": list(x), "radius": r} for x, r in zip(centers, radii, strict=True)
    ]
    case = {
        "domain": domain([0] * dimension, [1] * dimension, [32] * dimension),
        "fluids": two_fluids((1, 0.1), (2, 0.1)),
        "surface_tension": 1,
        "boundaries": {"default": "periodic"},
        "initial": {
            "fill": "light" if fluid == "heavy" else "heavy",
            "regions": spheres,
            "velocity": [1, 0, 0][:dimension],
        },
        "time": {"end": 0.01},
        "output": {"drops": fluid.upper()},
    }
    result = run(case, ranks=ranks)
    last = microfluidics.last_bodies(result)
    assert list(last["id"]) == [0, 1] and last["time"][0] == 0.01
    assert last["volume"] == pytest.approx(np.pi * radii**dimension * (1 if dimension == 2 else 4 / 3), rel=0.02)
    assert last["volume"].sum() == pytest.approx(result[f"{fluid}_volume"][-1], rel=1e-3)
    assert last["centroid_x"] == pytest.approx(centers[:, 0] + 0.01, abs=1e-3)
    assert last["centroid_y"] == pytest.approx(centers[:, 1], abs=1e-3)
    assert last["velocity_x"] == pytest.approx([1, 1], abs=0.01)


def test_long_substeps_are_stable_beside_a_thinner_fluid(run):
    """In three dimensions, where too much viscous pressure would make the tail of the interface swing."""
    drop = {"fluid": "heavy", "shape": "sphere", "center": [0, 0, 0], "radius": 0.5}
    case = {
        "domain": domain([0] * 3, [16 / 19] * 3, [16] * 3),
        "fluids": two_fluids((0.15, 0.19), (1, 7.8)),
        "surface_tension": 1,
        "initial": {"fill": "light", "regions": [drop]},
        "time": {"end": 3, "capillary_multiple": 3, "inertia": "physical"},
    }
    assert run(case)["max_speed"][-1] < 1e-3


def test_a_wide_domain_does_not_hide_a_bubbles_slow_start(run):
    assert creeping.rise_error(run, 1.2, 1.8e-5, 24) < 5
    assert run.results[0].summary["added_inertia"]["largest_factor"] < 2


@pytest.mark.parametrize("seed", [625, 719])
def test_a_creeping_flow_keeps_its_momentum_and_its_bounds(tmp_path, seed):
    assert [figure for figure in families.check(tmp_path, seed) if not figure.holds()] == []


@pytest.mark.parametrize("ratio", [30, 1000])
def test_a_fluids_mean_velocity_is_its_own(run, ratio):
    """Two layers in shear."""
    case = {
        "domain": domain([0, 0], [0.25, 1], [8, 32]),
        "fluids": two_fluids((1, 1), (1.001, ratio)),
        "surface_tension": 3e4,
        "boundaries": {"default": "periodic", "ymin": "no_slip", "ymax": {"type": "no_slip", "velocity": [10, 0]}},
        "initial": {"fill": "light", "regions": [{"fluid": "heavy", "shape": "formula", "inside": "0.5 - y"}]},
        "time": {"end": 1},
    }
    result, between = run(case), 10 / (1 + ratio)
    assert result["heavy_velocity_x"][-1] == pytest.approx(between / 2, rel=0.05)
    assert result["light_velocity_x"][-1] == pytest.approx((10 + between) / 2, rel=0.01)

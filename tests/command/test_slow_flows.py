"""Coarse versions of ./do validate slow and families, and other flows that are slow, viscous or open."""

import numpy as np
import pytest
from scipy import ndimage

from validation import cut_cells, families, rock, streams, viscous
from validation.channels import Channel
from validation.runs import domain, two_fluids


@pytest.mark.parametrize("geometry", ["2D", "axisymmetric"])
@pytest.mark.parametrize(("carried", "capillary"), [("light", 1e-5), ("heavy", 1e-3)])
def test_a_stream_carries_a_drop(run, geometry, carried, capillary):
    assert streams.stream_error(run, geometry, carried, capillary, cells_moved=1) < 3


@pytest.mark.parametrize("carried", ["light", "heavy"])
def test_air_and_water_drift_together(run, carried):
    assert streams.drift_error(run, carried, 0.01, 0.03) < 3


@pytest.mark.parametrize("viscosity", [1e-3, 0.1])
def test_a_pipe_has_poiseuilles_profile(run, viscosity):
    error, checkerboard = viscous.pipe_errors(run, viscosity, 12)
    assert error < 2
    assert checkerboard < 0.01


@pytest.mark.parametrize("inside", ["light", "heavy"])
def test_a_small_drop_or_bubble_rests_on_the_axis(run, inside):
    assert viscous.resting_speed(run, inside, 1e-3, 10, 5e-4) < 1e-3


def test_a_long_bubble_outruns_the_liquid(run):
    assert streams.long_bubble_error(run, 1e-3, 2e-5, 0.02, 32) < 1.5


@pytest.mark.parametrize(("geometry", "ratio"), [("2D", 0.02), ("axisymmetric", 10), ("tilted", 0.1)])
def test_a_core_and_its_film_flow_at_their_rates(run, geometry, ratio):
    assert Channel(32, ratio, geometry).run(run)[0] < 5


@pytest.mark.parametrize("offset", [0, 0.3, 0.5])
def test_a_narrow_slit(run, offset):
    assert cut_cells.slit_error(run, 4, offset) < 6


@pytest.mark.parametrize("solid_fraction", [0.125, 0.45])
def test_the_drag_of_spheres(run, solid_fraction):
    assert cut_cells.sphere_error(run, solid_fraction, 16) < 2


def test_the_fluids_fill_the_pores_of_voxel_rock(run):
    assert max(rock.pore_volume_error(run, pores) for pores in rock.voxel_samples()) < 1


def test_fluids_come_to_rest_in_sealed_rock(run):
    assert rock.last_speed(run, rock.grains(20, 3, 1), 60, 0.004) < 0.02
    assert not run.results[-1].has_gained_energy()


def test_jets_in_crevices_need_only_stable_substeps(run):
    case = rock.crevice_case(run, 6)
    default, plain = run(case), run(case, {"scheme.advective_multiple": 1})
    assert default.summary["substeps"] < min(0.75 * plain.summary["substeps"], 115)
    assert rock.misplaced_fluid(default, plain) < 0.5
    assert default.overshoot() < 0.001


@pytest.mark.parametrize(
    ("geometry", "carried", "outlet", "is_gas", "sizes"),
    [
        ("2D", "heavy", "outflow", False, (9, 16)),
        ("axisymmetric", "light", "reservoir", True, (9, 16)),
        ("axisymmetric", "light", "outflow", True, (14, 22)),
    ],
)
def test_a_slow_drop_leaves_quietly(run, geometry, carried, outlet, is_gas, sizes):
    speed, left = streams.outlet_figures(run, geometry, carried, outlet, is_gas, sizes)
    assert speed < 5
    assert left < 0.1


def test_an_outflow_holds_the_fluids_weight(run):
    assert streams.level_channel_error(run, 16) < 5


@pytest.mark.parametrize("level", [0.47, 0.5, 0.52])
def test_a_pool_between_open_sides_keeps_its_level(run, level):
    result = run(
        {
            "domain": domain([0, 0], [1, 1], [15, 15]),
            "fluids": two_fluids((0.2, 0.05), (1, 0.02)),
            "surface_tension": 0.3,
            "gravity": [0, -10],
            "boundaries": {"default": "outflow", "ymin": "no_slip"},
            "initial": {"fill": "light", "regions": [{"fluid": "heavy", "shape": "formula", "inside": f"{level} - y"}]},
            "time": {"end": 4},
        }
    )
    assert np.ptp(result["heavy_saturation"]) < 0.005


def test_a_dry_channel_draws_in_the_fluid_that_wets_it(run):
    assert 0.6 < streams.imbibition(run, "heavy", 30) < 1


def test_a_hanging_drop_sheds_no_specks(run):
    drop = {"fluid": "heavy", "shape": "sphere", "center": [0, 6e-3], "radius": 2e-3}
    result = run(
        {
            "domain": domain([0, 0], [3e-3, 6e-3], [30, 60], True),
            "fluids": two_fluids(streams.AIR, (998, 5e-3)),
            "surface_tension": 0.072,
            "gravity": [0, -9.81],
            "boundaries": {"ymax": "no_slip", "ymin": "outflow"},
            "initial": {"fill": "light", "regions": [drop]},
            "time": {"end": 0.5},
        }
    )
    phi = result.field("phi")
    assert phi[ndimage.distance_transform_edt(phi < 0.5) > 8].max() < 1e-3


def test_the_balance_of_the_light_fluid_can_fail(run):
    """Its two sides are counted apart: in the cells, and at the domain's sides."""
    streams.outlet_figures(run, "2D", "heavy", "outflow", is_gas=False)
    result = run.results[-1]
    assert result.volume_error() < 1e-12
    assert result.compression() == 0
    result.columns["ymax_light_volume"] *= 1 + 1e-8
    assert result.volume_error() > 1e-9


def test_a_few_draws_of_the_families(tmp_path):
    assert [figure for seed in range(12) for figure in families.check(tmp_path, seed) if not figure.holds()] == []

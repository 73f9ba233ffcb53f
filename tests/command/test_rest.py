"""Bodies keep their volume, and interfaces come to rest."""

import numpy as np
import pytest

from validation import bodies, rest, wetting
from validation.runs import domain, example, two_fluids


@pytest.mark.parametrize(("geometry", "ratio", "ranks"), [("2D", 1e3, 1), ("axisymmetric", 1e-3, 2), ("3D", 0.5, 1)])
def test_a_body_keeps_its_own_volume(run, geometry, ratio, ranks):
    result = run(bodies.rising_case(geometry, ratio, 14, 10 if geometry == "3D" else 50), ranks=ranks)
    assert bodies.body_volume_error(result) < 0.1
    assert result.volume_error() < 1e-12
    assert result.overshoot() < 1e-3
    # It is in φ itself, and not only in what the cells hold beyond their volume.
    first, last = (result.field("phi", n) if ratio > 1 else 1 - result.field("phi", n) for n in (0, -1))
    radii = np.arange(first.shape[-1]) + 0.5 if geometry == "axisymmetric" else 1
    assert (radii * last).sum() == pytest.approx((radii * first).sum(), rel=2e-3)


def test_a_bubble_does_not_swell_in_long_steps(run):
    case = bodies.rising_case("axisymmetric", 1e-3, 14, 50)
    assert bodies.body_volume_error(run(case, {"time.capillary_multiple": 48})) < 0.1


@pytest.mark.parametrize("across", ["outflow", "slip"])
def test_a_viscous_drop_between_outlets_does_not_take_the_fluid_away(run, across):
    case = {
        "domain": domain([-0.968, -0.929], [0.96, 0.928], [27, 26]),
        "fluids": two_fluids((0.02, 16), (1, 0.3)),
        "surface_tension": 1,
        "boundaries": {"default": across, "xmin": "outflow", "xmax": "outflow"},
        "initial": {
            "fill": "heavy",
            "regions": [{"fluid": "light", "shape": "sphere", "center": [0, 0], "radius": 0.5}],
        },
        "time": {"end": 200},
    }
    assert np.abs(run(case)["light_centroid_x"]).max() < 0.05 / 14  # of a cell


def test_drops_do_not_pull_across_a_gap(run):
    assert rest.gap_move(run, 4, is_wall=True) < 0.5
    assert rest.gap_move(run, 6, is_wall=False) < 0.5


def test_no_air_stays_under_a_drop_that_has_spread(run):
    assert rest.least_under_drop(run, 48, 1e-9) > 0.98


def test_a_sessile_drop_comes_to_rest(run):
    assert wetting.lasting_currents(run(example("sessile-drop"))) < 1e-4


def test_a_gas_in_a_very_viscous_liquid_is_quiet(run):
    hadamard = (1260 - 1.2) * 9.81 * 1e-3**2 / (3 * 100)
    gas = {"fluids.0.viscosity": 100, "fluids.1.density": 1.2, "fluids.1.viscosity": 1.8e-5, "surface_tension": 0.063}
    result = run(example("drop-in-glycerol"), gas | {"domain.cells": [1600, 3200], "time.end": 1})
    assert result["max_speed"][result.time > 0.1].max() < 4 * hadamard
    assert np.diff(result.at("oil_centroid_y", np.array([0.5, 1])))[0] / 0.5 == pytest.approx(hadamard, rel=0.1)

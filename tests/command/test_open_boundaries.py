"""Interfaces at inlets and outlets, and outlets that stand upright."""

import numpy as np
import pytest
from test_sides import channel

from validation import outlets
from validation.runs import domain, two_fluids


@pytest.mark.parametrize("seed", [0, 3, 4, 5, 6, 9])
def test_unlike_drops_leave_with_the_stream(run, seed):
    speed, left = outlets.passage(run, seed)
    assert speed < 3 and left < 0.1


def test_ranks_let_the_same_drops_out(run):
    case = outlets.stream_with_drops(4)[0] | {"scheme": {"poisson_tolerance": 1e-11}}
    case["time"]["end"] *= 0.4
    alone, shared = run(case), run(case, ranks=4)
    assert alone["light_volume"][-1] < 0.9 * alone["light_volume"][0]
    assert shared.field("phi") == pytest.approx(alone.field("phi"), abs=1e-5)


def test_a_drop_that_touches_an_inlet_is_carried_off(run):
    drop = {"fluid": "heavy", "shape": "sphere", "center": [0, 0.5], "radius": 0.2}
    case = channel({"velocity": [0.2, 0]}, 3, 0.02, surface_tension=1, initial={"fill": "light", "regions": [drop]})
    result = run(case, {"domain.cells": [96, 48], "boundaries.default": "slip"})
    late = np.array([2.0, 3.0])
    assert np.diff(result.at("heavy_centroid_x", late))[0] == pytest.approx(0.2, rel=0.1)
    assert result["heavy_volume"][-1] == pytest.approx(result["heavy_volume"][0], rel=0.01)


@pytest.mark.parametrize("is_patch", [False, True])
@pytest.mark.parametrize(("pressure", "at_top"), [(5, 5), ("7 + 20*(1 - y)", 7)])
def test_an_upright_outlet_bears_the_fluids_weight(run, is_patch, pressure, at_top):
    outlet = {"type": "outflow", "pressure": pressure}
    if is_patch:
        outlet = {"type": "no_slip", "patches": [outlet | {"shape": "box", "lower": [0, -1], "upper": [3, 2]}]}
    result = run(channel({"velocity": [0.01, 0], "fluid": "heavy"}, 5, gravity=[0, -10]), {"boundaries.xmax": outlet})
    assert result["max_speed"].max() < 0.0155
    assert result.field("pressure")[:, -1] == pytest.approx(at_top + 20 * (11.5 - np.arange(12)) / 12, abs=0.01)


def test_a_meniscus_enters_a_dry_slit_without_a_stall(run):
    sides = {
        side: {"type": "reservoir", "pressure": 0, "fluid": k} for side, k in (("xmin", "heavy"), ("xmax", "light"))
    }
    case = {
        "domain": domain([0, 0], [8, 1], [64, 8]),
        "fluids": two_fluids((0.9, 0.2), (1, 0.2)),
        "surface_tension": 1,
        "contact_angle": {"heavy": 50},
        "boundaries": {"ymax": "no_slip"} | sides,
        "initial": {"fill": "light"},
        "time": {"end": 40},
    }
    result = run(case)
    flow = result["xmin_flow"][result.time > 4]
    assert flow.min() > 0.7 * flow[-1] > 0

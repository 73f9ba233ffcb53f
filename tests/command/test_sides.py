"""Sides that vary, patches, and a mean gradient of the pressure."""

import numpy as np
import pytest
from test_parallel import EMULATED

from validation.microfluidics import box_momentum, womersley_error
from validation.runs import Result, domain, two_fluids


def channel(inflow, end=1, viscosity=0.1, **changes):
    return {
        "domain": domain([0, 0], [2, 1], [24, 12]),
        "fluids": two_fluids((1, viscosity), (2, viscosity)),
        "surface_tension": 0,
        "boundaries": {"default": "no_slip", "xmin": {"type": "inflow", "fluid": "light", **inflow}, "xmax": "outflow"},
        "initial": {"fill": "heavy"},
        "time": {"end": end},
    } | changes


@pytest.mark.parametrize(
    ("stepper", "viscosity"),
    [("subcycling", 0), ("subcycling", 0.1), ("subcycling", 10), ("standard", 0), ("weakly_compressible", 0.1)],
)
def test_no_step_jumps_over_a_pulse_from_rest(run, stepper, viscosity):
    start, width = 10.3, 0.1
    for inflow, volume in (
        ({"velocity": [f"t > {start} && t < {start + width} ? sin(pi*(t - {start})/{width}) : 0", 0]}, 2 / np.pi),
        ({"flow_rate": {"times": [start, start + width / 4, start + width], "values": [0, 1, 0]}}, 0.5),
    ):
        result = run(channel(inflow, 20, viscosity), {"time.stepper": stepper})
        entered = result["xmin_light_volume"] + result["xmin_heavy_volume"]
        assert entered[-1] == pytest.approx(volume * width, rel=0.005)
        assert result.volume_error() < 1e-10


def test_a_table_may_jump_and_be_far_shorter_than_the_run(run):
    table = {"times": [500, 500, 500.01, 500.01], "values": [0, 1, 1, 0]}
    assert run(channel({"flow_rate": table}, 1000))["xmin_light_volume"][-1] == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_a_flow_rate_spreads_over_the_open_area(run, axisymmetric):
    inflow = {"type": "inflow", "flow_rate": "0.3*(1 + t)", "fluid": "heavy"}
    changes = {
        "boundaries": {"ymax": inflow, "ymin": "outflow"},
        "solids": [{"shape": "formula", "inside": "x - 1.27"}],
    }
    result = run(channel({}) | changes, {"domain.axisymmetric": axisymmetric})
    assert result["ymax_flow"] == pytest.approx(0.3 * (1 + result.time), rel=1e-6)


def test_a_parabolic_inflow_needs_no_entrance(run):
    result = run(channel({"velocity": ["6*y*(1 - y)", 0], "fluid": "heavy"}, viscosity=10))
    assert result.field("velocity")[:, 1, 0] == pytest.approx(result.field("velocity")[:, 12, 0], abs=0.003)
    assert np.diff(result.field("pressure")[6, 2:18]) == pytest.approx([-10] * 15, rel=0.01)


def test_a_wall_moves_as_its_formula_says(run):
    """Stokes's second problem, with a depth of one."""
    sides = {"default": "periodic", "ymin": {"type": "no_slip", "velocity": ["sin(2*t)", 0]}, "ymax": "slip"}
    case = channel({}, 5 * np.pi, 2, boundaries=sides, domain=domain([0, 0], [0.5, 6], [4, 48]))
    y = (np.arange(48) + 0.5) / 8
    assert run(case).field("velocity")[:, 0, 0] == pytest.approx(-np.exp(-y) * np.sin(y), abs=0.02)


@pytest.mark.parametrize(("number", "axisymmetric"), [(0.3, True), (6, False)])
def test_an_oscillating_pressure_gives_womersleys_profile(run, number, axisymmetric):
    assert womersley_error(run, number, axisymmetric) < 1


def patched(dimension=2):
    """Two inlets and an outlet in one wall."""

    def strip(start, end, **keys):
        return {"shape": "box", "lower": [start, -1, -1][:dimension], "upper": [end, 1, 2][:dimension], **keys}

    patches = [
        strip(0, 0.5, type="inflow", flow_rate="0.1*(1 + t)", fluid="light"),
        strip(0.75, 1, type="inflow", velocity=[0, 0.2, 0][:dimension], fluid="heavy"),
        strip(1.5, 2, type="outflow", pressure="3 + t"),
    ]
    return channel({}, 0.5, boundaries={"default": "no_slip", "ymin": {"type": "no_slip", "patches": patches}}) | {
        "domain": domain([0] * dimension, [2, 1, 1][:dimension], [24, 12, 12][:dimension]),
        "surface_tension": 0.1,
        "contact_angle": {"light": 120},
        "output": {"interval": 0.25, "drops": "light"},
    }


@pytest.mark.parametrize("dimension", [2, 3])
def test_patches_replace_the_side_inside_them(run, dimension):
    result = run(patched(dimension))
    assert result["ymin_light_volume"][-1] == pytest.approx(0.1 * 0.625, rel=0.007)
    assert result["ymin_heavy_volume"][-1] == pytest.approx(-0.1 * 0.625, rel=0.01)
    first_row = result.field("velocity").reshape(-1, 12, 24, 3)[..., 0, :, 1].mean(axis=0)
    assert first_row[10] > 0.1 and first_row[21] < -0.1 and abs(first_row[15]) < 0.02
    assert result.field("pressure").reshape(-1, 12, 24)[0, 0, 21] == pytest.approx(3.5, abs=0.3)
    assert result.volume_error() < 1e-10


def test_patches_give_the_same_flow_on_ranks_on_a_device_and_after_a_resume(run, meniscus):
    case = patched() | {"scheme": {"poisson_tolerance": 1e-11}}
    alone, shared = run(case), run(case, ranks=3)
    assert shared.field("phi") == pytest.approx(alone.field("phi"), abs=1e-8)
    assert shared.drops()["volume"] == pytest.approx(alone.drops()["volume"], rel=1e-8)
    meniscus.run(case, settings={"time.end": 0.25, "output.pictures": 4})
    meniscus.run(case, "--resume", settings={"output.pictures": 8})
    for name in ("diagnostics.csv", "drops.csv"):
        assert (meniscus.folder / "out" / name).read_text() == (alone.folder / name).read_text()
    if EMULATED.exists():
        meniscus.run(case, out="device", program=EMULATED)
        assert Result(meniscus.folder / "device").field("phi") == pytest.approx(alone.field("phi"), abs=1e-8)


def test_a_gradient_drives_a_periodic_channel(run):
    sides = {"default": "no_slip", "xmin": "periodic", "xmax": "periodic"}
    result = run(channel({}, 3, 1, boundaries=sides, pressure_gradient=[-12, 0]))
    assert result["heavy_velocity_x"][-1] == pytest.approx(1, rel=0.01)
    assert not result.summary["warnings"]


def test_a_hydrostatic_gradient_leaves_the_box_at_rest(run):
    assert box_momentum(run, 0.03, 2, 32) < 1e-4


def test_bad_sides_are_refused(meniscus):
    wall = {"type": "no_slip", "patches": [{"shape": "sphere", "center": [1, 5], "radius": 0.1, "type": "outflow"}]}
    for settings, words in (
        ({"boundaries.xmin.velocity": [1, 0]}, "has both velocity and flow_rate"),
        ({"boundaries.xmin.flow_rate": None}, "boundaries.xmin.velocity is missing"),
        ({"boundaries.xmin.flow_rate": "y"}, "not on the position"),
        ({"boundaries.xmin.flow_rate": "sqrt(t - 1)"}, "no finite value on xmin"),
        ({"boundaries.xmin.flow_rate": {"times": [0, 2, 1], "values": [0, 1, 2]}}, "1 follows 2"),
        ({"boundaries.xmin.flow_rate": {"times": [0, 1], "values": [0]}}, "2 times and 1 values"),
        ({"boundaries.xmin.flow_rate": "t", "constants.t": 1}, "t is the time here"),
        ({"boundaries.xmax": "slip"}, "no path to an outlet"),
        ({"boundaries.ymin": {"type": "no_slip", "velocity": [0, "x"]}}, "only move along itself"),
        ({"boundaries.ymin": wall}, "patch 0 of ymin covers the centre of no open face"),
        ({"boundaries.ymin": wall, "boundaries.ymin.patches.0.type": "reservoir"}, "patches.0.pressure is missing"),
        ({"pressure_gradient": "static"}, "hydrostatic"),
    ):
        assert words in meniscus.check(channel({"flow_rate": 1}), settings, status=2)


def test_a_side_that_fails_later_keeps_the_run_so_far(meniscus):
    assert "no finite value" in meniscus.run(channel({"flow_rate": "sqrt(0.5 - t)"}), status=1)
    assert 0.4 < Result(meniscus.folder / "out").snapshot_times()[-1] <= 0.5

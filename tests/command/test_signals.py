"""What it costs, and what comes of it, when the sides vary in time."""

import numpy as np
import pytest
from test_sides import channel

from validation.runs import Result, domain, two_fluids


def between_reservoirs(pressure, end, viscosity):
    sides = {"xmin": {"type": "reservoir", "fluid": "heavy", "pressure": pressure}, "xmax": "outflow"}
    return channel({}, end, viscosity, boundaries={"default": "no_slip"} | sides)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_pulse_of_a_formula_is_never_lost(run, seed):
    rng = np.random.default_rng(seed)
    start, width = rng.uniform(5, 95), 10 ** rng.uniform(-3.5, -1.5)
    formula, volume = (
        (f"t > {start} ? (t < {start} + {width} ? 1 : 0) : 0", width),
        (f"exp(-((t - {start})/{width})^2)", np.sqrt(np.pi) * width),
        (f"max(0, 1 - abs(t - {start})/{width})", width),
        (f"mod(t, {start}) < {width} && t > 1", 100 // start * width),
    )[seed]
    assert run(channel({"flow_rate": formula}, 100))["xmin_light_volume"][-1] == pytest.approx(volume, rel=0.02)


def test_a_weak_pulsation_on_a_strong_flow_is_neither_damped_nor_late(run):
    result = run(between_reservoirs("1 + 0.002*sin(t)", 12 * np.pi, 2))
    late = result.time > 4 * np.pi
    waves = np.array([np.ones(late.sum()), np.sin(result.time[late]), np.cos(result.time[late])])
    mean, *parts = np.linalg.lstsq(waves.T, result["xmin_flow"][late])[0]
    k = np.sqrt(1j) / 2  # Womersley's, for a width and a kinematic viscosity of 1
    assert complex(*parts) / (0.002 * mean) == pytest.approx(3 * (1 - np.tanh(k) / k) / k**2, abs=0.03)


@pytest.mark.parametrize("kind", ["velocity", "pressure"])
def test_noise_in_a_table_costs_little(run, kind):
    times = np.linspace(0, 2, 1001)
    smooth = np.sin(np.pi * times / 2) ** 2
    results = []
    for values in (smooth, smooth + 0.01 * np.random.default_rng(0).normal(size=times.size)):
        table = {"times": times.tolist(), "values": values.tolist()}
        case = channel({"velocity": [table, 0]}, 2) if kind == "velocity" else between_reservoirs(table, 2, 0.1)
        drop = {"fluid": "light", "shape": "sphere", "center": [0.7, 0.5], "radius": 0.3}
        results.append(run(case, {"surface_tension": 0.5, "initial.regions": [drop]}))
    clean, noisy = results
    assert noisy.summary["substeps"] < 2 * clean.summary["substeps"]
    assert noisy["xmax_heavy_volume"][-1] == pytest.approx(clean["xmax_heavy_volume"][-1], rel=0.02)


def test_a_slow_ramp_on_a_pinned_slug_costs_what_a_constant_pressure_does(run):
    def steps(pressure):
        sides = {"ymin": pressure, "ymax": 0}
        case = {
            "domain": domain([0, 0], [1e-4, 6e-4], [10, 60], axisymmetric=True),
            "fluids": two_fluids((1.2, 1.8e-5), (950, 0.1)),
            "surface_tension": 0.03,
            "contact_angle": {"heavy": {"advancing": 85, "receding": 45}},
            "boundaries": {"xmax": "no_slip"}
            | {side: {"type": "reservoir", "fluid": "light", "pressure": value} for side, value in sides.items()},
            "initial": {
                "fill": "light",
                "regions": [{"fluid": "heavy", "shape": "formula", "inside": "1e-4 - abs(y - 3e-4)"}],
            },
            "time": {"end": 0.02},
        }
        return run(case).summary["steps"]

    assert steps("1000*t") < 1.5 * steps(10)


@pytest.mark.parametrize("side", [{"flow_rate": "1 + sin(9*t)"}, {"type": "reservoir", "pressure": "2 + sin(9*t)"}])
def test_a_varying_side_resumes_bit_for_bit(meniscus, side):
    case = channel(side, surface_tension=0.3, output={"interval": 0.25, "pictures": 1})
    meniscus.run(case, out="unbroken")
    meniscus.run(case, settings={"time.end": 0.5})
    meniscus.run(case, "--resume")
    resumed, unbroken = (Result(meniscus.folder / name) for name in ("out", "unbroken"))
    assert np.array_equal(resumed.field("pressure"), unbroken.field("pressure"))


def test_a_viscous_fluid_that_enters_in_pulses_resumes_bit_for_bit(meniscus):
    """The viscous filter's band then grows and shrinks."""
    case = channel({"flow_rate": "1 + sin(17*t)"}, 1, output={"interval": 1 / 8, "pictures": 1})
    case |= {"domain": domain([0, 0], [2, 1], [48, 24]), "fluids": two_fluids((0.9, 1), (1, 0.1))}
    meniscus.run(case, out="unbroken")
    for end in np.arange(1, 9) / 8:
        meniscus.run(case, "--resume", settings={"time.end": end})
    resumed, unbroken = (Result(meniscus.folder / name) for name in ("out", "unbroken"))
    assert np.array_equal(resumed.field("pressure"), unbroken.field("pressure"))


def test_a_resume_names_what_was_changed(meniscus):
    solid = {"shape": "sphere", "center": [1, 0.5], "radius": 0.2, "contact_angle": {"light": 60}}
    case = channel({"flow_rate": "Q"}, 0.1, constants={"Q": 1}, solids=[solid], surface_tension=0.1)
    meniscus.run(case)
    changes = {"constants.Q": 2, "solids.0.contact_angle.light": 70, "time.end": 0.2}
    said = meniscus.run(case, "--resume", settings=changes)
    assert "constants" in said and "contact_angle" in said


def test_r_is_the_radius_even_beside_a_constant_named_R(run):
    inflow = {"type": "inflow", "fluid": "heavy", "velocity": [0, "2*(1 - (r/R)^2)"]}
    changes = {"domain": domain([0, 0], [1, 2], [12, 24], axisymmetric=True), "constants": {"R": 1}}
    result = run(channel({}, 0.1, boundaries={"ymin": inflow, "ymax": "outflow"}, **changes))
    assert result["ymin_flow"][-1] == pytest.approx(np.pi, rel=0.01)

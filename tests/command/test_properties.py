"""What must hold for any case: no result depends on units, axes, the fluids' order or the dimension."""

import numpy as np
import pytest

from validation.runs import domain, two_fluids

SCHEMES = pytest.mark.parametrize("scheme", ["default", "published"])


def lopsided(scheme, length=1.0, mass=1.0, time=1.0, axes=(0, 1), sign=1):
    """A drop on a wall, with no symmetry. `sign` mirrors the first axis, and `axes` then permutes them."""

    def vector(x, y, unit):
        return [(sign * x * unit, y * unit)[axis] for axis in axes]

    def counts(x, y):
        return [(x, y)[axis] for axis in axes]

    along, across = ("xy"[axes.index(axis)] for axis in (0, 1))
    rho, mu = mass / length**3, mass / length / time
    radii = counts(3e-4 * length, 2.4e-4 * length)
    return {
        "domain": domain(counts(-5e-4 * length, 0), counts(5e-4 * length, 8e-4 * length), counts(30, 26)),
        "fluids": two_fluids((1.2 * rho, 1.8e-5 * mu), (998 * rho, 1e-3 * mu)),
        "surface_tension": 0.072 * mass / time**2,
        "gravity": vector(20, -50, length / time**2),
        "contact_angle": {"heavy": 70},
        "boundaries": {f"{across}min": "no_slip", f"{along}{'max' if sign > 0 else 'min'}": "outflow"},
        "solids": [{"shape": "sphere", "center": vector(3.1e-4, 6.2e-4, length), "radius": 1.3e-4 * length}],
        "initial": {
            "fill": "light",
            "regions": [
                {"fluid": "heavy", "shape": "ellipsoid", "center": vector(-6e-5, -2e-5, length), "radii": radii}
            ],
        },
        "time": {"end": 3e-4 * time, "capillary_multiple": 8},
        "scheme": {"base": scheme, "poisson_tolerance": 1e-10, "poisson_method": "pcg_boomeramg"},
    }


@SCHEMES
def test_units_axes_and_the_order_of_the_fluids_change_nothing(run, scheme):
    phi = run(lopsided(scheme)).field("phi")
    assert np.abs(phi - run.results[0].field("phi", 0)).max() > 0.05  # it has moved
    swapped = lopsided(scheme)
    swapped["fluids"].reverse()
    assert run(lopsided(scheme, length=1e6, mass=1e6, time=1e3)).field("phi") == pytest.approx(phi, abs=1e-5)
    assert pytest.approx(phi, abs=1e-5) == run(lopsided(scheme, axes=(1, 0))).field("phi").T
    assert run(lopsided(scheme, sign=-1)).field("phi")[:, ::-1] == pytest.approx(phi, abs=1e-5)
    fluid = run.results[0].field("solid") < 1
    assert 1 - run(swapped).field("phi")[fluid] == pytest.approx(phi[fluid], abs=1e-14)
    assert max(result.volume_error() for result in run.results) < 1e-12


@SCHEMES
@pytest.mark.parametrize("side", ["slip", "periodic"])
def test_an_extruded_case_gives_the_plane_answer(run, drop, scheme, side):
    settings = {
        "scheme": {"base": scheme, "poisson_tolerance": 1e-10},
        "time.capillary_multiple": 8,
        "time.max_step": 1e-4,
    }
    settings["scheme.substep_multiple"] = 0.3  # below the limits that count the dimensions
    settings["initial.regions.0"] = {"fluid": "water", "shape": "formula", "inside": "1 - (x/3e-4)^2 - (y/2.6e-4)^2"}
    plane = run(drop, settings)
    grid = domain([-5e-4, -4e-4, 0], [5e-4, 4e-4, 1e-4], [30, 24, 3])
    solid = run(drop, settings | {"domain": grid, "boundaries": {"zmin": side, "zmax": side}})
    assert np.ptp(solid.field("phi"), axis=0).max() < 1e-6
    # The default scheme's sweeps and its estimate of the interface's curvature both count the dimensions.
    assert solid.field("phi")[0] == pytest.approx(plane.field("phi"), abs=1e-6 if scheme == "published" else 0.03)


@SCHEMES
@pytest.mark.parametrize("stepper", ["subcycling", "standard"])
def test_a_flat_interface_under_gravity_stays_at_rest(run, drop, scheme, stepper):
    pool = {"fluid": "water", "shape": "formula", "inside": "1.1e-5 - y"}
    settings = {"scheme": scheme, "gravity": [0, -9.8], "initial.regions.0": pool, "time.stepper": stepper}
    settings["output.probes"] = {"deep": [0, -3e-4], "high": [0, 3e-4]}
    result = run(drop, settings | {"time.capillary_multiple": 16 if stepper == "subcycling" else 1})
    assert result["max_speed"].max() < 1e-4 * 9.8 * result.time[-1]
    assert result["deep_pressure"][-1] - result["high_pressure"][-1] == pytest.approx(9.8 * 998 * 3.11e-4, rel=0.01)


@SCHEMES
@pytest.mark.parametrize("ratio", [1e3, 1e4])
def test_a_drop_keeps_its_speed_and_shape_through_periodic_sides(run, scheme, ratio):
    ball = {"fluid": "heavy", "shape": "sphere", "center": [0.5, 0.5], "radius": 0.25}
    result = run(
        {
            "domain": domain([0, 0], [1, 1], [48, 48]),
            "fluids": two_fluids((1 / ratio, 0), (1, 0)),
            # The published force is not balanced: at a Weber number of 1 it slows the drop by 3%, with any stepper.
            "surface_tension": 0.01 if scheme == "published" else 1,
            "boundaries": {"default": "periodic"},
            "initial": {"fill": "light", "regions": [ball], "velocity": [1, -1]},
            "time": {"end": 1, "capillary_multiple": 16},
            "scheme": scheme,
        }
    )
    assert result["heavy_velocity_x"] == pytest.approx(1, abs=0.02)
    assert result["interface_area"] == pytest.approx(result["interface_area"][0], rel=0.01)
    assert np.abs(result.field("phi") - result.field("phi", 0)).mean() < 0.01
    assert result.volume_error() < 1e-12


def channel(inlet, outlet, regions):
    return {
        "domain": domain([0, 0], [2, 1], [64, 32]),
        "fluids": two_fluids((0.1, 0.002), (1, 0.02)),
        "surface_tension": 0.2,
        "boundaries": {"xmin": inlet, "xmax": outlet},
        "initial": {"fill": "light", "regions": regions},
        "time": {"end": 2.5},
    }


@pytest.mark.parametrize(("carrier", "carried"), [("light", "heavy"), ("heavy", "light")])
@pytest.mark.parametrize("outlet", ["outflow", "reservoir"])
def test_a_drop_leaves_through_an_outlet(run, carrier, carried, outlet):
    ball = {"fluid": carried, "shape": "sphere", "center": [1.2, 0.5], "radius": 0.25}
    side = outlet if outlet == "outflow" else {"type": outlet, "pressure": 0, "fluid": carrier}
    result = run(
        channel({"type": "inflow", "velocity": [1, 0], "fluid": carrier}, side, [ball]), {"initial.fill": carrier}
    )
    assert result[f"{carried}_volume"][-1] < 2e-3 * result[f"{carried}_volume"][0]
    assert result["max_speed"].max() < 6
    assert result.volume_error() < 1e-10


def test_backflow_brings_in_the_reservoirs_fluid(run):
    inlet = {"type": "inflow", "velocity": [-0.2, 0], "fluid": "light"}
    result = run(channel(inlet, {"type": "reservoir", "pressure": 1e5, "fluid": "heavy"}, []))
    assert result["heavy_volume"][-1] == pytest.approx(0.5, rel=1e-3)
    assert result["heavy_centroid_x"][-1] == pytest.approx(1.75, abs=0.02)
    assert result["xmax_pressure"][-1] == pytest.approx(1e5)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_viscous_filter_lengthens_the_substep_and_keeps_the_flow(run, dimension, seed):
    """A rough flow past a drop, with either fluid setting the limit."""
    density = 10 ** np.random.default_rng(seed).uniform(-3, 0)
    light, heavy = ((1, 0.02), (0.02, 1), (1, 1))[seed]
    cells = 32 if dimension == 2 else 20
    waves = [f"0.3 + sin(2*pi*{across}) + 0.3*sin(57*x + 43*y)" for across in ("y", "x", "x")[:dimension]]
    ball = {"fluid": "heavy", "shape": "sphere", "center": [0.47] * dimension, "radius": 0.3}
    case = {
        "domain": domain([0] * dimension, [1] * dimension, [cells] * dimension),
        "fluids": two_fluids((density, light * density), (1, heavy)),
        "surface_tension": 0,
        "boundaries": {"default": "periodic"},
        "initial": {"fill": "light", "regions": [ball], "velocity": waves},
        "time": {"end": 0.08},
    }
    long, explicit = run(case), run(case, {"scheme.viscous_passes": 0})
    assert long.summary["substeps"] < explicit.summary["substeps"] / 4
    assert long["kinetic_energy"][-1] == pytest.approx(explicit["kinetic_energy"][-1], rel=0.03)
    assert np.abs(long.field("phi") - explicit.field("phi")).max() < 0.03
    assert long.volume_error() < 1e-12

"""Scalars, surfactants, lids and rheology: coarse versions of their validation, and what must hold for any of them."""

import numpy as np
import pytest
from test_parallel import EMULATED

from validation import marangoni, rheology, scalars, shallow
from validation.runs import Result, domain, example

DYE = {
    "name": "dye",
    "diffusivity": {"water": 2e-5, "air": 1e-4},
    "initial": {"water": "x > 0"},
    "partition": {"air": 0.3},
}
VAPOUR = {
    "name": "dye",
    "diffusivity": {"air": 1e-4},
    "initial": {"air": 3},
    "dissolves": {"fluid": "water", "saturation": 1},
}
SOAP = {
    "coverage": "0.3 + 50*x",
    "elasticity": 0.2,
    "scalar": "dye",
    "capacity": 1e-5,
    "adsorption": 1e3,
    "desorption": 1e3,
}
HEATED = {"type": "no_slip", "scalars": {"dye": {"value": "1 + 1e3*t"}}}
GRAIN = {"shape": "sphere", "center": [4.5e-4, 3e-4], "radius": 1.2e-4, "scalars": {"dye": {"flux": 0.1}}}
PARTS = {
    "scalar": {
        "scalars": [DYE],
        "boundaries": {"xmin": HEATED},
        "solids": [GRAIN],
        "surface_tension": "0.07 - 0.01*dye",
    },
    "growth": {"scalars": [VAPOUR], "boundaries": {"xmax": "outflow"}},
    "surfactant": {"scalars": [DYE], "surfactant": SOAP},
    "rheology": {
        "fluids.1.viscosity": {
            "model": "carreau",
            "zero_shear": 0.02,
            "infinite_shear": 1e-3,
            "time": 1e-3,
            "index": 0.5,
        },
        "fluids.1.polymer": {"viscosity": 0.01, "relaxation_time": 1e-4, "extensibility": 100},
    },
    "lids": {
        "domain.depth": 1e-4,
        "contact_angle": {"water": 60},
        "slip_length": 5e-5,
        "boundaries.default": "no_slip",
    },
}
SHORT = {"time.end": 1e-4, "output.interval": 5e-5}


def assert_holds(findings):
    assert [figure.row() for figure in findings if not figure.holds()] == []


def assert_alike(first, second, tolerance):
    for name, values in first.columns.items():
        if name in ("kinetic_energy", "interface_area", "water_volume", "covered_area") or name.endswith("dye_amount"):
            assert second[name][-1] == pytest.approx(values[-1], rel=tolerance, abs=0), name


@pytest.mark.parametrize(
    "check", [marangoni.adsorption, marangoni.surface_diffusion, marangoni.surfactant_bubble, shallow.saffman_taylor]
)
def test_quick_checks_of_the_validation(run, check):
    assert_holds(check(run))


@pytest.mark.parametrize("partition", [0.01, 100])
def test_diffusion_across_an_interface(run, partition):
    assert scalars.flat_error(run, partition, 1) < 2


def test_a_scalar_stays_in_a_carried_drop(run):
    assert_holds(scalars.carried_figures([scalars.carried_drop(run, 3, [1, 1], 0, "light")]))


def test_a_fast_diffusion_does_not_shorten_the_substeps(run, drop):
    plain, fast = run(drop, SHORT), run(drop, SHORT | {"scalars": [DYE], "scalars.0.diffusivity.air": 0.1})
    assert fast.summary["substeps"] == plain.summary["substeps"]
    assert np.ptp(fast["dye_amount"]) < 1e-12 * fast["dye_amount"][0]


def test_an_inflow_brings_its_value_and_nothing_without_one(run):
    def amounts(inlet):
        inflow = {"type": "inflow", "fluid": "heavy", "velocity": [1, 0]} | inlet
        case = rheology.slit({}, 0.5) | {"domain": domain([0, -1], [2, 1], [32, 4]), "pressure_gradient": None}
        dye = {"name": "dye", "diffusivity": {"heavy": 0}, "initial": {"heavy": 1}}
        result = run(case | {"scalars": [dye], "boundaries": {"xmin": inflow, "xmax": "outflow"}})
        return [result[name][-1] for name in ("dye_amount", "xmin_dye_flow", "xmax_dye_flow")]

    assert amounts({}) == pytest.approx([3, 0, -2], rel=1e-4)
    assert amounts({"scalars": {"dye": {"value": 3}}}) == pytest.approx([6, 6, -2], rel=1e-4)


def test_slow_growth_is_that_of_real_time(run):
    quick = {
        "domain.upper": [3.2e-4] * 2,
        "domain.cells": [64, 64],
        "scalars.0.diffusivity.water": 2e-7,
        "time.end": 4e-3,
    }
    hastened, real = (
        run(example("growing-bubble"), quick | {"time.inertia": inertia}) for inertia in ("auto", "physical")
    )
    assert hastened.summary["largest_haste"] > real.summary["largest_haste"] == 1
    assert hastened["gas_volume"][-1] == pytest.approx(real["gas_volume"][-1], rel=0.01, abs=0)
    assert hastened["gas_volume"][-1] > 1.5 * hastened["gas_volume"][0]


def test_a_free_bubble_rises_in_real_time(run):
    settings = {"initial.regions.0.center": [0, 8e-4], "gravity": [0, -9.8], "time.end": 1e-3}
    assert run(example("growing-bubble"), settings).summary["largest_haste"] == 1


def test_a_drop_follows_the_gradient_of_surface_tension(run):
    assert marangoni.migration_error(run, {}) < 3


def test_rheology_and_slip(run):
    assert rheology.pipe_error(run, 0.5) < 2
    assert rheology.start_error(run, 0.1, 0.2) < 2
    assert rheology.slip_error(run, 0.5, None) < 1
    assert rheology.slip_error(run, 0.05, 1) < 2


def test_a_shallow_duct(run):
    assert run(example("shallow-channel")).summary["results"]["permeability"] == pytest.approx(
        2.913e-11, rel=0.02, abs=0
    )
    assert max(shallow.entry_errors(run, 60)) < 3


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_slit_conducts_by_its_share_and_a_wall_blocks_it(run, ranks):
    def diffusivity(axis):
        solid = {"shape": "box", "lower": [-1, 0.3], "upper": [2, 0.62]}
        case = {"domain": domain([0, 0], [1, 1], [16, 16]), "solids": [solid], "boundaries": {"default": "periodic"}}
        return run(case | {"experiment": {"type": "diffusivity", "axis": axis}}, ranks=ranks).summary["results"]

    assert diffusivity("x") == pytest.approx({"relative_diffusivity": 0.68}, rel=1e-3)
    assert diffusivity("y") == {"relative_diffusivity": 0}


def test_each_fluid_conducts_once_it_has_a_path(run):
    case = example("shallow-channel") | {"fluids": [shallow.AIR, shallow.WATER], "surface_tension": 0.03}
    experiment = {
        "type": "capillary_pressure",
        "axis": "x",
        "invader": "air",
        "max_pressure": 4000,
        "diffusivity": True,
    }
    curve = run(case | {"contact_angle": {"water": 60}, "experiment": experiment}).curve()
    assert curve["water_relative_diffusivity"][[0, -1]] == pytest.approx([1, 0], abs=0.05)
    assert curve["air_relative_diffusivity"][[0, -1]] == pytest.approx([0, 1], abs=0.05)


@pytest.mark.parametrize("part", PARTS)
def test_ranks_and_a_resume_change_nothing(meniscus, run, drop, part):
    settings = PARTS[part] | SHORT
    whole = run(drop, settings)
    assert_alike(whole, run(drop, settings, ranks=2), 2e-3)
    meniscus.run(drop, settings=settings | {"time.end": 5e-5})
    meniscus.run(drop, "--resume", settings=settings)
    assert_alike(whole, Result(meniscus.folder / "out"), 2e-3)


@pytest.mark.skipif(not EMULATED.exists(), reason="needs the emulation of a device")
@pytest.mark.parametrize("part", PARTS)
def test_a_device_gives_the_same(meniscus, run, drop, part):
    settings = PARTS[part] | {"time.end": 3e-5, "output.pictures": 1}
    meniscus.run(drop, settings=settings, program=EMULATED)
    assert_alike(run(drop, settings), Result(meniscus.folder / "out"), 1e-3)


@pytest.mark.parametrize("part", PARTS)
def test_levels_give_the_same(run, drop, part):
    settings = (
        PARTS[part] | SHORT | {"domain.lower": [-4e-3, -4e-3], "domain.upper": [4e-3, 4e-3], "domain.cells": [240, 240]}
    )
    adaptive = run(drop, settings, ranks=2)
    assert adaptive.summary["mean_cells"] < 0.5 * adaptive.summary["cells"]
    assert_alike(run(drop, settings | {"domain.adaptive": False}), adaptive, 0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scalars": [VAPOUR]}, "closed domain"),
        (
            {"scalars": [DYE], "boundaries.xmin": {"type": "slip", "scalars": {"die": {"value": 1}}}},
            'Did you mean "dye"',
        ),
        ({"scalars": [DYE], "boundaries.xmin": {"type": "slip", "scalars": {"dye": {}}}}, "either a value or a flux"),
        ({"scalars": [DYE | {"diffusivity": {"water": 1}}]}, "which holds none"),
        ({"scalars": [DYE | {"diffusivity": {"oil": 1}}]}, 'there is no fluid "oil"'),
        ({"scalars": [DYE, DYE]}, "already has a field"),
        ({"surface_tension": "0.07 - 1e3*x"}, "the surface tension must be positive"),
        ({"surfactant": {"coverage": 1.2, "elasticity": 0.2}}, "below 1"),
        ({"surfactant": {"coverage": 0, "elasticity": 0.2, "capacity": 1}}, "needs all of scalar"),
        ({"domain.depth": 1e-4, "contact_angle": {"water": "60 + x"}}, "the lids"),
        ({"fluids.1.viscosity": {"model": "bingham"}}, "carreau"),
    ],
)
def test_refusals_name_their_cause(meniscus, drop, settings, message):
    assert message in meniscus.run(drop, settings=settings, status=2)


def test_a_polymer_removes_the_satellite(run):
    def bodies(settings):
        """In the nozzle, on its plate at 30 µm, and in flight."""
        drops = run(example("polymer-ink"), settings).drops()
        heights = drops["centroid_y"][drops["time"] == drops["time"][-1]]
        return np.histogram(heights, [0, 30e-6, 35e-6, 1])[0].tolist()

    in_nozzle, _, in_flight = bodies({"fluids.1.polymer": None})  # the plate keeps a speck in which φ is about ½
    assert (in_nozzle, in_flight) == (1, 2)
    assert bodies({}) == [1, 0, 1]


def test_a_change_of_haste_leaves_no_spike_of_pressure(run):
    result = run(example("dissolving-co2"), {"domain.cells": [60, 30], "time.end": 0.2})
    assert result.summary["largest_haste"] >= 16
    assert np.abs(result["xmin_pressure"][result.time > 0.03]).max() < 0.1 * 0.035 / 7.5e-5  # of Laplace's


@pytest.mark.parametrize(("inlet", "outlet", "gravity", "level"), [("xmin", "xmax", 0, 0), ("xmax", "xmin", 9.8, 1e5)])
def test_a_hastened_stream_has_poiseuilles_drop_of_pressure(meniscus, run, inlet, outlet, gravity, level):
    length, height, radius, viscosity = 8e-4, 2e-4, 8e-5, 7e-4
    along = 1 if inlet == "xmin" else -1
    case = example("dissolving-co2") | {
        "domain": domain([-length / 2, 0], [length / 2, height], [96, 24]),
        "solids": [],
        "gravity": [0, -gravity],
        "contact_angle": {"brine": 90},
        "boundaries": {
            "default": "no_slip",
            inlet: {"type": "inflow", "fluid": "brine", "velocity": [along * 5e-5, 0]},
            outlet: {"type": "outflow", "pressure": level},
        },
        "time": {"end": 1},
        "output": {"probes": {"middle": [along * length / 8, height / 2]}, "interval": 0.5},
    }
    settings = {"initial.regions.0.center": [-along * length / 4, 0], "initial.regions.0.radius": radius}
    settings["scalars.0.dissolves.saturation"] = 10
    result = run(case, settings)
    late = result.time > 0.5
    assert result.summary["largest_haste"] >= 64

    def drop(place):
        return np.mean(result[f"{place}_pressure"][late] - result[f"{outlet}_pressure"][late])

    gradient = 8 * viscosity * np.abs(result["middle_velocity_x"][late]).mean() / height**2
    assert drop("middle") == pytest.approx(gradient * 3 * length / 8, rel=0.15)
    assert 1 < drop(inlet) / (gradient * length) < 1.6  # the bubble narrows the channel
    assert drop("co2") == pytest.approx(np.mean(0.035 / np.sqrt(2 * result["co2_volume"][late] / np.pi)), rel=0.01)

    meniscus.run(case, settings=settings | {"time.end": 0.5}, out="resumed")
    meniscus.run(case, "--resume", settings=settings, out="resumed")
    assert np.array_equal(Result(meniscus.folder / "resumed").field("pressure"), result.field("pressure"))

"""The budget of energy."""

import re

import numpy as np
import pytest

from validation import paper
from validation.runs import Result, domain, example, two_fluids


def test_a_swinging_drop_keeps_its_energy(run, drop):
    result = run(drop)
    assert result["energy"] == pytest.approx(result["kinetic_energy"] + 0.072 * result["interface_area"])
    assert np.ptp(result["energy"]) < 0.3 * result["kinetic_energy"].max()
    assert not result["work"].any()


def test_a_falling_drop_gains_the_energy_of_its_height(run, drop):
    result = run(drop, {"gravity": [0, -100], "initial.regions.0.radii": [2e-4, 2e-4], "time.end": 1.2e-3})
    assert np.ptp(result["energy"]) < 0.05 * result["kinetic_energy"].max()


@pytest.mark.parametrize("drive", ["pressure", "wall", "gravity"])
def test_the_work_on_a_steady_channel_is_what_friction_takes(run, drive):
    """Width, length and viscosity are 1."""
    ends = {"xmin": {"type": "reservoir", "pressure": 1, "fluid": "heavy"}, "xmax": "outflow"}
    ring = {"xmin": "periodic", "xmax": "periodic"}
    sides, gravity, power = {
        "pressure": (ends, 0, 1 / 12),
        "wall": (ring | {"ymax": {"type": "no_slip", "velocity": [1, 0]}}, 0, 1),
        "gravity": (ring, 1, 1 / 12),
    }[drive]
    result = run(
        {
            "domain": domain([0, 0], [1, 1], [16, 16]),
            "fluids": two_fluids((0.5, 0.5), (1, 1)),
            "surface_tension": 0,
            "gravity": [gravity, 0],
            "boundaries": {"default": "no_slip"} | sides,
            "initial": {"fill": "heavy"},
            "time": {"end": 2},
        }
    )
    assert np.ptp(result.at("work", np.array([1, 2]))) == pytest.approx(power, rel=0.02)
    assert not result.has_gained_energy()


def test_energy_from_nowhere_is_reported_with_its_time_and_place(meniscus, drop):
    """Without the damping of the WENO weights, a coarse inviscid drop swings ever harder."""
    words = r"energy has appeared from nowhere: \S+ by t = \S+, when the flow is fastest near \("
    settings = {"scheme.weno_threshold": 1, "time": {"end": 0.01, "capillary_multiple": 24}}
    assert re.search(words, meniscus.run(drop, settings=settings))
    assert re.search(words, (meniscus.folder / "out/report.html").read_text())
    assert Result(meniscus.folder / "out").has_gained_energy()
    meniscus.run(drop, "--resume", settings={"time.end": 0.0101})
    assert Result(meniscus.folder / "out").has_gained_energy()


@pytest.mark.parametrize(("stepper", "k"), [("subcycling", 30), ("weakly_compressible", 1)])
def test_the_compression_of_the_published_scheme_raises_no_alarm(run, stepper, k):
    settings = paper.published(stepper, k) | {"domain.cells": [128, 256], "time.end": 0.02}
    result = run(example("rising-bubble"), settings)
    assert result["energy_gain"].max() > 0.02 * 0.072 * result["interface_area"][0]
    assert not result.has_gained_energy()

"""Coarse versions of ./do validate."""

import numpy as np
import pytest
from scipy.special import erfc

from validation import bubbles, cut_cells, drops, exact, paper, porous, viscous, wetting
from validation.figures import order, peaks
from validation.runs import example


def test_the_wave_solution_agrees_with_prosperettis_closed_form():
    rate, omega_squared, beta = drops.WAVE_VISCOSITY * 4 * np.pi**2, 4 * np.pi**3, 0.25
    t = np.linspace(0.05, 2, 20)
    z = np.roots([1, -4 * beta * rate**0.5, 2 * (1 - 6 * beta) * rate, 4 * (1 - 3 * beta) * rate**1.5, omega_squared])
    weights = [root / np.prod(np.delete(z, k) - root) * omega_squared / (root**2 - rate) for k, root in enumerate(z)]
    closed = sum(w * np.exp((root**2 - rate) * t) * erfc(root * t**0.5) for w, root in zip(weights, z, strict=True))
    assert exact.capillary_wave(t, *drops.EQUAL_FLUIDS) == pytest.approx(closed.real, abs=1e-4)


@pytest.mark.parametrize("kind", ["2D", "axisymmetric"])
def test_static_drop(run, kind):
    assert [figure for figure in drops.static_drop_figures(run, kind, 0.37) if not figure.holds()] == []


def test_static_drop_in_3d_while_it_settles(run):
    jump, drift, capillary_number = drops.static_drop_figures(run, "3D", 0.37, 3e-4)
    assert jump.holds()
    assert drift.holds()
    assert capillary_number.value < 5e-5


@pytest.mark.parametrize("scheme", ["default", "published"])
def test_an_inviscid_drop_turns_its_surface_energy_into_motion(run, scheme):
    grid = {"lower": [0, 0], "upper": [1e-3, 1e-3], "cells": [64, 64]}
    heights = paper.energy_peaks(run(example("drop-oscillation"), {"domain": grid, "scheme": scheme}))
    energy = exact.ellipse_excess_energy(3e-4, 2e-4, 0.072) / 4
    assert list(heights) == pytest.approx([energy] * 4, rel=0.02 if scheme == "default" else 0.05)


@pytest.mark.parametrize(("cells", "ratio"), [(8, 830), (12, 10)])
def test_a_coarse_inviscid_drop_gains_no_energy(run, cells, ratio):
    heights = peaks(*drops.inviscid_drop(run, cells, ratio), prominence=0.1)
    assert heights.max() < 1.04
    assert heights[-1] > 0.9


def test_lambs_drop(run):
    assert [figure for figure in drops.lamb_figures(run, 24) if not figure.holds()] == []


def test_capillary_wave(run):
    assert drops.wave_error(drops.run_wave(run, 64, drops.AIR_AND_WATER), drops.AIR_AND_WATER) < 0.025


def test_hysings_bubble(run):
    assert max(bubbles.hysing_errors(run(example("hysing-1"), {"domain.cells": [48, 96]}))) < 2


def test_gravity_does_not_compress_the_fluid_in_long_steps(run):
    result = run(example("hysing-1"), {"domain.cells": [64, 128], "time.capillary_multiple": 128})
    assert result.overshoot() < 0.001


def test_a_column_pinches_off(run):
    result = run(example("rayleigh-plateau-axisymmetric"), {"domain.cells": [64, 128]})
    assert paper.pinch_off(result) == pytest.approx(paper.PINCH_OFF, rel=0.02)


def test_viscous_flows_converge(run):
    assert order(viscous.vortex_error(run, 16), viscous.vortex_error(run, 32), 2) > 1.9
    assert order(viscous.layered_error(run, 16, 0, 1), viscous.layered_error(run, 32, 0, 1), 2) > 1.7
    assert cut_cells.channel_error(run, 16) < 3
    assert cut_cells.cylinder_error(run, 32) < 3


@pytest.mark.parametrize(("tilt", "angle"), [(20, 60), (None, 140)])
def test_contact_angle(run, tilt, angle):
    settings = {"domain.cells": [64, 64], "contact_angle.oil": angle, "time.end": 0.02}
    result = run(example("sessile-drop"), wetting.plane_settings(tilt) | settings)
    assert wetting.fitted_cap(result, tilt)[0] == pytest.approx(angle, abs=3)


def test_no_film_appears_on_a_rough_wall(run):
    assert porous.rough_wall_figure(run, 4).holds()


@pytest.mark.parametrize("stepper", ["subcycling", "standard", "weakly_compressible"])
def test_every_stepper_pushes_water_into_the_porous_medium(run, stepper):
    settings = {"domain.cells": [100, 60], "time": {"end": 2e-3, "stepper": stepper}}
    result = run(example("porous-drainage"), settings)
    assert result["xmin_water_volume"][-1] == pytest.approx(3e-3 * 3e-3 * 2e-3, rel=1e-6)
    assert result.volume_error() < 1e-10


@pytest.mark.parametrize("stream", [(0.3, 0), (0.3, 0.3), (0.3, -0.1)])
def test_ripples_do_not_grow_in_a_stream_without_viscosity(run, stream):
    noise = "1e-4*sin(2*pi*(3*x + 2*y) + 3*sin(2*pi*(x - y)))"
    case = {
        "domain": {"lower": [0, 0], "upper": [1, 1], "cells": [32, 32]},
        "fluids": [{"name": "gas", "density": 1, "viscosity": 0}, {"name": "water", "density": 2, "viscosity": 0}],
        "surface_tension": 0,
        "boundaries": {"default": "periodic"},
        "initial": {"fill": "water", "velocity": [f"{speed} + {noise}" for speed in stream]},
        "time": {"end": 100},
    }
    result = run(case)
    assert np.ptp(result.field("velocity"), axis=(0, 1)).max() < np.ptp(result.field("velocity", 0), axis=(0, 1)).max()

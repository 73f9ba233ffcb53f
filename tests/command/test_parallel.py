"""Ranks, threads and a GPU's loop shape all give the same answer."""

import numpy as np
import pytest

from validation import rock
from validation.runs import COMMAND, Result, domain, example, two_fluids

EMULATED = COMMAND.with_name("meniscus_emulated")


def make_case(dimension, kind):
    def vector(x, y, last):
        return [x, last] if dimension == 2 else [x, y, last]

    cells = [20, 41] if dimension == 2 else [12, 13, 25]
    case = {
        "domain": domain([0] * dimension, vector(1, 1, 2), cells),
        "fluids": two_fluids((0.01, 1e-4), (1, 2e-3)),
        "surface_tension": 1,
        "gravity": vector(0.3, 0.1, -1),
        "initial": {
            "fill": "light",
            "regions": [{"fluid": "heavy", "shape": "sphere", "center": vector(0.32, 0.53, 0.98), "radius": 0.36}],
        },
        "time": {"end": 0.08, "capillary_multiple": 4},
        "scheme": {"poisson_tolerance": 1e-12},
        "output": {"probes": {"point": vector(0.5, 0.5, 1)}, "pictures": 1},
    }
    inflow = {"type": "inflow", "velocity": vector(0.3, 0, 0), "fluid": "light"}
    if kind == "periodic":
        case["boundaries"] = {"default": "periodic"}
        case["domain"]["cells"] = [16, 32] if dimension == 2 else [8, 16, 16]
    else:
        case["boundaries"] = {"default": "no_slip", "xmin": inflow, "xmax": "outflow"}
    if kind == "solids":
        # The lid fills the last of three or four ranks.
        lid = f"{'y' if dimension == 2 else 'z'} - 1.21"
        grain = {"shape": "sphere", "center": vector(0.7, 0.4, 0.55), "radius": 0.22}
        case |= {"solids": [{"shape": "formula", "inside": lid}, grain], "contact_angle": {"heavy": 60}}
    return case


def assert_same(first, second, tolerance):
    for name, values in first.columns.items():
        scale = max(np.abs(values).max(), 1)
        assert second[name] == pytest.approx(values, abs=tolerance * scale, rel=0), name
    assert second.field("velocity") == pytest.approx(first.field("velocity"), abs=100 * tolerance)


CASES = pytest.mark.parametrize(("dimension", "kind"), [(d, k) for d in (2, 3) for k in ("periodic", "open", "solids")])


@CASES
def test_any_number_of_ranks_gives_the_same_diagnostics(run, dimension, kind):
    case = make_case(dimension, kind)
    alone = run(case)
    for ranks in (2, 3, 4):
        assert_same(alone, run(case, ranks=ranks), 1e-8)
        assert run.results[-1].summary["ranks"] == ranks


@CASES
def test_threads_and_the_loops_of_a_gpu_give_the_same_diagnostics(meniscus, run, dimension, kind):
    case = make_case(dimension, kind)
    case["domain"]["cells"][-1] *= 2
    case["domain"]["upper"][-1] *= 2
    case["time"]["end"] = 0.04
    alone = run(case)
    meniscus.run(case, out="threads", threads=2)
    assert_same(alone, Result(meniscus.folder / "threads"), 1e-8)
    if EMULATED.exists():
        meniscus.run(case, program=EMULATED, ranks=2 if kind == "open" else 1)
        assert_same(alone, Result(meniscus.folder / "out"), 1e-8)


@CASES
def test_ranks_and_threads_agree_at_the_default_settings(meniscus, run, dimension, kind):
    """The solver's loose tolerance leaves errors that depend on the blocks."""
    case = make_case(dimension, kind) | {"scheme": "default", "time": {"end": 0.08}}
    alone = run(case)
    meniscus.run(case, out="threads", threads=2)
    for other in (Result(meniscus.folder / "threads"), run(case, ranks=3)):
        assert other.field("phi") == pytest.approx(alone.field("phi"), abs=1e-3)
        assert other.field("velocity") == pytest.approx(alone.field("velocity"), abs=3e-3 * alone["max_speed"].max())
        assert other["kinetic_energy"][-1] == pytest.approx(alone["kinetic_energy"][-1], rel=1e-3)


def test_threads_set_a_case_up_bit_for_bit_and_find_the_same_mistake(meniscus, run):
    case = make_case(3, "solids") | {"contact_angle": {"heavy": "60 + 20*z"}}
    case["initial"]["velocity"] = ["0.1*sin(3*z)", "0.1*x*y", 0]
    case["time"]["end"] = 1e-6
    alone = run(case)
    meniscus.run(case, threads=5)
    for name in ("phi", "solid", "velocity"):
        assert np.array_equal(Result(meniscus.folder / "out").field(name, 0), alone.field(name, 0)), name
    case["initial"]["velocity"][2] = "sqrt(0.4 - z)"
    errors = {meniscus.run(case, out="wrong", threads=threads, status=2).splitlines()[-1] for threads in (1, 5)}
    assert len(errors) == 1


@pytest.mark.parametrize("experiment", ["permeability", "diffusivity", "capillary_pressure"])
def test_threads_and_the_loops_of_a_gpu_give_the_same_experiment(meniscus, tmp_path, experiment):
    def results(size, **options):
        np.save(tmp_path / "scan.npy", rock.grains(size, 3, 0))
        case = {
            "solids": [{"shape": "image", "file": str(tmp_path / "scan.npy"), "voxel": 1, "pore": 1}],
            "experiment": {"type": experiment, "axis": "x"},
        }
        if experiment == "capillary_pressure":
            case |= {"fluids": two_fluids((1, 1), (2, 1)), "surface_tension": 1, "contact_angle": {"heavy": 30}}
            case["experiment"] |= {"invader": "light", "max_pressure": 0.7}
        meniscus.run(case, "--overwrite", **options)
        found = Result(meniscus.folder / "out").summary["results"]
        return [value for name, value in found.items() if name != "curve"]

    alone = results(26)
    assert alone[0] > 0
    assert results(26, threads=3) == alone
    if EMULATED.exists():
        assert results(10, program=EMULATED) == pytest.approx(results(10), rel=1e-3, abs=1e-4)


def test_a_checkpoint_resumes_on_another_number_of_ranks(meniscus, run):
    case = make_case(3, "solids")
    case["output"]["interval"] = 0.04
    meniscus.run(case, settings={"time.end": 0.04}, ranks=3)
    meniscus.run(case, "--resume", ranks=2)
    assert_same(run(case), Result(meniscus.folder / "out"), 1e-8)


def test_an_error_on_one_rank_ends_all_with_one_message(meniscus):
    settings = {"initial.velocity": [0, "sqrt(1.9 - y)"]}
    assert meniscus.run(make_case(2, "open"), settings=settings, ranks=3, status=2).count("not finite") == 1


@pytest.mark.parametrize(("ranks", "sides"), [(2, "slip"), (1, "periodic")])
def test_cuts_and_periods_cost_the_solve_no_iterations(run, ranks, sides):
    case, settings = example("bubble-3d"), {"domain.cells": [24, 24, 48], "boundaries": {"default": "slip"}}
    alone, cut = run(case, settings), run(case, settings | {"boundaries": {"default": sides}}, ranks=ranks)
    per_solve = [result.summary["poisson_iterations"] / result.summary["poisson_solves"] for result in (alone, cut)]
    assert per_solve[1] < 1.3 * per_solve[0]

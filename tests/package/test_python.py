"""pip installs the package from a git repository into a new environment, where the manual's programs then run."""

import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from test_package import call, commit_a_copy

from validation.runs import ROOT, Result, environment, launcher


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pip")
    origin = commit_a_copy(folder / "origin")
    call(sys.executable, "-m", "venv", folder / "environment")
    program = folder / "environment/bin/python"
    # Unoptimised, to keep the test short. Debian 12's pip knows only the flag's long name.
    defines = ("CMAKE_CXX_FLAGS_RELEASE=-O0", "MENISCUS_WARNINGS_AS_ERRORS=ON")
    flags = [f"--config-settings=cmake.define.{define}" for define in defines]
    call(program, "-m", "pip", "install", f"git+{origin.as_uri()}", *flags)
    shutil.rmtree(origin)
    return program


@pytest.fixture
def script(python, tmp_path, drop):
    """Runs a program that finds a small case in `case`, and returns what it printed."""
    (tmp_path / "case.json").write_text(json.dumps(drop | {"time": {"end": 2.5e-4}}))
    start = "import json, meniscus, numpy as np\ncase = json.load(open('case.json'))\n"

    def run(program, begin=call):
        return begin(python, "-c", start + program, cwd=tmp_path, env=environment())

    return run


def blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_readmes_program(script):
    coarse = blocks("README.md")[0].replace("[128, 256]", "[24, 48]")
    assert float(script(coarse).split()[0]) == pytest.approx(0.14, abs=0.05)


def test_the_manuals_permeability_from_an_array(script):
    program = blocks("docs/python.md")[0]
    assert len([line for line in program.splitlines() if line]) <= 5
    assert float(script(program)) == pytest.approx(0.035144 * 20e-6**2 * (20 / 24) ** 2, rel=0.05)


def test_python_gives_what_the_command_does(script, meniscus, tmp_path):
    script(
        "run = meniscus.Simulation(case).step().run(until=1e-9 + meniscus.Simulation(case).step().time)\n"
        "assert not run.is_finished and len(run.diagnostics['time']) == 3\n"
        "run, kept = meniscus.Simulation(case).run(), meniscus.Simulation('case.json', out='kept').run()\n"
        "assert all(np.array_equal(column, kept.diagnostics[name]) for name, column in run.diagnostics.items())\n"
        "np.savez('run', phi=run.phi, velocity=run.velocity, **run.diagnostics)"
    )
    meniscus("run", "case.json", "--out", "out")
    ours, theirs = np.load(tmp_path / "run.npz"), Result(tmp_path / "out")
    assert ours["phi"] == pytest.approx(theirs.field("phi"), abs=1e-5)
    assert ours["velocity"] == pytest.approx(theirs.field("velocity")[..., :2], abs=1e-5)
    assert ours["kinetic_energy"] == pytest.approx(theirs["kinetic_energy"], rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("meniscus.Simulation(case | {'gravty': 1})", 'InputError unknown key gravty. Did you mean "gravity"?'),
        ("meniscus.Simulation(case | {'gravity': [0, np.nan]})", "InputError gravity.1 must be a finite number"),
        ("meniscus.Simulation('nowhere.json')", "InputError cannot read nowhere.json"),
        (
            "meniscus.check(case | {'solids': [{'shape': 'image', 'array': np.ones((3, 3)), 'voxel': 1, 'pore': 0}]})",
            "no voxel has the pore value 0",
        ),
        ("meniscus.Simulation(case | {'scheme': {'poisson_iterations': 1}}).run()", "SolverError the pressure solve"),
        ("meniscus.Simulation(case).phi = np.ones((3, 3))", "InputError phi needs numbers in the shape (24, 30)"),
        ("meniscus.Simulation(case).phi = 2", "InputError phi must lie between 0 and 1"),
        ("meniscus.Simulation(case).drops('oil')", 'there is no fluid "oil"'),
        ("meniscus.Results('nowhere')", "InputError nowhere holds no results"),
        ("run = meniscus.Simulation(case); run.close(); run.phi", "InputError this simulation is closed"),
    ],
)
def test_errors_are_exceptions_with_the_commands_words(script, statement, message):
    assert message in script(
        f"try:\n    {statement}\nexcept meniscus.Error as error:\n    print(type(error).__name__, error)"
    )


def test_ctrl_c_stops_a_long_run_cleanly_and_it_resumes(script, tmp_path):
    program = (
        "case['time']['end'] = 1\n"
        "run = meniscus.Simulation(case, out='out')\n"
        "try:\n    run.run()\nexcept KeyboardInterrupt:\n    stop = run.time\n"
        "print(run.summary['status'], meniscus.Simulation(case, out='out', resume=True).time == stop > 0)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = script(program, lambda *words, **options: subprocess.Popen(words, **options, **pipes))
    assert re.match(r"meniscus: +\d+%.* [\d:]+ left", next(line for line in process.stderr if line.strip()))
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60)[0] == "stopped True\n"
    assert process.returncode == 0


def test_memory_stays_flat_over_200_simulations(script):
    pages = script(
        "case['time']['end'] = 1e-6\n"
        "case['domain']['cells'] = [20, 16]\n"
        "rock = {'shape': 'sphere', 'center': [4e-4, 3e-4], 'radius': 1e-4}\n"
        "for n in range(200):\n"
        "    meniscus.Simulation(case | {'solids': [rock] * (n % 2)}).run().phi\n"
        "    print(open('/proc/self/statm').read().split()[1])"
    )
    resident = np.array(pages.split(), dtype=float) * 4096
    assert resident[-1] - resident[19] < 1e6


def test_fields_have_coordinates_and_can_be_assigned(script):
    script(
        "case['domain']['cells'] = [160, 128]\n"
        "case['initial'] = {'fill': 'air'}\n"
        "case['time']['end'] = 2e-5\n"
        "case['scalars'] = [{'name': 'dye', 'diffusivity': {'water': 0}}]\n"
        "run = meniscus.Simulation(case)\n"
        "x, y = np.meshgrid(run.x, run.y)\n"
        "assert np.allclose([run.x[0], run.y[-1]], [-5e-4 + 3.125e-6, 4e-4 - 3.125e-6])\n"
        "run.phi = 1 / (1 + np.exp((np.hypot(x - 1e-4, y) - 1e-4) / 3.6e-6))\n"
        "run['dye'] = 2 * run.phi\n"
        "run.velocity = np.stack([run.phi, 0 * x], axis=-1)\n"
        "drops = run.run().drops('water')\n"
        "assert np.allclose([drops['volume'][0], drops['centroid_x'][0]], [np.pi * 1e-8, 1.2e-4], rtol=0.03, atol=0)\n"
        "assert np.allclose(run.scalars['dye'], 2 * run.phi, atol=0.02)\n"
        "assert run._repr_png_().startswith(b'\\x89PNG')"
    )


@pytest.mark.parametrize("grid", ["uniform", "levels"])
def test_a_finished_folder_opens(script, grid):
    script(
        "case['domain'] = {'lower': [-2e-3, -2e-3], 'upper': [3e-3, 2.1e-3], 'cells': [150, 123]}\n"
        f"case['output'] = {{'grid': '{grid}', 'drops': 'water'}}\n"
        "run = meniscus.Simulation(case, out='out').run()\n"
        "stored = meniscus.Results('out')\n"
        "last = stored.snapshots[-1]\n"
        "assert stored.summary['mean_cells'] < stored.summary['cells'] and last.time == run.time\n"
        "assert np.allclose(last.phi, run.phi) and np.allclose(last.x, run.x) and np.allclose(last.y, run.y)\n"
        "assert np.abs(last.velocity - run.velocity).max() < 0.1 * np.abs(run.velocity).max()\n"
        "assert np.array_equal(stored.diagnostics['kinetic_energy'], run.diagnostics['kinetic_energy'])\n"
        "assert np.isclose(stored.drops['volume'][-1], run.drops('water')['volume'][0], atol=0) and stored._repr_png_()"
    )


def test_pip_installs_the_command_and_a_child_can_run_it_on_ranks(script, python):
    words = [*launcher(2), str(python.with_name("meniscus")), "run", "case.json", "--out", "out"]
    assert "finished" in script(
        f"import subprocess\nmeniscus.Simulation(case).step()\nsubprocess.run({words}, check=True)"
    )


def test_the_package_ships_its_types(script):
    folder = Path(script("print(meniscus.__path__[0])").strip())
    assert (folder / "py.typed").exists()
    declared = set(re.findall(r"def (\w+)", (folder / "_core.pyi").read_text()))
    found = script("from meniscus import _core\nprint(*dir(_core), *dir(_core.Case), *dir(_core.Simulation))").split()
    assert declared <= set(found)


def test_an_exception_on_one_rank_ends_all(script):
    def on_two_ranks(*words, **options):
        return subprocess.Popen([*launcher(2), *words], stderr=subprocess.PIPE, text=True, **options)

    program = (
        "import os\nrun = meniscus.Simulation(case)\n"
        "if os.environ['OMPI_COMM_WORLD_RANK'] == '1': raise MemoryError('mine alone')\n"
        "run.run()"
    )
    process = script(program, begin=on_two_ranks)
    try:
        assert "MemoryError: mine alone" in process.communicate(timeout=120)[1]
    finally:
        process.terminate()
    assert process.returncode == 1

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
    assert re.match(r"meniscus: +\d+%, \d+ (s|min) left", process.stderr.readline())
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

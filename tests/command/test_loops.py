"""What the loops cost, by counts that do not depend on the machine's load."""

import platform
import re
import subprocess

import pytest
from test_parallel import EMULATED

from validation.launches import count_launches
from validation.runs import COMMAND

HOT_KERNELS = (
    *("FaceMomentumFlux", "InterfaceShear", "InterfaceVolumeFlux", "UpwindVolumeFlux", "AdvanceVelocity", "StartKick"),
    *("KickCell", "JacobiSweep", "Correct", "WholeChange", "LoadViscousSystem", "DragLoss", "CapillaryForce"),
    *("EvenOut", "FluidTerms", "KineticEnergy", "Dissipation", "CellEnergies", "UnitNormal"),
    *("ExamineSolution", "MarkMixed", "CellCurvature", "StoreCompression"),
)


@pytest.mark.skipif(platform.machine() != "x86_64" or not EMULATED.exists(), reason="reads the code of an x86 CPU")
def test_the_kernels_of_a_substep_and_of_the_diagnostics_are_vectorised():
    code = subprocess.check_output(["objdump", "-dC", "--no-show-raw-insn", COMMAND], text=True)
    if "ymm" not in code:
        pytest.skip("not built for AVX2")
    loops = [text.partition("\n") for text in code.split("\n\n") if re.match(r".*(run_kernel|sum_bricks)<", text)]
    for kernel in HOT_KERNELS:
        bodies = [body for name, _, body in loops if re.search(rf"detail::{kernel}[<> ]", name.split("(")[0])]
        assert bodies, kernel
        assert all(re.search(r"v(add|sub|mul|fn?m\w+)p[sd] .*[yz]mm", body) for body in bodies), kernel


@pytest.mark.skipif(not EMULATED.exists(), reason="needs the emulation of a device")
@pytest.mark.parametrize(("dimension", "launches"), [(2, 28), (3, 42)])
def test_a_substep_on_a_gpu_makes_few_launches_and_one_wait(tmp_path, dimension, launches):
    count = count_launches(tmp_path, dimension)
    assert count["launches"] <= launches
    assert count["waits"] == 1

"""What the loops cost, by counts that do not depend on the machine's load."""

import platform
import re
import subprocess

import pytest
from test_parallel import EMULATED

from validation.launches import count_launches
from validation.runs import COMMAND

HOT_KERNELS = (
    *("FaceMomentumFlux", "InterfaceShear", "VolumeFlux", "UpwindVolumeFlux", "apply_momentum_flux", "KickSum"),
    *("KickCell", "JacobiSweep", "Correct", "WholeChange", "TakenKicks", "ViscousSystem", "compute_drag_losses"),
    *("write_band", "FluidTerms", "sum_kinetic_energies", "sum_dissipation", "add_cell_energies"),
    *("examine_solution", "IsMixed", "CutCellShear", "CellCurvature", "store_compression"),
)


@pytest.mark.skipif(platform.machine() != "x86_64" or not EMULATED.exists(), reason="reads the code of an x86 CPU")
def test_the_kernels_of_a_substep_and_of_the_diagnostics_are_vectorised():
    code = subprocess.check_output(["objdump", "-dC", "--no-show-raw-insn", COMMAND], text=True)
    if "ymm" not in code:
        pytest.skip("not built for AVX2")
    loops = [text.partition("\n") for text in code.split("\n\n") if re.match(r".*(run_kernel|sum_runs|scan)<", text)]
    for kernel in HOT_KERNELS:
        bodies = [
            body
            for name, _, body in loops
            if re.search(rf"(run_kernel<|scan<|sum_runs<\d+, \d, )meniscus::detail::{kernel}[<>]", name)
        ]
        assert bodies, kernel
        assert all(re.search(r"v(add|sub|mul|fn?m\w+)p[sd] .*[yz]mm", body) for body in bodies), kernel


@pytest.mark.skipif(not EMULATED.exists(), reason="needs the emulation of a device")
@pytest.mark.parametrize(("dimension", "launches"), [(2, 47), (3, 56)])
def test_a_substep_on_a_gpu_makes_few_launches_and_one_wait(tmp_path, dimension, launches):
    count = count_launches(tmp_path, dimension)
    assert count["launches"] <= launches
    assert count["blocking_reductions"] == 1

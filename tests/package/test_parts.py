"""Parts of a user's own: the example with a tracer, and what the compiler says of a part that breaks its contract."""

import json
import shlex
import shutil
import subprocess

import h5py
import numpy as np
import pytest

from validation.runs import COMMAND, ROOT

BROKEN_PARTS = """
#include <meniscus/meniscus.hpp>
using namespace meniscus;
struct Nothing {};
struct NoArguments { void transport() const {} };
struct NoFaces { void add_force() const {} };
struct NoFlow { double step_limit() const { return 1; } };
void use(const Flow<2>& flow) {
  SubcyclingStepper(Nothing{}, Nothing{}, Nothing{}, ProjectionSolver{flow}, Nothing{}, NoArguments{}, NoFaces{},
                    NoFlow{});
  StandardStepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, Nothing{});
}
"""


def test_a_part_that_breaks_its_contract_is_told_how():
    entries = json.loads((COMMAND.parents[1] / "compile_commands.json").read_text())
    command = next(entry["command"] for entry in entries if entry["file"].endswith("own_momentum.cpp"))
    if "nvcc" in command:
        pytest.skip("nvcc reads no source from its input")
    words = [*shlex.split(command.split(" -o ")[0]), "-fsyntax-only", "-x", "c++", "-"]
    said = subprocess.run(words, input=BROKEN_PARTS, text=True, capture_output=True, check=False).stderr
    failures = "".join(line for line in said.splitlines() if "static assertion failed" in line)
    for advice in (
        "compute_flux(tile, now, volume_flux) const",
        "compute_flux(tile, now, volume_flux, momentum_flux) const",
        "relax(Substep&)",
        "project_to(Flow&",
        "at least one of transport, update, add_force and step_limit",
        "transport(tile, now, volume_flux, next) const",
        "add_force(faces, now) const",
        "step_limit(const Flow&) const",
    ):
        assert advice in failures


@pytest.mark.parametrize("start", ["its own checkpoint", "the stored one of format 2"])
def test_the_tracer_goes_on_from_a_checkpoint_and_is_in_the_snapshot(meniscus, start):
    program = COMMAND.with_name("dissolved_tracer")
    if "stored" in start:
        shutil.copy(ROOT / "tests/fixtures/format-2/dye.h5", meniscus.folder)
    else:
        meniscus(program=program)
    time, amount = map(float, meniscus(program=program, ranks=3).split())
    assert time == 2e-3
    with h5py.File(meniscus.folder / "dye.vtkhdf") as file:
        dye, phi = (np.array(file["VTKHDF/CellData"][name]) for name in ("dye", "phi"))
    assert dye.sum() * (1e-3 / 64) ** 2 == pytest.approx(amount, rel=1e-5)
    assert dye.sum() / phi.sum() == pytest.approx(0.5, rel=1e-3)  # a cell may hold that much beyond its volume

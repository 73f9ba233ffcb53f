"""Two-phase flows that surface tension dominates. The manual's page "Python" describes this package."""

from ._cases import check
from ._core import Error, InputError, OutputError, SolverError
from ._core import version as __version__
from ._results import Results, Snapshot
from ._simulation import Simulation, SimulationWarning

__all__ = [
    "Error",
    "InputError",
    "OutputError",
    "Results",
    "Simulation",
    "SimulationWarning",
    "Snapshot",
    "SolverError",
    "__version__",
    "check",
]

"""Green supply chain network design: `read` a network or build it `from_tables`, and `solve` it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gsc_hpc.errors import InputError, SolverError

if TYPE_CHECKING:
    from gsc_hpc.api import from_tables, solve
    from gsc_hpc.model.network import Network
    from gsc_hpc.results.result import Result
    from gsc_hpc.studies.cases.function import what_if
    from gsc_hpc.studies.checking import export, verify
    from gsc_hpc.studies.comparison.function import compare
    from gsc_hpc.studies.evaluation.function import evaluate
    from gsc_hpc.studies.front.function import pareto
    from gsc_hpc.studies.loading import load
    from gsc_hpc.studies.placement.run import greenfield
    from gsc_hpc.studies.sampling.function import sample
    from gsc_hpc.tables.reading import read

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Network",
    "Result",
    "SolverError",
    "compare",
    "evaluate",
    "export",
    "from_tables",
    "greenfield",
    "load",
    "pareto",
    "read",
    "sample",
    "solve",
    "verify",
    "what_if",
]

# Loaded on first use, so that `gsc --help` and the solvers' child processes start quickly.
_HOMES = {
    "Network": "model.network",
    "Result": "results.result",
    "compare": "studies.comparison.function",
    "evaluate": "studies.evaluation.function",
    "export": "studies.checking",
    "from_tables": "api",
    "greenfield": "studies.placement.run",
    "load": "studies.loading",
    "pareto": "studies.front.function",
    "read": "tables.reading",
    "sample": "studies.sampling.function",
    "solve": "api",
    "verify": "studies.checking",
    "what_if": "studies.cases.function",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]

"""Green supply chain network design: `read` a network or build it `from_tables`, and `solve` it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gsc_hpc.errors import InputError, SolverError

if TYPE_CHECKING:
    from gsc_hpc.api import from_tables, solve
    from gsc_hpc.model.network import Network
    from gsc_hpc.results.result import Result
    from gsc_hpc.studies.cases.function import what_if
    from gsc_hpc.studies.placement.run import greenfield
    from gsc_hpc.tables.reading import read

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Network",
    "Result",
    "SolverError",
    "from_tables",
    "greenfield",
    "read",
    "solve",
    "what_if",
]

# Loaded on first use, so that `gsc --help` and the solvers' child processes start quickly.
_HOMES = {
    "Network": "model.network",
    "Result": "results.result",
    "from_tables": "api",
    "greenfield": "studies.placement.run",
    "read": "tables.reading",
    "solve": "api",
    "what_if": "studies.cases.function",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]

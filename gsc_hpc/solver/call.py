"""The keyword settings that the public functions share, and the run that they describe."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.backends.lent_client import lending, scheduler_of
from gsc_hpc.util.clock import Clock

_OTHER_CLUSTERS = ("scheduler", "master", "dashboard", "interface", "slurm")


class WorkerOptions(TypedDict, total=False):
    """Where the work is done, and for how long. `solve` describes each."""

    time_limit: float | None
    flow: str
    backend: str | None
    workers: int | None
    scheduler: str | None
    interface: str | None
    master: str | None
    dashboard: str | None
    slurm: dict[str, Any] | None
    client: Any


class RunOptions(WorkerOptions, total=False):
    """With those of the search."""

    generations: int | None
    seed: int
    gap: float
    method: str
    preset: str
    islands: int | None
    width: int | None
    solver: str
    checkpoints: str | os.PathLike[str] | None
    resume: bool


class Call(NamedTuple):
    settings: Settings
    clock: Clock
    checkpoints: Path | None
    resume: bool

    @contextmanager
    def folder(self) -> Iterator[Path]:
        """That of the checkpoints, or else one that goes with the run."""
        if self.checkpoints is not None:
            yield self.checkpoints
            return
        parent = Path.cwd() if self.settings.backend == "slurm" else None  # its workers must see the folder
        with tempfile.TemporaryDirectory(prefix="gsc-", dir=parent, ignore_cleanup_errors=True) as name:
            yield Path(name)


def check_network(function: str, network: Any) -> None:
    if not isinstance(network, Network):
        given = type(network).__name__
        raise TypeError(f"{function} takes the network that gsc_hpc.read returns, not {given}")


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays, and ranges, as the plain types that a job file would give."""
    if isinstance(value, list | tuple | range):
        return [plain(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


@contextmanager
def called(function: str, options: Mapping[str, Any], allowed: type = RunOptions) -> Iterator[Call]:
    """Checks the keywords of a public function, and starts its clock."""
    names = list(allowed.__annotations__)
    for name in (name for name in options if name not in names):
        hint = "".join(f". Did you mean {close!r}?" for close in get_close_matches(name, names, 1, 0.75))
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
    given = dict(options)
    client = given.pop("client", None)
    checkpoints = given.pop("checkpoints", None)
    resume = given.pop("resume", False)
    if resume and checkpoints is None:
        raise InputError("resume needs the folder of the checkpoints.")
    if client is not None:
        _refuse_other_clusters(given)
        given["scheduler"] = scheduler_of(client)
    settings = Settings.of(**given)
    folder = None if checkpoints is None else Path(checkpoints)
    with lending(client):
        yield Call(settings, Clock(settings.time_limit), folder, resume)


def _refuse_other_clusters(given: Mapping[str, Any]) -> None:
    clashes = [name for name in _OTHER_CLUSTERS if given.get(name)]
    if given.get("backend") not in (None, "dask"):
        clashes.append(f"backend={given['backend']!r}")
    if clashes:
        raise InputError(*(f"client has a cluster already, so leave out {name}." for name in clashes))

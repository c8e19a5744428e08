"""Where tasks run. A backend holds no search logic; see `evolve.workers.Workers`."""

from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import TYPE_CHECKING

from gsc_hpc.clock import Clock
from gsc_hpc.settings import Settings

if TYPE_CHECKING:
    from gsc_hpc.evolve.workers import Workers


def open_backend(settings: Settings, clock: Clock, folder: Path | None) -> "AbstractContextManager[Workers]":
    """`folder` takes the logs and keys of Slurm workers."""
    if settings.backend == "slurm":
        from gsc_hpc.backends.slurm import open_slurm

        return open_slurm(settings, clock, folder or Path())
    if settings.backend == "dask":
        from gsc_hpc.backends.dask import open_dask

        return open_dask(settings, clock)
    from gsc_hpc.backends.local import LocalWorkers

    return closing(LocalWorkers(settings.cores))

"""Where tasks run. A backend holds no search logic; see `evolve.workers.Workers`."""

from contextlib import AbstractContextManager, closing
from typing import TYPE_CHECKING

from gsc_hpc.settings import Settings

if TYPE_CHECKING:
    from gsc_hpc.evolve.workers import Workers


def open_backend(settings: Settings) -> "AbstractContextManager[Workers]":
    if settings.backend == "dask":
        from gsc_hpc.backends.dask import open_dask

        return open_dask(settings)
    from gsc_hpc.backends.local import LocalWorkers

    return closing(LocalWorkers(settings.cores))

"""The implementations of `parallel.executor.Executor`, and the choice among them."""

from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import TYPE_CHECKING

from gsc_hpc.config.settings import Settings
from gsc_hpc.util.clock import Clock

if TYPE_CHECKING:
    from gsc_hpc.parallel.executor import Executor
    from gsc_hpc.parallel.monitor.usage import UsageMeter


def open_backend(
    settings: Settings,
    clock: Clock,
    folder: Path | None,
    has_whole_searches: bool = False,
    meter: "UsageMeter | None" = None,
) -> "AbstractContextManager[Executor]":
    """`folder` takes the logs and keys of Slurm workers, and the log of Spark.

    Where tasks are whole searches, local workers are processes. A MILP has a process of its own anyway.
    `meter` is told what each task and step has used.
    """
    backend = _chosen_backend(settings, clock, folder, has_whole_searches)
    if meter is None:
        return backend
    from gsc_hpc.parallel.monitor.metered import metered

    return metered(backend, meter, clock, settings.cores)


def _chosen_backend(
    settings: Settings, clock: Clock, folder: Path | None, has_whole_searches: bool
) -> "AbstractContextManager[Executor]":
    if settings.backend == "slurm":
        from gsc_hpc.parallel.backends.slurm import open_slurm

        return open_slurm(settings, clock, folder or Path())
    if settings.backend == "dask":
        from gsc_hpc.parallel.backends.dask import open_dask

        return open_dask(settings, clock)
    if settings.backend == "spark":
        from gsc_hpc.parallel.spark.checks import check_master_url, check_pyspark

        check_pyspark()
        check_master_url(settings.master or "local")
        from gsc_hpc.parallel.backends.spark import open_spark

        return open_spark(settings, clock, folder)
    if has_whole_searches and settings.cores > 1 and settings.method != "exact":
        from gsc_hpc.parallel.backends.processes import ProcessExecutor

        return closing(ProcessExecutor(settings.cores, clock))
    from gsc_hpc.parallel.backends.threads import ThreadExecutor

    return closing(ThreadExecutor(settings.cores))

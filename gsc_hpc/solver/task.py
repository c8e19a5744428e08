"""A whole search as one task on one worker, for the commands that solve many problems side by side."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from gsc_hpc.config.constants import POINT_MIP_SECONDS, POINT_STAGNATION
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.search.kernel_sets import kernels_for

if TYPE_CHECKING:
    from gsc_hpc.search.sadea import Search


def task_settings(settings: Settings, number: int, seconds: float | None) -> Settings:
    """The tasks are the parallelism. One worker cannot run a sub-MIP beside its epochs."""
    return replace(
        settings,
        time_limit=seconds,
        seed=settings.seed * 10_000 + number,
        islands=settings.islands or (1 if settings.preset == "fast" else None),
        without=(*settings.without, "core"),
        backend="local",
        workers=1,
        scheduler=None,
        master=None,
    )


def run_in_task(search: "Search", context: WorkerContext, is_thorough: bool, needs_verdict: bool) -> None:
    """Search until it stagnates, and then let HiGHS try to close the gap.

    Args:
        search: On an `InlineExecutor`.
        context: The search's own.
        is_thorough: Go on after that for all the time given.
        needs_verdict: Go on if there is neither a plan nor a proof that there is none.
    """

    def run_until(is_enough: Callable[[], bool]) -> None:
        while not (search.is_done() or context.cancelled.is_set() or is_enough()):
            search.run_epoch()

    with search.statistics.clock.paused():  # the run's kernels were chosen before this model was built
        compile_all(kernels_for(search.problem.features), cores=1)
    stops_on_stagnation = search.params.fast and search.settings.generations is None
    if stops_on_stagnation:
        run_until(lambda: search.schedule.stagnation > POINT_STAGNATION)
        if not search.is_done():
            search.sub_mip.close_gap(search.tree, POINT_MIP_SECONDS)
    if is_thorough or not stops_on_stagnation or (needs_verdict and not search.statistics.best):
        run_until(lambda: False)
        search.finish()

"""A whole search as one task on one worker, for the commands that solve many problems side by side."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible
from gsc_hpc.config.constants import POINT_MIP_SECONDS, POINT_STAGNATION
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.parallel.executor import Executor, Task
from gsc_hpc.parallel.failures import FAILURES
from gsc_hpc.search.kernel_sets import kernels_for
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.deadline import OutOfTimeError

if TYPE_CHECKING:
    from gsc_hpc.search.sadea import Search


FETCH_SECONDS = 0.2  # for the result of a finished task, once the run is ending
LEAST_SECONDS = 0.5  # for a task; with less, none might find a plan


class Turn(NamedTuple):
    """A task's share of the time. It is worked out when the task starts, so that none is left unused."""

    deadline: float  # a time.time() reading
    rounds: int  # this task's own, and those that must follow on its worker

    def seconds(self) -> float:
        left = self.deadline - time.time()
        return min(max(left / self.rounds, LEAST_SECONDS), left)


def turns(count: int, cores: int, deadline: float) -> list[Turn]:
    """For tasks that start in this order."""
    return [Turn(deadline, math.ceil(count / cores) - place // cores) for place in range(count)]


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


def solve_in_task(
    context: WorkerContext,
    network: Network,
    settings: Settings,
    clock: Clock,
    start: BlockPlan | None,
    is_thorough: bool,
) -> SolverOutput:
    """By either method. `network` is a variant of the context's own."""
    if is_plainly_infeasible(network, clock):
        return SolverOutput(infeasible=True)
    if settings.method == "exact":
        from gsc_hpc.solver.exact import run_exact

        return run_exact(network, settings, clock, None, start, context.cancelled)
    from gsc_hpc.search.selection import new_search
    from gsc_hpc.search.statistics import Statistics

    own = WorkerContext(network)
    own.cancelled = context.cancelled
    statistics = Statistics(clock, lambda progress: None)
    with suppress(OutOfTimeError):
        search = new_search(own, settings, statistics, InlineExecutor())
        if start is not None:
            search.start_from([start.design], start.suppliers)
        run_in_task(search, own, is_thorough, needs_verdict=True)
    return statistics.output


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


@contextmanager
def shared_with(workers: Executor, context: WorkerContext) -> Iterator[None]:
    """Tasks in this process must not outlive their use."""
    workers.broadcast(context)
    try:
        yield
    finally:
        context.cancelled.set()


def deadline_of(clock: Clock) -> float:
    """A time.time() reading, since it crosses machines."""
    return time.time() + clock.remaining


def collect(tasks: Sequence[Task], clock: Clock, take: Callable[[int, Any], None]) -> None:
    """Hand each result but None to `take`, with its place. If the run ends first, those that are done.

    Raises TimeoutError if a worker is not back soon after the time limit.
    """
    for place, task in enumerate(tasks):
        try:
            found = task.result(clock.patience)
        except BaseException:
            for later, other in enumerate(tasks[place + 1 :], place + 1):
                with suppress(*FAILURES):
                    if other.done() and (found := other.result(FETCH_SECONDS)) is not None:
                        take(later, found)
            raise
        if found is not None:
            take(place, found)

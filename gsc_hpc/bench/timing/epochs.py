"""The process that measures epochs on Dask. Arguments: NETWORK ANSWER.json ISLANDS WORKERS REPEATS.

Four islands evolve until their populations are full, and an epoch of theirs is timed, and scaled to the
longest that a run has. They are then copied to the number of islands wanted, and run through epochs of short
steps. The overhead is the CPU time of this process, which is both the driver and the scheduler.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from gsc_hpc.config.constants import FIRST_EPOCH_WORK, LONG_RUN, PAPER_ISLANDS
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.executor import Step, pack
from gsc_hpc.search.checkpoint_formats import Snapshot
from gsc_hpc.search.kernel_sets import kernels_for
from gsc_hpc.search.sadea import Search
from gsc_hpc.search.schedule import EpochSchedule
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.tables.reading import read
from gsc_hpc.util.clock import Clock

WARM_EPOCHS = 8
NO_END = 10**9  # generations


def _cpu_seconds_of_epoch(search: Search) -> float:
    started = time.process_time()
    search.run_epoch()
    return time.process_time() - started


def _warmed_up(network: Network, progress: Statistics) -> tuple[Snapshot, float]:
    """A search's state, and the seconds of an island's longest step."""
    settings = Settings(workers=1, islands=PAPER_ISLANDS, generations=NO_END, gap=0)
    with open_backend(settings, progress.clock, None) as threads:
        search = new_search(WorkerContext(network), settings, progress, threads)
        for _ in range(WARM_EPOCHS):
            search.run_epoch()
        longest = EpochSchedule(10 * LONG_RUN).island_work(0, PAPER_ISLANDS, is_fast=True)
        scale = longest / search.schedule.island_work(0, PAPER_ISLANDS, is_fast=True)
        seconds = _cpu_seconds_of_epoch(search) / search.width * scale
        return search.snapshot(), seconds


def time_epochs(network: Network, islands: int, workers: int, repeats: int) -> dict[str, float]:
    progress = Statistics(Clock(), lambda row: None)
    warm, work = _warmed_up(network, progress)
    settings = Settings(backend="dask", workers=workers, islands=islands, generations=NO_END, gap=0)
    settings = replace(settings, without=("core",))
    context = WorkerContext(network)
    with open_backend(settings, progress.clock, None) as dask:
        dask.get_ready(kernels_for(context.problem.features))
        sent: list[tuple[tuple[Any, ...], Step]] = []
        advance = dask.advance

        def advance_briefly(name: str, function: Callable[..., Any], state: Any, *arguments: Any) -> Step:
            order, limit = arguments
            step = advance(name, function, state, order, limit._replace(work=FIRST_EPOCH_WORK))
            sent.append(((function, *arguments), step))
            return step

        dask.advance = advance_briefly  # type: ignore[method-assign]
        search = new_search(context, settings, progress, dask)
        search.set_islands([deepcopy(warm.islands[n % PAPER_ISLANDS]) for n in range(islands)])
        for _ in range(3):  # until the states are on the workers, and each has two steps in hand
            search.run_epoch()
        sent.clear()
        overhead = statistics.median(_cpu_seconds_of_epoch(search) for _ in range(repeats))
        moved = sum(len(pack(arguments)) + len(pack(step.result())) for arguments, step in sent)
    return {"overhead": overhead, "work": work, "bytes": moved / repeats}


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(
        json.dumps(time_epochs(read(sys.argv[1]), *map(int, sys.argv[3:]))), encoding="utf-8"
    )

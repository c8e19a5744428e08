"""The process that times epochs on Dask. Arguments: NETWORK ANSWER.json ISLANDS WORKERS REPEATS.

Four islands evolve until their populations are full, and an epoch of theirs is timed, and scaled to the
longest that a run has. They are then copied to the number of islands wanted, and run through epochs that have
no work in them: all that is left is the overhead of sending, scheduling, fetching and migrating.
"""

import json
import pickle
import statistics
import sys
import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from gsc_hpc.config.constants import LONG_RUN, PAPER_ISLANDS
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.parallel.executor import Task
from gsc_hpc.search.sadea import Search
from gsc_hpc.search.schedule import EpochSchedule, epoch_scale
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.tables.reading import read
from gsc_hpc.util.clock import Clock

WARM_EPOCHS = 8


def _timed_epoch(search: Search) -> float:
    started = time.perf_counter()
    search.run_epoch()
    return time.perf_counter() - started


def time_epochs(network: Network, islands: int, workers: int, repeats: int) -> dict[str, float]:
    settings, clock = Settings(workers=1, islands=PAPER_ISLANDS, without=("core",)), Clock()
    with open_backend(settings, clock, None) as threads:
        warm = new_search(WorkerContext(network), settings, Statistics(clock, lambda progress: None), threads)
        for _ in range(WARM_EPOCHS):
            warm.run_epoch()
        warm.schedule = EpochSchedule(LONG_RUN, LONG_RUN)  # with the least work for the bound
        longest = EpochSchedule(10 * LONG_RUN).island_work(0, islands, is_fast=True)
        scale = longest / warm.schedule.island_work(0, len(warm.islands), is_fast=True)
        work = _timed_epoch(warm) / len(warm.islands) * scale
    settings = replace(settings, backend="dask", workers=workers, islands=islands)
    with open_backend(settings, clock, None) as dask:
        sent: list[tuple[tuple[Any, ...], Task]] = []
        submit = dask.submit

        def submit_idle(name: str, function: Callable[..., Any], *arguments: Any) -> Task:
            arguments = (*arguments[:-1], WorkLimit(0, 0.0))
            sent.append((arguments, submit(name, function, *arguments)))
            return sent[-1][1]

        dask.submit = submit_idle  # type: ignore[method-assign]
        search = new_search(WorkerContext(network), settings, warm.statistics, dask)
        search.islands = [deepcopy(warm.islands[n % len(warm.islands)]) for n in range(islands)]
        search.tree, search.schedule = warm.tree, warm.schedule
        if search.tree:  # as many open nodes for each island as there were
            search.tree.open_nodes = sorted(
                b for _ in range(epoch_scale(islands)) for b in deepcopy(search.tree.open_nodes)
            )
        for _ in range(3):  # until every worker has started and loaded the package
            search.run_epoch()
            time.sleep(1)
        sent.clear()
        overhead = statistics.median(_timed_epoch(search) for _ in range(repeats))
        moved = sum(
            len(pickle.dumps(part)) for arguments, task in sent for part in (arguments, task.result())
        )
    return {"overhead": overhead, "work": work, "bytes": moved / repeats}


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(
        json.dumps(time_epochs(read(sys.argv[1]), *map(int, sys.argv[3:]))), encoding="utf-8"
    )

"""Choose the search for a network."""

from typing import Any

from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.executor import Executor
from gsc_hpc.search.sadea import Search, SearchLoop
from gsc_hpc.search.statistics import Statistics

AnySearch = SearchLoop[Any]


def new_search(
    context: WorkerContext, settings: Settings, statistics: Statistics, executor: Executor
) -> AnySearch:
    if context.network.blocks is None:
        return Search(context, settings, statistics, executor)
    from gsc_hpc.search.blocks.sadea import BlockSearch

    return BlockSearch(context, settings, statistics, executor)

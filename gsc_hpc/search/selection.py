"""The one place that chooses a neighbourhood, and the search that runs it."""

from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.parallel.executor import Executor
from gsc_hpc.search.blocks.evaluator import TimedNeighbourhood
from gsc_hpc.search.blocks.sampled_search import SampledSearch
from gsc_hpc.search.evaluator import SiteNeighbourhood
from gsc_hpc.search.neighbourhood import Neighbourhood
from gsc_hpc.search.sadea import Search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.deadline import stopping_when

# The first that supports a model is taken.
NEIGHBOURHOODS: tuple[Neighbourhood, ...] = (SiteNeighbourhood(), TimedNeighbourhood())


def built_problem(context: WorkerContext, clock: Clock) -> DesignSpace:
    """Raises OutOfTimeError if the blocks are not built by the limit."""
    with stopping_when(lambda: clock.remaining <= 0 or context.cancelled.is_set()):
        return context.problem


def new_search(
    context: WorkerContext, settings: Settings, statistics: Statistics, executor: Executor
) -> Search:
    """Raises OutOfTimeError if the blocks are not built by the limit."""
    with stopping_when(lambda: statistics.clock.remaining <= 0 or context.cancelled.is_set()):
        problem = context.problem
        neighbourhood = next(each for each in NEIGHBOURHOODS if each.supports(problem.features))
        search = SampledSearch if problem.is_sampled else Search
        return search(context, settings, statistics, executor, neighbourhood)

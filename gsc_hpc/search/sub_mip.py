"""When HiGHS works beside the epochs, on what, and what the search takes from it.

Its results land in whichever epoch they are ready for, so a run bounded by generations leaves it out. The one
exception is a run that ends with no plan, where HiGHS finds one or proves that there is none.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config import block_constants, constants
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.design_space import DesignSpace, Features
from gsc_hpc.model.gap import cutoff_below
from gsc_hpc.parallel.executor import Executor, Task
from gsc_hpc.search.core import Core
from gsc_hpc.search.fewest_sites import FewestSites, find_fewest_sites, may_need_more_sites
from gsc_hpc.search.island import Island
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.search.sub_mip_tasks import CoreSeries, as_incumbent, cutoff_of, solve_core, solve_cores
from gsc_hpc.util.arrays import Ints, Mask

if TYPE_CHECKING:
    from gsc_hpc.mip.milp import MilpResult

Taker = Callable[[Any, float], list[Ints]]  # of a task's result and its seconds; gives designs for an island


class _Running(NamedTuple):
    task: Task
    take: Taker
    started: float


class _Limits(NamedTuple):
    patience: int  # epochs with no gain before all that is left is tried
    small_arcs: int  # if it has no more than this many
    most_arcs: float  # with more, HiGHS is not even asked for a first plan


def _limits(features: Features) -> _Limits:
    if not features.has_blocks:
        return _Limits(constants.SUB_MIP_STAGNATION, constants.FULL_MIP_ARCS, np.inf)
    # Epochs over blocks are long. A large extensive form takes gigabytes, and its LP would not be solved.
    return _Limits(patience=1, small_arcs=block_constants.FULL_MIP_ARCS, most_arcs=3_000_000)


def _needs_cores(problem: DesignSpace) -> bool:
    """Whether the search's flows for a design may be dearer than its best, or its moves miss some sites."""
    if not problem.features.has_products:
        return False
    model = problem.milp_block(0, 0)
    assert model.products
    lanes = model.products.lanes
    is_sourced = model.products.sourcing_group >= 0
    rounds_lanes = lanes.has_trips.any() or lanes.min_flow.any() or is_sourced.any()
    return bool(rounds_lanes or model.steps.n_amounts or len(problem.unseen_sites))


class SubMip:
    def __init__(
        self, problem: DesignSpace, settings: Settings, statistics: Statistics, executor: Executor
    ) -> None:
        self._problem = problem
        self._limits = _limits(problem.features)
        self._statistics = statistics
        self._executor = executor
        self._seed = settings.seed
        self._is_on = (
            settings.preset == "fast" and settings.generations is None and "core" not in settings.without
        )
        self._running: _Running | None = None
        self._resting_until = 0.0
        self._n_tries = 0  # on the whole problem or on its set cover; each has more nodes than the last
        self._is_count_open = True
        self._n_series = 0
        self._cores_gain = False  # the last series did; all that is left would hold up the next for long
        self._core_size = float(constants.CORE_CUSTOMERS)
        is_needed = _needs_cores(problem)
        self._core_share = constants.NEEDED_CORE_SHARE if is_needed else constants.CORE_SHARE
        self._fruitless_seconds = 0.0 if is_needed else constants.SOLVER_START_SECONDS

    def poll(self, tree: BranchAndBoundTree | None, islands: list[Island], stagnation: int) -> list[Ints]:
        """Collect a finished task, and start the next if one is due. Returns designs for an island."""
        found = self.collect_if_done()
        statistics = self._statistics
        is_settled = statistics.output.infeasible or statistics.gap <= 2 * constants.PRUNING_GAP
        if self._is_on and not self._running and not is_settled and statistics.clock.remaining > 0.5:
            self._start_next(tree, islands, stagnation)
        return found

    def collect_if_done(self) -> list[Ints]:
        return self._collect() if self._running and self._running.task.done() else []

    def close_gap(self, tree: BranchAndBoundTree | None, seconds: float) -> None:
        """Solve all that is left and wait for it, if there is no plan or few choices are left."""
        best = self._statistics.best
        left = self._left(tree)
        has_few = best is None or left.sum() - len(best.design) <= constants.FULL_MIP_CHOICES
        if has_few and self._is_small(left) and self._statistics.clock.remaining > 1:
            self._start_whole(left, None, seconds)
            self._collect()

    def finish(self) -> None:
        """Take what a task has found by the time limit. With no plan yet, look for one until then."""
        statistics = self._statistics
        if self._running and (self._running.task.done() or statistics.clock.remaining <= 0):
            with suppress(*([TimeoutError] if statistics.best else [])):  # the run has not failed for that
                self._collect()
        is_open = statistics.best is None and not statistics.output.infeasible
        if is_open and statistics.clock.remaining > 0 and self._fits(self._problem.allowed):
            self._start_whole(self._problem.allowed, None, np.inf)
            self._collect()

    def _start_next(self, tree: BranchAndBoundTree | None, islands: list[Island], stagnation: int) -> None:
        best = self._statistics.best
        now = self._statistics.clock.elapsed
        effort = constants.SUB_MIP_GROWTH**self._n_tries
        nodes = min(constants.SUB_MIP_NODES * effort, np.iinfo(np.int32).max)
        is_rested = now >= self._resting_until
        is_due = is_rested and stagnation >= self._limits.patience
        left = self._left(tree)
        if best is None:
            if is_due and self._fits(left):
                self._start_whole(left, None, constants.FIRST_PLAN_SECONDS * effort)
        elif is_due and not (self._cores_gain and self._has_earned_cores(now)) and self._is_small(left):
            self._start_whole(left, nodes, np.inf)
        elif tree and is_rested and stagnation and self._doubts_count(best.design):
            self._submit(partial(self._take_count, tree), find_fewest_sites, best.design, nodes)
        elif stagnation >= constants.CORE_STAGNATION and self._has_earned_cores(now):
            elite = [each.design for island in islands for each in island.population[: constants.N_ELITE]]
            choice_bound = tree.choice_bound if tree else np.where(left, 0.0, np.inf)
            self._n_series += 1
            series = CoreSeries(best, elite, choice_bound, self._core_size, (self._seed, self._n_series))
            self._submit(self._take_series, solve_cores, series)

    def _left(self, tree: BranchAndBoundTree | None) -> Mask:
        """The best plan's choices, and those that reduced-cost fixing leaves for a better one."""
        best = self._statistics.best
        if best is None or tree is None:
            return self._problem.allowed
        left = tree.choice_bound < cutoff_of(best, self._problem.offset)
        left[best.design] = True
        return left

    def _is_small(self, allowed: Mask) -> bool:
        return self._problem.milp_arcs(allowed) <= self._limits.small_arcs

    def _fits(self, allowed: Mask) -> bool:
        return self._problem.milp_arcs(allowed) <= self._limits.most_arcs

    def _doubts_count(self, design: Ints) -> bool:
        return self._is_count_open and may_need_more_sites(self._problem, design)

    def _has_earned_cores(self, now: float) -> bool:
        """Even the flows that are held take time to formulate, so a large plan's cores start later."""
        best = self._statistics.best
        if best is None:
            return False
        n_flows = sum(len(plan.lanes) for row in best.plan.plans for plan in row)
        seconds = self._fruitless_seconds + constants.HELD_FLOW_SECONDS * n_flows
        return seconds <= self._core_share * now and self._fits_core(best.design)

    def _fits_core(self, design: Ints) -> bool:
        is_made = np.zeros(len(self._problem.allowed), bool)
        is_made[design] = True
        return self._fits(is_made)

    def _start_whole(self, left: Mask, nodes: int | None, seconds: float) -> None:
        self._submit(self._take_whole, solve_core, Core(left), self._statistics.best, nodes, seconds)

    def _submit(self, take: Taker, function: Callable[..., Any], *arguments: Any) -> None:
        clock = self._statistics.clock
        task = self._executor.submit("core", function, *arguments, time.time() + clock.remaining)
        self._running = _Running(task, take, clock.elapsed)

    def _collect(self) -> list[Ints]:
        assert self._running
        task, take, started = self._running
        self._running = None
        result = self._statistics.wait_for(task)
        return take(result, self._statistics.clock.elapsed - started)

    def _end_try(self, seconds: float, has_gained: bool) -> None:
        self._n_tries += 1
        rest = 0.0 if has_gained else constants.SUB_MIP_REST * seconds
        self._resting_until = self._statistics.clock.elapsed + rest

    def _take_whole(self, result: "MilpResult", seconds: float) -> list[Ints]:
        """Only this core has every better plan, so only its bound counts."""
        statistics = self._statistics
        found = as_incumbent(self._problem, result, statistics.best)
        self._end_try(seconds, found is not None)
        if not statistics.update_incumbent(found, "core"):
            return []  # and its bound is no more to be trusted than its plan
        if result.infeasible and statistics.best is None:
            statistics.output.infeasible = True
        elif result.lower_bound is not None:
            statistics.update_bound(result.lower_bound)
        return [found.design] if found else []

    def _take_series(self, series: CoreSeries, seconds: float) -> list[Ints]:
        statistics = self._statistics
        before = statistics.value
        self._core_size = series.size
        statistics.update_incumbent(series.best, "core")
        self._cores_gain = statistics.value < cutoff_below(before, constants.MIN_GAIN, statistics.offset)
        if not self._cores_gain:
            self._fruitless_seconds += seconds
        return [series.best.design] if statistics.value < before else []

    def _take_count(self, tree: BranchAndBoundTree, result: FewestSites, seconds: float) -> list[Ints]:
        known = self._problem.graph.min_sites if tree.min_sites is None else tree.min_sites
        has_gained = bool((result.min_sites > known).any())
        if has_gained:
            tree.restart(self._problem, np.maximum(known, result.min_sites))
        self._is_count_open = not result.is_final
        self._end_try(seconds, has_gained)
        return [] if result.design is None else [result.design]

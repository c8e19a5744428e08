"""When HiGHS works beside the shards, on what, and what the search takes from it.

A narrow run lends it a core now and then. A wide one keeps cores for it. Only a wide run can wait for its
results at times fixed in advance, so with generations a narrow one leaves it out. The one exception is a run
that ends with no plan, where HiGHS finds one or proves that there is none.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config import block_constants, constants
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.design_space import DesignSpace, Features
from gsc_hpc.model.gap import cutoff_below
from gsc_hpc.parallel.agenda import Agenda, Pending
from gsc_hpc.parallel.executor import patient_result
from gsc_hpc.search.core import Core
from gsc_hpc.search.fewest_sites import FewestSites, find_fewest_sites, may_need_more_sites
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.search.sub_mip_tasks import CoreSeries, as_incumbent, cutoff_of, solve_core, solve_cores
from gsc_hpc.util.arrays import Ints, Mask

if TYPE_CHECKING:
    from gsc_hpc.mip.milp import MilpResult

WHOLE, SERIES, COUNT = "mip", "core", "count"  # the kinds of job
WORK_PER_SECOND = 1e9


def _until_deadline(function: Callable[..., Any], *arguments: Any) -> Any:
    """Of a job's limit, HiGHS obeys only the deadline."""
    return function(*arguments[:-1], arguments[-1].deadline)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    WHOLE: partial(_until_deadline, solve_core),
    SERIES: partial(_until_deadline, solve_cores),
    COUNT: partial(_until_deadline, find_fewest_sites),
}


@dataclass
class SubMipState:
    """With generations, its seconds are counted work."""

    fruitless_seconds: float
    resting_until: float = 0.0
    n_tries: int = 0  # on the whole problem or on its set cover; each has more nodes than the last
    is_count_open: bool = True
    n_series: int = 0
    cores_gain: bool = False  # the last series did; all that is left would hold up the next for long
    core_size: float = float(constants.CORE_CUSTOMERS)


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
        self, problem: DesignSpace, settings: Settings, statistics: Statistics, agenda: Agenda
    ) -> None:
        self._problem = problem
        self._limits = _limits(problem.features)
        self._statistics = statistics
        self._agenda = agenda
        self._seed = settings.seed
        self._is_on = settings.preset == "fast" and "core" not in settings.without
        self._is_needed = _needs_cores(problem)
        self.state = SubMipState(0.0 if self._is_needed else constants.SOLVER_START_SECONDS)

    def cores_kept(self, width: int) -> int:
        if not self._is_on or width < constants.SUB_MIP_WIDTH:
            return 0
        each = constants.WIDTH_PER_NEEDED_SUB_MIP if self._is_needed else constants.WIDTH_PER_SUB_MIP
        return max(width // each, 1)

    def start_due(
        self, tree: BranchAndBoundTree | None, elite: list[Ints], stagnation: int, width: int
    ) -> None:
        statistics = self._statistics
        is_settled = statistics.output.infeasible or statistics.gap <= 2 * constants.PRUNING_GAP
        if not self._is_on or is_settled or statistics.clock.remaining <= 0.5:
            return
        kept = self.cores_kept(width)
        for _ in range(len(self._running), kept or int(not self._agenda.is_ordered)):
            self._start_next(tree, elite, stagnation, has_own_core=kept > 0)

    def take(self, pending: Pending, result: Any, tree: BranchAndBoundTree | None) -> list[Ints]:
        """Returns designs for an island."""
        seconds = self._statistics.clock.elapsed - pending.started
        if self._agenda.is_ordered:
            seconds = pending.job.work / WORK_PER_SECOND
        if pending.job.kind == WHOLE:
            return self._take_whole(result, seconds)
        if pending.job.kind == SERIES:
            return self._take_series(result, seconds)
        return self._take_count(tree, result, seconds) if tree else []

    def close_gap(self, tree: BranchAndBoundTree | None, seconds: float) -> None:
        """Solve all that is left and wait for it, if there is no plan or few choices are left."""
        best = self._statistics.best
        left = self._left(tree)
        has_few = best is None or left.sum() - len(best.design) <= constants.FULL_MIP_CHOICES
        if has_few and self._is_small(left) and self._statistics.clock.remaining > 1:
            self._solve_whole(left, seconds)

    def finish(self) -> None:
        """With no plan yet, look for one until the time limit."""
        statistics = self._statistics
        is_open = statistics.best is None and not statistics.output.infeasible
        if is_open and statistics.clock.remaining > 0 and self._fits(self._problem.allowed):
            self._solve_whole(self._problem.allowed, np.inf)

    @property
    def _running(self) -> list[str]:
        return [each.job.kind for each in self._agenda.others if each.job.kind in FUNCTIONS]

    @property
    def _now(self) -> float:
        agenda = self._agenda
        return agenda.now / WORK_PER_SECOND if agenda.is_ordered else self._statistics.clock.elapsed

    def _start_next(
        self, tree: BranchAndBoundTree | None, elite: list[Ints], stagnation: int, has_own_core: bool
    ) -> None:
        """What depends on the clock, or changes what the shards share, is left out of a run that repeats."""
        state = self.state
        best = self._statistics.best
        repeats = self._agenda.is_ordered
        effort = constants.SUB_MIP_GROWTH**state.n_tries
        nodes = int(min(constants.SUB_MIP_NODES * effort, np.iinfo(np.int32).max))
        is_rested = self._now >= state.resting_until and set(self._running) <= {SERIES}
        is_due = is_rested and stagnation >= self._limits.patience
        left = self._left(tree)
        if best is None:
            if is_due and not repeats and self._fits(left):
                self._start(WHOLE, Core(left), None, None, constants.FIRST_PLAN_SECONDS * effort)
            return
        has_earned_cores = self._fits_core(best.design) and (
            has_own_core or self._has_earned_cores(self._now)
        )
        if is_due and not (state.cores_gain and has_earned_cores) and self._is_small(left):
            self._start(WHOLE, Core(left), best, nodes, np.inf, effort=constants.WHOLE_MIP_LAG * effort)
        elif tree and is_rested and stagnation and not repeats and self._doubts_count(best.design):
            self._start(COUNT, best.design, nodes)
        elif stagnation >= constants.CORE_STAGNATION and has_earned_cores:
            choice_bound = tree.choice_bound if tree else np.where(left, 0.0, np.inf)
            state.n_series += 1
            self._start(
                SERIES, CoreSeries(best, elite, choice_bound, state.core_size, (self._seed, state.n_series))
            )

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
        return self.state.is_count_open and may_need_more_sites(self._problem, design)

    def _has_earned_cores(self, now: float) -> bool:
        """Even the flows that are held take time to formulate, so a large plan's cores start later."""
        best = self._statistics.best
        if best is None:
            return False
        n_flows = sum(len(plan.lanes) for row in best.plan.plans for plan in row)
        seconds = self.state.fruitless_seconds + constants.HELD_FLOW_SECONDS * n_flows
        return seconds <= (constants.NEEDED_CORE_SHARE if self._is_needed else constants.CORE_SHARE) * now

    def _fits_core(self, design: Ints) -> bool:
        is_made = np.zeros(len(self._problem.allowed), bool)
        is_made[design] = True
        return self._fits(is_made)

    def _start(self, kind: str, *arguments: Any, effort: int = 1) -> None:
        """HiGHS counts no work, so the lag is a guess. With generations, one too short stalls the run."""
        lag = int(max(constants.SUB_MIP_LAG * effort, constants.SUB_MIP_LAG_SHARE * self._agenda.now))
        self._agenda.add_job(kind, [arguments], lag, lag)

    def _solve_whole(self, left: Mask, seconds: float) -> None:
        clock = self._statistics.clock
        started = clock.elapsed
        (task,) = self._agenda.submit(WHOLE, [(Core(left), self._statistics.best, None, seconds)], 0)
        result = patient_result(task, clock)
        self._take_whole(result, clock.elapsed - started)

    def _end_try(self, seconds: float, has_gained: bool) -> None:
        self.state.n_tries += 1
        rest = 0.0 if has_gained else constants.SUB_MIP_REST * seconds
        self.state.resting_until = self._now + rest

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
        self.state.core_size = series.size
        statistics.update_incumbent(series.best, "core")
        self.state.cores_gain = statistics.value < cutoff_below(before, constants.MIN_GAIN, statistics.offset)
        if not self.state.cores_gain:
            self.state.fruitless_seconds += seconds
        return [series.best.design] if statistics.value < before else []

    def _take_count(self, tree: BranchAndBoundTree, result: FewestSites, seconds: float) -> list[Ints]:
        known = self._problem.graph.min_sites if tree.min_sites is None else tree.min_sites
        has_gained = bool((result.min_sites > known).any())
        if has_gained:
            tree.min_sites = np.maximum(known, result.min_sites)
            tree.restart(self._problem)  # the counts change the multipliers and the branching
        self.state.is_count_open = not result.is_final
        self._end_try(seconds, has_gained)
        return [] if result.design is None else [result.design]

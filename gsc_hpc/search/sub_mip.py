"""CBC on the choices that reduced-cost fixing leaves, where they are few or the search has no plan.

It runs against the clock, beside the epochs, so a run bounded by generations leaves it out. The one
exception is a run that ends with no plan, where CBC finds one or proves that there is none.
"""

import time
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config import block_constants, constants
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_space import DesignSpace, Features
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.parallel.executor import Executor, Task
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.arrays import Mask

if TYPE_CHECKING:
    from gsc_hpc.mip.milp import MilpResult


class SubMipTask(NamedTuple):
    allowed: Mask  # (choices,)
    cutoff: float | None
    seconds: float


def solve_sub_mip(context: WorkerContext, task: SubMipTask, deadline: float) -> "MilpResult":
    from gsc_hpc.mip.milp import solve_milp

    return solve_milp(
        context.network,
        seconds=max(min(task.seconds, deadline - time.time()), 0.0),
        gap=constants.PRUNING_GAP / 2,
        allowed=task.allowed,
        cutoff=task.cutoff,
        cancel=context.cancelled,
    )


class _Limits(NamedTuple):
    patience: int  # epochs with no gain before a solve starts
    small_arcs: int  # with up to this many, CBC is tried on the gap
    most_arcs: float  # with more, it is not even asked for a first plan


def _limits(features: Features) -> _Limits:
    if not features.has_blocks:
        return _Limits(constants.SUB_MIP_STAGNATION, constants.FULL_MIP_ARCS, np.inf)
    # Epochs over blocks are long. A large extensive form takes gigabytes, and CBC would not solve its LP.
    return _Limits(patience=1, small_arcs=block_constants.FULL_MIP_ARCS, most_arcs=3_000_000)


class SubMip:
    def __init__(
        self, problem: DesignSpace, settings: Settings, statistics: Statistics, executor: Executor
    ) -> None:
        self._problem = problem
        self._limits = _limits(problem.features)
        self._statistics, self._executor = statistics, executor
        self._is_on = (
            settings.preset == "fast" and settings.generations is None and "core" not in settings.without
        )
        self._running: tuple[Task, float] | None = None
        self._resting_until, self._seconds = 0.0, constants.FULL_MIP_SECONDS

    def poll(self, tree: BranchAndBoundTree | None, stagnation: int) -> Incumbent | None:
        """Collect a finished solve, or start one once the search stagnates. Returns a new incumbent."""
        if self._running:
            return self.collect_if_done()
        clock = self._statistics.clock
        is_due = stagnation >= self._limits.patience and clock.elapsed >= self._resting_until
        if self._is_on and is_due and clock.remaining > 1:
            self._start(tree)
        return None

    def collect_if_done(self) -> Incumbent | None:
        return self._collect() if self._running and self._running[0].done() else None

    def close_gap(self, tree: BranchAndBoundTree | None, seconds: float) -> None:
        """Hand CBC the whole problem and wait for it, if there is no plan or few choices are left."""
        best, (allowed, cutoff) = self._statistics.best, self._unfixed(tree)
        has_few = best is None or allowed.sum() - len(best.design) <= constants.FULL_MIP_CHOICES
        if has_few and self._is_small(allowed) and self._statistics.clock.remaining > 1:
            self.solve(SubMipTask(allowed, cutoff, seconds))

    def find_any_plan(self) -> None:
        statistics = self._statistics
        if self._running and (self._running[0].done() or statistics.clock.remaining <= 0):
            self._collect()
        is_open = statistics.best is None and not statistics.output.infeasible
        if is_open and statistics.clock.remaining > 0 and self._fits(self._problem.allowed):
            self.solve(SubMipTask(self._problem.allowed, None, np.inf))

    def solve(self, task: SubMipTask) -> Incumbent | None:
        self._submit(task)
        return self._collect()

    def _unfixed(self, tree: BranchAndBoundTree | None) -> tuple[Mask, float | None]:
        """The choices that reduced-cost fixing leaves for a plan below the cutoff, and that cutoff."""
        if (best := self._statistics.best) is None:
            return self._problem.allowed, None
        cutoff = best.value * (1 - constants.PRUNING_GAP)
        return self._problem.allowed if tree is None else tree.choice_bound < cutoff, cutoff

    def _start(self, tree: BranchAndBoundTree | None) -> None:
        allowed, cutoff = self._unfixed(tree)
        if self._is_small(allowed) or (self._statistics.best is None and self._fits(allowed)):
            self._submit(SubMipTask(allowed, cutoff, self._seconds))
            self._seconds *= constants.FULL_MIP_GROWTH

    def _is_small(self, allowed: Mask) -> bool:
        return self._problem.milp_arcs(allowed) <= self._limits.small_arcs

    def _fits(self, allowed: Mask) -> bool:
        return self._problem.milp_arcs(allowed) <= self._limits.most_arcs

    def _submit(self, task: SubMipTask) -> None:
        clock = self._statistics.clock
        task = task._replace(allowed=self._problem.milp_choices(task.allowed))
        self._running = (
            self._executor.submit("core", solve_sub_mip, task, time.time() + clock.remaining),
            clock.elapsed,
        )

    def _collect(self) -> Incumbent | None:
        assert self._running
        (future, started), self._running, statistics = self._running, None, self._statistics
        result, found = statistics.wait_for(future), None
        now = statistics.clock.elapsed
        self._resting_until = now + (constants.SUB_MIP_REST * (now - started) if result.plan is None else 0.0)
        if result.plan is not None and result.objective < statistics.value:
            prices = statistics.best.limit_prices if statistics.best else self._problem.no_limit_prices()
            design = self._problem.choices_of(result.plan.design, result.plan.suppliers)
            found = Incumbent(result.objective, design, prices, result.plan)
            if not statistics.update_incumbent(found, "core"):
                return None  # and its bound is no more to be trusted than its plan
        if result.infeasible and statistics.best is None:
            statistics.output.infeasible = True
        elif result.lower_bound is not None:
            statistics.update_bound(result.lower_bound)
        return found

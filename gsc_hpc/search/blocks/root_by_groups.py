"""The jobs that solve the root's dual over many scenarios, before any shard is dealt the root."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.bound import consensus
from gsc_hpc.bound.consensus import GroupDual, ScenarioGroup
from gsc_hpc.bound.dual import DualWarmStart
from gsc_hpc.bound.subtree import RootNews
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config import block_constants as constants
from gsc_hpc.config.constants import MAX_TARGET_GAP
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.sampling import dealt_in_order
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.agenda import Agenda, AgendaJob
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.arrays import Floats

RELAX, MERGE = "relax", "merge"  # the kinds of job
UNLIMITED = 2**50  # work


class MergedGroups(NamedTuple):
    news: RootNews
    warm_start: DualWarmStart | None  # after the last round


def relax_group(
    context: WorkerContext, group: ScenarioGroup, upper_bound: float, limit: WorkLimit
) -> GroupDual | None:
    if context.is_over(limit):
        return None
    with context.counting_work(limit) as work:
        return consensus.solve_group(context.problem_as(BlockProblem), group, upper_bound, work)


def merge_groups(
    context: WorkerContext, groups: list[ScenarioGroup], is_last: bool, limit: WorkLimit
) -> MergedGroups | None:
    if context.is_over(limit):
        return None
    with context.counting_work(limit) as work:
        problem = context.problem_as(BlockProblem)
        whole = consensus.evaluate_whole(problem, groups, work)
        return MergedGroups(RootNews.of(whole, problem), whole.warm_start if is_last else None)


FUNCTIONS: dict[str, Callable[..., Any]] = {RELAX: relax_group, MERGE: merge_groups}


class RootByGroups:
    """All its state is in its jobs. Each is due after `duration`, so that the islands go on meanwhile."""

    def __init__(self, problem: BlockProblem, statistics: Statistics, agenda: Agenda, duration: int) -> None:
        self._problem = problem
        self._statistics = statistics
        self._agenda = agenda
        self._duration = duration

    def begin(self, by_scenario: Floats | None) -> None:
        """Each group weighs a tail of its own, so a plan's dearest scenarios are dealt out evenly."""
        partition = self._problem.groups
        if by_scenario is not None and not self._problem.data.risk.is_neutral:
            partition = dealt_in_order(by_scenario, len(partition))
        self._start_round(consensus.first_groups(self._problem, partition))

    def take(self, job: AgendaJob, results: list[Any], tree: BranchAndBoundTree, is_ending: bool) -> None:
        """If the deadline has cut the job short, a resumed run solves the root as a whole."""
        if not all(results):
            return
        if job.kind == MERGE:
            self._take_merged(results[0], tree)
            return
        before = [group for group, _ in job.calls]
        groups = consensus.after_round(self._problem, before, results)
        is_last = self._is_last(before, groups, is_ending)
        if is_last or groups[0].n_rounds in constants.MERGED_ROUNDS:
            call = [group.without_direction() for group in groups], is_last
            self._agenda.add_job(MERGE, [call], UNLIMITED, self._duration)
        if not is_last:
            self._start_round(groups)

    def _start_round(self, groups: list[ScenarioGroup]) -> None:
        calls = [(group, self._statistics.value) for group in groups]
        self._agenda.add_job(RELAX, calls, UNLIMITED, self._duration)

    def _is_last(self, before: list[ScenarioGroup], groups: list[ScenarioGroup], is_ending: bool) -> bool:
        """Unless the run is to repeat, half of its time is left for the tree."""
        clock = self._statistics.clock
        if not self._agenda.is_ordered and clock.elapsed > clock.remaining:
            return True
        n_rounds = groups[0].n_rounds
        if n_rounds < constants.MIN_GROUP_ROUNDS:
            return False
        value = consensus.mean_value(self._problem, groups)
        gain = value - consensus.mean_value(self._problem, before)
        gap = min(self._statistics.value - value, MAX_TARGET_GAP * value)
        return (
            is_ending
            or n_rounds >= constants.MAX_GROUP_ROUNDS
            or not gain > constants.GROUP_MIN_GAIN * abs(gap)
        )

    @staticmethod
    def _take_merged(merged: MergedGroups, tree: BranchAndBoundTree) -> None:
        (root,) = tree.open_nodes
        tree.take_root(merged.news)
        if merged.news.relaxation.bound < np.inf:
            root.bound = max(root.bound, merged.news.relaxation.bound)
        root.warm_start = merged.warm_start or root.warm_start

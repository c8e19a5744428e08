"""The root's dual over many scenarios, solved in rounds by groups that each have a design of their own.

Between rounds each group is paid a transfer for each choice, which brings its value of the choice to the mean
over the groups. The transfers sum to 0, so the groups' duals then sum to the dual of all the scenarios, and
what a group gains by itself is gained by the whole. Only the whole function's value counts as a bound.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.blocks.function import OUT_OF_RANGE
from gsc_hpc.bound.blocks.merging import merged_multipliers
from gsc_hpc.bound.dual import NOT_BEGUN, DualWarmStart, LagrangianDual
from gsc_hpc.bound.selection import view_function
from gsc_hpc.config import block_constants as constants
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.util.arrays import Floats, Index, Longs


class GroupStart(NamedTuple):
    scenarios: Index
    warm_start: DualWarmStart
    transfers: Floats  # (choices,)


class GroupDual(NamedTuple):
    warm_start: DualWarmStart  # with its averages
    values: Floats  # (choices,) at its best multipliers, with its transfers


def solve_group(problem: BlockProblem, start: GroupStart, upper_bound: float, work: Longs) -> GroupDual:
    """One round."""
    function = view_function(problem, problem.view(start.scenarios), work)
    function.transfers[:] = start.transfers
    dual = LagrangianDual(problem, work, function=function)
    dual.least_scale = upper_bound / 2 if upper_bound < np.inf else 0.0
    is_first = start.warm_start.step == NOT_BEGUN.step
    params = constants.FIRST_GROUP_VOLUME if is_first else constants.GROUP_VOLUME
    solved = dual.solve(problem.allowed, start.warm_start, problem.trivial_upper_bound, params)
    return GroupDual(dual.with_averages(solved).warm_start, function.knapsack.value.copy())


class Consensus:
    """`starts` are those of the next round."""

    def __init__(self, problem: BlockProblem, groups: list[Index]) -> None:
        probability = problem.data.risk.probability
        groups = [scenarios for scenarios in groups if probability[scenarios].any()]
        self._problem = problem
        self._shares = np.array([probability[scenarios].sum() for scenarios in groups])
        self._n_rounds = 0
        self.starts = [GroupStart(each, NOT_BEGUN, np.zeros(len(problem.allowed))) for each in groups]

    def take(self, duals: list[GroupDual]) -> None:
        """One for each of `starts`."""
        values = np.array([dual.values for dual in duals])
        values[:, ~(np.abs(values) < -OUT_OF_RANGE).all(axis=0)] = 0.0  # a choice that some group cannot make
        changes = (self._mean(values) - values) * (constants.OVER_RELAXATION if self._n_rounds else 1.0)
        self._n_rounds += 1
        self.starts = [
            GroupStart(
                start.scenarios,
                dual.warm_start._replace(step=max(dual.warm_start.step, constants.GROUP_STEP)),
                start.transfers + change,
            )
            for start, dual, change in zip(self.starts, duals, changes, strict=True)
        ]

    def merged(self) -> DualWarmStart:
        """For the function of all the scenarios, after a round."""
        problem = self._problem
        whole = view_function(problem, problem.whole, work_counter())
        found = [(start.scenarios, start.warm_start.multipliers) for start in self.starts]
        y_frac = self._mean(np.array([start.warm_start.y_frac for start in self.starts]))
        return DualWarmStart(merged_multipliers(problem, whole, found), constants.MERGED_STEP, y_frac=y_frac)

    def _mean(self, by_group: Floats) -> Floats:
        return np.asarray((self._shares[:, None] * by_group).sum(axis=0) / self._shares.sum())

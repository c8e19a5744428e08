"""The root's dual over many scenarios, solved in rounds by groups that each have a design of their own.

Between rounds each group is paid a transfer for each choice, which brings its value of the choice to the mean
over the groups. The transfers sum to 0, so the groups' duals then sum to the dual of all the scenarios, and
what a group gains by itself is gained by the whole. Each group also meets the expected limits by itself, so
only the value of the whole function counts as a bound.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.blocks.function import OUT_OF_RANGE
from gsc_hpc.bound.blocks.merging import merged_multipliers
from gsc_hpc.bound.dual import NOT_BEGUN, DualResult, DualWarmStart, LagrangianDual
from gsc_hpc.bound.selection import view_function
from gsc_hpc.config import block_constants as constants
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.util.arrays import Floats, Index, Longs


class ScenarioGroup(NamedTuple):
    """Between rounds."""

    scenarios: Index
    warm_start: DualWarmStart
    transfers: Floats  # (choices,)
    n_rounds: int = 0
    value: float = 0.0  # of its dual, in the last of them

    def without_direction(self) -> "ScenarioGroup":
        """For merging, at under half the size."""
        return self._replace(warm_start=self.warm_start._replace(direction=None))


class GroupDual(NamedTuple):
    value: float
    warm_start: DualWarmStart  # with its averages
    choice_values: Floats  # (choices,) with its transfers


def first_groups(problem: BlockProblem, partition: list[Index]) -> list[ScenarioGroup]:
    """Stress tests alone make no group. Their multipliers start at 0."""
    likely = [scenarios for scenarios in partition if problem.data.risk.probability[scenarios].any()]
    return [ScenarioGroup(scenarios, NOT_BEGUN, np.zeros(len(problem.allowed))) for scenarios in likely]


def solve_group(problem: BlockProblem, group: ScenarioGroup, upper_bound: float, work: Longs) -> GroupDual:
    """For one round."""
    function = view_function(problem, problem.view(group.scenarios), work)
    function.transfers[:] = group.transfers
    dual = LagrangianDual(problem, work, function=function)
    dual.least_scale = upper_bound / 2 if upper_bound < np.inf else 0.0
    params = constants.GROUP_VOLUMES[min(group.n_rounds, len(constants.GROUP_VOLUMES) - 1)]
    solved = dual.solve(problem.allowed, group.warm_start, problem.trivial_upper_bound, params)
    return GroupDual(solved.bound, dual.with_averages(solved).warm_start, function.knapsack.value.copy())


def after_round(
    problem: BlockProblem, groups: list[ScenarioGroup], duals: list[GroupDual]
) -> list[ScenarioGroup]:
    n_rounds = groups[0].n_rounds + 1
    values = np.array([dual.choice_values for dual in duals])
    values[:, ~(np.abs(values) < -OUT_OF_RANGE).all(axis=0)] = 0.0  # a choice that some group cannot make
    changes = (_mean(problem, groups, values) - values) * (constants.OVER_RELAXATION if n_rounds > 1 else 1.0)
    least_step = constants.GROUP_STEP / n_rounds
    return [
        ScenarioGroup(
            group.scenarios,
            dual.warm_start._replace(step=max(dual.warm_start.step, least_step)),
            group.transfers + change,
            n_rounds,
            dual.value,
        )
        for group, dual, change in zip(groups, duals, changes, strict=True)
    ]


def mean_value(problem: BlockProblem, groups: list[ScenarioGroup]) -> float:
    """About the bound that they would give."""
    return float(_mean(problem, groups, np.array([[group.value] for group in groups]))[0])


def evaluate_whole(problem: BlockProblem, groups: list[ScenarioGroup], work: Longs) -> DualResult:
    """At the groups' multipliers, with the mean of their designs."""
    whole = view_function(problem, problem.whole, work)
    found = [(group.scenarios, group.warm_start.multipliers) for group in groups]
    y_frac = _mean(problem, groups, np.array([group.warm_start.y_frac for group in groups]))
    start = DualWarmStart(merged_multipliers(problem, whole, found), constants.MERGED_STEP, y_frac=y_frac)
    dual = LagrangianDual(problem, work, function=whole)
    solved = dual.solve(problem.allowed, start, np.inf, whole.root_volume()._replace(rounds=0))
    return solved._replace(warm_start=start)


def _mean(problem: BlockProblem, groups: list[ScenarioGroup], rows: Floats) -> Floats:
    shares = np.array([problem.data.risk.probability[group.scenarios].sum() for group in groups])
    return np.asarray((shares[:, None] * rows).sum(axis=0) / shares.sum())

"""How choices are drawn: by partners' preference and, in the fast preset, by the root relaxation."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.compile.capacities import full_load_cost
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.config.constants import (
    EXPLORATION,
    FRACTIONAL_SUPPORT,
    REDUCED_COST_SCALE,
    WEIGHT_FLOOR,
    WEIGHT_FLOOR_WITHOUT_PLAN,
)
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.ranking.own_figures import inverse_unit_cost
from gsc_hpc.ranking.scores import site_preferences
from gsc_hpc.util.arrays import Floats, Mask


class SamplingBias(NamedTuple):
    """The arrays but `limit_prices` are (choices,)."""

    admissible: Mask  # by the tables
    allowed: Mask  # those that may still be part of a better plan
    weight: Floats
    relative_reduced_cost: Floats  # as a share of the root gap, from 0 to 1
    y_frac: Floats | None
    limit_prices: Floats
    incumbent_value: float
    awaits_root: bool  # a root relaxation is being solved, and there is none yet

    def within(self, width: float) -> Mask:
        return self.allowed & (self.relative_reduced_cost <= width)

    def of_choices(self, choices: slice) -> "SamplingBias":
        return self._replace(
            admissible=self.admissible[choices],
            allowed=self.allowed[choices],
            weight=self.weight[choices],
            relative_reduced_cost=self.relative_reduced_cost[choices],
            y_frac=None if self.y_frac is None else self.y_frac[choices],
        )


def choice_preference(problem: ProblemData) -> Floats:
    """(choices,) a positive weight for each, to be compared within its echelon.

    It is one over the cost of a unit through the choice when it runs full. Where the sites have indicators,
    that only divides a site's AHP and DEA preference among its choices.
    """
    own, site = inverse_unit_cost(full_load_cost(problem)), problem.decisions.site
    preferences = site_preferences(problem.network)  # suppliers may be sites too, and come first
    of_site = np.append(np.full(len(problem.decisions.start) - 1 - len(preferences), np.nan), preferences)[
        site
    ]
    return np.where(np.isnan(of_site), own, of_site * own / np.bincount(site, own)[site])


def sampling_bias(
    problem: DesignSpace, preference: Floats, tree: BranchAndBoundTree | None, best: Incumbent | None
) -> SamplingBias:
    allowed, weight, relative = problem.allowed, preference, np.zeros(len(preference))
    value = np.inf if best is None else best.value
    if tree is None or (root := tree.root) is None:
        prices = problem.no_limit_prices() if best is None else best.limit_prices
        return SamplingBias(allowed, allowed, weight, relative, None, prices, value, tree is not None)
    if best is None:
        weight = preference * (root.y_frac + WEIGHT_FLOOR_WITHOUT_PLAN)
    else:
        allowed, gap = tree.choice_bound < value, max(value - root.bound, 1e-9 * value, 1e-200)
        relative = np.where(root.y_frac > FRACTIONAL_SUPPORT, 0.0, np.minimum(root.reduced_cost / gap, 1.0))
        allowed[best.design], relative[best.design] = True, 0.0
        weight = preference * (
            root.y_frac + EXPLORATION * np.exp(-relative / REDUCED_COST_SCALE) + WEIGHT_FLOOR
        )
    return SamplingBias(
        problem.allowed, allowed, weight, relative, root.y_frac, root.limit_prices, value, False
    )


class LatestBias:
    """It is the same object until there is news, so that it need not be sent again."""

    def __init__(self, problem: DesignSpace) -> None:
        self._problem = problem
        self._preference = np.concatenate([choice_preference(model) for model in problem.stage_models()])
        self._sources: tuple[object, ...] = ()
        self._bias: SamplingBias | None = None

    def given(self, tree: BranchAndBoundTree | None, best: Incumbent | None) -> SamplingBias:
        sources = best, tree and tree.root, tree and tree.choice_bound
        if self._bias is None or any(new is not old for new, old in zip(sources, self._sources, strict=True)):
            self._sources = sources
            self._bias = sampling_bias(self._problem, self._preference, tree, best)
        return self._bias

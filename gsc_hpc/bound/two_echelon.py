"""The relaxation of a min-cost flow through plants and DCs, as a `LagrangianFunction`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gsc_hpc.bound import multipliers
from gsc_hpc.bound.functions import LagrangianFunction
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.separation import Cut, Separator, can_cut
from gsc_hpc.config import constants
from gsc_hpc.config.constants import VolumeParams
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.kernels.lagrangian.cuts import Cuts, new_cut_pool, no_cuts
from gsc_hpc.kernels.lagrangian.relaxation import evaluate, new_relaxation
from gsc_hpc.kernels.lagrangian.volume import Round, VolumeState, iterate
from gsc_hpc.util.arrays import Floats, Index, Longs


class TwoEchelonFunction(LagrangianFunction):
    def __init__(self, problem: FlowProblem, work: Longs) -> None:
        self._problem, self._relaxation = problem, new_relaxation(problem.graph, work)
        self._graph = problem.repriceable_graph() if len(problem.coefficients.bound) else problem.graph
        self.allowed, self.knapsack = self._relaxation.allowed, self._relaxation.knapsack
        self.pool = new_cut_pool(problem.graph, no_cuts(), False)

    @staticmethod
    def supports(features: Features) -> bool:
        return features.is_two_echelon and not features.has_blocks

    @staticmethod
    def least_work_share(gap: float) -> float:
        return constants.MIN_TREE_SHARE

    def last_root_volume(self) -> VolumeParams:
        return constants.LAST_ROOT_VOLUME

    def is_quick(self) -> bool:
        return len(self._graph.tail) <= constants.MAX_ARCS_FOR_CUTS

    def can_cut(self) -> bool:
        return self.is_quick() and can_cut(self._problem.graph)

    def mean_flows(self) -> list[Floats]:
        return [self.pool.mean_flow]

    def violated_cuts(self, flows: Sequence[Floats], y_frac: Floats, work: Longs, seed: int) -> list[Cut]:
        return Separator(self._problem.graph, flows[0], y_frac).violated(work, seed)

    def set_cuts(self, cuts: Cuts, averages_flows: bool) -> None:
        graph = self._problem.graph
        if self._graph is graph:
            self._graph = self._problem.repriceable_graph()
        self._graph.cost[self.pool.cuts.arcs] = graph.cost[self.pool.cuts.arcs]
        self._graph.fixed_cost[:], self.pool = graph.fixed_cost, new_cut_pool(graph, cuts, averages_flows)
        needs_flows = averages_flows or len(cuts.bound) > 0
        self._relaxation = self._relaxation._replace(flow=np.zeros(len(graph.tail) * needs_flows))

    def starts_far(self) -> bool:
        return multipliers.limits_sites(self._graph)

    def can_disaggregate(self) -> bool:
        return multipliers.can_disaggregate(self._graph)

    def initial_multipliers(self) -> Multipliers:
        return multipliers.initial_multipliers(self._problem)

    def step_scaling(self, disaggregated: bool) -> Floats:
        return np.append(multipliers.step_scaling(self._problem, disaggregated), 1 / self.pool.cuts.size)

    def views(self, vector: Floats) -> Any:
        return multipliers.views(self._problem, vector, len(self.pool.cuts.bound))

    def price_levels(self) -> list[tuple[Index, Floats]]:
        levels = map(np.flatnonzero, multipliers.price_levels(self._graph, self._graph.demand))
        return [(level, np.ones(len(level))) for level in levels if len(level)]

    def evaluate(self, state: VolumeState) -> tuple[float, float]:
        value, gain = evaluate(
            self._graph,
            self._problem.coefficients,
            self._relaxation,
            self.pool,
            state.trial,
            state.subgradient,
        )
        # The value is a difference of sums as large as the demand times the largest multiplier.
        largest = float(state.trial.node.max()) + math.fsum(state.trial.cut)
        value -= 1e-14 * self._problem.data.balances.total_demand * largest
        # The price of a limit that is met exactly can grow without end, and cancels only up to rounding.
        error = 1e-14 * float((state.trial.limit * np.abs(self._problem.coefficients.bound)).sum())
        return value - (error if error > 1e-9 * abs(value) else 0.0), gain

    def iterate(self, state: VolumeState, goal: Round) -> None:
        iterate(self._graph, self._problem.coefficients, self._relaxation, self.pool, state, goal)

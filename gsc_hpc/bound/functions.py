"""The Lagrangian functions behind one interface, and the choice between them."""

import math
from typing import Any, Protocol

import numpy as np

from gsc_hpc.bound import multipliers
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.product_problem import ProductProblem
from gsc_hpc.flow.selection import DesignProblem
from gsc_hpc.kernels.lagrangian.cuts import Cuts, new_cut_pool, no_cuts
from gsc_hpc.kernels.lagrangian.knapsack_lp import CoveringKnapsack
from gsc_hpc.kernels.lagrangian.relaxation import evaluate, new_relaxation
from gsc_hpc.kernels.lagrangian.volume import Round, VolumeState, iterate
from gsc_hpc.util.arrays import Floats, Index, Longs, Mask


class LagrangianFunction(Protocol):
    """A vector of multipliers has those of the limits after the first `graph.n_locations`. A disaggregated
    one goes on with those of the linking constraints for each order."""

    allowed: Mask  # (choices,) read by each evaluation
    knapsack: CoveringKnapsack  # left with its design and reduced costs

    def can_disaggregate(self) -> bool: ...

    def initial_multipliers(self) -> Multipliers: ...

    def step_scaling(self, disaggregated: bool) -> Floats: ...

    def views(self, vector: Floats) -> Any: ...

    def price_levels(self) -> list[tuple[Index, Floats]]:
        """Directions in which prices move together: the positions in a vector, and their weights."""

    def evaluate(self, state: VolumeState) -> tuple[float, float]:
        """At the trial multipliers: the value, less any rounding; and the integrality gain."""

    def iterate(self, state: VolumeState, goal: Round) -> None: ...


def lagrangian_function(problem: DesignProblem, work: Longs) -> LagrangianFunction:
    if isinstance(problem, BlockProblem):
        from gsc_hpc.bound.blocks.function import BlockFunction

        return BlockFunction(problem, problem.whole, work)
    if isinstance(problem, ProductProblem):
        from gsc_hpc.bound.path_function import PathFunction

        return PathFunction(problem, work)
    return TwoEchelonFunction(problem, work)


class TwoEchelonFunction:
    def __init__(self, problem: FlowProblem, work: Longs) -> None:
        self._problem, self._relaxation = problem, new_relaxation(problem.graph, work)
        self._graph = problem.repriceable_graph() if len(problem.coefficients.bound) else problem.graph
        self.allowed, self.knapsack = self._relaxation.allowed, self._relaxation.knapsack
        self.pool = new_cut_pool(problem.graph, no_cuts(), False)

    def set_cuts(self, cuts: Cuts, averages_flows: bool) -> None:
        """Their multipliers come last in a vector."""
        graph = self._problem.graph
        if self._graph is graph:
            self._graph = self._problem.repriceable_graph()
        self._graph.cost[self.pool.cuts.arcs] = graph.cost[self.pool.cuts.arcs]
        self._graph.fixed_cost[:], self.pool = graph.fixed_cost, new_cut_pool(graph, cuts, averages_flows)
        needs_flows = averages_flows or len(cuts.bound) > 0
        self._relaxation = self._relaxation._replace(flow=np.zeros(len(graph.tail) * needs_flows))

    def can_disaggregate(self) -> bool:
        return multipliers.can_disaggregate(self._graph)

    def initial_multipliers(self) -> Multipliers:
        return multipliers.initial_multipliers(self._problem)

    def step_scaling(self, disaggregated: bool) -> Floats:
        return np.append(multipliers.step_scaling(self._problem, disaggregated), 1 / self.pool.cuts.size)

    def views(self, vector: Floats) -> Any:
        return multipliers.views(self._problem, vector, len(self.pool.cuts.bound))

    def price_levels(self) -> list[tuple[Index, Floats]]:
        """The customers' prices, with and without those of the plants that supply depots."""
        graph, (plants, depots) = self._graph, np.diff(self._graph.echelon_start)
        customers = np.flatnonzero(graph.demand > 0)
        levels = [np.append(graph.first_site + np.arange(plants), customers)] if plants and depots else []
        return [(level, np.ones(len(level))) for level in (*levels, customers) if len(level)]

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

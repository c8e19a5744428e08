"""The network simplex on the surrogate of a model with products. Its values only guide the search."""

from dataclasses import replace

import numpy as np

from gsc_hpc.config.constants import CALL_WORK, LEAST_RELIEF, SURPLUS_PRICE
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.product_problem import ProductProblem
from gsc_hpc.flow.solver import FlowSolution
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.util.arrays import Floats, Ints, Longs


class SurrogateSolver(NetworkSimplexSolver):
    """Its moves keep room for each product, and lead away from a surplus of least throughputs."""

    problem: ProductProblem

    def __init__(self, problem: ProductProblem, work: Longs) -> None:
        super().__init__(problem, work)
        self._accounts = problem.accounts
        self._covers = problem.covers
        self._has_least = bool(problem.least_share.any())

    def priced(self, solution: FlowSolution) -> tuple[Graph, SolvedFlow]:
        graph = self.graph
        if self._has_least and (surplus := self.problem.surplus(solution.design)).any():
            price = SURPLUS_PRICE * abs(solution.value) * (surplus > 0)[graph.site_echelon[graph.choice_site]]
            graph = graph._replace(fixed_cost=graph.fixed_cost + price * self.problem.least_share)
        return graph, solution.flow

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        """A move that lessens a surplus may cost more."""
        if not (len(self._covers.share) or self._has_least):
            return super().first_improvement(solution, moves, values)
        move, place = np.nonzero(moves >= 0)
        designs = np.tile(solution.design, (len(moves), 1))
        designs[move, self.graph.choice_site[moves[move, place]]] = moves[move, place]
        relief = self.problem.surplus(solution.design).sum() - self.problem.surplus(designs).sum(axis=1)
        is_kept = self._covers.are_met(self.problem.data.decisions.is_open[designs]) & (relief >= 0)
        self.work[SPENT] += 3 * CALL_WORK + designs.size * len(self._covers.share)
        for row in np.flatnonzero(is_kept & (relief > 0)).tolist():
            allowance = SURPLUS_PRICE * abs(solution.value) * max(relief[row], LEAST_RELIEF)
            dearer = replace(solution, value=solution.value + allowance)
            if found := super().first_improvement(dearer, moves[row : row + 1], np.zeros(1)):
                return row, found[1]
        rows = np.flatnonzero(is_kept & (relief == 0))
        if not len(rows):
            return None
        tried = values[rows]
        found = super().first_improvement(solution, moves[rows], tried)
        values[rows] = tried
        return found and (int(rows[found[0]]), found[1])

    def set_limit_prices(self, limit_prices: Floats) -> None:
        """Limits here have any number of metrics. A minimum throughput is not priced: costs must not fall."""
        data, coefficients = self.problem.data, self.problem.coefficients
        scope, metric, bound = data.limits
        limit_prices = np.where(
            (scope.min(axis=1, initial=0) < 0) & (metric != SITE_COUNT), 0.0, limit_prices
        )
        if np.array_equal(limit_prices, self.limit_prices):
            return
        cost, fixed = data.weighted(coefficients.unit), data.weighted(coefficients.fixed)
        for row in np.flatnonzero(limit_prices):
            weights = limit_prices[row] * scope[row]
            cost += weights[self._accounts] * coefficients.unit[:, metric[row]]
            by_choice = (
                data.decisions.is_open if metric[row] == SITE_COUNT else coefficients.fixed[:, metric[row]]
            )
            fixed += weights[data.throughput.account] * by_choice
        cost = np.minimum.reduceat(cost, coefficients.activity_start[:-1].astype(np.intp))
        self._graph = self.graph._replace(
            cost=cost, fixed_cost=fixed, big_m=self.problem.big_m(float(cost.max()))
        )
        self.limit_prices, self._priced_bounds = limit_prices, float((limit_prices * bound).sum())
        self._simplex.cache["hash"] = 0
        self.work[SPENT] += CALL_WORK + 15 * len(coefficients.unit) * (1 + np.count_nonzero(limit_prices))

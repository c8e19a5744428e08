"""The network simplex on the surrogate of a model with products. Its values only guide the search."""

import numpy as np

from gsc_hpc.config.constants import CALL_WORK
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.product_problem import ProductProblem
from gsc_hpc.flow.solver import FlowSolution
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.util.arrays import Floats, Ints, Longs


class SurrogateSolver(NetworkSimplexSolver):
    def __init__(self, problem: ProductProblem, work: Longs) -> None:
        super().__init__(problem, work)
        self._accounts, self._covers = problem.accounts, problem.covers

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        """Moves that leave too little capacity for some product are passed over."""
        if not len(self._covers.share):
            return super().first_improvement(solution, moves, values)
        is_open, (move, place) = self.problem.data.decisions.is_open, np.nonzero(moves >= 0)
        runs = np.tile(is_open[solution.design], (len(moves), 1))
        runs[move, self.graph.choice_site[moves[move, place]]] = is_open[moves[move, place]]
        rows = np.flatnonzero(self._covers.are_met(runs))
        self.work[SPENT] += 3 * CALL_WORK + runs.size * len(self._covers.share)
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

"""True values for a block that is split by product. The surrogate starts its LPs, and spares it some."""

import numpy as np

from gsc_hpc.config import constants
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.lp.moves import ONLY_SCENARIO, LpFlowSolver
from gsc_hpc.flow.lp.recourse import TiedFlows
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.product_problem import ProductProblem
from gsc_hpc.flow.solver import FlowSolution, MoveSolver
from gsc_hpc.flow.surrogate import SurrogateSolver
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.util.arrays import Index, Ints, Longs


class ProductLpSolver(LpFlowSolver):
    """A solution's flow is the surrogate's, from which trees are read. Its value and plan are the LP's."""

    _problem: ProductProblem

    def __init__(self, problem: ProductProblem, work: Longs) -> None:
        super().__init__(problem, work)
        self._errors: list[float] = []  # of the surrogate, at each design that `solve` has valued
        self._last_guess = 0.0
        self._error_share = constants.ERROR_SHARE

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_products and not features.has_blocks

    @property
    def relaxed(self) -> MoveSolver:
        return self._simplex

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution:
        """A large LP is finished only if it may beat the incumbent."""
        value, flows = self._value(design, cutoff if self._is_quick else min(cutoff, self.upper_bound))
        solution = self._solution(design, value, flows)
        if value < np.inf and self._last_guess < self._problem.trivial_upper_bound:
            self._errors.append(value - self._last_guess)
        return solution

    def estimate(self, design: Ints) -> float | None:
        """The surrogate's value and its mean error, if no error like those seen would make this the best.

        Where an LP is quick, the errors must have been seen twice, and their range is allowed for again.
        """
        errors = self._errors
        if len(errors) <= self._is_quick:
            return None
        guess = self._simplex.solve(design)
        margin = self._is_quick * (max(errors) - min(errors))
        if guess.lower_bound == np.inf or guess.value + min(errors) - margin < self.upper_bound:
            return None
        return guess.value + sum(errors) / len(errors)

    def _new_simplex(self) -> NetworkSimplexSolver:
        return SurrogateSolver(self._problem, self.work)

    def _likely_lanes(self, design: Ints) -> Index:
        """Those of the surrogate's flow, in every mode."""
        n_arcs = self.graph.first_choice_arc
        is_used = np.zeros(len(self.graph.tail), bool)
        is_used[self._simplex.solve(design).flow.arcs] = True
        modes = np.diff(self._problem.coefficients.activity_start[: n_arcs + 1])
        lanes = self._problem.lanes[np.repeat(is_used[:n_arcs], modes)]
        return lanes[lanes >= 0]

    def _may_gain(self, design: Ints, on: FlowSolution) -> bool:
        """A move can make up only for the surrogate's error. Each that fails makes that less likely."""
        if self._problem.surplus(design).sum() > self._problem.surplus(on.design).sum():
            return False
        slack = self._error_share * abs(on.value - self._last_guess)
        if self._simplex.solve(design).value >= self._last_guess + slack:
            return False
        self._error_share *= constants.ERROR_SHARE_DECAY
        return True

    def _value(self, design: Ints, cutoff: float) -> tuple[float, TiedFlows]:
        problem = self._problem
        if problem.allowed[design].all() and problem.covers.are_met(problem.data.decisions.is_open[design]):
            return super()._value(design, cutoff)
        return np.inf, self._recourse.unsolved(ONLY_SCENARIO, np.inf)

    def _flow(self, design: Ints, flows: TiedFlows) -> SolvedFlow:
        if flows.form:
            self.set_limit_prices(flows.limit_prices)
        guess = self._simplex.solve(design)
        self._error_share = constants.ERROR_SHARE
        self._last_guess = guess.value
        return guess.flow

"""Flat designs over all the scenarios, as the tree asks for them."""

from functools import cached_property

import numpy as np

from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.simplex import BlockSimplex
from gsc_hpc.flow.blocks.solver import BlockFlowSolver, BlockSolution
from gsc_hpc.flow.solver import FlowSolution
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.util.arrays import Floats, Ints, Longs


def as_flow_solution(design: Ints, solution: BlockSolution) -> FlowSolution:
    flow = SolvedFlow(design.copy(), np.zeros(0, np.int32), np.zeros(0), np.zeros(0))
    return FlowSolution(flow, solution.value, solution.lower_bound, solution.limit_prices, solution.make_plan)


class FlatSolver:
    """A design is first solved on the mean scenarios, if there are any, which may show it to be too dear."""

    def __init__(self, problem: BlockProblem, means: BlockProblem | None, work: Longs, flow: str) -> None:
        self._problem, self._work, self._flow = problem, work, flow
        self.is_costly = (
            not problem.is_exact and problem.sample is not problem.whole
        )  # many LPs for each design
        self._screen = means and BlockFlowSolver(means, means.whole, work, flow)
        self._limit_prices = problem.no_limit_prices()

    @cached_property
    def _flows(self) -> BlockFlowSolver:
        return BlockFlowSolver(self._problem, self._problem.whole, self._work, self._flow)

    @cached_property
    def _surrogate(self) -> BlockSimplex:
        return BlockSimplex(self._problem.sample, self._work)

    def set_limit_prices(self, limit_prices: Floats) -> None:
        self._limit_prices = limit_prices

    def estimate(self, design: Ints) -> float:
        self._surrogate.set_prices(self._limit_prices[self._surrogate.view.row_in_whole])
        return self._surrogate.solve(self._problem.by_period(design)).value

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution:
        by_period = self._problem.by_period(design)
        if self._screen:
            self._screen.set_limit_prices(self._limit_prices)
            if (guess := self._screen.solve(by_period, cutoff)).lower_bound >= cutoff:
                return as_flow_solution(design, guess._replace(make_plan=None))
        self._flows.set_limit_prices(self._limit_prices)
        return as_flow_solution(design, self._flows.solve(by_period, cutoff))

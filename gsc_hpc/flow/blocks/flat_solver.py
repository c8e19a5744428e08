"""Flat designs over all the scenarios, as the tree asks for them."""

import numpy as np

from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.solver import BlockFlowSolver, BlockSolution
from gsc_hpc.flow.solver import FlowSolution
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.util.arrays import Floats, Ints, Longs


def as_flow_solution(design: Ints, solution: BlockSolution) -> FlowSolution:
    flow = SolvedFlow(design.copy(), np.zeros(0, np.int32), np.zeros(0), np.zeros(0))
    return FlowSolution(flow, solution.value, solution.lower_bound, solution.limit_prices, solution.make_plan)


class FlatSolver:
    """Where LPs for all the scenarios would take the tree's whole time, the sample's surrogate stands in."""

    def __init__(self, problem: BlockProblem, work: Longs, flow: str) -> None:
        self._problem, self._is_rough = problem, not problem.is_exact and problem.sample is not problem.whole
        self._flows = BlockFlowSolver(
            problem, problem.sample if self._is_rough else problem.whole, work, flow
        )

    def set_limit_prices(self, limit_prices: Floats) -> None:
        self._flows.set_limit_prices(limit_prices)

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution:
        by_period = self._problem.by_period(design)
        if self._is_rough:
            guess = BlockSolution(
                self._flows.simplex.solve(by_period).value, 0.0, self._problem.no_limit_prices()
            )
            return as_flow_solution(design, guess)
        return as_flow_solution(design, self._flows.solve(by_period, cutoff))

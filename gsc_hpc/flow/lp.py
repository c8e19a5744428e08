"""Every flow as a whole LP in CBC, as the paper has CPLEX do it."""

from functools import partial

import numpy as np

from gsc_hpc.config.constants import LP_WORK, LP_WORK_PER_ARC
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.solver import FlowSolution, MoveSolver, after_move, to_beat
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.kernels.work import BUDGET, EVALUATIONS, SPENT
from gsc_hpc.mip.flow_lp import FlowLp
from gsc_hpc.model.plan import as_block_plan
from gsc_hpc.util.arrays import Floats, Ints, Longs


class LpFlowSolver(MoveSolver):
    is_lp = True

    def __init__(self, problem: FlowProblem, work: Longs) -> None:
        self._problem = problem
        self.work = work
        self._priced = NetworkSimplexSolver(problem, work)  # only to keep the graph's costs at the prices
        self._lp = FlowLp(problem.data)

    @staticmethod
    def supports(features: Features) -> bool:
        return not (features.has_blocks or features.has_products)

    @property
    def graph(self) -> Graph:
        return self._priced.graph

    def set_limit_prices(self, limit_prices: Floats) -> None:
        self._priced.set_limit_prices(limit_prices)

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution:
        solution = self._solve(design)
        self.set_limit_prices(solution.limit_prices)
        return solution

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        for row, move in enumerate(moves):
            if self.work[SPENT] > self.work[BUDGET]:
                break
            trial = self._solve(after_move(self.graph, solution.design, move))
            values[row] = trial.value
            if trial.value < to_beat(solution.value):
                self.set_limit_prices(trial.limit_prices)
                return row, trial
        return None

    def _solve(self, design: Ints) -> FlowSolution:
        self.work[EVALUATIONS] += 1
        self.work[SPENT] += LP_WORK + LP_WORK_PER_ARC * len(self.graph.tail)
        found = self._lp.solve(self._problem.data.decisions.option[design])
        if found is None:
            flow = SolvedFlow(
                design.copy(), np.zeros(0, np.int32), np.zeros(0), np.zeros(self.graph.n_locations)
            )
            return FlowSolution(flow.design, np.inf, np.inf, self._priced.limit_prices, flow=flow)
        plan = found.plan
        flow = SolvedFlow(design.copy(), self._problem.to_arcs(plan), plan.quantity.copy(), found.potentials)
        value = found.objective
        return FlowSolution(
            flow.design, value, value, found.limit_prices, partial(as_block_plan, plan), flow=flow
        )

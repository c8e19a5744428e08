"""The LP recourse for a network of one block, as the search and the tree use it."""

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.config import constants
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.lp.recourse import LpRecourse, TiedFlows
from gsc_hpc.flow.lp.whole_lanes import Effort
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.solver import FlowSolution, MoveSolver, after_move, to_beat
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs

ONLY_SCENARIO = np.arange(1)


def most_kept_columns(model: ProblemData) -> int:
    """Where the surrogate cannot start an LP well, the last design's basis is worth more memory."""
    is_unguided = model.operation_flows or model.steps.n_amounts
    return constants.KEPT_UNGUIDED_COLUMNS if is_unguided else constants.KEPT_LP_COLUMNS


class LpFlowSolver(MoveSolver):
    """With one product, it is the paper's way: every flow is an LP. The graph only follows its prices.

    Lanes are made whole only for designs whose LP is below `upper_bound`. The others have no plan, and are
    valued at their LP plus the integrality gap last seen.
    """

    is_lp = True

    def __init__(self, problem: FlowProblem, work: Longs) -> None:
        self.work = work
        self._problem = problem
        self._simplex = self._new_simplex()
        data = problem.as_blocks
        self._is_quick = len(data.first.transport.tail) <= constants.KEPT_LP_COLUMNS
        effort = Effort(hurries=True, lp_gap=0.0 if self._is_quick else constants.LARGE_LP_GAP)
        keeper = problem if len(data.first.transport.tail) <= most_kept_columns(data.first) else None
        self._recourse = LpRecourse(data, work, effort, keeper)
        self._integrality_gap = 0.0
        self._values: dict[bytes, float] = {}

    @staticmethod
    def supports(features: Features) -> bool:
        return not (features.has_blocks or features.has_products)

    @property
    def graph(self) -> Graph:
        return self._simplex.graph

    def set_limit_prices(self, limit_prices: Floats) -> None:
        self._simplex.set_limit_prices(limit_prices)

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution:
        return self._solution(design, *self._value(design, np.inf))

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        wanted = to_beat(solution.value)
        for row, move in enumerate(moves):
            if self.work[SPENT] > self.work[BUDGET]:
                break
            design = after_move(self.graph, solution.design, move)
            if self._values.get(design.tobytes(), -np.inf) >= wanted or not self._may_gain(design, solution):
                continue
            value, flows = self._value(design, wanted)
            values[row] = value
            if value < wanted:
                return row, self._solution(design, value, flows)
        return None

    def _new_simplex(self) -> NetworkSimplexSolver:
        return NetworkSimplexSolver(self._problem, self.work)

    def _likely_lanes(self, design: Ints) -> Index | None:
        return None

    def _may_gain(self, design: Ints, on: FlowSolution) -> bool:
        return True

    def _value(self, design: Ints, cutoff: float) -> tuple[float, TiedFlows]:
        """One that is at least `cutoff` may be too low."""
        has_plan = self.upper_bound < self._problem.trivial_upper_bound
        whole_below = to_beat(self.upper_bound) if has_plan else np.inf
        lp_cutoff = max(cutoff / (1 + self._integrality_gap), min(cutoff, whole_below))
        flows = self._recourse.solve_tied(
            design[None], ONLY_SCENARIO, lp_cutoff, whole_below, self._likely_lanes(design)
        )
        value = float(flows.value[0])
        bound = float(flows.bound[0])
        if flows.make_plan:
            self._integrality_gap = max(value / flows.relaxed - 1, 0.0) if flows.relaxed > 0 else 0.0
            self.upper_bound = min(self.upper_bound, value)
        elif value == np.inf:
            value = bound * (1 + self._integrality_gap) if bound >= lp_cutoff else np.inf
        elif value >= whole_below:
            value *= 1 + self._integrality_gap
        else:
            value = max(min(self.upper_bound * (1 + constants.UNPACKED_LOSS), 2 * value), bound)
        self._values[design.tobytes()] = value
        return value, flows

    def _solution(self, design: Ints, value: float, flows: TiedFlows) -> FlowSolution:
        flow = self._flow(design, flows)
        return FlowSolution(
            flow.design, value, float(flows.bound[0]), flows.limit_prices, flows.make_plan, flow=flow
        )

    def _flow(self, design: Ints, flows: TiedFlows) -> SolvedFlow:
        potentials = np.zeros(self.graph.n_locations)
        if flows.form is None or flows.make_plan is None or flows.duals is None:
            return SolvedFlow(design.copy(), np.zeros(0, np.int32), np.zeros(0), potentials)
        self.set_limit_prices(flows.limit_prices)
        plan = flows.make_plan().plans[0][0]
        potentials = flows.form.parts[0].formulation.potentials(flows.duals)
        return SolvedFlow(design.copy(), self._problem.to_arcs(plan), plan.quantity.copy(), potentials)

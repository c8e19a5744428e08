"""Flows by the network simplex. Limits on cost, CO2 and water are priced here, not enforced."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gsc_hpc.config.constants import CALL_WORK, CUTOFF_SLACK
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.solver import FlowSolution, MoveSolver, to_beat
from gsc_hpc.kernels.coefficients import FlowTotals, aggregate, reprice
from gsc_hpc.kernels.genetic.generation import screen
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.simplex.primal import SolvedFlow, first_improvement, new_simplex, read_flow, solve_design
from gsc_hpc.kernels.work import SPENT, work_counter
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.model.plan import BlockPlan, as_block_plan
from gsc_hpc.util.arrays import Floats, Hashes, Ints, Longs


class NetworkSimplexSolver(MoveSolver):
    """At limit prices θ a value is min c·x + θ·(E x − b), a lower bound on the design's true value."""

    def __init__(self, problem: FlowProblem, work: Longs) -> None:
        self.problem = problem
        self.work = work
        self._graph = problem.graph
        self._gives_plans = self.supports(problem.features)
        self.limit_prices = problem.no_limit_prices()
        self._simplex = new_simplex(problem.graph, work)
        self._weights = np.tile(problem.coefficients.objective_weights, (problem.graph.first_customer + 1, 1))
        self._priced_bounds = 0.0  # θ·b

    @staticmethod
    def supports(features: Features) -> bool:
        return features.is_min_cost_flow and not (features.has_blocks or features.has_flow_limits)

    @property
    def graph(self) -> Graph:
        return self._graph

    def set_limit_prices(self, limit_prices: Floats) -> None:
        problem = self.problem
        if not len(limit_prices):
            return
        limit_prices = np.where(problem.coefficients.metric == SITE_COUNT, 0.0, limit_prices)
        if np.array_equal(limit_prices, self.limit_prices):
            return
        if self._graph is problem.graph:
            self._graph = problem.repriceable_graph()
        dearest = reprice(self._graph, problem.coefficients, limit_prices, self._weights)
        self._graph, self.limit_prices = self._graph._replace(big_m=problem.big_m(dearest)), limit_prices
        self._priced_bounds = float((limit_prices * problem.coefficients.bound).sum())
        self._simplex.cache["hash"] = 0
        self.work[SPENT] += CALL_WORK + 3 * len(problem.coefficients.unit)

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution:
        return self._solution(*solve_design(self._graph, self._simplex, design))

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        value = solution.value + self._priced_bounds
        cutoff = value + CUTOFF_SLACK * abs(value)
        row, value, unmet = first_improvement(
            self._graph, self._simplex, moves, values, to_beat(value), cutoff
        )
        values[: row + 1 or None] -= self._priced_bounds
        return None if row < 0 else (row, self._solution(value, unmet))

    def screen(self, designs: Ints, cutoff: float, limit_prices: Floats, seen: Hashes) -> Iterator[Ints]:
        """The designs not `seen` that may be below `cutoff` once idle sites close, or that need repair."""
        is_idle = np.empty(len(self._graph.choice_site), np.bool_)
        while len(designs):
            self.set_limit_prices(limit_prices)
            self.work[SPENT] += CALL_WORK
            row = screen(self._graph, self._simplex, designs, cutoff + self._priced_bounds, seen, is_idle)
            if row < 0:
                return
            yield designs[row]
            designs = designs[row + 1 :]

    def totals(self, flow: SolvedFlow) -> tuple[float, FlowTotals]:
        """The unpriced objective of a flow found at the present prices, and what it uses."""
        coefficients, weights = self.problem.coefficients, self._weights
        totals = FlowTotals(
            np.zeros(len(flow.arcs), np.int64), np.zeros_like(weights), np.zeros_like(self.limit_prices)
        )
        return aggregate(
            self._graph, coefficients, weights, flow.design, (flow.arcs, flow.quantity), totals
        ), totals

    def _solution(self, value: float, unmet: float) -> FlowSolution:
        graph = self._graph
        basis = self._simplex.basis
        most = graph.super_source + int(basis.at_upper[0])
        arcs, quantity, potential = np.empty(most, np.int32), np.empty(most), np.empty(graph.n_locations)
        count = read_flow(graph, basis, arcs, quantity, potential)
        self.work[SPENT] += CALL_WORK
        flow = SolvedFlow(basis.design.copy(), arcs[:count], quantity[:count], potential)
        value -= self._priced_bounds
        lower_bound = np.inf if unmet > 0 else value
        make_plan = partial(self._plan, flow) if self._gives_plans and not unmet > 0 else None
        return FlowSolution(flow.design, value, lower_bound, self.limit_prices, make_plan, flow=flow)

    def _plan(self, flow: SolvedFlow) -> BlockPlan:
        activities = self.totals(flow)[1].activities
        return as_block_plan(self.problem.to_plan(flow.design, activities, flow.quantity))


def is_short_of_capacity(problem: FlowProblem) -> bool:
    """A proof of infeasibility: with every site at its largest allowed choice, some demand is still unmet."""
    graph = problem.graph
    capacity = np.where(problem.allowed, graph.effective_capacity, -1.0)
    largest = np.lexsort((-capacity, graph.choice_site))[graph.choice_start[:-1]].astype(np.int32)
    if not problem.allowed[largest].all():
        return True
    if not problem.structure.max_flow_proof:
        return False
    return NetworkSimplexSolver(problem, work_counter()).solve(largest).lower_bound == np.inf

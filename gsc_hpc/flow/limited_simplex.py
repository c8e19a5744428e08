"""The flows of a single network within its limits, by column generation on the network simplex."""

from dataclasses import replace
from functools import partial

import numpy as np

from gsc_hpc.compile.risk import Risk
from gsc_hpc.config.constants import MASTER_WORK
from gsc_hpc.flow.dantzig_wolfe import generate_columns
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.master import PRECISION, Coupling, FlowRound
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.solver import FlowSolution, MoveSolver, to_beat
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.model.plan import BlockPlan, as_block_plan
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs


class _NetworkPricing:
    ceiling = np.inf

    def __init__(self, simplex: NetworkSimplexSolver, rows: Index, priced: FlowSolution) -> None:
        self._simplex = simplex
        self._rows = rows
        self._rounds: list[tuple[Longs, Floats]] = []  # activities, and their quantities
        self.priced = priced

    @property
    def prices(self) -> Floats:
        return self.priced.limit_prices[self._rows]

    @property
    def by_scenario(self) -> Floats:
        return np.array([self.priced.value])

    def solve(self, prices: Floats, weights: Floats | None) -> None:
        limit_prices = self._simplex.problem.no_limit_prices()
        limit_prices[self._rows] = prices
        self._simplex.set_limit_prices(limit_prices)
        self.priced = self._simplex.solve(self.priced.design)

    def keep_flows(self) -> FlowRound:
        objective, totals = self._simplex.totals(self.priced.flow)
        self._rounds.append((totals.activities, self.priced.flow.quantity))
        return FlowRound(np.array([objective]), totals.row_values[self._rows, None])

    def master_work(self, n_columns: int) -> int:
        return MASTER_WORK

    def plan(self, share: Floats) -> BlockPlan:
        used = np.flatnonzero(share)
        activities = np.concatenate([self._rounds[number][0] for number in used])
        quantity = np.concatenate([share[number] * self._rounds[number][1] for number in used])
        return as_block_plan(self._simplex.problem.to_plan(self.priced.design, activities, quantity))


class DantzigWolfeSolver(MoveSolver):
    def __init__(self, problem: FlowProblem, work: Longs) -> None:
        self.work = work
        self._simplex = NetworkSimplexSolver(problem, work)
        self._rows = np.flatnonzero(problem.coefficients.metric != SITE_COUNT)
        count = len(self._rows)
        self._coupling = Coupling(
            risk=Risk(np.ones(1), weight=0.0, level=0.0),
            scenario=np.zeros(1, np.int64),
            row=np.arange(count)[:, None],
            bound=problem.coefficients.bound[self._rows],
            row_scenario=np.zeros(count, np.int64),
        )

    @staticmethod
    def supports(features: Features) -> bool:
        return features.is_min_cost_flow and not features.has_blocks

    @property
    def relaxed(self) -> MoveSolver:
        return self._simplex

    @property
    def graph(self) -> Graph:
        return self._simplex.graph

    def set_limit_prices(self, limit_prices: Floats) -> None:
        self._simplex.set_limit_prices(limit_prices)

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution:
        return self._within_limits(self._simplex.solve(design), cutoff)

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        # A priced value is a lower bound, so only a move that improves at the present prices can in truth.
        tried = 0
        while found := self._simplex.first_improvement(solution, moves[tried:], values[tried:]):
            tried += found[0] + 1
            solved = self._within_limits(found[1], solution.value)
            if solved.value < solution.value - 10 * PRECISION * abs(solution.value):
                return tried - 1, solved
            self._simplex.set_limit_prices(solution.limit_prices)
            self._simplex.solve(solution.design)
        return None

    def _within_limits(self, priced: FlowSolution, cutoff: float) -> FlowSolution:
        if priced.lower_bound >= to_beat(cutoff):
            return priced
        pricing = _NetworkPricing(self._simplex, self._rows, priced)
        value, lower_bound, mixture = generate_columns(self._coupling, pricing, cutoff, self.work)
        make_plan = partial(pricing.plan, mixture.share[:, 0]) if mixture else None
        return replace(pricing.priced, value=value, lower_bound=lower_bound, make_plan=make_plan)

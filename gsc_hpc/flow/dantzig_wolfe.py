"""Flows that meet limits on cost, CO2 or water, by column generation.

The network simplex prices out a whole flow at the limits' prices. The master takes the best convex
combination of the flows so far and sets the next prices, until it meets the Lagrangian bound.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import MASTER_ITERATIONS, MASTER_ITERATIONS_PER_LIMIT, MASTER_WORK
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.master import MAX_PRICE, PRECISION, SCALE, FlowColumns, PriceBox, solve_master
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.solver import FlowSolution, MoveSolver, to_beat
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.model.plan import BlockPlan, as_block_plan
from gsc_hpc.util.arrays import Floats, Ints, Longs


class _FlowColumn(NamedTuple):
    objective: float
    excess: Floats  # (limits,) as a share of each
    activities: Longs
    quantity: Floats  # for each of `activities`


def _best_mixture(columns: list[_FlowColumn], money: float, box: PriceBox) -> tuple[Floats, Floats]:
    """The columns' weights, and the limits' prices."""
    cost = SCALE * np.array([column.objective / money - 1 for column in columns])
    excess = SCALE * np.array([column.excess for column in columns]).T
    flows = FlowColumns(cost, np.zeros(len(cost), np.int64), np.indices(excess.shape)[0], excess)
    weights, prices, _ = solve_master(flows, np.zeros(len(excess)), box)
    return weights / weights.sum(), prices


class DantzigWolfeSolver(MoveSolver):
    def __init__(self, problem: FlowProblem, work: Longs) -> None:
        self._problem = problem
        self.work = work
        self._simplex = NetworkSimplexSolver(problem, work)
        self._rows = np.flatnonzero(self._problem.coefficients.metric != SITE_COUNT)
        self._bound = self._problem.coefficients.bound[self._rows]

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
        return self._column_generation(self._simplex.solve(design), cutoff)

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        # A priced value is a lower bound, so only a move that improves at the present prices can in truth.
        tried = 0
        while found := self._simplex.first_improvement(solution, moves[tried:], values[tried:]):
            tried += found[0] + 1
            solved = self._column_generation(found[1], solution.value)
            if solved.value < solution.value - 10 * PRECISION * abs(solution.value):
                return tried - 1, solved
            self._simplex.set_limit_prices(solution.limit_prices)
            self._simplex.solve(solution.design)
        return None

    def _column_generation(self, priced: FlowSolution, cutoff: float) -> FlowSolution:
        """From a first flow. In the master, costs are shares of its objective, and excesses of the limits."""
        if priced.lower_bound >= to_beat(cutoff):
            return priced
        simplex, rows = self._simplex, self._rows
        objective, totals = simplex.totals(priced.flow)
        money, size = (
            objective or 1.0,
            np.where(self._bound > 0, self._bound, np.maximum(totals.row_values[rows], 1.0)),
        )
        prices = np.minimum(priced.limit_prices[rows] * size / money, MAX_PRICE)
        box, columns, lower_bound = PriceBox(prices), list[_FlowColumn](), -np.inf

        def has_converged(weights: Floats) -> bool:
            return self._fitness(columns, weights, money) - lower_bound <= PRECISION * money

        for _ in range(MASTER_ITERATIONS + MASTER_ITERATIONS_PER_LIMIT * len(rows)):
            excess = (totals.row_values[rows] - self._bound) / size
            columns.append(_FlowColumn(objective, excess, totals.activities, priced.flow.quantity))
            lower_bound = max(lower_bound, priced.value)
            if lower_bound >= to_beat(cutoff):
                return replace(priced, value=lower_bound, lower_bound=lower_bound)
            if has_converged(weights := np.eye(len(columns))[-1]):
                break
            weights, duals = _best_mixture(columns, money, box)
            simplex.work[SPENT] += MASTER_WORK
            if simplex.work[BUDGET] < 0 or has_converged(weights):
                break  # the weights and the bound so far both hold
            if not box.widen(duals) and np.array_equal(duals, prices):
                break  # as near as rounding allows
            prices, limit_prices = duals, self._problem.no_limit_prices()
            limit_prices[rows] = prices * money / size
            simplex.set_limit_prices(limit_prices)
            priced = simplex.solve(priced.design)
            objective, totals = simplex.totals(priced.flow)
        value, is_feasible = self._fitness(columns, weights, money), not self._violation(columns, weights)
        make_plan = partial(self._plan, priced.design, columns, weights) if is_feasible else None
        return replace(priced, value=value, lower_bound=min(lower_bound, value), make_plan=make_plan)

    def _violation(self, columns: list[_FlowColumn], weights: Floats) -> float:
        excess = sum(
            weight * column.excess for weight, column in zip(weights, columns, strict=True) if weight
        )
        return float(np.where(excess > PRECISION * (self._bound > 0), excess, 0.0).sum())

    def _fitness(self, columns: list[_FlowColumn], weights: Floats, money: float) -> float:
        objective = sum(weight * column.objective for weight, column in zip(weights, columns, strict=True))
        return float(objective + MAX_PRICE * money * self._violation(columns, weights))

    def _plan(self, design: Ints, columns: list[_FlowColumn], weights: Floats) -> BlockPlan:
        used = [(column, weight) for column, weight in zip(columns, weights, strict=True) if weight > 0]
        activities = np.concatenate([column.activities for column, _ in used])
        quantity = np.concatenate([weight * column.quantity for column, weight in used])
        return as_block_plan(self._problem.to_plan(design, activities, quantity))

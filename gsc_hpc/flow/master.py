"""The restricted master of the Dantzig-Wolfe decomposition, stabilised by Marsten's boxstep method.

    min Σ_s ω_s V_s + highest·s⁺ − lowest·s⁻ + CVaR's term, if any
    s.t. Σ_k figure_k w_k − s⁺ + s⁻ = room,   Σ_{k of subproblem b} w_k = 1

A column k is a whole flow of one subproblem. The slacks keep the limits' prices within [lowest, highest].
That box never leaves the range of a soft limit's prices, at whose ends the slacks are what is traded.
Unless an expected limit ties them, scenarios do not affect each other, and each has ω = 1. Every figure is
held as its difference from the subproblem's first flow, in shares of the objective or of the limit.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.risk import Risk
from gsc_hpc.config.constants import BOX_DROP, BOX_WIDTH, MAX_BOX_GROWTH
from gsc_hpc.errors import SolverError
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.program import Program
from gsc_hpc.util.arrays import Floats, Index

EXPECTED = -1  # in place of the scenario of a row that is over all of them
PRECISION = 1e-9
SCALE = 1e3  # lifts the master's figures clear of CBC's absolute tolerances
MAX_PRICE = 1e5  # in objectives for each whole limit exceeded; an excess that remains at it is infeasible


class PriceBox:
    """(limits,) bounds on the prices. A side that a price reaches moves out, by a factor that grows."""

    def __init__(self, centre: Floats, floor: Floats, ceiling: Floats) -> None:
        self._growth = np.full(len(centre), BOX_WIDTH)
        self._floor = floor
        self._ceiling = ceiling
        self.lowest = np.clip(centre / BOX_WIDTH, floor, ceiling)
        self.highest = np.clip(centre * BOX_WIDTH + 1e-3, floor, ceiling)

    def widen(self, prices: Floats) -> bool:
        """Returns whether any side moved."""
        at_top = prices >= self.highest * (1 - 1e-9)
        at_bottom = (prices <= self.lowest * (1 + 1e-9)) & (self.lowest > self._floor)
        has_moved = bool((at_top & (self.highest < self._ceiling)).any() or at_bottom.any())
        growth = np.where(at_top | at_bottom, np.minimum(self._growth**2, MAX_BOX_GROWTH), self._growth)
        self.highest = np.where(at_top, np.minimum(self.highest * growth, self._ceiling), self.highest)
        lowered = np.maximum(self.lowest / growth * (growth < BOX_DROP), self._floor)
        self.lowest = np.where(at_bottom, lowered, self.lowest)
        self._growth = growth
        return has_moved


class Coupling(NamedTuple):
    """What ties a design's subproblems: the rows of its limits on flows, and the risk measure."""

    risk: Risk
    scenario: Index  # (subproblems,)
    row: Index  # (sides, subproblems) that each figure counts in, or -1
    bound: Floats  # (rows,)
    row_scenario: Index  # (rows,) or EXPECTED
    # A row is charged the largest price × (figure − bound) over this range. It is hard where that has no end.
    least_price: Floats | float = 0.0
    most_price: Floats | float = np.inf

    def by_scenario(self, cost: Floats) -> Floats:
        return np.asarray(np.bincount(self.scenario, cost, len(self.risk.probability)), float)

    def by_row(self, figures: Floats) -> Floats:
        return np.asarray(np.bincount(self.row.ravel() + 1, figures.ravel(), len(self.bound) + 1)[1:], float)


class FlowRound(NamedTuple):
    """A flow of every subproblem. What the design itself adds is counted with one of them."""

    cost: Floats  # (subproblems,) discounted, without prices
    figures: Floats  # (sides, subproblems) as they count in their rows


class Mixture(NamedTuple):
    share: Floats  # (rounds, subproblems) of each round's flow
    by_scenario: Floats  # V_s
    violation: float  # in shares of the limits
    fitness: float  # the master's objective, with each violation at the highest price


class Master:
    def __init__(self, coupling: Coupling, first: FlowRound, prices: Floats) -> None:
        """`prices` are those of the rows at which the first round was found."""
        risk = coupling.risk
        totals = coupling.by_row(first.figures)
        self._coupling = coupling
        self._first = first
        self._cost = np.zeros((1, *first.cost.shape))
        self._figures = np.zeros((1, *first.figures.shape))
        self._values = coupling.by_scenario(first.cost)
        self._size = np.where(coupling.bound > 0, coupling.bound, np.maximum(totals, 1.0))
        self._excess = (totals - coupling.bound) / self._size
        self._tolerance = PRECISION * np.where(coupling.bound > 0, 1.0, 1e-4)
        self.money = float(self._values.sum()) / len(self._values) or 1.0
        self.is_tied = bool((coupling.row_scenario == EXPECTED).any())
        self._has_tail = self.is_tied and not risk.is_neutral
        # The part of ω that is not CVaR's. A scenario of probability 0 gets its cheapest flow too.
        self._base_weights = np.ones(len(self._values))
        if self.is_tied:
            share = 1 - risk.weight * self._has_tail
            self._base_weights = share * risk.probability + (risk.probability == 0)
        self.weights = self._weights_at(self._values)
        self._is_hard = np.isinf(coupling.most_price)
        self._is_soft = bool(np.any(coupling.least_price) or not self._is_hard.all())
        floor = coupling.least_price * self._to_duals()
        ceiling = np.where(self._is_hard, floor + MAX_PRICE, coupling.most_price * self._to_duals())
        self._box = PriceBox(np.minimum(prices * self._to_duals(), ceiling), floor, ceiling)
        self._duals = np.zeros(0)  # of the last solve, and then `weights`
        self.prices = prices
        self.has_stalled = False  # the last solve gave the prices of the one before, and its box stayed

    def add(self, flows: FlowRound) -> None:
        self._cost = np.concatenate([self._cost, [flows.cost - self._first.cost]])
        self._figures = np.concatenate([self._figures, [flows.figures - self._first.figures]])

    def latest(self) -> Mixture:
        share = np.zeros(self._cost.shape)
        share[-1] = 1.0
        return self._mixture(share, self._cost[-1], self._figures[-1])

    def solve(self) -> Mixture:
        """The best mixture of the rounds. It renews `prices` and `weights`."""
        risk = self._coupling.risk
        is_new = np.ones(self._cost.shape, bool)
        is_new[1:] = self._cost[1:] != self._cost[:-1]
        is_new[1:] |= (self._figures[1:] != self._figures[:-1]).any(axis=1)
        weights, duals, tail_prices = self._solve_lp(*np.nonzero(is_new))
        if self._has_tail:
            self.weights = self._base_weights + risk.weight * risk.into_envelope(tail_prices / risk.weight)
        self.prices = duals / self._to_duals()
        before = self._duals
        self._duals = np.concatenate([duals, self.weights])
        self.has_stalled = not self._box.widen(duals) and np.array_equal(self._duals, before)
        share = np.zeros(is_new.shape)
        share[is_new] = weights
        share /= share.sum(axis=0)
        return self._mixture(
            share, (share * self._cost).sum(axis=0), (share[:, None] * self._figures).sum(axis=0)
        )

    def _solve_lp(self, round_of: Index, subproblem: Index) -> tuple[Floats, Floats, Floats]:
        """The weights of these columns, the duals of the limits, and those of CVaR's rows."""
        program = self._program(round_of, subproblem)
        solved = PersistentLp(program).solve(program.lower, program.upper)
        if solved is None:
            raise SolverError("CBC could not combine flows to meet the limits.")
        x, duals = solved
        weights = x[: len(subproblem)]
        n_limits = len(self._size)
        limit_duals = np.minimum(np.maximum(-duals[:n_limits], self._box.lowest), self._box.highest)
        return weights * (weights > 1e-12), limit_duals, -duals[n_limits + len(self._first.cost) :]

    def _program(self, round_of: Index, subproblem: Index) -> Program:
        """Rows: the limits, convexity, then CVaR's. It is written by columns, as `Matrix` is slower."""
        coupling = self._coupling
        limits = np.arange(len(self._size))
        scenario = coupling.scenario[subproblem]
        value = self._cost[round_of, subproblem] * (SCALE / self.money)
        row_lower = row_upper = np.concatenate([-SCALE * self._excess, np.ones(len(self._first.cost))])

        row = np.empty((len(value), len(coupling.row) + 2), np.int32)
        row[:, :-2] = coupling.row.T[subproblem]
        row[:, -2] = len(limits) + subproblem
        row[:, -1] = len(row_lower) + scenario if self._has_tail else -1
        entry = np.ones(row.shape)
        entry[:, :-2] = self._figures[round_of, :, subproblem] * (SCALE / self._size)[row[:, :-2]]
        entry[:, -1] = value
        is_entry = (row >= 0) & (entry != 0)

        ones = np.ones(len(limits), np.int32)
        cost = [value * self._base_weights[scenario], self._box.highest, -self._box.lowest]
        counts = [is_entry.sum(axis=1), ones, ones]
        rows = [row[is_entry], limits, limits]
        entries = [entry[is_entry], -ones, ones]
        if self._has_tail:  # a scenario's value is at most the value at risk plus its own excess
            count = len(self._values)
            cost.append(coupling.risk.weight * np.append(1.0, coupling.risk.max_tail))
            counts.append(np.append(count, np.ones(count, np.int32)))
            rows.append(np.tile(len(row_lower) + np.arange(count), 2))
            entries.append(np.full(2 * count, -1.0))
            row_lower = np.append(row_lower, np.full(count, -np.inf))
            row_upper = np.append(row_upper, -SCALE * self._values / self.money)
        starts = np.concatenate([[0], *counts]).cumsum(dtype=np.int32)
        return Program(
            cost=np.concatenate(cost),
            lower=np.zeros(len(starts) - 1),
            upper=np.full(len(starts) - 1, np.inf),
            integers=starts[:0],
            row_lower=row_lower,
            row_upper=row_upper,
            starts=starts,
            rows=np.concatenate(rows, dtype=np.int32),
            values=np.concatenate(entries),
        )

    def _weights_at(self, values: Floats) -> Floats:
        risk = self._coupling.risk
        return self._base_weights + risk.weight * risk.tail(values) if self._has_tail else self._base_weights

    def _to_duals(self) -> Floats:
        """A price is in money for a unit of the limit, given its scenario. A dual is in shares of both."""
        weight = np.append(self.weights, 1.0)[self._coupling.row_scenario] if self.is_tied else 1.0
        return weight * self._size / self.money

    def _mixture(self, share: Floats, cost: Floats, figures: Floats) -> Mixture:
        values = self._values + self._coupling.by_scenario(cost)
        excess = self._excess + self._coupling.by_row(figures) / self._size
        violation = float(excess[(excess > self._tolerance) & self._is_hard].sum())
        shared = 0.0
        if self._is_soft:
            own, shared = self._trading(excess * self._size)
            values += own
        objective = float((self._weights_at(values) * values).sum()) + shared
        return Mixture(share, values + shared, violation, objective + MAX_PRICE * self.money * violation)

    def _trading(self, excess: Floats) -> tuple[Floats, float]:
        """What each scenario pays for its own rows, and what they all pay for the expected ones."""
        coupling = self._coupling
        price = np.where((excess > 0) & ~self._is_hard, coupling.most_price, coupling.least_price)
        paid = np.bincount(coupling.row_scenario + 1, price * excess, len(self._values) + 1)
        return paid[1:].astype(float), float(paid[0])

"""The flows of a design's blocks so far, as columns of the restricted master. Its cost is Σ_s ω_s V_s.

Unless an expected limit ties them, scenarios do not affect each other, and each has ω = 1. Every figure is
held as its difference from the block's first flow, in shares of the objective or of the limit.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.master import MAX_PRICE, PRECISION, SCALE, FlowColumns, PriceBox, Tail, solve_master
from gsc_hpc.util.arrays import Floats


class Mixture(NamedTuple):
    share: Floats  # (rounds, periods, scenarios) of each round's flow
    by_scenario: Floats  # V_s
    violation: float  # in shares of the limits
    fitness: float  # the master's objective, with each violation at the highest price


class BlockMaster:
    def __init__(self, view: BlockView, cost: Floats, figures: Floats, fixed: tuple[Floats, Floats]) -> None:
        """From the first flows' costs and figures, and those of the design itself."""
        self._view, limits, risk = view, view.limits, view.risk
        self._rows = rows = np.flatnonzero(~limits.counts_sites)
        self._first, self._rounds = (cost, figures), [(0 * cost, 0 * figures)]
        self._values = ((cost + fixed[0]) * view.discount).sum(axis=0)
        totals = limits.totals(figures + fixed[1])[rows]
        self._size = np.where(limits.bound[rows] > 0, limits.bound[rows], np.maximum(totals, 1.0))
        self._excess = (totals - limits.bound[rows]) / self._size
        self.money = float(self._values.mean()) or 1.0
        self.is_tied = bool(limits.is_expected[rows].any())
        self._has_tail = self.is_tied and not risk.is_neutral
        self._scenario = np.where(limits.is_expected, -1, limits.scenario_of())[rows]
        self.weights = self._weights(risk.tail(self._values))

    def box_around(self, prices: Floats) -> PriceBox:
        return PriceBox(np.minimum(prices[self._rows] * self._to_multipliers(), MAX_PRICE))

    def add(self, cost: Floats, figures: Floats) -> None:
        self._rounds.append((cost - self._first[0], figures - self._first[1]))

    def latest(self) -> Mixture:
        share = np.zeros((len(self._rounds), *self._view.shape))
        share[-1] = 1.0
        return self._mixture(share)

    def solve(self, box: PriceBox) -> tuple[Mixture, Floats, Floats]:
        """The best mixture; its duals, in the box's units; and the limits' prices. It renews `weights`."""
        view = self._view
        limits = view.limits
        risk = view.risk
        cost, figures = (np.array(part) for part in zip(*self._rounds, strict=True))
        is_new = np.ones(cost.shape, bool)
        is_new[1:] = (cost[1:] != cost[:-1]) | (figures[1:] != figures[:-1]).any(axis=1)
        at, period, scenario = np.nonzero(is_new)
        value = SCALE * (cost * view.discount)[is_new] / self.money

        in_master = np.full(len(limits.bound) + 1, -1)
        in_master[self._rows] = np.arange(len(self._rows))
        row = in_master[limits.row[:, period, scenario]]
        weighted = figures[at, :, period, scenario].T * limits.weight[:, period, scenario]
        flows = FlowColumns(
            cost=value * self._weights(np.zeros(view.shape[1]))[scenario],
            block=period * view.shape[1] + scenario,
            row=row,
            figure=SCALE * (weighted / np.append(self._size, 1.0)[row]),
        )
        tail = None
        if self._has_tail:
            base = SCALE * self._values / self.money
            tail = Tail(scenario, value, base, risk.weight * np.append(1.0, risk.max_tail))
        solved = solve_master(flows, -SCALE * self._excess, box, tail)
        if tail:
            self.weights = self._weights(risk.into_envelope(solved.tail_prices / risk.weight))
        share = np.zeros(cost.shape)
        share[is_new] = solved.weights
        prices = np.zeros(len(limits.bound))
        prices[self._rows] = solved.limit_prices / self._to_multipliers()
        return self._mixture(share / share.sum(axis=0)), solved.limit_prices, prices

    def _weights(self, tail: Floats) -> Floats:
        risk = self._view.risk
        if not self.is_tied:
            return np.ones(len(tail))
        return (risk.mixed(tail) if self._has_tail else risk.probability) + (risk.probability == 0)

    def _to_multipliers(self) -> Floats:
        return np.append(self.weights, 1.0)[self._scenario] * self._size / self.money

    def _mixture(self, share: Floats) -> Mixture:
        view, (cost, figures) = self._view, (np.array(part) for part in zip(*self._rounds, strict=True))
        values = self._values + ((share * cost).sum(axis=0) * view.discount).sum(axis=0)
        excess = (
            self._excess + view.limits.totals((share[:, None] * figures).sum(axis=0))[self._rows] / self._size
        )
        violation = float(
            np.where(
                excess > PRECISION * np.maximum(view.limits.bound[self._rows] > 0, 1e-4), excess, 0.0
            ).sum()
        )
        objective = float((self._weights(view.risk.tail(values)) * values).sum())
        return Mixture(share, values, violation, objective + MAX_PRICE * self.money * violation)

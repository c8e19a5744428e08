"""The steps of tariffs in a design's LP: which are not whole, how to take some, and which to try next.

A choice is (amounts,) a step or NO_STEP. It binds only the amounts whose charge is not convex.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.steps import NO_STEP, ON_BREAK
from gsc_hpc.flow.lp.rounding import BoundChange, Branches
from gsc_hpc.flow.lp.sifting import GAINS, Bounds
from gsc_hpc.mip.step_columns import NOISE, StepColumns
from gsc_hpc.util.arrays import Floats, Index, Mask


class StepMoves(NamedTuple):
    """(moves,) to a neighbouring step that the duals do not rule out. The most promising come first."""

    amount: Index
    step: Index  # or NO_STEP
    is_free: Mask  # the amount is in that step already, and pays no more there


class StepChoices:
    """`columns` are those of all the LP's blocks, and `is_lane` is for each column of the LP.

    A lane whose amount is held at 0 is shut too. Sifting would otherwise try such lanes a few at a time.
    """

    def __init__(self, columns: StepColumns, is_lane: Mask) -> None:
        self._lanes = columns.entry_column[is_lane[columns.entry_column]]
        self._lane_amount = columns.entry_amount[is_lane[columns.entry_column]]
        self.columns = columns
        self.steps = steps = columns.steps
        self._first = np.flatnonzero(steps.is_first)
        self._last = np.append(self._first[1:], len(steps.amount)) - 1
        self._starts_free = steps.base[self._first] == 0  # so an amount of 0 lies in the first step
        self._charged = columns.charged()
        self._noise = 10 * NOISE * np.maximum.reduceat(self._charged[1], self._first)

    def choice_at(self, x: Floats) -> Index:
        """The cheapest for the amounts in a solution."""
        step = self.columns.step_of(x)
        return np.where((step == NO_STEP) & self._starts_free, self._first, step)

    def shortfalls(self, x: Floats) -> Floats:
        """(amounts,) by how much the solution pays less than each tariff."""
        own = self.columns
        due = self.steps.charges(own.amounts(x), NOISE * own.unit)
        short = due - np.bincount(self.steps.amount, (self._charged * x[own.pairs]).sum(axis=0))
        return np.where(own.is_stepped & (short > ON_BREAK * due + self._noise), short, 0.0)

    def priced(self, x: Floats) -> Floats:
        """The solution with each amount in its cheapest step."""
        x = x.copy()
        self.columns.put_solution(x, self.columns.step_of(x))
        return x

    def taking(self, bounds: Bounds, choice: Index) -> Bounds:
        own = self.columns
        amount = self.steps.amount
        lower = bounds[0].copy()
        upper = bounds[1].copy()
        upper[own.pairs[:, own.is_stepped[amount] & (choice[amount] != np.arange(len(amount)))]] = 0
        upper[self._lanes[(own.is_stepped & (choice == NO_STEP))[self._lane_amount]]] = 0
        is_paid = own.is_stepped & (choice != NO_STEP) & ~((choice == self._first) & self._starts_free)
        lower[own.total[is_paid]] = own.one[is_paid]
        return lower, upper

    def branches(self, x: Floats) -> Branches | None:
        """The amount that pays too little by most, below or from a break between the steps that it mixes."""
        short = self.shortfalls(x)
        amount = int(short.argmax())
        if not short[amount]:
            return None
        own = self.columns
        first = self._first[amount]
        pairs = own.pairs[:, first : self._last[amount] + 1]
        # Place 0 is an amount of 0, and place k its k-th step.
        weights = np.append(own.one[amount] - x[pairs].sum(), x[pairs].sum(axis=0))
        if self._starts_free[amount]:
            weights[:2] = 0.0, weights[:2].sum()
        mixed = np.flatnonzero(weights > NOISE / 10)
        place = int(own.step_of(x)[amount] - first + 1)
        split = int(np.clip(place, mixed[0] + 1, max(mixed[-1], 1))) - 1
        shut = self._lanes[(self._lane_amount == amount) & (split == 0)]
        below = BoundChange(np.append(pairs[:, split:], shut), 0.0, 0.0)
        columns = np.append(pairs[:, :split], own.total[amount])
        least = np.append(np.zeros(2 * split), own.one[amount])
        above = BoundChange(columns, least, least)
        return (above, below) if place > split else (below, above)

    def moves(self, choice: Index, x: Floats, reduced: Floats) -> StepMoves:
        """From the solution of a choice's LP, and its reduced costs.

        By duality a move gains at most the reduced cost of its better end. That for each unit by which the
        amount must change ranks the moves.
        """
        own = self.columns
        steps = self.steps
        reduced = np.where(np.isfinite(reduced), reduced, 0.0)
        now = reduced[own.total] * x[own.total]
        now += np.bincount(steps.amount, (reduced[own.pairs] * x[own.pairs]).sum(axis=0))
        amounts = own.amounts(x)
        is_used = amounts > NOISE * own.unit
        up = np.flatnonzero(own.is_stepped & (choice != self._last) & (is_used | (choice == NO_STEP)))
        is_lowest = (choice == NO_STEP) | ((choice == self._first) & self._starts_free)
        is_full = amounts >= steps.end[self._last] * (1 - ON_BREAK)  # as the only lane of an order is
        down = np.flatnonzero(own.is_stepped & ~is_lowest & ~(is_full & (choice == self._first)))
        amount = np.append(up, down)
        above = np.where(choice == NO_STEP, self._first, choice + 1)
        below = np.where(choice == self._first, NO_STEP, choice - 1)
        step = np.append(above[up], below[down])

        is_step = step != NO_STEP
        then = own.one[amount] * (reduced[own.pairs[:, step]] + reduced[own.total[amount]]) * is_step
        gain = now[amount] - then
        distance = np.abs(np.array([steps.start[step], steps.end[step]]) * is_step - amounts[amount])
        slack = (NOISE * own.unit + ON_BREAK * amounts)[amount]
        rounding = GAINS * (np.abs(now[amount]) + np.abs(then)) + NOISE
        is_free = ((distance <= slack) & (gain >= -rounding)).any(axis=0)
        promise = np.where(gain > rounding, gain / np.maximum(distance, slack), 0.0).max(axis=0)
        kept = np.flatnonzero(promise > 0)
        kept = kept[np.lexsort((-promise[kept], ~is_used[amount[kept]]))]
        return StepMoves(amount[kept], step[kept], is_free[kept])

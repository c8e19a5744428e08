"""The tariffs of one block: each charges an amount, which is a sum over activities.

    amount_i = Σ_a e_ia x_a
    charge_i = min {base_k + rate_k (amount_i − start_k) : start_k ≤ amount_i ≤ end_k}

The minimum is over the steps k of i, and an amount of 0 is free. No base or rate is negative.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.side_rows import NO_SIDE_ROWS, SideRows
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask

NO_STEP = -1  # of an amount of 0
NO_CHOICE = -1
ON_BREAK = 1e-9  # an amount within this share of a break is on it
ROUNDING = 1e-12  # of a charge or a slope


class Envelope(NamedTuple):
    """(segments,) by amount and then start. They join up from (0, 0), and their slopes rise."""

    amount: Ints
    start: Floats
    end: Floats
    slope: Floats


class Steps(NamedTuple):
    """The steps are by amount and then start. Each amount has some, from 0 to its upper bound."""

    # A row for each amount, on `Activities.column`. Its figure is such as "lanes.tariff". The lower bound is
    # 0 if the charge ever falls, and else -inf, so `caps` and `forces` say if more or less can cost more.
    amounts: SideRows
    account: Ints  # (amounts,) that is charged the cost
    choice: Ints  # (amounts,) whose throughput it is, or NO_CHOICE
    amount: Ints  # (steps,)
    start: Floats  # (steps,)
    end: Floats  # (steps,)
    base: Floats  # (steps,) the charge at the start
    rate: Floats  # (steps,)

    @property
    def n_amounts(self) -> int:
        return len(self.account)

    @property
    def top(self) -> Floats:
        """(steps,) the charge at the end."""
        return self.base + self.rate * (self.end - self.start)

    @property
    def is_first(self) -> Mask:
        return np.diff(self.amount, prepend=-1) > 0

    @property
    def jump(self) -> Floats:
        """(steps,) by which the charge rises at the start."""
        before = np.where(self.is_first, 0.0, np.roll(self.top, 1))
        jump = self.base - before
        return np.where(np.abs(jump) <= ROUNDING * before, 0.0, jump)

    @property
    def is_convex(self) -> Mask:
        """(amounts,) whether the charge is its own envelope."""
        bends_down = ~self.is_first & (self.rate < np.roll(self.rate, 1))
        return np.bincount(self.amount, bends_down | (self.jump != 0), self.n_amounts) == 0

    @classmethod
    def join(cls, parts: Sequence["Steps"]) -> "Steps":
        """Of several blocks, without the rows that say what their amounts are."""
        joined = cls(NO_SIDE_ROWS, *(np.concatenate(field) for field in list(zip(*parts, strict=True))[1:]))
        first = np.concatenate([part.is_first for part in parts])
        return joined._replace(amount=np.cumsum(first, dtype=np.int32) - 1)

    def take(self, is_kept: Mask) -> "Steps":
        """Those of some (amounts,)."""
        is_step = is_kept[self.amount]
        number = np.cumsum(is_kept, dtype=np.int32) - 1
        rows = self.amounts
        is_entry = is_kept[rows.row]
        amounts = SideRows(
            rows.figures,
            rows.family[is_kept],
            rows.subject[is_kept],
            rows.lower[is_kept],
            rows.upper[is_kept],
            np.append(0, np.cumsum(is_entry))[rows.start],
            number[rows.row[is_entry]],
            rows.value[is_entry],
        )
        figures = (column[is_step] for column in (self.start, self.end, self.base, self.rate))
        return Steps(
            amounts, self.account[is_kept], self.choice[is_kept], number[self.amount[is_step]], *figures
        )

    def step_of(self, amounts: Floats, noise: Floats | float = 0.0) -> Index:
        """(amounts,) the cheapest step that each lies in or within `noise` of; NO_STEP if it is nothing."""
        most = self.end[np.roll(self.is_first, -1)]
        own = np.clip(amounts, 0.0, most)[self.amount]
        slack = (noise + ON_BREAK * np.abs(amounts))[self.amount]
        lies_in = np.flatnonzero((self.start <= own + slack) & (own - slack <= self.end))
        charge = self.base[lies_in] + self.rate[lies_in] * (own - self.start)[lies_in]
        by_charge = lies_in[np.lexsort((charge, self.amount[lies_in]))]
        cheapest = by_charge[np.diff(self.amount[by_charge], prepend=-1) > 0]
        return np.where(amounts > noise, cheapest, NO_STEP)

    def amounts_among(self, by_row: Mapping[tuple[str, int], float]) -> Floats:
        """(amounts,) from those above 0 by table and row, as the audit gives them."""
        tables = [figure.partition(".")[0] for figure in self.amounts.figures]
        keys = zip(self.amounts.family.tolist(), self.amounts.subject.tolist(), strict=True)
        return np.array([by_row.get((tables[family], row), 0.0) for family, row in keys])

    def charges(self, amounts: Floats, noise: Floats | float = 0.0) -> Floats:
        """(amounts,) what each costs."""
        step = self.step_of(amounts, noise)
        above = np.maximum(amounts - self.start[step], 0.0)
        return np.where(step == NO_STEP, 0.0, self.base[step] + self.rate[step] * above)

    def breakpoints(self) -> tuple[Ints, Floats, Floats]:
        """(points,) ascending: each amount's (0, 0) and the end of each step, at the cheaper charge."""
        amount = np.concatenate([np.arange(self.n_amounts, dtype=np.int32), self.amount, self.amount])
        at = np.concatenate([np.zeros(self.n_amounts), self.start, self.end])
        charge = np.concatenate([np.zeros(self.n_amounts), self.base, self.top])
        order = np.lexsort((charge, at, amount))
        is_new = (np.diff(amount[order], prepend=-1) > 0) | (np.diff(at[order], prepend=0.0) != 0)
        return amount[order[is_new]], at[order[is_new]], charge[order[is_new]]

    def envelope(self) -> Envelope:
        """The greatest convex function below each charge: the lower hull of its breakpoints."""
        amount, at, charge = self.breakpoints()
        while True:
            first = np.flatnonzero(amount[:-1] == amount[1:])
            slope = (charge[first + 1] - charge[first]) / (at[first + 1] - at[first])
            is_above = (np.diff(first) == 1) & (slope[1:] <= slope[:-1])
            if not is_above.any():
                return Envelope(amount[first], at[first], at[first + 1], slope)
            above = first[1:][is_above]
            amount = np.delete(amount, above)
            at = np.delete(at, above)
            charge = np.delete(charge, above)


_NO_NUMBERS = np.zeros(0, np.int32)
NO_STEPS = Steps(NO_SIDE_ROWS, _NO_NUMBERS, _NO_NUMBERS, _NO_NUMBERS, *np.zeros((4, 0)))

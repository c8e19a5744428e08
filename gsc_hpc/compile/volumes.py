"""Bounds that some optimal plan of a scenario keeps within, where there are recipes, returns or stock.

Fix a plan's whole numbers, deliveries and collections. No charge is negative, so nothing is lost by taking
away any ray of the balances and the rows of `forced`. What remains is a mean of their vertices. At a vertex
each process that runs is held by a forced row, or is the one unknown in the balance of one of its products:

    pulled by an output:  what it gives ≤ (orders + forced + what is taken for other reasons) / share kept
    pushed by an input:   what it takes ≤ returns + initial stock + forced + what is given for other reasons

Every plan also keeps to its capacities, takes no more than there is, and gives no more than has a use.
These inequalities are monotone, so each sweep over them from above leaves a bound.

They are summed over windows of periods. Arrays end in the axes (back, ahead, period): a window is the period
itself, extended back to the first or ahead to the last. Only a product that is kept in stock leads from one
window to a wider one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.processes import ProcessEntries, ProcessTotals
from gsc_hpc.compile.recipes import matches
from gsc_hpc.config.volumes import CEILING, MARGIN, MOST_SWEEPS, SETTLED
from gsc_hpc.util.arrays import Floats, Index, Mask


class Volumes(NamedTuple):
    """Each has a last axis of periods."""

    runs: Floats  # (processes,) over all the sites
    present: Floats  # (products,) the units that exist at some time in the period
    closing: Floats  # (products,) those in stock at its end
    surplus: Floats  # (products,) those present that no order or process asked for


def bound_volumes(
    entries: ProcessEntries, totals: Sequence[ProcessTotals], arising: Floats, is_kept: Mask
) -> Volumes:
    """`totals` are by period, `arising` is (products, periods), and `is_kept` says which may be in stock."""
    system = _Inequalities(entries, totals, arising, is_kept)
    for _ in range(MOST_SWEEPS):
        if not system.sweep():
            break
    return Volumes._make(bound * (1 + MARGIN) for bound in system.volumes())


class _Inequalities:
    def __init__(
        self, entries: ProcessEntries, totals: Sequence[ProcessTotals], arising: Floats, is_kept: Mask
    ) -> None:
        def by_period(name: str) -> Floats:
            return np.minimum(np.column_stack([getattr(each, name) for each in totals]), CEILING)

        amount = by_period("amount")
        capacity = by_period("capacity")
        exists = (amount.max(axis=1) > 0) & (capacity.max(axis=1)[entries.process] > 0)
        self._process = entries.process[exists]
        self._product = entries.product[exists]
        self._is_output = entries.is_output[exists]
        amount = amount[exists]
        self._most = _over_windows(np.maximum, amount)
        self._least = _over_windows(np.minimum, amount)
        self._slightest = _over_windows(np.minimum, np.where(amount > 0, amount, np.inf))
        first, second = matches(self._process, self._process)
        self._siblings = first[first != second], second[first != second]

        self._is_kept = is_kept[:, None, None, None]
        given = arising.copy()
        given[:, 0] += totals[0].initial
        self._given = _over_windows(np.add, given)
        self._ordered = _over_windows(np.add, by_period("ordered"))
        self._forced_units = _over_windows(np.add, by_period("forced_units"))
        self._forced_runs = _over_windows(np.add, by_period("forced_runs"))
        shelf_room = np.column_stack([each.shelf_room.sum(axis=0) for each in totals])
        self._shelf_room = _over_windows(np.add, np.minimum(shelf_room, CEILING))
        kept = by_period("kept")
        kept[:, -1] = 1.0
        self._growth = 1 / np.maximum(_over_windows(np.multiply, kept), 1 / CEILING)

        self._runs = _over_windows(np.add, capacity)
        self._by_reason = self._runs[self._process]  # the runs that each entry pulls or pushes

    def sweep(self) -> bool:
        """Whether any bound fell."""
        is_output = self._is_output[:, None, None, None]
        product = self._product
        otherwise = self._for_other_reasons()
        wanted = self._ordered + self._forced_units + self._taken(otherwise)
        pull = self._ahead(wanted * self._growth)
        push = self._back(self._given + self._forced_units * self._growth + self._made(otherwise))
        by_reason = np.where(is_output, pull[product], push[product]) / self._slightest

        runs = self._forced_runs + _sums(self._process, by_reason, len(self._runs))
        every = self._runs[self._process]
        has_use = self._ordered + self._taken(every) + self._shelf_room
        is_there = self._back(self._given + self._made(every))
        room = np.where(is_output, has_use[product], is_there[product])
        fits = np.divide(room, self._least, out=np.full(room.shape, np.inf), where=self._least > 0)
        np.minimum.at(runs, self._process, fits)

        runs = np.minimum(runs, self._runs)
        by_reason = np.minimum(np.minimum(by_reason, runs[self._process]), self._by_reason)
        has_fallen = (runs < (1 - SETTLED) * self._runs).any() or (
            by_reason < (1 - SETTLED) * self._by_reason
        ).any()
        self._runs = runs
        self._by_reason = by_reason
        return bool(has_fallen)

    def volumes(self) -> Volumes:
        """A unit that exists is on its way to an order or a process, or else it was pushed or forced."""
        every = self._runs[self._process]
        is_there = self._back(self._given + self._made(every))[:, 0, 0]
        wanted = self._ahead((self._ordered + self._taken(every)) * self._growth)[:, 0, 0]
        pushed = self._back(self._given + self._made(self._for_other_reasons()))
        surplus = (pushed + self._back(self._ahead(self._forced_units * self._growth)))[:, 0, 0]
        later = np.zeros_like(wanted)
        later[:, :-1] = wanted[:, 1:] * (self._growth[:, 0, 0, :-1])
        return Volumes(
            runs=self._runs[:, 0, 0],
            present=np.minimum(is_there, wanted + surplus * self._is_kept[:, 0, 0]),
            closing=np.minimum(is_there, later + surplus),
            surplus=surplus,
        )

    def _for_other_reasons(self) -> Floats:
        """For each entry, the runs of its process that it neither pulls nor pushes."""
        entry, sibling = self._siblings
        runs = self._forced_runs[self._process] + _sums(entry, self._by_reason[sibling], len(self._process))
        return np.minimum(runs, self._runs[self._process])

    def _made(self, runs: Floats) -> Floats:
        return self._by_product(runs, self._is_output)

    def _taken(self, runs: Floats) -> Floats:
        return self._by_product(runs, ~self._is_output)

    def _by_product(self, runs: Floats, entries: Mask) -> Floats:
        return _sums(self._product[entries], (runs * self._most)[entries], len(self._given))

    def _ahead(self, by_product: Floats) -> Floats:
        return np.where(self._is_kept, by_product[:, :, 1:], by_product)

    def _back(self, by_product: Floats) -> Floats:
        return np.where(self._is_kept, by_product[:, 1:], by_product)


def _over_windows(operation: np.ufunc, by_period: Floats) -> Floats:
    """(rows, back, ahead, periods) from (rows, periods)."""
    windows = np.empty((len(by_period), 2, 2, by_period.shape[1]))
    windows[:, 0, 0] = by_period
    windows[:, 0, 1] = operation.accumulate(by_period[:, ::-1], axis=1)[:, ::-1]
    windows[:, 1, 0] = operation.accumulate(by_period, axis=1)
    windows[:, 1, 1] = windows[:, 1, 0, -1:]
    return windows


def _sums(row: Index, values: Floats, n_rows: int) -> Floats:
    sums = np.zeros((n_rows, *values.shape[1:]))
    np.add.at(sums, row, values)
    return sums

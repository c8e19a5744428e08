"""What is bought to meet soft limits, as columns of the extensive form.

figure − allowances − excess ≤ bound − allowance        0 ≤ allowances ≤ allowance        excess ≥ 0
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.horizon_limits import EVERY_SCENARIO, BlockLimits
from gsc_hpc.util.arrays import Floats, Index, Mask


class PurchaseColumns(NamedTuple):
    """(purchases,) those of allowances, and then those of excess. Each is in the unit of its row."""

    column: Index
    row: Index  # of the limits
    is_excess: Mask
    unit: Floats
    upper: Floats
    cost: Floats  # discounted
    scenario: Index  # that pays, or EVERY_SCENARIO

    @classmethod
    def of(cls, limits: BlockLimits, rows: Index, units: Floats, first_column: int) -> "PurchaseColumns":
        """For these rows of the limits, which have these units."""
        is_excess, at = np.nonzero([limits.allowance[rows] > 0, ~limits.is_hard[rows]])
        row = rows[at]
        return cls(
            column=first_column + np.arange(len(row)),
            row=row,
            is_excess=is_excess > 0,
            unit=units[at],
            upper=np.where(is_excess, np.inf, limits.allowance[row]) / units[at],
            cost=np.where(is_excess, limits.most_price[row], limits.least_price[row]) * units[at],
            scenario=limits.paid_in()[row],
        )

    def sizes(self, entries: tuple[Index, Index, Floats], of_others: Floats, limits: BlockLimits) -> Floats:
        """Some optimum buys no more, given the limits' rows, columns and figures, and the columns' sizes."""
        if not len(self.column):
            return np.zeros(0)
        row, column, figure = entries
        most = np.bincount(row, np.maximum(figure, 0.0) * of_others[column], len(limits.bound))
        excess = np.maximum(most - limits.bound, 0.0)[self.row] / self.unit
        return np.where(self.is_excess, excess, self.upper)

    def payments(self, scenarios: Index) -> tuple[Index, Index, Floats]:
        """As entries: a place in `scenarios`, a column, and what a unit of it adds to that one's value."""
        for_all = np.flatnonzero(self.scenario == EVERY_SCENARIO)
        for_one = np.flatnonzero(np.isin(self.scenario, scenarios))
        order = np.argsort(scenarios)
        own_place = order[np.searchsorted(scenarios[order], self.scenario[for_one])]
        place = np.append(np.repeat(np.arange(len(scenarios)), len(for_all)), own_place)
        purchase = np.append(np.tile(for_all, len(scenarios)), for_one)
        return place, self.column[purchase], self.cost[purchase]

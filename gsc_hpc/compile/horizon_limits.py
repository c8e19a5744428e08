"""Limits over blocks. Each side of a limit is a row for every period and scenario in which it holds:

Σ_{blocks of the row} weight × (the block's figure) ≤ bound

The weight is the scenario's probability in an expected limit, and otherwise 1.

A soft row is a hard one whose price is kept between `least_price` and `most_price`. In the inner objective,
the scenarios that pay for it are charged

least_price × (allowance − (bound − left side)⁺) + most_price × (left side − bound)⁺

which is the largest least_price × allowance + price × (left side − bound) over those prices.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.income import allowance, is_soft
from gsc_hpc.model.limit_rows import LimitRows, limit_sides
from gsc_hpc.model.network import SITE_COUNT, Limit, Network
from gsc_hpc.util.arrays import Floats, Index, Longs, Mask

NO_ROW = -1
EVERY_SCENARIO = -1


class BlockLimits(NamedTuple):
    row: Longs  # (sides, periods, scenarios) or NO_ROW
    weight: Floats  # (sides, periods, scenarios) 0 where there is no row
    bound: Floats  # (rows,)
    side: Longs  # (rows,)
    is_expected: Mask  # (rows,)
    counts_sites: Mask  # (rows,) or what is invested in them, so flows do not enter it
    least_price: Floats  # (rows,) surplus_value, discounted
    most_price: Floats  # (rows,) excess_cost, discounted; inf where the bound may not be passed
    allowance: Floats  # (rows,) the bound where a surplus is sold, and otherwise 0

    @property
    def is_hard(self) -> Mask:
        """(rows,) whether every plan must meet it."""
        return np.isinf(self.most_price)

    @property
    def is_soft(self) -> Mask:
        """(rows,) whether it is charged for. One that only sells a surplus is both hard and soft."""
        return ~self.is_hard | (self.least_price > 0)

    def paid_in(self) -> Longs:
        """(rows,) the scenario that is charged, or EVERY_SCENARIO."""
        return np.where(self.is_expected, EVERY_SCENARIO, self.scenario_of())

    def purchases(self, totals: Floats) -> Floats:
        """(rows,) the inner charge at these left sides. Passing a hard row is not charged."""
        excess = totals - self.bound
        above = np.where(self.is_hard, self.least_price, self.most_price) * np.maximum(excess, 0.0)
        return self.least_price * (self.allowance + np.minimum(excess, 0.0)) + above

    def by_scenario(self, charges: Floats) -> Floats:
        """(scenarios,) what each pays of these charges of the rows."""
        paid = np.bincount(self.paid_in() + 1, charges, self.row.shape[2] + 1).astype(float)
        return np.asarray(paid[1:] + paid[0])

    def totals(self, figures: Floats) -> Floats:
        """The left-hand sides, from figures shaped like `row`."""
        weighted = (self.weight * figures).ravel()
        return np.bincount(self.row.ravel() + 1, weighted, len(self.bound) + 1)[1:].astype(float)

    def on_blocks(self, by_row: Floats) -> Floats:
        """Shaped like `row`, with 0 where there is none."""
        return np.append(by_row, 0.0)[self.row]

    def scenario_of(self) -> Longs:
        """(rows,) the last scenario that each has."""
        scenario = np.zeros(len(self.bound) + 1, np.int64)
        scenario[self.row] = np.arange(self.row.shape[2])
        return scenario[:-1]


def sides_of(network: Network) -> list[Limit]:
    """The limit behind each of the network's `LimitRows`."""
    return [side.limit for side in limit_sides(network)]


def block_limits(network: Network, sides: LimitRows, scenarios: Index, probability: Floats) -> BlockLimits:
    """For these scenarios, which have these probabilities."""
    periods = np.arange(len(network.horizon.periods))
    limits = sides_of(network)
    row = np.full((len(limits), len(periods), len(scenarios)), NO_ROW)
    weight, bounds = np.zeros(row.shape), [np.zeros(0)]
    for side, (limit, _, bound) in enumerate(limit_sides(network)):
        over = _scenario_of(limit)
        by_period, by_scenario = _groups(periods, limit.period), _groups(scenarios, over)
        weight[side] = np.outer(by_period >= 0, probability if over == POOLED else by_scenario >= 0)
        within = weight[side] > 0
        keys, own = np.unique(
            (by_period[:, None] * len(scenarios) + by_scenario)[within], return_inverse=True
        )
        row[side][within] = sum(map(len, bounds)) + own
        bounds.append(np.full(len(keys), bound))
        if limit.scope == "customers":  # a share, or a mean, of the weight ordered
            is_covered = network.customers_in(limit.group)[network.orders.customer]
            unit = network.products.weight[network.orders.product] * is_covered
            ordered = (network.horizon.quantity[:, scenarios] * unit).sum(axis=2) * weight[side]
            bounds[-1] = bound * np.bincount(own, ordered[within], len(keys)).astype(float)
    of_row = np.repeat(np.arange(len(limits)), [len(each) for each in bounds[1:]])
    counts_sites = sides.metric[of_row] == SITE_COUNT
    is_expected = np.array([_scenario_of(limit) == POOLED for limit in limits], bool)[of_row]
    last_period = np.zeros(len(of_row) + 1, np.int64)
    np.maximum.at(last_period, row, periods[:, None])
    discount = network.horizon.discount[last_period[:-1]]
    return BlockLimits(
        row,
        weight,
        np.concatenate(bounds),
        of_row,
        is_expected,
        counts_sites,
        least_price=np.array([limit.surplus_value for limit in limits])[of_row] * discount,
        most_price=np.array([limit.excess_cost for limit in limits])[of_row] * discount,
        allowance=np.array([allowance(limit) for limit in limits])[of_row],
    )


def _scenario_of(limit: Limit) -> int:
    """A count of sites is the same in every scenario, so one row will do, unless only one of them pays."""
    is_paid_in_one = is_soft(limit) and limit.scenario >= 0
    return POOLED if limit.metric == "sites" and not is_paid_in_one else limit.scenario


def _groups(numbers: Index, wanted: int) -> Longs:
    """The same figure for those that share a row, and -1 for those with none."""
    if wanted == EACH:
        return np.arange(len(numbers))
    return np.where((wanted == POOLED) | (numbers == wanted), 0, -1)

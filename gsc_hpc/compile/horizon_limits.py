"""Limits over blocks. Each side of a limit is a row for every period and scenario in which it holds:

Σ_{blocks of the row} weight × (the block's figure) ≤ bound

The weight is the scenario's probability in an expected limit, and otherwise 1.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.limit_rows import LimitRows
from gsc_hpc.model.network import SITE_COUNT, Limit, Network
from gsc_hpc.util.arrays import Floats, Index, Longs, Mask

NO_ROW = -1


class BlockLimits(NamedTuple):
    row: Longs  # (sides, periods, scenarios) or NO_ROW
    weight: Floats  # (sides, periods, scenarios) 0 where there is no row
    bound: Floats  # (rows,)
    side: Longs  # (rows,)
    is_expected: Mask  # (rows,)
    counts_sites: Mask  # (rows,) so flows do not enter it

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
    return [
        limit
        for limit in network.limits
        for _ in range(1 if limit.scope == "customers" else int(np.isfinite([limit.max, limit.min]).sum()))
    ]


def block_limits(network: Network, sides: LimitRows, scenarios: Index, probability: Floats) -> BlockLimits:
    """For these scenarios, which have these probabilities."""
    periods = np.arange(len(network.horizon.periods))
    limits = sides_of(network)
    row = np.full((len(limits), len(periods), len(scenarios)), NO_ROW)
    weight, bounds = np.zeros(row.shape), [np.zeros(0)]
    for side, limit in enumerate(limits):
        # A count of sites is the same in every scenario.
        over = POOLED if sides.metric[side] == SITE_COUNT else limit.scenario
        by_period, by_scenario = _groups(periods, limit.period), _groups(scenarios, over)
        weight[side] = np.outer(by_period >= 0, probability if over == POOLED else by_scenario >= 0)
        within = weight[side] > 0
        keys, own = np.unique(
            (by_period[:, None] * len(scenarios) + by_scenario)[within], return_inverse=True
        )
        row[side][within] = sum(map(len, bounds)) + own
        bounds.append(np.full(len(keys), sides.bound[side]))
        if limit.scope == "customers":  # a share, or a mean, of the weight ordered
            unit = network.products.weight[network.orders.product]
            ordered = (network.horizon.quantity[:, scenarios] * unit).sum(axis=2) * weight[side]
            per_weight = 1 - limit.min if limit.metric == "service" else limit.max
            bounds[-1] = per_weight * np.bincount(own, ordered[within], len(keys)).astype(float)
    of_row = np.repeat(np.arange(len(limits)), [len(each) for each in bounds[1:]])
    counts_sites = sides.metric[of_row] == SITE_COUNT
    is_expected = np.array([limit.scenario == POOLED for limit in limits], bool)[of_row] | counts_sites
    return BlockLimits(row, weight, np.concatenate(bounds), of_row, is_expected, counts_sites)


def _groups(numbers: Index, wanted: int) -> Longs:
    """The same figure for those that share a row, and -1 for those with none."""
    if wanted == EACH:
        return np.arange(len(numbers))
    return np.where((wanted == POOLED) | (numbers == wanted), 0, -1)

"""The prices of the limits over blocks: their ranges, and the size of their steps.

A soft limit is priced like a hard one, between its surplus value and its excess cost. See
`compile.horizon_limits`.
"""

import numpy as np

from gsc_hpc.bound.blocks.tail import END
from gsc_hpc.compile.model import INVESTMENT
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.kernels.lagrangian.volume import BEST, DIRECTION, SCALING, VolumeState
from gsc_hpc.model.limit_rows import THROUGHPUT
from gsc_hpc.util.arrays import Floats


class LimitPrices:
    """They come first in a vector of multipliers."""

    def __init__(self, view: BlockView, scenario_weight: Floats, site_capacity: float) -> None:
        """`scenario_weight` is that of each one's subgradient, and `site_capacity` a typical one."""
        limits = view.limits
        scenario = limits.scenario_of()
        # A scenario of probability 0 pays for nothing, so only its hard limits have a price.
        is_paid = limits.is_expected | (view.risk.probability[scenario] > 0)
        self.least = limits.least_price * is_paid
        self.most = np.where(is_paid | limits.is_hard, limits.most_price, 0.0)
        self.allowances = limits.by_scenario(self.least * limits.allowance)  # (scenarios,) a constant in V_s
        self.weight = np.where(limits.is_expected, 1.0, scenario_weight[scenario])
        self.scaling = np.divide(
            _unweighted_scaling(view, site_capacity),
            self.weight,
            out=np.zeros(len(scenario)),
            where=(self.weight > 0) & (self.least < self.most),
        )
        self._soft = np.flatnonzero(limits.is_soft)

    def clip(self, prices: Floats) -> None:
        if len(self._soft):
            np.clip(prices, self.least, self.most, out=prices)

    def hold_at_ends(self, state: VolumeState) -> None:
        """A price that the next step would push out of its range gets the scaling 0."""
        if len(rows := self._soft):
            price = state.vectors[BEST, rows]
            may_rise = price < (1 - END) * self.most[rows]
            may_fall = price > (1 + END) * self.least[rows]
            may_move = np.where(state.vectors[DIRECTION, rows] > 0, may_rise, may_fall)
            state.vectors[SCALING, rows] = self.scaling[rows] * may_move


def _unweighted_scaling(view: BlockView, site_capacity: float) -> Floats:
    """A price moves a unit's cost by the figure that a unit adds, which is about bound / quantity."""
    limits = view.limits
    demand = np.broadcast_to(view.demand, limits.weight.shape)
    quantity = limits.totals(demand)
    floor = np.where(view.data.sides.metric[limits.side] >= THROUGHPUT, 0.05, 1e-9) * quantity
    metric = view.data.design_terms()[0][limits.side]
    of_one_site = np.array([np.abs(own).max(initial=0.0) for own in view.figures])[limits.side]
    floor = np.where(limits.counts_sites, np.maximum(of_one_site, floor), floor)
    figure = np.maximum(np.abs(limits.bound), floor)
    figure = np.where(limits.counts_sites & (metric != INVESTMENT), quantity / site_capacity, figure)
    return np.asarray(limits.totals(demand * view.discount) / figure**2)

"""Some of the scenarios, in all periods, and their costs once the limits are priced.

A limit's price is in discounted money, given the scenario. So it means the same in every view: a row within
scenario s has the multiplier q_s × price, and an expected row the price itself.
"""

import numpy as np

from gsc_hpc.compile.horizon_limits import BlockLimits
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.flow.blocks.arrays import BlockArrays
from gsc_hpc.kernels.blocks.graphs import BlockGraphs, reprice_rows
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.model.network import N_METRICS, SITE_COUNT
from gsc_hpc.util.arrays import Floats, Longs, Mask


class BlockView:
    def __init__(
        self,
        data: CompiledModel,
        all_limits: BlockLimits,
        arrays: BlockArrays,
        charges: Floats,
        strain: Floats,
    ) -> None:
        self.data, self.arrays, self.limits, self.risk, self.strain = (
            data,
            arrays,
            data.limits,
            data.risk,
            strain,
        )
        self.shape = data.n_periods, data.n_scenarios
        self.discount = data.discount[:, None]
        self.blocks = (np.arange(data.n_periods)[:, None] * charges.shape[2] + data.scenarios).ravel()
        self.per_block = arrays.per_block
        self.subproblems = (self.blocks[:, None] * self.per_block + np.arange(self.per_block)).ravel()
        self.objective_weights = arrays.objective_weights[self.blocks]
        self.has_flow_limits = not self.limits.counts_sites.all()

        own = charges[:, :, data.scenarios]
        # (3, periods, scenarios, choices) as `CompiledModel.charges`: in the objective, and for each side.
        self.charges = (own[..., :N_METRICS] * self.objective_weights.reshape(*self.shape, 1, -1)).sum(axis=4)
        self.figures = [
            own[..., metric] * weight for metric, weight in zip(*data.design_terms(), strict=True)
        ]
        self.fixed_charge = np.zeros(self.shape)  # whatever the design and the flows
        self.fixed_charge[0] = data.fixed_charge
        self.demand = np.maximum(arrays.total_demand[self.blocks].reshape(self.shape), 1e-100)

        row, is_row = self.limits.row, self.limits.row >= 0
        in_scenario = np.where(is_row, row * data.n_scenarios + np.arange(data.n_scenarios), -1).ravel()
        _, group, counts = np.unique(in_scenario, return_inverse=True, return_counts=True)
        n_periods = counts[group].reshape(row.shape)  # that share each block's row, in its scenario
        self.bound_share = self.limits.on_blocks(self.limits.bound) / n_periods
        self.is_expected = np.append(self.limits.is_expected, False)[row]
        self.row_in_whole = np.zeros(len(self.limits.bound), np.int64)
        np.maximum.at(self.row_in_whole, row[is_row], all_limits.row[:, :, data.scenarios][is_row])
        self.n_whole_rows = len(all_limits.bound)

    def in_whole(self, prices: Floats) -> Floats:
        whole = np.zeros(self.n_whole_rows)
        whole[self.row_in_whole] = prices
        return whole

    def block_prices(self, prices: Floats, weights: Floats | None = None) -> Floats:
        """(sides, periods, scenarios) in each block's own money, where scenarios have these weights."""
        on_blocks = self.limits.on_blocks(prices) / self.discount
        if weights is not None:
            ratio = np.divide(self.risk.probability, weights, out=np.zeros(len(weights)), where=weights > 0)
            on_blocks *= np.where(self.is_expected, ratio, 1.0)
        return on_blocks

    def priced_bounds(self, block_prices: Floats) -> Floats:
        """(periods, scenarios) each block's share of price × bound, less its fixed charge."""
        return np.asarray((block_prices * self.bound_share).sum(axis=0) - self.fixed_charge)

    def priced_charges(self, block_prices: Floats, counts: Floats | None = None) -> Floats:
        """A new array like `charges`. `counts` scales each scenario's objective."""
        charges = self.charges.copy() if counts is None else self.charges * counts[:, None]
        for figures, prices in zip(self.figures, block_prices, strict=True):
            if prices.any():
                charges += figures * prices[:, :, None]
        return charges

    def charged(self, charges: Floats, made: Mask) -> Floats:
        """(periods, scenarios) the sum of those that a design makes."""
        return np.asarray((charges * made[:, :, None]).sum(axis=(0, 3)))

    def design_figures(self, made: Mask) -> Floats:
        """(sides, periods, scenarios) what a design adds to the limits' figures, whatever its flows."""
        return np.array([self.charged(figures, made) for figures in self.figures]).reshape(
            self.limits.row.shape
        )

    def flow_figures(self, usage: Floats) -> Floats:
        """The same for flows, from their (subproblems, accounts, metrics). A last axis is the subproblem."""
        scopes = self.arrays.topology.coefficients.scope
        metrics = self.arrays.topology.coefficients.metric
        figures = np.zeros((len(metrics), len(usage)))
        for side in np.flatnonzero(metrics != SITE_COUNT):
            figures[side] = (usage[:, :, metrics[side]] * scopes[side]).sum(axis=1)
        return figures.reshape(*self.limits.row.shape, self.per_block)

    def graphs(self, block_prices: Floats, work: Longs, counts: Floats | None = None) -> BlockGraphs:
        """Subproblems with the same figures and prices share a row of costs."""
        arrays = self.arrays
        topology = arrays.topology
        own = self.subproblems
        scopes = topology.coefficients.scope
        metrics = topology.coefficients.metric
        sides = np.flatnonzero(metrics != SITE_COUNT)
        objective = self.objective_weights * (
            1.0 if counts is None else np.tile(counts, self.shape[0])[:, None]
        )
        by_block = np.column_stack([objective, *(block_prices[side].ravel() for side in sides)])
        keys = np.column_stack([arrays.unit_row[own], np.repeat(by_block, self.per_block, axis=0)])
        rows: dict[bytes, int] = {}
        cost_row = np.array([rows.setdefault(key.tobytes(), len(rows)) for key in keys], np.int64)
        keys = keys[np.unique(cost_row, return_index=True)[1]]
        weights = np.zeros((len(keys), scopes.shape[1], arrays.unit.shape[2]))
        weights[:, :, :N_METRICS] = keys[:, None, 1 : 1 + N_METRICS]
        for side, prices in zip(sides, keys[:, 1 + N_METRICS :].T, strict=True):
            weights[:, :, metrics[side]] += prices[:, None] * scopes[side]
        graphs = BlockGraphs(
            topology.graph._replace(fixed_cost=np.zeros(len(topology.graph.fixed_cost))),
            topology.coefficients.activity_start,
            topology.coefficients.account,
            arrays.unit,
            arrays.capacity,
            arrays.capacity_row[own],
            arrays.demand[own],
            arrays.effective_capacity[own],
            cost_row,
            keys[:, 0].astype(np.int64),
            weights,
            np.empty((len(keys), arrays.capacity.shape[1])),
            np.empty(len(keys)),
        )
        reprice_rows(graphs, topology.big_m(1.0))
        work[SPENT] += 4 * len(keys) * arrays.unit.shape[1] + 1000 * len(own)
        return graphs

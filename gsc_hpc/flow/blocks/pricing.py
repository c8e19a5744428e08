"""The subproblems of a view, as column generation prices them."""

import numpy as np

from gsc_hpc.config.constants import MASTER_WORK
from gsc_hpc.flow.blocks.simplex import BlockSimplex, Valuation
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.master import EXPECTED, Coupling, FlowRound
from gsc_hpc.kernels.blocks.flows import BlockFlows
from gsc_hpc.util.arrays import Floats


def coupling_of(view: BlockView) -> Coupling:
    limits = view.limits
    rows = np.flatnonzero(~limits.counts_sites)
    in_master = np.full(len(limits.bound) + 1, -1)
    in_master[rows] = np.arange(len(rows))
    return Coupling(
        risk=view.risk,
        scenario=np.tile(np.arange(view.shape[1]), view.shape[0]).repeat(view.per_block),
        row=in_master[limits.row].reshape(len(limits.row), -1).repeat(view.per_block, axis=1),
        bound=limits.bound[rows],
        row_scenario=np.where(limits.is_expected, EXPECTED, limits.scenario_of())[rows],
        least_price=limits.least_price[rows],
        most_price=limits.most_price[rows],
    )


def purchases_enter_tail(view: BlockView) -> bool:
    """Whether the master would need rows for CVaR in which soft limits are paid for. It has no such terms."""
    limits = view.limits
    on_flows = ~limits.counts_sites
    is_tied = (on_flows & limits.is_expected).any()
    return bool(
        is_tied and not view.risk.is_neutral and (on_flows & limits.is_soft & ~limits.is_expected).any()
    )


class BlockPricing:
    def __init__(self, simplex: BlockSimplex, priced: Valuation, ceiling: float) -> None:
        """`priced` must be the simplex's."""
        view = simplex.view
        made = view.data.made(priced.design)
        self._simplex = simplex
        self._design = priced.design
        self._is_priced = ~view.limits.counts_sites
        self._design_cost = view.charged(view.charges, made) + view.fixed_charge
        self._purchases = simplex.purchases(made)[0]
        self._design_figures = view.design_figures(made)
        self.by_scenario = priced.by_scenario
        self.ceiling = ceiling
        self.rounds: list[BlockFlows] = []

    @property
    def prices(self) -> Floats:
        return self._simplex.prices[self._is_priced]

    def solve(self, prices: Floats, weights: Floats | None) -> None:
        of_all_rows = np.zeros(len(self._is_priced))
        of_all_rows[self._is_priced] = prices
        self._simplex.set_prices(of_all_rows, weights)
        self.by_scenario = self._simplex.solve(self._design).by_scenario

    def keep_flows(self) -> FlowRound:
        view = self._simplex.view
        flows = self._simplex.flows()
        self.rounds.append(flows)
        usage = flows.usage.sum(axis=1).reshape(len(view.blocks), view.per_block, -1)
        cost = (usage * view.objective_weights[:, None]).sum(axis=2).reshape(*view.shape, -1)
        cost[..., 0] += self._design_cost
        figures = view.flow_figures(flows.usage)
        figures[..., 0] += self._design_figures
        cost *= view.discount[..., None]
        cost[0, :, 0] += self._purchases
        return FlowRound(
            cost.ravel(),
            (figures * view.limits.weight[..., None]).reshape(len(figures), -1),
        )

    def master_work(self, n_columns: int) -> int:
        return 4 * MASTER_WORK + 3000 * n_columns

"""Blocks that are min-cost flows: one product, and no rule but unserved demand and the customers' max_km."""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.builder import compile_in_form, needs_products
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.unserved import unserved_demand, with_unserved_as_lanes
from gsc_hpc.model.derived import with_figures
from gsc_hpc.model.income import order_prices, without_income
from gsc_hpc.model.limit_rows import lost_revenue_metric
from gsc_hpc.model.network import METRICS, N_METRICS, Network
from gsc_hpc.model.optional import is_optional
from gsc_hpc.util.arrays import Floats, Index


def is_single_flow(network: Network) -> bool:
    if (optional := network.optional) is None:
        return True
    changed = {change.figure for change in network.horizon.changes if is_optional(change.figure)}
    if changed - {"customers.unserved_cost", "customers.max_km"}:
        return False
    if any((x.scope, x.metric) == ("transport", METRICS[optional.unserved_metric]) for x in network.limits):
        return False  # the new lanes would count
    may_go_unserved = network.has_figure("customers.unserved_cost") or "customers.unserved_cost" in changed
    if may_go_unserved and network.price is not None and not _revenue_counts_as_unserved_cost(network):
        return False
    served = {"customers.unserved_cost": np.full(len(network.customers), np.inf)}
    return not needs_products(with_figures(network, served))


def _revenue_counts_as_unserved_cost(network: Network) -> bool:
    return lost_revenue_metric(network) == network.unserved_metric == 0


class SingleFlowData(CompiledModel):
    def alike_blocks(self) -> list[Index]:
        """The numbers of blocks whose models differ in demand alone, set by set."""
        is_later = np.arange(self.n_periods)[:, None] > 0  # the first period has other running charges
        kinds = (2 * self.networks.kinds[:, self.scenarios] + is_later).ravel()
        if (price := self.blocks.price) is not None:
            keys = np.column_stack([kinds, price[:, self.scenarios].reshape(len(kinds), -1)])
            kinds = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(kinds, kind="stable")
        sets = np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)
        return sorted(sets, key=lambda blocks: blocks[0])

    def demand(self, blocks: Index) -> Floats:
        """(blocks, locations)"""
        balances = self.first.balances
        orders = self.network.orders  # of one product, so a customer has one at most
        period, scenario = np.divmod(blocks, self.n_scenarios)
        quantity = self.blocks.quantity[period, self.scenarios[scenario]]
        demand = np.zeros((len(blocks), balances.n_locations))
        demand[:, balances.first_customer + orders.customer] = quantity * self.network.products.weight[0]
        return demand

    def _compile(self, network: Network, period: int, scenario: int) -> ProblemData:
        problem = compile_in_form(network, with_products=False)
        if network.format_version == 1:
            return problem
        # Every customer gets a lane, so that all blocks number theirs alike.
        customers = np.arange(network.first_customer, network.n_nodes)
        weight = np.ones(len(customers))
        unserved = unserved_demand(without_income(network), problem.balances, customers, weight, N_METRICS)
        return with_unserved_as_lanes(replace(problem, unserved=unserved))

    def _network_of(self, period: int, scenario: int) -> Network:
        """Lost revenue joins `unserved_cost`, also for customers that order only in the blocks alike."""
        network = super()._network_of(period, scenario)
        if (price := order_prices(self.network)) is None:
            return network
        cost = network.figure("customers.unserved_cost").copy()
        cost[self.network.orders.customer] += price[period, scenario] / network.products.weight[0]
        return with_figures(network, {"customers.unserved_cost": cost})

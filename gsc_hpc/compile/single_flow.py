"""Blocks that are min-cost flows: one product, and no rule but unserved demand and the customers' max_km."""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.builder import compile_in_form, needs_products
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.unserved import unserved_demand, with_unserved_as_lanes
from gsc_hpc.model.derived import with_figures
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
    served = {"customers.unserved_cost": np.full(len(network.customers), np.inf)}
    return not needs_products(with_figures(network, served))


class SingleFlowData(CompiledModel):
    def alike_blocks(self) -> list[Index]:
        """The numbers of blocks whose models differ in demand alone, set by set."""
        is_later = np.arange(self.n_periods)[:, None] > 0  # the first period has other running charges
        kinds = (2 * self.networks.kinds[:, self.scenarios] + is_later).ravel()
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

    def _compile(self, network: Network) -> ProblemData:
        problem = compile_in_form(network, with_products=False)
        if network.format_version == 1:
            return problem
        # Every customer gets a lane, so that all blocks number theirs alike.
        customers = np.arange(network.first_customer, network.n_nodes)
        unserved = unserved_demand(network, problem.balances, customers, np.ones(len(customers)), N_METRICS)
        return with_unserved_as_lanes(replace(problem, unserved=unserved))

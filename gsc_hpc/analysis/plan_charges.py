"""Where one block's plan is charged, worked out once for the analyses that share it."""

from collections.abc import Mapping

import numpy as np

from gsc_hpc.analysis.volumes import handled_in, run_throughputs, runs_of
from gsc_hpc.model.accounting import (
    flow_weights,
    lane_charges,
    lane_weights,
    shared_charges,
    site_product_charges,
    unserved_charges,
)
from gsc_hpc.model.audit import BlockTotals
from gsc_hpc.model.network import N_METRICS, Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arrays import Floats


class PlanCharges:
    """`nodes`, `flows`, `unserved` and `uncollected` end in an axis of metrics, and add up to the totals.

    `nodes` is the sum of `shared`, `products`, `recipes` and `holding`. With recipes, returns, stock or
    tariffs, the block's audit is needed.
    """

    def __init__(self, network: Network, plan: Plan, checked: BlockTotals | None = None) -> None:
        self.network = network
        self.plan = plan
        end = network.first_customer
        self.handled = handled_in(network, plan, checked)
        self.weight = self.handled * network.products.weight  # (nodes, products)
        self.run_weight = run_throughputs(network, plan)
        self.throughput = self.weight.sum(axis=1)
        np.add.at(self.throughput, network.site_recipes.node, self.run_weight)
        self.shared = shared_charges(network, plan, self.throughput)
        listed = network.site_products
        self.products = np.zeros((end, len(network.products.ids), N_METRICS))
        self.products[listed.node, listed.product] = site_product_charges(network, self.handled)
        self.recipes = network.site_recipes.unit * runs_of(network, plan)[:, None]
        self.holding = _holding_charges(network, plan)  # (sites, products, metrics)
        self.flows = lane_charges(network, plan)
        self.unserved = unserved_charges(network, plan)  # by order
        self.uncollected = _uncollected_charges(network, plan)  # (customers, products, metrics)
        if checked and checked.tariff_charges:
            self._add_tariffs(checked.tariff_charges)
        self.nodes = self.shared.copy()
        self.nodes[:end] += self.products.sum(axis=1)
        np.add.at(self.nodes, network.site_recipes.node, self.recipes)
        if self.holding is not None:
            self.nodes[network.first_site : end] += self.holding.sum(axis=1)

    def _add_tariffs(self, charges: Mapping[tuple[str, int], float]) -> None:
        """Each goes to what makes up its amount, in proportion."""
        network = self.network
        money = network.unserved_metric
        of_lanes = np.zeros(len(network.lanes))
        for (table, row), charge in charges.items():
            if table == "lanes":
                of_lanes[row] = charge
            elif table == "suppliers":
                self.shared[row, money] += charge
            elif table == "options":
                self.shared[network.first_site + network.options.site[row], money] += charge
            elif table == "site_products":
                listed = network.site_products
                self.products[listed.node[row], listed.product[row], money] += charge
            elif table == "site_recipes":
                self.recipes[row, money] += charge
            else:
                self._add_machine(row, charge)
        together = lane_weights(network, self.plan)
        rate = np.divide(of_lanes[self.plan.lanes], together, out=np.zeros(len(together)), where=together > 0)
        self.flows[:, money] += rate * flow_weights(network, self.plan)

    def _add_machine(self, row: int, charge: float) -> None:
        network = self.network
        uses = network.machine_hours
        node = network.machines.node[row]
        for_product = np.zeros(len(network.products.ids))
        for_recipe = np.zeros(len(network.recipes.ids))
        for where in (ANY, node):  # a row that names the site wins
            applies = (uses.machine == network.machines.machine[row]) & (uses.node == where)
            for hours, job in ((for_product, uses.product), (for_recipe, uses.recipe)):
                hours[job[applies & (job != ANY)]] = uses.hours[applies & (job != ANY)]
        here = network.site_recipes.node == node
        on_products = for_product * self.handled[node]
        on_recipes = (for_recipe[network.site_recipes.recipe] * runs_of(network, self.plan))[here]
        rate = charge / (on_products.sum() + on_recipes.sum())
        self.products[node, :, network.unserved_metric] += rate * on_products
        self.recipes[here, network.unserved_metric] += rate * on_recipes


def _holding_charges(network: Network, plan: Plan) -> Floats | None:
    if plan.stock is None:
        return None
    table = network.stock
    site = table.node - network.first_site
    is_named = table.product != ANY
    rates = np.zeros((*plan.stock.shape, N_METRICS))
    rates[site[~is_named]] = table.holding[~is_named, None] * network.products.weight[:, None]
    rates[site[is_named], table.product[is_named]] = table.holding[is_named]
    return np.asarray(rates * plan.stock[:, :, None])


def _uncollected_charges(network: Network, plan: Plan) -> Floats | None:
    if plan.uncollected is None:
        return None
    price = np.nan_to_num(network.figure("customers.uncollected_cost"), posinf=0.0)
    charges = np.zeros((*plan.uncollected.shape, N_METRICS))
    charges[:, :, network.unserved_metric] = price[:, None] * plan.uncollected * network.products.weight
    return charges

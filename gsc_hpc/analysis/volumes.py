"""What a plan moves, by product and by weight."""

import numpy as np

from gsc_hpc.model.accounting import flow_weights, handled_by, products_of
from gsc_hpc.model.audit import BlockTotals
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats


def handled_in(network: Network, plan: Plan, checked: BlockTotals | None) -> Floats:
    """(nodes, products) what each makes or passes on. With recipes, returns or stock, the audit says."""
    handled = handled_by(network, plan)
    if checked and checked.handlings is not None:
        handled[network.first_site :] = 0
        for place, handling in checked.handlings.items():
            handled[place] = handling.made + handling.passed
    return handled


def runs_of(network: Network, plan: Plan) -> Floats:
    """For each row of `site_recipes`."""
    return np.zeros(len(network.site_recipes.node)) if plan.runs is None else plan.runs


def run_throughputs(network: Network, plan: Plan) -> Floats:
    """For each row of `site_recipes`: the weight of its outputs, or of its inputs if it has none."""
    recipes = network.recipes
    if not recipes.ids:
        return np.zeros(0)
    weight = network.products.weight[recipes.product]
    given = np.bincount(recipes.recipe, recipes.output * weight)
    taken = np.bincount(recipes.recipe, recipes.input * weight)
    return np.asarray(np.where(given > 0, given, taken)[network.site_recipes.recipe] * runs_of(network, plan))


class PlanVolumes:
    """With recipes, machines, returns or stock, it needs the block's audit."""

    def __init__(self, network: Network, plan: Plan, checked: BlockTotals | None = None) -> None:
        self.network = network
        self.plan = plan
        weights = network.products.weight
        n_sites = network.first_customer
        # For each of the plan's flows.
        self.product, self.weight = products_of(plan), flow_weights(network, plan)
        self.origin, self.km = network.lanes.origin[plan.lanes], network.lanes.km[plan.lanes]
        self.customer = network.lanes.destination[plan.lanes] - n_sites  # negative before the last lane

        self.handled = handled_in(network, plan, checked)[:n_sites]  # in the products' units
        self.throughput = dot(self.handled, weights)
        np.add.at(self.throughput, network.site_recipes.node, run_throughputs(network, plan))
        self.machine_hours = np.array(checked.machine_hours if checked else (), float)
        self.on_lane = np.bincount(plan.lanes, self.weight, len(network.lanes)).astype(float)
        suppliers = np.ones(network.first_site, bool) if plan.suppliers is None else plan.suppliers
        self.runs = np.append(suppliers, plan.design != CLOSED)

    def on_lane_products(self) -> Floats:
        """The quantity for each row of `lane_products`."""
        named, count = self.network.lane_products, self.handled.shape[1]
        keys = np.append(self.plan.lanes.astype(np.int64) * count + self.product, np.iinfo(np.int64).max)
        wanted = named.lane.astype(np.int64) * count + named.product
        row = np.searchsorted(keys, wanted)
        return np.append(self.plan.quantity, 0.0)[row] * (keys[row] == wanted)

    def in_stock(self) -> Floats:
        """For each row of `stock`. One that names no product has the largest weight of any that it covers."""
        network = self.network
        table = network.stock
        if self.plan.stock is None:
            return np.zeros(len(table.node))
        site = table.node - network.first_site
        is_named = table.product >= 0
        others = self.plan.stock * network.products.weight
        others[site[is_named], table.product[is_named]] = 0
        return np.where(is_named, self.plan.stock[site, table.product], others.max(axis=1, initial=0.0)[site])

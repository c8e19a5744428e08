"""The cost to serve, summed over the blocks."""

import numpy as np

from gsc_hpc.analysis.blocks.iteration import PlannedBlock
from gsc_hpc.analysis.cost_to_serve import cost_to_serve_one_product, cost_to_serve_orders
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.model.network import METRICS, N_METRICS, Network
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats

ATTRIBUTED = ("quantity", "unserved", *METRICS, "objective")


class ExpectedCostToServe:
    """The columns are ATTRIBUTED. `objective` adds up to the plan's, and the rest are expected sums."""

    def __init__(self, network: Network) -> None:
        assert network.blocks
        self._terms, self._quantity = network.terms, network.blocks.quantity
        self.orders = np.zeros((len(network.terms.orders.quantity) if network.terms else 0, len(ATTRIBUTED)))
        self._without_orders = np.zeros((len(network.customers), len(ATTRIBUTED)))

    def add(self, block: PlannedBlock, charges: PlanCharges, probability: float, weight: float) -> None:
        """`weight` is what the block counts in the objective."""
        network, plan, quantity = block.network, block.plan, self._quantity[block.period, block.scenario]
        if network.terms and quantity.any():
            sums, rows = self.orders, np.flatnonzero(quantity > 0)
            ordered, terms = quantity[rows], network.terms
            if terms.has_products:
                shares = cost_to_serve_orders(network, terms, plan)
            else:  # the same figures, at a third of the work
                shares = cost_to_serve_one_product(charges)[terms.orders.customer] + charges.unserved
            if plan.unserved is not None:
                sums[rows, 1] += probability * plan.unserved
        else:
            sums, rows = self._without_orders, np.arange(len(network.customers))
            shares, ordered = cost_to_serve_one_product(charges), network.customers.demand
        sums[rows, 0] += probability * ordered
        sums[rows, 2 : 2 + N_METRICS] += probability * shares
        sums[rows, -1] += weight * (dot(shares, network.prices))

    @property
    def customers(self) -> Floats:
        """Their quantities are weights."""
        sums = self._without_orders.copy()
        if terms := self._terms:
            by_weight = self.orders.copy()
            by_weight[:, :2] *= terms.products.weight[terms.orders.product, None]
            np.add.at(sums, terms.orders.customer, by_weight)
        return sums

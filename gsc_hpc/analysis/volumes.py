"""What a plan moves, by product and by weight."""

import numpy as np

from gsc_hpc.model.accounting import flow_weights, handled_by, products_of
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats


class PlanVolumes:
    def __init__(self, network: Network, plan: Plan) -> None:
        self.network = network
        self.plan = plan
        weights = network.products.weight
        n_sites = network.first_customer
        # For each of the plan's flows.
        self.product, self.weight = products_of(plan), flow_weights(network, plan)
        self.origin, self.km = network.lanes.origin[plan.lanes], network.lanes.km[plan.lanes]
        self.customer = network.lanes.destination[plan.lanes] - n_sites  # negative before the last lane

        self.handled = handled_by(network, plan)[:n_sites]  # in the products' units
        self.throughput = dot(self.handled, weights)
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

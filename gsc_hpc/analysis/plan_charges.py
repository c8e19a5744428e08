"""Where one block's plan is charged, worked out once for the analyses that share it."""

import numpy as np

from gsc_hpc.model.accounting import (
    handled_by,
    lane_charges,
    shared_charges,
    site_product_charges,
    unserved_charges,
)
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import Plan


class PlanCharges:
    """`nodes`, `flows` and `unserved` have a column for each metric, and add up to the plan's totals."""

    def __init__(self, network: Network, plan: Plan) -> None:
        self.network = network
        self.plan = plan
        self.handled = handled_by(network, plan)
        self.weight = self.handled * network.products.weight  # (nodes, products)
        self.shared = shared_charges(network, plan, self.handled)
        self.site_products = site_product_charges(network, self.handled)
        self.nodes = self.shared.copy()
        np.add.at(self.nodes, network.site_products.node, self.site_products)
        self.flows = lane_charges(network, plan)
        self.unserved = unserved_charges(network, plan)  # by order

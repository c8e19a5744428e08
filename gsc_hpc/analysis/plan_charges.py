"""Where a plan is charged, worked out once for the analyses that share it."""

from gsc_hpc.model.accounting import lane_charges, node_charges, unserved_charges
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import Plan


class PlanCharges:
    """Each array has a column for each metric, and together they add up to the plan's totals."""

    def __init__(self, network: Network, plan: Plan) -> None:
        self.network, self.plan = network, plan
        self.nodes = node_charges(network, plan)
        self.flows = lane_charges(network, plan)
        self.unserved = unserved_charges(network, plan)  # by order

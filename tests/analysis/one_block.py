"""The analyses of a plan for one period and one scenario."""

from gsc_hpc.analysis.breakdown import Breakdown
from gsc_hpc.analysis.cost_to_serve import ExpectedCostToServe
from gsc_hpc.analysis.per_block import PlannedBlock
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.analysis.sensitivity.binding import binding
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import as_block_plan


def binding_of(network, plan):
    return binding(network, as_block_plan(plan), audit(network, plan))


def breakdown(network, plan):
    sums = Breakdown(network)
    sums.add(PlanCharges(network, plan))
    return sums.rows()


def cost_to_serve(network, plan):
    """(customers, metrics)"""
    served = ExpectedCostToServe(network)
    served.add(
        PlannedBlock(0, 0, network, plan),
        PlanCharges(network, plan),
        1.0,
        1.0,
        audit(network, plan).blocks[0][0],
    )
    return served.customers[:, 2:-1]

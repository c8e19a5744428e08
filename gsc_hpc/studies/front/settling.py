"""Idle sites in the points, settled only once tracing is over: plans as found start the later searches."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gsc_hpc.analysis.design_flows import best_flows
from gsc_hpc.analysis.idle_sites import settle_idle_sites
from gsc_hpc.errors import SolverError
from gsc_hpc.model.accounting import sent_by
from gsc_hpc.model.audit import TOLERANCE
from gsc_hpc.model.derived import capped
from gsc_hpc.model.gap import OPTIMAL_GAP, gap_scale
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, as_block_plan
from gsc_hpc.studies.front.point import EpsilonResult, audited_totals, network_of

REROUTING_SECONDS = 0.2  # where it takes branching


def settled(network: Network, found: EpsilonResult, has_kernels: bool) -> EpsilonResult:
    if (plan := found.plan) is None:
        return found
    if found.problem.minimised != "cost":
        plan = settle_idle_sites(network_of(network, found.problem), plan)
    own = capped(network, found.totals | {"cost": np.inf})  # as in its result
    plan = settle_idle_sites(own, plan)
    may_reroute = found.problem.caps and network.format_version < 3  # many blocks would take too long
    if may_reroute and (rerouted := _without_tiny_flows(network, found, plan, has_kernels)):
        plan = settle_idle_sites(own, rerouted)
    if plan is found.plan:
        return found
    return found._replace(plan=plan, totals=audited_totals(network, plan, {})[0])


def _without_tiny_flows(
    network: Network, found: EpsilonResult, plan: BlockPlan, has_kernels: bool
) -> BlockPlan | None:
    """The tolerance of a cap lets a free site carry 1e-8 or so of the demand. The best flows without such."""
    ((block,),) = plan.plans
    is_tiny = sent_by(network, block) <= TOLERANCE * network.customers.demand.sum()
    is_tiny[network.first_customer :] = False
    is_dropped = is_tiny[network.lanes.origin[block.lanes]] | is_tiny[network.lanes.destination[block.lanes]]
    own = capped(network, found.problem.caps)
    design = settle_idle_sites(
        own, as_block_plan(replace(block, quantity=block.quantity * ~is_dropped))
    ).design
    if np.array_equal(design, plan.design):
        return None
    with suppress(SolverError):  # the plan stands as it is
        rerouted = best_flows(network_of(network, found.problem), design, has_kernels, REROUTING_SECONDS).plan
        if rerouted:
            totals, violations = audited_totals(network, rerouted, found.problem.caps)
            cost = found.totals["cost"]
            rounding = OPTIMAL_GAP / 2 * gap_scale(cost, objective_offset(network))
            if not violations and totals["cost"] <= cost + rounding:
                return rerouted
    return None

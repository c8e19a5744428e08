"""Idle sites in the points, settled only once tracing is over: plans as found start the later searches."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gsc_hpc.analysis.baseline import best_plan
from gsc_hpc.analysis.blocks.idle_sites import settle_idle_blocks
from gsc_hpc.analysis.idle_sites import settle_idle_sites
from gsc_hpc.errors import SolverError
from gsc_hpc.model.accounting import sent_by
from gsc_hpc.model.audit import TOLERANCE, audit
from gsc_hpc.model.derived import capped
from gsc_hpc.model.gap import OPTIMAL_GAP
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import AnyPlan, BlockPlan, Plan
from gsc_hpc.pareto.point import EpsilonResult, audited_totals, network_of

REROUTING_SECONDS = 0.2  # where it takes branching


def settled(network: Network, found: EpsilonResult, has_kernels: bool) -> EpsilonResult:
    if found.plan is None:
        return found
    plan: AnyPlan
    if isinstance(found.plan, BlockPlan):
        is_end = found.problem.minimised != "cost"
        plan = settle_idle_blocks(network_of(network, found.problem), found.plan) if is_end else found.plan
        plan = settle_idle_blocks(
            capped(network, found.totals | {"cost": np.inf}), plan
        )  # as its result will
    else:
        plan = settle_idle_sites(network_of(network, found.problem), found.plan)
        if found.problem.caps and (rerouted := _without_tiny_flows(network, found, plan, has_kernels)):
            plan = settle_idle_sites(network_of(network, found.problem), rerouted)
    return (
        found
        if plan is found.plan
        else found._replace(plan=plan, totals=audited_totals(network, plan, {})[0])
    )


def _without_tiny_flows(network: Network, found: EpsilonResult, plan: Plan, has_kernels: bool) -> Plan | None:
    """The tolerance of a cap lets a free site carry 1e-8 or so of the demand. The best flows without such."""
    is_tiny = sent_by(network, plan) <= TOLERANCE * network.customers.demand.sum()
    is_tiny[network.first_customer :] = False
    is_dropped = is_tiny[network.lanes.origin[plan.lanes]] | is_tiny[network.lanes.destination[plan.lanes]]
    own = capped(network, found.problem.caps)
    design = settle_idle_sites(own, replace(plan, quantity=plan.quantity * ~is_dropped)).design
    if np.array_equal(design, plan.design):
        return None
    with suppress(SolverError):  # the plan stands as it is
        if rerouted := best_plan(network_of(network, found.problem), design, has_kernels, REROUTING_SECONDS):
            checked = audit(own, rerouted)
            if not checked.violations and checked.cost <= found.totals["cost"] * (1 + OPTIMAL_GAP / 2):
                return rerouted
    return None

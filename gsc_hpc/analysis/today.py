"""Today's network: the existing sites as they are, with the best flows through them."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.analysis.breakdown import breakdown
from gsc_hpc.analysis.infeasibility.quick import GLANCE_SECONDS, Delivery
from gsc_hpc.analysis.infeasibility.supply import Supply
from gsc_hpc.errors import SolverError
from gsc_hpc.exact.reduction import usable_lanes
from gsc_hpc.network.audit import Audit, audit
from gsc_hpc.network.derived import with_lanes
from gsc_hpc.network.model import METRICS, Ints, Network, Status
from gsc_hpc.network.plan import CLOSED, Plan

FIGURES = ("objective", *METRICS)
MOST_REASONS = 3


class Today(NamedTuple):
    plan: Plan | None = None  # None if today's sites cannot serve the demand
    checked: Audit | None = None  # its violations are the limits and statuses that it goes against


def todays_network(network: Network) -> tuple[Network, Ints]:
    """With no limits, and the sites that do not exist closed; and its design."""
    design, existing = np.full(len(network.sites), CLOSED, np.int32), np.flatnonzero(network.options.existing)
    design[network.options.site[existing]] = existing
    status = np.where(design == CLOSED, Status.CLOSED, Status.OPEN).astype(np.int8)
    return replace(network, sites=replace(network.sites, status=status), limits=()), design


def solve_today(network: Network, has_kernels: bool) -> Today | None:
    """None where no site exists. The limits hold if today's sites can meet them, and are dropped if not."""
    if not network.options.existing.any():
        return None
    (bare, design), rows = todays_network(network), usable_lanes(network, network.options.existing)
    if not len(rows) and network.customers.demand.any():
        return Today()
    rows = rows if len(rows) else np.arange(len(network.lanes))
    on_flows, small = (
        tuple(limit for limit in network.limits if limit.metric != "sites"),
        with_lanes(bare, rows),
    )
    for limits in dict.fromkeys([on_flows, ()]):
        if plan := (_by_simplex if has_kernels else _by_cbc)(replace(small, limits=limits), design):
            plan = replace(plan, lanes=rows[plan.lanes].astype(np.int32))
            checked = audit(network, plan)
            if checked.violations and (faults := audit(bare, plan).violations):
                raise SolverError(f"The plan for today's network failed its audit: {faults[0]}")
            return Today(plan, checked)
    return Today()


def _by_cbc(network: Network, design: Ints) -> Plan | None:
    from gsc_hpc.exact.flow_lp import best_flow

    found = best_flow(network, design)
    return found.plan if found else None


def _by_simplex(network: Network, design: Ints) -> Plan | None:
    from gsc_hpc.flow.pricers import exact_pricer
    from gsc_hpc.flow.problem import compile_problem
    from gsc_hpc.flow.simplex_pricer import SimplexPricer
    from gsc_hpc.kernels.graph import endless_meter

    problem = compile_problem(network)
    solution = exact_pricer(SimplexPricer(problem, endless_meter()), "auto").solve(problem.to_choices(design))
    return solution.make_plan() if solution.make_plan else None


def comparison(network: Network, today: Today, totals: dict[str, float]) -> dict[str, Any]:
    """The `today` of solution.json, for a plan with these totals."""
    if today.plan is None or today.checked is None:
        return {"serves_demand": False, "reason": _why_not(network)}
    figures = {name: getattr(today.checked, name) for name in METRICS}
    figures["objective"] = float(np.array(list(figures.values())) @ network.prices)
    return {
        "serves_demand": True,
        **{name: figures[name] for name in FIGURES},
        "saving": {name: _difference(figures[name], totals[name]) for name in FIGURES},
        "breaks": list(today.checked.violations),
        "breakdown": breakdown(network, today.plan),
    }


def _why_not(network: Network) -> str:
    options = network.options
    as_they_are = replace(options, capacity=np.where(options.existing, options.capacity, 0.0))
    delivery = Delivery(Supply(replace(todays_network(network)[0], options=as_they_are), "not running today"))
    delivery.find_bottlenecks(time.monotonic() + GLANCE_SECONDS)
    reasons = [cause["message"] for cause in delivery.causes[:MOST_REASONS]]
    return " ".join(reasons) or "The existing sites and their lanes cannot carry every order."


def _difference(before: float, after: float) -> float:
    return before - after if abs(before - after) > 1e-9 * abs(before) else 0.0

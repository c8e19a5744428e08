"""The baseline, "today" in reports: the existing sites as they are, with the best flows through them."""

import logging
import math
import time
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.analysis.breakdown import breakdown
from gsc_hpc.analysis.design_flows import best_flows
from gsc_hpc.analysis.idle_sites import existing_design
from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.flow_feasibility import FlowFeasibility
from gsc_hpc.analysis.infeasibility.quick import PRECHECK_SECONDS
from gsc_hpc.analysis.infeasibility.term_checks.checks import TermChecks
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.presolve import usable_network_lanes
from gsc_hpc.errors import SolverError
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.derived import with_lanes
from gsc_hpc.model.network import METRICS, Limit, Network, Status
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Ints
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.formatting import figure

FIGURES = ("objective", *METRICS)
MOST_REASONS = 3
USUAL_SECONDS = 10.0  # for flows that take a MILP


class Baseline(NamedTuple):
    plan: Plan | None = None  # None if today's sites cannot serve the demand
    checked: Audit | None = None  # its violations are the limits and statuses that it goes against
    rerouted: "Baseline | None" = None  # the same sites with flows that mend those, if there are such
    bound: float | None = (
        None  # on the objective of all flows through these sites, where the plan's are unproven
    )

    @property
    def is_feasible(self) -> bool:
        return self.checked is not None and not self.checked.violations


def baseline_network(network: Network) -> tuple[Network, Ints]:
    """With no limits, and the sites that do not exist closed; and its design."""
    design = existing_design(network)
    status = np.where(design == CLOSED, Status.CLOSED, Status.OPEN).astype(np.int8)
    if terms := network.terms:  # no supplier is marked as existing, so any may be used
        terms = terms._replace(
            suppliers=terms.suppliers._replace(status=np.zeros_like(terms.suppliers.status))
        )
    return replace(network, sites=replace(network.sites, status=status), limits=(), terms=terms), design


def baseline_seconds(clock: Clock, is_repeatable: bool) -> float | None:
    """What `solve_baseline` may take, in a run with this clock."""
    if (patience := clock.patience) is None:
        return None if is_repeatable else USUAL_SECONDS
    return min(patience, 0.4 + 0.05 * clock.limit, USUAL_SECONDS + 0.01 * clock.limit)


def solve_baseline(network: Network, has_kernels: bool, seconds: float | None = None) -> Baseline | None:
    """None where no site exists, or `seconds` were too few. Only networks with terms can need them.

    Limits play no part, so that today is the same in every scenario.
    """
    if not network.options.existing.any():
        return None
    deadline = time.monotonic() + (seconds or 0.0)
    bare, design = baseline_network(network)
    problem = compile_problem(bare)
    rows = usable_network_lanes(problem, problem.decisions.permitted)
    if not len(rows) and network.customers.demand.any() and not problem.products:
        return Baseline()
    rows = rows if len(rows) else np.arange(len(network.lanes))
    small = with_lanes(bare, rows)

    def within(limits: tuple[Limit, ...], share: float) -> Baseline | None:
        left = None if seconds is None else share * (deadline - time.monotonic())
        flows = best_flows(replace(small, limits=limits), design, has_kernels, left)
        if flows.plan is None:
            return Baseline() if flows.is_proven else None
        plan = replace(flows.plan, lanes=rows[flows.plan.lanes].astype(np.int32))
        checked = audit(network, plan)
        if checked.violations and (faults := audit(bare, plan).violations):
            raise SolverError(f"The plan for today's network failed its audit: {faults[0]}")
        return Baseline(plan, checked, bound=None if flows.is_proven else flows.bound)

    on_flows = tuple(limit for limit in network.limits if limit.metric != "sites")
    if (baseline := within((), 0.6 if on_flows else 1.0)) is None:
        warn_of_no_time()
        return None
    if on_flows and baseline.checked and baseline.checked.violations:
        rerouted = within(on_flows, 1.0)
        if rerouted and rerouted.is_feasible:
            return baseline._replace(rerouted=rerouted)
    return baseline


def warn_of_no_time() -> None:
    logging.getLogger("gsc_hpc").warning(
        "No flows through today's sites were found in the time, so there is no saving to show."
    )


def best_plan(network: Network, design: Ints, has_kernels: bool, seconds: float | None = None) -> Plan | None:
    """The best flows through these sites, if any meet the demand and the limits."""
    return best_flows(network, design, has_kernels, seconds).plan


def comparison(network: Network, baseline: Baseline, totals: dict[str, float]) -> dict[str, Any]:
    """The `today` of solution.json, for a plan with these totals."""
    if baseline.plan is None or baseline.checked is None:
        return {"serves_demand": False, "reason": why_not(network)}
    figures, rerouted = _figures(network, baseline.checked), baseline.rerouted and baseline.rerouted.checked
    return {
        "serves_demand": True,
        **figures,
        "saving": {name: saving(figures[name], totals[name]) for name in FIGURES},
        "breaks": list(baseline.checked.violations),
        "within_limits": _figures(network, rerouted) if rerouted else None,
        "breakdown": breakdown(network, baseline.plan),
        **(_doubt(baseline, figures["objective"], totals["objective"]) if network.terms else {}),
    }


def _doubt(baseline: Baseline, objective: float, planned: float) -> dict[str, Any]:
    """How far the saving may be overstated. A point of a front has other prices than the bound."""
    assert baseline.checked
    if baseline.bound is None:
        return {"is_proven": True, "least_saving": saving(objective, planned), "note": None}
    least = baseline.bound - planned if math.isclose(objective, baseline.checked.objective) else None
    note = (
        "Today's flows are the best found, and not proven: better ones could lower today's objective by "
        "up to "
        f"{figure(baseline.checked.objective - baseline.bound)}, and the saving with it."
    )
    return {"is_proven": False, "least_saving": least, "note": note}


def _figures(network: Network, checked: Audit) -> dict[str, float]:
    """The objective is at this network's prices, which a point of a front does not have."""
    totals = {name: getattr(checked, name) for name in METRICS}
    return {"objective": float(dot(np.array(list(totals.values())), network.prices)), **totals}


def why_not(network: Network) -> str:
    options = network.options
    as_they_are = replace(options, capacity=np.where(options.existing, options.capacity, 0.0))
    today, closed_means = replace(baseline_network(network)[0], options=as_they_are), "not running today"
    feasibility: FlowFeasibility | TermChecks
    if terms := today.terms:  # an option that does not exist must not lend the site its least throughput of 0
        keep = options.existing | ~np.isin(options.site, options.site[options.existing])
        columns: dict[str, Any] = {
            name: value[keep] for name, value in vars(options).items() if name != "names"
        }
        existing = replace(options, names=tuple(compress(options.names, keep)), **columns)
        today = replace(
            today, options=existing, terms=terms._replace(min_throughput=terms.min_throughput[keep])
        )
        feasibility = TermChecks(today, closed_means, "runs today")
    else:
        feasibility = FlowFeasibility(CapacityBounds(today, closed_means))
    feasibility.find_bottlenecks(time.monotonic() + PRECHECK_SECONDS)
    reasons = [cause["message"] for cause in feasibility.causes[:MOST_REASONS]]
    rules = " within the rules on sources, distances and least volumes" if terms else ""
    return " ".join(reasons) or f"The existing sites and their lanes cannot carry every order{rules}."


def saving(before: float, after: float) -> float:
    return before - after if abs(before - after) > 1e-9 * abs(before) else 0.0

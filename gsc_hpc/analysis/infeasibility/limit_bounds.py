"""Limits that no plan can meet, by bounds that need no solver."""

import math
from decimal import ROUND_FLOOR

import numpy as np

from gsc_hpc.analysis.infeasibility.capacity_bounds import (
    TOLERANCE,
    CapacityBounds,
)
from gsc_hpc.analysis.infeasibility.rules import Bound, bounds_of
from gsc_hpc.analysis.infeasibility.wording import Row, amount, listed, named, row
from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.layers import shortest_paths
from gsc_hpc.model.audit import TOLERANCE as AUDIT_TOLERANCE
from gsc_hpc.model.limit_rows import scope_of
from gsc_hpc.model.network import METRICS, Limit, Network
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import counted


def limit_rows(capacities: CapacityBounds) -> list[Row]:
    network, rows = capacities.network, []
    for bound in bounds_of(network):
        if bound.limit.metric == "sites":
            why, reach = _count_fault(capacities, bound)
        else:
            reach = lower_bound_on(capacities, bound.limit)
            least = amount(network, reach, bound.limit.metric, ROUND_FLOOR)
            why = f"no plan has less than {least}" if reach > bound.value * (1 + 2 * AUDIT_TOLERANCE) else ""
        if why:
            message = f"{bound.title(network)} cannot be met: {why}."
            rows.append(
                row("limit_unmet", message, rules=[bound.fields(network)], reachable=None, bound=reach)
            )
    return rows or _clashing_counts(network)


def lower_bound_on(capacities: CapacityBounds, limit: Limit) -> float:
    """A lower bound on the limit's metric in its scope.

    It sums each site's least fixed charge, a continuous knapsack for what each layer must carry, and the
    shortest path to each customer.
    """
    problem, metric = capacities.problem, METRICS.index(limit.metric)
    balances, decisions, scope = problem.balances, problem.decisions, scope_of(capacities.network, limit)
    throughput, energy, transport = problem.throughput, problem.energy, problem.transport
    fixed, least_fixed = decisions.coefficients[:, metric], np.full(len(decisions.start) - 1, np.inf)
    np.minimum.at(least_fixed, decisions.site[decisions.permitted], fixed[decisions.permitted])

    # What a choice adds to that is spread over the most that could pass.
    most = np.minimum(effective_capacity(problem), capacities.outflow[throughput.account])
    runs = most > 0
    spread = (fixed - least_fixed[decisions.site])[runs] / most[runs]
    rate, cleanest = np.zeros((2, balances.first_customer))
    rate[throughput.account] = cleanest[energy.account] = np.inf
    np.minimum.at(rate, throughput.account[runs], throughput.coefficients[runs, metric] + spread)
    np.minimum.at(cleanest, energy.account, energy.coefficients[:, metric])
    rate[problem.supply.account] += problem.supply.coefficients[:, metric]
    rate = np.where(scope[:-2] > 0, rate + cleanest, 0.0)

    lower = float(dot(least_fixed, scope[balances.first_site : -2]))
    for layer, required in capacities.required.items():
        nodes = np.array(layer)[capacities.outflow[layer] > 0]
        surely_required = max(required - 1e-13 * capacities.total, 0.0)
        lower += _continuous_knapsack(rate[nodes], capacities.outflow[nodes], surely_required)
    if scope[-1]:
        passing = np.where(capacities.outflow > 0, 0.0, np.inf)
        lanes = transport.tail, transport.head, transport.coefficients[:, metric]
        distance = shortest_paths(balances, problem.supply.head, passing, lanes)
        lower += float(dot(np.nan_to_num(distance, posinf=0.0), capacities.demand))
    return lower


def _continuous_knapsack(rate: Floats, capacity: Floats, needed: float) -> float:
    order = np.argsort(rate)
    maximal = np.minimum(np.cumsum(capacity[order]), needed)
    return float(dot(np.diff(maximal, prepend=0.0), rate[order]))


def _count_fault(capacities: CapacityBounds, bound: Bound) -> tuple[str, float]:
    """Why the count is out of reach, if it is; and the furthest that it could go."""
    network = capacities.network
    in_scope = np.append(scope_of(network, bound.limit)[:-2] > 0, np.zeros(len(network.customers), bool))
    in_scope[: network.first_site] = False
    if bound.column == "min":
        closed, most = (
            np.flatnonzero(in_scope & capacities.closed),
            int((in_scope & ~capacities.closed).sum()),
        )
        why = f"only {most:,} can run" + (
            f", with {named(network, closed)} {capacities.closed_means}" if len(closed) else ""
        )
        return why if most < bound.value else "", most
    is_open = np.zeros(network.n_nodes, bool)
    decisions = capacities.problem.decisions
    is_open[network.first_site : network.first_customer] = ~decisions.permitted[decisions.start[:-1]]
    fewest = kept = int((in_scope & is_open).sum())
    for layer, required in capacities.required.items():
        nodes = np.array(layer)
        counts = in_scope[nodes] & ~is_open[nodes]
        rest = required - TOLERANCE * capacities.total - capacities.outflow[nodes[~counts]].sum()
        largest_first = np.sort(capacities.outflow[nodes[counts]])[::-1]
        if rest > 0 and largest_first.sum() >= rest:
            fewest += 1 + int((np.cumsum(largest_first) < rest).sum())
    opened = f"{named(network, np.flatnonzero(in_scope & is_open))} open by status"
    why = f"it takes at least {counted(fewest, 'site')} to carry the demand" + (
        f", with {opened}" if kept else ""
    )
    if kept > bound.value:
        why = f"{kept:,} must run, with {opened}"
    return why if fewest > bound.value else "", fewest


def _clashing_counts(network: Network) -> list[Row]:
    """Minimum counts that add up to more than a maximum over the same sites."""
    counts = [bound for bound in bounds_of(network) if bound.limit.metric == "sites"]
    greatest = {x.limit.scope: x for x in sorted(counts, key=lambda x: x.value) if x.column == "min"}
    rows = []
    for cap in (bound for bound in counts if bound.column == "max" and bound.limit.scope != "node"):
        groups = [
            [cap.limit.scope],
            *([["plants"], ["dcs"], ["plants", "dcs"]] * (cap.limit.scope == "total")),
        ]
        for group in groups:
            minima = [greatest[scope] for scope in group if scope in greatest]
            if sum(math.ceil(lower.value) for lower in minima) > cap.value:
                rules = [*minima, cap]
                message = f"These limits cannot hold together: {listed([x.words(network) for x in rules])}."
                rows.append(
                    row("conflict", message, rules=[x.fields(network) for x in rules], irreducible=False)
                )
                break
    return rows

"""Limits and least throughputs that no plan can meet, by bounds that need no solver."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from gsc_hpc.analysis.infeasibility.capacity_bounds import TOLERANCE, CapacityBounds
from gsc_hpc.analysis.infeasibility.product_bounds import ProductBounds
from gsc_hpc.analysis.infeasibility.rules import Bound, bounds_of, statuses
from gsc_hpc.analysis.infeasibility.wording import Row, amount, listed, name_of, named, places_of, row
from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.layers import shortest_paths
from gsc_hpc.model.audit import TOLERANCE as AUDIT_TOLERANCE
from gsc_hpc.model.limit_rows import UNSERVED, scope_of, weight_ordered
from gsc_hpc.model.network import METRICS, Limit, Network, Status
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import counted

SLACK = 2 * AUDIT_TOLERANCE  # what the audit would let pass proves nothing


def limit_rows(
    network: Network, capacities: CapacityBounds, products: ProductBounds | None, flow_is_a_plan: bool
) -> list[Row]:
    rows = []
    for bound in bounds_of(network):
        limit = bound.limit
        if limit.metric == "sites":
            rows += _count_rows(network, capacities, bound)
        elif limit.metric in METRICS and bound.column == "max" and flow_is_a_plan:
            rows += out_of_reach(network, bound, lower_bound_on(capacities, limit))
        elif products and limit.metric in ("service", "mean_km") and weight_ordered(network, limit):
            even = ", even with each order on its shortest lane from any site that may run"
            rows += out_of_reach(network, bound, _best_service(products, limit), even)
        elif products and limit.metric == "throughput" and bound.column == "min":
            in_scope = scope_of(network, limit)[: network.first_customer] > 0
            rows += out_of_reach(network, bound, float(products.most_throughput()[in_scope].sum()))
    return rows or _clashing_counts(network)


def out_of_reach(network: Network, bound: Bound, reach: float, proviso: str = "") -> list[Row]:
    """A row if the limit is beyond `reach`, which no plan gets past."""
    if bound.sign * (reach - bound.value) <= SLACK * bound.value:
        return []
    is_min = bound.column == "min"
    figure = amount(network, reach, bound.limit.metric, ROUND_CEILING if is_min else ROUND_FLOOR)
    return [_row(network, bound, reach, f"no plan has {'more' if is_min else 'less'} than {figure}{proviso}")]


def _row(network: Network, bound: Bound, reach: float, why: str) -> Row:
    message = f"{bound.title(network)} cannot be met: {why}."
    return row("limit_unmet", message, rules=[bound.fields(network)], reachable=None, bound=reach)


def least_throughputs(network: Network) -> Floats:
    """(suppliers and sites,) what each must pass because it is open by status."""
    least = np.minimum(network.figure("suppliers.min_throughput"), network.suppliers.capacity)
    least = np.append(least, np.full(len(network.sites), np.inf))
    of_option = np.minimum(network.figure("options.min_throughput"), network.options.capacity)
    np.minimum.at(least, network.first_site + network.options.site, of_option)
    return np.where(statuses(network) == Status.OPEN, least, 0.0)


def min_throughput_rows(products: ProductBounds, open_means: str) -> Iterator[Row]:
    network = products.network
    least = least_throughputs(network)
    most = products.most_throughput() if least.any() else least
    for node in np.flatnonzero(most < least * (1 - SLACK)).tolist():
        message = (
            f"{name_of(network, node)} {open_means} and must pass at least {amount(network, least[node])} "
            f"(min_throughput), but no plan can send more than "
            f"{amount(network, most[node], rounding=ROUND_CEILING)} through it."
        )
        figures = {"needed": float(least[node]), "available": float(most[node])}
        yield row("min_throughput", message, sites=places_of(network, [node]), **figures)


def _best_service(products: ProductBounds, limit: Limit) -> float:
    """The greatest share within the limit's km, or else the least mean distance."""
    orders = products.network.orders
    is_covered = products.network.customers_in(limit.group)[orders.customer]
    weight = orders.quantity * products.weight[orders.product] * is_covered
    if limit.metric == "service":
        return float(weight[products.nearest_km <= limit.km].sum() / weight.sum())
    km = np.nan_to_num(products.nearest_km, posinf=0)
    return float(dot(weight * products.must_serve, km) / weight.sum())


def lower_bound_on(capacities: CapacityBounds, limit: Limit) -> float:
    """A lower bound on the limit's metric in its scope.

    It sums each site's least fixed charge, a continuous knapsack for what each layer must carry, and the
    shortest path to each customer.
    """
    problem, metric = capacities.problem, METRICS.index(limit.metric)
    balances, decisions = problem.balances, problem.decisions
    scope = np.delete(scope_of(capacities.network, limit), UNSERVED)  # the last is transport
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
    rate = np.where(scope[:-1] > 0, rate + cleanest, 0.0)

    lower = float(dot(least_fixed, scope[balances.first_site : -1]))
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


def _count_rows(network: Network, capacities: CapacityBounds, bound: Bound) -> list[Row]:
    """A row if the count of sites is out of reach."""
    in_scope = scope_of(network, bound.limit)[: network.first_customer] > 0
    status = statuses(network)
    if bound.column == "min":
        closed = np.flatnonzero(in_scope & (status == Status.CLOSED))
        most = int(in_scope.sum()) - len(closed)
        why = f"only {most:,} can run"
        if len(closed):
            why += f", with {named(network, closed)} {capacities.closed_means}"
        return [_row(network, bound, most, why)] if most < bound.value else []
    kept = np.flatnonzero(in_scope & (status == Status.OPEN))
    fewest = len(kept)
    for layer, required in capacities.required.items():
        adds = in_scope[layer] & (status[layer] != Status.OPEN)
        outflow = capacities.outflow[layer]
        rest = required - TOLERANCE * capacities.total - outflow[~adds].sum()
        largest_first = np.sort(outflow[adds])[::-1]
        if rest > 0 and largest_first.sum() >= rest:
            fewest += 1 + int((np.cumsum(largest_first) < rest).sum())
    why = f"it takes at least {counted(fewest, 'site')} to carry the demand"
    if len(kept) > bound.value:
        why = f"{len(kept):,} must run"
    if len(kept):
        why += f", with {named(network, kept)} open by status"
    return [_row(network, bound, fewest, why)] if fewest > bound.value else []


def _clashing_counts(network: Network) -> list[Row]:
    """Minimum counts that add up to more than a maximum over the same sites."""
    counts = [x for x in bounds_of(network) if x.limit.metric == "sites"]
    counts = [x for x in counts if x.limit.scope not in ("node", "group")]
    greatest = {x.limit.scope: x for x in sorted(counts, key=lambda x: x.value) if x.column == "min"}
    rows = []
    for cap in (bound for bound in counts if bound.column == "max"):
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

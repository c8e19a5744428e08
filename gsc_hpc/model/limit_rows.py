"""Limits as rows over accounts and metrics.

Accounts: each supplier and site, under its node number; then unserved demand; then transport.
Metrics: cost, CO2, water, running sites, throughput, one for each limit on the customers, one for each scope
of CO2 that is limited, and lost revenue where that needs its own.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.model.income import is_passable, is_soft
from gsc_hpc.model.network import METRICS, SITE_COUNT, Limit, Network
from gsc_hpc.model.scopes import SCOPE_METRICS, in_scopes, limited_scopes
from gsc_hpc.util.arrays import Floats, Index, Ints

NAMED_METRICS = (*METRICS, "sites", "throughput")
THROUGHPUT = SITE_COUNT + 1
UNSERVED = -2
TRANSPORT = -1


class LimitRows(NamedTuple):
    """Σ_account scope[row, account] × usage[account, metric[row]] ≤ bound[row]."""

    scope: Floats  # (rows, accounts) 1, 0 or -1
    metric: Ints  # (rows,)
    bound: Floats  # (rows,)


class Side(NamedTuple):
    """One finite bound of a limit. A min has its signs turned."""

    limit: Limit
    sign: int
    bound: float  # of a limit on the customers, for each unit of weight ordered


def limit_sides(network: Network) -> list[Side]:
    """Max before min. Shares are held in forms that have no negative coefficient:

    service:    weight from further than km + weight unserved ≤ (1 − share) × weight ordered
    collected:  share × weight uncollected − (1 − share) × weight collected ≤ 0
    """
    sides = []
    for limit in network.limits:
        if limit.scope == "customers":
            per_weight = {"service": 1 - limit.min, "mean_km": limit.max, "collected": 0.0}
            sides.append(Side(limit, 1, per_weight[limit.metric]))
            continue
        for sign, bound in ((1, limit.max), (-1, limit.min)):
            if np.isfinite(bound):
                sides.append(Side(limit, sign, sign * bound))
    return sides


def is_on_design(limit: Limit) -> bool:
    """Whether flows play no part in its figure."""
    return limit.metric in ("sites", "investment")


def needs_blocks(network: Network) -> bool:
    """Whether its limits are held over blocks, though it may have only one. See `compile.horizon_limits`."""
    return network.blocks is not None or any(is_soft(x) or x.metric == "investment" for x in network.limits)


def limit_rows(network: Network) -> LimitRows:
    """A row for each of `limit_sides`, which every plan must meet.

    So one that may be passed has no bound here. That of an investment, which depends on the period before,
    counts no site. Both are held over blocks.
    """
    rows: list[tuple[Floats, int, float]] = []
    own_metric = THROUGHPUT
    for limit, sign, bound in limit_sides(network):
        scope = sign * scope_of(network, limit)
        if limit.scope == "customers":
            own_metric += 1
            if limit.metric == "collected":
                scope[TRANSPORT] = -1
            rows.append((scope, own_metric, weight_ordered(network, limit) * bound))
        elif limit.metric == "investment":
            rows.append((np.zeros(len(scope)), SITE_COUNT, np.inf))
        else:
            rows.append((scope, metric_number(network, limit), np.inf if is_passable(limit) else bound))
    return LimitRows(
        np.array([row[0] for row in rows]).reshape(len(rows), network.first_customer + 2),
        np.array([row[1] for row in rows], np.int32),
        np.array([row[2] for row in rows], float),
    )


def scope_of(network: Network, limit: Limit) -> Floats:
    """(accounts,) 1 for each that counts."""
    end = network.first_customer
    scope = np.zeros(end + 2)
    if limit.scope == "group":
        scope[:end] = np.array(network.groups, object) == limit.group
    elif limit.scope == "node":
        scope[limit.node] = 1
    else:
        accounts = {
            "suppliers": slice(network.first_site),
            "plants": slice(network.first_site, network.first_dc),
            "dcs": slice(network.first_dc, end),
            "total": slice(None),
            "transport": slice(TRANSPORT, None),
            "customers": slice(UNSERVED, None),
        }
        scope[accounts[limit.scope]] = 1
    if limit.metric == "sites":
        scope[: network.first_site] *= network.supplier_rules.is_chosen & (limit.scope != "total")
        scope[end:] = 0
    return scope


def metric_count(network: Network) -> int:
    """Of a model that is split by product."""
    return THROUGHPUT + 1 + len(_further_metrics(network))


def metric_number(network: Network, limit: Limit) -> int:
    """Of a limit on a charge, on sites or on throughput."""
    if limit.metric in SCOPE_METRICS:
        return scope_metrics(network).start + limited_scopes(network).index(SCOPE_METRICS.index(limit.metric))
    return NAMED_METRICS.index(limit.metric)


def scope_metrics(network: Network) -> slice:
    """Those of `limited_scopes`."""
    end = metric_count(network) - _limit_would_see_revenue(network)
    return slice(end - len(limited_scopes(network)), end)


def put_scopes(
    network: Network, coefficients: Floats, path: str, rows: Index | slice = slice(None)
) -> Floats:
    """Fill in `scope_metrics` from the CO2 of coefficients that come from these rows, and give them back."""
    if limited := limited_scopes(network):
        coefficients[:, scope_metrics(network)] = in_scopes(network, path, coefficients, rows)[:, limited]
    return coefficients


def lost_revenue_metric(network: Network) -> int:
    """What price × unserved counts as: cost, unless a limit would see it there. Then it is the last."""
    return metric_count(network) - 1 if _limit_would_see_revenue(network) else 0


def distance_limits(network: Network) -> list[Limit]:
    return [limit for limit in network.limits if limit.metric in ("service", "mean_km")]


def weight_ordered(network: Network, limit: Limit) -> float:
    """By the customers that a limit on them covers."""
    return float(network.customers.demand[network.customers_in(limit.group)].sum())


def unserved_metrics(network: Network, customer: Index) -> Floats:
    """(entries, metrics after THROUGHPUT) for a unit of weight that goes unserved, lost revenue aside."""
    return _of_customers(network, customer, {"service": lambda _: 1.0})


def collected_metrics(network: Network, customer: Index) -> Floats:
    """(entries, metrics after THROUGHPUT) for a unit of weight that is collected."""
    return _of_customers(network, customer, {"collected": lambda limit: 1 - limit.min})


def uncollected_metrics(network: Network, customer: Index) -> Floats:
    """(entries, metrics after THROUGHPUT) for a unit of weight that is left."""
    return _of_customers(network, customer, {"collected": lambda limit: limit.min})


def distance_metrics(network: Network, customer: Index, km: Floats) -> Floats:
    """(last lanes, metrics after THROUGHPUT) for a unit of weight: 1 if it comes from too far, or its km."""
    return _of_customers(network, customer, {"service": lambda limit: km > limit.km, "mean_km": lambda _: km})


def _of_customers(
    network: Network, customer: Index, figures: Mapping[str, Callable[[Limit], ArrayLike]]
) -> Floats:
    """Each limit with one of these metrics has its figure at the customers that it covers, and else 0."""
    further = _further_metrics(network)
    metrics = np.zeros((len(customer), len(further)))
    for column, limit in enumerate(further):
        if limit and limit.metric in figures:
            is_covered = network.customers_in(limit.group)[customer]
            metrics[:, column] = np.where(is_covered, figures[limit.metric](limit), 0.0)
    return metrics


def _further_metrics(network: Network) -> list[Limit | None]:
    """The limit behind each metric after THROUGHPUT, and None for a scope of CO2 or lost revenue."""
    on_customers = [limit for limit in network.limits if limit.scope == "customers"]
    return [*on_customers, *[None] * (len(limited_scopes(network)) + _limit_would_see_revenue(network))]


def _limit_would_see_revenue(network: Network) -> bool:
    return network.price is not None and any((x.scope, x.metric) == ("total", "cost") for x in network.limits)

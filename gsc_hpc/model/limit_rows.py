"""Limits as rows over accounts and metrics.

Accounts: each supplier and site, under its node number; then unserved demand; then transport.
Metrics: cost, CO2, water, running sites, throughput, and one for each limit on service or on mean distance.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.model.network import METRICS, SITE_COUNT, Limit, Network
from gsc_hpc.util.arrays import Floats, Ints

NAMED_METRICS = (*METRICS, "sites", "throughput")
THROUGHPUT = SITE_COUNT + 1
UNSERVED = -2
TRANSPORT = -1


class LimitRows(NamedTuple):
    """Σ_account scope[row, account] × usage[account, metric[row]] ≤ bound[row]."""

    scope: Floats  # (rows, accounts) 1, 0 or -1
    metric: Ints  # (rows,)
    bound: Floats  # (rows,)


def limit_rows(network: Network) -> LimitRows:
    """A row for each finite bound, max before min. A min has its signs turned.

    A service level is held as its complement, so that its coefficients are not negative:
    weight from further than km + weight unserved ≤ (1 − share) × weight ordered.
    """
    rows: list[tuple[Floats, int, float]] = []
    distance_metric = THROUGHPUT
    for limit in network.limits:
        scope = scope_of(network, limit)
        if limit.scope == "customers":
            distance_metric += 1
            per_weight = 1 - limit.min if limit.metric == "service" else limit.max
            rows.append((scope, distance_metric, float(network.customers.demand.sum()) * per_weight))
            continue
        for sign, bound in ((1, limit.max), (-1, limit.min)):
            if np.isfinite(bound):
                rows.append((sign * scope, NAMED_METRICS.index(limit.metric), sign * bound))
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


def distance_limits(network: Network) -> list[Limit]:
    return [limit for limit in network.limits if limit.scope == "customers"]


def distance_metrics(network: Network, km: Floats) -> Floats:
    """(last lanes, distance limits) for a unit of weight: 1 if it comes from too far, or else its km."""
    columns = [km > limit.km if limit.metric == "service" else km for limit in distance_limits(network)]
    return np.array(columns, float).reshape(len(columns), len(km)).T

"""What solvers need to know of charges and limits. The audit works these out for itself."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.network.model import METRICS, Floats, Ints, Network

SITES = len(METRICS)  # the metric index of a count of running sites


def running_charges(network: Network) -> Floats:
    """For each option, what running it is charged whatever the flow."""
    options = network.options
    charges = options.fixed + options.opening * ~options.existing[:, None]
    charges[:, 0] += options.social_cost + options.risk_rate * options.risk_loss
    return charges


def closed_charges(network: Network) -> Floats:
    """For each site, what not running is charged."""
    options = network.options
    charges = np.zeros((len(network.sites), len(METRICS)))
    charges[options.site[options.existing]] = options.closing[options.existing]
    return charges


class LimitRows(NamedTuple):
    """Limits as rows `sum(scope[row, account] * usage[account, metric[row]]) <= bound[row]`.

    Each supplier and site is an account, under its node number; the last account is transport.
    A minimum is a row with its signs turned.
    """

    scope: Floats
    metric: Ints
    bound: Floats


def limit_rows(network: Network) -> LimitRows:
    transport = network.first_customer
    accounts = {
        "total": slice(None),
        "suppliers": slice(network.first_site),
        "plants": slice(network.first_site, network.first_dc),
        "dcs": slice(network.first_dc, transport),
        "transport": slice(transport, None),
    }
    sides = [
        (limit, sign, bound)
        for limit in network.limits
        for sign, bound in ((1.0, limit.max), (-1.0, limit.min))
        if np.isfinite(bound)
    ]
    rows = LimitRows(
        np.zeros((len(sides), transport + 1)), np.zeros(len(sides), np.int32), np.zeros(len(sides))
    )
    for row, (limit, sign, bound) in enumerate(sides):
        rows.scope[row, limit.node if limit.scope == "node" else accounts[limit.scope]] = sign
        rows.metric[row] = SITES if limit.metric == "sites" else METRICS.index(limit.metric)
        rows.bound[row] = sign * bound
    return rows

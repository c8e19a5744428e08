"""A limit as the objective: how near to it can a plan come?

An aim is a Limit whose bounds only give the direction. One with a `min` asks for the most running sites,
and is valued at the number of the network's sites less those, so that no objective is negative.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.network.charges import closed_charges, limit_rows, running_charges
from gsc_hpc.network.model import METRICS, Floats, Limit, Network
from gsc_hpc.network.plan import CLOSED, Plan


def wants_more(aim: Limit) -> bool:
    return aim.min > -np.inf


def accounts_in(network: Network, limit: Limit) -> Floats:
    """1 for each supplier and site in the limit's scope, and last for transport."""
    return limit_rows(replace(network, limits=(replace(limit, max=0.0, min=-np.inf),))).scope[0]


def limited_figure(network: Network, plan: Plan, limit: Limit) -> float:
    """What the limit is about, in this plan."""
    scope, runs = accounts_in(network, limit), plan.design != CLOSED
    at_site = scope[network.first_site : -1]
    if limit.metric == "sites":
        return float(at_site[runs].sum())
    metric, options = METRICS.index(limit.metric), plan.design[runs]
    sent = np.bincount(network.lanes.origin[plan.lanes], plan.quantity, network.first_customer)
    sites = closed_charges(network)[:, metric]
    passing = network.options.unit[options, metric] * sent[network.first_site :][runs]
    sites[runs] = running_charges(network)[options, metric] + passing
    return float(
        sites @ at_site
        + (network.suppliers.unit[:, metric] * sent[: network.first_site]) @ scope[: network.first_site]
        + (network.energy.unit[:, metric] * plan.production) @ at_site[network.energy.site]
        + network.lanes.unit[plan.lanes, metric] @ plan.quantity * scope[-1]
    )


def as_objective(network: Network, aim: Limit, figure: float) -> float:
    """It is its own inverse."""
    return len(network.sites) - figure if wants_more(aim) else figure

"""A limit's figure as the objective: how near to the limit can a plan come?

The limit's bounds only give the direction. One with a `min` asks for the most running sites, and is valued
at the number of the network's sites and chosen suppliers less those, so that no objective is negative.
A least throughput, a service level and a mean distance have a figure, but cannot be the objective.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.model.accounting import account_usage
from gsc_hpc.model.limit_rows import UNSERVED, scope_of
from gsc_hpc.model.network import METRICS, Limit, Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats


def is_maximised(override: Limit) -> bool:
    return override.min > -np.inf


def accounts_in(network: Network, limit: Limit) -> Floats:
    """1 for each supplier and site in the limit's scope, and last for transport. Not for terms."""
    return np.delete(scope_of(network, limit), UNSERVED)


def limited_figure(network: Network, plan: Plan, limit: Limit) -> float:
    """What the limit is about, in this plan."""
    usage = account_usage(replace(network, limits=(limit,)), plan)
    scope = scope_of(network, limit)
    if len(usage) < len(scope):
        scope = accounts_in(network, limit)
    if limit.scope != "customers":
        return float(dot(scope, usage[:, (*METRICS, "sites", "throughput").index(limit.metric)]))
    mean = float(dot(scope, usage[:, -1]) / (network.customers.demand.sum() or 1.0))
    return 1 - mean if limit.metric == "service" else mean


def as_objective(network: Network, override: Limit, figure: float) -> float:
    """It is its own inverse."""
    chosen = int(network.terms.suppliers.is_chosen.sum()) if network.terms else 0
    return len(network.sites) + chosen - figure if is_maximised(override) else figure

"""How far a plan's goods travel on their last lanes."""

from typing import Any

import numpy as np

from gsc_hpc.model.accounting import flow_weights
from gsc_hpc.model.limit_rows import distance_limits, weight_ordered
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arrays import Floats

MOST_POINTS = 60


def service_summary(network: Network, plan: Plan) -> dict[str, Any] | None:
    """The `service` of solution.json. As in the limits, shares and the mean are of the weight ordered.

    Weight on lanes of unknown length is within no distance, and is left out of the mean.
    """
    km, weight = network.lanes.km[plan.lanes], flow_weights(network, plan)
    is_last = (network.lanes.destination[plan.lanes] >= network.first_customer) & (weight > 0)
    ordered, is_known = float(network.customers.demand.sum()), is_last & np.isfinite(km)
    if not (ordered and is_known.any()):
        return None
    served, unknown = float(weight[is_last].sum()), float(weight[is_last & ~is_known].sum())
    km, weight = km[is_known], weight[is_known]
    customer = network.lanes.destination[plan.lanes][is_known] - network.first_customer
    mean = float((km * weight).sum() / max(ordered - unknown, weight.sum()))
    distances, step = np.unique(km, return_inverse=True)
    shares = np.minimum(np.cumsum(np.bincount(step, weight)) / ordered, 1.0)
    points = np.arange(len(shares))
    if len(points) > MOST_POINTS:  # at even steps of the share
        points = np.unique(np.searchsorted(shares, np.linspace(shares[0], shares[-1], MOST_POINTS)))
    limits = []
    for limit in distance_limits(network):
        is_covered = network.customers_in(limit.group)[customer]
        limits.append(_reached(limit, km[is_covered], weight[is_covered], weight_ordered(network, limit)))
    return {
        "ordered": ordered,
        "served": served,
        "mean_km": mean,
        "by_distance": [{"km": float(distances[i]), "share": float(shares[i])} for i in points],
        "limits": limits,
    }


def _reached(limit: Limit, km: Floats, weight: Floats, ordered: float) -> dict[str, Any]:
    """From the deliveries that the limit covers. Those who order nothing lack nothing."""
    group = {"group": limit.group} if limit.group else {}
    if limit.metric == "service":
        share = float(weight[km <= limit.km].sum() / ordered) if ordered else 1.0
        return {"metric": "service", "km": limit.km, "bound": limit.min, "value": share, **group}
    mean = float((km * weight).sum() / max(ordered, weight.sum())) if ordered else 0.0
    return {"metric": "mean_km", "km": None, "bound": limit.max, "value": mean, **group}

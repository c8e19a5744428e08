"""What a greenfield study needs of a network: where the demand is, and which sites must stay."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.network import Limit, Network, Status
from gsc_hpc.util.arrays import Floats


class DemandMap(NamedTuple):
    """A point is a lat and lon, or on a plane an x and y in km. It is nan where it is unknown."""

    name: str
    is_plane: bool
    customers: tuple[str, ...]
    points: Floats  # (customers, 2)
    weight: Floats  # (customers,) ordered in a period, on average
    staying: tuple[str, ...]  # the DCs whose status is open
    staying_points: Floats
    service: Limit | None  # the first limit on the service of all customers
    labels: Mapping[str, str]
    warnings: tuple[str, ...]


def first_service_limit(limits: Iterable[Limit]) -> Limit | None:
    return next((limit for limit in limits if limit.metric == "service" and not limit.group), None)


def demand_map_of(network: Network) -> DemandMap:
    tiers = network.suppliers, network.sites, network.customers
    points = network.xy
    if points is None:
        points = np.vstack([np.column_stack([tier.lat, tier.lon]) for tier in tiers])
    staying = network.first_site + np.flatnonzero(network.sites.status == Status.OPEN)
    staying = staying[staying >= network.first_dc]
    return DemandMap(
        network.name,
        network.xy is not None,
        network.customers.ids,
        points[network.first_customer :],
        network.customers.demand,
        tuple(network.node_ids[node] for node in staying),
        points[staying],
        first_service_limit(network.limits),
        network.labels,
        network.warnings,
    )

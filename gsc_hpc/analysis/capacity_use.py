"""Every capacity of a network, by table, and how much of it a plan uses."""

from typing import Any

import numpy as np

from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.util.arrays import Floats, Index

FULL = 1 - 1e-7  # of a capacity
OF_TERMS = ("site_products", "lane_products")


def table_of(network: Network, table: str) -> Any:
    """One with the columns `capacity` and `unit`."""
    return getattr(network, table)


def capacity_use(volumes: PlanVolumes) -> dict[str, Floats]:
    network, plan = volumes.network, volumes.plan
    listed, running = table_of(network, "site_products"), np.flatnonzero(plan.design != CLOSED)
    options = np.zeros(len(network.options))
    options[plan.design[running]] = volumes.throughput[network.first_site + running]
    return {
        "suppliers": volumes.throughput[: network.first_site],
        "options": options,
        "site_products": volumes.handled[listed.node, listed.product],
        "energy": plan.production,
        "lanes": volumes.on_lane,
        "lane_products": volumes.on_lane_products(),
    }


def full_rows(volumes: PlanVolumes) -> dict[str, Index]:
    return {
        table: np.flatnonzero((used > 0) & (used >= FULL * table_of(volumes.network, table).capacity))
        for table, used in capacity_use(volumes).items()
    }

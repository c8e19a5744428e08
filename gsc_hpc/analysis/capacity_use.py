"""The capacities and least volumes of one block, by table, and which of them a plan reaches."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.util.arrays import Floats, Index

FULL = 1 - 1e-7  # of a capacity


class VolumeBound(NamedTuple):
    """A cell of one of the network's tables."""

    table: str
    row: int
    column: str  # capacity, min_throughput or min_flow
    size: float


def capacity_use(volumes: PlanVolumes) -> dict[str, Floats]:
    network, plan = volumes.network, volumes.plan
    listed = network.site_products
    running = np.flatnonzero(plan.design != CLOSED)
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
        table: np.flatnonzero((used > 0) & (used >= FULL * getattr(volumes.network, table).capacity))
        for table, used in capacity_use(volumes).items()
    }


def tight_bounds(volumes: PlanVolumes) -> list[VolumeBound]:
    """Least volumes, then capacities. A least throughput above the capacity is shown as the capacity."""
    network = volumes.network
    design = volumes.plan.design
    least = (
        np.append(
            network.figure("suppliers.min_throughput"), network.figure("options.min_throughput")[design]
        )
        * volumes.runs
    )
    capacity = np.append(network.suppliers.capacity, network.options.capacity[design])
    bounds = []
    for node in np.flatnonzero(
        (least > 0) & (least <= capacity) & (FULL * volumes.throughput <= least)
    ).tolist():
        site = node - network.first_site
        table, row = ("suppliers", node) if site < 0 else ("options", int(design[site]))
        bounds.append(VolumeBound(table, row, "min_throughput", float(least[node])))
    used = np.flatnonzero(volumes.on_lane > 0)
    min_flow = network.figure("lanes.min_flow")
    for lane in used[FULL * volumes.on_lane[used] <= min_flow[used]].tolist():
        bounds.append(VolumeBound("lanes", lane, "min_flow", float(min_flow[lane])))
    for table, rows in full_rows(volumes).items():
        sizes = getattr(network, table).capacity
        bounds += [VolumeBound(table, row, "capacity", float(sizes[row])) for row in rows.tolist()]
    return bounds

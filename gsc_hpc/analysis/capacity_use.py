"""The capacities and rules of one block, by table, and which of them a plan reaches."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.rule_figures import excess_of
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.audit.rules import RuleReading
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.util.arrays import Floats, Index

FULL = 1 - 1e-7  # of a capacity


class VolumeBound(NamedTuple):
    """A cell of one of the network's tables."""

    table: str
    row: int
    column: str  # capacity, or that of a rule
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


def tight_bounds(volumes: PlanVolumes, readings: Iterable[RuleReading]) -> list[VolumeBound]:
    """Rules, then capacities. A minimum that is cut to the capacity is shown as the capacity."""
    network = volumes.network
    bounds = []
    for reading in readings:
        is_own = reading.value == network.figure(reading.figure)[reading.row]
        if is_own and excess_of(reading) >= (FULL - 1) * reading.value:
            table, column = reading.figure.split(".")
            bounds.append(VolumeBound(table, reading.row, column, reading.value))
    for table, rows in full_rows(volumes).items():
        sizes = getattr(network, table).capacity
        bounds += [VolumeBound(table, row, "capacity", float(sizes[row])) for row in rows.tolist()]
    return bounds

"""The capacities and rules of one block, by table, and which of them a plan reaches."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.rule_figures import excess_of, is_minimum
from gsc_hpc.analysis.volumes import PlanVolumes, runs_of
from gsc_hpc.model.audit.rules import RuleReading
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.util.arrays import Floats, Index

FULL = 1 - 1e-7  # of a capacity
_OPTIONAL_TABLES = ("site_products", "lane_products", "site_recipes", "machines", "stock")


class VolumeBound(NamedTuple):
    """A cell of one of the network's tables."""

    table: str
    row: int
    column: str  # capacity, hours, one of stock, or that of a rule
    size: float

    @property
    def path(self) -> str:
        return figure_path(self.table, self.column)

    @property
    def is_min(self) -> bool:
        return is_minimum(self.path) if self.path in FIGURES else self.column in ("min", "final")


def figure_path(table: str, column: str) -> str:
    """As a `Change` names it."""
    return f"optional.{table}.{column}" if table in _OPTIONAL_TABLES else f"{table}.{column}"


def capacity_use(volumes: PlanVolumes) -> dict[tuple[str, str], Floats]:
    """By table and column."""
    network, plan = volumes.network, volumes.plan
    listed = network.site_products
    running = np.flatnonzero(plan.design != CLOSED)
    options = np.zeros(len(network.options))
    options[plan.design[running]] = volumes.throughput[network.first_site + running]
    return {
        ("suppliers", "capacity"): volumes.throughput[: network.first_site],
        ("options", "capacity"): options,
        ("site_products", "capacity"): volumes.handled[listed.node, listed.product],
        ("energy", "capacity"): plan.production,
        ("lanes", "capacity"): volumes.on_lane,
        ("lane_products", "capacity"): volumes.on_lane_products(),
        ("site_recipes", "capacity"): runs_of(network, plan),
        ("machines", "hours"): volumes.machine_hours,
        ("stock", "max"): volumes.in_stock(),
    }


def full_rows(volumes: PlanVolumes) -> dict[tuple[str, str], Index]:
    return {
        cells: np.flatnonzero((used > 0) & (used >= FULL * _sizes(volumes, *cells)))
        for cells, used in capacity_use(volumes).items()
        if len(used)
    }


def _sizes(volumes: PlanVolumes, table: str, column: str) -> Floats:
    sizes: Floats = getattr(getattr(volumes.network, table), column)
    return sizes


def tight_bounds(
    volumes: PlanVolumes, readings: Iterable[RuleReading], is_last: bool = True
) -> list[VolumeBound]:
    """Rules, then capacities. A minimum that is cut to the capacity is shown as the capacity."""
    network = volumes.network
    bounds = []
    for reading in readings:
        is_own = reading.value == network.figure(reading.figure)[reading.row]
        if is_own and excess_of(reading) >= (FULL - 1) * reading.value:
            table, column = reading.figure.split(".")
            bounds.append(VolumeBound(table, reading.row, column, reading.value))
    for column in ("min", "final")[: 1 + is_last] if len(network.stock.node) else ():
        least = _sizes(volumes, "stock", column)
        lean = np.flatnonzero((volumes.in_stock() > 0) & (FULL * volumes.in_stock() <= least))
        bounds += [VolumeBound("stock", row, column, float(least[row])) for row in lean.tolist()]
    for (table, column), rows in full_rows(volumes).items():
        sizes = _sizes(volumes, table, column)
        bounds += [VolumeBound(table, row, column, float(sizes[row])) for row in rows.tolist()]
    return bounds

"""Cells as rules over all blocks, for a network whose blocks cannot be explained one at a time.

Capacities and orders are among them, so with every one lifted there is a plan: to run nothing.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

import numpy as np

from gsc_hpc.analysis.capacity_use import capacity_use, figure_path
from gsc_hpc.analysis.infeasibility.cell_rules import MAX_KM, MOST_APART, NOISE, SINGLE_SOURCE, CellRule
from gsc_hpc.analysis.infeasibility.goods_routes import is_changed
from gsc_hpc.analysis.infeasibility.outlets import ample_capacity
from gsc_hpc.analysis.infeasibility.wording import Row, exactly, listed, table_row
from gsc_hpc.analysis.per_block import each_block, with_later_changes
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.block_networks import BlockNetworks, figure_at
from gsc_hpc.model.blocks import NO_METRIC, Change
from gsc_hpc.model.derived import with_figures
from gsc_hpc.model.network import Network, Status
from gsc_hpc.model.plan import CLOSED, BlockPlan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index

SOURCING = "customer_rules.sourcing"
UNSERVED = "customers.unserved_cost"
UNCOLLECTED = "customers.uncollected_cost"
STATUSES = ("sites.status", "supplier_rules.status")
# Each column with the value that lifts it, in the order in which changes are suggested.
LIFTED: dict[str, float] = {
    "optional.machines.hours": inf,
    "optional.site_recipes.capacity": inf,
    "options.storage": inf,
    "optional.stock.max": inf,
    "optional.stock.min": 0,
    "optional.stock.final": 0,
    **dict.fromkeys(STATUSES, Status.FREE),
    "options.min_throughput": 0,
    "suppliers.min_throughput": 0,
    "lanes.min_flow": 0,
    SOURCING: 0,
    MAX_KM: inf,
    "options.capacity": inf,
    "suppliers.capacity": inf,
    "energy.capacity": inf,
    "optional.site_products.capacity": inf,
    "lanes.capacity": inf,
    "optional.lane_products.capacity": inf,
    UNCOLLECTED: 1,  # a price, so that no more is left than must be
    UNSERVED: 1,
}
_SWITCHES = (*STATUSES, SOURCING, UNCOLLECTED, UNSERVED)  # they hold or are lifted, with nothing between
_TABLES = {"supplier_rules": "suppliers", "customer_rules": "customers"}


@dataclass(frozen=True)
class BlockRule:
    """Some rows of one column, in every block."""

    path: str
    first: int
    value: float  # the strictest of `values`
    rows: Index = field(compare=False)
    values: Floats = field(compare=False)  # (periods, scenarios, rows) after changes

    @property
    def name(self) -> str:
        return "single_source" if self.path == SOURCING else self.path.rpartition(".")[2]

    @property
    def table(self) -> str:
        table = self.path.split(".")[-2]
        return _TABLES.get(table, table)

    @property
    def is_switch(self) -> bool:
        return self.path in _SWITCHES

    @property
    def column(self) -> str:
        return "max" if LIFTED[self.path] == inf else "min"

    @property
    def sign(self) -> int:
        """The direction in which it is relaxed."""
        return -1 if self.column == "min" else 1

    def moved_to(self, value: float) -> "BlockRule":
        """With no cell stricter than this."""
        looser = np.maximum if self.column == "max" else np.minimum
        return replace(self, value=value, values=looser(self.values, value))

    def needed(self, reached: dict[str, Floats]) -> Floats:
        """As `values`: the strictest that the plan keeps to, or nan where it keeps to the cell as it is."""
        own = reached[self.path][:, :, self.rows]
        if self.path in STATUSES:
            is_broken = self.values == np.where(own, Status.CLOSED, Status.OPEN)
        elif self.is_switch:
            is_broken = _applies(self.path, self.values) & (own > NOISE)
        else:
            is_broken = self.sign * own > self.sign * self.values * (1 + self.sign * NOISE) + NOISE**1.5
        return np.where(is_broken, 0.0 if self.is_switch else own, np.nan)

    def figure(self, reached: dict[str, Floats]) -> float:
        """The strictest value that it can be moved to for this plan."""
        loosest = np.fmax if self.column == "max" else np.fmin
        return float(loosest.reduce(self.needed(reached), axis=None, initial=self.value))

    def owner(self, network: Network, row: int) -> tuple[str, Row]:
        return table_row(network, self.table, row)

    def as_cell(self, value: float) -> float | str | None:
        if self.path in STATUSES:
            return Status(int(value)).name.lower()
        if self.path == SOURCING:
            return ("no", "yes", "product")[int(value)]
        return float(value) if value < inf else None

    def words(self, network: Network) -> str:
        if self.path in (UNSERVED, UNCOLLECTED):
            duty = "meeting every order" if self.path == UNSERVED else "collecting every return"
            return f"{duty} that has no {self.name}"
        owners = [self.owner(network, row)[0] for row in self.rows[:2].tolist()]
        owners += [f"{len(self.rows) - 2:,} more"] * (len(self.rows) > 2)
        if self.path == SOURCING:
            return f"a single source for {listed(owners)}"
        if not self._is_one_figure:
            return f"the {self.name} for {listed(owners)}"
        if self.path in STATUSES:
            return f"{owners[0]} {self.as_cell(self.value)} by status"
        return f"the {self.name} of {exactly(self.value)} for {owners[0]}"

    def fields(self, network: Network) -> Row:
        if len(self.rows) > 1:
            return {"column": self.name, "cells": len(self.rows)}
        value = {"value": self.as_cell(self.value)} if self._is_one_figure else {}
        return self.owner(network, self.first)[1] | {"column": self.name} | value

    @property
    def _is_one_figure(self) -> bool:
        return len(self.rows) == 1 and bool((self.values == self.value).all())


def _applies(path: str, values: Floats) -> np.ndarray:
    return np.isinf(values) if path in (UNSERVED, UNCOLLECTED) else values != LIFTED[path]


def block_rules(network: Network) -> Iterator[BlockRule]:
    networks = BlockNetworks(network)
    paths = [path for path in LIFTED if network.optional or not path.startswith("optional.")]
    if not len(network.returns.lag):
        paths.remove(UNCOLLECTED)
    by_kind = [[figure_at(block, path) for path in paths] for block in networks.distinct()]
    columns = dict(zip(paths, (np.array(x, float) for x in zip(*by_kind, strict=True)), strict=True))
    for path, column in columns.items():
        is_rule = _applies(path, column).any(axis=0)
        if path in ("options.capacity", "suppliers.capacity"):  # more of it must not raise a least throughput
            is_rule &= (columns[path.replace("capacity", "min_throughput")] <= column).all(axis=0)
        given = np.flatnonzero(is_rule)
        is_whole = path in (UNSERVED, UNCOLLECTED) or len(given) > MOST_APART
        for rows in [given] if is_whole and len(given) else given[:, None]:
            values = column[:, rows][networks.kinds]
            strictest = values.min() if LIFTED[path] == inf else values.max()
            yield BlockRule(path, int(rows[0]), float(strictest), rows, values)


def with_block_rules(network: Network, own: Iterable[BlockRule], held: Iterable[BlockRule]) -> Network:
    """Of its `own` rules, those that are `held`, perhaps moved, and no others."""
    kept = {(rule.path, rule.first): rule for rule in held}
    figures: dict[str, Any] = {}
    changes: list[Change] = []
    for rule in own:
        path = rule.path
        if (moved := kept.get((path, rule.first))) == rule:
            continue
        values = moved.values if moved else _lifted(network, rule)
        column = figures.setdefault(path, np.array(figure_at(network, path)))
        varies = is_changed(network, path, len(column))[rule.rows]
        column[rule.rows[~varies]] = values[0, 0, ~varies]
        for cell in np.flatnonzero(varies).tolist():
            changes += _set_by_block(path, int(rule.rows[cell]), values[:, :, cell])
    return with_later_changes(with_figures(network, figures), changes)


def _lifted(network: Network, rule: BlockRule) -> Floats:
    if rule.column == "min" or rule.path == MAX_KM:
        return np.full(rule.values.shape, float(LIFTED[rule.path]))
    return np.maximum(rule.values, ample_capacity(network, rule.value))


def _set_by_block(path: str, row: int, values: Floats) -> list[Change]:
    """`values` is (periods, scenarios)."""
    rows = np.array([row], np.int32)
    if (values == values[0, 0]).all():
        return [Change(path, NO_METRIC, rows, float(values[0, 0]), np.nan)]
    return [Change(path, NO_METRIC, rows, float(x), np.nan, *block) for block, x in np.ndenumerate(values)]


def reached_by(network: Network, plan: BlockPlan, checked: Audit, original: Network) -> dict[str, Floats]:
    """For each column, (periods, scenarios, rows). `network` is `original` with rules lifted."""
    design = plan.design
    found = []
    for period, scenario, block, own in each_block(network, plan):
        volumes = PlanVolumes(block, own, checked.blocks[period][scenario])
        is_last = period + 1 == len(design)
        stays = (design[period] != CLOSED) & (design[period + (not is_last)] != CLOSED)
        kept = np.where(stays[block.stock.node - block.first_site], volumes.in_stock(), inf)
        reached = _at_most(volumes) | _at_least(volumes) | _of_customers(volumes, original)
        reached["optional.stock.min"] = kept
        reached["optional.stock.final"] = kept if is_last else np.full(len(kept), inf)
        is_original = block.site_recipes.recipe < len(original.recipes.ids)
        reached["optional.site_recipes.capacity"] = reached["optional.site_recipes.capacity"][is_original]
        reached["supplier_rules.status"], reached["sites.status"] = np.split(volumes.runs, [block.first_site])
        found.append(reached)
    shape = network.horizon.shape
    return {path: np.reshape([x[path] for x in found], (*shape, len(found[0][path]))) for path in LIFTED}


def _at_most(volumes: PlanVolumes) -> dict[str, Floats]:
    network = volumes.network
    plan = volumes.plan
    used = {figure_path(*cells): amounts for cells, amounts in capacity_use(volumes).items()}
    stored = np.zeros(len(network.sites)) if plan.stock is None else dot(plan.stock, network.products.weight)
    is_running = np.isin(np.arange(len(network.options)), plan.design)
    return used | {"options.storage": stored[network.options.site] * is_running}


def _at_least(volumes: PlanVolumes) -> dict[str, Floats]:
    """Infinite where no minimum could be broken."""
    network = volumes.network
    options = network.options
    handled = volumes.throughput[network.first_site + options.site]
    bought = volumes.throughput[: network.first_site]
    is_running = np.isin(np.arange(len(options)), volumes.plan.design)
    is_buying = volumes.runs[: network.first_site] & (bought < network.suppliers.capacity * (1 - NOISE))
    return {
        "options.min_throughput": np.where(
            is_running & (handled < options.capacity * (1 - NOISE)), handled, inf
        ),
        "suppliers.min_throughput": np.where(is_buying, bought, inf),
        "lanes.min_flow": np.where(volumes.on_lane > 0, volumes.on_lane, inf),
    }


def _of_customers(volumes: PlanVolumes, original: Network) -> dict[str, Floats]:
    network = volumes.network
    plan = volumes.plan
    count = len(network.customers)
    everyone = np.arange(count)
    sourcing = original.customer_rules.sourcing.astype(float)
    unserved = np.zeros(len(network.orders.customer)) if plan.unserved is None else plan.unserved
    return {
        SOURCING: sourcing - CellRule(SINGLE_SOURCE, 0, 0.0, everyone, sourcing).reached(volumes, ()),
        MAX_KM: CellRule(MAX_KM, 0, 0.0, everyone, np.zeros(count)).reached(volumes, ()),
        UNSERVED: np.bincount(network.orders.customer, unserved, count).astype(float),
        UNCOLLECTED: np.zeros(count) if plan.uncollected is None else plan.uncollected.sum(axis=1),
    }

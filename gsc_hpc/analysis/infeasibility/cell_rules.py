"""The rules in cells of the tables: single sourcing, max_km, and every column that the audit measures."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from gsc_hpc.analysis.infeasibility.wording import Row, exactly, listed, table_row
from gsc_hpc.analysis.rule_figures import excess_of
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.audit.rules import CHECKS, RuleReading
from gsc_hpc.model.derived import with_figures
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.network import Network
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.util.arrays import Floats, Index

SINGLE_SOURCE = "customers.single_source"
MAX_KM = "customers.max_km"
MOST_APART = 6  # more cells of one column are a single rule, or a conflict would take too many MILPs to find
NOISE = 1e-9


@dataclass(frozen=True)
class CellRule:
    """Some cells of one column."""

    path: str  # such as "options.min_throughput"
    first: int
    value: float  # the strictest of `values`
    rows: Index = field(compare=False)
    values: Floats = field(compare=False)

    @property
    def name(self) -> str:
        return self.path.partition(".")[2]

    @property
    def column(self) -> str:
        return "max" if _blank(self.path) else "min"

    @property
    def sign(self) -> int:
        """The direction in which it is relaxed."""
        return -1 if self.column == "min" else 1

    def moved_to(self, value: float) -> "CellRule":
        """With no cell stricter than this."""
        looser = np.maximum if self.column == "max" else np.minimum
        return replace(self, value=value, values=looser(self.values, value))

    def reached(self, volumes: PlanVolumes, readings: Iterable[RuleReading]) -> Floats:
        """For each cell, its value if the plan keeps to it, or else the strictest value that it keeps to."""
        if self.path == SINGLE_SOURCE:
            return np.where(_is_split(volumes, self.rows, self.values), 0.0, self.values)
        reached = np.full(len(volumes.network.figure(self.path)), np.nan)
        if self.path == MAX_KM:
            is_last = volumes.customer >= 0
            np.fmax.at(reached, volumes.customer[is_last], volumes.km[is_last])
            return np.fmax(reached[self.rows], self.values)
        for reading in readings:
            if reading.figure == self.path and excess_of(reading) > NOISE * reading.value:
                reached[reading.row] = reading.reached
        is_broken = self.sign * (reached[self.rows] - self.values) > NOISE * self.values
        return np.where(is_broken, reached[self.rows], self.values)

    def figure(self, volumes: PlanVolumes, readings: Iterable[RuleReading]) -> float:
        """The strictest value that it can be moved to for this plan."""
        reached = self.reached(volumes, readings)
        loosest = np.max if self.column == "max" else np.min
        return float(loosest(reached[reached != self.values], initial=self.value))

    def owner(self, network: Network, row: int) -> tuple[str, Row]:
        return table_row(network, self.path.partition(".")[0], row)

    def as_cell(self, value: float) -> float | str:
        return ("no", "yes", "product")[int(value)] if self.path == SINGLE_SOURCE else float(value)

    def words(self, network: Network) -> str:
        owners = [self.owner(network, row)[0] for row in self.rows[:2].tolist()]
        owners += [f"{len(self.rows) - 2:,} more"] * (len(self.rows) > 2)
        if self.path == SINGLE_SOURCE:
            return f"a single source for {listed(owners)}"
        return f"the {self.name}{f' of {exactly(self.value)}' * (len(self.rows) == 1)} for {listed(owners)}"

    def fields(self, network: Network) -> Row:
        if len(self.rows) > 1:
            return {"column": self.name, "cells": len(self.rows)}
        return self.owner(network, self.first)[1] | {"column": self.name, "value": self.as_cell(self.value)}


def _is_split(volumes: PlanVolumes, customers: Index, sourcing: Floats) -> np.ndarray:
    by_product = np.isin(volumes.customer, customers[sourcing == Sourcing.PRODUCT])
    sources = np.unique([volumes.customer, volumes.product * by_product, volumes.origin], axis=1)
    groups, counts = np.unique(sources[:2], axis=1, return_counts=True)
    return np.isin(customers, groups[0, counts > 1])


def _blank(path: str) -> float:
    return 0.0 if path == SINGLE_SOURCE else FIGURES[path].default


def _columns(network: Network) -> dict[str, Floats]:
    figures = {path: network.figure(path) for path in (MAX_KM, *CHECKS) if network.has_figure(path)}
    return {SINGLE_SOURCE: network.customer_rules.sourcing.astype(float), **figures}


def cell_rules(network: Network) -> list[CellRule]:
    columns = _columns(network)
    given = {path: np.flatnonzero(column != _blank(path)) for path, column in columns.items()}
    n_cells = Counter[str]()  # by heading, over all tables
    for path, rows in given.items():
        n_cells[path.partition(".")[2]] += len(rows)
    rules = []
    for path, column in columns.items():
        strictest = np.min if _blank(path) else np.max
        for rows in [given[path]] if n_cells[path.partition(".")[2]] > MOST_APART else given[path][:, None]:
            rules.append(CellRule(path, int(rows[0]), float(strictest(column[rows])), rows, column[rows]))
    return rules


def with_cell_rules(network: Network, rules: Iterable[CellRule]) -> Network:
    """With these of its own, perhaps moved, and no others."""
    columns = {path: np.full(len(column), _blank(path)) for path, column in _columns(network).items()}
    for rule in rules:
        columns[rule.path][rule.rows] = rule.values
    sourcing = columns.pop(SINGLE_SOURCE).astype(np.int8)
    return with_figures(network, {"customer_rules.sourcing": sourcing, **columns})

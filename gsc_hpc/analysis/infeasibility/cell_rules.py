"""The rules in cells of the tables: single sourcing, a customer's max_km, least throughputs and flows."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from gsc_hpc.analysis.infeasibility.wording import Row, exactly, lane_fields, lane_words, listed, name_of
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.derived import with_figures
from gsc_hpc.model.network import Network
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.util.arrays import Floats, Index

NO_RULE = {"single_source": 0.0, "max_km": np.inf, "min_throughput": 0.0, "min_flow": 0.0}
MOST_APART = 6  # more cells of one column are a single rule, or a conflict would take too many MILPs to find
NOISE = 1e-9


@dataclass(frozen=True)
class CellRule:
    """Some cells of one column. Least throughputs are numbered suppliers first, then options."""

    name: str  # of the column
    first: int
    value: float  # the strictest of `values`
    rows: Index = field(compare=False)
    values: Floats = field(compare=False)

    @property
    def column(self) -> str:
        return "max" if self.name == "max_km" else "min"

    @property
    def sign(self) -> int:
        """The direction in which it is relaxed."""
        return -1 if self.column == "min" else 1

    def moved_to(self, value: float) -> "CellRule":
        """With no cell stricter than this."""
        looser = np.maximum if self.column == "max" else np.minimum
        return replace(self, value=value, values=looser(self.values, value))

    def reached(self, volumes: PlanVolumes) -> Floats:
        """For each cell, its value if the plan keeps to it, or else the strictest value that it keeps to."""
        network, plan, is_last = volumes.network, volumes.plan, volumes.customer >= 0
        if self.name == "single_source":
            return np.where(_is_split(volumes, self.rows, self.values), 0.0, self.values)
        if self.name == "max_km":
            km = np.zeros(len(network.customers))
            np.fmax.at(km, volumes.customer[is_last], volumes.km[is_last])
            return np.maximum(km[self.rows], self.values)
        if self.name == "min_flow":
            carried = np.where(volumes.on_lane > 0, volumes.on_lane, np.inf)[self.rows]
        else:
            running = np.flatnonzero(volumes.runs)
            rows = np.r_[: network.first_site, network.first_site + plan.design][running]
            passed = np.full(network.first_site + len(network.options), np.inf)
            passed[rows] = volumes.throughput[running]
            passed[
                passed >= np.append(network.suppliers.capacity, network.options.capacity) * (1 - NOISE)
            ] = np.inf
            carried = passed[self.rows]
        return np.where(carried < self.values * (1 - NOISE), carried, self.values)

    def figure(self, volumes: PlanVolumes) -> float:
        """The strictest value that it can be moved to for this plan."""
        reached = self.reached(volumes)
        broken = reached[reached != self.values]
        return float(
            broken.max(initial=self.value) if self.column == "max" else broken.min(initial=self.value)
        )

    def owner(self, network: Network, row: int) -> tuple[str, Row]:
        """A cell's row, in words and as keys."""
        if self.name == "min_flow":
            return f"the lane {lane_words(network, row)}", {"table": "lanes", **lane_fields(network, row)}
        node, option, keys = row, "", dict[str, str | None]()
        if self.name != "min_throughput":
            node += network.first_customer
        elif (number := row - network.first_site) >= 0:
            node, option = (
                network.first_site + int(network.options.site[number]),
                network.options.names[number],
            )
            keys = {"option": option or None}
        words = name_of(network, node) + (f" (option {option})" if option else "")
        return words, {"table": f"{network.node_types[node]}s", "id": network.node_ids[node], **keys}

    def as_cell(self, value: float) -> float | str:
        return ("no", "yes", "product")[int(value)] if self.name == "single_source" else float(value)

    def words(self, network: Network) -> str:
        owners = [self.owner(network, row)[0] for row in self.rows[:2].tolist()]
        owners += [f"{len(self.rows) - 2:,} more"] * (len(self.rows) > 2)
        if self.name == "single_source":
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


def _columns(network: Network) -> dict[str, Floats]:
    return {
        "single_source": network.customer_rules.sourcing.astype(float),
        "max_km": network.figure("customers.max_km"),
        "min_throughput": np.append(
            network.figure("suppliers.min_throughput"), network.figure("options.min_throughput")
        ),
        "min_flow": network.figure("lanes.min_flow"),
    }


def cell_rules(network: Network) -> list[CellRule]:
    rules = []
    for name, column in _columns(network).items():
        given = np.flatnonzero(column != NO_RULE[name])
        strictest = np.min if name == "max_km" else np.max
        for rows in [given] if len(given) > MOST_APART else given[:, None]:
            rules.append(CellRule(name, int(rows[0]), float(strictest(column[rows])), rows, column[rows]))
    return rules


def with_cell_rules(network: Network, rules: Iterable[CellRule]) -> Network:
    """With these and no others."""
    columns = {name: np.full(len(column), NO_RULE[name]) for name, column in _columns(network).items()}
    for rule in rules:
        columns[rule.name][rule.rows] = rule.values
    figures = {
        "customer_rules.sourcing": columns["single_source"].astype(np.int8),
        "customers.max_km": columns["max_km"],
        "suppliers.min_throughput": columns["min_throughput"][: network.first_site],
        "options.min_throughput": columns["min_throughput"][network.first_site :],
        "lanes.min_flow": columns["min_flow"],
    }
    return with_figures(network, figures)

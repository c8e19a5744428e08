"""Edits to the tables: each in words, as fields, and applied to a network."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.analysis.infeasibility.rules import Bound, FixedStatus
from gsc_hpc.analysis.infeasibility.wording import (
    Row,
    as_typed,
    ends_of,
    exactly,
    lane_fields,
    lane_words,
    name_of,
    rounded,
    row,
    with_unit,
)
from gsc_hpc.model.derived import with_free_lanes
from gsc_hpc.model.network import Network, Status

MOST_CHANGES = 6  # in a message


class TableEdit(NamedTuple):
    words: str
    fields: Row
    cell: tuple[str, str, int, float] | None = None  # a table of the network, column, row and new value
    new_lane: tuple[int, int] | None = None


class FeasibilityRepair(NamedTuple):
    """A set of changes that restores feasibility."""

    changes: list[TableEdit]
    verdict: str  # in what sense it is the smallest, or how far from it it may be
    is_smallest: bool
    bound: float | None = None


def relaxation_rows(
    options: Sequence[FeasibilityRepair], kind: str = "relaxation", caveat: str = ""
) -> list[Row]:
    rows: list[Row] = []
    for changes, verdict, is_smallest, bound in options:
        words = [change.words for change in changes[:MOST_CHANGES]]
        if len(changes) > MOST_CHANGES:
            words.append(f"and {len(changes) - MOST_CHANGES:,} more, which gsc solve lists in solution.json")
        lead = "or else " * bool(rows) + (
            f"make {len(changes):,} changes together: " if len(changes) > 1 else ""
        )
        message = " ".join(filter(None, [f"{lead}{'; '.join(words)}.", verdict, caveat]))
        rows.append(
            row(kind, message, changes=[x.fields for x in changes], smallest=is_smallest, bound=bound)
        )
    return rows


def more_capacity(network: Network, kind: str, subject: int, extra: Decimal) -> TableEdit:
    """At a lane, a supplier, or the largest option or energy source of a site."""
    if kind == "lane":
        table, index, what = "lanes", subject, f"the lane {lane_words(network, subject)}"
        fields = {"table": "lanes", **lane_fields(network, subject)}
    elif subject < network.first_site:
        table, index, what = "suppliers", subject, name_of(network, subject)
        fields = {"table": "suppliers", "id": network.node_ids[subject]}
    else:
        table, rows_of = ("energy", network.energy) if kind == "energy" else ("options", network.options)
        own = np.flatnonzero(rows_of.site == subject - network.first_site)
        index, what = int(own[rows_of.capacity[own].argmax()]), name_of(network, subject)
        name, id_ = rows_of.names[index], network.node_ids[subject]
        if kind == "energy":
            what, fields = f"energy {name} at {what}", {"table": "energy", "plant": id_, "energy": name}
        else:
            what += f", option {name}," if name else ""
            fields = {"table": f"{network.node_types[subject]}s", "id": id_, "option": name or None}
    old = float(getattr(network, table).capacity[index])
    new = rounded(as_typed(old) + extra, ROUND_CEILING, extra)
    words = f"raise the capacity of {what} from {exactly(old)} to {with_unit(network, new)}"
    return TableEdit(
        words, fields | {"column": "capacity", "value": old, "to": new}, (table, "capacity", index, new)
    )


def less_demand(network: Network, node: int, cut: Decimal) -> TableEdit:
    index = node - network.first_customer
    old = float(network.customers.demand[index])
    new = rounded(max(as_typed(old) - cut, Decimal(0)), ROUND_FLOOR, cut)
    words = f"lower the demand of {name_of(network, node)} from {exactly(old)} to {with_unit(network, new)}"
    fields = {"table": "customers", "id": network.node_ids[node], "column": "demand", "value": old, "to": new}
    return TableEdit(words, fields, ("customers", "demand", index, new))


def no_status(network: Network, rule: FixedStatus) -> TableEdit:
    words = f"clear the status of {name_of(network, rule.node)}, now {rule.status.name.lower()}"
    cell = "sites", "status", rule.node - network.first_site, Status.FREE
    return TableEdit(
        words, rule.fields(network) | {"to": None}, cell if rule.node >= network.first_site else None
    )


def moved_bound(network: Network, rule: Bound, value: float) -> TableEdit:
    verb = "lower the min" if rule.column == "min" else "raise the max"
    to = with_unit(network, value, rule.limit.metric)
    return TableEdit(
        f"{verb} on {rule.subject(network)} from {exactly(rule.value)} to {to}",
        rule.fields(network) | {"to": value},
    )


def new_lane(network: Network, origin: int, destination: int, reach: tuple[str, int] | None) -> TableEdit:
    """`reach` is a mode, and the max_km at which coordinates would give it this lane."""
    words = f"add a lane from {name_of(network, origin)} to {name_of(network, destination)}"
    fields = {"table": "lanes", **ends_of(network, origin, destination), "column": None}
    if reach:
        words += f" (with no lanes table, raise the max_km of {reach[0]} to {reach[1]:,})"
        fields |= {"mode": reach[0], "max_km": reach[1]}
    return TableEdit(words, fields, new_lane=(origin, destination))


def applied(network: Network, changes: Sequence[TableEdit]) -> Network:
    """With all but the changes to limits. New lanes are unlimited and free, and rows count them."""
    if pairs := sorted(change.new_lane for change in changes if change.new_lane):
        network = with_free_lanes(network, pairs)
    columns: dict[tuple[str, str], Any] = {}
    for table, column, index, value in (change.cell for change in changes if change.cell):
        if (table, column) not in columns:
            columns[table, column] = getattr(getattr(network, table), column).copy()
        columns[table, column][index] = value
    for (table, column), values in columns.items():
        network = replace(network, **{table: replace(getattr(network, table), **{column: values})})
    return network

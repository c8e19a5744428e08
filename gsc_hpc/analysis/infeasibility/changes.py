"""Edits to the tables: each in words, as fields, and applied to a network."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.analysis.infeasibility.block_rules import BlockRule
from gsc_hpc.analysis.infeasibility.outlets import with_disposal
from gsc_hpc.analysis.infeasibility.rules import Bound, FixedStatus
from gsc_hpc.analysis.infeasibility.wording import (
    Row,
    as_typed,
    ends_of,
    exactly,
    goods,
    name_of,
    rounded,
    row,
    table_row,
    with_unit,
)
from gsc_hpc.analysis.per_block import block_ids, with_later_changes
from gsc_hpc.model.block_networks import figure_at, with_quantities
from gsc_hpc.model.blocks import NO_METRIC, Change
from gsc_hpc.model.derived import with_figures, with_free_lanes
from gsc_hpc.model.network import Network, Status

MOST_CHANGES = 6  # in a message
_ORDERS = "orders.quantity"
_SWITCHED = {
    "status": "clear the status of {}, now {}",
    "single_source": "set single_source to no for {}",
    "unserved_cost": "let orders of {} go unserved, by giving it an unserved_cost",
    "uncollected_cost": "let returns stay with {}, by giving it an uncollected_cost",
}


class TableEdit(NamedTuple):
    words: str
    fields: Row
    cell: tuple[str, int, float] | None = None  # the path of a column, the row and its new value
    new_lane: tuple[int, int] | None = None
    change: Change | None = None  # to follow the network's own
    disposal: tuple[int, int] | None = None  # a node and a product


class FeasibilityRepair(NamedTuple):
    """A set of changes that restores feasibility."""

    changes: list[TableEdit]
    verdict: str  # in what sense it is the smallest, or how far from it it may be
    is_smallest: bool
    bound: float | None = None

    @property
    def lowers_demand(self) -> bool:
        return any(change.cell and change.cell[0] == _ORDERS for change in self.changes)


def relaxation_rows(options: Sequence[FeasibilityRepair], untried: str = "") -> list[Row]:
    """`untried` names the rules, if any, that these are not known to meet."""
    kind = "partial_relaxation" if untried else "relaxation"
    caveat = untried and f"Every order could then be delivered, but perhaps not within the {untried}."
    rows: list[Row] = []
    for changes, verdict, is_smallest, bound in options:
        words = [change.words for change in changes[:MOST_CHANGES]]
        if len(changes) > MOST_CHANGES:
            words.append(f"and {len(changes) - MOST_CHANGES:,} more, which gsc solve lists in solution.json")
        lead = "or else " if rows else ""
        if len(changes) > 1:
            lead += f"make {len(changes):,} changes together: "
        message = " ".join(filter(None, [f"{lead}{'; '.join(words)}.", verdict, caveat]))
        fields = [change.fields for change in changes]
        rows.append(row(kind, message, changes=fields, smallest=is_smallest, bound=bound))
    return rows


def largest_row(network: Network, table: str, site: int) -> int:
    """Among the site's options, or its sources of energy."""
    part = getattr(network, table)
    own = np.flatnonzero(part.site == site)
    return int(own[part.capacity[own].argmax()])


def more_capacity(network: Network, table: str, index: int, extra: Decimal) -> TableEdit:
    what, keys = table_row(network, table, index)
    old = float(getattr(network, table).capacity[index])
    new = rounded(as_typed(old) + extra, ROUND_CEILING, extra)
    to = with_unit(network, new, "units" if "product" in keys else "quantity")
    fields = keys | {"column": "capacity", "value": old, "to": new}
    words = f"raise the capacity of {what} from {exactly(old)} to {to}"
    return TableEdit(words, fields, (f"{table}.capacity", index, new))


def less_demand(network: Network, order: int, cut: Decimal) -> TableEdit:
    node = network.first_customer + network.orders.customer[order]
    old = float(network.orders.quantity[order])
    new = rounded(max(as_typed(old) - cut, Decimal(0)), ROUND_FLOOR, cut)
    what = name_of(network, node)
    keys = {"table": "customers", "id": network.node_ids[node], "column": "demand"}
    if network.has_products:
        product = network.orders.product[order]
        what += f" for {goods(network, product)}"
        ids = {"customer": network.node_ids[node], "product": network.products.ids[product]}
        keys = {"table": "demand", **ids, "column": "quantity"}
    to = with_unit(network, new, "units" if network.has_products else "quantity")
    words = f"lower the demand of {what} from {exactly(old)} to {to}"
    return TableEdit(words, keys | {"value": old, "to": new}, (_ORDERS, order, new))


def no_status(network: Network, rule: FixedStatus) -> TableEdit:
    words = f"clear the status of {name_of(network, rule.node)}, now {rule.status.name.lower()}"
    cell = ("sites.status", rule.node - network.first_site, Status.FREE)
    if rule.node < network.first_site:
        cell = ("supplier_rules.status", rule.node, Status.FREE)
    return TableEdit(words, rule.fields(network) | {"to": None}, cell)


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


def set_cell(
    network: Network, rule: BlockRule, cell: int, new: float, when: tuple[int, int] | None = None
) -> TableEdit:
    """In its own table, or else for the period and scenario `when`."""
    index = int(rule.rows[cell])
    owner, keys = rule.owner(network, index)
    period, scenario = when or (0, 0)
    old = float(rule.values[period, max(scenario, 0), cell])
    words = _SWITCHED.get(rule.name, "").format(owner, rule.as_cell(old))
    if not words:
        verb = "raise" if new > old else "lower"
        words = f"{verb} the {rule.name} of {owner} from {exactly(old)} to {exactly(new)}"
    fields = keys | {"column": rule.name, "value": rule.as_cell(old), "to": rule.as_cell(new)}
    if when is None:
        return TableEdit(
            words, fields | ({"to": None} if rule.name == "status" else {}), (rule.path, index, new)
        )
    words += f" {network.horizon.name(*when)}".rstrip() + ", by a last row in changes"
    change = Change(rule.path, NO_METRIC, np.array([index], np.int32), new, np.nan, *when)
    return TableEdit(words, fields | block_ids(network.horizon, *when) | {"in_changes": True}, change=change)


def new_disposal(network: Network, node: int, product: int) -> TableEdit:
    words = f"give {name_of(network, node)} a recipe that disposes of {goods(network, product)}"
    keys = {"site": network.node_ids[node], "product": network.products.ids[product]}
    return TableEdit(words, {"table": "site_recipes", **keys, "column": None}, disposal=(node, product))


def applied(network: Network, changes: Sequence[TableEdit]) -> Network:
    """With the changes to cells, orders, lanes and recipes.

    New lanes are unlimited and free, and rows count them.
    """
    if pairs := sorted(change.new_lane for change in changes if change.new_lane):
        network = with_free_lanes(network, pairs)
    figures: dict[str, Any] = {}
    for path, index, value in (change.cell for change in changes if change.cell):
        if path not in figures:
            figures[path] = figure_at(network, path).copy()
        figures[path][index] = value
    if _ORDERS in figures:
        network = with_quantities(network, figures.pop(_ORDERS))
    network = with_later_changes(with_figures(network, figures), [x.change for x in changes if x.change])
    return with_disposal(network, (change.disposal for change in changes if change.disposal))

"""Each partner's indicator values, from a table with a column for each leaf of the hierarchy."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

import numpy as np
import polars as pl

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.network import NODE_TYPES
from gsc_hpc.tables.assembly.criteria import Hierarchy
from gsc_hpc.tables.assembly.places import Tier
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.column import Schema
from gsc_hpc.tables.vocabulary.names import fold, unknown_partner
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, TIER_TABLES
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import quoted, quoted_list

RESERVED = tuple(column.name for column in SCHEMAS["indicators"].columns)


def indicator_schema(hierarchy: Hierarchy) -> Schema:
    schema = SCHEMAS["indicators"]
    # Negative values are let through here, to be refused with their own reason.
    columns = (
        Column(hierarchy.ids[leaf], Kind.NUMBER, "", default=nan, low=-Column.high, share=True, money=True)
        for leaf in hierarchy.leaves
    )
    return replace(schema, columns=(*schema.columns, *columns))


def is_reserved(name: str) -> bool:
    return fold(name) in RESERVED


def read_values(table: Table, hierarchy: Hierarchy, tiers: Sequence[Tier]) -> Floats:
    """A row for each supplier and site and a column for each criterion, with nan where there is no value."""
    values = np.full((sum(map(len, tiers)), len(hierarchy.ids)), nan)
    if not (table.complete and len(table) and all(tier.table.complete for tier in tiers)):
        return values
    nodes = _nodes(table, tiers)
    for leaf in hierarchy.leaves:
        values[nodes[nodes >= 0], leaf] = _column(table, hierarchy.ids[leaf])[nodes >= 0]

    names = [hierarchy.ids[leaf] for leaf in hierarchy.leaves]
    unused = [name for name in names if table.blank(name).all()]
    if unused == names:
        table.problems.add(
            table.source, f"has no values. It needs a column for each of {quoted_list(names)}."
        )
    elif unused:
        table.problems.warn(table.source, f"no partner has a value for {quoted_list(unused)}; left out.")
    if not table.problems:
        for name, tier in zip(TIER_TABLES, tiers, strict=False):
            _warn_of_gaps(table, name, tier, values[tier.first_node :][: len(tier)], hierarchy)
    return values


def _column(table: Table, name: str) -> Floats:
    values, is_percentage = table.numbers(name), table.percentages(name)
    table.report(
        values < 0,
        name,
        lambda i: (
            f"{values[i]:g} is negative, and DEA compares ratios. "
            "Measure it from a true zero, or split it into a gain and a loss."
        ),
    )
    if is_percentage.any():
        table.report(
            ~is_percentage & (values > 1),
            name,
            lambda i: f"{values[i]:g} stands among percentages. Write % in all of this column or in none.",
        )
    return values


def _nodes(table: Table, tiers: Sequence[Tier]) -> np.ndarray:
    """The partner of each row, or -1."""
    ids, types = table.texts("id"), table.texts("type")
    by_type = dict(zip(NODE_TYPES, tiers, strict=False))
    readings = [
        [kind for kind, tier in by_type.items() if id_ in tier.index and stated in ("", kind)]
        for id_, stated in zip(ids, types, strict=True)
    ]

    def unknown(row: int) -> str:
        if elsewhere := [kind for kind, tier in by_type.items() if ids[row] in tier.index]:
            return f"{quoted(ids[row])} is a {' and a '.join(elsewhere)}, not a {types[row]}."
        known = (id_ for kind, tier in by_type.items() if types[row] in ("", kind) for id_ in tier.index)
        return unknown_partner(types[row] or "supplier, plant or DC", ids[row], known)

    counts = np.array([len(kinds) for kinds in readings])
    table.report((counts == 0) & ~table.blank("id"), "id", unknown)
    table.report(
        (counts > 1) & table.blank("type"),
        "id",
        lambda i: f"{quoted(ids[i])} is in several tables. Say {' or '.join(readings[i])} in a column type.",
    )
    nodes = [
        by_type[kinds[0]].first_node + by_type[kinds[0]].index[id_] if len(kinds) == 1 else None
        for id_, kinds in zip(ids, readings, strict=True)
    ]
    table.report_repeats([pl.Series(nodes, dtype=pl.Int64)], "id", lambda i: f"partner {quoted(ids[i])}")
    return np.array([-1 if node is None else node for node in nodes])


def _warn_of_gaps(table: Table, name: str, tier: Tier, values: Floats, hierarchy: Hierarchy) -> None:
    given, ids = ~np.isnan(values), np.array(tier.ids, object)
    rated = given.any(axis=1)
    if rated.any() and not rated.all():
        table.problems.warn(
            table.source,
            f"no values for {quoted_list(ids[~rated].tolist())}; given the median preference of the {name}.",
        )
    for criterion in np.flatnonzero(given.any(axis=0)):
        if (blank := rated & ~given[:, criterion]).any():
            table.problems.warn(
                f"{table.source}, column {hierarchy.ids[criterion]}",
                f"blank for {quoted_list(ids[blank].tolist())}; the median of the {name} is used.",
            )

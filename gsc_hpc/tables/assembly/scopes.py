"""The scopes that the tables put their CO2 in, and the sums of the columns for each scope."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gsc_hpc.model.block_networks import figure_at, with_figure
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.scopes import (
    CO2_SCOPES,
    MODES,
    TABLE_OF,
    Co2Scopes,
    limited_scopes,
    shares_of,
    usual_scopes,
    wholly_in,
)
from gsc_hpc.tables.assembly import places
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.scope_schema import CO2_SCOPE, SPLIT_CHARGES, part_names
from gsc_hpc.util.arrays import Floats, Index, Ints
from gsc_hpc.util.wording import quoted

_ROUNDING = 1e-9  # relative, between a whole and the sum of its parts
_SCOPE = re.compile(r"(?:scope\s*)?([123])(?:[.,]0+)?", re.IGNORECASE)
_AT_PLACES = ("site_products", "site_recipes", "stock")
_PREFIX_OF = {path: prefix for split in SPLIT_CHARGES.values() for prefix, path in split.items()}


def with_scopes(
    network: Network,
    tables: Mapping[str, Table],
    tiers: Sequence[places.Tier],
    table_rows: Mapping[str, Index],
) -> Network:
    """`table_rows` has the table's row for each of the network's, for the tables of _AT_PLACES."""
    split = [
        (tables[name], prefix)
        for name, prefixes in SPLIT_CHARGES.items()
        for prefix in prefixes
        if any(map(tables[name].has, part_names(prefix)))
    ]
    naming = [tables[name] for name in (*SPLIT_CHARGES, "stock", MODES) if tables[name].has(CO2_SCOPE)]
    if not (split or naming):
        return network
    for table, prefix in split:
        _check_whole(table, f"{prefix}_co2", _parts(table, prefix).sum(axis=1))
    is_changed = any("scope" in name.casefold() for name in tables["changes"].texts("column"))
    for table in naming:
        _check_names(table, may_change_plan=bool(split or is_changed or limited_scopes(network)))
    _, plants, dcs, _ = tiers
    orders = {"energy": places.energy_rows(tables["energy"], plants), **table_rows}

    def column(table: str, read: Callable[[Table], Floats]) -> Floats:
        """In the order of the network's rows."""
        if table == "options":
            return places.in_option_order(plants, dcs, [read(plants.table), read(dcs.table)])
        return read(tables[table])[orders.get(table, slice(None))]

    named = {x: column(x, _named_scopes) for x in dict.fromkeys(TABLE_OF.values())}
    own = _own_scopes(network, named)
    shares = {path: wholly_in(own[table]) for path, table in TABLE_OF.items()}
    parts = {}
    for path, prefix in _PREFIX_OF.items():
        given = column(TABLE_OF[path], lambda table: _parts(table, prefix))  # noqa: B023
        if not (is_split := ~np.isnan(given[:, 0])).any():
            continue
        charges = figure_at(network, path).copy()
        co2 = charges[:, METRICS.index("co2")]
        rest = co2 - given.sum(axis=1)
        parts[path] = given + shares[path] * np.where(rest > _ROUNDING * co2, rest, 0.0)[:, None]
        co2[is_split] = parts[path][is_split].sum(axis=1)
        shares[path] = shares_of(np.nan_to_num(parts[path]), shares[path])
        network = with_figure(network, path, charges)
    unusual = {
        path: x
        for path, x in shares.items()
        if not np.array_equal(x, wholly_in(usual_scopes(network, TABLE_OF[path])))
    }
    named = {table: scope for table, scope in named.items() if not np.isnan(scope).all()}
    return replace(network, scopes=Co2Scopes(unusual, named, parts))


def _named_scopes(table: Table) -> Floats:
    """(rows,) nan for a cell that names none."""
    found = map(_SCOPE.fullmatch, table.texts(CO2_SCOPE))
    return np.array([match[1] if match else np.nan for match in found], float)


def _check_names(table: Table, may_change_plan: bool) -> None:
    """Where only the report depends on them, a column of other words does not stop the solve."""
    cells = table.texts(CO2_SCOPE)
    is_wrong = np.isnan(_named_scopes(table)) & ~table.blank(CO2_SCOPE)
    if may_change_plan:
        table.report(is_wrong, CO2_SCOPE, lambda i: f"{quoted(cells[i])} is not 1, 2 or 3.")
    elif is_wrong.any():
        row = int(is_wrong.argmax())
        what = (
            f"{quoted(cells[row])} is not 1, 2 or 3, so such rows are reported in their table's usual scope."
        )
        table.problems.warn(table.where(row, CO2_SCOPE), what)


def _check_whole(table: Table, name: str, parts: Floats) -> None:
    table.report(
        ~table.blank(name) & (parts > table.numbers(name) * (1 + _ROUNDING)),
        name,
        lambda i: (
            f"is the whole, but is less than its parts by scope, which add up to {parts[i]:.10g}. "
            "Leave it blank to take their sum."
        ),
    )


def _parts(table: Table, prefix: str) -> Floats:
    """(rows, scopes) nan in a row that gives none."""
    names = part_names(prefix)
    parts = np.column_stack([table.numbers(name) for name in names])
    parts[np.all([table.blank(name) for name in names], axis=0)] = np.nan
    return parts


def _own_scopes(network: Network, named: Mapping[str, Floats]) -> dict[str, Ints]:
    """By table. What a place makes or keeps is in the place's scope, or in 1 if its options differ."""
    own = {table: usual_scopes(network, table) for table in named}

    def fill(table: str) -> None:
        given = np.flatnonzero(~np.isnan(named[table]))
        own[table][given] = named[table][given]

    for table in named.keys() - _AT_PLACES:
        fill(table)
    site = network.options.site
    of_sites = own["options"][np.searchsorted(site, np.arange(len(network.sites)))]
    of_sites[site[own["options"] != of_sites[site]]] = CO2_SCOPES[0]
    for table in _AT_PLACES:
        own[table] = np.append(own["suppliers"], of_sites)[getattr(network, table).node]
        fill(table)
    return own

"""Suppliers, sites with their options and energy, and customers, from their tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from gsc_hpc.model.network import NODE_TYPES, Status
from gsc_hpc.model.places_and_lanes import Customers, Energy, Options, Sites, Suppliers
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.names import Vocabulary, suggestion, unknown_partner
from gsc_hpc.tables.vocabulary.words import tiers_in
from gsc_hpc.util.arrays import Floats, Index, Ints
from gsc_hpc.util.wording import quoted

BLANK, UNKNOWN = -1, -2  # in place of the number of what a cell names
_STATUS = {"": Status.FREE, "open": Status.OPEN, "closed": Status.CLOSED}
_TYPES = Vocabulary(NODE_TYPES[:-1])


@dataclass(frozen=True)
class Tier:
    """The distinct places in one table, in order of first appearance."""

    table: Table
    index: dict[str, int]  # by id
    first_node: int
    place_of_row: Ints  # (rows,)
    names: tuple[str, ...]
    lat: Floats  # (places,)
    lon: Floats  # (places,)

    def __len__(self) -> int:
        return len(self.index)

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(self.index)

    def has(self, axes: tuple[str, str]) -> np.ndarray:
        """For each place, whether any row gives a coordinate. A bad one counts, being reported already."""
        given = ~self.table.blank(axes[0]) | ~self.table.blank(axes[1])
        return np.bincount(self.place_of_row, given, len(self)) > 0


def read_tier(table: Table, first_node: int, has_options: bool) -> Tier:
    ids = table.texts("id")
    index = {id_: place for place, id_ in enumerate(dict.fromkeys(ids))}
    place_of_row = np.array([index[id_] for id_ in ids], np.int32)
    key = table.series("id").replace("", None)
    if has_options:
        options = table.series("option")
        table.report_repeats([key, options], "option", lambda i: _name_option(ids[i], options[i]))
    else:
        table.report_repeats([key], "id", lambda i: f"id {quoted(ids[i])}")
    for name, other in (("lat", "lon"), ("lon", "lat")):
        table.report(table.blank(name) & ~table.blank(other), name, f"is blank, but {other} is given.")

    names = [""] * len(index)
    for place, name in zip(place_of_row, table.texts("name"), strict=True):
        names[place] = names[place] or name
    lat, lon = (
        _agreed(table, name, table.numbers(name), place_of_row, check=has_options) for name in ("lat", "lon")
    )
    return Tier(table, index, first_node, place_of_row, tuple(names), lat, lon)


def lookup(cells: pl.Series, numbers: dict[str, int]) -> Ints:
    if not numbers or cells.is_empty():
        return np.full(len(cells), -1, np.int32)
    return cells.replace_strict(numbers, default=-1, return_dtype=pl.Int32).to_numpy()


def distinct_ids(table: Table, name: str) -> tuple[str, ...]:
    return tuple(id_ for id_ in dict.fromkeys(table.texts(name)) if id_)


def known_ids(table: Table, name: str, ids: Sequence[str], home: Table) -> Ints:
    """The number among `ids`, which `home` lists, of each cell; or BLANK; or UNKNOWN, which is reported."""
    cells = table.series(name)
    found = lookup(cells, {id_: number for number, id_ in enumerate(ids)})
    is_unknown = (found < 0) & (cells != "").to_numpy()

    def unknown(row: int) -> str:
        how = f" Add it to {home.source}." if home.present else f" There is no table {home.source}."
        return f"unknown {name} {quoted(cells[row])}.{suggestion(cells[row], ids) or how}"

    if home.complete:
        table.report(is_unknown, name, unknown)
    return np.where(is_unknown, np.int32(UNKNOWN), found)


def site_nodes(table: Table, tiers: Sequence[Tier], with_suppliers: bool) -> Ints:
    """The node in each cell of the column site; or BLANK; or UNKNOWN, which is reported."""
    typed = table.texts("site")
    allowed = tiers[:-1] if with_suppliers else tiers[1:-1]
    first = allowed[0].first_node
    readings = {text: [node for node in sites_named(text, tiers) if node >= first] for text in set(typed)}
    if len(headed := tiers_in(table.heading("site"))) == 1:  # which then settles an id in several tables
        own = tiers[NODE_TYPES.index(headed[0])]
        readings |= {
            text: [own.first_node + own.index[text]]
            for text in readings
            if text in own.index and readings[text] and own.first_node >= first
        }

    def unknown(row: int) -> str:
        if sites_named(typed[row], tiers):
            return f"{quoted(typed[row])} is a supplier, and this table is for plants and DCs."
        known = [id_ for tier in allowed for id_ in tier.index]
        return unknown_partner("supplier, " * with_suppliers + "plant or DC", typed[row], known)

    counts = np.array([len(readings[text]) for text in typed], int)
    if all(tier.table.complete for tier in tiers[:-1]):
        table.report((counts == 0) & (table.series("site") != "").to_numpy(), "site", unknown)
    table.report(counts > 1, "site", lambda i: ambiguous_site(typed[i], tiers))
    nodes = {text: found[0] if len(found) == 1 else UNKNOWN for text, found in readings.items()}
    return np.array([nodes[text] if text else BLANK for text in typed], np.int32)


def sites_named(text: str, tiers: Sequence[Tier]) -> list[int]:
    """The suppliers, plants and DCs that an id could mean, or one written as `plant:ID`."""
    if nodes := [tier.first_node + tier.index[text] for tier in tiers[:-1] if text in tier.index]:
        return nodes
    prefix, _, id_ = (part.strip() for part in text.partition(":"))
    if (kind := _TYPES.find_any(prefix)) and id_ in (tier := tiers[NODE_TYPES.index(kind)]).index:
        return [tier.first_node + tier.index[id_]]
    return []


def ambiguous_site(id_: str, tiers: Sequence[Tier]) -> str:
    kinds = (kind for kind, tier in zip(NODE_TYPES[:-1], tiers, strict=False) if id_ in tier.index)
    return (
        f"{quoted(id_)} is in several tables. Write {' or '.join(quoted(f'{kind}:{id_}') for kind in kinds)}."
    )


def groups_of(tier: Tier, in_use: Sequence[str]) -> tuple[str, ...]:
    """Each place's group. Its rows must agree on one that is `in_use`."""
    cells = tier.table.texts("group")
    names = [name for name in dict.fromkeys(cells) if name]
    number = lookup(tier.table.series("group"), {name: n for n, name in enumerate(names)})
    given = np.where(number < 0, np.nan, number)
    agreed = _agreed(tier.table, "group", given, tier.place_of_row, not set(names).isdisjoint(in_use))
    return tuple("" if np.isnan(n) else names[int(n)] for n in agreed)


def per_place(tier: Tier, name: str, check: bool = True) -> Floats:
    return _agreed(tier.table, name, tier.table.numbers(name), tier.place_of_row, check)


def _name_option(site: str, option: str) -> str:
    return (
        f"option {quoted(option)} of {quoted(site)}" if option else f"id {quoted(site)} with no option name"
    )


def _agreed(table: Table, name: str, values: Floats, place_of_row: np.ndarray, check: bool = True) -> Floats:
    """For each place, the value that its rows give, or nan if none does."""
    given = np.flatnonzero(~np.isnan(values))
    places, first = np.unique(place_of_row[given], return_index=True)
    source_row = np.zeros(place_of_row.max(initial=-1) + 1, int)
    source_row[places] = given[first]
    agreed = np.full(len(source_row), np.nan)
    agreed[places] = values[given[first]]
    if check:
        differs = ~np.isnan(values) & (values != agreed[place_of_row]) & ~table.blank("id")
        table.report(
            differs,
            name,
            lambda i: f"conflicts with row {table.row(source_row[place_of_row[i]])}, which is the same site.",
        )
    return agreed


def make_suppliers(tier: Tier) -> Suppliers:
    table = tier.table
    return Suppliers(
        tier.ids, tier.names, tier.lat, tier.lon, table.numbers("capacity"), table.charges("unit_{}")
    )


def make_customers(tier: Tier, demand: Floats) -> Customers:
    return Customers(tier.ids, tier.names, tier.lat, tier.lon, demand)


def make_sites(plants: Tier, dcs: Tier) -> Sites:
    return Sites(
        plants.ids + dcs.ids,
        plants.names + dcs.names,
        np.concatenate([plants.lat, dcs.lat]),
        np.concatenate([plants.lon, dcs.lon]),
        len(plants),
        np.concatenate([statuses(plants), statuses(dcs)]),
    )


def statuses(tier: Tier) -> np.ndarray:
    given = np.array([_STATUS[word] or np.nan for word in tier.table.texts("status")], float)
    return np.nan_to_num(_agreed(tier.table, "status", given, tier.place_of_row)).astype(np.int8)


def per_option(plants: Tier, dcs: Tier, name: str) -> Floats:
    """A column of both tables, in the order of `Options`."""
    return in_option_order(plants, dcs, [plants.table.numbers(name), dcs.table.numbers(name)])


def in_option_order(plants: Tier, dcs: Tier, columns: Sequence[np.ndarray]) -> np.ndarray:
    site = np.concatenate([plants.place_of_row, dcs.place_of_row + len(plants)])
    return np.concatenate(columns)[np.argsort(site, kind="stable")]


def make_options(plants: Tier, dcs: Tier, has_periods: bool) -> Options:
    tables = plants.table, dcs.table
    for table in tables:
        _check_existing(table, has_periods)
    site = np.concatenate([plants.place_of_row, dcs.place_of_row + len(plants)])
    order = np.argsort(site, kind="stable")
    names = plants.table.texts("option") + dcs.table.texts("option")

    def numbers(name: str) -> Floats:
        return per_option(plants, dcs, name)

    def charges(pattern: str) -> Floats:
        return np.concatenate([table.charges(pattern) for table in tables])[order]

    return Options(
        site=site[order],
        names=tuple(names[row] for row in order),
        capacity=numbers("capacity"),
        existing=numbers("existing") == 1,
        opening=charges("open_{}"),
        fixed=charges("fixed_{}"),
        closing=charges("close_{}"),
        unit=charges("unit_{}"),
        social_cost=numbers("social_cost"),
        risk_rate=numbers("risk_rate"),
        risk_loss=numbers("risk_loss"),
    )


def _check_existing(table: Table, has_periods: bool) -> None:
    ids = table.series("id")
    running = ids.set(pl.Series(table.numbers("existing") != 1), None).replace("", None)
    table.report_repeats([running], "existing", lambda i: f"existing row of {quoted(ids[i])}")
    if table.charges("close_{}").any() and not table.has("existing") and not has_periods:
        what = "charges for closing are used by nothing, as no site is marked in a column existing."
        table.problems.warn(table.source, what)


def energy_rows(table: Table, plants: Tier) -> Index:
    """The table's row for each of `Network.energy`."""
    return np.argsort([plants.index.get(id_, -1) for id_ in table.texts("plant")], kind="stable")


def make_energy(table: Table, plants: Tier) -> Energy:
    ids, names = table.texts("plant"), table.texts("energy")
    site = np.array([plants.index.get(id_, -1) for id_ in ids], np.int32)
    if plants.table.complete:
        table.report(
            (site < 0) & (table.series("plant") != "").to_numpy(),
            "plant",
            lambda i: unknown_partner("plant", ids[i], plants.index),
        )
    table.report_repeats(
        [table.series("energy").replace("", None), table.series("plant")],
        "energy",
        lambda i: f"energy {quoted(names[i])} of {quoted(ids[i])}",
    )
    order = energy_rows(table, plants)
    return Energy(
        site[order],
        tuple(names[row] for row in order),
        table.numbers("capacity")[order],
        table.charges("unit_{}")[order],
    )

"""The rows that each change picks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from gsc_hpc.model.block_networks import figure_at
from gsc_hpc.model.blocks import EACH, NO_METRIC, Change, ChangeRow
from gsc_hpc.model.network import Network
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.changeable import FIGURES, KEYS, QUANTITY
from gsc_hpc.tables.vocabulary.names import suggestion
from gsc_hpc.util.arrays import Index, Ints, Mask
from gsc_hpc.util.wording import joined, quoted


class KeyColumn:
    """A column of ids, as the number of each row's. With `types`, an id may also be written `plant:ID`."""

    def __init__(self, ids: Sequence[str], codes: Index | None = None, types: Sequence[str] = ()) -> None:
        self.ids, self.types = ids, types
        self.codes = np.arange(len(ids)) if codes is None else codes

    @cached_property
    def _by_id(self) -> dict[str, list[int]]:
        plain = defaultdict(list)
        for code, id_ in enumerate(self.ids):
            plain[id_].append(code)
        return {f"{kind}:{self.ids[code]}": [code] for code, kind in enumerate(self.types)} | plain

    @cached_property
    def _sorted(self) -> tuple[Index, Index]:
        order = np.argsort(self.codes, kind="stable")
        return order, np.searchsorted(self.codes[order], np.arange(len(self.ids) + 1))

    def rows(self, id_: str, among: Index | None = None) -> Index:
        codes = self._by_id.get(id_, [])
        if among is not None:
            return among[np.isin(self.codes[among], codes)]
        order, starts = self._sorted
        return np.sort(np.concatenate([order[:0], *(order[starts[c] : starts[c + 1]] for c in codes)]))


class KeyIndex:
    """The key columns of one table."""

    def __init__(self, **columns: KeyColumn) -> None:
        self._columns = columns
        self._found: dict[tuple[tuple[str, str], ...], Ints] = {}

    def pick(self, change: ChangeRow) -> Ints:
        """Changes with the same keys share the array."""
        if change.keys not in self._found:
            rows = None
            for key, id_ in change.keys:
                rows = self._columns[KEYS[change.table][key]].rows(id_, rows)
            if rows is None:
                rows = np.arange(len(next(iter(self._columns.values())).codes) if self._columns else 1)
            self._found[change.keys] = rows.astype(np.int32)
        return self._found[change.keys]

    def mismatch(self, change: ChangeRow) -> tuple[str, str]:
        """Of a change that picks nothing: the column to blame, and why."""
        fault = f"this change matches no row of {change.table}"
        if not len(self.pick(change._replace(keys=()))):
            return "table", f"{fault}, which has none."
        for key, id_ in change.keys:
            if not len((column := self._columns[KEYS[change.table][key]]).rows(id_)):
                known = [column.ids[code] for code in np.unique(column.codes) if code >= 0]
                return key, f"{fault}: none has the {key} {quoted(id_)}.{suggestion(id_, known)}"
        named = joined([f"the {key} {quoted(id_)}" for key, id_ in change.keys])
        return change.keys[-1][0], f"{fault}: none has {named} together."


def given_values(changes: Sequence[ChangeRow], name: str, table: Table, columns: Sequence[str]) -> list[Mask]:
    """(rows of the table,) those that get a value in any of these columns; and those that get one above 0."""
    index = KeyIndex(**{key: KeyColumn(table.texts(key)) for key in set(KEYS[name].values())})
    is_given, is_positive = np.zeros((2, len(table)), bool)
    for change in changes:
        if change.table == name and change.column in columns and not np.isnan(change.value):
            is_given[index.pick(change)] = True
            is_positive[index.pick(change)] |= change.value > 0
    return [is_given, is_positive]


def needs_terms(changes: Sequence[ChangeRow]) -> bool:
    """A factor leaves a default as it is."""
    valued = (change for change in changes if not np.isnan(change.value))
    return any(FIGURES[change.table][change.column].path.startswith("terms.") for change in valued)


def report_mismatches(table: Table, faults: Mapping[int, tuple[KeyIndex, ChangeRow] | str]) -> None:
    def describe(row: int) -> tuple[str, str]:
        fault = faults[row]
        name, what = ("column", fault) if isinstance(fault, str) else fault[0].mismatch(fault[1])
        return table.where(row, name), what

    table.problems.add_many(table.source, sorted(faults), describe)


def match_changes(network: Network, changes: Sequence[ChangeRow], table: Table) -> list[Change]:
    """All but those of demand. One of lanes may become two: for the lanes, and for their products' rows."""
    changes = [change for change in changes if FIGURES[change.table][change.column] is not QUANTITY]
    indexes = {name: _index(network, name) for name in {change.table for change in changes}}
    general = np.flatnonzero(network.terms.lanes.carries_all) if network.terms else None
    matched: list[Change] = []
    idle: list[int] = []
    bounded = {(c.table, c.column) for c in changes if not np.isnan(c.value)}
    faults: dict[int, tuple[KeyIndex, ChangeRow] | str] = {}
    for change in changes:
        figure, rows = FIGURES[change.table][change.column], indexes[change.table].pick(change)
        parts = {figure.path: rows}
        if change.table == "lanes" and general is not None:
            named = rows[rows >= len(general)] - len(general)
            parts = {figure.path: general[rows[rows < len(general)]], figure.of_products: named}
        elif change.table in ("plants", "dcs"):
            rows = rows + int(np.searchsorted(network.options.site, _first_site(network, change.table)))
            parts = {
                figure.path: np.unique(network.options.site[rows]) if change.column == "status" else rows
            }
        parts = {
            path: part.astype(np.int32, copy=False) for path, part in parts.items() if path and len(part)
        }
        if not len(rows):
            faults[change.row] = indexes[change.table], change
        elif not parts:
            what = "is shared by all products, and this change matches only rows that name one."
            faults[change.row] = f"{change.column} {what}"
        is_cut = (
            change.column == "capacity" and change.factor < 1 and (change.table, "capacity") not in bounded
        )
        if is_cut and any(np.isinf(figure_at(network, path)[part]).any() for path, part in parts.items()):
            idle.append(change.row)
        when = change.value, change.factor, change.period, change.scenario
        for path, part in parts.items():
            if network.terms or not path.startswith("terms."):
                matched.append(Change(path, figure.metric, part, *when))
    report_mismatches(table, faults)
    if idle:  # as an outage is, at a place with no capacity
        what = "a factor leaves a blank capacity without bound. To bound it, give a value."
        others = f" So it is in {len(idle) - 1:,} more rows." * (len(idle) > 1)
        table.problems.warn(table.where(idle[0], "factor"), what + others)
    return matched


def price_changes(prices: Sequence[float]) -> list[Change]:
    """The periods' own prices of CO2, where nan stands for none."""
    given = ((period, float(price)) for period, price in enumerate(prices) if not np.isnan(price))
    only = np.zeros(1, np.int32)
    return [Change("co2_price", NO_METRIC, only, price, np.nan, period, EACH) for period, price in given]


def _first_site(network: Network, name: str) -> int:
    return 0 if name == "plants" else network.sites.n_plants


def _index(network: Network, name: str) -> KeyIndex:
    """Its rows are in the order of the network's arrays. Those of lanes that name a product come last."""
    terms, lanes = network.terms_or_defaults(), network.lanes
    groups = network.declared.groups if network.declared else terms.groups

    def nodes(numbers: Index) -> KeyColumn:
        return KeyColumn(network.node_ids, numbers, network.node_types)

    def products(numbers: Index) -> KeyColumn:
        return KeyColumn(terms.products.ids, numbers)

    if name in ("plants", "dcs"):
        rows = np.flatnonzero((network.options.site < network.sites.n_plants) == (name == "plants"))
        node = network.first_site + network.options.site[rows]
        option = KeyColumn(network.options.names, rows)
        return KeyIndex(id=nodes(node), option=option, group=KeyColumn(groups, node))
    if name == "lanes":
        general, named = np.flatnonzero(terms.lanes.carries_all), terms.lane_products
        lane = np.append(general, named.lane)
        return KeyIndex(
            origin=nodes(lanes.origin[lane]),
            destination=nodes(lanes.destination[lane]),
            mode=KeyColumn(lanes.mode_names, lanes.mode[lane]),
            product=products(np.append(np.full(len(general), -1), named.product)),
        )
    columns = {
        "customers": {"id": KeyColumn(network.customers.ids)},
        "suppliers": {
            "id": KeyColumn(network.suppliers.ids),
            "group": KeyColumn(groups[: network.first_site]),
        },
        "energy": {
            "plant": nodes(network.first_site + network.energy.site),
            "energy": KeyColumn(network.energy.names),
        },
        "modes": {"id": KeyColumn(lanes.mode_names[: len(lanes.rates or ())])},
        "site_products": {
            "site": nodes(terms.site_products.node),
            "product": products(terms.site_products.product),
        },
        "bom": {"product": products(terms.bom.product), "component": products(terms.bom.component)},
        "settings": {},
    }
    return KeyIndex(**columns[name])

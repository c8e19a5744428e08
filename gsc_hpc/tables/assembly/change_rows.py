"""The rows that each change picks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from gsc_hpc.model.block_networks import figure_at
from gsc_hpc.model.blocks import EACH, NO_METRIC, Change, ChangeRow
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import Tariffs
from gsc_hpc.model.optional import is_optional
from gsc_hpc.model.scopes import FIRST_SCOPE
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.changeable import CHANGEABLE, KEYS, PRICE, QUANTITY, STATUS, Figure
from gsc_hpc.tables.vocabulary.names import suggestion
from gsc_hpc.util.arrays import Index, Ints, Mask
from gsc_hpc.util.wording import counted, joined, quoted

_BOUNDS = ("capacity", "storage", "hours", "max")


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


def step_key(start: float) -> str:
    """How a `ChangeRow` names a step of a tariff."""
    return repr(start).removesuffix(".0")


def tariff_index(tariffs: Tariffs) -> KeyIndex:
    starts = KeyColumn([step_key(start) for start in tariffs.start.tolist()])
    return KeyIndex(**{"tariff": KeyColumn(tariffs.ids, tariffs.tariff), "from": starts})


def given_values(changes: Sequence[ChangeRow], name: str, table: Table, columns: Sequence[str]) -> list[Mask]:
    """(rows of the table,) those that get a value in any of these columns; and those that get one above 0."""
    index = KeyIndex(**{key: KeyColumn(table.texts(key)) for key in set(KEYS[name].values())})
    is_given, is_positive = np.zeros((2, len(table)), bool)
    for change in changes:
        if change.table == name and change.column in columns and not np.isnan(change.value):
            is_given[index.pick(change)] = True
            is_positive[index.pick(change)] |= change.value > 0
    return [is_given, is_positive]


def needs_optional_parts(changes: Sequence[ChangeRow]) -> bool:
    """A factor leaves a default as it is. A change to a scope needs them to say which metric is CO2."""
    if any(CHANGEABLE[change.table][change.column].metric >= FIRST_SCOPE for change in changes):
        return True
    valued = (change for change in changes if not np.isnan(change.value))
    return any(is_optional(CHANGEABLE[change.table][change.column].path) for change in valued)


def report_mismatches(table: Table, faults: Mapping[int, tuple[KeyIndex, ChangeRow] | str]) -> None:
    def describe(row: int) -> tuple[str, str]:
        fault = faults[row]
        name, what = ("column", fault) if isinstance(fault, str) else fault[0].mismatch(fault[1])
        return table.where(row, name), what

    table.problems.add_many(table.source, sorted(faults), describe)


def match_changes(network: Network, changes: Sequence[ChangeRow], table: Table) -> list[Change]:
    """All but those of demand and prices. One of lanes may become two: for lanes, and for products."""
    changes = [x for x in changes if CHANGEABLE[x.table][x.column] not in (QUANTITY, PRICE)]
    indexes = {name: _index(network, name) for name in {change.table for change in changes}}
    matched: list[Change] = []
    faults: dict[int, tuple[KeyIndex, ChangeRow] | str] = {}
    unbounded: list[ChangeRow] = []
    bounded = {(c.table, c.column) for c in changes if not np.isnan(c.value)}
    known: dict[tuple[object, ...], dict[str, Ints]] = {}  # so that changes to the same cells share them
    for change in changes:
        figure, rows = CHANGEABLE[change.table][change.column], indexes[change.table].pick(change)
        if (key := (change.table, change.column, change.keys)) not in known:
            known[key] = _cells(network, change.table, figure, rows)
        if not len(rows):
            faults[change.row] = indexes[change.table], change
        elif not known[key]:
            what = "is shared by all products, and this change matches only rows that name one."
            faults[change.row] = f"{change.column} {what}"
        is_cut = (
            change.column in _BOUNDS and change.factor < 1 and (change.table, change.column) not in bounded
        )
        when = change.value, change.factor, change.period, change.scenario
        for path, cells in known[key].items():
            if network.optional or not is_optional(path):  # else it is a factor on a default
                matched.append(Change(path, figure.metric, cells, *when))
            if is_cut and np.isinf(figure_at(network, path)[cells]).any():
                unbounded.append(change)
    report_mismatches(table, faults)
    if unbounded:  # as an outage is, at a place with no capacity
        what = f"a factor leaves a blank {unbounded[0].column} without bound. To bound it, give a value."
        others = len({change.row for change in unbounded}) - 1
        what += f" The same holds in {counted(others, 'more row')}." * bool(others)
        table.problems.warn(table.where(unbounded[0].row, "factor"), what)
    return matched


def _cells(network: Network, table: str, figure: Figure, rows: Ints) -> dict[str, Ints]:
    """By the path of each array, where these rows of a table keep a figure."""
    cells: dict[str, Index] = {figure.path: rows}
    if table == "lanes":
        general = np.flatnonzero(network.lane_rules.carries_all)
        is_named = rows >= len(general)
        cells = {figure.path: general[rows[~is_named]], figure.of_products: rows[is_named] - len(general)}
    elif table in ("plants", "dcs"):
        options = _options(network, table)[rows]
        cells = {figure.path: np.unique(network.options.site[options]) if figure is STATUS else options}
    return {path: part.astype(np.int32, copy=False) for path, part in cells.items() if path and len(part)}


def price_changes(prices: Sequence[float]) -> list[Change]:
    """The periods' own prices of CO2, where nan stands for none."""
    given = ((period, float(price)) for period, price in enumerate(prices) if not np.isnan(price))
    only = np.zeros(1, np.int32)
    return [Change("co2_price", NO_METRIC, only, price, np.nan, period, EACH) for period, price in given]


def _options(network: Network, table: str) -> Index:
    return np.flatnonzero((network.options.site < network.sites.n_plants) == (table == "plants"))


def _index(network: Network, name: str) -> KeyIndex:
    """Its rows are in the order of the network's arrays. Those of lanes that name a product come last."""
    lanes = network.lanes
    groups = network.declared.groups if network.declared else network.groups

    def nodes(numbers: Index) -> KeyColumn:
        return KeyColumn(network.node_ids, numbers, network.node_types)

    def products(numbers: Index) -> KeyColumn:
        return KeyColumn(network.products.ids, numbers)

    def recipes(numbers: Index) -> KeyColumn:
        return KeyColumn(network.recipes.ids, numbers)

    def machines(numbers: Index) -> KeyColumn:
        return KeyColumn(network.machines.ids, numbers)

    if name == "tariffs":
        return tariff_index(network.tariffs)
    if name in ("plants", "dcs"):
        rows = _options(network, name)
        node = network.first_site + network.options.site[rows]
        option = KeyColumn(network.options.names, rows)
        return KeyIndex(id=nodes(node), option=option, group=KeyColumn(groups, node))
    if name == "lanes":
        general = np.flatnonzero(network.lane_rules.carries_all)
        named = network.lane_products
        lane: Index = np.append(general, named.lane)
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
            "site": nodes(network.site_products.node),
            "product": products(network.site_products.product),
        },
        "bom": {"product": products(network.bom.product), "component": products(network.bom.component)},
        "recipes": {"recipe": recipes(network.recipes.recipe), "product": products(network.recipes.product)},
        "site_recipes": {
            "site": nodes(network.site_recipes.node),
            "recipe": recipes(network.site_recipes.recipe),
        },
        "machines": {"site": nodes(network.machines.node), "machine": machines(network.machines.machine)},
        "machine_hours": {
            "machine": machines(network.machine_hours.machine),
            "product": products(network.machine_hours.product),
            "recipe": recipes(network.machine_hours.recipe),
            "site": nodes(network.machine_hours.node),
        },
        "returns": {
            "returned": products(network.returns.returned),
            "customer": KeyColumn(network.customers.ids, network.returns.customer),
            "product": products(network.returns.product),
        },
        "stock": {"site": nodes(network.stock.node), "product": products(network.stock.product)},
        "settings": {},
    }
    return KeyIndex(**columns[name])

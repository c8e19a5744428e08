"""The cells that the user's changes pick, matched by id. Of the lanes, only those in use are searched."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from math import isnan, nan

import numpy as np

from gsc_hpc.model.blocks import NO_METRIC, BlockTables, Change, ChangeRow
from gsc_hpc.model.figures import figures_of
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.optional import is_optional
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.util.arrays import Ints

# By table and column, the array that holds it. A * stands for a metric.
_SITE_ARRAYS = {
    "capacity": "options.capacity",
    "status": "sites.status",
    "open_*": "options.opening",
    "fixed_*": "options.fixed",
    "close_*": "options.closing",
    "unit_*": "options.unit",
    "social_cost": "options.social_cost",
    "risk_rate": "options.risk_rate",
    "risk_loss": "options.risk_loss",
}
_PRODUCT_LANES = "the lanes' rows that name a product"
_ARRAYS = {
    "suppliers": {
        "capacity": "suppliers.capacity",
        "fixed_*": "optional.suppliers.fixed",
        "unit_*": "suppliers.unit",
    },
    "plants": _SITE_ARRAYS,
    "dcs": _SITE_ARRAYS,
    "energy": {"capacity": "energy.capacity", "unit_*": "energy.unit"},
    "lanes": {
        "capacity": "lanes.capacity",
        "load": "optional.lanes.own_load",
        "unit_*": "lanes.own_unit",
        "trip_*": "optional.lanes.own_trip",
    },
    _PRODUCT_LANES: {
        "capacity": "optional.lane_products.capacity",
        "unit_*": "optional.lane_products.own_unit",
    },
    "modes": {
        "load": "optional.modes.load",
        "unit_*": "lanes.rates.unit",
        "*_per_km": "lanes.rates.per_km",
        "trip_*": "optional.modes.trip",
        "trip_*_per_km": "optional.modes.trip_per_km",
    },
    "site_products": {"capacity": "optional.site_products.capacity", "unit_*": "optional.site_products.unit"},
    "bom": {"quantity": "optional.bom.quantity"},
    "recipes": {"input": "optional.recipes.input", "output": "optional.recipes.output"},
    "site_recipes": {"capacity": "optional.site_recipes.capacity", "unit_*": "optional.site_recipes.unit"},
    "machines": {"hours": "optional.machines.hours"},
    "machine_hours": {"hours": "optional.machine_hours.hours"},
    "returns": {"rate": "optional.returns.rate", "quantity": "optional.returns.quantity"},
    "stock": {
        **{name: f"optional.stock.{name}" for name in ("initial", "min", "max", "final", "loss")},
        "holding_*": "optional.stock.holding",
    },
    "tariffs": {
        "from": "optional.tariffs.start",
        **{name: f"optional.tariffs.{name}" for name in ("unit_cost", "cost_per_km", "step_cost")},
    },
    "settings": {"co2_price": "co2_price", "water_price": "water_price"},
}

# A row: its place in the arrays, and its cell under each key column. A place's cell is its node, and a
# step's `from` is a float.
_Cell = str | int | float
_Row = tuple[int, dict[str, _Cell]]


def is_of_demand(change: ChangeRow) -> bool:
    return change.column != "price" and (change.table == "demand" or change.column == "demand")


def changed_cells(network: Network, tables: BlockTables, plan: BlockPlan) -> Iterator[Change]:
    """In the order in which they apply: the periods' own prices, and then the rows of `changes`."""
    for period, price in enumerate(tables.co2_price.tolist()):
        if not isnan(price):
            yield Change("co2_price", NO_METRIC, np.zeros(1, np.int32), price, nan, period)
    finder = _RowFinder(network, plan)
    for change in tables.changes:
        for table in (change.table, _PRODUCT_LANES) if change.table == "lanes" else (change.table,):
            array, metric = _array_of(table, change.column)
            if not array or (is_optional(array) and network.optional is None):
                continue
            rows = finder.rows(table, change.keys)
            if change.column == "status":
                rows = network.options.site[rows]
            yield Change(array, metric, rows, change.value, change.factor, change.period, change.scenario)


@cache
def _array_of(table: str, column: str) -> tuple[str, int]:
    """With the metric. The name is empty for demand and prices, and for what a lane's products share."""
    arrays = _ARRAYS.get(table, {}) | {x.name: name for name, x in figures_of(table).items()}
    if column in arrays:
        return arrays[column], NO_METRIC
    for metric, name in enumerate((*METRICS, *SCOPE_METRICS)):
        if (pattern := column.replace(name, "*")) in arrays:
            return arrays[pattern], metric
    return "", NO_METRIC


def _key_columns(network: Network, table: str) -> dict[str, Sequence[_Cell]]:
    """Of a table whose rows the network keeps as they were given. A blank is "", which no key matches."""

    def named(ids: Sequence[str], numbers: Ints) -> list[str]:
        return ["" if number == ANY else ids[number] for number in numbers.tolist()]

    part = getattr(network, table)
    products = network.products.ids
    ids = {
        **dict.fromkeys(("product", "component", "returned"), products),
        "recipe": network.recipes.ids,
        "machine": network.machines.ids,
        "tariff": network.tariffs.ids,
        "customer": network.customers.ids,
    }
    columns: dict[str, Sequence[_Cell]] = {
        name: named(ids[name], getattr(part, name)) for name in part._fields if name in ids
    }
    if "node" in part._fields:
        columns["site"] = columns["id"] = ["" if node == ANY else node for node in part.node.tolist()]
    if table == "recipes":
        columns["id"] = columns["recipe"]
    if table == "tariffs":
        columns["id"] = columns["tariff"]
        columns["from"] = part.start.tolist()
    return columns


class _RowFinder:
    def __init__(self, network: Network, plan: BlockPlan) -> None:
        self._network = network
        self._plan = plan
        self._indexes: dict[tuple[str, tuple[str, ...]], dict[tuple[str, ...], list[int]]] = {}
        self._found: dict[tuple[str, tuple[tuple[str, str], ...]], np.ndarray] = {}
        self._ids = set(network.node_ids)

    @cached_property
    def _used_lanes(self) -> list[int]:
        """A lane that does not exist is reported with its block."""
        lanes = np.unique(np.concatenate([block.lanes for row in self._plan.plans for block in row]))
        return lanes[(lanes >= 0) & (lanes < len(self._network.lanes))].tolist()

    def rows(self, table: str, keys: tuple[tuple[str, str], ...]) -> np.ndarray:
        """Those that match every key."""
        if (table, keys) not in self._found:
            columns = tuple(column for column, _ in keys)
            if (table, columns) not in self._indexes:
                self._indexes[table, columns] = self._index(table, columns)
            cells = tuple(repr(float(cell)) if column == "from" else cell for column, cell in keys)
            rows = self._indexes[table, columns].get(cells, [])
            self._found[table, keys] = np.array(rows, np.int32)
        return self._found[table, keys]

    def _index(self, table: str, columns: tuple[str, ...]) -> dict[tuple[str, ...], list[int]]:
        index = defaultdict(list)
        for number, cells in self._rows_of(table):
            spellings: list[tuple[str, ...]] = [()]
            for column in columns:
                names = self._names(cells[column])
                spellings = [(*before, name) for before in spellings for name in names]
            for spelling in spellings:
                index[spelling].append(number)
        return index

    def _names(self, cell: _Cell) -> list[str]:
        """A place also answers to `plant:ID`, unless that is itself an id."""
        if not isinstance(cell, int):
            return [str(cell)]
        plain = self._network.node_ids[cell]
        typed = f"{self._network.node_types[cell]}:{plain}"
        return [plain] if typed in self._ids else [plain, typed]

    def _rows_of(self, table: str) -> Iterable[_Row]:
        network = self._network
        if table in ("suppliers", "plants", "dcs"):
            return self._place_rows(table)
        if table in ("lanes", _PRODUCT_LANES):
            return self._lane_rows(table)
        if table == "customers":
            return enumerate({"id": id_, "customer": id_} for id_ in network.customers.ids)
        if table == "modes":
            names = network.lanes.mode_names[: len(network.lanes.rates or ())]
            return enumerate({"id": name, "mode": name} for name in names)
        if table == "energy":
            sources = zip(
                (network.first_site + network.energy.site).tolist(), network.energy.names, strict=True
            )
            return enumerate({"plant": node, "site": node, "energy": name} for node, name in sources)
        if table == "settings":
            return [(0, {})]
        columns = _key_columns(network, table)
        return enumerate(
            dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)
        )

    def _place_rows(self, table: str) -> Iterator[_Row]:
        network = self._network
        groups = (network.declared or network).groups
        if table == "suppliers":
            for node in range(network.first_site):
                yield node, {"id": node, "site": node, "group": groups[node]}
            return
        for row, node in enumerate((network.first_site + network.options.site).tolist()):
            if f"{network.node_types[node]}s" == table:
                cells: dict[str, _Cell] = {"id": node, "site": node, "plant": node}
                yield row, cells | {"option": network.options.names[row], "group": groups[node]}

    def _lane_rows(self, table: str) -> Iterator[_Row]:
        network = self._network
        lanes = network.lanes

        def cells(lane: int, product: str) -> dict[str, _Cell]:
            return {
                "origin": int(lanes.origin[lane]),
                "destination": int(lanes.destination[lane]),
                "mode": lanes.mode_names[lanes.mode[lane]],
                "product": product,
            }

        if table == "lanes":
            for lane in self._used_lanes:
                if network.lane_rules.carries_all[lane]:
                    yield lane, cells(lane, "")
        else:
            named = network.lane_products
            for row in np.flatnonzero(np.isin(named.lane, self._used_lanes)).tolist():
                yield row, cells(int(named.lane[row]), network.products.ids[named.product[row]])

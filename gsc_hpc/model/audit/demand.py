"""What is ordered in a block, and at what price, from the rows of demand, changes and factors."""

from collections import defaultdict
from collections.abc import Iterable
from math import isnan

import numpy as np

from gsc_hpc.model.audit.change_cells import is_of_demand
from gsc_hpc.model.blocks import EACH, BlockTables, ChangeRow
from gsc_hpc.model.declared import DeclaredPrices
from gsc_hpc.model.network import Network
from gsc_hpc.model.optional import Orders
from gsc_hpc.util.arrays import Floats, Index, Mask

_Changes = dict[tuple[int, int], list[ChangeRow]]  # by the period and scenario that they name


def overlapping(period: int, scenario: int) -> list[tuple[int, int]]:
    """The periods and scenarios that a row may name to hold in this block, the most specific last."""
    return [(EACH, EACH), (period, EACH), (EACH, scenario), (period, scenario)]


class DemandTable:
    def __init__(self, network: Network, tables: BlockTables) -> None:
        self._tables = tables
        self._customers = {id_: number for number, id_ in enumerate(network.customers.ids)}
        self._products = network.products.ids
        self._weights = network.products.weight
        self._prices = network.declared.prices if network.declared and network.price is not None else None
        count = len(self._products)
        pair_of_row = tables.demand.customer.astype(np.int64) * count + tables.demand.product
        # With one product, a change may give an order to a customer that has no row.
        pairs = np.arange(len(self._customers)) if count == 1 else np.unique(pair_of_row)
        self._customer = (pairs // count).astype(np.int32)
        self._product = (pairs % count).astype(np.int32)
        self._order_of_row = np.searchsorted(pairs, pair_of_row)
        self._rows = _grouped(tables.demand.period, tables.demand.scenario)
        self._changes = _by_block(filter(is_of_demand, tables.changes))
        self._price_changes = _by_block(change for change in tables.changes if change.column == "price")

    def orders(self, period: int, scenario: int) -> tuple[Orders, Floats | None]:
        """With the price of each, where there are prices."""
        quantity = self._winning(self._tables.demand.quantity, period, scenario)
        has_row = ~np.isnan(quantity)
        for change in _holding(self._changes, period, scenario):
            self._apply(change, quantity)
        quantity *= _factor(self._tables.period_factor, period) * _factor(
            self._tables.scenario_factor, scenario
        )
        is_ordered = quantity > 0
        orders = Orders(self._customer[is_ordered], self._product[is_ordered], quantity[is_ordered])
        return orders, self._price(self._prices, has_row, period, scenario)[
            is_ordered
        ] if self._prices else None

    def _winning(self, column: Floats, period: int, scenario: int) -> Floats:
        """For each order, the cell of the most specific row that holds; nan where none does."""
        cells = np.full(len(self._customer), np.nan)
        for when in overlapping(period, scenario):
            if (rows := self._rows.get(when)) is not None:
                cells[self._order_of_row[rows]] = column[rows]
        return cells

    def _price(self, declared: DeclaredPrices, has_row: Mask, period: int, scenario: int) -> Floats:
        """The order's, else the customer's by weight, else the product's."""
        prices = {
            "demand": self._winning(self._tables.demand.price, period, scenario),
            "customers": declared.customers[self._customer],
            "products": declared.products[self._product],
        }
        for change in _holding(self._price_changes, period, scenario):
            picked = self._picked(change)
            if change.table == "demand":
                picked = picked[has_row[picked]]
            cells = prices[change.table]
            cells[picked] = cells[picked] * change.factor if isnan(change.value) else change.value
        choices = [prices["demand"], prices["customers"] * self._weights[self._product], prices["products"]]
        return np.select([~np.isnan(price) for price in choices], choices, 0.0)

    def _apply(self, change: ChangeRow, quantity: Floats) -> None:
        picked = self._picked(change)
        if isnan(change.value):
            quantity[picked] *= change.factor
        elif change.table == "customers":  # a figure that names no product is a weight
            quantity[picked] = change.value / self._weights[0]
        else:
            quantity[picked[~np.isnan(quantity[picked])]] = change.value

    def _picked(self, change: ChangeRow) -> Index:
        first = 0
        end = len(self._customer)
        products = []
        for column, id_ in change.keys:
            if column == "product" or change.table == "products":
                products.append(self._products.index(id_))
            else:
                number = self._customers[id_]
                first = max(first, int(np.searchsorted(self._customer, np.int32(number), "left")))
                end = min(end, int(np.searchsorted(self._customer, np.int32(number), "right")))
        picked = np.arange(first, end)
        for product in products:
            picked = picked[self._product[picked] == product]
        return picked


def _by_block(changes: Iterable[ChangeRow]) -> _Changes:
    grouped: _Changes = defaultdict(list)
    for change in changes:
        grouped[change.period, change.scenario].append(change)
    return grouped


def _holding(changes: _Changes, period: int, scenario: int) -> list[ChangeRow]:
    """In the order of their rows."""
    found = (change for when in overlapping(period, scenario) for change in changes.get(when, ()))
    return sorted(found, key=lambda change: change.row)


def _grouped(period: np.ndarray, scenario: np.ndarray) -> dict[tuple[int, int], Index]:
    """The rows that name each pair."""
    order = np.lexsort((scenario, period))
    starts = np.flatnonzero(np.diff(period[order]) | np.diff(scenario[order])) + 1
    groups = (rows for rows in np.split(order, starts) if len(rows))
    return {(int(period[rows[0]]), int(scenario[rows[0]])): rows for rows in groups}


def _factor(factors: Floats, number: int) -> float:
    return float(factors[number]) if len(factors) else 1.0

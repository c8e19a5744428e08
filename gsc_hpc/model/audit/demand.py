"""What is ordered in a period and a scenario, from the user's rows of demand, changes and factors."""

from collections import defaultdict
from math import isnan

import numpy as np

from gsc_hpc.model.audit.change_cells import is_of_demand
from gsc_hpc.model.blocks import EACH, BlockTables, ChangeRow
from gsc_hpc.model.network import Network
from gsc_hpc.model.optional import Orders
from gsc_hpc.util.arrays import Floats, Index


def overlapping(period: int, scenario: int) -> list[tuple[int, int]]:
    """The periods and scenarios that a row may name to hold in this block, the most specific last."""
    return [(EACH, EACH), (period, EACH), (EACH, scenario), (period, scenario)]


class DemandTable:
    def __init__(self, network: Network, tables: BlockTables) -> None:
        self._tables = tables
        self._customers = {id_: number for number, id_ in enumerate(network.customers.ids)}
        self._products = network.products.ids
        self._weight = float(network.products.weight[0])
        count = len(self._products)
        pair_of_row = tables.demand.customer.astype(np.int64) * count + tables.demand.product
        # With one product, a change may give an order to a customer that has no row.
        pairs = np.arange(len(self._customers)) if count == 1 else np.unique(pair_of_row)
        self._customer = (pairs // count).astype(np.int32)
        self._product = (pairs % count).astype(np.int32)
        self._order_of_row = np.searchsorted(pairs, pair_of_row)
        self._rows = _grouped(tables.demand.period, tables.demand.scenario)
        self._changes: dict[tuple[int, int], list[ChangeRow]] = defaultdict(list)
        for change in filter(is_of_demand, tables.changes):
            self._changes[change.period, change.scenario].append(change)

    def orders(self, period: int, scenario: int) -> Orders:
        quantity = np.full(len(self._customer), np.nan)  # while no row holds
        for when in overlapping(period, scenario):
            if (rows := self._rows.get(when)) is not None:
                quantity[self._order_of_row[rows]] = self._tables.demand.quantity[rows]
        changes = (change for when in overlapping(period, scenario) for change in self._changes.get(when, ()))
        for change in sorted(changes, key=lambda change: change.row):
            self._apply(change, quantity)
        quantity *= _factor(self._tables.period_factor, period) * _factor(
            self._tables.scenario_factor, scenario
        )
        is_ordered = quantity > 0
        return Orders(self._customer[is_ordered], self._product[is_ordered], quantity[is_ordered])

    def _apply(self, change: ChangeRow, quantity: Floats) -> None:
        picked = self._picked(change)
        if isnan(change.value):
            quantity[picked] *= change.factor
        elif change.table == "customers":  # a figure that names no product is a weight
            quantity[picked] = change.value / self._weight
        else:
            quantity[picked[~np.isnan(quantity[picked])]] = change.value

    def _picked(self, change: ChangeRow) -> Index:
        first, end = 0, len(self._customer)
        for column, id_ in change.keys:
            if column != "product":
                number = self._customers[id_]
                first = max(first, int(np.searchsorted(self._customer, np.int32(number), "left")))
                end = min(end, int(np.searchsorted(self._customer, np.int32(number), "right")))
        picked = np.arange(first, end)
        if product := dict(change.keys).get("product"):
            return picked[self._product[picked] == self._products.index(product)]
        return picked


def _grouped(period: np.ndarray, scenario: np.ndarray) -> dict[tuple[int, int], Index]:
    """The rows that name each pair."""
    order = np.lexsort((scenario, period))
    starts = np.flatnonzero(np.diff(period[order]) | np.diff(scenario[order])) + 1
    groups = (rows for rows in np.split(order, starts) if len(rows))
    return {(int(period[rows[0]]), int(scenario[rows[0]])): rows for rows in groups}


def _factor(factors: Floats, number: int) -> float:
    return float(factors[number]) if len(factors) else 1.0

"""The charges and rules of stock, and what is left of it in the next period."""

from math import fsum
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.audit.ledger import Ledger
from gsc_hpc.model.audit.names import of_product
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arrays import Ints


class Level(NamedTuple):
    quantity: float = 0.0
    waiting: float = 0.0  # the part that has not counted as throughput, and so may only be used here

    @property
    def counted(self) -> float:
        return self.quantity - self.waiting


Levels = dict[int, dict[int, Level]]  # by node and product


class StockChecker:
    def __init__(self, ledger: Ledger, plan: Plan, opening: Levels | None, next_design: Ints | None) -> None:
        """`opening` is None in the first period, and `next_design` in the last."""
        self.opening: Levels = opening or {}
        self.closing: Levels = {}
        self.carried: Levels = {}  # the next period's opening
        self._ledger = ledger
        self._plan = plan
        self._next_design = next_design
        network = ledger.network
        if not len(network.stock.node) and plan.stock is None:
            return
        rows = self._rows()
        self._read_levels(rows)
        for (node, product), row in rows.items():
            initial = self._quantity("initial", row, product)
            if opening is None and initial and plan.design[node - network.first_site] != CLOSED:
                self.opening.setdefault(node, {})[product] = Level(initial)
            level = self.closing.get(node, {}).get(product, Level())
            self._check_bounds(node, product, row, level.quantity)
            if level.quantity:
                self._enter(node, product, row, level)

    def weight(self, node: int) -> float:
        weight = self._ledger.network.products.weight
        return fsum(x.quantity * weight.item(product) for product, x in self.closing.get(node, {}).items())

    def _rows(self) -> dict[tuple[int, int], int]:
        """The row that holds for each node and product. One that names the product wins."""
        network = self._ledger.network
        keys = list(zip(network.stock.node.tolist(), network.stock.product.tolist(), strict=True))
        products = range(len(network.products.ids))
        general = {(node, x): row for row, (node, named) in enumerate(keys) if named == ANY for x in products}
        return general | {key: row for row, key in enumerate(keys) if key[1] != ANY}

    def _quantity(self, column: str, row: int, product: int) -> float:
        """In the product's units. A row that names no product gives a weight."""
        network = self._ledger.network
        figure: float = getattr(network.stock, column).item(row)
        return figure / network.products.weight.item(product) if network.stock.product[row] == ANY else figure

    def _read_levels(self, rows: dict[tuple[int, int], int]) -> None:
        ledger = self._ledger
        network = ledger.network
        none = np.zeros((len(network.sites), len(network.products.ids)))
        stock = none if self._plan.stock is None else self._plan.stock
        waiting = none if self._plan.waiting is None else self._plan.waiting
        for site, product in np.argwhere((stock != 0) | (waiting != 0)).tolist():
            node = network.first_site + site
            level = Level(stock.item(site, product), waiting.item(site, product))
            self.closing.setdefault(node, {})[product] = level
            weight = network.products.weight.item(product)
            if ledger.exceeds(0.0, level.quantity, weight):
                self._report(node, product, level.quantity, "which is negative")
            elif ledger.exceeds(0.0, level.waiting, weight) or ledger.exceeds(
                level.waiting, level.quantity, weight
            ):
                self._report(
                    node, product, level.quantity, f"of which {level.waiting:.10g} cannot be waiting"
                )
            elif (node, product) not in rows and ledger.exceeds(level.quantity, 0.0, weight):
                self._report(node, product, level.quantity, "but has no row for it in stock")

    def _check_bounds(self, node: int, product: int, row: int, quantity: float) -> None:
        ledger = self._ledger
        weight = ledger.network.products.weight.item(product)
        site = node - ledger.network.first_site
        runs = self._plan.design[site] != CLOSED
        is_last = self._next_design is None
        if not runs or (self._next_design is not None and self._next_design[site] == CLOSED):
            if ledger.exceeds(quantity, 0.0, weight):
                self._report(node, product, quantity, "but does not run" + " in the next period" * bool(runs))
            return
        if ledger.exceeds(quantity, most := self._quantity("max", row, product), weight):
            self._report(node, product, quantity, f"above its max of {most:.10g}")
        for name in ("min", "final") if is_last else ("min",):
            least = self._quantity(name, row, product)
            if least > 0 and ledger.exceeds(least, quantity, weight):
                self._report(node, product, quantity, f"below its {name} of {least:.10g}")

    def _enter(self, node: int, product: int, row: int, level: Level) -> None:
        network = self._ledger.network
        table = network.stock
        per_unit = network.products.weight.item(product) if table.product[row] == ANY else 1.0
        self._ledger.charge(
            "holding", node, table.holding[row].tolist(), level.quantity * per_unit, product, row
        )
        left = 1 - table.loss.item(row)
        self.carried.setdefault(node, {})[product] = Level(level.quantity * left, level.waiting * left)

    def _report(self, node: int, product: int, quantity: float, fault: str) -> None:
        what = of_product(self._ledger.network, product)
        self._ledger.report(node, f"keeps {quantity:.10g}{what} in stock, {fault}")

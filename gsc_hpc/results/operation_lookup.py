"""The runs, stock, uncollected returns and machines' hours of a solution, found again by their ids."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.results.rows import Row
from gsc_hpc.util.arrays import Floats, Ints


class OperationLookup:
    """Each method notes in `faults` the rows that it cannot place."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._products = {key: product for product, key in enumerate(network.products.ids)}
        self._sites = defaultdict(list)  # nodes by id; a plant and a DC may share one
        for node, key in enumerate(network.sites.ids, network.first_site):
            self._sites[key].append(node)
        self._keeps_stock = set(network.stock.node.tolist())
        self._customers = {key: customer for customer, key in enumerate(network.customers.ids)}
        recipes = network.site_recipes
        self._rows = {
            "recipe": _rows_by_key(recipes.node, recipes.recipe, network.recipes.ids),
            "machine": _rows_by_key(network.machines.node, network.machines.machine, network.machines.ids),
        }

    def completed(self, plan: Plan, block: Mapping[str, Any], faults: list[str]) -> Plan:
        """A block has the key `passed` only if its solution has that list."""
        stock = block.get("stock") or []
        runs = block.get("runs") or []
        passed = block.get("passed")
        uncollected = block.get("uncollected") or []
        return replace(
            plan,
            runs=self._by_row(runs, "recipe", "quantity", faults) if runs else None,
            stock=self._by_site(stock, "quantity", faults) if stock else None,
            waiting=self._by_site(stock, "waiting", []) if stock else None,
            passed=None if passed is None else self._by_site(passed, "quantity", faults),
            uncollected=self._by_customer(uncollected, faults) if uncollected else None,
        )

    def hours(self, block: Mapping[str, Any], faults: list[str]) -> Floats:
        """As stated, for each of `network.machines`."""
        return self._by_row(block.get("machines") or [], "machine", "hours", faults)

    def _by_row(self, rows: list[Row], key: str, column: str, faults: list[str]) -> Floats:
        known = self._rows[key]
        figures = np.zeros(len(known))
        for row in rows:
            nodes = [node for node in self._nodes(row) if (node, row[key]) in known]
            if _is_one(nodes, row, f"with the {key} {row[key]!r}", faults):
                figures[known[nodes[0], row[key]]] += row[column]
        return figures

    def _by_site(self, rows: list[Row], column: str, faults: list[str]) -> Floats:
        figures = np.zeros((len(self._network.sites), len(self._products)))
        for row in rows:
            nodes = self._nodes(row)
            nodes = [node for node in nodes if node in self._keeps_stock] or nodes
            product = self._product(row, faults)
            if _is_one(nodes, row, "to keep or pass on goods", faults) and product is not None:
                figures[nodes[0] - self._network.first_site, product] += row.get(column) or 0.0
        return figures

    def _by_customer(self, rows: list[Row], faults: list[str]) -> Floats:
        figures = np.zeros((len(self._customers), len(self._products)))
        for row in rows:
            if (customer := self._customers.get(row["customer"])) is None:
                faults.append(f"There is no customer {row['customer']} to leave returns with.")
            elif (product := self._product(row, faults)) is not None:
                figures[customer, product] += row["quantity"]
        return figures

    def _nodes(self, row: Row) -> list[int]:
        types = self._network.node_types
        return [x for x in self._sites.get(row["site"], ()) if row.get("site_type") in (None, types[x])]

    def _product(self, row: Row, faults: list[str]) -> int | None:
        if (product := self._products.get(row.get("product") or "")) is None:
            faults.append(f"There is no product {row.get('product')!r}.")
        return product


def _rows_by_key(nodes: Ints, numbers: Ints, ids: Sequence[str]) -> dict[tuple[int, str], int]:
    pairs = zip(nodes.tolist(), numbers.tolist(), strict=True)
    return {(node, ids[number]): row for row, (node, number) in enumerate(pairs)}


def _is_one(nodes: list[int], row: Row, purpose: str, faults: list[str]) -> bool:
    if not nodes:
        faults.append(f"There is no {row.get('site_type') or 'site'} {row['site']} {purpose}.")
    elif len(nodes) > 1:
        faults.append(f"{row['site']} is both a plant and a DC {purpose}, so its row needs a site_type.")
    return len(nodes) == 1

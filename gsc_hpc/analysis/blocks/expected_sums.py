"""The breakdown and the cost to serve, summed over the blocks."""

from typing import Any

import numpy as np

from gsc_hpc.analysis.blocks.iteration import Block
from gsc_hpc.analysis.breakdown import breakdown
from gsc_hpc.analysis.cost_to_serve import cost_to_serve, cost_to_serve_orders
from gsc_hpc.model.network import METRICS, N_METRICS, Network
from gsc_hpc.util.arrays import Floats

_FIGURES = ("quantity", *METRICS)
_KINDS = ("tier", "mode", "energy")
ATTRIBUTED = ("quantity", "unserved", *METRICS, "objective")


class ExpectedBreakdown:
    def __init__(self) -> None:
        self._sums: dict[tuple[str, str | None], list[float]] = {}

    def add(self, block: Block, probability: float) -> None:
        for row in breakdown(block.network, block.plan) if probability else ():
            sums = self._sums.setdefault((row["by"], row["name"]), [0.0] * len(_FIGURES))
            for column, name in enumerate(_FIGURES):
                sums[column] += probability * row[name]

    def rows(self) -> list[dict[str, Any]]:
        keys = sorted(self._sums, key=lambda key: _KINDS.index(key[0]))
        return [
            {"by": by, "name": name, **dict(zip(_FIGURES, self._sums[by, name], strict=True))}
            for by, name in keys
        ]


class ExpectedCostToServe:
    """The columns are ATTRIBUTED. `objective` adds up to the plan's, and the rest are expected sums."""

    def __init__(self, network: Network) -> None:
        assert network.blocks
        self._terms, self._quantity = network.terms, network.blocks.quantity
        self.orders = np.zeros((len(network.terms.orders.quantity) if network.terms else 0, len(ATTRIBUTED)))
        self._without_orders = np.zeros((len(network.customers), len(ATTRIBUTED)))

    def add(self, block: Block, probability: float, weight: float) -> None:
        """`weight` is what the block counts in the objective."""
        network, plan, quantity = block.network, block.plan, self._quantity[block.period, block.scenario]
        if network.terms and quantity.any():
            sums, rows = self.orders, np.flatnonzero(quantity > 0)
            shares, ordered = cost_to_serve_orders(network, network.terms, plan), quantity[rows]
            if plan.unserved is not None:
                sums[rows, 1] += probability * plan.unserved
        else:
            sums, rows = self._without_orders, np.arange(len(network.customers))
            shares, ordered = cost_to_serve(network, plan), network.customers.demand
        sums[rows, 0] += probability * ordered
        sums[rows, 2 : 2 + N_METRICS] += probability * shares
        sums[rows, -1] += weight * (shares @ network.prices)

    @property
    def customers(self) -> Floats:
        """Their quantities are weights."""
        sums = self._without_orders.copy()
        if terms := self._terms:
            by_weight = self.orders.copy()
            by_weight[:, :2] *= terms.products.weight[terms.orders.product, None]
            np.add.at(sums, terms.orders.customer, by_weight)
        return sums

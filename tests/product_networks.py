"""Seeded small networks with several products that share no capacity that they could fill."""

from itertools import pairwise, product
from random import Random

from tests.block_networks import _BlockDraw
from tests.block_oracle import BlockOracle

_FEATURES = (
    "status",
    "social",
    "energy",
    "km",
    "unserved",
    "max_km",
    "groups",
    "site_products",
    "lane products",
)
_SHARED = ("suppliers", "plants", "dcs", "energy", "lanes")


def random_product_tables(seed):
    """The tables, and their optimum or None. Odd seeds have periods or scenarios; half have limits.

    In a third, products are mostly alike.
    """
    rng = Random(seed)
    while True:
        draw = _ProductDraw(rng, has_blocks=seed % 2 == 1, products_differ=seed % 3 > 0)
        oracle = BlockOracle(draw.tables)
        if (optimum := oracle.optimum()) is not None:
            break
    if seed % 4 < 2:
        return draw.tables, optimum
    tables = draw.tables | {"limits": draw.priced_limits(oracle)}
    return tables, BlockOracle(tables).optimum()


class _ProductDraw(_BlockDraw):
    def __init__(self, rng, has_blocks, products_differ):
        self._has_blocks = has_blocks
        self._products_differ = products_differ
        super().__init__(rng, is_plain=False)
        for row in (row for name in _SHARED for row in self.tables.get(name, ())):
            if "capacity" in row and "product" not in row:
                row["capacity"] = 100 * self.total
        self.tables["changes"] = [row for row in self.tables["changes"] if self._keeps_products_apart(row)]

    def has(self, feature, share=1.0):
        is_usual = feature in ("site_products", "lane products") and self._products_differ
        return feature in _FEATURES and (
            self.rng.random() < share if is_usual else super().has(feature, share)
        )

    def priced_limits(self, oracle):
        """Caps on charges, and counts of an echelon's sites."""
        while True:
            limits = [
                limit
                for limit in self.block_limits(oracle)
                if limit["metric"] in ("cost", "co2", "water")
                or (limit["metric"] == "sites" and limit["scope"] in ("plants", "dcs", "total"))
            ]
            if limits:
                return limits

    def _add_orders(self):
        self.goods = [f"G{n + 1}" for n in range(self.rng.randint(2, 4))]
        self.tables["products"] = [
            {"id": good, "weight": self.rng.choice([0.3, 1, 2])} for good in self.goods
        ]
        super()._add_orders()
        self.tables["bom"] = []

    def _add_blocks(self, n_periods, n_scenarios):
        super()._add_blocks(n_periods * self._has_blocks, n_scenarios * self._has_blocks)

    def _keeps_products_apart(self, change):
        """An outage does, as nothing is left to compete for."""
        if change["column"] == "capacity" and change["table"] in _SHARED:
            return change.get("factor") == 0
        is_suppliers_choice = (change["table"], change["column"]) == ("suppliers", "fixed_cost")
        return not (is_suppliers_choice or change["column"].startswith(("min_", "trip_")))


def per_product_capacities(n_periods=1):
    """Two suppliers, and sites that each have room for a part of each of three products."""
    rng = Random(0)
    tiers = [[f"{tier}{n}" for n in range(count)] for tier, count in zip("SPDC", (2, 8, 12, 25), strict=True)]
    suppliers, plants, dcs, customers = tiers
    goods = ["a", "b", "c"]
    return {
        "products": [{"id": good, "weight": 1 + number} for number, good in enumerate(goods)],
        "periods": [{"id": str(n), "demand_factor": 1 + n / 4} for n in range(n_periods) if n_periods > 1],
        "suppliers": [{"id": key, "unit_cost": rng.randint(1, 3)} for key in suppliers],
        "plants": [{"id": key, "fixed_cost": rng.randint(2000, 3000)} for key in plants],
        "dcs": [{"id": key, "fixed_cost": rng.randint(1000, 1500)} for key in dcs],
        "customers": [{"id": key} for key in customers],
        "demand": [
            {"customer": key, "product": good, "quantity": rng.randint(5, 15)}
            for key, good in product(customers, goods)
        ],
        "site_products": [
            {"site": key, "product": good, "capacity": rng.randint(40, 110)}
            for key, good in product(plants + dcs, goods)
        ],
        "lanes": [
            {"origin": origin, "destination": destination, "product": good, "unit_cost": rng.randint(1, 20)}
            for origins, destinations in pairwise(tiers)
            for origin, destination, good in product(origins, destinations, goods)
        ],
    }

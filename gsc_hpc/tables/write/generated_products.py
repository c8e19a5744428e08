"""The products of a generated network: goods, the modules and materials that go into them, and the orders."""

from typing import NamedTuple

import numpy as np
import polars as pl

from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Mask

_ORDERED_SHARE = 0.6  # of the goods, by each customer
_GOODS_PER_MODULE = 8
_GOODS_PER_MATERIAL = 2


class Catalogue(NamedTuple):
    """The products are the goods, then the modules, then the materials."""

    ids: list[str]
    weight: Floats  # (products,)
    bom: Floats  # (products, products) units of the second that go straight into one of the first
    orders: Floats  # (customers, goods)

    @property
    def requirements(self) -> Floats:
        """(goods, products) the units of each product in one of a good, itself included."""
        direct = self.bom[: self.orders.shape[1]]
        return np.eye(*direct.shape) + direct + dot(direct, self.bom)

    def handled_by(self, tier: str, is_first: bool) -> Mask:
        """(products,) those that count as throughput there."""
        has_bom: Mask = self.bom.sum(axis=1) > 0
        if tier == "suppliers":
            return ~has_bom
        is_good = np.arange(len(self.ids)) < self.orders.shape[1]
        return is_good | has_bom | is_first if tier == "plants" else is_good

    def tables(self, customers: pl.Series) -> dict[str, pl.DataFrame]:
        ids, (customer, good) = pl.Series(self.ids), np.nonzero(self.orders)
        demand = {
            "customer": customers[customer],
            "product": ids[good],
            "quantity": self.orders[customer, good],
        }
        tables = {
            "products": pl.DataFrame({"id": ids, "weight": self.weight}),
            "demand": pl.DataFrame(demand),
        }
        product, component = np.nonzero(self.bom)
        if len(product):
            tables["bom"] = pl.DataFrame(
                {
                    "product": ids[product],
                    "component": ids[component],
                    "quantity": self.bom[product, component],
                }
            )
        return tables


def one_product(demand: Floats) -> Catalogue:
    return Catalogue([""], np.ones(1), np.zeros((1, 1)), demand[:, None])


def random_catalogue(rng: np.random.Generator, demand: Floats, goods: int, has_bom: bool) -> Catalogue:
    """Each customer's orders weigh about its `demand`."""
    weight = rng.uniform(0.5, 2, goods).round(2)
    is_ordered = rng.random((len(demand), goods)) < _ORDERED_SHARE
    is_ordered[np.arange(len(demand)), rng.integers(0, goods, len(demand))] = True
    is_ordered[rng.integers(0, len(demand), goods), np.arange(goods)] = True
    shares = is_ordered * rng.uniform(0.2, 1, is_ordered.shape) * rng.uniform(0.4, 1, goods)
    shares /= shares.sum(axis=1, keepdims=True)
    orders = np.where(is_ordered, np.maximum((shares * demand[:, None] / weight).round(2), 0.01), 0.0)

    modules = has_bom * max(1, goods // _GOODS_PER_MODULE)
    materials = has_bom * max(2, goods // _GOODS_PER_MATERIAL)
    counts = {"G": goods, "M": modules, "R": materials}
    ids = [f"{prefix}{number + 1}" for prefix, count in counts.items() for number in range(count)]
    weight = np.append(weight, rng.uniform(0.5, 1.2, modules + materials).round(2))
    bom = _bom(rng, weight, goods, modules) if has_bom else np.zeros((goods, goods))
    return Catalogue(ids, weight, bom, orders)


def _bom(rng: np.random.Generator, weight: Floats, goods: int, modules: int) -> Floats:
    """Each takes two materials, and a good a module too. Up to a sixth of their weight is waste."""
    bom, first_material = np.zeros((len(weight), len(weight))), goods + modules
    materials = len(weight) - first_material
    for product in range(first_material):
        # Taking turns for the first of each kind leaves no component without a use.
        picked = (product + np.array([0, rng.integers(1, materials)])) % materials + first_material
        if product < goods:
            picked = np.append(picked, goods + product % modules)
        shares = rng.uniform(0.5, 1, len(picked))
        shares *= rng.uniform(1, 1.2) / shares.sum()
        bom[product, picked] = (shares * weight[product] / weight[picked]).round(2)
    return bom

"""Blocks in which each product is a min-cost flow of its own."""

import numpy as np

from gsc_hpc.compile.blocks.data import BlockData
from gsc_hpc.compile.networks import ProductNetworks, is_network_by_product
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.util.arrays import Ints


def has_product_networks(data: BlockData) -> bool:
    return all(is_network_by_product(_block(data, *at)) for at in np.ndindex(data.blocks.shape))


def _block(data: BlockData, period: int, scenario: int) -> ProblemData:
    return data.problem(period, scenario) if data.has_horizon else data.first


class ProductNetworkData(BlockData):
    """A view of `by_product` in which suppliers are not sites, and a block is its products merged."""

    def __init__(self, by_product: BlockData) -> None:
        vars(self).update(vars(by_product))
        self.by_product = by_product
        self.first = ProductNetworks(by_product.first).merged().model
        self.decisions = self.first.decisions
        self.sides = self.first.limits
        self.products = np.unique(self.network.orders.product)  # of a block's subproblems
        of_suppliers = 2 * len(self.network.suppliers)
        self.permitted = by_product.permitted[:, of_suppliers:]
        self.suppliers = by_product.permitted[:, 1:of_suppliers:2]  # (periods, suppliers) whether each runs

    def subproblems(self, period: int, scenario: int) -> ProductNetworks:
        return ProductNetworks(_block(self.by_product, period, int(self.scenarios[scenario])))

    def problem(self, period: int, scenario: int) -> ProblemData:
        return self.subproblems(period, scenario).merged().model if self.has_horizon else self.first

    def with_suppliers(self, design: Ints) -> Ints:
        """A design as `by_product` numbers it."""
        return self.by_product.of_options(self.decisions.option[design], self.suppliers)

"""Blocks in which each product, or each set of products that are alike, is a min-cost flow of its own."""

import numpy as np

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.networks import ProductNetworks, is_network_by_product
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Index, Ints


def has_product_networks(data: CompiledModel) -> bool:
    return all(is_network_by_product(data.problem(*at)) for at in np.ndindex(data.blocks.shape))


class OneBlock(CompiledModel):
    """A network without periods or scenarios, whose model has been compiled already."""

    def __init__(self, model: ProblemData) -> None:
        self._model = model
        super().__init__(model.network)

    def _compile(self, network: Network, period: int, scenario: int) -> ProblemData:
        return self._model


class ProductNetworkData(CompiledModel):
    """A view of `by_product` in which suppliers are not sites, and a block is its products merged."""

    def __init__(self, by_product: CompiledModel) -> None:
        vars(self).update(vars(by_product))
        self.by_product = by_product
        self._first_networks = ProductNetworks(by_product.first)
        self.first = self._first_networks.merged().model
        self.decisions = self.first.decisions
        self.sides = self.first.limits
        self.commodities = self._commodities()
        of_suppliers = 2 * len(self.network.suppliers)
        self.permitted = by_product.permitted[:, of_suppliers:]
        self.suppliers = by_product.permitted[:, 1:of_suppliers:2]  # (periods, suppliers) whether each runs

    def subproblems(self, period: int, scenario: int) -> ProductNetworks:
        if not self.has_horizon:
            return self._first_networks
        return ProductNetworks(self.by_product.problem(period, int(self.scenarios[scenario])))

    def problem(self, period: int, scenario: int) -> ProblemData:
        return self.subproblems(period, scenario).merged().model

    def with_suppliers(self, design: Ints) -> Ints:
        """A design as `by_product` numbers it."""
        return self.by_product.of_options(self.decisions.option[design], self.suppliers)

    def _commodities(self) -> list[Index]:
        """The products of each of a block's subproblems. Those of one can flow as one in every block."""
        ordered = np.unique(self.network.orders.product)
        by_block = [self.subproblems(*at).commodities()[ordered] for at in np.ndindex(self.blocks.shape)]
        commodity = np.unique(by_block, axis=1, return_inverse=True)[1].ravel()
        return [ordered[commodity == number] for number in range(commodity.max() + 1)]

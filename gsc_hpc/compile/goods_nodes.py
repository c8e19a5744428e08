"""The nodes of a model that is split by product. They lie between those of weight and the super-source.

arrival     for each location and product: lanes end there
departure   for each supplier or site and product: lanes start there, and counted stock is kept there
return      for each customer and product that comes back
use         where a site may both pass a product on, and use some of its own; elsewhere the arrival node
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.problem import NO_PRODUCT, Balances
from gsc_hpc.compile.recipes import run_entries
from gsc_hpc.compile.returns import returned_products
from gsc_hpc.compile.roles import Role, Roles, ever_has, roles
from gsc_hpc.compile.stock_rows import NOT_KEPT, stock_table_rows
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Index, Ints, Mask


class SiteGoods(NamedTuple):
    """(suppliers and sites, products) the same in every block."""

    role: Roles
    is_component: Mask  # of something that the site makes from a bill
    is_input: Mask  # of a bill or a recipe of the site
    is_output: Mask  # of a recipe of the site
    is_kept: Mask  # it may be in stock

    @classmethod
    def of(cls, network: Network) -> "SiteGoods":
        role = roles(network)
        bom = network.bom
        is_component = np.zeros(role.shape, bool)
        site, part = np.nonzero(role[:, bom.product] == Role.MAKES)
        is_component[site, bom.component[part]] = True
        run, row = run_entries(network)
        is_input = is_component.copy()
        is_output = np.zeros(role.shape, bool)
        for side, is_on_side in (("input", is_input), ("output", is_output)):
            own = ever_has(network, side)[row]
            is_on_side[network.site_recipes.node[run[own]], network.recipes.product[row[own]]] = True
        return cls(role, is_component, is_input, is_output, stock_table_rows(network) != NOT_KEPT)

    @property
    def can_send(self) -> Mask:
        return np.asarray((self.role != Role.NONE) | self.is_output | self.is_kept)

    @property
    def has_use_node(self) -> Mask:
        return np.asarray((self.role == Role.PASSES) & self.is_input & (self.is_output | self.is_kept))

    @property
    def keeps_component(self) -> Mask:
        """Where a handling activity takes it from the departure to the arrival node."""
        return np.asarray(self.is_component & (self.role != Role.NONE) & (self.role != Role.PASSES))


class GoodsNodes:
    def __init__(self, network: Network, by_weight: Balances, goods: SiteGoods) -> None:
        self._n_sites = n_sites = network.first_customer
        self._count = by_weight.super_source
        self._locations: list[Index] = [by_weight.location[:-1]]
        self._products: list[Index] = [np.full(self._count, NO_PRODUCT)]
        products = np.arange(len(network.products.ids), dtype=np.int32)
        locations = np.arange(by_weight.n_locations, dtype=np.int32)
        self.returned = returned_products(network)
        self.arrival = self._add_grid(locations, products)
        self.departure = self._add_grid(locations[:n_sites], products)
        self.returns = self._add_grid(locations[n_sites:], self.returned)
        self.use = self.arrival[:n_sites].copy()
        self.use[goods.has_use_node] = self._add(*np.nonzero(goods.has_use_node))
        self._add(np.array([-1]), np.array([NO_PRODUCT]))

        self.product = np.concatenate(self._products, dtype=np.int32)
        orders = network.orders
        self.order = self.arrival[n_sites + orders.customer, orders.product]
        self.balances = by_weight._replace(
            demand=np.bincount(self.order, orders.quantity, self._count).astype(float),
            location=np.concatenate(self._locations, dtype=np.int32),
        )

    def leaving(self, location: Index, product: Index) -> Ints:
        """The nodes at which lanes from these locations start. A customer sends only returned products."""
        if not len(self.returned):
            return self.departure[location, product]
        at_site = location < self._n_sites
        nodes = np.empty(len(location), np.int32)
        nodes[at_site] = self.departure[location[at_site], product[at_site]]
        column = np.searchsorted(self.returned, product[~at_site])
        nodes[~at_site] = self.returns[location[~at_site] - self._n_sites, column]
        return nodes

    def _add_grid(self, locations: Index, products: Index) -> Ints:
        nodes = self._add(np.repeat(locations, len(products)), np.tile(products, len(locations)))
        return nodes.reshape(len(locations), len(products))

    def _add(self, locations: Index, products: Index) -> Ints:
        self._locations.append(locations)
        self._products.append(products)
        self._count += len(locations)
        return np.arange(self._count - len(locations), self._count, dtype=np.int32)

"""The parts of a network that its tables may leave out: products, service rules, least volumes and trips.

A network stores them all if its tables give any. Otherwise it answers with `default_views`.
Without a products table there is one product, of weight 1 and id "".
A figure in a part that names a product is for a unit of that product. Any other is for a unit of weight.
"""

from collections.abc import Mapping
from enum import IntEnum
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.model.digests import digest_of
from gsc_hpc.model.figures import FIGURES, figures_of
from gsc_hpc.model.operations import (
    NO_TARIFFS_NAMED,
    MachineHours,
    Machines,
    Recipes,
    Returns,
    SiteRecipes,
    Stock,
    Tariffs,
    TariffsNamed,
)
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask


class Sourcing(IntEnum):
    SPLIT = 0
    CUSTOMER = 1  # all of a customer's goods come from one place
    PRODUCT = 2  # each of its products does


class Products(NamedTuple):
    ids: tuple[str, ...]
    names: tuple[str, ...]
    weight: Floats  # (products,) above 0


class Orders(NamedTuple):
    """(orders,) by customer and then product, one for each pair. `Customers.demand` is their weight."""

    customer: Ints  # counted from the first customer
    product: Ints
    quantity: Floats  # above 0

    def weights(self, products: Products, n_customers: int) -> Floats:
        """(customers,)"""
        return np.bincount(self.customer, self.quantity * products.weight[self.product], n_customers).astype(
            float
        )


class SiteProducts(NamedTuple):
    """(rows,) by node and then product."""

    node: Ints  # a supplier, plant or DC
    product: Ints
    capacity: Floats
    unit: Floats  # (rows, metrics)


class Bom(NamedTuple):
    """(rows,) by product and then component. No product needs itself."""

    product: Ints
    component: Ints
    quantity: Floats  # above 0


class LaneRules(NamedTuple):
    """(lanes,) beside `Lanes`, whose capacity and `unit` are those of the row that names no product."""

    carries_all: Mask  # it has such a row
    load: Floats  # its own or else its mode's; inf for none
    trip: Floats  # (lanes, metrics) for each trip, the mode's charges included
    # As the user gave them, for the audit.
    own_load: Floats  # inf for none
    own_trip: Floats  # (lanes, metrics)


class LaneProducts(NamedTuple):
    """(rows,) the lanes' rows that name a product, by lane and then product."""

    lane: Ints
    product: Ints
    capacity: Floats
    unit: Floats  # (rows, metrics) the row's own, plus the product's weight × the mode's charges
    own_unit: Floats  # (rows, metrics) as the user gave it, for the audit


class ModeTrips(NamedTuple):
    """(modes,) beside `Lanes.rates`; no rows where there is no modes table."""

    load: Floats  # inf for none
    trip: Floats  # (modes, metrics)
    trip_per_km: Floats  # (modes, metrics)
    origin_type: tuple[str, ...]  # "" for none
    destination_type: tuple[str, ...]


class SupplierRules(NamedTuple):
    """(suppliers,)"""

    is_chosen: Mask  # like a site, since it has a fixed charge, a least throughput or a status
    status: NDArray[np.int8]
    fixed: Floats  # (suppliers, metrics)


class CustomerRules(NamedTuple):
    """(customers,)"""

    sourcing: NDArray[np.int8]


class OptionalParts(NamedTuple):
    products: Products
    orders: Orders
    site_products: SiteProducts
    bom: Bom
    lanes: LaneRules
    lane_products: LaneProducts
    modes: ModeTrips
    suppliers: SupplierRules
    customers: CustomerRules
    figures: Mapping[str, Floats]  # those of FIGURES in which some row has other than the default
    groups: tuple[str, ...]  # (suppliers and sites,) "" for none
    unserved_metric: int = 0  # what `unserved_cost` counts as; cost, unless the metrics have changed places
    recipes: Recipes = Recipes()
    site_recipes: SiteRecipes = SiteRecipes()
    machines: Machines = Machines()
    machine_hours: MachineHours = MachineHours()
    returns: Returns = Returns()
    stock: Stock = Stock()
    tariffs: Tariffs = Tariffs()
    tariffs_named: TariffsNamed = NO_TARIFFS_NAMED
    price: Floats | None = None  # (orders,) of a unit, from the order, the customer or the product

    @property
    def has_products(self) -> bool:
        return self.products.ids != ("",)

    def with_figures(self, figures: Mapping[str, Floats]) -> "OptionalParts":
        given = {name: values for name, values in figures.items() if (values != FIGURES[name].default).any()}
        others = {name: values for name, values in self.figures.items() if name not in figures}
        return self._replace(figures=dict(sorted((others | given).items())))

    def with_figure_rows(self, table: str, rows: Index | Mask | slice) -> "OptionalParts":
        """With the figures of only these rows of a table."""
        names = figures_of(table).keys() & self.figures.keys()
        return self.with_figures({name: self.figures[name][rows] for name in names})

    def with_lanes(self, rows: Index) -> "OptionalParts":
        """For a network that keeps only these lanes, given in ascending order."""
        kept = np.isin(self.lane_products.lane, rows)
        named = LaneProducts._make(column[kept] for column in self.lane_products)
        named = named._replace(lane=np.searchsorted(rows, named.lane).astype(np.int32))
        tariffs = {table: x[rows] if table == "lanes" else x for table, x in self.tariffs_named.items()}
        return self.with_figure_rows("lanes", rows)._replace(
            lanes=LaneRules._make(column[rows] for column in self.lanes),
            lane_products=named,
            tariffs_named=tariffs,
        )

    def digest(self) -> str:
        """To compare two of them. The hash that is stored is in model/digests.py."""
        parts = (
            self._replace(figures={}, tariffs_named={}),
            *self.figures.items(),
            *self.tariffs_named.items(),
        )
        return digest_of(x for part in chain(*parts) for x in (part if isinstance(part, tuple) else [part]))


def is_optional(path: str) -> bool:
    """Whether the figure that a `Change` names is kept in these parts."""
    return path in FIGURES or path.startswith("optional.")


def default_parts(demand: Floats, *counts: int) -> OptionalParts:
    """As `default_views`, to be stored with a network: in arrays of their own, and with no empty order."""
    views = _defaults.__wrapped__(len(demand), *counts)
    orders = views.orders._replace(quantity=demand)
    return views._replace(
        orders=Orders._make(column[demand != 0] for column in orders),
        lanes=LaneRules._make(column.copy() for column in views.lanes),
    )


def default_views(demand: Floats, *counts: int) -> OptionalParts:
    """What holds where the tables say nothing. `counts` are of suppliers, sites, lanes and modes."""
    shared = _defaults(len(demand), *counts)
    return shared._replace(orders=shared.orders._replace(quantity=demand))


@lru_cache(maxsize=4)  # all the blocks of a network share them
def _defaults(n_customers: int, n_suppliers: int, n_sites: int, n_lanes: int, n_modes: int) -> OptionalParts:
    """The lanes' columns take no memory."""
    none = np.zeros(0, np.int32)

    def charges(count: int) -> Floats:
        return np.zeros((count, 3))

    def unlimited(count: int) -> Floats:
        return np.full(count, np.inf)

    no_load = np.broadcast_to(np.inf, n_lanes)
    no_trip = np.broadcast_to(0.0, (n_lanes, 3))
    return OptionalParts(
        Products(("",), ("",), np.ones(1)),
        Orders(np.arange(n_customers, dtype=np.int32), np.zeros(n_customers, np.int32), np.zeros(0)),
        SiteProducts(none, none, np.zeros(0), charges(0)),
        Bom(none, none, np.zeros(0)),
        LaneRules(np.broadcast_to(True, n_lanes), no_load, no_trip, no_load, no_trip),
        LaneProducts(none, none, np.zeros(0), charges(0), charges(0)),
        ModeTrips(unlimited(n_modes), charges(n_modes), charges(n_modes), ("",) * n_modes, ("",) * n_modes),
        SupplierRules(
            np.zeros(n_suppliers, bool),
            np.zeros(n_suppliers, np.int8),
            charges(n_suppliers),
        ),
        CustomerRules(np.zeros(n_customers, np.int8)),
        {},
        ("",) * (n_suppliers + n_sites),
    )

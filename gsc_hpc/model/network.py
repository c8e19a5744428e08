"""A network as immutable arrays.

Nodes are numbered suppliers, plants, DCs, customers. Sites are numbered plants, DCs.
A charge is a row of three figures: cost, CO2, water. No bound is `inf`; an unknown figure is `nan`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np

from gsc_hpc.model.blocks import EACH, POOLED, Blocks
from gsc_hpc.model.customer_groups import CustomerGroups
from gsc_hpc.model.declared import Declared
from gsc_hpc.model.digests import Digests, digest_of_part, digests_of
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.freight_factors import ModeFactor
from gsc_hpc.model.missing_costs import MissingCosts
from gsc_hpc.model.operations import (
    MachineHours,
    Machines,
    Recipes,
    Returns,
    SiteRecipes,
    Stock,
    Tariffs,
    TariffsNamed,
)
from gsc_hpc.model.optional import (
    Bom,
    CustomerRules,
    LaneProducts,
    LaneRules,
    ModeTrips,
    OptionalParts,
    Orders,
    Products,
    SiteProducts,
    SupplierRules,
    default_parts,
    default_views,
)
from gsc_hpc.model.places_and_lanes import Customers, Energy, Lanes, Options, Sites, Suppliers
from gsc_hpc.model.recorded_flows import HeldFlows, RecordedFlows
from gsc_hpc.model.scopes import Co2Scopes
from gsc_hpc.model.scorecard import Scorecard
from gsc_hpc.model.towns import Towns
from gsc_hpc.model.what_ifs import WhatIfs
from gsc_hpc.util.arrays import Floats, Mask
from gsc_hpc.util.frames import Library, in_library

METRICS = ("cost", "co2", "water")
N_METRICS = len(METRICS)
SITE_COUNT = N_METRICS  # the index of the metric "sites", which only limits have
NODE_TYPES = ("supplier", "plant", "dc", "customer")


class Status(IntEnum):
    FREE = 0
    OPEN = 1
    CLOSED = 2


@dataclass(frozen=True)
class Limit:
    scope: str  # total, suppliers, plants, dcs, transport or "node", "group" or customers
    metric: str  # one of METRICS, or sites, throughput, investment, service, mean_km or collected
    max: float = np.inf
    min: float = -np.inf
    node: int = -1  # the supplier, plant or DC, where the scope is "node"
    # These are hashed with the optional parts.
    group: str = field(default="", repr=False)  # of places, or of customers where they are the scope
    km: float = field(default=np.inf, repr=False)  # of a service level
    # And these with the blocks. Each is a number, EACH or POOLED.
    period: int = field(default=EACH, repr=False)
    scenario: int = field(default=EACH, repr=False)
    # And these where they are given.
    excess_cost: float = field(default=np.inf, repr=False)
    surplus_value: float = field(default=0.0, repr=False)
    # Where max was given as a share of last year's figure: that share, and the figure.
    share: float | None = field(default=None, repr=False)
    share_of: float | None = field(default=None, repr=False)


class TableConverter(Protocol):
    """Between a network and its tables. The reader supplies it, as the model knows nothing of tables."""

    def table(self, network: "Network", name: str) -> Any: ...

    def with_tables(self, network: "Network", tables: Mapping[str, Any]) -> "Network": ...


@lru_cache(maxsize=32)  # all the blocks of a network share them
def _constant(value: float, count: int) -> Floats:
    return np.broadcast_to(value, count)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A checked network, as `gsc_hpc.read` and `gsc_hpc.from_tables` give it. It never changes.

    Its public API is `table` and `with_tables`.
    """

    suppliers: Suppliers
    sites: Sites
    customers: Customers
    options: Options
    energy: Energy
    lanes: Lanes
    limits: tuple[Limit, ...] = ()
    co2_price: float = 0.0
    water_price: float = 0.0
    labels: dict[str, str] = field(default_factory=dict)
    scorecard: Scorecard | None = None
    name: str = ""  # of its folder or file
    warnings: tuple[str, ...] = ()  # from reading it; they travel with every result, and are not hashed
    optional: OptionalParts | None = None  # None where all are at their defaults
    xy: Floats | None = None  # (nodes, 2) km, where places lie on a plane
    converter: TableConverter | None = None
    declared: Declared | None = None  # not hashed
    blocks: Blocks | None = None  # None unless it has periods, scenarios or changes
    missing_costs: MissingCosts | None = None  # not hashed
    scopes: Co2Scopes = field(default_factory=Co2Scopes)  # hashed only where they can change the plan
    what_ifs: WhatIfs | None = None  # not hashed
    baseline: RecordedFlows | None = None  # not hashed; a limit that is a share of it is, by its max
    held_flows: HeldFlows | None = None  # only while a baseline is being completed
    traded_period: int = POOLED  # whose CO2 and water a front trades with cost; not hashed
    freight_factors: tuple[ModeFactor, ...] = ()  # not hashed; the rates that they give are
    towns: Towns | None = None  # None unless a place has a town and no coordinates; not hashed
    customer_groups: CustomerGroups | None = None  # hashed only where a limit names one

    def table(self, name: str, library: Library = "polars") -> Any:
        """One input table as it was understood: under the standard headings, with distances in km.

        Args:
            name: customers, suppliers, plants, dcs, energy, lanes, modes, limits, products, demand,
                site_products, bom, recipes, site_recipes, machines, machine_hours, returns, stock, tariffs,
                periods, scenarios, changes, what_ifs, baseline, criteria, judgments, indicators or settings.
                A table that was not given has no rows, except that lanes built from coordinates are listed.
                Orders are in `demand` where they name products, periods or scenarios, and otherwise in
                `customers`. All figures are those before any change or demand factor.
            library: "polars", or "pandas" if that is installed.

        Returns:
            A new DataFrame, with a blank for no bound and for a km that is measured.

        Raises:
            InputError: There is no such table or library.
        """
        return in_library(self._converter().table(self, name), library)

    def with_tables(self, **tables: Any) -> "Network":
        """A new network with some tables replaced, and all of them checked again.

        Args:
            **tables: By name, in any form that `gsc_hpc.from_tables` takes; None removes a table.
                Settings given as a plain dict change only the keys named.

        Returns:
            The new network. Lanes that were built from coordinates are built again.

        Raises:
            InputError: With every problem found.
        """
        return self._converter().with_tables(self, tables)

    def _converter(self) -> TableConverter:
        if self.converter is None:
            raise TypeError("only a network from gsc_hpc.read or gsc_hpc.from_tables has tables")
        return self.converter

    @property
    def size(self) -> tuple[int, int, int, int]:
        """How many suppliers, plants, DCs and customers there are."""
        plants = self.sites.n_plants
        return len(self.suppliers), plants, len(self.sites) - plants, len(self.customers)

    @property
    def first_site(self) -> int:
        return len(self.suppliers)

    @property
    def first_dc(self) -> int:
        return len(self.suppliers) + self.sites.n_plants

    @property
    def first_customer(self) -> int:
        return len(self.suppliers) + len(self.sites)

    @property
    def n_nodes(self) -> int:
        return sum(self.size)

    @property
    def n_sources(self) -> int:
        """Nodes below this number form the first tier present, where the product comes from."""
        return next((count for count in self.size[:3] if count), 0)

    @property
    def prices(self) -> Floats:
        """What a unit of each metric adds to the objective."""
        return np.array([1.0, self.co2_price, self.water_price])

    def optional_or_defaults(self) -> OptionalParts:
        counts = len(self.suppliers), len(self.sites), len(self.lanes)
        return self.optional or default_parts(self.customers.demand, *counts, len(self.lanes.rates or ()))

    # Every network has all of the following. Where its tables say nothing, they hold the defaults.

    @cached_property
    def horizon(self) -> Blocks:
        """The periods and scenarios. Its quantities have a column for each of `orders`."""
        if self.blocks:
            return self.blocks
        settings: dict[str, Any] = dict(self.declared.block_settings) if self.declared else {}
        return Blocks(("",), ("",), np.ones(1), self.orders.quantity[None, None], **settings)

    @property
    def products(self) -> Products:
        return self._rules.products

    @property
    def has_products(self) -> bool:
        """Whether they are named."""
        return self._rules.has_products

    @property
    def orders(self) -> Orders:
        """By default there is one for each customer, even if its quantity is 0."""
        return self._rules.orders

    @property
    def site_products(self) -> SiteProducts:
        return self._rules.site_products

    @property
    def bom(self) -> Bom:
        return self._rules.bom

    @property
    def lane_rules(self) -> LaneRules:
        return self._rules.lanes

    @property
    def lane_products(self) -> LaneProducts:
        return self._rules.lane_products

    @property
    def mode_trips(self) -> ModeTrips:
        return self._rules.modes

    @property
    def supplier_rules(self) -> SupplierRules:
        return self._rules.suppliers

    @property
    def customer_rules(self) -> CustomerRules:
        return self._rules.customers

    @property
    def recipes(self) -> Recipes:
        return self._rules.recipes

    @property
    def site_recipes(self) -> SiteRecipes:
        return self._rules.site_recipes

    @property
    def machines(self) -> Machines:
        return self._rules.machines

    @property
    def machine_hours(self) -> MachineHours:
        return self._rules.machine_hours

    @property
    def returns(self) -> Returns:
        return self._rules.returns

    @property
    def stock(self) -> Stock:
        return self._rules.stock

    @property
    def tariffs(self) -> Tariffs:
        return self._rules.tariffs

    @property
    def tariffs_named(self) -> TariffsNamed:
        return self._rules.tariffs_named

    @property
    def price(self) -> Floats | None:
        """(orders,) what a unit of each earns. In a network with blocks, see `BlockNetworks.block`."""
        return self._rules.price

    @property
    def unsold(self) -> Mask:
        """(products,) those that a recipe gives or a customer returns, and that no supplier lists."""
        recipes, listed = self.recipes, self.site_products
        numbers = np.arange(len(self.products.ids))
        is_given = np.isin(numbers, np.append(recipes.product[recipes.output > 0], self.returns.returned))
        return is_given & ~np.isin(numbers, listed.product[listed.node < self.first_site])

    def figure(self, name: str) -> Floats:
        """One of FIGURES, as "lanes.min_flow": a number for each row, with the default for a blank."""
        if self.has_figure(name):
            return self._rules.figures[name]
        table = name.partition(".")[0]
        rows = self.site_products.node if table == "site_products" else getattr(self, table)
        return _constant(FIGURES[name].default, len(rows))

    def has_figure(self, name: str) -> bool:
        """Whether any row has other than the default, before any change."""
        if name not in FIGURES:
            raise KeyError(name)
        return name in self.given_figures

    @property
    def given_figures(self) -> Collection[str]:
        return self.optional.figures.keys() if self.optional else ()

    @property
    def groups(self) -> tuple[str, ...]:
        """(suppliers and sites,) "" for none."""
        return self._rules.groups

    def customers_in(self, group: str) -> Mask:
        """(customers,) those that a limit on the customers covers. With no group, that is all."""
        if not group:
            return np.ones(len(self.customers), bool)
        assert self.customer_groups
        return self.customer_groups.members(group)

    @property
    def limited_groups(self) -> list[str]:
        """The groups of customers that a limit names."""
        return sorted({x.group for x in self.limits if x.scope == "customers" and x.group})

    @property
    def unserved_metric(self) -> int:
        return self._rules.unserved_metric

    @property
    def format_version(self) -> int:
        """Of its result files: 1; 2 with products or further rules; 3 with periods, scenarios or changes."""
        return 3 if self.blocks else 2 if self.optional else 1

    @cached_property
    def _rules(self) -> OptionalParts:
        if self.optional:
            return self.optional
        counts = len(self.suppliers), len(self.sites), len(self.lanes)
        return default_views(self.customers.demand, *counts, len(self.lanes.rates or ()))

    @cached_property
    def node_ids(self) -> tuple[str, ...]:
        return self.suppliers.ids + self.sites.ids + self.customers.ids

    @cached_property
    def node_types(self) -> tuple[str, ...]:
        return tuple(kind for kind, count in zip(NODE_TYPES, self.size, strict=True) for _ in range(count))

    def node_name(self, node: int) -> str:
        return f"{self.node_types[node]} {self.node_ids[node]}"

    @cached_property
    def hashes(self) -> Digests:
        return digests_of(self)

    @property
    def digests(self) -> dict[str, str]:
        """A hash of each part as the user wrote it, the same on every processor."""
        return self.hashes.written

    @property
    def digest(self) -> str:
        return digest_of_part((self.digests, self.labels))

    @property
    def measured_digest(self) -> str:
        """What earlier releases gave as `digest` on this processor."""
        return digest_of_part((self.hashes.measured, self.labels))

    def __getstate__(self) -> dict[str, Any]:
        """Not the cached properties, which another thread may be filling in meanwhile."""
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def __repr__(self) -> str:
        return f"<Network {'/'.join(map(str, self.size))}, {len(self.lanes)} lanes>"

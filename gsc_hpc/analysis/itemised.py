"""One block's charges one by one, each in its scope of the GHG Protocol."""

from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.analysis.volumes import runs_of
from gsc_hpc.model.accounting import carriage_charges, lane_trips, products_of, running_suppliers
from gsc_hpc.model.audit import BlockTotals
from gsc_hpc.model.network import METRICS, N_METRICS, Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.model.scopes import CO2_SCOPES, MODES, scope_shares
from gsc_hpc.util.arrays import Floats, Index, Ints

NONE = -1  # for a place, a product or a detail
CO2 = METRICS.index("co2")


class ChargeKind(IntEnum):
    OPENING = 0
    FIXED = auto()
    SOCIAL = auto()
    RISK = auto()
    CLOSING = auto()
    SUPPLY = auto()
    HANDLING = auto()
    ENERGY = auto()
    RECIPE = auto()
    HOLDING = auto()
    TARIFF = auto()
    UNSERVED = auto()
    UNCOLLECTED = auto()
    CARRIAGE = auto()  # these three are charged on a lane
    TRIPS = auto()
    LANE_TARIFF = auto()
    REVENUE = auto()  # these two are no part of cost
    TRADING = auto()


class ChargeItems(NamedTuple):
    kind: Ints
    place: Ints  # a node, a lane or NONE
    product: Ints
    detail: Ints  # index into `detail_names`
    scope: Ints  # 0 for a sum of money alone
    quantity: Floats  # nan where the charge is not for a quantity
    charges: Floats  # (items, metrics); revenue and trading stand in the place of cost

    @property
    def co2_by_scope(self) -> Floats:
        return np.bincount(self.scope, self.charges[:, CO2], 1 + len(CO2_SCOPES))[1:].astype(float)


class ChargeGroup(NamedTuple):
    """Items of one kind. A single figure stands for all of them."""

    kind: ChargeKind
    place: ArrayLike
    charges: Floats  # (items, metrics), or (items,) of money alone
    shares: Floats | None = None  # (items, scopes)
    product: ArrayLike = NONE
    detail: ArrayLike = NONE
    quantity: ArrayLike = np.nan


class _FirstDetail(NamedTuple):
    """Where each list starts in `detail_names`. The options come first."""

    energy: int
    recipe: int
    machine: int
    limit: int


def detail_names(network: Network) -> tuple[str, ...]:
    """Those of the limits are left to whoever lists what they cost."""
    return (*network.options.names, *network.energy.names, *network.recipes.ids, *network.machines.ids)


def first_details(network: Network) -> _FirstDetail:
    energy = len(network.options)
    recipe = energy + len(network.energy)
    machine = recipe + len(network.recipes.ids)
    return _FirstDetail(energy, recipe, machine, machine + len(network.machines.ids))


def itemised(charges: PlanCharges, checked: BlockTotals | None = None) -> ChargeItems:
    """Without the block's audit it lacks the tariffs."""
    groups = [*_of_suppliers(charges), *_of_sites(charges), *_of_goods(charges), *_of_lanes(charges)]
    groups += _of_customers(charges)
    groups += _of_tariffs(charges.network, checked) if checked else ()
    return as_items(groups)


def as_items(groups: list[ChargeGroup]) -> ChargeItems:
    """Those that come to nothing are left out.

    One that is in several scopes becomes an item for each. The first has its quantity, cost and water.
    """
    count = sum(len(group.charges) for group in groups)
    keys = np.empty((4, count), np.int32)
    quantity = np.empty(count)
    charges = np.zeros((count, N_METRICS))
    shares = np.zeros((count, 1 + len(CO2_SCOPES)))
    start = 0
    for group in groups:
        rows = slice(start, start + len(group.charges))
        start = rows.stop
        for key, cells in zip(keys, (group.kind, group.place, group.product, group.detail), strict=True):
            key[rows] = cells
        quantity[rows] = group.quantity
        charges[rows, 0 if group.charges.ndim == 1 else slice(None)] = group.charges
        if group.shares is None:
            shares[rows, 0] = 1
        else:
            shares[rows, 1:] = group.shares
    item, scope = np.nonzero(shares)
    charges = charges[item]
    quantity = quantity[item]
    co2 = charges[:, CO2] * shares[item, scope]
    further = 1 + np.flatnonzero(item[1:] == item[:-1])
    charges[further] = 0
    quantity[further] = np.nan
    charges[:, CO2] = co2
    kept = np.flatnonzero(charges.any(axis=1))
    kind, place, product, detail = keys[:, item[kept]]
    return ChargeItems(
        kind, place, product, detail, scope[kept].astype(np.int32), quantity[kept], charges[kept]
    )


def _of_suppliers(charges: PlanCharges) -> Iterator[ChargeGroup]:
    network = charges.network
    if not network.first_site:
        return
    bought = charges.throughput[: network.first_site]
    shares = scope_shares(network, "suppliers.unit")
    nodes = np.arange(network.first_site)
    yield ChargeGroup(
        ChargeKind.SUPPLY, nodes, network.suppliers.unit * bought[:, None], shares, quantity=bought
    )
    if len(nodes := np.flatnonzero(running_suppliers(network, charges.plan))):
        shares = scope_shares(network, "optional.suppliers.fixed")[nodes]
        yield ChargeGroup(ChargeKind.FIXED, nodes, network.supplier_rules.fixed[nodes], shares)


def _of_sites(charges: PlanCharges) -> Iterator[ChargeGroup]:
    network = charges.network
    options = network.options
    design = charges.plan.design
    running = design[design != CLOSED]
    node = network.first_site + options.site

    def group(kind: ChargeKind, name: str, rows: Index) -> ChargeGroup:
        shares = scope_shares(network, f"options.{name}")[rows]
        return ChargeGroup(kind, node[rows], getattr(options, name)[rows], shares, detail=rows)

    yield group(ChargeKind.OPENING, "opening", running[~options.existing[running]])
    yield group(ChargeKind.FIXED, "fixed", running)
    risk = options.risk_rate * options.risk_loss
    for kind, cost in ((ChargeKind.SOCIAL, options.social_cost), (ChargeKind.RISK, risk)):
        if cost.any():
            yield ChargeGroup(kind, node[running], cost[running], detail=running)
    yield group(
        ChargeKind.CLOSING, "closing", np.flatnonzero(options.existing & (design[options.site] == CLOSED))
    )
    handled = charges.throughput[node[running]]
    each = group(ChargeKind.HANDLING, "unit", running)
    yield each._replace(charges=each.charges * handled[:, None], quantity=handled)
    if len(energy := network.energy):
        made = charges.plan.production
        yield ChargeGroup(
            ChargeKind.ENERGY,
            network.first_site + energy.site,
            energy.unit * made[:, None],
            scope_shares(network, "energy.unit"),
            detail=first_details(network).energy + np.arange(len(energy)),
            quantity=made,
        )


def _of_goods(charges: PlanCharges) -> Iterator[ChargeGroup]:
    """What places are charged for one product or recipe."""
    network = charges.network
    if len((listed := network.site_products).node):
        handled = charges.handled[listed.node, listed.product]
        shares = scope_shares(network, "optional.site_products.unit")
        is_supplier = listed.node < network.first_site
        for kind, rows in ((ChargeKind.SUPPLY, is_supplier), (ChargeKind.HANDLING, ~is_supplier)):
            figures = listed.unit[rows] * handled[rows, None]
            yield ChargeGroup(
                kind, listed.node[rows], figures, shares[rows], listed.product[rows], NONE, handled[rows]
            )
    if len((own := network.site_recipes).node):
        runs = runs_of(network, charges.plan)
        shares = scope_shares(network, "optional.site_recipes.unit")
        recipe = first_details(network).recipe + own.recipe
        yield ChargeGroup(
            ChargeKind.RECIPE, own.node, own.unit * runs[:, None], shares, detail=recipe, quantity=runs
        )
    if (kept := charges.plan.stock) is not None and charges.holding is not None:
        stock = network.stock
        row = np.zeros(kept.shape, np.int32)
        general = np.flatnonzero(stock.product == ANY)
        named = np.flatnonzero(stock.product != ANY)
        row[stock.node[general] - network.first_site] = general[:, None]
        row[stock.node[named] - network.first_site, stock.product[named]] = named
        site, product = cells = np.nonzero(charges.holding.any(axis=2))
        shares = scope_shares(network, "optional.stock.holding")[row[cells]]
        node = network.first_site + site
        yield ChargeGroup(
            ChargeKind.HOLDING, node, charges.holding[cells], shares, product, quantity=kept[cells]
        )


def _of_lanes(charges: PlanCharges) -> Iterator[ChargeGroup]:
    network = charges.network
    plan = charges.plan
    shares = scope_shares(network, MODES)[network.lanes.mode[plan.lanes]]
    carriage = carriage_charges(network, plan)
    yield ChargeGroup(
        ChargeKind.CARRIAGE, plan.lanes, carriage, shares, products_of(plan), quantity=plan.quantity
    )
    if (trip := network.lane_rules.trip[plan.lanes]).any():
        lanes, first = np.unique(plan.lanes, return_index=True)
        trips = lane_trips(network, plan)[first]
        yield ChargeGroup(
            ChargeKind.TRIPS, lanes, trip[first] * trips[:, None], shares[first], quantity=trips
        )


def _of_customers(charges: PlanCharges) -> Iterator[ChargeGroup]:
    network = charges.network
    plan = charges.plan
    orders = network.orders
    node = network.first_customer + orders.customer
    short = 0.0 if plan.unserved is None else plan.unserved
    if charges.unserved.any():
        yield ChargeGroup(ChargeKind.UNSERVED, node, charges.unserved, product=orders.product, quantity=short)
    if plan.uncollected is not None and charges.uncollected is not None:
        customer, product = cells = np.nonzero(plan.uncollected)
        left = plan.uncollected[cells]
        at = network.first_customer + customer
        yield ChargeGroup(
            ChargeKind.UNCOLLECTED, at, charges.uncollected[cells], product=product, quantity=left
        )
    if network.price is not None:
        sold = orders.quantity - short
        yield ChargeGroup(
            ChargeKind.REVENUE, node, network.price * sold, product=orders.product, quantity=sold
        )


def _of_tariffs(network: Network, checked: BlockTotals) -> Iterator[ChargeGroup]:
    if not checked.tariff_charges:
        return
    first = first_details(network)
    for table in dict.fromkeys(table for table, _ in checked.tariff_charges):
        keys = [key for key in checked.tariff_charges if key[0] == table]
        rows = np.array([row for _, row in keys])
        cost = np.array([checked.tariff_charges[key] for key in keys])
        group = ChargeGroup(
            ChargeKind.TARIFF, rows, cost, quantity=[checked.tariff_amounts[key] for key in keys]
        )
        if table == "lanes":
            yield group._replace(kind=ChargeKind.LANE_TARIFF)
        elif table == "suppliers":
            yield group
        elif table == "options":
            yield group._replace(place=network.first_site + network.options.site[rows], detail=rows)
        else:
            part = getattr(network, table)
            group = group._replace(place=part.node[rows])
            if table == "site_products":
                yield group._replace(product=part.product[rows])
            elif table == "site_recipes":
                yield group._replace(detail=first.recipe + part.recipe[rows])
            else:
                yield group._replace(detail=first.machine + part.machine[rows])

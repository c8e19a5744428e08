"""A network's products, service rules, least volumes, trips and groups, if its tables have any."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.blocks import ChangeRow
from gsc_hpc.model.customer_groups import CustomerGroups
from gsc_hpc.model.figures import figures_of
from gsc_hpc.model.network import METRICS, Limit, Network, Status
from gsc_hpc.model.optional import CustomerRules, Orders, SiteProducts, SupplierRules, default_parts
from gsc_hpc.model.scopes import limited_scopes
from gsc_hpc.tables.assembly import places
from gsc_hpc.tables.assembly.change_rows import given_values, needs_optional_parts
from gsc_hpc.tables.assembly.lane_rules import OwnLaneRules, with_modes
from gsc_hpc.tables.assembly.legs import LaneContext, has_other_legs
from gsc_hpc.tables.assembly.limits import DISTANCE_METRICS, check_site_counts, suppliers_counted
from gsc_hpc.tables.assembly.operations import GivenOperations
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.util.arrays import Floats, Index, Mask


class PlaceRules(NamedTuple):
    orders: Orders
    site_products: SiteProducts
    suppliers: SupplierRules
    figures: dict[str, Floats]
    operations: GivenOperations
    price: Floats | None


def read_groups(
    tiers: Sequence[places.Tier], limits: Sequence[Limit], changes: Sequence[ChangeRow]
) -> tuple[str, ...]:
    in_use = [limit.group for limit in limits if limit.scope == "group"]
    in_use += [dict(change.keys).get("group", "") for change in changes]
    return tuple(group for tier in tiers[:-1] for group in places.groups_of(tier, in_use))


def make_supplier_rules(
    tier: places.Tier,
    limits: Sequence[Limit],
    of_limits: Table,
    groups: Sequence[str],
    changes: Sequence[ChangeRow],
) -> SupplierRules:
    """A figure of 0 makes a supplier chosen only where others are, or where a limit would count it."""
    table = tier.table
    status, fixed, least = places.statuses(tier), table.charges("fixed_{}"), table.numbers("min_throughput")
    if len(table) != len(tier):  # ids are repeated, which is reported already
        return SupplierRules(np.zeros(len(table), bool), status, fixed)
    columns = ("status", "min_throughput", *(f"fixed_{metric}" for metric in METRICS))
    is_counted = any(suppliers_counted(limit, groups, len(tier)).any() for limit in limits)
    is_changed, is_raised = given_values(changes, "suppliers", table, columns)
    is_chosen = ~np.all([table.blank(name) for name in columns], axis=0) | is_changed
    is_chosen &= is_counted or is_raised.any() or (status != Status.FREE).any() or fixed.any() or least.any()
    if table.complete:
        check_site_counts(of_limits, limits, tier, groups, is_chosen)
    return SupplierRules(is_chosen, status, fixed)


def read_figures(
    tables: Mapping[str, Table], tiers: Sequence[places.Tier], site_product_rows: Index
) -> dict[str, Floats]:
    """All of FIGURES but the lanes', each in the order of the network's own rows."""
    _, plants, dcs, _ = tiers
    figures = {name: places.per_option(plants, dcs, x.name) for name, x in figures_of("options").items()}
    orders: dict[str, Index | slice] = {
        "suppliers": slice(None),
        "customers": slice(None),
        "site_products": site_product_rows,
        "energy": places.energy_rows(tables["energy"], plants),
    }
    for table, rows in orders.items():
        figures |= {name: tables[table].numbers(x.name)[rows] for name, x in figures_of(table).items()}
    return figures


def km_needs(customers: places.Tier, groups: CustomerGroups | None, limits: Sequence[Limit]) -> Mask:
    """(nodes,) the customers whose lanes must have a known length."""
    needs = np.zeros(customers.first_node + len(customers), bool)
    is_needed = np.isfinite(customers.table.numbers("max_km"))
    for limit in limits:
        if limit.metric in DISTANCE_METRICS and limit.scope == "customers":
            is_needed |= groups.members(limit.group) if groups and limit.group else True
    needs[customers.first_node + customers.place_of_row[is_needed]] = True
    return needs


def with_optional_parts(
    network: Network,
    context: LaneContext,
    of_places: PlaceRules,
    of_lanes: OwnLaneRules | None,
    changes: Sequence[ChangeRow],
) -> Network:
    """It stores none if they would all be the defaults, and no lane, limit or change needs them."""
    assert network.declared
    counts = len(network.suppliers), len(network.sites)
    plain = default_parts(network.customers.demand, *counts, 0, len(context.modes.names))
    optional = plain._replace(
        products=context.products.products,
        orders=of_places.orders,
        site_products=of_places.site_products,
        bom=context.bom,
        modes=context.modes.trips,
        suppliers=of_places.suppliers,
        customers=CustomerRules(network.declared.sourcing),
        price=of_places.price,
        tariffs_named=of_places.operations.tariffs_named,
        **of_places.operations.parts,
    ).with_figures(of_places.figures)
    has_new_limits = any(
        x.scope in ("group", "customers") or x.metric == "throughput" for x in network.limits
    )
    is_needed = of_lanes or has_new_limits or limited_scopes(network) or needs_optional_parts(changes)
    if optional.digest() == plain.digest() and not (is_needed or has_other_legs(network)):
        return network
    if of_lanes is None:
        blank = default_parts(np.zeros(0), 0, 0, len(network.lanes), 0)
        of_lanes = OwnLaneRules(*blank.lanes[:3], blank.lane_products, {})
    lanes = with_modes(network.lanes, of_lanes, context.modes)
    optional = optional._replace(lanes=lanes, lane_products=of_lanes.named, groups=network.declared.groups)
    if of_lanes.tariff is not None:
        optional = optional._replace(tariffs_named={**optional.tariffs_named, "lanes": of_lanes.tariff})
    return replace(network, optional=optional.with_figures(of_lanes.figures))

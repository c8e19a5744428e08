"""Reads only the customers, their orders and the DCs that must stay, so the other tables may be absent."""

from collections.abc import Mapping, Sequence

import numpy as np

from gsc_hpc.model.demand_map import DemandMap, first_service_limit
from gsc_hpc.model.network import Status
from gsc_hpc.tables.assembly import places
from gsc_hpc.tables.assembly.changes import read_changes
from gsc_hpc.tables.assembly.demand import block_orders
from gsc_hpc.tables.assembly.distances import Coordinates
from gsc_hpc.tables.assembly.horizon import check_axes
from gsc_hpc.tables.assembly.horizon_ids import Axes, Axis
from gsc_hpc.tables.assembly.limits import make_limits
from gsc_hpc.tables.assembly.orders import read_demand
from gsc_hpc.tables.assembly.products import read_products
from gsc_hpc.tables.assembly.settings import read_settings
from gsc_hpc.tables.assembly.stray_places import warn_of_stray_places
from gsc_hpc.tables.assembly.table_set import read_tables
from gsc_hpc.tables.grid import Grid
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.schema import TIER_TABLES


def assemble_demand_map(
    source: str, given: Mapping[str, Sequence[Grid | None]], problems: ValidationErrors
) -> DemandMap:
    tables, _ = read_tables({name: grids for name, grids in given.items() if name != "lanes"}, problems)
    if not len(tables["customers"]) and tables["customers"].complete:
        problems.add(source, "the customers table is missing, or has no rows.")
    problems.raise_if_any()
    tiers: list[places.Tier] = []
    for name in TIER_TABLES:
        tiers.append(places.read_tier(tables[name], sum(map(len, tiers)), name in ("plants", "dcs")))
    *_, dcs, customers = tiers
    products = read_products(tables)
    axes = Axes(Axis("period", tables["periods"]), Axis("scenario", tables["scenarios"]))
    check_axes(axes, tables)
    demand = read_demand(tables["demand"], customers, products, axes)
    changes = read_changes(tables, axes)
    limits = make_limits(tables["limits"], tiers, axes)
    labels = read_settings(tables["settings"])[2]
    problems.raise_if_any()
    of_orders = tables["demand"] if len(tables["demand"]) else customers.table, tables["changes"]
    orders, _ = block_orders(demand, changes, axes, customers.ids, products.products, of_orders)
    weight = orders.weights(products.products, len(customers))

    coordinates = Coordinates(tiers)
    stays = places.statuses(dcs) == Status.OPEN
    for tier, is_needed in ((dcs, stays), (customers, weight > 0)):
        coordinates.require(tier.first_node + np.flatnonzero(is_needed))
        is_located = coordinates.is_located[tier.first_node : tier.first_node + len(tier)]
        what = f"{' and '.join(coordinates.axes)} are needed, or a town, to place sites."
        tier.table.report((is_needed & ~is_located)[tier.place_of_row], coordinates.axes[0], what)
    points = coordinates.points
    problems.raise_if_any()
    warn_of_stray_places([coordinates.towns.placed(tier) for tier in tiers], coordinates)
    return DemandMap(
        source,
        coordinates.is_plane,
        customers.ids,
        points[customers.first_node :],
        weight,
        tuple(dcs.ids[place] for place in np.flatnonzero(stays)),
        points[dcs.first_node : customers.first_node][stays],
        first_service_limit(limits),
        labels,
        tuple(problems.warnings),
    )

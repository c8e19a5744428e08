"""Which costs the tables leave blank where their neighbours give one. A 0 that is written is not missing."""

from collections.abc import Mapping, Sequence

import numpy as np

from gsc_hpc.model.missing_costs import ALL_PRODUCTS, LaneRows, MissingCosts
from gsc_hpc.model.network import NODE_TYPES, Network
from gsc_hpc.tables.assembly.modes import of_lanes
from gsc_hpc.tables.assembly.places import Tier, energy_rows
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.util.arrays import Floats, Index, Mask

_SITE_COSTS = ("open_cost", "fixed_cost", "close_cost", "unit_cost")
_MODE_COSTS = ("unit_cost", "cost_per_km", "trip_cost", "trip_cost_per_km")
_COSTS = {"plants": _SITE_COSTS, "dcs": _SITE_COSTS, "modes": _MODE_COSTS}


def unfilled(table: Table, *names: str) -> Mask:
    """(rows,) whether none of these columns has a figure, and no tariff stands in for a unit_cost."""
    is_unfilled = table.blank("tariff").copy() if "unit_cost" in names else np.ones(len(table), bool)
    for name in filter(table.has, names):
        is_unfilled &= table.numbers(name) == 0
        if is_unfilled.any():  # the text is slower to look at
            is_unfilled &= table.unfilled(name)
    return is_unfilled


def has_no_rate(modes: Table, mode: np.ndarray) -> Mask:
    """For each of these modes, whether the modes table leaves out every cost."""
    return of_lanes(unfilled(modes, *_MODE_COSTS), mode, True)


def find_missing_costs(
    network: Network,
    tables: Mapping[str, Table],
    tiers: Sequence[Tier],
    unpriced: LaneRows | None,
    site_product_rows: Index,
) -> MissingCosts:
    """`unpriced` has the listed lanes' rows with no cost, and is None for lanes built from coordinates.

    `site_product_rows` has the table's row for each of `Network.site_products`.
    """
    suppliers, plants, dcs, _ = tiers
    level = np.repeat(np.arange(len(NODE_TYPES), dtype=np.int8), network.size)
    of_products = tables["site_products"]
    node = network.site_products.node
    product_cost = of_products.numbers("unit_cost")[site_product_rows]

    # What a place charges for each unit may be in its own row, in site_products, site_recipes or energy.
    own_cost = np.zeros(network.n_nodes)
    own_cost[: network.first_site] = network.suppliers.unit[:, 0]
    np.maximum.at(own_cost, network.first_site + network.options.site, network.options.unit[:, 0])
    is_charged_elsewhere = np.zeros(network.n_nodes, bool)
    is_charged_elsewhere[node[product_cost > 0]] = True
    is_charged_elsewhere[network.site_recipes.node[network.site_recipes.unit[:, 0] > 0]] = True
    is_charged_elsewhere[network.first_site + network.energy.site[network.energy.unit[:, 0] > 0]] = True

    site = np.concatenate([plants.place_of_row, dcs.place_of_row + len(plants)])
    option_rows = np.argsort(site, kind="stable")
    of_sites = [_of_sites(tier.table) for tier in (plants, dcs)]
    options = {name: np.concatenate([part[name] for part in of_sites])[option_rows] for name in _SITE_COSTS}
    options["unit_cost"] &= ~is_charged_elsewhere[network.first_site + network.options.site]
    no_opening = np.concatenate([unfilled(tier.table, "open_cost") for tier in (plants, dcs)])[option_rows]

    is_unlisted = np.isin(level, level[node])
    is_unlisted[node] = False
    is_product_blank = unfilled(of_products, "unit_cost")[site_product_rows] & (own_cost[node] == 0)
    unpriced = unpriced or _built_without_rate(network, tables["modes"])
    orders: dict[str, Index | slice] = {
        "suppliers": slice(None),
        "plants": np.argsort(plants.place_of_row, kind="stable"),
        "dcs": np.argsort(dcs.place_of_row, kind="stable"),
        "energy": energy_rows(tables["energy"], plants),
        "site_products": site_product_rows,
        "modes": slice(None),
    }
    return MissingCosts(
        _beside_priced_lanes(network, level, unpriced, _stand_ins(suppliers)),
        _blank_among_costs(suppliers.table, "unit_cost") & ~is_charged_elsewhere[: network.first_site],
        _blank_among_costs(tables["energy"], "unit_cost")[orders["energy"]],
        is_product_blank & np.isin(level[node], level[node[product_cost > 0]]),
        is_unlisted[: network.first_customer],
        options,
        # An existing row's 0 says that it is open already, and nothing of reopening.
        no_opening | network.options.existing,
        {
            (table, name): unfilled(tables[table], name)[rows]
            for table, rows in orders.items()
            for name in _COSTS.get(table, ("unit_cost",))
        },
    )


def _blank_among_costs(table: Table, name: str) -> Mask:
    return unfilled(table, name) & table.numbers(name).any()


def _of_sites(table: Table) -> dict[str, Mask]:
    """Sites charge in different ways, so a blank counts if its row has no cost at all, or its peers fill it.

    The peers of an existing row are the other existing ones, and those of a candidate the other candidates.
    """
    is_existing = table.numbers("existing") == 1
    is_bare = unfilled(table, *_SITE_COSTS)
    missing = {}
    for name in _SITE_COSTS:
        is_blank = unfilled(table, name)
        costs = table.numbers(name)
        missing[name] = is_blank & is_bare & costs.any()
        for peers in (is_existing, ~is_existing):
            if costs[peers].any() and 2 * is_blank[peers].sum() <= peers.sum():
                missing[name] |= is_blank & peers
    missing["open_cost"] &= ~is_existing & table.numbers("open_cost")[~is_existing].any()
    missing["close_cost"] &= is_existing & table.numbers("close_cost")[is_existing].any()
    return missing


def _built_without_rate(network: Network, modes: Table) -> LaneRows:
    lanes = network.lanes
    rows = np.flatnonzero(has_no_rate(modes, lanes.mode))
    products = np.full(len(rows), ALL_PRODUCTS, np.int32)
    return LaneRows(lanes.origin[rows], lanes.destination[rows], lanes.mode[rows], products)


def _stand_ins(suppliers: Tier) -> Index:
    """Those with a price but, unlike the others, no location: they stand for buying on the spot."""
    is_located = suppliers.has(("lat", "lon")) | suppliers.has(("x", "y"))
    return np.flatnonzero(~is_located & is_located.any() & ~unfilled(suppliers.table, "unit_cost"))


def _beside_priced_lanes(network: Network, level: np.ndarray, rows: LaneRows, stand_ins: Index) -> LaneRows:
    """A leg on which nothing has a cost gets a warning of its own. A stand-in needs no rate on any lane."""
    if not len(rows.origin):
        return rows
    lanes = network.lanes
    cost: Floats = lanes.unit[:, 0] + network.lane_rules.trip[:, 0]
    np.maximum.at(cost, network.lane_products.lane, network.lane_products.unit[:, 0])
    is_leg_priced = np.zeros((len(NODE_TYPES), len(NODE_TYPES)), bool)
    is_leg_priced[level[lanes.origin[cost > 0]], level[lanes.destination[cost > 0]]] = True
    kept = is_leg_priced[level[rows.origin], level[rows.destination]]
    kept &= ~np.isin(rows.origin, np.setdiff1d(stand_ins, lanes.origin[cost > 0]))
    return LaneRows._make(column[kept] for column in rows)

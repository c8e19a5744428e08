"""Adds products, service rules, least volumes and trips to a generated network, and keeps it feasible.

One plan is drawn up first, the witness: some places run in their first option, and each customer is served
whole from the nearest with room. No capacity, product range, least throughput or service level rules it out,
in any period or scenario.
"""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gsc_hpc.model.geography import great_circle_km
from gsc_hpc.tables.write.generated_horizon import DemandFactors, Tables
from gsc_hpc.tables.write.generated_products import Catalogue, one_product, random_catalogue
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Mask

ROAD_CIRCUITY = 1.25
RETURNED_SHARE = 0.9  # of the weight delivered, at most
QUOTA = 0.65  # of the returns, that must be collected
_TIERS = ("suppliers", "plants", "dcs")
_WITNESS_CAPACITY_OVER_LOAD = 2
_SINGLE_SOURCE_CAPACITY = 0.6  # of the last tier's usual, so that whole customers are hard to fit
_RANGE_SHARE = 0.6  # of the products, that a supplier or plant handles
_OPTIONAL_SHARE = 0.3  # of the customers, that may go unserved
_TRUCK_MODES = {
    "id": ["truck", "parcel"],
    "unit_cost": [None, 7],
    "cost_per_km": [None, 0.19],
    "co2_per_km": [None, 0.15],
    "circuity": [ROAD_CIRCUITY] * 2,
    "load": [110, None],
    "trip_cost": [140, None],
    "trip_cost_per_km": [7.5, None],
    "trip_co2_per_km": [8.5, None],
}


class WitnessPlan(NamedTuple):
    places: set[str]  # that run
    catalogue: Catalogue
    made: Floats  # (plants, products) the most units in any block


def add_rules(
    plain: Tables, options: GeneratorOptions, factors: DemandFactors, seed: int
) -> tuple[Tables, WitnessPlan]:
    """Each part has its own random stream, so that asking for one leaves the others' figures alone."""
    of_products, of_witness, of_ranges, of_minimums, of_customers = np.random.default_rng([seed, 1]).spawn(5)
    tables, customers = dict(plain), plain["customers"]
    demand, goods = customers["demand"].to_numpy().astype(float), max(options.products, int(options.bom))
    catalogue = random_catalogue(of_products, demand, goods, options.bom) if goods else one_product(demand)
    tiers, ranges = [tier for tier in _TIERS if tier in tables], []
    witness: set[str] = set()
    made = np.zeros((0, len(catalogue.ids)))
    for tier in tiers:
        is_last, is_handled = tier == tiers[-1], catalogue.handled_by(tier, tier == tiers[0])
        needs = catalogue.requirements * is_handled  # (goods, products)
        load = float((dot(dot(catalogue.orders, needs), catalogue.weight)).sum())
        factor = load / demand.sum() * (_SINGLE_SOURCE_CAPACITY if is_last and options.single_source else 1)
        table = tables[tier].with_columns((pl.col("capacity") * factor).ceil().cast(pl.Int64))
        places = table.unique("id", keep="first", maintain_order=True)
        capacity = places["capacity"].to_numpy().astype(float)
        running = _enough_places(of_witness, capacity, load)
        witness.update(places["id"][running])
        if is_last:
            ordered = dot(catalogue.orders, needs)
            source, km = _assign(places, running, customers, dot(ordered, catalogue.weight) * factors.highest)
            fewest, units = np.zeros((2, len(places), len(catalogue.ids)))
            np.add.at(fewest, source, ordered * factors.lowest[:, None])
            np.add.at(units, source, ordered * factors.highest[:, None])
        else:
            units = _share_out(catalogue, needs, capacity, running, is_by_product=tier == "suppliers")
            fewest, units = units * factors.lowest.min(), units * factors.highest.max()
        least, throughput = (  # beside each option
            np.repeat(dot(part, catalogue.weight), len(table) // len(places)) for part in (fewest, units)
        )
        if tier == "plants":
            made = units
        if is_last and options.returns:
            throughput = throughput * (1 + QUOTA * RETURNED_SHARE)
        table = table.with_columns(
            capacity=np.maximum(table["capacity"].to_numpy(), np.ceil(throughput)).astype(np.int64)
        )
        if options.min_throughput and (tier != "suppliers" or is_last):
            table = _with_minimums(of_minimums, table, least, throughput > 0)
        if goods and tier != "dcs":
            is_listed = is_handled & (is_last | (units > 0) | (of_ranges.random(units.shape) < _RANGE_SHARE))
            ranges.append(_site_products(of_ranges, places["id"], catalogue, is_listed))
        tables[tier] = table

    if goods:
        tables |= catalogue.tables(customers["id"]) | ({"site_products": pl.concat(ranges)} if ranges else {})
        customers = customers.drop("demand")
    if options.unserved:
        customers = _with_unserved_costs(of_customers, customers, len(tiers))
    if options.single_source:
        setting = pl.DataFrame({"key": ["single_source"], "value": ["yes"]})
        tables["settings"] = pl.concat([tables["settings"], setting])
    if options.service_level is not None:
        weight = dot(catalogue.orders, catalogue.weight[: catalogue.orders.shape[1]])
        tables["limits"] = _service_limit(options.service_level, km, weight * factors.by_scenario)
    return tables | {"customers": customers, "modes": _modes(tables, options)}, WitnessPlan(
        witness, catalogue, made
    )


def _enough_places(rng: np.random.Generator, capacity: Floats, load: float) -> Index:
    order = rng.permutation(len(capacity))
    return order[: np.searchsorted(capacity[order].cumsum(), _WITNESS_CAPACITY_OVER_LOAD * load) + 1]


def _assign(
    places: pl.DataFrame, running: Index, customers: pl.DataFrame, load: Floats
) -> tuple[Index, Floats]:
    """Each customer's place and its road km, largest first. One that fits nowhere overfills the nearest."""
    lat, lon, room = (places[name].to_numpy()[running].astype(float) for name in ("lat", "lon", "capacity"))
    spots = customers.select("lat", "lon").to_numpy()
    source, km = np.zeros(len(load), np.int64), np.zeros(len(load))
    for customer in np.argsort(-load, kind="stable"):
        distance = ROAD_CIRCUITY * great_circle_km(lat, lon, spots[customer, 0], spots[customer, 1])
        nearest = np.lexsort((distance, room < load[customer]))[0]
        room[nearest] -= load[customer]
        source[customer], km[customer] = running[nearest], distance[nearest]
    return source, km


def _share_out(
    catalogue: Catalogue, needs: Floats, capacity: Floats, running: Index, is_by_product: bool
) -> Floats:
    """(places, products) units, by the north-west corner rule, filling those that run equally full.

    Goods are shared out with their components, unless `is_by_product`.
    """
    lots = catalogue.orders.sum(axis=0)[:, None] * needs
    lots = np.diag(lots.sum(axis=0)) if is_by_product else lots
    lots = lots[lots.any(axis=1)]
    by_place, by_lot = (
        np.append(0, sizes.cumsum()) / sizes.sum()
        for sizes in (capacity[running], dot(lots, catalogue.weight))
    )
    overlap = np.minimum.outer(by_place[1:], by_lot[1:]) - np.maximum.outer(by_place[:-1], by_lot[:-1])
    units = np.zeros((len(capacity), len(catalogue.ids)))
    units[running] = dot(overlap.clip(0) / np.diff(by_lot), lots)
    return units


def _with_minimums(
    rng: np.random.Generator, table: pl.DataFrame, throughput: Floats, is_used: Mask
) -> pl.DataFrame:
    least = table["capacity"].to_numpy() * rng.uniform(0.5, 0.9, len(table))
    is_in_witness = table["id"].is_first_distinct().to_numpy() & is_used
    least[is_in_witness] = np.minimum(least, throughput)[is_in_witness]
    return table.with_columns(min_throughput=least.astype(np.int64))


def _site_products(
    rng: np.random.Generator, ids: pl.Series, catalogue: Catalogue, is_listed: Mask
) -> pl.DataFrame:
    site, product = np.nonzero(is_listed)
    cost, co2 = (rng.uniform(0.5, 9, (2, len(site))) * catalogue.weight[product]).round(2)
    return pl.DataFrame(
        {"site": ids[site], "product": pl.Series(catalogue.ids)[product], "unit_cost": cost, "unit_co2": co2}
    )


def _with_unserved_costs(rng: np.random.Generator, customers: pl.DataFrame, tiers: int) -> pl.DataFrame:
    """About the cost to serve, so that it pays for some and not for others."""
    cost = (tiers * rng.uniform(60, 130, len(customers))).round(2)
    cost[rng.permutation(len(cost))[int(np.ceil(_OPTIONAL_SHARE * len(cost))) :]] = np.nan
    return customers.with_columns(unserved_cost=pl.Series(cost, nan_to_null=True))


def _service_limit(share: float, km: Floats, weight: Floats) -> pl.DataFrame:
    """Within the next 10 km above the least distance at which the witness meets the share.

    `weight` is by scenario and customer.
    """
    order = np.argsort(km)
    reach = max(
        km[order[np.searchsorted(served, share * served[-1])]] for served in weight[:, order].cumsum(1)
    )
    row = {"scope": "customers", "metric": "service", "km": 10 * (int(reach + 0.5) // 10 + 1), "min": share}
    return pl.DataFrame([row])


def road_mode(
    id_: str, origin: str, destination: str, unit_cost: float, cost_per_km: float
) -> dict[str, Any]:
    """A row of modes, for one leg."""
    ends = {"origin_type": origin, "destination_type": destination}
    rates = {"unit_cost": unit_cost, "cost_per_km": cost_per_km, "co2_per_km": 0.1}
    return {"id": id_, **ends, **rates, "circuity": ROAD_CIRCUITY}


def _modes(tables: Tables, options: GeneratorOptions) -> pl.DataFrame:
    suppliers, plants, dcs = (tables[tier]["id"].n_unique() if tier in tables else 0 for tier in _TIERS)
    is_any, is_full = options.any_lanes, bool(suppliers and plants and dcs)
    # Whether it is wanted; its id, origin, destination, unit_cost and cost_per_km.
    further = [
        (plants > 1 and (options.bom or (is_any and not dcs)), ("shuttle", "plant", "plant", 1, 0.06)),
        (is_any and dcs > 1, ("transfer", "dc", "dc", 1, 0.03)),
        (is_any, ("direct", "plant" if plants and dcs else "supplier", "customer", 35, 0.15)),
        (is_any and is_full and not options.bom, ("import", "supplier", "dc", 160, 0.09)),
    ]
    rows = [road_mode(*row) for is_wanted, row in further if is_wanted]
    usual = pl.DataFrame(_TRUCK_MODES) if options.trucks else tables["modes"]
    return pl.concat([usual, pl.DataFrame(rows)], how="diagonal_relaxed") if rows else usual

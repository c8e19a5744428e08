"""A network's input tables, made from its arrays on request, so that no second copy is kept."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import polars as pl

from gsc_hpc.model.column import Kind
from gsc_hpc.model.customer_groups import GROUP_COLUMNS
from gsc_hpc.model.figures import figures_of
from gsc_hpc.model.missing_costs import ALL_PRODUCTS, LaneRows
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.places_and_lanes import Places
from gsc_hpc.model.scorecard import TOP
from gsc_hpc.tables.vocabulary.address import ADDRESS
from gsc_hpc.tables.vocabulary.horizon_schema import BLOCK_SETTINGS
from gsc_hpc.tables.vocabulary.names import Vocabulary
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, SCOPES, TIER_TABLES
from gsc_hpc.tables.write import baseline_frames, horizon_frames, operation_frames
from gsc_hpc.tables.write.columns import (
    Columns,
    charges,
    declared,
    ids_or_blanks,
    lane_ends,
    site_names,
    statuses,
    tariffs_named,
    texts,
)
from gsc_hpc.tables.write.scope_frames import with_scopes_written
from gsc_hpc.util.arrays import Floats, Index, Ints

# A network of format 1 uses none of these, nor of FIGURES, and programs count on its tables not having them.
_SINCE_FORMAT_2 = {
    "customers": "single_source",
    "suppliers": "group status fixed_cost fixed_co2 fixed_water",
    "plants": "group",
    "dcs": "group",
    "lanes": "product load trip_cost trip_co2 trip_water",
    "modes": "load origin_type destination_type trip_cost trip_co2 trip_water "
    "trip_cost_per_km trip_co2_per_km trip_water_per_km",
    "limits": "km",
}


def input_table(network: Network, name: str) -> pl.DataFrame:
    """Under the schema's headings and in its order, with null for a blank."""
    schema = {column.name: column for column in SCHEMAS[name].columns}
    given = with_scopes_written(network, name, _TABLES[name](network))
    if given and network.optional is None:
        for heading in [*_SINCE_FORMAT_2.get(name, "").split(), *(x.name for x in figures_of(name).values())]:
            if schema[heading].kind is Kind.NUMBER or not any(given[heading]):
                del given[heading]
    given = given or {heading: [] for heading in schema}
    if name in TIER_TABLES:
        schema |= ADDRESS
    columns = []
    for heading in [*(h for h in schema if h in given), *(h for h in given if h not in schema)]:
        kind = schema[heading].kind if heading in schema else Kind.NUMBER
        is_text = isinstance(given[heading], pl.Series) and given[heading].dtype == pl.String
        if kind in (Kind.NUMBER, Kind.RATIO) and not is_text:
            values = np.asarray(given[heading], float)
            columns.append(
                pl.Series(heading, np.where(np.isfinite(values), values, np.nan), nan_to_null=True)
            )
        elif kind is Kind.FLAG:
            columns.append(pl.Series(heading, given[heading], pl.Boolean))
        else:
            columns.append(pl.Series(heading, given[heading], pl.String).replace("", None))
    return pl.DataFrame(columns)


def given_tables(network: Network, without: Sequence[str]) -> dict[str, pl.DataFrame]:
    """The tables that read back as this network, less their blank columns."""
    tables = {}
    for name, schema in SCHEMAS.items():
        if name in without or (name == "lanes" and not network.lanes.is_listed):
            continue
        if (table := input_table(network, name)).height:
            optional = [c for c in schema.columns if not c.required and c.name in table.columns]
            unused = [c.name for c in optional if table[c.name].null_count() == table.height]
            with_units = {c.name: f"{c.name} (km)" for c in optional if c.name in ("x", "y")}
            tables[name] = table.drop(unused).rename(with_units, strict=False)
    return tables


def with_blank_costs(network: Network, tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """With a blank again for each cost that was one, so that it is still known to be missing."""
    if (missing := network.missing_costs) is None:
        return tables
    blanks = dict(missing.blanks)
    if "lanes" in tables and len(missing.lanes.origin):
        lanes = network.lanes
        rows, product = _lane_rows(network)
        listed = LaneRows(lanes.origin[rows], lanes.destination[rows], lanes.mode[rows], product)
        counts = network.n_nodes, len(lanes.mode_names), len(network.products.ids)
        is_unpriced = np.isin(listed.keys(*counts), missing.lanes.keys(*counts))
        blanks |= {("lanes", name): is_unpriced for name in ("unit_cost", "trip_cost")}
    tables = dict(tables)
    for (table, name), is_blank in blanks.items():
        if table in tables and name in tables[table].columns:
            costs = tables[table][name]
            tables[table] = tables[table].with_columns(costs.set(pl.Series(is_blank) & (costs == 0), None))
    return tables


def _figures(network: Network, table: str, rows: Index | slice = slice(None)) -> Columns:
    return {column.name: network.figure(name)[rows] for name, column in figures_of(table).items()}


def _places(network: Network, places: Places, first_node: int, rows: Index) -> Columns:
    columns = {"id": texts(places.ids, rows), "name": texts(places.names, rows)}
    if network.xy is not None:
        return columns | dict(zip("xy", network.xy[first_node + rows].T, strict=True))
    if towns := network.towns:
        places = towns.without_map_points(places, first_node)
        for name, cells in zip(ADDRESS, zip(*towns.addresses, strict=True), strict=True):
            if any(typed := texts((*cells, ""), towns.address[first_node + rows])):
                columns[name] = typed
    return columns | {"lat": places.lat[rows], "lon": places.lon[rows]}


def _customers(network: Network) -> Columns:
    customers = network.customers
    places = _places(network, customers, network.first_customer, np.arange(len(customers)))
    rules = _figures(network, "customers") | {"single_source": declared(network).single_source}
    if prices := horizon_frames.declared_prices(network):
        rules["price"] = prices.customers
    if groups := network.customer_groups:
        for column, number in zip(GROUP_COLUMNS, groups.number, strict=True):
            if (number >= 0).any():
                places[column] = ids_or_blanks(groups.names, number)
        if "country" in places:  # which is read only beside a town
            places.setdefault("town", [""] * len(customers))
    return (
        places | rules | horizon_frames.customers_demand(network) | baseline_frames.current_sources(network)
    )


def _suppliers(network: Network) -> Columns:
    """One that is not chosen has blanks, since a figure of 0 would make it so."""
    suppliers = network.suppliers
    rules = network.supplier_rules
    figures = _figures(network, "suppliers")
    if_chosen = charges("fixed_{}", rules.fixed) | {"min_throughput": figures["min_throughput"]}
    return {
        **_places(network, suppliers, 0, np.arange(len(suppliers))),
        **charges("unit_{}", suppliers.unit),
        **figures,
        **{name: np.where(rules.is_chosen, values, np.nan) for name, values in if_chosen.items()},
        "capacity": suppliers.capacity,
        "status": statuses(rules.status),
        "group": declared(network).groups[: network.first_site],
        **tariffs_named(network, "suppliers"),
    }


def _sites(network: Network, are_plants: bool) -> Columns:
    options = network.options
    sites = network.sites
    rows = np.flatnonzero((options.site < sites.n_plants) == are_plants)
    site = options.site[rows]
    columns = _places(network, sites, network.first_site, site) | {
        "option": texts(options.names, rows),
        "status": statuses(sites.status[site]),
        "group": texts(declared(network).groups, network.first_site + site),
        **_figures(network, "options", rows),
        **tariffs_named(network, "options", rows),
    }
    for name in ("capacity", "existing", "social_cost", "risk_rate", "risk_loss"):
        columns[name] = getattr(options, name)[rows]
    for prefix, name in (("open", "opening"), ("fixed", "fixed"), ("close", "closing"), ("unit", "unit")):
        columns |= charges(prefix + "_{}", getattr(options, name)[rows])
    return columns


def _energy(network: Network) -> Columns:
    energy = network.energy
    columns = {"plant": texts(network.sites.ids, energy.site), "energy": energy.names}
    return (
        columns
        | {"capacity": energy.capacity}
        | charges("unit_{}", energy.unit)
        | _figures(network, "energy")
    )


def _lane_rows(network: Network) -> tuple[Index, Ints]:
    """The lane and the product of each row. A lane's row for all products comes before its others."""
    general = np.flatnonzero(network.lane_rules.carries_all)
    rows: Index = np.append(general, network.lane_products.lane)
    product = np.append(np.full(len(general), ALL_PRODUCTS, np.int32), network.lane_products.product)
    order = np.argsort(rows, kind="stable")
    return rows[order], product[order]


def _lanes(network: Network) -> Columns:
    lanes = network.lanes
    rules = network.lane_rules
    named = network.lane_products
    rows, product = _lane_rows(network)
    is_named = product != ALL_PRODUCTS

    def column(of_lanes: Floats, of_named: Floats | float = np.nan) -> Floats:
        values = of_lanes[rows]
        values[is_named] = of_named
        return values

    own = lanes.unit
    if lanes.rates is not None and lanes.rates.has_charges:
        own = np.broadcast_to(0.0, own.shape) if lanes.own_unit is None else lanes.own_unit
    is_km_given = lanes.is_listed if lanes.is_km_given is None else lanes.is_km_given
    columns = {
        "product": texts(("", *network.products.ids), product - ALL_PRODUCTS),
        "mode": texts(lanes.mode_names, lanes.mode[rows]),
        "km": np.where(is_km_given, lanes.km, np.nan)[rows],
        "capacity": column(lanes.capacity, named.capacity),
        **{name: column(values) for name, values in _figures(network, "lanes").items()},
        "load": column(rules.own_load),
        **charges("unit_{}", column(own, named.own_unit)),
        **charges("trip_{}", column(rules.own_trip)),
    }
    for name, cells in tariffs_named(network, "lanes", rows).items():
        columns[name] = cells.set(pl.Series(is_named), None)
    return columns | lane_ends(network, lanes.origin[rows], lanes.destination[rows])


def _modes(network: Network) -> Columns:
    if (rates := network.lanes.rates) is None:
        return {}
    trips = network.mode_trips
    return {
        "id": network.lanes.mode_names[: len(rates)],
        **{name: getattr(rates, name) for name in ("circuity", "min_km", "max_km")},
        **{name: getattr(trips, name) for name in ("load", "origin_type", "destination_type")},
        **charges("unit_{}", rates.unit),
        **charges("{}_per_km", rates.per_km),
        **charges("trip_{}", trips.trip),
        **charges("trip_{}_per_km", trips.trip_per_km),
        **tariffs_named(network, "modes"),
    } | _freight_factors(network, rates.per_km)


def _freight_factors(network: Network, per_km: Floats) -> Columns:
    """A mode that names one has no co2_per_km of its own."""
    named = {mode: factor.name for mode, factor in network.freight_factors}
    if not named:
        return {}
    names = [named.get(mode, "") for mode in network.lanes.mode_names[: len(per_km)]]
    own = charges("{}_per_km", per_km)["co2_per_km"]
    return {"freight_factor": names, "co2_per_km": np.where(np.array(names) == "", own, np.nan)}


def _products(network: Network) -> Columns:
    ids, names, weight = network.products
    columns: Columns = {"id": ids, "name": names, "weight": weight}
    if prices := horizon_frames.declared_prices(network):
        columns["price"] = prices.products
    return columns if network.has_products else {}


def _site_products(network: Network) -> Columns:
    node, product, capacity, unit = network.site_products
    columns = {"site": texts(site_names(network), node), "product": texts(network.products.ids, product)}
    columns |= tariffs_named(network, "site_products")
    return columns | {"capacity": capacity} | charges("unit_{}", unit) | _figures(network, "site_products")


def _bom(network: Network) -> Columns:
    ids = network.products.ids
    product, component, quantity = network.bom
    return {"product": texts(ids, product), "component": texts(ids, component), "quantity": quantity}


def _limits(network: Network) -> Columns:
    limits = network.limits
    sites = site_names(network)
    taken = {*network.node_ids, *sites, *SCOPES}
    keywords = Vocabulary(SCOPES)

    def scope(limit: Limit) -> str:
        if group := limit.group:
            is_plain = group not in taken and ":" not in group and keywords.find_any(group) != "customers"
            return group if is_plain else f"group:{group}"
        return sites[limit.node] if limit.scope == "node" else limit.scope

    columns = {name: [getattr(limit, name) for limit in limits] for name in ("metric", "max", "min", "km")}
    if any(np.isfinite(limit.excess_cost) or limit.surplus_value for limit in limits):
        columns["excess_cost"] = [limit.excess_cost for limit in limits]
        columns["surplus_value"] = [limit.surplus_value or np.nan for limit in limits]
    columns |= baseline_frames.shares_of_limits(network)
    when = horizon_frames.when(network, [x.period for x in limits], [x.scenario for x in limits])
    return columns | when | {"scope": [scope(limit) for limit in limits]}


def _what_ifs(network: Network) -> Columns:
    rows = network.what_ifs.rows if network.what_ifs else ()
    keys = dict.fromkeys(key for row in rows for key in row.keys)
    names = ("case", "table", "column", "value", "factor") if rows else ()
    columns: Columns = {name: [getattr(row, name) for row in rows] for name in names}
    return columns | {key: [row.keys.get(key) for row in rows] for key in keys}


def _criteria(network: Network) -> Columns:
    if (card := network.scorecard) is None:
        return {}
    parents = ["" if parent == TOP else card.criteria[parent] for parent in card.parent]
    return {"id": card.criteria, "parent": parents, "better": card.better}


def _judgments(network: Network) -> Columns:
    if (card := network.scorecard) is None:
        return {}
    return {
        "criterion": [card.criteria[judgment.first] for judgment in card.judgments],
        "versus": [card.criteria[judgment.second] for judgment in card.judgments],
        "importance": [judgment.importance for judgment in card.judgments],
    }


def _indicators(network: Network) -> Columns:
    if (card := network.scorecard) is None:
        return {}
    rated = np.flatnonzero(~np.isnan(card.values).all(axis=1))
    leaves = {name: card.values[rated, n] for n, name in enumerate(card.criteria) if n not in card.parent}
    return leaves | {"id": texts(network.node_ids, rated), "type": texts(network.node_types, rated)}


def _settings(network: Network) -> Columns:
    numbers = {"co2_price": network.co2_price, "water_price": network.water_price}
    for setting in BLOCK_SETTINGS:
        if (value := getattr(network.horizon, setting.name)) != setting.default:
            numbers[setting.name] = value
    if network.scorecard is not None:
        numbers["lambda"] = network.scorecard.ahp_share
    values = {key: str(float(number)) for key, number in numbers.items()} | network.labels
    if rule := declared(network).single_source_setting:
        values["single_source"] = rule
    return {"key": list(values), "value": list(values.values())}


_TABLES: dict[str, Callable[[Network], Columns]] = {
    "customers": _customers,
    "suppliers": _suppliers,
    "plants": partial(_sites, are_plants=True),
    "dcs": partial(_sites, are_plants=False),
    "energy": _energy,
    "lanes": _lanes,
    "modes": _modes,
    "limits": _limits,
    "products": _products,
    "demand": horizon_frames.demand,
    "site_products": _site_products,
    "bom": _bom,
    **operation_frames.TABLES,
    "periods": horizon_frames.periods,
    "scenarios": horizon_frames.scenarios,
    "changes": horizon_frames.changes,
    "what_ifs": _what_ifs,
    "baseline": baseline_frames.baseline,
    "criteria": _criteria,
    "judgments": _judgments,
    "indicators": _indicators,
    "settings": _settings,
}

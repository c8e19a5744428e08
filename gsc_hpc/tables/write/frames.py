"""A network's input tables, made from its arrays on request, so that no second copy is kept."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import polars as pl

from gsc_hpc.model.network import TOP, Limit, Network, Places
from gsc_hpc.tables.vocabulary.column import Kind
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, SCOPES
from gsc_hpc.tables.write import block_frames, term_frames
from gsc_hpc.tables.write.term_frames import Columns, charges, texts
from gsc_hpc.util.arrays import Index


def input_table(network: Network, name: str) -> pl.DataFrame:
    """Under the schema's headings and in its order, with null for a blank."""
    given, schema = _TABLES[name](network), {column.name: column for column in SCHEMAS[name].columns}
    if not given:
        given = {heading: [] for heading in schema}
    columns = []
    for heading in [*(h for h in schema if h in given), *(h for h in given if h not in schema)]:
        kind = schema[heading].kind if heading in schema else Kind.NUMBER
        if kind in (Kind.NUMBER, Kind.RATIO):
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


def _places(network: Network, places: Places, first_node: int, rows: Index) -> Columns:
    columns = {"id": texts(places.ids, rows), "name": texts(places.names, rows)}
    if network.xy is not None:
        return columns | dict(zip("xy", network.xy[first_node + rows].T, strict=True))
    return columns | {"lat": places.lat[rows], "lon": places.lon[rows]}


def _customers(network: Network) -> Columns:
    customers = network.customers
    places = _places(network, customers, network.first_customer, np.arange(len(customers)))
    return places | block_frames.of_customers(network)


def _suppliers(network: Network) -> Columns:
    suppliers = network.suppliers
    places = _places(network, suppliers, 0, np.arange(len(suppliers)))
    columns = {"capacity": suppliers.capacity} | charges("unit_{}", suppliers.unit)
    return places | columns | term_frames.of_suppliers(network)


def _sites(network: Network, are_plants: bool) -> Columns:
    options, sites = network.options, network.sites
    rows = np.flatnonzero((options.site < sites.n_plants) == are_plants)
    site = options.site[rows]
    columns = _places(network, sites, network.first_site, site) | {
        "option": texts(options.names, rows),
        "status": term_frames.statuses(sites.status[site]),
        **term_frames.group_column(network, network.first_site + site),
    }
    if network.terms:
        columns["min_throughput"] = network.terms.min_throughput[rows]
    for name in ("capacity", "existing", "social_cost", "risk_rate", "risk_loss"):
        columns[name] = getattr(options, name)[rows]
    for prefix, name in (("open", "opening"), ("fixed", "fixed"), ("close", "closing"), ("unit", "unit")):
        columns |= charges(prefix + "_{}", getattr(options, name)[rows])
    return columns


def _energy(network: Network) -> Columns:
    energy = network.energy
    columns = {"plant": texts(network.sites.ids, energy.site), "energy": energy.names}
    return columns | {"capacity": energy.capacity} | charges("unit_{}", energy.unit)


def _lanes(network: Network) -> Columns:
    lanes, ids = network.lanes, network.node_ids
    own = lanes.unit
    if lanes.rates is not None and lanes.rates.has_charges:
        own = np.broadcast_to(0.0, own.shape) if lanes.own_unit is None else lanes.own_unit
    is_km_given = lanes.is_listed if lanes.is_km_given is None else lanes.is_km_given
    rows, columns = term_frames.lane_rows(network, own)
    columns["mode"] = texts(lanes.mode_names, lanes.mode[rows])
    columns["km"] = np.where(is_km_given, lanes.km, np.nan)[rows]
    for end, nodes in (("origin", lanes.origin[rows]), ("destination", lanes.destination[rows])):
        columns[end] = texts(ids, nodes)
        if len(set(ids)) < len(ids):
            columns[f"{end}_type"] = texts(network.node_types, nodes)
    return columns


def _modes(network: Network) -> Columns:
    if (rates := network.lanes.rates) is None:
        return {}
    columns = {name: getattr(rates, name) for name in ("circuity", "min_km", "max_km")}
    columns |= charges("unit_{}", rates.unit) | charges("{}_per_km", rates.per_km)
    return columns | term_frames.of_modes(network) | {"id": network.lanes.mode_names[: len(rates)]}


def _limits(network: Network) -> Columns:
    limits, sites = network.limits, term_frames.site_names(network)
    taken = {*network.node_ids, *sites, *SCOPES}

    def scope(limit: Limit) -> str:
        if limit.scope == "group":
            return f"group:{limit.group}" if limit.group in taken or ":" in limit.group else limit.group
        return sites[limit.node] if limit.scope == "node" else limit.scope

    names = ("metric", "max", "min", "km") if network.terms else ("metric", "max", "min")
    columns = {name: [getattr(limit, name) for limit in limits] for name in names}
    return columns | block_frames.of_limits(network) | {"scope": [scope(limit) for limit in limits]}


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
    numbers |= block_frames.settings(network)
    if network.scorecard is not None:
        numbers["lambda"] = network.scorecard.ahp_share
    values = {key: str(float(number)) for key, number in numbers.items()} | network.labels
    if rule := term_frames.declared(network).single_source_setting:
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
    "products": term_frames.products,
    "demand": block_frames.demand,
    "site_products": term_frames.site_products,
    "bom": term_frames.bom,
    "periods": block_frames.periods,
    "scenarios": block_frames.scenarios,
    "changes": block_frames.changes,
    "criteria": _criteria,
    "judgments": _judgments,
    "indicators": _indicators,
    "settings": _settings,
}

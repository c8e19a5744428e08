"""A network's tables of periods, scenarios, demand and changes."""

from collections.abc import Sequence

import numpy as np

from gsc_hpc.model.blocks import EACH, POOLED, BlockTables, DemandRows
from gsc_hpc.model.declared import DeclaredPrices
from gsc_hpc.model.network import Network, Status
from gsc_hpc.tables.vocabulary.horizon_schema import ALL_PERIODS, CHANGE_KEYS, EXPECTED
from gsc_hpc.tables.write.columns import Columns, texts
from gsc_hpc.util.arrays import Floats, Index


def _declared(network: Network) -> BlockTables:
    """Where no rows were kept, each block's orders become rows."""
    horizon = network.horizon
    if horizon.declared:
        return horizon.declared
    period, scenario, order = np.indices(horizon.quantity.shape, np.int32).reshape(3, -1)
    rows = DemandRows(
        network.orders.customer[order],
        network.orders.product[order],
        horizon.quantity.ravel(),
        period if horizon.has_periods else np.full_like(order, EACH),
        scenario if horizon.has_scenarios else np.full_like(order, EACH),
        _order_prices(network).ravel(),
    )
    periods, scenarios = horizon.shape
    return BlockTables(
        np.ones(periods), np.full(periods, np.nan), horizon.probability, np.ones(scenarios), rows
    )


def _order_prices(network: Network) -> Floats:
    """As `Blocks.quantity`, where no rows of demand were kept."""
    shape = network.horizon.quantity.shape
    if given := declared_prices(network):
        return given.orders
    price = network.price if network.horizon.price is None else network.horizon.price
    return np.broadcast_to(np.nan if price is None else price, shape)


def declared_prices(network: Network) -> DeclaredPrices | None:
    """None unless the tables still describe the network."""
    is_as_read = network.blocks is None or network.blocks.declared is not None
    return network.declared.prices if network.declared and is_as_read else None


def when(network: Network, period: Sequence[int] | Index, scenario: Sequence[int] | Index) -> Columns:
    """The columns period and scenario, where the network has those or a cell is filled."""
    columns = {}
    for name, known, pooled, numbers in (
        ("period", network.horizon.periods, ALL_PERIODS, period),
        ("scenario", network.horizon.scenarios, EXPECTED, scenario),
    ):
        if known != ("",) or (np.asarray(numbers) != EACH).any():
            columns[name] = texts((pooled, "", *known), np.asarray(numbers, np.int64) - POOLED)
    return columns


def periods(network: Network) -> Columns:
    if not network.horizon.has_periods:
        return {}
    given = _declared(network)
    horizon = network.horizon
    columns = {"id": horizon.periods, "demand_factor": given.period_factor, "co2_price": given.co2_price}
    calendar = {"stage": horizon.stages, "years": horizon.years}
    return columns | {name: cells for name, cells in calendar.items() if cells}


def scenarios(network: Network) -> Columns:
    if not network.horizon.has_scenarios:
        return {}
    given = _declared(network)
    columns = {"probability": given.probability, "demand_factor": given.scenario_factor}
    return columns | {"id": network.horizon.scenarios}


def changes(network: Network) -> Columns:
    if not (rows := _declared(network).changes):
        return {}
    keys = [dict(row.keys) for row in rows]
    values = [
        Status(int(row.value)).name.lower() if row.column == "status" else repr(row.value).removesuffix(".0")
        for row in rows
    ]
    return {
        **{name: [getattr(row, name) for row in rows] for name in ("table", "column", "factor")},
        "value": [None if value == "nan" else value for value in values],
        **when(network, [row.period for row in rows], [row.scenario for row in rows]),
        **{key: [own.get(key) for own in keys] for key in CHANGE_KEYS if any(key in own for own in keys)},
    }


def _is_in_customers(network: Network, rows: DemandRows) -> bool:
    return not network.has_products and bool(rows.is_general.all() and np.isnan(rows.price).all())


def customers_demand(network: Network) -> Columns:
    """As it was given, before any factor or change."""
    rows = _declared(network).demand
    if not _is_in_customers(network, rows):
        return {}
    return {"demand": np.bincount(rows.customer, rows.quantity, len(network.customers))}


def demand(network: Network) -> Columns:
    rows = _declared(network).demand
    if _is_in_customers(network, rows):
        return {}
    if not len(rows.quantity):  # a table with no rows would count as absent
        first = np.zeros(1, np.int32)
        each = np.full_like(first, EACH)
        rows = DemandRows(first, first, np.zeros(1), each, each, np.full(1, np.nan))
    columns = {"customer": texts(network.customers.ids, rows.customer), "quantity": rows.quantity}
    if network.has_products:
        columns["product"] = texts(network.products.ids, rows.product)
    if not np.isnan(rows.price).all():
        columns["price"] = rows.price
    return columns | when(network, rows.period, rows.scenario)

"""The tables and columns that hold a network's periods and scenarios."""

from collections.abc import Sequence

import numpy as np

from gsc_hpc.model.blocks import EACH, POOLED, BlockTables, DemandRows
from gsc_hpc.model.network import Network, Status
from gsc_hpc.tables.vocabulary.block_schema import ALL_PERIODS, BLOCK_SETTINGS, CHANGE_KEYS, EXPECTED
from gsc_hpc.tables.write import term_frames
from gsc_hpc.tables.write.term_frames import Columns, texts
from gsc_hpc.util.arrays import Index


def _declared(network: Network) -> BlockTables:
    """A benchmark file has no tables, so there each block's orders become rows."""
    blocks = network.blocks
    assert blocks
    if blocks.declared:
        return blocks.declared
    (periods, scenarios), cells = blocks.shape, np.indices(blocks.quantity.shape, np.int32).reshape(3, -1)
    period, scenario, order = cells
    customer, product = order, np.zeros_like(order)
    if network.terms:
        customer, product = network.terms.orders.customer[order], network.terms.orders.product[order]
    period = period if blocks.has_periods else np.full_like(order, EACH)
    scenario = scenario if blocks.has_scenarios else np.full_like(order, EACH)
    rows = DemandRows(customer, product, blocks.quantity.ravel(), period, scenario)
    return BlockTables(
        np.ones(periods), np.full(periods, np.nan), blocks.probability, np.ones(scenarios), rows
    )


def _when(network: Network, period: Sequence[int] | Index, scenario: Sequence[int] | Index) -> Columns:
    """The columns period and scenario, where the network has those or a cell is filled."""
    ids = network.blocks[:2] if network.blocks else (("",), ("",))
    columns = {}
    for name, known, pooled, numbers in zip(
        ("period", "scenario"), ids, (ALL_PERIODS, EXPECTED), (period, scenario), strict=True
    ):
        if known != ("",) or (np.asarray(numbers) != EACH).any():
            columns[name] = texts((pooled, "", *known), np.asarray(numbers, np.int64) - POOLED)
    return columns


def periods(network: Network) -> Columns:
    if not (network.blocks and network.blocks.has_periods):
        return {}
    given = _declared(network)
    return {"id": network.blocks.periods, "demand_factor": given.period_factor, "co2_price": given.co2_price}


def scenarios(network: Network) -> Columns:
    if not (network.blocks and network.blocks.has_scenarios):
        return {}
    given = _declared(network)
    columns = {"probability": given.probability, "demand_factor": given.scenario_factor}
    return columns | {"id": network.blocks.scenarios}


def changes(network: Network) -> Columns:
    if not (network.blocks and (rows := _declared(network).changes)):
        return {}
    keys = [dict(row.keys) for row in rows]
    values = [
        Status(int(row.value)).name.lower() if row.column == "status" else repr(row.value).removesuffix(".0")
        for row in rows
    ]
    return {
        **{name: [getattr(row, name) for row in rows] for name in ("table", "column", "factor")},
        "value": [None if value == "nan" else value for value in values],
        **_when(network, [row.period for row in rows], [row.scenario for row in rows]),
        **{key: [own.get(key) for own in keys] for key in CHANGE_KEYS if any(key in own for own in keys)},
    }


def _is_in_customers(network: Network, rows: DemandRows) -> bool:
    has_products = bool(network.terms and network.terms.has_products)
    return not has_products and bool(rows.is_general.all())


def of_customers(network: Network) -> Columns:
    """Their demand as it was given, before any factor or change."""
    columns = term_frames.of_customers(network)
    if network.blocks:
        columns.pop("demand", None)
        if _is_in_customers(network, rows := _declared(network).demand):
            columns["demand"] = np.bincount(rows.customer, rows.quantity, len(network.customers))
    return columns


def demand(network: Network) -> Columns:
    if network.blocks is None or not len((rows := _declared(network).demand).quantity):
        return term_frames.demand(network)
    if _is_in_customers(network, rows):
        return {}
    columns = {"customer": texts(network.customers.ids, rows.customer), "quantity": rows.quantity}
    if network.terms and network.terms.has_products:
        columns["product"] = texts(network.terms.products.ids, rows.product)
    return columns | _when(network, rows.period, rows.scenario)


def of_limits(network: Network) -> Columns:
    return _when(network, [x.period for x in network.limits], [x.scenario for x in network.limits])


def settings(network: Network) -> dict[str, float]:
    """Those that are not at their defaults."""
    if network.blocks is None:
        return dict(network.declared.block_settings) if network.declared else {}
    values = {setting: getattr(network.blocks, setting.name) for setting in BLOCK_SETTINGS}
    return {setting.name: value for setting, value in values.items() if value != setting.default}

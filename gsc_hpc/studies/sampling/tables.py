"""Futures as rows of the tables `scenarios` and `changes`."""

from functools import cache
from typing import Any

import numpy as np
import polars as pl

from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.network import Network
from gsc_hpc.studies.sampling.futures import Future, sample_names
from gsc_hpc.tables.vocabulary.horizon_schema import EXPECTED
from gsc_hpc.tables.write.columns import site_names, texts
from gsc_hpc.util.arrays import Mask

NAMING_SCENARIOS = ("demand", "changes", "limits", "returns")
_FIRST_COLUMNS = ("scenario", "period", "table", "column")


def names_a_scenario(table: pl.DataFrame) -> pl.Expr:
    if "scenario" not in table.columns:
        return pl.lit(False)
    return pl.col("scenario").is_not_null() & (pl.col("scenario") != EXPECTED)


def sampled_tables(network: Network, futures: list[Future]) -> dict[str, pl.DataFrame]:
    """The tables that change. A future has the rows of the scenario that it varies; stress tests stay."""
    blocks = network.horizon
    stress = np.flatnonzero(blocks.probability == 0).tolist()
    names, kept = sample_names(range(len(futures)), len(futures)), [blocks.scenarios[s] for s in stress]
    if len(blocks.scenarios) > 1:
        names = [f"{name}-{blocks.scenarios[x.source]}" for name, x in zip(names, futures, strict=True)]
    while set(names) & set(kept):
        names = [f"s{name}" for name in names]
    sources = [future.source for future in futures] + stress
    copies = pl.DataFrame({"scenario": texts(blocks.scenarios, np.array(sources)), "copy": names + kept})
    scenarios: dict[str, Any] = {"id": names + kept}
    if stress:
        scenarios["probability"] = [1 / len(names)] * len(names) + [0.0] * len(kept)
    tables = {}
    if blocks.has_scenarios:
        factors = network.table("scenarios")["demand_factor"].gather(sources)
        scenarios |= {"demand_factor": factors} if (factors != 1).any() else {}
        own = {name: network.table(name) for name in NAMING_SCENARIOS}
        tables = {n: _copied(x, copies) for n, x in own.items() if x.filter(names_a_scenario(x)).height}
    parts = [tables.get("changes", network.table("changes")), _demand_rows(network, futures, names)]
    changes = pl.concat([*parts, _outage_rows(network, futures, names)], how="diagonal_relaxed")
    keys = [name for name in changes.columns if name not in (*_FIRST_COLUMNS, "factor", "value")]
    changes = changes.select(*_FIRST_COLUMNS, *keys, "factor", "value")
    changes = changes.drop([column.name for column in changes if column.null_count() == changes.height])
    return tables | {"scenarios": pl.DataFrame(scenarios), "changes": changes}


def _copied(table: pl.DataFrame, copies: pl.DataFrame) -> pl.DataFrame:
    """A row that names a scenario, once for each future that varies it. The order stays."""
    joined = table.join(copies, on="scenario", how="left", maintain_order="left_right")
    joined = joined.filter(~names_a_scenario(table) | pl.col("copy").is_not_null())
    return joined.with_columns(scenario=pl.coalesce("copy", "scenario")).drop("copy")


def _demand_rows(network: Network, futures: list[Future], names: list[str]) -> pl.DataFrame:
    blocks = network.horizon
    orders = network.orders
    factors = np.stack([future.factors for future in futures])  # (futures, periods or 1, orders)
    is_ordered = (blocks.quantity > 0).transpose(1, 0, 2)[[future.source for future in futures]]
    is_by_period = factors.shape[1] > 1
    has_row = is_ordered if is_by_period else is_ordered.any(axis=1, keepdims=True)
    future, period, order = np.nonzero(has_row & (factors != 1))
    customers = texts(network.customers.ids, orders.customer[order])
    columns: dict[str, Any] = {"scenario": texts(names, future), "factor": factors[future, period, order]}
    columns |= {"period": texts(blocks.periods, period)} if is_by_period else {}
    if network.has_products:
        columns |= {"customer": customers, "product": texts(network.products.ids, orders.product[order])}
        return pl.DataFrame(columns).with_columns(table=pl.lit("demand"), column=pl.lit("quantity"))
    return pl.DataFrame(columns | {"id": customers}).with_columns(
        table=pl.lit("customers"), column=pl.lit("demand")
    )


def _outage_rows(network: Network, futures: list[Future], names: list[str]) -> pl.DataFrame:
    """As `outages.outage_changes`. A factor goes only to rows with a capacity, lest the reader warn."""
    periods = network.horizon.periods
    listed = network.site_products
    products = network.products.ids
    sites = site_names(network)

    @cache
    def is_bounded() -> list[Mask]:
        """Suppliers, options and rows of site_products that have a capacity in some block."""
        found = [np.zeros(len(x), bool) for x in (network.suppliers, network.options, listed.node)]
        for block in BlockNetworks(network).distinct():
            for mask, capacity in zip(
                found, (block.suppliers, block.options, block.site_products), strict=True
            ):
                mask |= np.isfinite(capacity.capacity)  # type: ignore[attr-defined]
        return found

    def place(node: int) -> dict[str, str]:
        return {"table": f"{network.node_types[node]}s", "id": network.node_ids[node]}

    @cache
    def bounded_rows(node: int) -> list[dict[str, str]]:
        of_suppliers, of_options, of_products = is_bounded()
        options = np.flatnonzero(network.options.site == node - network.first_site)
        if of_suppliers[node] if node < network.first_site else of_options[options].all():
            rows = [place(node)]
        else:
            rows = [place(node) | {"option": network.options.names[x]} for x in options if of_options[x]]
        own = np.flatnonzero((listed.node == node) & of_products)
        keys = ({"site": sites[node], "product": products[listed.product[row]]} for row in own)
        return rows + [{"table": "site_products"} | key for key in keys]

    rows = [
        {"scenario": name, "period": periods[period] or None, "column": "capacity", **keys}
        | ({"factor": left} if left else {"value": "0"})
        for name, future in zip(names, futures, strict=True)
        for period, node, left in future.strikes
        for keys in (bounded_rows(node) if left else [place(node)])
    ]
    headings = (*_FIRST_COLUMNS, "id", "option", "site", "product", "value")
    return pl.DataFrame(rows, schema={**dict.fromkeys(headings, pl.String), "factor": pl.Float64})

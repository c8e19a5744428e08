"""Warnings about recipes, returns, stock, tariffs and stages that are well formed, but may not be meant."""

from collections.abc import Mapping

import numpy as np

from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import NO_TARIFF
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.util.wording import quoted, quoted_list


def check_operations(network: Network, tables: Mapping[str, Table]) -> None:
    """`network` has a figure above 0 wherever any block has one."""
    _warn_of_idle_columns(network, tables)
    if network.tariffs.ids:
        _warn_of_idle_tariffs(network, tables["tariffs"])
    if network.recipes.ids or len(network.returns.returned):
        _warn_of_no_seller(network, tables)
    stages = network.horizon.stage
    if stages[-1] + 1 < len(stages) and not (len(network.stock.node) or tables["periods"].has("years")):
        table = tables["periods"]
        what = "every site runs the same way in all the periods of a stage. If the column only describes them"
        table.problems.warn(
            f"{table.source}, column stage", f"{what}, mark it ignore in {table.problems.mapping}."
        )


def _warn_of_idle_columns(network: Network, tables: Mapping[str, Table]) -> None:
    needs = [
        ("plants", "storage", "stock"),
        ("dcs", "storage", "stock"),
        ("customers", "uncollected_cost", "returns"),
    ]
    for name, column, needed in needs:
        table = tables[name]
        if not len(tables[needed]) and table.has(column) and not (is_blank := table.blank(column)).all():
            what = f"{column} is used by nothing, as there is no table {needed}."
            table.problems.warn(table.where(int(np.argmin(is_blank)), column), what)
    for row, limit in enumerate(network.limits):
        if limit.metric == "collected" and not len(tables["returns"]):
            what = "this limit is used by nothing, as there is no table returns."
            tables["limits"].problems.warn(tables["limits"].where(row, "metric"), what)


def _warn_of_idle_tariffs(network: Network, table: Table) -> None:
    tariffs, named = network.tariffs, network.tariffs_named
    typed = table.texts("tariff")

    def named_in(*parts: str) -> set[int]:
        return {int(n) for part in parts if part in named for n in np.unique(named[part])} - {NO_TARIFF}

    used = named_in(*named)
    if idle := [id_ for number, id_ in enumerate(tariffs.ids) if number not in used]:
        what = f"no row names {quoted_list(idle)} in a column tariff, so it charges nothing."
        table.problems.warn(table.where(typed.index(idle[0]), "tariff"), what)
    by_km = set(tariffs.tariff[tariffs.cost_per_km > 0].tolist())
    for number in sorted(by_km & used - named_in("lanes", "modes"))[:1]:
        what = f"cost_per_km is used by nothing, as no lane or mode names {quoted(tariffs.ids[number])}."
        table.problems.warn(table.where(typed.index(tariffs.ids[number]), "cost_per_km"), what)


def _warn_of_no_seller(network: Network, tables: Mapping[str, Table]) -> None:
    """Of the goods that orders need, those of which there are only as many as come back."""
    recipes, bom = network.recipes, network.bom
    numbers = np.arange(len(network.products.ids))
    is_run = np.isin(recipes.recipe, network.site_recipes.recipe)
    takes = is_run & (recipes.input > 0)
    gives = is_run & (recipes.output > 0)
    has_bom = np.isin(numbers, bom.product)
    is_unsold = network.unsold & ~has_bom
    is_bought = np.isin(
        numbers, network.site_products.product[network.site_products.node < network.first_site]
    )

    is_new = is_bought | (~has_bom & ~is_unsold)
    for _ in numbers:
        is_made = has_bom & ~np.isin(numbers, bom.product[~is_new[bom.component]])
        is_short = np.isin(recipes.recipe, recipes.recipe[takes & ~is_new[recipes.product]])
        is_made |= np.isin(numbers, recipes.product[gives & ~is_short])
        if not (is_made & ~is_new).any():
            break
        is_new |= is_made

    is_needed = np.isin(numbers, network.orders.product) & ~is_new
    for _ in numbers:
        is_source = np.isin(recipes.recipe, recipes.recipe[gives & is_needed[recipes.product]])
        inputs = np.append(recipes.product[takes & is_source], bom.component[is_needed[bom.product]])
        if not (is_further := np.isin(numbers, inputs) & ~is_new & ~is_needed).any():
            break
        is_needed |= is_further
    is_needed |= np.isin(numbers, bom.component) & ~is_new
    if ids := [network.products.ids[product] for product in np.flatnonzero(is_needed & is_unsold)]:
        table = tables["recipes"] if len(tables["recipes"]) else tables["returns"]
        table.problems.warn(
            table.source,
            f"no supplier sells {quoted_list(ids)}, so orders depend on what is recovered or in stock. "
            "What a recipe gives or a customer returns is sold only by a supplier that lists it "
            "in site_products.",
        )

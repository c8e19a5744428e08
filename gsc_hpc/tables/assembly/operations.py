"""A network's recipes, machines, returns and stock, and the tariffs that its rows name."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.model.blocks import ChangeRow
from gsc_hpc.model.operations import NO_TARIFF, Recipes, Returns
from gsc_hpc.tables.assembly.horizon_ids import Axes
from gsc_hpc.tables.assembly.places import Tier, in_option_order
from gsc_hpc.tables.assembly.products import ProductIndex
from gsc_hpc.tables.assembly.recipes import make_machine_hours, make_machines, make_recipes, make_site_recipes
from gsc_hpc.tables.assembly.returns import make_returns
from gsc_hpc.tables.assembly.stock import make_stock
from gsc_hpc.tables.assembly.tariffs import TariffIndex
from gsc_hpc.tables.assembly.text_columns import refuse_hidden_column
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.operation_schema import OPERATION_TABLES
from gsc_hpc.tables.vocabulary.schema import SCHEMAS
from gsc_hpc.util.arrays import Index, Ints


class GivenOperations(NamedTuple):
    parts: dict[str, Any]  # by their names in `OptionalParts`; only those that have rows
    tariffs_named: dict[str, Ints]  # as `TariffsNamed`, without the lanes
    table_rows: dict[str, Index]  # by part, the table's row for each of its own

    @property
    def returned(self) -> Ints:
        returns: Returns = self.parts.get("returns", Returns())
        return np.unique(returns.returned)

    def inputs(self, changes: Sequence[ChangeRow]) -> Ints:
        """The products that some recipe takes, or may take after a change."""
        recipes: Recipes = self.parts.get("recipes", Recipes())
        is_raised = any((x.table, x.column) == ("recipes", "input") and x.value > 0 for x in changes)
        return np.unique(recipes.product[(recipes.input != 0) | is_raised])


def read_operations(
    tables: Mapping[str, Table],
    tiers: Sequence[Tier],
    products: ProductIndex,
    axes: Axes,
    tariffs: TariffIndex,
    site_product_rows: Index,
) -> GivenOperations:
    suppliers, plants, dcs, customers = tiers
    named = {
        "suppliers": tariffs.numbers(suppliers.table),
        "options": in_option_order(plants, dcs, [tariffs.numbers(tier.table) for tier in (plants, dcs)]),
        "site_products": tariffs.numbers(tables["site_products"])[site_product_rows],
        "modes": tariffs.numbers(tables["modes"]),
    }
    parts: dict[str, Any] = {}
    rows: dict[str, Index] = {}
    if any(len(tables[name]) for name in OPERATION_TABLES):
        parts["recipes"] = recipes = make_recipes(tables["recipes"], products)
        parts["site_recipes"], rows["site_recipes"] = make_site_recipes(
            tables["site_recipes"], recipes, tables["recipes"], tiers
        )
        parts["machines"], rows["machines"] = make_machines(tables["machines"], tiers)
        parts["machine_hours"] = make_machine_hours(
            tables["machine_hours"],
            (parts["machines"], tables["machines"]),
            (recipes, tables["recipes"]),
            products,
            tiers,
        )
        parts["returns"] = make_returns(tables["returns"], customers, products, axes)
        parts["stock"], rows["stock"] = make_stock(tables["stock"], products, tiers)
        parts["tariffs"] = tariffs.tariffs
        rows |= {"returns": np.arange(len(tables["returns"])), "tariffs": tariffs.table_rows}
        named |= {name: tariffs.numbers(tables[name])[rows[name]] for name in ("site_recipes", "machines")}
        _refuse_hidden_keys(tables, tiers, products, recipes, tariffs)
    return GivenOperations(
        {name: part for name, part in parts.items() if len(tables[name])},
        {name: np.array(numbers) for name, numbers in named.items() if (numbers != NO_TARIFF).any()},
        rows,
    )


def _refuse_hidden_keys(
    tables: Mapping[str, Table],
    tiers: Sequence[Tier],
    products: ProductIndex,
    recipes: Recipes,
    tariffs: TariffIndex,
) -> None:
    """A key that is absent stands for all, so one under another heading may not be passed over."""
    _, plants, dcs, customers = tiers
    of_operations = {
        "product": products.products.ids,
        "customer": customers.ids,
        "site": plants.ids + dcs.ids,
        "recipe": recipes.ids,
    }
    for name, table in tables.items():
        keys = {"tariff": tariffs.tariffs.ids} | (of_operations if name in OPERATION_TABLES else {})
        for column in SCHEMAS[name].columns if table.left_out and name != "changes" else ():
            if column.name in keys and not column.required and not table.has(column.name):
                words = [id_ for id_ in keys[column.name] if not id_.isdigit()]  # numbers match by chance
                refuse_hidden_column(table, column.name, words)

"""The tables about recipes, machines, returns, stock and tariffs."""

from math import inf, nan

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.tables.vocabulary.column import (
    Schema,
    capacity_column,
    charge_columns,
    key_column,
    number_column,
    tariff_column,
    text_column,
)
from gsc_hpc.tables.vocabulary.horizon_schema import block_columns

ALL_UNITS, INCREMENTAL = "all_units", "incremental"

_SITE = key_column("site", "Id of the plant or DC; write plant:ID if the id is ambiguous")

_RECIPES = (
    key_column("recipe", "Id of the recipe"),
    key_column("product", "Id of a product that it takes or gives", "sku", "item"),
    number_column("input", "Units of the product that one run takes"),
    number_column("output", "Units of the product that one run gives"),
)

_SITE_RECIPES = (
    _SITE,
    key_column("recipe", "Id of a recipe that it can run"),
    capacity_column("Most runs in a period"),
    *charge_columns("unit", "of each run, added to the site's own"),
    tariff_column("the runs"),
)

_MACHINES = (
    _SITE,
    key_column("machine", "Name of a machine that it has"),
    number_column("hours", "Hours that the machine offers in a period", default=inf),
    tariff_column("the hours used"),
)

_MACHINE_HOURS = (
    key_column("machine", "Name of the machine"),
    key_column("product", "Id of the product that takes its time", "sku", "item", required=False),
    key_column("recipe", "Id of the recipe that takes its time, instead of a product", required=False),
    Column("hours", Kind.NUMBER, "Hours for one unit or one run", required=True),
    key_column("site", "Id of the only plant or DC that this row is for; blank for all", required=False),
)

_RETURNS = (
    text_column("returned", "Id of the product that comes back", required=True),
    Column(
        "rate",
        Kind.NUMBER,
        "Units that come back for each unit delivered",
        default=nan,
        share=True,
        unset="none",
        stand_ins=("return_rate",),
    ),
    Column("quantity", Kind.NUMBER, "Units that come back, instead of a rate", default=nan, unset="none"),
    key_column("customer", "Id of the customer; blank for every customer", required=False),
    key_column("product", "For a rate, id of the product delivered; blank for every product", required=False),
    Column("lag", Kind.NUMBER, "For a rate, the periods from delivery to return", high=1e6),
    *block_columns(),
)

_STOCK = (
    _SITE,
    key_column(
        "product",
        "Id of the product; blank for each that has no row of its own",
        "sku",
        "item",
        required=False,
    ),
    number_column("initial", "Stock at the start of the first period").or_else(
        "initial_stock", "opening_stock"
    ),
    number_column("min", "Least stock at the end of each period", "minimum").or_else(
        "min_stock", "safety_stock"
    ),
    number_column("max", "Most stock at the end of each period", "maximum", default=inf).or_else("max_stock"),
    number_column("final", "Least stock after the last period").or_else("final_stock"),
    Column("loss", Kind.NUMBER, "Share of the stock that is gone by the next period", high=1, share=True),
    *charge_columns("holding", "of each unit in stock at the end of a period"),
)

_TARIFFS = (
    key_column("tariff", "Id of the tariff; rows with the same id are its steps"),
    Column(
        "from", Kind.NUMBER, "Amount at which the step begins; 0 for the first, then rising", required=True
    ),
    number_column("unit_cost", "Cost of each unit in this step"),
    number_column("cost_per_km", "On a lane, the further cost of each unit for each km"),
    number_column("step_cost", "Cost paid once if the amount lies in this step"),
    Column(
        "kind",
        Kind.CHOICE,
        "Whether each unit pays its own step's rate, as by default, or all pay that of the step reached",
        choices=(INCREMENTAL, ALL_UNITS),
    ),
)

OPERATION_SCHEMAS = (
    Schema("recipes", "product that a recipe takes or gives", _RECIPES, ("recipe",)),
    Schema("site_recipes", "recipe that a plant or DC can run", _SITE_RECIPES, ("site_recipe",)),
    Schema("machines", "machine of a plant or DC", _MACHINES, ("machine",)),
    Schema("machine_hours", "use of a machine", _MACHINE_HOURS, ("machine_hour",)),
    Schema("returns", "stream of goods that come back", _RETURNS, ("return",)),
    Schema("stock", "product that a plant or DC may keep", _STOCK, ("stocks",)),
    Schema("tariffs", "step of a tariff", _TARIFFS, ("tariff",)),
)
OPERATION_TABLES = tuple(schema.name for schema in OPERATION_SCHEMAS)

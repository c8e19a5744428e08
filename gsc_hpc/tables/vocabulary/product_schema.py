"""The tables about products."""

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.figures import figures_of
from gsc_hpc.tables.vocabulary.column import (
    Schema,
    capacity_column,
    charge_columns,
    id_column,
    key_column,
    number_column,
    price_column,
    tariff_column,
    text_column,
)
from gsc_hpc.tables.vocabulary.horizon_schema import block_columns

_PRODUCTS = (
    id_column("Id of the product", "product").or_else("sku", "item"),
    number_column("weight", "How much capacity one unit takes", "unit_weight", default=1.0),
    text_column("name", "Name shown in reports", "product_name"),
    price_column("What each unit delivered earns, unless its order or its customer has a price"),
)

_DEMAND = (
    key_column("customer", "Id of the customer", "id"),
    key_column("product", "Id of the product; needed if there are several", "sku", "item", required=False),
    Column("quantity", Kind.NUMBER, "Units ordered", required=True, synonyms=("demand",)).or_else("qty"),
    *block_columns(),
    price_column("What each unit delivered earns"),
)

_SITE_PRODUCTS = (
    key_column("site", "Id of the supplier, plant or DC; write plant:ID if the id is ambiguous", "id"),
    key_column("product", "Id of a product that it handles", "sku", "item"),
    capacity_column("Most units of this product that the place can handle"),
    *charge_columns("unit", "of each unit of this product, added to the place's own"),
    *figures_of("site_products").values(),
    tariff_column("the units of this product"),
)

_BOM = (
    key_column("product", "Id of the product that is made", "parent"),
    key_column("component", "Id of a product that it is made from", "child"),
    Column(
        "quantity", Kind.NUMBER, "Units of the component in one unit of the product", required=True
    ).or_else("qty"),
)

PRODUCT_SCHEMAS = (
    Schema("products", "product", _PRODUCTS, ("product",), stand_ins=("skus", "commodities")),
    Schema("demand", "order", _DEMAND, ("demands",), ("customer", "product", "quantity")),
    Schema("site_products", "product of a supplier, plant or DC", _SITE_PRODUCTS, ("site_product",)),
    Schema(
        "bom",
        "component of a product",
        _BOM,
        ("boms", "bill_of_materials", "bills_of_materials"),
    ),
)

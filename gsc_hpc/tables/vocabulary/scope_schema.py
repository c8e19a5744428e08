"""The columns that put a row's CO2 in the scopes of the GHG Protocol."""

from dataclasses import replace

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.scopes import CO2_SCOPES, SCOPE_METRICS
from gsc_hpc.tables.vocabulary.column import Schema

CO2_SCOPE = "co2_scope"
_OF_SITES = {"unit": "options.unit", "fixed": "options.fixed"}
# By table, the charges that have a column for each scope: their prefix, and the path of their array.
SPLIT_CHARGES = {
    "suppliers": {"unit": "suppliers.unit"},
    "plants": _OF_SITES,
    "dcs": _OF_SITES,
    "energy": {"unit": "energy.unit"},
    "site_products": {"unit": "optional.site_products.unit"},
    "site_recipes": {"unit": "optional.site_recipes.unit"},
}
_USUAL = {"suppliers": "3", "plants": "1", "dcs": "1", "energy": "2", "modes": "3"}
_USUAL |= dict.fromkeys(("site_products", "site_recipes", "stock"), "its place's")


def part_names(prefix: str) -> list[str]:
    return [f"{prefix}_{name}" for name in SCOPE_METRICS]


def with_scope_columns(schema: Schema) -> Schema:
    if schema.name not in _USUAL:
        return schema
    whose = "all the CO2 of the mode's lanes" if schema.name == "modes" else "the row's CO2"
    meaning = f"Scope of the GHG Protocol that {whose} is in: 1, 2 or 3; if blank, {_USUAL[schema.name]}"
    own = Column(CO2_SCOPE, Kind.TEXT, meaning)
    parts = [
        Column(name, Kind.NUMBER, f"Part of {prefix}_co2 that is in scope {scope}")
        for prefix in SPLIT_CHARGES.get(schema.name, ())
        for scope, name in zip(CO2_SCOPES, part_names(prefix), strict=True)
    ]
    return replace(schema, columns=(*schema.columns, own, *parts))

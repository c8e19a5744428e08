"""The tables and settings about periods and scenarios."""

from dataclasses import replace
from math import nan

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.tables.vocabulary.column import Schema, id_column, key_column, number_column, text_column

ALL_PERIODS, EXPECTED = "all", "expected"  # in a limit, and so no ids


def block_columns(period: str = "", scenario: str = "") -> tuple[Column, Column]:
    """The arguments say what else the cells may hold."""
    return (
        key_column("period", f"Id of a period{period}; blank for every period", "year", required=False),
        key_column("scenario", f"Id of a scenario{scenario}; blank for every scenario", required=False),
    )


def _share(name: str, meaning: str, default: float, high: float = 1e30) -> Column:
    return Column(name, Kind.NUMBER, meaning, default=default, high=high, share=True)


_DEMAND_FACTOR = _share("demand_factor", "Factor by which every order is multiplied", 1.0).or_else(
    "demand_multiplier"
)

_PERIODS = (
    id_column("Id of the period; list the periods in order of time", "period").or_else("year"),
    _DEMAND_FACTOR,
    replace(
        number_column("co2_price", "Price of CO2 in this period", "carbon_price", default=nan),
        stand_ins=("co2_tax",),
        unset="the setting",
    ),
    text_column("stage", "Name shared by consecutive periods in which every site runs the same way"),
    Column(
        "years",
        Kind.NUMBER,
        "Length of the period, by which later ones are discounted",
        default=1.0,
        high=999,
    ),
)

_SCENARIOS = (
    id_column("Id of the scenario", "scenario"),
    replace(
        _share("probability", "Chance of the scenario; the chances must add up to 1", nan, 1),
        stand_ins=("prob", "likelihood"),
        unset="equal",
    ),
    _DEMAND_FACTOR,
)

_KEYS = {
    "id": "suppliers, plants, dcs, customers, modes or products",
    "option": "plants or dcs",
    "group": "suppliers, plants or dcs",
    "plant": "energy",
    "energy": "energy",
    "origin": "lanes",
    "destination": "lanes",
    "mode": "lanes",
    "customer": "demand or returns",
    "site": "site_products, site_recipes, machines, machine_hours or stock",
    "product": "any table with a column product",
    "component": "bom",
    "recipe": "recipes, site_recipes or machine_hours",
    "machine": "machines or machine_hours",
    "returned": "returns",
    "tariff": "tariffs",
    "from": "tariffs, or of lanes by their origin,",
}
CHANGE_KEYS = tuple(_KEYS)
_OTHER_NAMES = {"destination": ("to",), "energy": ("energy_source",)}

_CHANGES = (
    text_column("table", "Name of the table that changes", required=True).or_else("sheet"),
    text_column(
        "column", "Column that changes; for settings, co2_price or water_price", required=True
    ).or_else("field"),
    Column("value", Kind.TEXT, "New figure; for a status, open, closed or free", money=True).or_else(
        "new_value"
    ),
    replace(
        _share("factor", "Factor by which the figure is multiplied; a blank figure stays blank", nan),
        stand_ins=("multiplier",),
        unset="none",
    ),
    *block_columns(),
    *(
        text_column(key, f"Selects the rows of {tables} that change", *_OTHER_NAMES.get(key, ())).or_else(
            *([] if key in ("id", "from") else [f"{key}_id"])
        )
        for key, tables in _KEYS.items()
    ),
)

BLOCK_SCHEMAS = (
    Schema("periods", "period", _PERIODS, ("period",), stand_ins=("time_periods", "planning_periods")),
    Schema("scenarios", "scenario", _SCENARIOS, ("scenario",)),
    Schema("changes", "change", _CHANGES, ("change",)),
)

BLOCK_SETTINGS = (
    _share(
        "discount_rate",
        "Discount rate for a year, such as 0.08; see the periods' years",
        0.0,
        100,
    ),
    _share("risk_weight", "How much the worst scenarios (CVaR) count in the objective; below 1", 0.0, 1),
    _share("risk_level", "Where the worst scenarios begin: 0.9 means the worst 10 %; below 1", 0.9, 1),
)

"""The tables and settings about periods and scenarios."""

from dataclasses import replace
from math import nan

from gsc_hpc.tables.vocabulary.column import (
    Column,
    Kind,
    Schema,
    id_column,
    key_column,
    number_column,
    text_column,
)

ALL_PERIODS, EXPECTED = "all", "expected"  # in a limit, and so no ids


def block_columns(period: str = "", scenario: str = "") -> tuple[Column, Column]:
    """The arguments say what else the cells may hold."""
    return (
        key_column("period", f"Id of a period{period}; blank for each", "year", required=False),
        key_column("scenario", f"Id of a scenario{scenario}; blank for each", required=False),
    )


def _share(name: str, meaning: str, default: float, high: float = 1e30) -> Column:
    return Column(name, Kind.NUMBER, meaning, default=default, high=high, share=True)


_DEMAND_FACTOR = _share("demand_factor", "Multiplies every order", 1.0).or_else("demand_multiplier")

_PERIODS = (
    id_column("The period; the rows are in order of time", "period").or_else("year"),
    _DEMAND_FACTOR,
    replace(
        number_column("co2_price", "Replaces the setting in this period", "carbon_price", default=nan),
        stand_ins=("co2_tax",),
        unset="the setting",
    ),
)

_SCENARIOS = (
    id_column("The scenario", "scenario"),
    replace(
        _share("probability", "They sum to 1, or are all blank", nan, 1),
        stand_ins=("prob", "likelihood"),
        unset="equal",
    ),
    _DEMAND_FACTOR,
)

_KEYS = {
    "id": "suppliers, plants, dcs, customers or modes",
    "option": "plants or dcs",
    "group": "suppliers, plants or dcs",
    "plant": "energy",
    "energy": "energy",
    "origin": "lanes",
    "destination": "lanes",
    "mode": "lanes",
    "customer": "demand",
    "site": "site_products",
    "product": "demand, lanes, site_products or bom",
    "component": "bom",
}
CHANGE_KEYS = tuple(_KEYS)
_OTHER_NAMES = {"origin": ("from",), "destination": ("to",), "energy": ("energy_source",)}

_CHANGES = (
    text_column("table", "The table that changes", required=True).or_else("sheet"),
    text_column("column", "Its column; of settings, co2_price or water_price", required=True).or_else(
        "field"
    ),
    Column("value", Kind.TEXT, "Replaces the figure; a status is open, closed or free", money=True).or_else(
        "new_value"
    ),
    replace(
        _share("factor", "Multiplies the figure, unless that is blank", nan),
        stand_ins=("multiplier",),
        unset="none",
    ),
    *block_columns(),
    *(
        text_column(key, f"Picks rows of {tables}", *_OTHER_NAMES.get(key, ())).or_else(
            *([] if key == "id" else [f"{key}_id"])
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
    _share("discount_rate", "From one period to the next, such as 0.08", 0.0, 100),
    _share("risk_weight", "Share of CVaR, against the expected value, in the objective; below 1", 0.0, 1),
    _share("risk_level", "CVaR is the mean of the worst 1 − risk_level of the probability; below 1", 0.9, 1),
)

"""Planners' words for the columns about products, service, least volumes and trips.

As in `heading_words`, a word left over stops a guess.
"""

from collections.abc import Mapping

from gsc_hpc.tables.vocabulary.units import (
    KM_IN,
    PERIODS,
    UNIT_WORDS,
    VEHICLES,
    distance_units,
    is_per_distance,
)
from gsc_hpc.tables.vocabulary.words import TIERS, word_set, words

PRODUCT_WORDS = word_set("product sku commodity material article")
PERIOD_WORDS = word_set("period year season quarter month week")
_FILLER = UNIT_WORDS | TIERS | word_set("of the a for site facility lane route")
_AMOUNT = word_set("throughput volume flow quantity output production tonnage")
_COST = word_set("cost price rate")
_LABEL = word_set("id code key number no nr name")
_CALENDAR = word_set("time planning fiscal financial calendar")
_SITE_WORDS = word_set("site facility location plant dc")
_BLOCK_KEYS = {"period": PERIOD_WORDS, "scenario": word_set("scenario")}
_KEYS = {  # the nouns of each column that holds another table's ids
    "lanes": {"product": PRODUCT_WORDS},
    "demand": {"customer": word_set("customer"), "product": PRODUCT_WORDS, **_BLOCK_KEYS},
    "limits": _BLOCK_KEYS,
    "changes": _BLOCK_KEYS,
    "what_ifs": _BLOCK_KEYS,
    "site_products": {"site": _SITE_WORDS | {"supplier"}, "product": PRODUCT_WORDS},
    "recipes": {"product": PRODUCT_WORDS},
    "site_recipes": {"site": _SITE_WORDS},
    "machines": {"site": _SITE_WORDS},
    "machine_hours": {"site": _SITE_WORDS, "product": PRODUCT_WORDS},
    "returns": {"customer": word_set("customer"), **_BLOCK_KEYS},
    "stock": {"site": _SITE_WORDS, "product": PRODUCT_WORDS},
    "bom": {
        "product": word_set("product parent finished good output assembly"),
        "component": word_set("component child input ingredient part raw material"),
    },
}


def guess(table: str, heading: str) -> str | None:
    found = set(words(heading))
    core = found - _FILLER
    if table in ("customers", "settings") and (name := _of_sourcing(found)):
        return name
    if table == "customers":
        return _of_service(heading, core)
    if table in ("suppliers", "plants", "dcs", "lanes") and "min" in core and core - {"min"} <= _AMOUNT:
        is_amount = bool(core & _AMOUNT) or bool(found & {"unit", "t", "kg", "pallet"})
        return ("min_flow" if table == "lanes" else "min_throughput") if is_amount else None
    if table in ("lanes", "modes"):
        return _of_trips(table, heading, found, core)
    if table == "suppliers":
        marks = word_set("fixed contract")
        is_fixed = core & marks and core & {"fixed", "cost"} and core <= marks | {"cost"}
        return "fixed_cost" if is_fixed and ("per" not in found or found & PERIODS) else None
    if table == "limits":
        return "km" if distance_units(heading) and core <= {"within", "distance", "radius", *KM_IN} else None
    if table == "products":
        marks = word_set("weight mass")
        return "weight" if core & marks and core <= marks | PRODUCT_WORDS | {"gross"} else None
    if table in ("periods", "scenarios"):
        if core & {"factor", "multiplier"} and core <= word_set("demand factor multiplier"):
            return "demand_factor" if "demand" in core else None
        is_price = table == "periods" and core in ({"co2", "price"}, {"co2", "tax"})
        return "co2_price" if is_price else None
    if table == "bom":
        marks = word_set("quantity amount usage required needed")
        return "quantity" if core & marks and core <= marks | {"component"} else None
    return None


def _of_sourcing(found: set[str]) -> str | None:
    is_single = found & {"single", "sole"} and found & {"source", "sourcing", "sourced"}
    return "single_source" if is_single and len(found - {"is", "required"}) == 2 else None


def _of_service(heading: str, core: set[str]) -> str | None:
    bounds = word_set("max limit radius within")
    if (
        distance_units(heading)
        and core & bounds
        and core <= bounds | {"distance", "service", "transport", *KM_IN}
    ):
        return "max_km"
    marks = word_set("unserved unmet shortage shortfall lost stockout")
    is_charge = core & {"cost", "penalty"} and core <= marks | word_set("cost penalty demand sale")
    return "unserved_cost" if is_charge and core & marks else None


def _of_trips(table: str, heading: str, found: set[str], core: set[str]) -> str | None:
    sizes = word_set("capacity size payload")
    is_size = (
        core & sizes or core - {"max"} in ({"truck", "load"}, {"vehicle", "load"}) or core == {"max", "load"}
    )
    if is_size and core <= sizes | VEHICLES | {"max"} and not found & PERIODS:
        return (
            "load"
            if core & VEHICLES - {"load"} or "payload" in core or (table == "modes" and "load" in core)
            else None
        )
    metrics = core & {"co2", "water"} or ({"cost"} if core & (_COST | {"freight"}) else set())
    rest = core - metrics - (_COST | {"freight", "transport"} if metrics == {"cost"} else set())
    if len(metrics) != 1 or found & PERIODS:
        return None
    name, by_weight = (
        f"trip_{min(metrics)}",
        bool(found & word_set("unit t kg lb pallet case")) and min(metrics) == "cost",
    )
    if is_per_distance(heading):
        fits = table == "modes" and rest & VEHICLES and rest <= VEHICLES | set(KM_IN)
        return f"{name}_per_km" if fits and not by_weight else None
    fits = (rest & VEHICLES and rest <= VEHICLES | {"fixed", "flat"} and found & {"per", "trip", "ftl"}) or (
        table == "lanes" and rest == {"fixed"} and "per" not in found
    )
    return name if fits and not by_weight else None


def guess_keys(table: str, headings: Mapping[int, str]) -> dict[str, int]:
    """The positions of the columns that hold ids: `Customer no`, `SKU code`. A code wins over a name."""
    said, keys = {n: set(words(heading)) for n, heading in headings.items()}, {}
    for name, nouns in _KEYS.get(table, {}).items():
        allowed = nouns | _LABEL | (_CALENDAR if name == "period" else frozenset())
        fitting = [n for n, found in said.items() if found & nouns and found <= allowed]
        fitting = [n for n in fitting if "name" not in said[n]] or fitting
        if len(fitting) == 1:
            keys[name] = fitting[0]
    return keys

"""What a table is, and the kinds of column that recur."""

from dataclasses import dataclass, replace
from math import inf, nan

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.network import METRICS


@dataclass(frozen=True)
class Schema:
    name: str
    row: str
    columns: tuple[Column, ...]
    synonyms: tuple[str, ...] = ()
    matrix: tuple[str, ...] = ()  # if it may be a matrix: the columns down the side, along the top and inside
    further_columns: str = ""  # those that the user names
    stand_ins: tuple[str, ...] = ()


METRIC_WORDS = {"cost": "Cost", "co2": "CO2", "water": "Water"}
_CHARGE_NAMES = {
    "unit": ("{}_per_unit", "variable_{}"),
    "open": ("opening_{}",),
    "close": ("closing_{}", "closure_{}"),
}


def text_column(name: str, meaning: str, *synonyms: str, required: bool = False) -> Column:
    return Column(name, Kind.TEXT, meaning, required, synonyms=synonyms)


def number_column(name: str, meaning: str, *synonyms: str, default: float = 0.0) -> Column:
    is_money = not {"cost", "price", "loss", "value"}.isdisjoint(name.split("_"))
    return Column(name, Kind.NUMBER, meaning, default=default, money=is_money, synonyms=synonyms)


def key_column(name: str, meaning: str, *nouns: str, required: bool = True) -> Column:
    """One that holds the ids of another table."""
    return text_column(name, meaning, f"{name}_id", required=required).or_else(*nouns)


def id_column(meaning: str, *nouns: str) -> Column:
    return text_column("id", meaning, *nouns, *(f"{noun}_id" for noun in nouns), required=True)


def id_names(*nouns: str) -> tuple[str, ...]:
    return (*nouns, *(f"{noun}_id" for noun in nouns), "code")


def capacity_column(meaning: str) -> Column:
    return number_column("capacity", meaning, default=inf).or_else("max_capacity", "maximum_capacity")


def tariff_column(amount: str) -> Column:
    return text_column("tariff", f"Id of a tariff that is charged on {amount}")


def price_column(meaning: str) -> Column:
    return replace(number_column("price", meaning, default=nan), unset="none", blanks=("-",))


def charge_columns(prefix: str, when: str) -> tuple[Column, ...]:
    return tuple(
        number_column(f"{prefix}_{metric}", f"{METRIC_WORDS[metric]} {when}").or_else(
            *(pattern.format(metric) for pattern in _CHARGE_NAMES.get(prefix, ()))
        )
        for metric in METRICS
    )

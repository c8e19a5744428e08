"""The keys that each table of a bench job may have, and what their values must be."""

import math
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

from gsc_hpc.settings import CHOICES
from gsc_hpc.tables.benchmarks import FORMATS


class Rule(NamedTuple):
    wanted: str
    holds: Callable[[Any], bool]


def _is_size(value: Any) -> bool:
    is_counts = isinstance(value, list) and len(value) == 4 and all(map(_WHOLE.holds, value))
    return is_counts and value[3] > 0 and any(value[:3])


def _one_of(*choices: str) -> Rule:
    return Rule(f"one of {', '.join(choices)}", lambda value: value in choices)


def _list_of(rule: Rule) -> Rule:
    def holds(value: Any) -> bool:
        is_list = isinstance(value, list) and bool(value) and all(map(rule.holds, value))
        return is_list and len(set(map(repr, value))) == len(value)

    return Rule(f"a list without repeats, each item {rule.wanted}", holds)


ANYTHING = Rule("anything", lambda value: True)
TABLE = Rule("a table", lambda value: isinstance(value, dict))
_TEXT = Rule("text", lambda value: isinstance(value, str) and bool(value))
_WHOLE = Rule("a whole number, 0 or more", lambda value: type(value) is int and value >= 0)
_COUNT = Rule("a whole number, 1 or more", lambda value: type(value) is int and value >= 1)
_SECONDS = Rule("a number of seconds above 0", lambda v: type(v) in (int, float) and 0 < v < math.inf)
_FRACTION = Rule("a fraction from 0 to 1", lambda value: type(value) in (int, float) and 0 <= value <= 1)
_SIZE = Rule("[suppliers, plants, DCs, customers] with a customer and a source", _is_size)

JOB = {"out": _TEXT, "data": _TEXT, "solve": TABLE, "groups": TABLE}
GENERATED = {"sizes": _list_of(_SIZE), "seeds": _list_of(_WHOLE), "co2_fraction": _FRACTION}
PEERS = {"solvers": _list_of(_one_of(*CHOICES["solver"])), "time_limit": _SECONDS}

_COMMON = {"kind": _TEXT, "note": _TEXT, "timeout": _SECONDS, "solve": TABLE}
_SOURCES = {
    "files": _list_of(_TEXT),
    "public": _list_of(_TEXT),
    "format": _one_of(*FORMATS),
    "generated": TABLE,
}
GROUPS = {
    "compare": _COMMON
    | _SOURCES
    | {"best": _TEXT, "methods": TABLE, "peers": TABLE, "seeds": _list_of(_WHOLE)}
    | {"target": _FRACTION, "reference": _one_of("best", "proven")},
    "flow": _COMMON | {"generated": TABLE, "seeds": _list_of(_WHOLE), "swaps": _COUNT},
    "speedup": _COMMON
    | _SOURCES
    | {"backends": _list_of(_one_of(*CHOICES["backend"])), "workers": _list_of(_COUNT), "repeats": _COUNT},
    "startup": _COMMON | {"repeats": _COUNT},
}


def checked(table: Mapping[str, Any], rules: Mapping[str, Rule], place: str, problems: list[str]) -> dict:
    """The entries that keep their rules. The others are added to `problems`."""
    good = {}
    for written, value in table.items():
        key = written.replace("-", "_")
        if key not in rules:
            problems.append(f"{place}: unknown key {written}.{hint(key, list(rules))}")
        elif not rules[key].holds(value):
            problems.append(f"{place}: {key} must be {rules[key].wanted}, not {value!r}.")
        else:
            good[key] = value
    return good


def hint(word: str, choices: list[str]) -> str:
    close = get_close_matches(word, choices, 1)
    return f" Did you mean {close[0]}?" if close else f" Choose from {', '.join(choices)}."

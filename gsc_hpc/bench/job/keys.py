"""The keys that each table of a bench job may have, and what their values must be."""

from typing import Any

from gsc_hpc.bench.job.shapes import SHAPES
from gsc_hpc.config.settings import CHOICES
from gsc_hpc.config.toml_rules import COUNT, SECONDS, TABLE, TEXT, WHOLE, KeyRule, one_of
from gsc_hpc.tables.assembly.benchmarks import FORMATS
from gsc_hpc.tables.write.generator_options import GeneratorOptions


def _is_size(value: Any) -> bool:
    is_counts = isinstance(value, list) and len(value) == 4 and all(map(WHOLE.holds, value))
    return is_counts and value[3] > 0 and any(value[:3])


def _list_of(rule: KeyRule) -> KeyRule:
    def holds(value: Any) -> bool:
        is_list = isinstance(value, list) and bool(value) and all(map(rule.holds, value))
        return is_list and len(set(map(repr, value))) == len(value)

    return KeyRule(f"a list without repeats, each item {rule.wanted}", holds)


_FRACTION = KeyRule("a fraction from 0 to 1", lambda value: type(value) in (int, float) and 0 <= value <= 1)
_FLAG = KeyRule("true or false", lambda value: isinstance(value, bool))
_TABLES = KeyRule(
    "a table or a list of tables", lambda value: TABLE.holds(value) or _list_of(TABLE).holds(value)
)
_SIZE = KeyRule("[suppliers, plants, DCs, customers] with a customer and a source", _is_size)
_SHEET_ROWS = KeyRule("from 1 to 1048575", lambda value: COUNT.holds(value) and value < 2**20)

JOB = {"out": TEXT, "data": TEXT, "solve": TABLE, "slurm": TABLE, "groups": TABLE}
GENERATOR_OPTIONS = dict.fromkeys(GeneratorOptions._fields, _FLAG) | {
    "products": WHOLE,
    "periods": WHOLE,
    "scenarios": WHOLE,
    "seasons": WHOLE,
    "co2_budget": KeyRule("a number", lambda value: type(value) in (int, float)),
    **dict.fromkeys(("service_level", "demand_spread", "outages", "co2_shocks"), _FRACTION),
    **dict.fromkeys(("risk_weight", "risk_level"), _FRACTION),
}
GENERATED = {
    "sizes": _list_of(_SIZE),
    "seeds": _list_of(WHOLE),
    "co2_fraction": _FRACTION,
    "shape": one_of(*SHAPES),
} | GENERATOR_OPTIONS
PEERS = {"solvers": _list_of(one_of(*CHOICES["solver"])), "time_limit": SECONDS}

_COMMON = {"kind": TEXT, "note": TEXT, "timeout": SECONDS, "solve": TABLE}
_SOURCES = {
    "files": _list_of(TEXT),
    "public": _list_of(TEXT),
    "format": one_of(*FORMATS),
    "single_source": _FLAG,
    "generated": _TABLES,
}
_IN_PROCESS = {
    "kind": TEXT,
    "note": TEXT,
    "solve": TABLE,
    "methods": TABLE,
    "seeds": _list_of(WHOLE),
} | _SOURCES
_WORKERS = {"backends": _list_of(one_of(*CHOICES["backend"])), "workers": _list_of(COUNT), "repeats": COUNT}
GROUPS = {
    "compare": _COMMON
    | _SOURCES
    | {"best": TEXT, "methods": TABLE, "peers": TABLE, "seeds": _list_of(WHOLE)}
    | {"target": _FRACTION, "reference": one_of("best", "proven")},
    "flow": _COMMON | {"generated": TABLE, "seeds": _list_of(WHOLE), "swaps": COUNT},
    "speedup": _COMMON | _SOURCES | _WORKERS,
    "epochs": _COMMON | {"generated": TABLE, "islands": _list_of(COUNT), "repeats": COUNT},
    "startup": _COMMON | {"repeats": COUNT},
    "reading": {"kind": TEXT, "note": TEXT, "timeout": SECONDS, "repeats": COUNT}
    | {"lanes": _list_of(COUNT), "workbook_lanes": _list_of(_SHEET_ROWS)},
    "algorithms": _IN_PROCESS | {"subject": TEXT, "best": TEXT},
    "plan": _IN_PROCESS,
    "spread": _IN_PROCESS | {"subject": TEXT},
    "runtime": _IN_PROCESS | {"subject": TEXT},
    "scaling": _COMMON | _SOURCES | _WORKERS,
    "simulation": {"kind": TEXT, "note": TEXT, "solve": TABLE, "workers": _list_of(COUNT)} | _SOURCES,
}

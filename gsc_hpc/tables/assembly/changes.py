"""Reads the changes table: what each row changes, when, and to what."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gsc_hpc.model.blocks import EACH, ChangeRow
from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.network import Status
from gsc_hpc.tables.assembly.change_rows import step_key
from gsc_hpc.tables.assembly.horizon_ids import UNKNOWN, Axes
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.grid import TABLES
from gsc_hpc.tables.vocabulary.changeable import CHANGEABLE, KEYS
from gsc_hpc.tables.vocabulary.horizon_schema import CHANGE_KEYS
from gsc_hpc.tables.vocabulary.names import Vocabulary, choice_of, fold, suggestion
from gsc_hpc.tables.vocabulary.operation_schema import OPERATION_TABLES
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, SETTINGS
from gsc_hpc.util.arrays import Floats, Mask
from gsc_hpc.util.wording import joined, quoted

_ELSEWHERE = {
    "limits": " Give the limit a row for each period or scenario.",
    "periods": " Edit that table itself.",
    "scenarios": " Edit that table itself.",
}
_START = Column("from", Kind.NUMBER, "", required=True)
_ABOVE_ZERO = {("bom", "quantity"), ("lanes", "load"), ("modes", "load")}


def read_changes(tables: Mapping[str, Table], axes: Axes) -> list[ChangeRow]:
    """Those that are well formed. The others are reported."""
    table = tables["changes"]
    if not table.complete or not len(table):
        return []
    period, scenario = (axis.numbers(table, may_be_idle=False) for axis in axes)
    is_sound = check_value_or_factor(table) & (period != UNKNOWN) & (scenario != UNKNOWN)

    alike = defaultdict(list)
    for row, typed in enumerate(zip(table.texts("table"), table.texts("column"), strict=True)):
        alike[typed].append(row)
    typed_keys = {key: table.texts(key) for key in CHANGE_KEYS if table.has(key)}
    factor = table.numbers("factor")
    changes = []
    for (typed_table, typed_column), rows in alike.items():
        is_here = np.isin(np.arange(len(table)), rows)
        if not (name := _table_named(table, is_here, typed_table, tables)):
            continue
        column, unit = _column_named(table, is_here, name, typed_column, tables[name])
        if column is None:
            continue
        value = _values(table, is_here & is_sound, name, column, scenario) * unit
        is_usable = is_here & is_sound & ~(np.isnan(value) & np.isnan(factor))
        keys = with_from_read(table, is_here, name, typed_keys, tables)
        for key in keys.keys() - KEYS[name]:
            picks = f"Its rows are picked by {joined(list(dict.fromkeys(KEYS[name].values())))}."
            what = f"picks no rows of {name}. {picks if KEYS[name] else 'Leave it blank.'}"
            table.report(is_here & ~table.blank(key), key, what)
            is_usable &= table.blank(key)
        for row in np.flatnonzero(is_usable).tolist():
            filled = tuple((key, cells[row]) for key, cells in keys.items() if cells[row])
            figures = float(value[row]), float(factor[row]), int(period[row]), int(scenario[row])
            changes.append(ChangeRow(row, name, column.name, filled, *figures))
    return sorted(changes)


def check_value_or_factor(table: Table) -> Mask:
    """(rows,) those that have just one of the two. The others are reported."""
    has_value = ~table.blank("value")
    has_factor = ~table.blank("factor")
    table.report(has_value & has_factor, "factor", "is given beside a value. Keep one of the two.")
    table.report(~has_value & ~has_factor, "value", "is blank, and so is factor. Give one of the two.")
    return np.not_equal(has_value, has_factor)


def with_from_read(
    table: Table, rows: Mask, name: str, keys: dict[str, list[str]], tables: Mapping[str, Table]
) -> dict[str, list[str]]:
    """The column from holds the start of a tariff's step, or the origin of a lane."""
    if "from" not in keys or name not in ("tariffs", "lanes"):
        return keys
    given = rows & ~table.blank("from")
    if name == "tariffs":
        tariffs = tables["tariffs"]
        if not tariffs.present:
            return keys
        starts = table.read_numbers("from", _START, given) * tariffs.factors.get("from", 1.0)
        return keys | {"from": ["" if np.isnan(start) else step_key(start) for start in starts.tolist()]}
    table.report(given & ~table.blank("origin"), "from", "is given beside an origin. Keep one of the two.")
    origins = [start or origin for start, origin in zip(keys["from"], table.texts("origin"), strict=True)]
    keys = keys | {"origin": origins}
    return {key: keys[key] for key in CHANGE_KEYS if key in keys and key != "from"}


def table_meant(typed: str, tables: Mapping[str, Table]) -> str | None:
    """By our name, or by that of the user's own file or sheet."""
    labelled = (name for name, other in tables.items() if other.label and fold(other.label) == fold(typed))
    name = TABLES.find(typed)
    may_be_homonym = name in OPERATION_TABLES and name in tables and not tables[name].present
    if name is None or may_be_homonym:
        is_bom = name == "recipes" and tables["bom"].present
        name = next(labelled, None) or ("bom" if is_bom else TABLES.find_any(typed))
    return name


def columns_of(table: str) -> dict[str, Column]:
    """By name. Those of settings are the settings themselves."""
    return {column.name: column for column in (SETTINGS if table == "settings" else SCHEMAS[table].columns)}


def column_meant(table: str, typed: str, own: Table | None) -> tuple[str | None, float]:
    """With the factor for its values: under the user's own heading they are in that column's unit."""
    columns = columns_of(table)
    if fold(typed) == "status" and "status" in columns:  # even where the user's Status says what exists
        return "status", 1.0
    for name in columns:
        if own is not None and typed and fold(own.heading(name)) == fold(typed):
            return name, own.factors.get(name, 1.0)
    return Vocabulary(columns.values()).find_any(typed), 1.0


def _table_named(table: Table, rows: Mask, typed: str, tables: Mapping[str, Table]) -> str:
    name = table_meant(typed, tables)
    if name in CHANGEABLE:
        return name
    if typed:
        fault = f"nothing in {name} can change." if name else f"unknown table {quoted(typed)}."
        hint = _ELSEWHERE.get(name, "") if name else suggestion(typed, CHANGEABLE)
        table.report(rows, "table", fault + (hint or f" Changes are to {joined(list(CHANGEABLE))}."))
    return ""


def _column_named(table: Table, rows: Mask, name: str, typed: str, own: Table) -> tuple[Column | None, float]:
    found, unit = column_meant(name, typed, own)
    if found in CHANGEABLE[name]:
        return columns_of(name)[found], unit
    if typed:
        fault = f"{found} of {name} cannot change." if found else f"{name} has no column {quoted(typed)}."
        hint = "" if found else suggestion(typed, CHANGEABLE[name])
        if (name, found) == ("suppliers", "status"):
            hint = " A supplier is chosen once for all periods. Change its capacity to 0 instead."
        if (name, found) == ("returns", "lag"):
            hint = " Give returns a row for each period instead."
        if found == "tariff" and name != "tariffs":
            hint = " Change the tariff's own figures in tariffs instead."
        table.report(rows, "column", fault + (hint or f" These can: {joined(list(CHANGEABLE[name]))}."))
    return None, 1.0


def _values(table: Table, rows: Mask, name: str, column: Column, scenario: np.ndarray) -> Floats:
    """(rows of the table,) nan outside `rows`, and where there is no value or a bad one."""
    wanted, value = rows & ~table.blank("value"), np.full(len(table), np.nan)
    if column.name == "status":
        table.report(rows & ~wanted, "factor", "a status takes a value: open, closed or free.")
        what = "a status changes by period only, as sites are chosen before the scenario is known. "
        table.report(rows & (scenario != EACH), "scenario", what + "For an outage, change the capacity.")
        cells, column = table.texts("value"), replace(column, choices=(*column.choices, "free"))
        for row in np.flatnonzero(wanted):
            value[row] = Status[word.upper()] if (word := choice_of(column, cells[row])) else np.nan
        table.report(
            wanted & np.isnan(value), "value", lambda i: f"{quoted(cells[i])} is not open, closed or free."
        )
    elif wanted.any():
        value = table.read_numbers("value", replace(column, default=0.0, required=True), wanted)
    if (name, column.name) in _ABOVE_ZERO:
        for heading, figures in (("value", value), ("factor", table.numbers("factor"))):
            table.report(rows & (figures == 0), heading, f"must be above 0, as a {column.name} of {name} is.")
    return value

"""Reads the table what_ifs: which cells each case changes, and to what."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gsc_hpc.errors import InputError
from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.what_ifs import EMPTIED, WhatIfRow, WhatIfs
from gsc_hpc.tables.assembly.changes import (
    check_value_or_factor,
    column_meant,
    columns_of,
    table_meant,
    with_from_read,
)
from gsc_hpc.tables.assembly.horizon_ids import Axis
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.formats.frames import frame_grid
from gsc_hpc.tables.grid import Grid
from gsc_hpc.tables.headings.columns import EVALUATION
from gsc_hpc.tables.sizes import Unreadable
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.horizon_schema import CHANGE_KEYS
from gsc_hpc.tables.vocabulary.keywords import NO, YES
from gsc_hpc.tables.vocabulary.names import choice_of, fold, suggestion
from gsc_hpc.tables.vocabulary.schema import SCHEMAS
from gsc_hpc.tables.vocabulary.what_if_schema import WHAT_IF_SCHEMA, WHAT_IFS
from gsc_hpc.util.arrays import Mask
from gsc_hpc.util.wording import joined, quoted

_FIXED = (*EVALUATION, "changes", WHAT_IFS)
_NOTHING = ("blank", "none", "nolimit", "unlimited", "free")  # in a column that is not of text


def own_what_ifs(
    grid: Grid | None, tables: Mapping[str, Table], problems: ValidationErrors
) -> WhatIfs | None:
    """Those that come with a network. Their faults are kept for later, since the base needs none of this."""
    if grid is None:
        return None
    problems.used_rules.update(where for rule in grid.rules.values() for where in rule.rows)
    own = ValidationErrors(is_logged=False)
    own.mapping = problems.mapping
    own.readings = problems.readings
    found = _read(grid, tables, own)
    if found.problems:
        problems.warn(grid.source, f"gsc whatif will refuse this table. {found.problems[0]}")
    return found if found.rows or found.problems else None


def frame_what_ifs(table: Any) -> WhatIfs:
    """From a table in memory, which knows only the standard names."""
    try:
        grid = frame_grid(WHAT_IFS, table)
    except Unreadable as error:
        raise InputError(f"{WHAT_IFS}: cannot be read: {error}.") from None
    return _read(grid, {}, ValidationErrors())


def _read(grid: Grid, tables: Mapping[str, Table], problems: ValidationErrors) -> WhatIfs:
    """`tables` give the user's own names and units. With none, only the standard ones are known."""
    table = Table(WHAT_IF_SCHEMA, grid, problems, True)
    rows = _rows(table, tables) if table.complete and len(table) else ()
    try:
        problems.raise_if_any()
    except InputError as error:
        return WhatIfs((), tuple(error.problems))
    return WhatIfs(rows)


def _rows(table: Table, tables: Mapping[str, Table]) -> tuple[WhatIfRow, ...]:
    check_value_or_factor(table)
    alike = defaultdict(list)
    for row, typed in enumerate(zip(table.texts("table"), table.texts("column"), strict=True)):
        alike[typed].append(row)
    cases = table.texts("case")
    factors = [None if np.isnan(factor) else factor for factor in table.numbers("factor").tolist()]
    present = [column.name for column in WHAT_IF_SCHEMA.columns if table.has(column.name)]
    typed_keys = _keys(table, tables)
    found = {}
    for (typed_table, typed_column), rows in alike.items():
        is_here = np.isin(np.arange(len(table)), rows)
        if not (name := _table_named(table, is_here, typed_table, tables)):
            continue
        column, unit = _column_named(table, is_here, name, typed_column, tables.get(name))
        if column is None:
            continue
        values = _values(table, is_here, name, column, unit)
        keys = typed_keys
        if name == "lanes" or tables:
            others = {key: cells for key, cells in keys.items() if key != "from"}
            keys = others | with_from_read(table, is_here, name, keys, tables)
        for row in rows:
            filled = {key: cells[row] for key, cells in keys.items() if cells[row]}
            where = {heading: table.where(row, heading) for heading in present}
            found[row] = WhatIfRow(cases[row], name, column.name, filled, values[row], factors[row], where)
    return tuple(found[row] for row in sorted(found))


def _keys(table: Table, tables: Mapping[str, Table]) -> dict[str, list[str]]:
    keys = {key: table.texts(key) for key in (*CHANGE_KEYS, "scope", "metric") if table.has(key)}
    keys["km"] = [_text(km) if np.isfinite(km) else "" for km in table.numbers("km").tolist()]
    for name in ("period", "scenario"):
        keys[name] = table.texts(name)
        if tables:
            axis = Axis(name, tables[f"{name}s"])
            keys[name] = [axis.ids[axis.find(cell)] if axis.has(cell) else cell for cell in keys[name]]
    return keys


def _table_named(table: Table, rows: Mask, typed: str, tables: Mapping[str, Table]) -> str:
    name = table_meant(typed, tables)
    if name and name not in _FIXED:
        return name
    if typed:
        allowed = [name for name in SCHEMAS if name not in _FIXED]
        fault = f"a case cannot change {name}." if name else f"unknown table {quoted(typed)}."
        hint = "" if name else suggestion(typed, allowed)
        table.report(rows, "table", fault + (hint or f" A case can change {joined(allowed)}."))
    return ""


def _column_named(
    table: Table, rows: Mask, name: str, typed: str, own: Table | None
) -> tuple[Column | None, float]:
    allowed = {
        key: column
        for key, column in columns_of(name).items()
        if not (column.required and column.kind is not Kind.NUMBER) and key != "encoding"
    }
    found, unit = column_meant(name, typed, own)
    if found in allowed:
        return allowed[found], unit
    if typed:
        noun = "setting" if name == "settings" else "column"
        fault = f"{found} of {name} cannot change." if found else f"{name} has no {noun} {quoted(typed)}."
        hint = "" if found else suggestion(typed, allowed)
        table.report(rows, "column", fault + (hint or f" These can: {joined(list(allowed))}."))
    return None, 1.0


def _values(table: Table, rows: Mask, name: str, column: Column, unit: float) -> list[str]:
    """(rows of the table,) as the standard tables would have them. Only those of `rows` mean anything."""
    cells = table.texts("value")
    wanted = rows & ~table.blank("value")
    if column.kind is not Kind.NUMBER:
        table.report(rows & ~table.blank("factor"), "factor", f"{column.name} takes a value, not a factor.")
    if column.kind is Kind.TEXT:
        return cells
    words = [_word(column, cell) if is_wanted else "" for cell, is_wanted in zip(cells, wanted, strict=True)]
    wanted &= np.array([not word for word in words])
    if column.kind is not Kind.NUMBER:
        choices = ", ".join(column.choices or ("yes", "no")) + ", free" * (column.name == "status")
        table.report(wanted, "value", lambda row: f"{quoted(cells[row])} is not one of {choices}.")
    elif wanted.any():
        # A limit's max in per cent is of last year's figure, which only the reader of limits knows.
        is_relative = wanted & table.percentages("value") & ((name, column.name) == ("limits", "max"))
        rule = replace(column, default=0.0, required=True)
        numbers = table.read_numbers("value", rule, wanted & ~is_relative) * unit
        for row in np.flatnonzero(wanted).tolist():
            words[row] = cells[row] if is_relative[row] else _text(float(numbers[row]))
    return words


def _word(column: Column, cell: str) -> str:
    """The choice that a cell stands for, EMPTIED, or nothing."""
    if column.kind is Kind.CHOICE and (choice := choice_of(column, cell)):
        return choice
    if column.kind is Kind.FLAG and cell.casefold() in (*YES, *NO):
        return "1" if cell.casefold() in YES else "0"
    return EMPTIED if fold(cell) in _NOTHING else ""


def _text(number: float) -> str:
    return repr(number).removesuffix(".0")

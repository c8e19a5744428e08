"""A table by column, as it is built, and by row, as it is stored."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.util.arrays import Floats, Index

Row = dict[str, Any]


class Texts(NamedTuple):
    """A column that repeats a few names. An empty name is a blank."""

    names: Sequence[str]
    rows: Index


Column = Texts | Floats | list[Any]  # in an array, a figure that is not finite is a blank
Table = dict[str, Column]


def as_rows(table: Table) -> list[Row]:
    columns = [_cells(name, column) for name, column in table.items()]
    return list(map(dict, map(zip, repeat(tuple(table)), zip(*columns, strict=True))))  # quicker than a loop


def taken(table: Table, rows: Index) -> Table:
    """Only these rows."""

    def of(column: Column) -> Column:
        if isinstance(column, Texts):
            return Texts(column.names, column.rows[rows])
        return [column[row] for row in rows.tolist()] if isinstance(column, list) else column[rows]

    return {name: of(column) for name, column in table.items()}


def as_table(rows: list[Row]) -> Table:
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}


def _cells(name: str, column: Column) -> list[Any]:
    if isinstance(column, list):
        return column
    if isinstance(column, Texts):
        names = np.array(column.names, object)
        return np.where(names == "", None, names)[column.rows].tolist()  # type: ignore[call-overload]
    is_known = np.isfinite(column)
    if name != "trips" and is_known.all():
        return column.tolist()
    cells = np.full(len(column), None)
    cells[is_known] = column[is_known].astype(int if name == "trips" else float)
    return cells.tolist()

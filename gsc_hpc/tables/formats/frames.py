"""Tables held in memory as grids, which read as their CSV files would."""

import sys
from collections.abc import Collection, Mapping, Sequence, Set
from datetime import datetime, time
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from gsc_hpc.tables.grid import Grid
from gsc_hpc.tables.sizes import Unreadable
from gsc_hpc.tables.vocabulary.schema import SCHEMAS

MOST_DIGITS = 40  # a Decimal that would take more keeps its exponent

_Columns = list[tuple[Any, Any]]  # heading and cells; not a dict, since pandas lets a heading repeat


def frame_grid(name: str, table: Any) -> Grid:
    """Raises Unreadable for what is not a table."""
    columns = _columns(name, table)
    if len({len(cells) for _, cells in columns}) > 1:
        lengths = ", ".join(f"{heading} has {len(cells):,}" for heading, cells in columns)
        raise Unreadable(f"its columns differ in length: {lengths}")
    text = [
        pl.concat([pl.Series(str(position), [_cell_text(heading)], pl.String), _column_text(cells)])
        for position, (heading, cells) in enumerate(columns)
    ]
    return Grid(name, pl.DataFrame(text), point_is_decimal=True)


def has_rows(name: str, table: Any) -> bool:
    try:
        return any(len(cells) for _, cells in _columns(name, table))
    except Unreadable:
        return False


def is_plain_dict(table: Any) -> bool:
    """As settings may be: a value for each key."""
    return isinstance(table, Mapping) and not any(map(_is_collection, table.values()))


def _is_collection(value: Any) -> bool:
    return isinstance(value, pl.Series | Collection) and not isinstance(value, str | bytes)


def _is_pandas(value: Any, kind: str) -> bool:
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def _columns(name: str, table: Any) -> _Columns:
    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        return [(column.name, column) for column in table.lazy().collect()]
    if _is_pandas(table, "DataFrame"):
        return _pandas_columns(table)
    if name == "settings" and is_plain_dict(table):
        given = {key: value for key, value in table.items() if _cell_text(value)}
        return [("key", list(given)), ("value", list(given.values()))]
    if isinstance(table, Mapping):
        for heading, cells in table.items():
            if not _is_collection(cells) or isinstance(cells, Mapping | Set):
                raise Unreadable(f"column {heading} must be a list of cells, not {type(cells).__name__}")
        indexes = [cells.index for cells in table.values() if _is_pandas(cells, "Series")]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise Unreadable("its columns have different indexes. Join them in a DataFrame")
        return list(table.items())
    if (
        isinstance(table, Sequence)
        and not isinstance(table, str)
        and all(isinstance(r, Mapping) for r in table)
    ):
        if not table and name in SCHEMAS:
            return [(column.name, []) for column in SCHEMAS[name].columns if column.required]
        headings = dict.fromkeys(heading for row in table for heading in row)
        return [(heading, [row.get(heading) for row in table]) for heading in headings]
    raise Unreadable(f"this {type(table).__name__} is not a DataFrame, a list of dicts or a dict of columns")


def _pandas_columns(frame: Any) -> _Columns:
    """The index comes first, unless it only numbers the rows or repeats a column."""
    if frame.columns.nlevels > 1:
        raise Unreadable("its columns have several levels. Give each one heading")
    is_numbered_matrix = frame.columns.dtype.kind in "iuf"
    index = []
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if level.name is None and level.dtype.kind in "iu" and not is_numbered_matrix:
            continue
        if not any(
            heading == level.name and cells.tolist() == level.tolist() for heading, cells in frame.items()
        ):
            index.append((level.name, level))
    return [*index, *frame.items()]


def _column_text(cells: Any) -> pl.Series:
    dtype = getattr(cells, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "iuf" and cells.ndim == 1 and not np.ma.isMA(cells):
        cells = pl.Series(np.asarray(cells))
    if isinstance(cells, pl.Series) and cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if isinstance(cells, pl.Series) and (cells.dtype.is_integer() or cells.dtype == pl.String):
        return cells.cast(pl.String)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "mM":
        cells = _in_microseconds(cells)
    values = cells.tolist() if hasattr(cells, "tolist") else cells
    return pl.Series([_cell_text(value) for value in values], dtype=pl.String)


def _cell_text(value: Any) -> str | None:
    """Whole floats lose their ".0", so that the ids 7 and 7.0 are one place."""
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, float | np.floating):
        return None if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = _in_microseconds(value).item()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, Decimal):
        return _decimal_text(value)
    if isinstance(value, datetime) and value.time() == time.min:  # one day is one id, whatever its type
        return value.date().isoformat()
    return str(value)


def _in_microseconds(times: Any) -> Any:
    """NumPy hands finer times to Python as bare integers."""
    return times.astype(f"{times.dtype.kind}8[us]")


def _decimal_text(value: Decimal) -> str | None:
    """With every digit, but without the zeros that only show its column's scale: 7.00 is the id 7."""
    if value.is_nan():
        return None
    if value.is_zero():
        return "0"
    if value.is_infinite() or abs(value.adjusted()) > MOST_DIGITS:
        return str(value)
    text = f"{value:f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text

"""Rows as JSON and as CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import NoneType
from typing import Any

import numpy as np

from gsc_hpc.results.rows import Column, Table, Texts

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_QUOTED = frozenset(',"\r\n')
_MANY_ROWS = 100
ROWS_AT_ONCE = 20_000  # of a file that is written in parts

CellTexts = Callable[[slice], list[str]]  # gives those of some rows of a column


def json_text(document: Mapping[str, Any]) -> str:
    """A line for each key, and for each row of a list."""
    encode = json.JSONEncoder(allow_nan=False, default=_plain).encode

    def laid_out(value: Any) -> str:
        if isinstance(value, list) and len(value) > _MANY_ROWS and isinstance(value[0], dict):
            # One call is twice as fast. A NUL in any text is escaped, so a raw one is a separator.
            rows = json.dumps(value, allow_nan=False, default=_plain, separators=("\0", ": "))[1:-1]
            return "[\n  " + rows.replace("}\0{", "},\n  {").replace("\0", ", ") + "\n ]"
        if isinstance(value, list) and value:
            return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        if isinstance(value, dict) and value:
            return (
                "{\n  " + ",\n  ".join(f"{encode(k)}: {encode(part)}" for k, part in value.items()) + "\n }"
            )
        return encode(value)

    return (
        "{\n " + ",\n ".join(f"{encode(key)}: {laid_out(value)}" for key, value in document.items()) + "\n}\n"
    )


def _plain(value: Any) -> Any:
    return value.tolist()  # NumPy's numbers and arrays


def json_cells(column: Column) -> CellTexts:
    return _cell_texts(column, json.JSONEncoder(ensure_ascii=False).encode, "null")


def csv_parts(table: Table, count: int) -> Iterator[bytes]:
    """As `csv_text`, for `count` rows that are too many to be dicts."""

    def field(value: Any) -> str:
        text = str(_cell(value))
        return text if _QUOTED.isdisjoint(text) else '"' + text.replace('"', '""') + '"'

    columns = [_cell_texts(column, field, "") for column in table.values()]
    yield csv_text(tuple(table), []).encode()
    for start in range(0, count, ROWS_AT_ONCE):
        rows = zip(*(cells(slice(start, start + ROWS_AT_ONCE)) for cells in columns), strict=True)
        yield ("\r\n".join(map(",".join, rows)) + "\r\n").encode()


def _cell_texts(column: Column, encode: Callable[[Any], str], blank: str) -> CellTexts:
    """What repeats is written only once."""
    if isinstance(column, list):
        return lambda rows: [blank if cell is None else encode(cell) for cell in column[rows]]
    if isinstance(column, Texts):
        names = np.full(len(column.names), blank, object)
        is_used = np.zeros(len(names), bool)
        is_used[column.rows] = True
        for row in np.flatnonzero(is_used).tolist():
            names[row] = encode(column.names[row]) if column.names[row] else blank
        return lambda rows: names[column.rows[rows]].tolist()

    def figures(rows: slice) -> list[str]:
        distinct, which = np.unique(column[rows], return_inverse=True)
        texts = np.array(list(map(repr, distinct.tolist())), object)
        texts[~np.isfinite(distinct)] = blank
        return list(texts[which].tolist())

    return figures


def csv_text(
    columns: tuple[str, ...], rows: Iterable[Mapping[str, Any]], further: Table | None = None
) -> str:
    """A key that a row lacks is a blank. The `further` columns hold figures, and come last."""
    text, rows = io.StringIO(), list(rows)
    writer = csv.writer(text)
    writer.writerow((*columns, *(further or ())))
    cells = [_cells([row.get(column) for row in rows]) for column in columns]
    cells += [_cell_texts(column, str, "")(slice(None)) for column in (further or {}).values()]
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()


def _cells(column: list[Any]) -> list[Any]:
    kinds = set(map(type, column))
    is_plain = kinds <= {float, int, NoneType} or (
        kinds <= {str, NoneType} and all(_cell(x) is x for x in set(column))
    )
    return column if is_plain else [_cell(value) for value in column]


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value  # a spreadsheet would run it
    return int(value) if isinstance(value, bool) else value

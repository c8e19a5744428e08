"""Rows as JSON and as CSV."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from types import NoneType
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MANY_ROWS = 100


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


def csv_text(columns: tuple[str, ...], rows: Iterable[Mapping[str, Any]]) -> str:
    """A key that a row lacks is a blank."""
    text, rows = io.StringIO(), list(rows)
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(zip(*(_cells([row.get(column) for row in rows]) for column in columns), strict=True))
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

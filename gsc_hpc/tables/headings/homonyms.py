"""Names of tables and columns that planners also use for other things.

`tariff` may head a freight rate, `storage` a temperature, and `recipes` a bill of materials. Such a name has
our meaning only where the cells, or the other tables, bear that out.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from gsc_hpc.tables.grid import Grid
from gsc_hpc.tables.headings.columns import holds_numbers, name_headings
from gsc_hpc.tables.headings.heading_words import FLOOR_AREA
from gsc_hpc.tables.headings.key_columns import ENDS
from gsc_hpc.tables.headings.look import Look
from gsc_hpc.tables.vocabulary.column import Schema
from gsc_hpc.tables.vocabulary.operation_schema import OPERATION_TABLES
from gsc_hpc.tables.vocabulary.schema import SCHEMAS
from gsc_hpc.tables.vocabulary.words import words

_COLUMNS = ("tariff", "storage", "price", "stage", "years")
HOMONYM_TABLES = (*OPERATION_TABLES, "baseline")
_UNAFFECTED = ("changes", "what_ifs", "indicators")  # the last has the user's own names for columns


def table_meant(name: str, look: Look | None) -> str | None:
    """For a table called `name`, one of HOMONYM_TABLES: that, another table, or None for an unknown one."""
    if look is None:
        return name
    own = look.names(name)
    if name == "baseline":
        return name if {*ENDS} <= {*own} else None
    if name == "recipes" and _required("bom") <= {*look.names("bom")}:
        return "bom"
    if name == "tariffs" and {*ENDS} <= {*look.names("lanes")} and not _has_steps(look, own):
        return "lanes"
    if _required(name) <= {*own} or sum(map(bool, own)) > 1:
        return name
    return None


def _required(table: str) -> set[str]:
    return {column.name for column in SCHEMAS[table].columns if column.required}


def _has_steps(look: Look, names: Sequence[str | None]) -> bool:
    """Bands `from` one amount `to` another are no lanes."""
    if "tariff" not in names or "from" not in names:
        return False
    tariffs, starts = (look.columns[names.index(name)] for name in ("tariff", "from"))
    return holds_numbers(starts) and not holds_numbers(tariffs)


def without_homonyms(schema: Schema, grid: Grid) -> Schema:
    """With only the columns that are sure to mean what they say."""
    if grid.is_circular or schema.name in (*OPERATION_TABLES, *_UNAFFECTED):
        return schema
    return replace(schema, columns=tuple(column for column in schema.columns if column.name not in _COLUMNS))


def with_columns_meant(
    schema: Schema, grid: Grid, headings: Sequence[str | None], cells: Callable[[int], pl.Series]
) -> Schema:
    """Without the columns whose headings stand for something else. Those are then read as any unknown one."""
    names = name_headings(schema.name, schema.columns, headings, grid)[0]

    def is_meant(name: str, position: int) -> bool:
        heading = headings[position] or ""
        if grid.rule(heading).read_as or cells(position).is_null().all():
            return True
        if name == "storage" and not FLOOR_AREA.isdisjoint(words(heading)):
            return False
        if grid.is_circular:
            return True
        if name == "tariff":
            return False
        if name == "storage":  # with no capacity beside it, it may be that
            return "capacity" in names and holds_numbers(cells(position))
        if name in ("stage", "years") and "id" not in names:
            return False
        return name == "stage" or holds_numbers(cells(position))

    found = {name: n for n, name in enumerate(names) if name in _COLUMNS and schema.name not in _UNAFFECTED}
    meant = {name for name, position in found.items() if is_meant(name, position)}
    kept = meant | {column.name for column in without_homonyms(schema, grid).columns} - found.keys()
    return replace(schema, columns=tuple(column for column in schema.columns if column.name in kept))

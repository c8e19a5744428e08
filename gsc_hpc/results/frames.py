"""A result's tables as DataFrames, whose columns and types depend on the network and not on the plan."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from gsc_hpc.results.columns import TABLES, columns_of, columns_with_extras, type_of
from gsc_hpc.results.ledger import COLUMNS as LEDGER_COLUMNS
from gsc_hpc.results.rows import Column, Table, Texts

_TYPES = {str: pl.String, float: pl.Float64, int: pl.Int64, bool: pl.Boolean}


def _schema(name: str, columns: Iterable[str]) -> dict[str, Any]:
    shapes = TABLES[name].shapes | TABLES[name].extra_shapes
    return {column: _TYPES[type_of(shapes[column])] for column in columns}


def result_table(name: str, rows: Iterable[Any], format_version: int) -> pl.DataFrame:
    """From dicts or named tuples."""
    dicts = [row if isinstance(row, dict | Mapping) else row._asdict() for row in rows]
    columns = columns_with_extras(name, format_version, dicts)
    return pl.DataFrame(
        {column: [row.get(column) for row in dicts] for column in columns}, _schema(name, columns)
    )


def as_frame(name: str, table: Table) -> pl.DataFrame:
    return pl.DataFrame({x: _series(table[x]).cast(kind) for x, kind in _schema(name, table).items()})


def with_figures(frame: pl.DataFrame, figures: Table) -> pl.DataFrame:
    """A column without cells is blank."""
    columns = {name: _series(column) for name, column in figures.items()}
    return frame.with_columns(
        (cells if len(cells) else pl.lit(None, pl.Float64)).alias(name) for name, cells in columns.items()
    )


def ledger_frame(table: Table | None, is_compact: bool = False) -> pl.DataFrame:
    """A compact one has its texts as categories, which take a quarter of the memory."""
    text = pl.Categorical if is_compact else pl.String
    kinds = {str: text, int: pl.Int64, float: pl.Float64}
    if table is None:
        return pl.DataFrame(schema={name: kinds[kind] for name, kind in LEDGER_COLUMNS.items()})
    return pl.DataFrame(
        {name: _series(column, kinds[LEDGER_COLUMNS.get(name, float)]) for name, column in table.items()}
    )


def _series(column: Column, kind: Any = pl.String) -> pl.Series:
    """`kind` is that of texts."""
    if isinstance(column, Texts):
        names = pl.Series([name or None for name in column.names], dtype=pl.String)
        return names.cast(kind).gather(column.rows)
    return pl.Series(column, nan_to_null=True)


def with_all_columns(frame: pl.DataFrame, name: str, format_version: int) -> pl.DataFrame:
    """Those that it lacks are blank."""
    columns = columns_of(name, format_version)
    blanks = [pl.lit(None).alias(column) for column in columns if column not in frame.columns]
    return frame.with_columns(blanks).select(
        pl.col(x).cast(kind) for x, kind in _schema(name, columns).items()
    )

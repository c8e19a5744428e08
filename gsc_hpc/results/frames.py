"""A result's tables as DataFrames, whose columns and types do not depend on the rows."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from gsc_hpc.results.columns import columns_of
from gsc_hpc.results.rows import Column, Table, Texts

_NUMBERS = (
    *("throughput", "capacity", "quantity", "demand", "cost", "co2", "water", "objective"),
    *("bound", "shadow_price", "seconds", "lower_bound", "lat", "lon", "weight", "km", "fill", "unserved"),
    *("peak_throughput", "probability", "discount", "value", "tail_share", "co2_price", "water_price"),
    *("min", "max", "capacity_left", "share_lost"),
)
_TYPES = (
    dict.fromkeys(_NUMBERS, pl.Float64)
    | dict.fromkeys(("open", "binds"), pl.Boolean)
    | dict.fromkeys(("generation", "trips", "limit"), pl.Int64)
)


def result_table(name: str, rows: Iterable[Any], format_version: int) -> pl.DataFrame:
    """From dicts or named tuples."""
    dicts = [row if isinstance(row, dict | Mapping) else row._asdict() for row in rows]
    columns = columns_of(name, format_version)
    return pl.DataFrame(
        {column: [row.get(column) for row in dicts] for column in columns},
        {column: _TYPES.get(column, pl.String) for column in columns},
    )


def as_frame(table: Table) -> pl.DataFrame:
    return pl.DataFrame(
        {name: _series(column).cast(_TYPES.get(name, pl.String)) for name, column in table.items()}
    )


def _series(column: Column) -> pl.Series:
    if isinstance(column, Texts):
        return pl.Series([name or None for name in column.names], dtype=pl.String).gather(column.rows)
    return pl.Series(column, nan_to_null=True)


def with_all_columns(frame: pl.DataFrame, name: str, format_version: int) -> pl.DataFrame:
    """Those that it lacks are blank."""
    columns = columns_of(name, format_version)
    blanks = [pl.lit(None).alias(column) for column in columns if column not in frame.columns]
    return frame.with_columns(blanks).select(pl.col(x).cast(_TYPES.get(x, pl.String)) for x in columns)

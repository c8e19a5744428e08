"""The Parquet file that takes the flows when there are too many for solution.json."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from gsc_hpc.errors import InputError
from gsc_hpc.results.columns import columns_of

if TYPE_CHECKING:
    import polars as pl

MOST_ROWS = 1_000_000
NAME = "flows.parquet"


def parquet_bytes(flows: "pl.DataFrame") -> bytes:
    from gsc_hpc.results.frames import with_all_columns

    content = io.BytesIO()
    with_all_columns(flows, "flows", 3).write_parquet(content)
    return content.getvalue()


def is_flow_file(path: Path) -> bool:
    """By its columns. A user's own file of this name is not to be taken for an old result."""
    if not path.is_file():
        return False
    import polars as pl

    try:
        with path.open("rb") as file:
            return tuple(pl.read_parquet_schema(file)) == columns_of("flows", 3)
    except (OSError, pl.exceptions.PolarsError):
        return False


def read_flows(path: Path) -> "pl.DataFrame":
    """With the columns of flows.csv. Raises InputError."""
    import polars as pl

    from gsc_hpc.results.frames import with_all_columns

    try:
        with path.open("rb") as file:  # given a path, Polars would take it for a pattern
            flows = with_all_columns(pl.read_parquet(file), "flows", 3)
    except OSError as error:
        raise InputError(
            f"{path}: holds the flows, and cannot be read: {error.strerror or error}."
        ) from error
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path}: is not a Parquet file of flows: {str(error).splitlines()[0]}") from error
    if blank := [name for name in columns_of("flows", 1) if name != "mode" and flows[name].has_nulls()]:
        raise InputError(f"{path}: every flow must have its {blank[0]}.")
    return flows

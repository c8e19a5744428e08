"""The Parquet file that takes the flows when there are too many for solution.json."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from gsc_hpc.errors import InputError
from gsc_hpc.results.columns import columns_of
from gsc_hpc.results.rows import Table

if TYPE_CHECKING:
    import polars as pl

MOST_ROWS = 1_000_000
NAME = "flows.parquet"


def flow_bytes(flows: "pl.DataFrame", further: Table) -> bytes:
    from gsc_hpc.results.frames import with_all_columns, with_figures

    return parquet_bytes(with_figures(with_all_columns(flows, "flows", 3), further))


def parquet_bytes(frame: "pl.DataFrame") -> bytes:
    content = io.BytesIO()
    frame.write_parquet(content)
    return content.getvalue()


def is_flow_file(path: Path) -> bool:
    return starts_with_columns(path, columns_of("flows", 3))


def starts_with_columns(path: Path, columns: tuple[str, ...]) -> bool:
    """A user's own Parquet file of the same name is not to be taken for an old result."""
    if not path.is_file():
        return False
    import polars as pl

    try:
        with path.open("rb") as file:
            return tuple(pl.read_parquet_schema(file))[: len(columns)] == columns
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

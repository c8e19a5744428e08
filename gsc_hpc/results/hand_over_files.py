"""The files of a `HandOver`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gsc_hpc.model.network import METRICS
from gsc_hpc.results import flow_file, geojson
from gsc_hpc.results.hand_over import HandOver
from gsc_hpc.results.ledger import COLUMNS
from gsc_hpc.results.rows import Row, Table
from gsc_hpc.results.texts import csv_parts

LEDGER_CSV = "ledger.csv"
LEDGER_PARQUET = "ledger.parquet"
NAMES = (LEDGER_CSV, LEDGER_PARQUET, geojson.NAME)
_USUAL_COLUMNS = {
    "flows": (*METRICS, "origin_lat", "origin_lon", "destination_lat", "destination_lon"),
    "sites": (*METRICS, "lat", "lon"),
}

Content = str | bytes | Iterator[bytes] | None


def if_current(
    hand_over: HandOver | None, flows: Sequence[Row] | None, sites: Sequence[Row]
) -> HandOver | None:
    return hand_over if hand_over and hand_over.describes(flows, sites) else None


def further_columns(hand_over: HandOver | None, table: str, sites: Sequence[Row]) -> Table:
    """Without a hand-over they have no cells."""
    if hand_over is None:
        return {name: np.zeros(0) for name in _USUAL_COLUMNS.get(table, ())}
    return hand_over.further_columns(table, sites)


def contents(hand_over: HandOver | None, sites: Sequence[Row], directory: Path) -> dict[str, Content]:
    """By name, with None for those of an earlier result that this one does not replace."""
    is_ours = {
        LEDGER_CSV: _is_ledger(directory / LEDGER_CSV),
        LEDGER_PARQUET: flow_file.starts_with_columns(directory / LEDGER_PARQUET, tuple(COLUMNS)),
        geojson.NAME: geojson.is_ours(directory / geojson.NAME),
    }
    files: dict[str, Content] = {name: None for name in NAMES if is_ours[name]}
    if hand_over is None:
        return files
    ledger = hand_over.ledger
    if len(ledger) > flow_file.MOST_ROWS:
        from gsc_hpc.results.frames import ledger_frame  # Polars is slow to import

        files[LEDGER_PARQUET] = flow_file.parquet_bytes(ledger_frame(ledger.table(), is_compact=True))
    else:
        files[LEDGER_CSV] = csv_parts(ledger.table(), len(ledger))
    if (features := hand_over.map_parts(sites)) is not None:
        files[geojson.NAME] = features
    return files


def _is_ledger(path: Path) -> bool:
    """By its headings. A user's own file of this name is not to be taken for an old result."""
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline().startswith(",".join(COLUMNS))

"""A greenfield study, read back from its files."""

from pathlib import Path

import polars as pl

from gsc_hpc.errors import InputError
from gsc_hpc.results.rows import Row
from gsc_hpc.studies.placement.result import INTERRUPTED, PAGE, TABLE_FILES, Greenfield

_TEXTS = ("id", "customer", "site", "town", "country", "status")
_COUNTS = ("sites", "customers")
_GUARD = r"^'([=+\-@\t\r])"  # what `csv_text` puts before a text that a spreadsheet would run


class StoredGreenfield(Greenfield):
    def __init__(self, folder: Path) -> None:
        self._tables = {name: _rows_in(folder / file) for name, file in TABLE_FILES.items()}
        self._html = _content(folder / PAGE).decode(errors="replace")
        self.is_interrupted = INTERRUPTED in self._html

    def _rows(self, name: str) -> list[Row]:
        return self._tables[name]

    def _page(self) -> str:
        return self._html


def _content(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}.") from error


def _rows_in(file: Path) -> list[Row]:
    try:
        cells = pl.read_csv(_content(file), infer_schema=False)
        numbers = {x: pl.Int64 if x in _COUNTS else pl.Float64 for x in cells.columns if x not in _TEXTS}
        texts = pl.col(pl.String).str.replace(_GUARD, "$1")
        rows = cells.with_columns(pl.col(x).cast(kind) for x, kind in numbers.items()).with_columns(texts)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{file}: is damaged: {str(error).splitlines()[0]}") from None
    if rows.is_empty():
        raise InputError(f"{file}: is damaged: it has no rows.")
    return rows.to_dicts()

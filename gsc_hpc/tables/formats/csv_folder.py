"""A folder of CSV files as grids, whatever their encoding and delimiter."""

import csv
import io
from collections.abc import Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import polars as pl

from gsc_hpc.tables import sizes
from gsc_hpc.tables.formats.decoding import Decoder, code_page, detected_encoding
from gsc_hpc.tables.grid import HEADER_ROWS, TABLES, Grid, Source, frame_of, known_headings
from gsc_hpc.tables.sizes import Unreadable
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.names import Vocabulary
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, SETTINGS
from gsc_hpc.util.wording import quoted

CSV_SUFFIXES = (".csv", ".tsv")
_DELIMITERS = ",;\t|"
_SAMPLE_CHARACTERS = 1 << 18
_LOOK_BYTES = 1 << 22  # of a larger file that is no known table, only the top is looked at
_SMALL_CELLS = 10**7  # beyond this, a table that is nearly all blanks has a stray cell


def csv_sources(files: Sequence[Path], problems: ValidationErrors) -> list[Source]:
    settings = (path for path in files if TABLES.find_any(path.stem) == "settings")
    stated = next(filter(None, (_stated_encoding(path, problems) for path in settings)), None)
    decoder = Decoder(stated, problems)

    def load(path: Path, table: str | None) -> Grid:
        try:
            if table is None and path.stat().st_size > _LOOK_BYTES:
                text = _top_of(path)
                return Grid(
                    path.name, frame_of(_first_rows(text, _delimiter(text, Vocabulary([]))), pl.String)
                )
            if table is None:  # its encoding is no news to the user
                quiet = Decoder(stated, ValidationErrors(is_logged=False))
                return _read_file(path, Vocabulary([]), quiet)
            return _read_file(path, Vocabulary(SCHEMAS[table].columns), decoder)
        except OSError as error:
            raise Unreadable(error.strerror) from None

    return [Source(path.name, "", path.stem, partial(load, path)) for path in files]


def _top_of(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(_SAMPLE_CHARACTERS)
    return _plain_lines(data.decode(detected_encoding(data) or "utf-8", errors="replace"))


def _stated_encoding(path: Path, problems: ValidationErrors) -> str | None:
    """The setting is needed before its own file can be decoded, and is ASCII in every code page."""
    try:
        text = _top_of(path)
    except OSError:
        return None  # reported when the table is read
    settings, columns = Vocabulary(SETTINGS), Vocabulary(SCHEMAS["settings"].columns)
    rows = _first_rows(text, _delimiter(text, columns))
    place = next((n for row in rows for n, cell in enumerate(row) if columns.find(cell) == "value"), None)
    for number, row in enumerate(rows, 1):
        if place is not None and place < len(row) and "encoding" in map(settings.find, row):
            if not (page := code_page(row[place])):
                what = f"{quoted(row[place])} is not an encoding. Write one such as cp1250, shift-jis or gbk."
                problems.add(f"{path.name}, row {number}, column value", what)
            return page
    return None


def _read_file(path: Path, columns: Vocabulary, decoder: Decoder) -> Grid:
    _check_size(path)
    text = _plain_lines(decoder.decode(path.read_bytes(), path.name))
    delimiter = _delimiter(text[:_SAMPLE_CHARACTERS], columns)
    return Grid(path.name, _split(text, delimiter), point_is_decimal=delimiter == ",")


def _plain_lines(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _check_size(path: Path) -> None:
    """In pieces, so that a file which is refused is never held in memory."""
    size = path.stat().st_size
    if size > sizes.MAX_FILE_BYTES:
        raise Unreadable(f"it is larger than {sizes.MAX_FILE_BYTES // 10**9} GB")
    if size <= min(sizes.MAX_ROWS, sizes.MAX_LINE_BYTES):
        return
    rows = 0
    with path.open("rb") as file:
        while piece := file.read(sizes.MAX_LINE_BYTES):
            breaks = piece.count(b"\n") or piece.count(b"\r")
            if not breaks and len(piece) == sizes.MAX_LINE_BYTES:
                raise Unreadable(f"row {rows + 1} is longer than {sizes.MAX_LINE_BYTES // 10**6} MB")
            rows += breaks
            if rows > sizes.MAX_ROWS:
                raise Unreadable(f"it has over {sizes.MAX_ROWS:,} rows")


def _check_span(height: int, width: int, widest_row: int, characters: int) -> None:
    if width > sizes.MAX_COLUMNS:
        raise Unreadable(f"row {widest_row} has over {sizes.MAX_COLUMNS:,} columns")
    if height * width > min(sizes.MAX_CELLS, max(_SMALL_CELLS, 4 * characters)):
        raise Unreadable(
            f"{height:,} rows by the {width:,} columns of row {widest_row} are too many cells. "
            "Delete any stray cell"
        )


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    lines = islice(io.StringIO(text[:_SAMPLE_CHARACTERS]), HEADER_ROWS)
    try:
        return list(csv.reader(lines, delimiter=delimiter))
    except csv.Error:
        return []


def _delimiter(sample: str, columns: Vocabulary) -> str:
    """The one that reveals most known headings; failing that, the one that splits most rows."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = _first_rows(sample, delimiter)
        headings = max((len(known_headings(row, columns)) for row in rows), default=0)
        return headings, sum(len(row) > 1 for row in rows)

    return max(_DELIMITERS, key=merit)


def _split(text: str, delimiter: str) -> pl.DataFrame:
    """Polars splits most files. The rest go to `csv`, which takes any row and says where it stops."""
    height = text.count("\n") + (not text.endswith("\n"))
    widths = [len(row) for row in _first_rows(text, delimiter)]
    width = max(widths, default=0)
    if width:
        _check_span(height, width, widths.index(width) + 1, len(text))
    if width and ('"' not in text or (len(set(widths)) == 1 and ' "' not in text)):
        header = delimiter.join(map(str, range(width)))  # sets the width, which a title row would not
        try:
            frame = pl.read_csv(f"{header}\n{text}".encode(), separator=delimiter, infer_schema=False)
            if frame.height == height:  # no quote swallowed a row
                return frame
        except pl.exceptions.PolarsError:
            pass
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True):
            rows.append(row)
            if len(row) > width:
                width = len(row)
                _check_span(height, width, len(rows), len(text))
    except csv.Error as error:
        fault = "a stray or unclosed quote"
        if "field limit" in str(error):
            fault = f"a cell of over {sizes.MAX_CELL_CHARACTERS:,} characters, or an unclosed quote"
        raise Unreadable(f"row {len(rows) + 1} has {fault}") from None
    return frame_of(rows, pl.String)

"""A folder of CSV files as grids, whatever their encoding and delimiter."""

import codecs
import csv
import io
import re
from itertools import islice
from pathlib import Path

import polars as pl

from gsc_hpc.tables.grid import HEADER_ROWS, Grid, frame_of, known_headings, match_tables
from gsc_hpc.tables.names import Vocabulary
from gsc_hpc.tables.problems import Problems
from gsc_hpc.tables.schema import MAX_FILE_BYTES, SCHEMAS, Schema

_DELIMITERS = ",;\t|"
_SAMPLE_CHARACTERS = 1 << 18
_MARKS = (  # UTF-32 comes first because its mark begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)


class _Unreadable(Exception):
    pass


def read_folder(folder: Path, problems: Problems) -> dict[str, Grid | None]:
    """The grid of each table present, or None where its file cannot be read."""
    visible = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    files = [path for path in visible if path.suffix.lower() in (".csv", ".tsv")]
    grids: dict[str, Grid | None] = {}
    for name, index in match_tables([(path.stem, path.name) for path in files], problems).items():
        try:
            grids[name] = _read_file(files[index], SCHEMAS[name], problems)
        except (OSError, _Unreadable) as error:
            problems.add(files[index].name, f"cannot be read: {getattr(error, 'strerror', error)}.")
            grids[name] = None
    tables = Vocabulary(SCHEMAS.values())
    for path in visible:
        meant = tables.find(path.name.split(".")[0])
        if meant and meant not in grids and path.is_file():
            problems.add(path.name, f"a folder's tables are CSV files. Save this one as {meant}.csv.")
            grids[meant] = None
    return grids


def _read_file(path: Path, schema: Schema, problems: Problems) -> Grid:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise _Unreadable(f"it is larger than {MAX_FILE_BYTES // 10**9} GB")
    text = _decode(path.read_bytes(), path.name, problems)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    delimiter = _delimiter(text[:_SAMPLE_CHARACTERS], Vocabulary(schema.columns))
    return Grid(path.name, _split(text, delimiter), point_is_decimal=delimiter == ",")


def _decode(data: bytes, source: str, problems: Problems) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise _Unreadable("it is a workbook under a CSV name. Save it as CSV UTF-8")
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding or "utf-8", errors="replace").count("\n") + 1
        if encoding or not _looks_western(data):
            raise _Unreadable(f"row {row} is in an unknown encoding. Save it as CSV UTF-8") from None
        text = data.decode("cp1252")
        problems.warn(
            f"{source}, row {row}",
            "not UTF-8, so it is read as Windows-1252. If names look wrong, save it as CSV UTF-8.",
        )
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise _Unreadable(f"row {row} holds a NUL character, so it is damaged or is not text")
    return text


def _looks_western(data: bytes) -> bool:
    """Not so if it is partly UTF-8, uses bytes that Windows-1252 lacks, or has words in another script."""
    partly_utf8 = not data.decode("utf-8", errors="ignore").isascii()
    return not partly_utf8 and not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}", data)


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
    """Polars splits regular files. The rest go to `csv`, which takes uneven rows and says where it stops."""
    widths = {len(row) for row in _first_rows(text, delimiter)}
    if len(widths) == 1 and 0 not in widths and ' "' not in text:
        schema = {str(index): pl.String for index in range(widths.pop())}
        try:
            frame = pl.read_csv(text.encode(), has_header=False, separator=delimiter, schema=schema)
            if frame.height == text.count("\n") + (not text.endswith("\n")):  # no quote swallowed a row
                return frame
        except pl.exceptions.PolarsError:
            pass
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True):
            rows.append(row)
    except csv.Error as error:
        raise _Unreadable(f"row {len(rows) + 1} has a stray or unclosed quote ({error})") from None
    return frame_of(rows, pl.String)

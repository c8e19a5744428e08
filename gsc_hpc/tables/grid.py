"""A file or sheet as raw cells, before anything is known of their meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import polars as pl

from gsc_hpc.tables.names import Vocabulary, quoted
from gsc_hpc.tables.problems import Problems
from gsc_hpc.tables.schema import SCHEMAS

HEADER_ROWS = 50  # how far down a header is looked for
_HEADER_CELLS = 256  # and how far along, since a matrix may be thousands wide
UNSAVED_FORMULA = "#UNSAVED!"  # stands in a cell like a spreadsheet's own error values
TABLES = Vocabulary(SCHEMAS.values())


@dataclass(frozen=True)
class Grid:
    source: str
    text: pl.DataFrame  # every row from the top of the file, as strings
    numbers: pl.DataFrame | None = None  # the cells that a workbook stores as numbers
    point_is_decimal: bool = False  # whether 1.234 is a fraction, failing other evidence
    merged_across: tuple[tuple[int, int, int], ...] = ()  # row, first column and last, from 0
    hidden_rows: tuple[int, ...] = ()


def column_letters(position: int) -> str:
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def frame_of(rows: Sequence[Sequence[object]], dtype: type[pl.DataType]) -> pl.DataFrame:
    """Rows of uneven length as a frame."""
    return pl.DataFrame([pl.Series(str(i), cells, dtype) for i, cells in enumerate(zip_longest(*rows))])


def grid_of(source: str, table: pl.DataFrame) -> Grid:
    """A table held in memory, as its CSV file would read."""
    header = pl.DataFrame({name: [name] for name in table.columns})
    return Grid(source, pl.concat([header, table.cast(pl.String)]), point_is_decimal=True)


def known_headings(row: Iterable[str | None], vocabulary: Vocabulary, stand_ins: bool = True) -> set[str]:
    cells = islice(filter(None, row), _HEADER_CELLS)
    return {name for cell in cells if (name := vocabulary.find_heading(cell, stand_ins))}


def match_tables(labels: Sequence[tuple[str, str]], problems: Problems) -> dict[str, int]:
    """For each table, which of the (name, source) files or sheets holds it."""
    firm = [TABLES.find(label) for label, _ in labels]
    loose = [TABLES.find_any(label) for label, _ in labels]
    names = [name or (None if other in firm else other) for name, other in zip(firm, loose, strict=True)]
    found: dict[str, int] = {}
    for index, (name, (label, source)) in enumerate(zip(names, labels, strict=True)):
        if name is None:
            nearest = TABLES.misspelt(label, names)
            # Beside plants.csv, plants_old.csv is a spare copy and not a misspelling.
            misspelt = None if nearest in names else nearest
            problems.unknown_name(source, f"table {quoted(label)}", misspelt, TABLES.closest(label))
        elif name in found:
            problems.add(source, f"the {name} table is also in {labels[found[name]][1]}. Keep one.")
        else:
            found[name] = index
    return found

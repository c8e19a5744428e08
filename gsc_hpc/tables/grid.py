"""A file or sheet as raw cells, before anything is known of their meaning."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import NamedTuple

import polars as pl

from gsc_hpc.tables.vocabulary.names import Vocabulary
from gsc_hpc.tables.vocabulary.schema import SCHEMAS

HEADER_ROWS = 50  # how far down a header is looked for
_HEADER_CELLS = 256  # and how far along, since a matrix may be thousands wide
UNSAVED_FORMULA = "#UNSAVED!"  # stands in a cell like a spreadsheet's own error values
TABLES = Vocabulary(SCHEMAS.values())
IGNORE = "ignore"
# In a mapping, these stand where a heading would, and speak of a table of lanes as a whole.
CELLS, ROWS, PAIRS, BLANKS, MODE = "(cells)", "(rows)", "(pairs)", "(blanks)", "(mode)"
REPEATS = "(repeats)"  # and this of a table of demand or customers
BLANK = "(blank)"  # stands where a value would
KEEP = "keep"
LEAVE_OUT = "leave out"


class ValueRule(NamedTuple):
    """What a row of the user's mapping says of one value in a column."""

    where: str
    value: str  # its `value_key`
    read_as: str  # another value, KEEP, LEAVE_OUT for its rows, or IGNORE for a blank


class Rule(NamedTuple):
    """What a row of the user's mapping says of a table or a column."""

    where: str = ""
    read_as: str = ""
    unit: str = ""
    factor: float | None = None
    values: tuple[ValueRule, ...] = ()

    @property
    def rows(self) -> list[str]:
        """Where the mapping says all this."""
        return [self.where, *(value.where for value in self.values)]

    def undecided(self, cells: pl.Series) -> list[str]:
        """The values among the cells of which it says nothing."""
        decided = {rule.value for rule in self.values}
        typed = cells.fill_null(BLANK).unique(maintain_order=True)
        return [value for value in typed if value_key(value) not in decided]


def rule_key(name: str) -> str:
    return " ".join(name.casefold().split())


def value_key(value: str) -> str:
    """A spreadsheet may write 1 as 1.0."""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", rule_key(unicodedata.normalize("NFC", value)))


@dataclass(frozen=True)
class Grid:
    source: str
    text: pl.DataFrame  # every row from the top of the file, as strings
    numbers: pl.DataFrame | None = None  # the cells that a workbook stores as numbers
    point_is_decimal: bool = False  # whether 1.234 is a fraction, failing other evidence
    merged_across: tuple[tuple[int, int, int], ...] = ()  # row, first column and last, from 0
    hidden_rows: tuple[int, ...] = ()
    label: str = ""  # the name of its file or sheet
    rules: Mapping[str, Rule] = field(default_factory=dict)  # by the `rule_key` of a heading
    is_guessed: bool = False  # whether only the words of its label say which table it is
    is_circular: bool = False  # whether its network has recipes, machines, returns, stock or tariffs
    percent_cells: frozenset[tuple[int, int]] = frozenset()  # numbers so formatted: row and column, from 0

    def rule(self, heading: str | None) -> Rule:
        return self.rules.get(rule_key(heading), Rule()) if heading and self.rules else Rule()


@dataclass(frozen=True)
class Source:
    """A file or sheet that may hold a table."""

    file: str
    sheet: str
    label: str
    load: Callable[[str | None], Grid]  # given its table, or None for a look at it; may raise Unreadable
    is_hidden: bool = False

    @property
    def name(self) -> str:
        return f"{self.file}, sheet {self.sheet}" if self.sheet else self.file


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

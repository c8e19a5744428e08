"""Where a table's cells were found, and what to say of the cells around them."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from gsc_hpc.tables.grid import Grid, column_letters
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.util.arrays import Index
from gsc_hpc.util.wording import quoted, quoted_list


@dataclass
class TableLayout:
    """The cells of each known column, trimmed, with null for a blank."""

    rows: Index  # (rows,) numbered from 1, as a spreadsheet shows them
    text: dict[str, pl.Series] = field(default_factory=dict)
    numbers: dict[str, pl.Series] = field(default_factory=dict)
    positions: dict[str, Index] = field(default_factory=dict)  # (rows,) each cell's column in the grid
    complete: bool = True  # has every required column
    matrix_header: int | None = None  # the row along the top, in a matrix
    along_top: str = ""  # the column that it holds
    corner: str = ""
    headings: dict[str, str] = field(default_factory=dict)  # as typed; of a matrix, CELLS
    units: dict[str, str] = field(default_factory=dict)  # the text that may state each column's unit
    guessed: set[str] = field(default_factory=set)
    left_out: dict[str, pl.Series] = field(default_factory=dict)
    may_lack_key: bool = False  # a column that was refused may tell its rows apart
    ids_left_out: set[str] = field(default_factory=set)  # of the rows that the mapping leaves out

    def keep(self, rows: np.ndarray) -> None:
        self.rows = self.rows[rows]
        self.positions = {name: positions[rows] for name, positions in self.positions.items()}
        self.text, self.numbers = (
            {name: cells.gather(rows) for name, cells in part.items()} for part in (self.text, self.numbers)
        )


def warn_of_unseen(grid: Grid, body: np.ndarray, positions: set[int], problems: ValidationErrors) -> None:
    """Where what is read differs from what the sheet seems to show."""
    if grid.hidden_rows and len(hidden := np.intersect1d(grid.hidden_rows, body)):
        others = f", as are {len(hidden) - 1:,} more" if len(hidden) > 1 else ""
        problems.warn(
            f"{grid.source}, row {hidden[0] + 1}", f"is hidden or filtered out, but is read{others}."
        )
    rows = set(body.tolist()) if grid.merged_across else set()
    merged = [
        f"{column_letters(left)}{row + 1}:{column_letters(right)}{row + 1}"
        for row, left, right in grid.merged_across
        if row in rows and not positions.isdisjoint(range(left + 1, right + 1))
    ]
    if merged:
        what = "a cell merged over columns counts in the first only, and the others are blank."
        problems.warn(f"{grid.source}, cells {quoted_list(merged)}", what)


def report_headless(
    source: str, cells: pl.Series, position: int, body: np.ndarray, problems: ValidationErrors
) -> None:
    problems.add_many(
        source,
        body[cells.is_not_null().to_numpy()[body]],
        lambda row: (
            f"{source}, row {row + 1}, column {column_letters(position)}",
            f"{quoted(cells[int(row)])} has no heading. Add one, or quote any cell that holds the delimiter.",
        ),
    )

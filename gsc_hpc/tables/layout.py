"""Finds the table in a grid: its header, its known columns and its rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import polars as pl

from gsc_hpc.network.model import NODE_TYPES
from gsc_hpc.tables import sizes
from gsc_hpc.tables.grid import HEADER_ROWS, Grid, column_letters, known_headings
from gsc_hpc.tables.margins import Margins
from gsc_hpc.tables.names import Vocabulary, listed, quoted
from gsc_hpc.tables.problems import Problems
from gsc_hpc.tables.schema import Schema

_PADDING = " \t\n\r\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"


@dataclass
class Layout:
    """The cells of each known column, trimmed, with null for a blank."""

    rows: np.ndarray  # numbered from 1, as a spreadsheet shows them
    text: dict[str, pl.Series] = field(default_factory=dict)
    numbers: dict[str, pl.Series] = field(default_factory=dict)
    positions: dict[str, np.ndarray] = field(default_factory=dict)  # each cell's column in the grid
    complete: bool = True  # has every required column
    matrix_header: int | None = None  # the row along the top, in a matrix


def find_layout(
    grid: Grid, schema: Schema, problems: Problems, is_on_a_lane: Callable[[str], bool]
) -> Layout:
    if _has_long_cells(grid, problems):
        return Layout(np.empty(0, np.int64), complete=False)
    trimmed = pl.all().str.strip_chars(_PADDING)
    text = grid.text.lazy().select(trimmed).select(pl.when(pl.all() != "").then(pl.all())).collect()
    filled = np.empty(0, np.int64)
    if text.width:
        filled = np.flatnonzero(text.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy())
    required = [column.name for column in schema.columns if column.required]
    if not len(filled):
        problems.add(grid.source, f"is empty. It needs a header row with {' and '.join(required)}.")
        return Layout(filled, complete=False)

    vocabulary = Vocabulary(schema.columns)
    top = {int(row): text.row(int(row)) for row in filled[:HEADER_ROWS]}
    known = {row: known_headings(cells, vocabulary) for row, cells in top.items()}
    firm = {row: len(known_headings(top[row], vocabulary, stand_ins=False)) for row in top if known[row]}
    header = max(
        known, key=lambda row: (len(known[row].intersection(required)), len(known[row]), firm.get(row, 0))
    )
    margins = Margins(grid.source, text, schema, problems, is_on_a_lane)
    if (
        schema.matrix
        and known[header] <= {schema.matrix[0]}
        and (corner := _matrix_corner(text, top, schema))
    ):
        row, side = corner
        body, end = margins.trimmed_matrix(row, filled[filled > row], side)
        _warn_of_unseen(grid, body, set(range(side, end)), problems)
        return _matrix(grid, text[:, :end], corner, body, schema, problems)

    positions, meant = _match_columns(f"{grid.source}, row {header + 1}", top[header], vocabulary, problems)
    body = margins.trimmed(header, filled[filled > header], positions)
    first = next(position for position, heading in enumerate(top[header]) if heading)
    for position in range(first, text.width):  # to the left of the table it is only a row index
        if top[header][position] is None:
            _report_headless(grid.source, text.to_series(position), position, body, problems)
    _warn_of_unseen(grid, body, set(positions.values()), problems)
    layout = Layout(body + 1)
    for name, position in positions.items():
        layout.text[name] = _rows_of(text.to_series(position), body)
        layout.positions[name] = np.broadcast_to(position, len(body))
        if grid.numbers is not None:
            layout.numbers[name] = _rows_of(grid.numbers.to_series(position), body)
    for name in required:
        if name not in layout.text:
            if name not in meant:
                problems.add(f"{grid.source}, row {header + 1}", f"column {name} is missing.")
            layout.complete = False
    return layout


def _rows_of(cells: pl.Series, rows: np.ndarray) -> pl.Series:
    is_unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return (
        cells.slice(int(rows[0]), len(rows)) if is_unbroken else cells.gather(rows)
    )  # a slice copies nothing


def _has_long_cells(grid: Grid, problems: Problems) -> bool:
    limit = sizes.MAX_CELL_CHARACTERS
    longest = grid.text.select(pl.all().str.len_bytes().max()).row(0) if grid.text.width else ()
    for position in (position for position, size in enumerate(longest) if (size or 0) > limit):
        for row in (grid.text.to_series(position).str.len_chars() > limit).arg_true()[:1]:
            where = f"{grid.source}, row {row + 1}, column {column_letters(position)}"
            problems.add(where, f"holds over {limit:,} characters.")
            return True
    return False


def _warn_of_unseen(grid: Grid, body: np.ndarray, positions: set[int], problems: Problems) -> None:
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
        problems.warn(f"{grid.source}, cells {listed(merged)}", what)


def _match_columns(
    where: str, headings: tuple[str | None, ...], vocabulary: Vocabulary, problems: Problems
) -> tuple[dict[str, int], set[str | None]]:
    """The position of each column, and the names that have been reported as misspelt."""
    meant: set[str | None] = set()
    names = vocabulary.match([heading or "" for heading in headings])
    present = set(names)
    positions: dict[str, int] = {}
    for position, (heading, name) in enumerate(zip(headings, names, strict=True)):
        if heading is None:
            continue
        if name is None:
            misspelt, closest = vocabulary.misspelt(heading, present), vocabulary.closest(heading)
            problems.unknown_name(where, f"column {quoted(heading)}", misspelt, closest)
            meant.add(misspelt)
        elif name in positions:
            both = f"{quoted(headings[positions[name]] or '')} and {quoted(heading)}"
            problems.add(where, f"column {name} appears twice, as {both}. Rename or remove one.")
        else:
            positions[name] = position
    return positions, meant


def _report_headless(
    source: str, cells: pl.Series, position: int, body: np.ndarray, problems: Problems
) -> None:
    problems.add_many(
        source,
        body[cells.is_not_null().to_numpy()[body]],
        lambda row: (
            f"{source}, row {row + 1}, column {column_letters(position)}",
            f"{quoted(cells[int(row)])} has no heading. Add one, or quote any cell that holds the delimiter.",
        ),
    )


def _matrix_corner(
    text: pl.DataFrame, top: dict[int, tuple[str | None, ...]], schema: Schema
) -> tuple[int, int] | None:
    """The row and column of a matrix's corner, which need not be in column A."""
    last = max(top)
    sides = (position for position, cells in enumerate(text) if cells.null_count() < len(cells))
    for side in islice(sides, 2):  # the first may hold only a title
        row = next((row for row, cells in top.items() if any(cells[side + 1 :])), last)
        if any(cells[side] for below, cells in top.items() if below > row):
            break
    corner, *along = top[row][side:]
    if not any(along):
        return None
    starts = ("origin", "from") if schema.name == "lanes" else ("criterion", "criteria")
    if corner is None or corner.casefold().startswith(starts) or "\\" in corner:
        return row, side
    tiers = Vocabulary(NODE_TYPES)  # as in "DC / customer", but not in a list headed DC, customer
    names_a_tier = tiers.find_any(corner.split("/")[0]) and not any(
        tiers.find_any(cell or "") for cell in along
    )
    return (row, side) if names_a_tier else None


def _matrix(
    grid: Grid,
    text: pl.DataFrame,
    corner: tuple[int, int],
    body: np.ndarray,
    schema: Schema,
    problems: Problems,
) -> Layout:
    """A row for each cell that is filled, such as a lane's unit cost between an origin and a destination."""
    side, top, inside = schema.matrix
    header, left = corner
    headings = pl.Series(text.row(header), dtype=pl.String)
    present = text.select(pl.all().is_not_null()).to_numpy()[body]
    present[:, : left + 1] = False
    if np.count_nonzero(present) > sizes.MAX_ROWS:
        problems.add(grid.source, f"the matrix has over {sizes.MAX_ROWS:,} filled cells.")
        return Layout(body[:0], complete=False)
    lines, columns = np.nonzero(present)
    rows = body[lines]
    cells = columns * text.height + rows
    layout = Layout(rows + 1)
    layout.text = {
        side: text.to_series(left).gather(rows),
        top: headings.gather(columns),
        inside: pl.concat(text.get_columns()).gather(cells),
    }
    layout.positions = {side: np.full_like(columns, left), top: columns, inside: columns}
    layout.matrix_header = header + 1
    if grid.numbers is not None:
        layout.numbers[inside] = pl.concat(grid.numbers.get_columns()).gather(cells)
    return layout

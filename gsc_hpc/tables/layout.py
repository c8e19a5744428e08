"""Finds the table in a grid: its header, its known columns and its rows."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from gsc_hpc.tables.grid import HEADER_ROWS, Grid, known_headings
from gsc_hpc.tables.names import Vocabulary, quoted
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


def column_letters(position: int) -> str:
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def find_layout(grid: Grid, schema: Schema, problems: Problems) -> Layout:
    text = grid.text.select(pl.all().str.strip_chars(_PADDING).replace("", None))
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
    header = max(known, key=lambda row: (len(known[row].intersection(required)), len(known[row])))
    if schema.matrix and known[header] <= {schema.matrix[0]}:
        corner = next((row for row, cells in top.items() if any(cells[1:])), None)
        if corner is not None and _is_matrix_corner(top[corner][0], schema):
            return _matrix(grid, text, corner, filled[filled > corner], schema)

    body = filled[filled > header]
    layout = Layout(body + 1)
    for name, position in _match_columns(grid.source, text, header, body, vocabulary, problems).items():
        layout.text[name] = text.to_series(position).gather(body)
        layout.positions[name] = np.broadcast_to(position, len(body))
        if grid.numbers is not None:
            layout.numbers[name] = grid.numbers.to_series(position).gather(body)
    for name in required:
        if name not in layout.text:
            problems.add(f"{grid.source}, row {header + 1}", f"column {name} is missing.")
            layout.complete = False
    return layout


def _match_columns(
    source: str, text: pl.DataFrame, header: int, body: np.ndarray, vocabulary: Vocabulary, problems: Problems
) -> dict[str, int]:
    where = f"{source}, row {header + 1}"
    headings = text.row(header)
    positions: dict[str, int] = {}
    for position, heading in enumerate(headings):
        if heading is None:
            if any(headings[:position]):  # to the left of the table it is only a row index
                _report_headless(source, text.to_series(position), position, body, problems)
        elif (name := vocabulary.find_heading(heading)) is None:
            problems.unknown_name(where, f"column {quoted(heading)}", vocabulary.nearest(heading))
        elif name in positions:
            both = f"{quoted(headings[positions[name]])} and {quoted(heading)}"
            problems.add(where, f"column {name} appears twice, as {both}. Rename or remove one.")
        else:
            positions[name] = position
    return positions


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


def _is_matrix_corner(cell: str | None, schema: Schema) -> bool:
    starts = ("origin", "from") if schema.name == "lanes" else ("criterion", "criteria")
    return cell is None or cell.casefold().startswith(starts)


def _matrix(grid: Grid, text: pl.DataFrame, header: int, body: np.ndarray, schema: Schema) -> Layout:
    """A row for each cell that is filled, such as a lane's unit cost between an origin and a destination."""
    side, top, inside = schema.matrix
    headings = pl.Series(text.row(header), dtype=pl.String)
    present = text.select(pl.all().is_not_null()).to_numpy()[body]
    present[:, 0] = False
    lines, columns = np.nonzero(present)
    rows = body[lines]
    cells = columns * text.height + rows
    layout = Layout(rows + 1)
    layout.text = {
        side: text.to_series(0).gather(rows),
        top: headings.gather(columns),
        inside: pl.concat(text.get_columns()).gather(cells),
    }
    layout.positions = {side: np.zeros_like(columns), top: columns, inside: columns}
    layout.matrix_header = header + 1
    if grid.numbers is not None:
        layout.numbers[inside] = pl.concat(grid.numbers.get_columns()).gather(cells)
    return layout

"""Finds the table in a grid: its header, its known columns and its rows."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from gsc_hpc.tables import sizes
from gsc_hpc.tables.cells.mapped_values import rows_left_out
from gsc_hpc.tables.cells.matrix import Top, customers_first, find_corner, has_products_down, lane_contents
from gsc_hpc.tables.cells.non_data_rows import NonDataRows
from gsc_hpc.tables.cells.table_layout import TableLayout, report_headless, warn_of_unseen
from gsc_hpc.tables.cells.wide_demand import find_wide_demand
from gsc_hpc.tables.cells.wide_layout import wide_layout
from gsc_hpc.tables.grid import BLANKS, CELLS, HEADER_ROWS, IGNORE, Grid, column_letters, known_headings
from gsc_hpc.tables.headings.columns import Matcher, holds_numbers, name_headings, with_keys
from gsc_hpc.tables.headings.homonyms import with_columns_meant, without_homonyms
from gsc_hpc.tables.headings.key_columns import KnownIds, keys_by_ids
from gsc_hpc.tables.validation import Reading, ValidationErrors
from gsc_hpc.tables.vocabulary.column import Schema
from gsc_hpc.tables.vocabulary.names import Vocabulary, fold
from gsc_hpc.tables.vocabulary.words import REMARKS, words
from gsc_hpc.util.wording import quoted

_NO_LANE = r"(?i)^([-–—x]|n/?a|none|no)$"
_GUESS_CELLS = 100  # how far along a row headings are guessed, when looking for the header
_PADDING = " \t\n\r\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"


def find_layout(
    grid: Grid,
    schema: Schema,
    problems: ValidationErrors,
    is_on_a_lane: Callable[[str], bool],
    are_ids: Callable[[list[str]], bool],
    known_ids: KnownIds | None = None,
) -> TableLayout:
    """`known_ids` is for the tables of lanes and of demand."""
    if _has_long_cells(grid, problems):
        return TableLayout(np.empty(0, np.int64), complete=False)
    trimmed = pl.all().str.strip_chars(_PADDING)
    text = grid.text.lazy().select(trimmed).select(pl.when(pl.all() != "").then(pl.all())).collect()
    filled = np.empty(0, np.int64)
    if text.width:
        filled = np.flatnonzero(text.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy())
    required = [column.name for column in schema.columns if column.required]
    if not len(filled):
        problems.add(grid.source, f"is empty. It needs a header row with {' and '.join(required)}.")
        return TableLayout(filled, complete=False)

    top = {int(row): text.row(int(row)) for row in filled[:HEADER_ROWS]}
    whole = schema
    schema = without_homonyms(whole, grid)
    non_data = NonDataRows(grid.source, text, whole, problems, is_on_a_lane)
    has_blocks = known_ids and ("period" in known_ids or "scenario" in known_ids)
    if known_ids and has_blocks and (wide := find_wide_demand(grid, text, top, schema, known_ids)):
        return wide_layout(grid, wide, filled[filled > wide.last_header], non_data)
    header, known = _header(grid, top, schema, required)
    may_be_matrix = schema.matrix and not known >= set(schema.matrix[:2])
    if schema.name == "demand":
        is_corner = len(known) == 1 and are_ids([cell for cell in top[header] if cell][1:])
        may_be_matrix = may_be_matrix and ("quantity" not in known or is_corner)
        if may_be_matrix and (order := customers_first(top[header], schema, are_ids)):
            numbers = None if grid.numbers is None else grid.numbers[:, order]
            moved = replace(grid, text=grid.text[:, order], numbers=numbers)
            layout = find_layout(moved, whole, problems, is_on_a_lane, are_ids)
            layout.positions = {name: np.array(order)[at] for name, at in layout.positions.items()}
            return layout
    has_headings = bool(schema.matrix) and not known <= {schema.matrix[0]}
    if may_be_matrix and (corner := find_corner(text, top, schema, has_headings, are_ids)):
        row, side = corner
        body, end = non_data.trimmed_matrix(row, filled[filled > row], side)
        warn_of_unseen(grid, body, set(range(side, end)), problems)
        titles = [" ".join(filter(None, cells)) for above, cells in top.items() if above < row]
        return _matrix(grid, text[:, :end], corner, titles, body, schema, problems, are_ids)

    body = filled[filled > header]
    schema = with_columns_meant(whole, grid, top[header], lambda n: _rows_of(text.to_series(n), body))
    names, guessed = name_headings(schema.name, schema.columns, top[header], grid)
    keys = {}
    if known_ids:
        keys = keys_by_ids(
            schema.name, top[header], names, guessed, lambda n: _rows_of(text.to_series(n), body), known_ids
        )
    names = with_keys(names, keys)
    read = {name: n for n, name in reversed(list(enumerate(names))) if name and name != IGNORE}
    body = non_data.trimmed(header, body, read)
    is_left_out = rows_left_out(grid, text, top[header], body, problems)
    ids_left_out = text.to_series(read["id"]).gather(body[is_left_out]).drop_nulls() if "id" in read else ()
    body = body[~is_left_out] if is_left_out.any() else body
    where = f"{grid.source}, row {header + 1}"
    matched = Matcher(
        schema.name,
        schema.columns,
        grid,
        problems,
        lambda _: where,
        lambda n: _rows_of(text.to_series(n), body),
    ).match(top[header], keys)
    positions = matched.positions
    first = next(position for position, heading in enumerate(top[header]) if heading)
    for position in range(first, text.width):  # to the left of the table it is only a row index
        if top[header][position] is None:
            report_headless(grid.source, text.to_series(position), position, body, problems)
    warn_of_unseen(grid, body, set(positions.values()), problems)
    layout = TableLayout(body + 1, guessed=matched.guessed, left_out=matched.left_out)
    layout.may_lack_key = matched.may_lack_key
    layout.ids_left_out = set(ids_left_out)
    for name, position in (positions | matched.address).items():
        heading = layout.headings[name] = top[header][position] or ""
        layout.units[name] = (
            f"{heading} ({non_data.units[position]})" if position in non_data.units else heading
        )
        layout.text[name] = _rows_of(text.to_series(position), body)
        layout.positions[name] = np.broadcast_to(position, len(body))
        if grid.numbers is not None:
            layout.numbers[name] = _rows_of(grid.numbers.to_series(position), body)
    for name, values in matched.values.items():
        layout.text[name] = layout.text[name].replace(values)
    for name in required:
        if name not in layout.text:
            if name not in matched.reported:
                how = f"Add it, or say in {problems.mapping} which column it is."
                if schema.name == "lanes":
                    how += " A matrix needs the ids of places along its top."
                problems.add(where, f"column {name} is missing. {how}")
            layout.complete = False
    return _without_no_lanes(layout, grid, schema)


def _without_no_lanes(layout: TableLayout, grid: Grid, schema: Schema) -> TableLayout:
    """Where the mapping says that a blank or a dash is no lane."""
    figure = next((name for name in ("unit_cost", "km") if name in layout.text), None)
    if schema.name == "lanes" and figure and fold(grid.rule(BLANKS).read_as).removesuffix("s") == "nolane":
        cells = [layout.text[name] for name in (figure, "trip_cost") if name in layout.text]
        is_absent = np.all([c.str.contains(_NO_LANE).fill_null(True).to_numpy() for c in cells], axis=0)
        layout.keep(np.flatnonzero(~is_absent))
    return layout


def _header(grid: Grid, top: Top, schema: Schema, required: list[str]) -> tuple[int, set[str]]:
    """The row with most known headings, and their names. Guesses count only if our own names fall short."""
    vocabulary = Vocabulary(schema.columns)
    known = {row: known_headings(cells, vocabulary) for row, cells in top.items()}
    firm = {row: len(known_headings(top[row], vocabulary, stand_ins=False)) for row in top if known[row]}
    if not any(names.issuperset(required) for names in known.values()) or grid.rules:
        for row, cells in list(top.items())[:10]:
            names = name_headings(schema.name, schema.columns, cells[:_GUESS_CELLS], grid)[0]
            named = {name for name in names if name and name != IGNORE}
            is_title = sum(map(bool, cells)) == 1 and row != min(
                top, key=lambda row: -sum(map(bool, top[row]))
            )
            if not is_title and (schema.name == "demand" or named.issuperset(schema.matrix[:2])):
                known[row] |= named
    header = max(
        known,
        key=lambda row: (len(known[row].intersection(required)), len(known[row]), firm.get(row, 0)),
    )
    if not known[header]:
        header = max(top, key=lambda row: sum(map(bool, top[row])))
    return header, known[header]


def _rows_of(cells: pl.Series, rows: np.ndarray) -> pl.Series:
    is_unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return (
        cells.slice(int(rows[0]), len(rows)) if is_unbroken else cells.gather(rows)
    )  # a slice copies nothing


def _has_long_cells(grid: Grid, problems: ValidationErrors) -> bool:
    limit = sizes.MAX_CELL_CHARACTERS
    longest = grid.text.select(pl.all().str.len_bytes().max()).row(0) if grid.text.width else ()
    for position in (position for position, size in enumerate(longest) if (size or 0) > limit):
        for row in (grid.text.to_series(position).str.len_chars() > limit).arg_true()[:1]:
            where = f"{grid.source}, row {row + 1}, column {column_letters(position)}"
            problems.add(where, f"holds over {limit:,} characters.")
            return True
    return False


def _matrix(
    grid: Grid,
    text: pl.DataFrame,
    corner: tuple[int, int],
    titles: list[str],
    body: np.ndarray,
    schema: Schema,
    problems: ValidationErrors,
    are_ids: Callable[[list[str]], bool],
) -> TableLayout:
    """A row for each cell that is filled, such as a lane's unit cost between an origin and a destination."""
    side, top, inside = schema.matrix
    header, left = corner
    in_corner, said = text.row(header)[left] or "", ""
    if schema.name == "lanes":
        figures = text.to_series(min(left + 1, text.width - 1)).gather(body)
        inside, said = lane_contents(grid, in_corner, titles, figures, schema, problems)
    headings = pl.Series(text.row(header), dtype=pl.String)
    if schema.name == "demand":
        said = " ".join(re.findall(r"[(\[].*[)\]]", in_corner))
        down, along = (
            cells.drop_nulls().to_list()
            for cells in (text.to_series(left).gather(body), headings[left + 1 :])
        )
        if has_products_down(in_corner, down, along, are_ids):
            side, top = top, side
        problems.readings.append(Reading(grid.source, "", "demand", f"a matrix, with a row for each {side}"))
    present = text.select(pl.all().is_not_null()).to_numpy()[body]
    present[:, : left + 1] = False
    for position, heading in enumerate(headings if schema.name != "judgments" else []):
        if position <= left or not heading:
            continue
        if grid.rule(heading).read_as != IGNORE:
            if (REMARKS | {"name"}).isdisjoint(words(heading)) or holds_numbers(
                text.to_series(position).gather(body)
            ):
                continue
            problems.warn(f"{grid.source}, row {header + 1}", f"unknown column {quoted(heading)} is ignored.")
        present[:, position] = False
        problems.readings.append(Reading(grid.source, heading, IGNORE, ""))
    if np.count_nonzero(present) > sizes.MAX_ROWS:
        problems.add(grid.source, f"the matrix has over {sizes.MAX_ROWS:,} filled cells.")
        return TableLayout(body[:0], complete=False)
    lines, columns = np.nonzero(present)
    rows = body[lines]
    cells = columns * text.height + rows
    layout = TableLayout(rows + 1, corner=in_corner, headings={inside: CELLS}, units={inside: said})
    layout.text = {
        side: text.to_series(left).gather(rows),
        top: headings.gather(columns),
        inside: pl.concat(text.get_columns()).gather(cells),
    }
    layout.positions = {side: np.full_like(columns, left), top: columns, inside: columns}
    layout.matrix_header, layout.along_top = header + 1, top
    if grid.numbers is not None:
        layout.numbers[inside] = pl.concat(grid.numbers.get_columns()).gather(cells)
    return _without_no_lanes(layout, grid, schema)

"""Wide demand as a list, with a row for each cell that is filled."""

from dataclasses import replace

import numpy as np
import polars as pl

from gsc_hpc.tables import sizes
from gsc_hpc.tables.cells.mapped_values import rows_left_out
from gsc_hpc.tables.cells.non_data_rows import NonDataRows
from gsc_hpc.tables.cells.table_layout import TableLayout, report_headless, warn_of_unseen
from gsc_hpc.tables.cells.wide_demand import UNIT, WideDemand
from gsc_hpc.tables.grid import CELLS, IGNORE, Grid
from gsc_hpc.tables.headings.columns import Matcher, name_headings
from gsc_hpc.tables.validation import Reading
from gsc_hpc.util.arrays import Index
from gsc_hpc.util.wording import joined, quoted_list


def wide_layout(grid: Grid, wide: WideDemand, body: Index, non_data: NonDataRows) -> TableLayout:
    """A column `quantity` beside those along the top is one of them that names no id."""
    text, problems, keys = non_data.text, non_data.problems, list(wide.along)
    where, refused = f"{grid.source}, row {wide.header + 1}", TableLayout(body[:0], complete=False)
    if wide.rivals:
        kinds = " or ".join(f"{key}s" for key in (keys[0], *wide.rivals))
        problems.add(where, f"the ids along the top could be {kinds}. Say which in a title above them.")
        return refused
    columns = [c for c in non_data.schema.columns if c.name not in keys]
    columns = [replace(column, required=column.name == "customer") for column in columns]
    body, figures, end = _data(wide, body, name_headings("demand", columns, wide.headings, grid)[0], non_data)
    body = body[~rows_left_out(grid, text, wide.headings[:end], body, problems)]
    matcher = Matcher("demand", columns, grid, problems, lambda _: where, lambda n: text.to_series(n)[body])
    positions = matcher.match(wide.headings[:end]).positions
    for position in range(min(figures), end):
        if position not in figures and wide.headings[position] is None:
            report_headless(grid.source, text.to_series(position), position, body, problems)
    warn_of_unseen(grid, body, {*positions.values(), *figures}, problems)
    along = joined([f"{key}s" for key in keys])
    problems.readings.append(Reading(grid.source, "", "demand", f"with {along} along the top"))
    if "customer" not in (*positions, *keys):
        how = f"Add it, or say in {problems.mapping} which column it is."
        problems.add(where, f"column customer is missing. {how}")
        return refused
    present = text[:, figures].select(pl.all().is_not_null()).to_numpy()[body]
    if np.count_nonzero(present) > sizes.MAX_ROWS:
        problems.add(grid.source, f"the matrix has over {sizes.MAX_ROWS:,} filled cells.")
        return refused

    lines, at = np.nonzero(present)
    rows, column = body[lines], np.array(figures)[at]
    layout = TableLayout(rows + 1, matrix_header=wide.header + 1, along_top=keys[0])
    for name, position in positions.items():
        layout.text[name] = text.to_series(position).gather(rows)
        layout.headings[name] = wide.headings[position] or ""
        layout.positions[name] = np.full_like(column, position)
    for name, cells in wide.along.items():
        layout.text[name] = pl.Series([cells.get(n) for n in figures], dtype=pl.String).gather(at)
    layout.positions |= dict.fromkeys((*keys, "quantity"), column)
    layout.headings["quantity"], layout.units["quantity"] = CELLS, _unit(wide, figures, non_data)
    for part, frame in ((layout.text, text), (layout.numbers, grid.numbers)):
        if frame is not None:
            part["quantity"] = pl.concat(frame.get_columns()).gather(column * text.height + rows)
    return layout


def _data(
    wide: WideDemand, body: Index, names: list[str | None], non_data: NonDataRows
) -> tuple[Index, list[int], int]:
    """The rows of data, the columns of figures, and the column after the last that is not one of totals."""
    figures = sorted(
        [*next(iter(wide.along.values())), *(n for n, name in enumerate(names) if name == "quantity")]
    )
    side = next((n for n, name in enumerate(names) if name not in (None, IGNORE, "quantity")), 0)
    body = non_data.trimmed(wide.header, body, {"customer": side, "quantity": figures[0]})
    if not len(body) or not figures[0]:
        return body, figures, len(names)
    body, end = non_data.trimmed_matrix(wide.header, body, figures[0] - 1)
    return body, [position for position in figures if position < end], end


def _unit(wide: WideDemand, figures: list[int], non_data: NonDataRows) -> str:
    """The one that the headings, or a row under them, state. Brackets that belong to an id are none."""
    typed, ids = non_data.text.row(wide.header), next(iter(wide.along.values()))
    stated = [found[1] for n in figures if (found := UNIT.search(typed[n] or "")) and typed[n] != ids.get(n)]
    stated += [f"({non_data.units[n].strip('()[]')})" for n in figures if n in non_data.units]
    if len(units := list(dict.fromkeys(stated))) > 1:
        what = f"the columns are in different units, {quoted_list(units)}. Use one."
        non_data.problems.add(f"{non_data.source}, row {wide.header + 1}", what)
    return units[0] if units else ""

"""Wide demand as a list, with a row for each cell that is filled."""

from dataclasses import replace

import numpy as np
import polars as pl

from gsc_hpc.tables import sizes
from gsc_hpc.tables.cells.non_data_rows import NonDataRows
from gsc_hpc.tables.cells.table_layout import TableLayout, report_headless, warn_of_unseen
from gsc_hpc.tables.cells.wide_demand import UNIT, WideDemand
from gsc_hpc.tables.grid import CELLS, Grid
from gsc_hpc.tables.headings.columns import Matcher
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
    body, end = (
        non_data.trimmed_matrix(wide.header, body, min(wide.along[keys[0]]) - 1) if len(body) else (body, 0)
    )
    spread = [position for position in wide.along[keys[0]] if position < end]
    columns = [
        replace(c, required=c.name == "customer") for c in non_data.schema.columns if c.name not in keys
    ]
    matcher = Matcher(
        "demand", columns, grid, problems, lambda _: where, lambda n: text.to_series(n).gather(body)
    )
    positions = matcher.match(wide.headings[:end]).positions
    for position in range(min(spread, default=0), end):
        if position not in spread and wide.headings[position] is None:
            report_headless(grid.source, text.to_series(position), position, body, problems)
    warn_of_unseen(grid, body, {*positions.values(), *spread}, problems)
    along = joined([f"{key}s" for key in keys])
    problems.readings.append(Reading(grid.source, "", "demand", f"with {along} along the top"))
    if "customer" not in (*positions, *keys):
        problems.add(
            where, f"column customer is missing. Add it, or say in {problems.mapping} which column it is."
        )
        return refused

    typed, spread = (
        text.row(wide.header),
        spread + ([positions.pop("quantity")] if "quantity" in positions else []),
    )
    units = list(
        dict.fromkeys(
            found[1]
            for n in spread
            if (found := UNIT.search(typed[n] or "")) and typed[n] != wide.along[keys[0]].get(n)
        )
    )
    if len(units) > 1:
        problems.add(where, f"the columns are in different units, {quoted_list(units)}. Use one.")
    present = (
        text[:, spread].select(pl.all().is_not_null()).to_numpy()[body] if spread else np.zeros((0, 0), bool)
    )
    if np.count_nonzero(present) > sizes.MAX_ROWS:
        problems.add(grid.source, f"the matrix has over {sizes.MAX_ROWS:,} filled cells.")
        return refused
    lines, at = np.nonzero(present)
    rows, column = body[lines], np.array(spread, int)[at]
    layout = TableLayout(rows + 1, headings={"quantity": CELLS}, units={"quantity": "".join(units[:1])})
    layout.matrix_header, layout.along_top = wide.header + 1, keys[0]
    for name, position in positions.items():
        layout.text[name], layout.headings[name] = (
            text.to_series(position).gather(rows),
            wide.headings[position] or "",
        )
        layout.positions[name] = np.full_like(column, position)
    for name, cells in wide.along.items():
        layout.text[name] = pl.Series([cells.get(position) for position in spread], dtype=pl.String).gather(
            at
        )
    layout.positions |= dict.fromkeys((*keys, "quantity"), column)
    for part, frame in ((layout.text, text), (layout.numbers, grid.numbers)):
        if frame is not None:
            part["quantity"] = pl.concat(frame.get_columns()).gather(column * text.height + rows)
    return layout

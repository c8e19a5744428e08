"""What the mapping says of the values in a column: what each stands for, and whose rows are left out."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gsc_hpc.tables.grid import BLANK, IGNORE, KEEP, LEAVE_OUT, Grid, Rule, value_key
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.util.arrays import Index, Mask
from gsc_hpc.util.wording import counted, quoted


def _matching(cells: pl.Series, value: str) -> Mask:
    filled = cells.fill_null(BLANK)
    return filled.is_in([typed for typed in filled.unique() if value_key(typed) == value]).to_numpy()


def rows_left_out(
    grid: Grid, text: pl.DataFrame, headings: Sequence[str | None], body: Index, problems: ValidationErrors
) -> Mask:
    """Which rows of the `body` hold a value that the mapping leaves out."""
    is_left_out = np.zeros(len(body), bool)
    for position, heading in enumerate(headings):
        for rule in grid.rule(heading).values:
            if rule.read_as == LEAVE_OUT:
                rows = _matching(text.to_series(position).gather(body), rule.value)
                is_left_out |= rows
                if not rows.any():
                    what = f"no row of {grid.source} has {quoted(rule.value)}, so none is left out for it."
                    problems.warn(rule.where, what)
    if is_left_out.any():
        count = counted(int(is_left_out.sum()), "row")
        problems.warn(grid.source, f"is read without {count} that {problems.mapping} leaves out.")
    return is_left_out


def translated(cells: pl.Series, rule: Rule) -> tuple[pl.Series, pl.Series]:
    """The cells as the mapping reads them, and which of them it changed. Each is changed only once."""
    result = cells
    is_changed = np.zeros(len(cells), bool)
    for _, value, read_as in rule.values:
        if read_as not in (KEEP, LEAVE_OUT):
            rows = _matching(cells, value)
            result = result.set(pl.Series(rows), None if read_as == IGNORE else read_as)
            is_changed |= rows
    return result, pl.Series(is_changed)

"""A first look at a file or sheet, before it is known which table it holds."""

from functools import cached_property

import polars as pl

from gsc_hpc.tables.grid import Grid, Source
from gsc_hpc.tables.headings.columns import name_headings
from gsc_hpc.tables.sizes import Unreadable
from gsc_hpc.tables.vocabulary.schema import SCHEMAS

_TOP_ROWS = 10
_ROWS_SAMPLED = 2000
_COLUMNS_SAMPLED = 50


class Look:
    """Its header is taken to be the fullest of its first rows."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        top = grid.text.head(_TOP_ROWS).rows()
        filled = [sum(map(bool, row)) for row in top]
        # A matrix's corner is blank, so its header is one cell short.
        self._header = next(n for n, count in enumerate(filled) if count >= max(filled) - (max(filled) > 2))
        if len(top[0]) > 1 and not top[0][0] and all(top[0][1:]):
            self._header = 0
        self.headings = [(cell or "").strip() for cell in top[self._header][:_COLUMNS_SAMPLED]]

    def cells(self, position: int, most: int | None = _ROWS_SAMPLED) -> pl.Series:
        cells = self.grid.text.to_series(position).slice(self._header + 1, most)
        return cells.str.strip_chars().replace("", None)

    @cached_property
    def columns(self) -> list[pl.Series]:
        return [self.cells(position) for position in range(len(self.headings))]

    def names(self, table: str) -> list[str | None]:
        """What its columns would be in that table."""
        return name_headings(table, SCHEMAS[table].columns, self.headings, self.grid)[0]


def look_at(source: Source, least_rows: int = 2) -> Look | None:
    """None unless it can be read and has this many rows, its header included."""
    try:
        grid = source.load(None)
    except Unreadable:
        return None
    return Look(grid) if grid.text.height >= least_rows else None

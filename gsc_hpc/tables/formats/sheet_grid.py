"""The cells of one sheet of a workbook, gathered into a grid."""

from typing import Any

import polars as pl
from openpyxl.utils import range_boundaries

from gsc_hpc.tables import sizes
from gsc_hpc.tables.grid import Grid, column_letters
from gsc_hpc.tables.sizes import Unreadable


class SheetGrid:
    """Only cells with a value count. The size that a sheet declares is often wrong, and is not used."""

    def __init__(self) -> None:
        self.merged: list[str] = []  # ranges, such as A2:A5
        self.hidden_rows: set[int] = set()  # from 0
        self.percent_cells: set[tuple[int, int]] = set()  # row and column, from 0
        self._columns: list[tuple[list[Any], list[Any]]] = []  # the text and the stored numbers of each
        self._height = 0
        self._characters = 0

    def put(self, row: int, column: int, shown: str, number: float | None) -> None:
        """Rows and columns count from 1."""
        if row > self._height or column > len(self._columns):
            self._grow(row, column)
        self._characters += len(shown)
        if self._characters > sizes.MAX_WORKBOOK_TEXT:  # one long shared string may stand in every cell
            raise Unreadable(
                f"it holds over {sizes.MAX_WORKBOOK_TEXT:,} characters. Use a folder of CSV files"
            )
        text, numbers = self._columns[column - 1]
        if len(text) == row - 1:
            text.append(shown)
            numbers.append(number)
        else:
            gap = [None] * (row - len(text))
            text += gap
            numbers += gap
            text[row - 1] = shown
            numbers[row - 1] = number

    def grid(self, source: str) -> Grid:
        across = self._fill_merged()
        text = self._frame([text for text, _ in self._columns], pl.String)
        numbers = self._frame([numbers for _, numbers in self._columns], pl.Float64)
        return Grid(
            source,
            text,
            numbers,
            merged_across=across,
            hidden_rows=tuple(self.hidden_rows),
            percent_cells=frozenset(self.percent_cells),
        )

    def _frame(self, columns: list[list[Any]], dtype: type[pl.DataType]) -> pl.DataFrame:
        return pl.DataFrame(
            pl.Series(str(position), cells, dtype).extend_constant(None, self._height - len(cells))
            for position, cells in enumerate(columns)
        )

    def _grow(self, row: int, column: int) -> None:
        self._height = max(self._height, row)
        width = max(len(self._columns), column)
        if self._height * width > sizes.MAX_SHEET_CELLS or width > sizes.MAX_COLUMNS:
            raise Unreadable(
                f"with cell {column_letters(column - 1)}{row} it spans over {sizes.MAX_SHEET_CELLS:,} cells. "
                "Delete any stray cell, or use a folder of CSV files"
            )
        self._columns += [([], []) for _ in range(width - len(self._columns))]

    def _fill_merged(self) -> tuple[tuple[int, int, int], ...]:
        """A cell merged over several rows holds for each. Returns those that are merged over columns."""
        across = []
        filled = 0
        for merged in self.merged:
            left, top, right, bottom = range_boundaries(merged)
            if not (left and top) or left > len(self._columns) or top > len(self._columns[left - 1][0]):
                continue
            shown, number = (cells[top - 1] for cells in self._columns[left - 1])
            rows = range(top + 1, min(bottom, self._height) + 1)
            filled += len(rows)
            if filled > self._height * len(self._columns):
                raise Unreadable("its merged cells overlap")
            if shown:
                for row in rows:
                    self.put(row, left, shown, number)
                if right > left:
                    across.append((top - 1, left - 1, right - 1))
        return tuple(across)

"""The compiled model's rows of no special form:  lower_r ≤ Σ_a e_ra x_a + Σ_c h_rc y_c ≤ upper_r

A choice that runs its site is the column of its own number, and an activity is `Activities.column`.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask

NO_COLUMN = -1


class Entries(NamedTuple):
    row: Index
    place: Index  # among the columns that were asked for
    value: Floats


class SideRows(NamedTuple):
    figures: tuple[str, ...]  # behind each family of rows, such as "lanes.capacity"
    family: Ints  # (rows,) ascending
    subject: Ints  # (rows,) the row of the figure's table
    lower: Floats  # (rows,)
    upper: Floats  # (rows,)
    start: Longs  # (columns + 2,) into the entries. The last column, which is NO_COLUMN, has none
    row: Ints  # (entries,)
    value: Floats  # (entries,)

    @classmethod
    def of(cls, collected: RowCollector, n_columns: int) -> "SideRows":
        """Entries in one place are summed."""
        rows, columns, values = collected.pop_entries()
        width = max(collected.n_rows, 1)
        keys, entry = np.unique(columns.astype(np.int64) * width + rows, return_inverse=True)
        sums = np.bincount(entry, values, len(keys)).astype(float)
        keys = keys[sums != 0]
        subjects = [subjects for _, subjects in collected.blocks]
        return cls(
            tuple(figure for figure, _ in collected.blocks),
            np.repeat(np.arange(len(subjects), dtype=np.int32), [len(each) for each in subjects]),
            np.concatenate([np.zeros(0, np.int32), *subjects]).astype(np.int32),
            *collected.row_bounds(),
            np.searchsorted(keys // width, np.arange(n_columns + 2)),
            (keys % width).astype(np.int32),
            sums[sums != 0],
        )

    @property
    def n_rows(self) -> int:
        return len(self.lower)

    def entries(self, columns: Index) -> Entries:
        if not self.n_rows:
            return Entries(self.row, self.row, self.value)
        counts = np.diff(self.start)[columns]
        place = np.repeat(np.arange(len(columns)), counts)
        within = np.arange(len(place)) - (np.cumsum(counts) - counts)[place]
        entry = self.start[columns[place]] + within
        return Entries(self.row[entry], place, self.value[entry])

    def caps(self, columns: Index) -> Mask:
        """Whether more of each can break a row."""
        return self._pushes(columns, self.upper, self.lower)

    def forces(self, columns: Index) -> Mask:
        """Whether less of each can break a row."""
        return self._pushes(columns, self.lower, self.upper)

    def _pushes(self, columns: Index, if_positive: Floats, if_negative: Floats) -> Mask:
        row, place, value = self.entries(columns)
        is_pushed = np.zeros(len(columns), bool)
        is_pushed[place[np.isfinite(np.where(value > 0, if_positive[row], if_negative[row]))]] = True
        return is_pushed

    def variable_lower_bounds(self, of_choice: Index) -> tuple[Floats, Mask]:
        """The rows x ≥ L y, where x is the column given for the choice y: the L of each choice; and which."""
        flows = self.entries(of_choice)
        choices = self.entries(np.arange(len(of_choice)))
        choice = np.full(self.n_rows, -1)
        choice[choices.row] = choices.place
        amount = np.zeros(self.n_rows)
        amount[choices.row] = -choices.value
        has_form = (
            (np.bincount(self.row, minlength=self.n_rows) == 2) & (self.lower == 0) & np.isinf(self.upper)
        )
        found = has_form[flows.row] & (choice[flows.row] == flows.place) & (flows.value > 0)
        least = np.zeros(len(of_choice))
        np.maximum.at(least, flows.place[found], amount[flows.row[found]] / flows.value[found])
        return least, np.isin(np.arange(self.n_rows), flows.row[found])


NO_SIDE_ROWS = SideRows.of(RowCollector(), 0)

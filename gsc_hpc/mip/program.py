"""A mixed-integer program as arrays, assembled a block of rows or columns at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask

INTEGER_TOLERANCE = 1e-6  # the solvers' own


class Program(NamedTuple):
    """Minimise `cost @ x` within the bounds. The matrix is in compressed columns."""

    cost: Floats  # (columns,)
    lower: Floats  # (columns,)
    upper: Floats  # (columns,)
    integers: Ints  # the columns that must be whole
    row_lower: Floats  # (rows,)
    row_upper: Floats  # (rows,)
    starts: Ints  # (columns + 1,) into `rows` and `values`
    rows: Ints  # (entries,)
    values: Floats  # (entries,)
    # (columns,) some optimum keeps within these; inf for a column that measures the objective.
    # None for a program that is built in range.
    sizes: Floats | None = None

    def entry_columns(self) -> Index:
        """(entries,) the column of each."""
        return np.repeat(np.arange(len(self.cost)), np.diff(self.starts))

    def with_columns(self, columns: Index) -> "Program":
        """The LP in which all the others are 0."""
        counts = self.starts[columns + 1] - self.starts[columns]
        starts = np.append(0, np.cumsum(counts)).astype(np.int32)
        entries = np.arange(starts[-1]) + np.repeat(self.starts[columns] - starts[:-1], counts)
        return self._replace(
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integers=self.integers[:0],
            starts=starts,
            rows=self.rows[entries],
            values=self.values[entries],
            sizes=None if self.sizes is None else self.sizes[columns],
        )

    def with_rows(self, is_kept: Mask) -> "Program":
        is_entry = is_kept[self.rows]
        return self._replace(
            row_lower=self.row_lower[is_kept],
            row_upper=self.row_upper[is_kept],
            starts=np.append(0, np.cumsum(is_entry))[self.starts].astype(np.int32),
            rows=(np.cumsum(is_kept, dtype=np.int32) - 1)[self.rows[is_entry]],
            values=self.values[is_entry],
        )


@dataclass(frozen=True)
class MipRequest:
    """What a solver is asked to do with a program, in the program's units."""

    deadline: float  # a time.monotonic() reading
    gap: float
    threads: int
    careful: bool  # a second attempt: no presolve, and a tight integer tolerance
    cutoff: float | None
    start: Floats | None  # for each of `program.integers`
    on_solution: Callable[[Floats], None]
    on_bound: Callable[[float], None]
    integer_tolerance: float = INTEGER_TOLERANCE
    is_over: Callable[[], bool] | None = None  # HiGHS asks now and then, and stops if so


class MipAnswer(NamedTuple):
    x: Floats | None
    bound: float | None
    finished: bool  # the gap was reached or, with no `x`, there is no solution below the cutoff
    iterations: int = 0  # of HiGHS's simplex


class Matrix(RowCollector):
    def program(
        self, cost: Floats, lower: Floats, upper: Floats, integers: Index, sizes: Floats | None = None
    ) -> Program:
        row_lower, row_upper = self.row_bounds()
        rows, columns, values = self.pop_entries()
        order = np.argsort(columns, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(columns, minlength=len(cost))))
        return Program(
            cost,
            lower,
            upper,
            integers.astype(np.int32),
            row_lower,
            row_upper,
            starts.astype(np.int32),
            rows[order].astype(np.int32),
            values[order].astype(float),
            sizes,
        )

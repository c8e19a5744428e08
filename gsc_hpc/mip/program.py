"""A mixed-integer program as arrays, assembled a block of rows or columns at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.util.arrays import Floats, Index, Ints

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


class MipAnswer(NamedTuple):
    x: Floats | None
    bound: float | None
    finished: bool  # the gap was reached or, with no `x`, there is no solution below the cutoff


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

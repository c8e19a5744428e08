"""Brings a program into the range in which CBC, Clp and HiGHS can be trusted. Every solve uses it.

What a solver gets is a relaxation of the program, so its bound and its "infeasible" hold for both:

- Rows and columns whose size is out of range are scaled by a power of two.
- A cost above the range is lowered to it. If a solution then pays it, or has an objective out of range,
  `better_money_unit` gives the unit in which to solve again.
- For branching, an entry that is negligible in its row is dropped, and the row is widened to make up for it.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.mip.program import Program
from gsc_hpc.mip.scaling import COARSEST, FINEST, power_of_two
from gsc_hpc.util.arrays import Floats, Index, Mask

SMALLEST_SIZE = 2.0**-6  # of a row or column, against the solvers' tolerance of 1e-7
LARGEST_SIZE = 2.0**24  # its rounding error is still below that tolerance
LARGEST_COST = 1e11
LARGEST_MONEY_ENTRY = 1e7  # in a row that measures the objective
LARGEST_ENTRY = 1e9
SMALLEST_ENTRY = 1e-11  # HiGHS ignores those of 1e-12
NEGLIGIBLE = 1e-8  # of a row's size: ten times the tightest integer tolerance
SMALLEST_OBJECTIVE = 2.0**8
LARGEST_OBJECTIVE = 1e14
LARGEST_BOUND = 1e12  # of a column that an LP is told to use; no row in range allows that much
DEAR = 1e6  # at a greater cost, a column's noise shows in the objective
TOLERANCE = 1e-7
MONEY_UNITS = 8  # that are tried for one solve


class Conditioned(NamedTuple):
    """`program` is for the solver. A value of the original is its own times the unit."""

    program: Program
    column_units: Floats
    row_units: Floats
    money_unit: float
    true_cost: Floats  # (columns,) before any was lowered
    excess: Floats  # (columns,) the factor by which the cost or an entry was lowered, if above 1
    least_objective: float  # below this, the solver's tolerance on costs is not negligible
    least_share: float  # of its row that an entry can make up; the integer tolerance must be below it

    def solution(self, x: Floats) -> Floats:
        return self._without_noise(x) * self.column_units

    def duals(self, duals: Floats) -> Floats:
        return duals * self.money_unit / self.row_units

    def column_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return np.minimum(lower / self.column_units, LARGEST_BOUND), upper / self.column_units

    def trusts(self, objective: float) -> bool:
        return self.least_objective <= objective <= LARGEST_OBJECTIVE

    def money_unit_for(self, objective: float) -> float:
        """The unit that puts this objective of the solver's well within the range."""
        return self.money_unit * power_of_two(objective / (128 * max(self.least_objective, COARSEST)))

    def better_money_unit(self, x: Floats) -> float | None:
        """None if the solver's optimum `x` is also the optimum at the true costs."""
        x = self._without_noise(x)
        terms = self.true_cost * x
        objective = float(terms.sum())
        is_zero = objective <= NEGLIGIBLE * np.abs(terms).sum()  # no unit brings back what cancelled
        excess = float(self.excess[x > 0].max(initial=0.0))
        if excess <= 1 and (is_zero or self.trusts(objective)):
            return None
        unit = max(self.money_unit_for(objective), self.money_unit * power_of_two(2 * excess))
        return None if unit == self.money_unit else unit

    def _without_noise(self, x: Floats) -> Floats:
        is_dear = (self.true_cost > DEAR) | (self.excess > 1)
        return np.where(is_dear & (x < TOLERANCE), 0.0, x)


def condition(program: Program, money_unit: float = 1.0, for_branching: bool = False) -> Conditioned:
    """No column may be negative unless it measures the objective. One in range comes back as it is."""
    n_columns = len(program.cost)
    column = np.repeat(np.arange(n_columns), np.diff(program.starts))
    if program.sizes is None:
        units = np.ones(n_columns), np.ones(len(program.row_lower))
        return _with_costs_in_range(program, *units, money_unit, np.zeros(n_columns), 0.0)

    is_money = np.isinf(program.sizes)
    is_money_row = np.bincount(program.rows, is_money[column], len(program.row_lower)) > 0
    sizes = _implied_sizes(program, column, program.sizes)
    is_whole = np.zeros(n_columns, bool)
    if for_branching:
        is_whole[program.integers] = sizes[program.integers] <= LARGEST_SIZE
        sizes[is_whole] = np.floor(sizes[is_whole] + 1e-6)
    sizes[is_money] = COARSEST * money_unit
    row_sizes = _row_sizes(program, column, sizes)
    row_sizes[is_money_row] = COARSEST * money_unit
    column_units = np.where(is_money, money_unit, _units(sizes))
    row_units = np.where(is_money_row, money_unit, _units(row_sizes))
    # A column that is held at 0 has no size of its own, and may be set free later.
    is_held = (program.upper == 0) & ~is_whole & (np.diff(program.starts) > 0)
    column_units[is_held] = np.inf
    np.minimum.at(column_units, column[is_held[column]], row_units[program.rows[is_held[column]]])
    sizes /= column_units
    row_sizes /= row_units
    scaled = _scaled(program, column, column_units, row_units)

    # A money row has only an upper bound, so a lower entry relaxes it.
    in_money_row = is_money_row[program.rows]
    excess = np.zeros(n_columns)
    np.maximum.at(excess, column[in_money_row], scaled.values[in_money_row] / LARGEST_MONEY_ENTRY)
    values = np.where(in_money_row, np.minimum(scaled.values, LARGEST_MONEY_ENTRY), scaled.values)
    # Only a column that some row holds at 0 can still have a larger entry.
    scaled = scaled._replace(
        values=np.where(sizes[column] > 0, values, values.clip(-LARGEST_ENTRY, LARGEST_ENTRY))
    )
    least_share = 1.0
    if for_branching:
        is_large = np.bincount(column, np.abs(values) > LARGEST_SIZE, n_columns) > 0
        scaled = scaled._replace(
            integers=program.integers[is_whole[program.integers]],
            upper=np.where(is_large & (sizes == 0), 0.0, scaled.upper),
        )
        scaled, least_share = _without_negligible_entries(scaled, column, sizes, row_sizes)
    least_objective = float(np.clip(sizes[program.cost != 0].max(initial=0.0), SMALLEST_OBJECTIVE, FINEST))
    conditioned = _with_costs_in_range(scaled, column_units, row_units, money_unit, excess, least_objective)
    return conditioned._replace(least_share=least_share)


def coarsened(program: Program) -> tuple[Program, Floats]:
    """A design's program in the units of a MILP, and the unit of each column.

    In the finest units HiGHS finds no cuts for set-ups, and takes thousands of nodes where one would do.
    """
    assert program.sizes is not None
    ratio = FINEST / COARSEST
    is_money = np.isinf(program.sizes)
    column_units = np.where(~is_money & (program.sizes > ratio), ratio, 1.0)
    column_units[program.integers] = 1.0
    column = program.entry_columns()
    row_units = np.ones(len(program.row_lower))
    np.maximum.at(row_units, program.rows, column_units[column])
    row_units[program.rows[is_money[column]]] = 1.0
    scaled = _scaled(program, column, column_units, row_units)
    return scaled._replace(sizes=program.sizes / column_units), column_units


def _implied_sizes(program: Program, column: Index, sizes: Floats) -> Floats:
    """The sizes, less what a single row rules out. A CO2 limit leaves a very dirty lane next to nothing."""
    sizes = np.minimum(sizes, program.upper)
    implied = sizes.copy()
    for values, bound in ((program.values, program.row_upper), (-program.values, -program.row_lower)):
        gives = values < 0
        given = np.bincount(program.rows[gives], -values[gives] * sizes[column[gives]], len(bound))
        room = np.maximum(bound + given, 0.0) + 1e-15 * given  # for what the sum lost to rounding
        takes = values > 0
        np.minimum.at(implied, column[takes], room[program.rows[takes]] / values[takes])
    return np.maximum(implied, program.lower)


def _row_sizes(program: Program, column: Index, sizes: Floats) -> Floats:
    bounds = np.abs([program.row_lower, program.row_upper])
    row_sizes: Floats = np.where(np.isfinite(bounds), bounds, 0.0).max(axis=0)
    np.maximum.at(row_sizes, program.rows, np.abs(program.values) * sizes[column])
    return row_sizes


def _units(sizes: Floats) -> Floats:
    """1 for a size in range. A smaller size becomes about 1, and a larger about FINEST."""
    units = np.ones(len(sizes))
    for is_outside, wanted in (((sizes > 0) & (sizes < SMALLEST_SIZE), 1.0), (sizes > LARGEST_SIZE, FINEST)):
        units[is_outside] = np.ldexp(0.5, np.frexp(sizes[is_outside] / wanted)[1])
    return units


def _scaled(program: Program, column: Index, column_units: Floats, row_units: Floats) -> Program:
    return program._replace(
        cost=program.cost * column_units,
        lower=program.lower / column_units,
        upper=program.upper / column_units,
        row_lower=program.row_lower / row_units,
        row_upper=program.row_upper / row_units,
        values=program.values * column_units[column] / row_units[program.rows],
    )


def _without_negligible_entries(
    program: Program, column: Index, sizes: Floats, row_sizes: Floats
) -> tuple[Program, float]:
    """And the least share of its row that an entry that is kept can make up."""
    most = program.values * sizes[column]
    share = np.abs(most) / np.where(row_sizes > 0, row_sizes, 1.0)[program.rows]
    share[most == 0] = 1.0  # these show why the column is 0, and CBC may abort on a matrix without them
    is_kept: Mask = (share >= NEGLIGIBLE) & (np.abs(program.values) >= SMALLEST_ENTRY)
    rows = program.rows[~is_kept]
    dropped = most[~is_kept]
    relaxed = program._replace(
        row_lower=program.row_lower - np.bincount(rows, np.maximum(dropped, 0.0), len(row_sizes)),
        row_upper=program.row_upper - np.bincount(rows, np.minimum(dropped, 0.0), len(row_sizes)),
        starts=np.append(0, np.cumsum(is_kept))[program.starts].astype(np.int32),
        rows=program.rows[is_kept],
        values=program.values[is_kept],
    )
    return relaxed, float(share[is_kept].min(initial=1.0))


def _with_costs_in_range(
    program: Program,
    column_units: Floats,
    row_units: Floats,
    money_unit: float,
    excess: Floats,
    least_objective: float,
) -> Conditioned:
    cost = program.cost / money_unit
    return Conditioned(
        program._replace(cost=np.minimum(cost, LARGEST_COST)),
        column_units,
        row_units,
        money_unit,
        cost,
        np.maximum(excess, np.abs(cost) / LARGEST_COST),
        least_objective,
        1.0,
    )

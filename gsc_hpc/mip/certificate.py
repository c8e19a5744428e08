"""Farkas's certificate that an LP has no solution, checked in our own arithmetic."""

import numpy as np

from gsc_hpc.mip.program import Program
from gsc_hpc.util.arrays import Floats

CANCELLED = 1e-11  # a sum below this share of its terms is 0
ROUNDING = 1e-14


def proves_infeasible(program: Program, multipliers: Floats) -> bool:
    """Whether the rows, summed with these multipliers, ask for more than the columns' bounds can give."""
    side = np.where(multipliers > 0, program.row_lower, program.row_upper)
    counts = np.isfinite(side) & (np.abs(multipliers) > ROUNDING * np.abs(multipliers).max(initial=0.0))
    asked = multipliers[counts] * side[counts]
    column = np.repeat(np.arange(len(program.cost)), np.diff(program.starts))
    terms = program.values * np.where(counts, multipliers, 0.0)[program.rows]
    summed = np.bincount(column, terms, len(program.cost))
    remains = np.abs(summed) > CANCELLED * np.bincount(column, np.abs(terms), len(program.cost))
    given = summed[remains] * np.where(summed > 0, program.upper, program.lower)[remains]
    return bool(asked.sum() - given.sum() > ROUNDING * (np.abs(asked).sum() + np.abs(given).sum()))


def least_violation(program: Program) -> Program:
    """The LP that minimises the violation of the rows. If that is not 0, its duals are a certificate."""
    n_rows = len(program.row_lower)
    slacks = np.arange(2 * n_rows, dtype=np.int32)
    return program._replace(
        cost=np.append(np.zeros(len(program.cost)), np.ones(len(slacks))),
        lower=np.append(program.lower, np.zeros(len(slacks))),
        upper=np.append(program.upper, np.full(len(slacks), np.inf)),
        starts=np.append(program.starts, program.starts[-1] + 1 + slacks),
        rows=np.append(program.rows, slacks // 2),
        values=np.append(program.values, np.tile([1.0, -1.0], n_rows)),
        sizes=None,
    )

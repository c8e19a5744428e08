"""A formulation in the user's own units, with a name for each row and column.

A new kind of row or column is numbered until it has an entry in `subjects`. No name may start with
"e", "inf" or "nan", which readers of LP files take for part of a number.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from gsc_hpc.mip.export.labels import Labels
from gsc_hpc.mip.export.subjects import Subjects, Subscripts, numbered, subjects_of
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.program import Program
from gsc_hpc.util.arrays import Floats

OBJECTIVE, CONSTANT = "objective", "constant"


class NamedProgram(NamedTuple):
    program: Program
    rows: pl.Series  # (rows,) names
    columns: pl.Series  # (columns,) names
    legend: list[str]


def name_program(formulation: Formulation) -> NamedProgram:
    labels = Labels(formulation.problem.network)
    rows, columns, row_unit = name_rows_and_columns(formulation, subjects_of(formulation, labels))
    unit = np.ones(len(columns))
    unit[formulation.x] = formulation.quantity_unit
    program = unscaled(formulation.program, formulation.cost, unit, row_unit)
    return NamedProgram(program, distinct(rows), distinct(columns), labels.legend)


def name_rows_and_columns(formulation: Formulation, of: Subjects) -> tuple[pl.Series, pl.Series, Floats]:
    """And the unit of each row. Names may repeat."""
    row_kinds, rows, row_units = of.row_kinds(), [], []
    for kind, subjects in formulation.matrix.blocks:
        subscripts, units = row_kinds.get(kind, (numbered, 1.0))
        rows.append(names_of(kind if kind in row_kinds else f"row.{kind}", subscripts(subjects)))
        row_units.append(units[subjects] if isinstance(units, np.ndarray) else np.full(len(subjects), units))
    columns = [pl.Series([CONSTANT]), *(names_of(*kind) for kind in of.column_kinds())]
    n_named, n_columns = sum(map(len, columns)), len(formulation.cost)
    assert n_named <= n_columns, "each name has a column"
    columns.append(names_of("column", numbered(np.arange(n_named, n_columns))))
    return joined(rows), joined(columns), np.concatenate(row_units)


def joined(blocks: list[pl.Series]) -> pl.Series:
    return pl.concat([block.alias("name") for block in blocks], rechunk=True)


def names_of(kind: str | pl.Series, subscripts: Subscripts) -> pl.Series:
    table = pl.DataFrame({str(place): labels for place, labels in enumerate(subscripts)})
    inside = pl.concat_str(pl.all(), separator=",", ignore_nulls=True)
    return table.select(pl.concat_str(pl.lit(kind), pl.lit("("), inside, pl.lit(")"))).to_series()


def distinct(names: pl.Series) -> pl.Series:
    """Names that repeat, as those of two limits on one figure do, end in ~1, ~2 and so on."""
    if not len(repeated := names.is_duplicated().arg_true()):
        return names
    counted = pl.format("{}~{}", "name", pl.col("name").cum_count().over("name"))
    return names.scatter(repeated, names.gather(repeated).to_frame().select(counted).to_series())


def unscaled(program: Program, cost: Floats, unit: Floats, row_unit: Floats) -> Program:
    """Every unit is a power of two, so this rounds nothing."""
    return program._replace(
        cost=cost / unit,
        lower=program.lower * unit,
        upper=program.upper * unit,
        row_lower=program.row_lower * row_unit,
        row_upper=program.row_upper * row_unit,
        values=program.values * row_unit[program.rows] / np.repeat(unit, np.diff(program.starts)),
    )

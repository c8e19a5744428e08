"""A formulation in the user's own units, with a name for each row and column.

A name ends in the period and the scenario that it is about.
A new kind of row or column is numbered until it has an entry in `subjects`. No name may start with
"e", "inf" or "nan", which readers of LP files take for part of a number.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from gsc_hpc.compile.constraints import CONSTRAINTS
from gsc_hpc.compile.horizon_limits import sides_of
from gsc_hpc.mip.export.labels import Labels
from gsc_hpc.mip.export.subjects import Subjects, Subscripts, numbered, texts
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.horizon import HorizonFormulation, Part
from gsc_hpc.mip.program import Program
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.util.arrays import Floats, Index, Mask

OBJECTIVE, CONSTANT = "objective", "constant"
_LINKS = {
    "stock.loss": "carry",
    "stock.min": "min_stock",
    "stock.max": "needs_next",
    "returns.lag": "lagged_returns",
}


class NamedProgram(NamedTuple):
    program: Program
    rows: pl.Series  # (rows,) names
    columns: pl.Series  # (columns,) names
    legend: list[str]


def name_program(formulation: HorizonFormulation) -> NamedProgram:
    labels = Labels(formulation.network)
    row_unit = np.ones(len(formulation.program.row_lower))
    unit = np.ones(len(formulation.cost))
    rows: list[pl.Series] = []
    columns: list[pl.Series] = []
    for part in formulation.parts:
        own = part.formulation
        own_rows, own_columns, row_unit[part.rows] = _name_block(own, Subjects(own, labels))
        unit[part.columns[own.x]] = own.quantity_unit
        if own.steps.n_amounts:
            unit[part.columns[own.step_columns.pairs[1]]] = own.step_columns.unit[own.steps.amount]
        when = _when(labels, part)
        rows.append(_ending_in(own_rows, when))
        columns.append(_ending_in(own_columns.filter(pl.Series(part.columns >= formulation.n_shared)), when))
    if formulation.is_extensive:
        shared = _SharedNames(formulation, labels)
        rows = shared.around_rows(rows)
        columns = shared.around_columns(columns)
        row_unit[formulation.limit_rows] = formulation.limit_units
        unit[formulation.purchases.column] = formulation.purchases.unit
        for links in formulation.links:
            row_unit[links.rows] = links.unit
        if len(risk := formulation.risk_columns):  # its rows are the last
            unit[risk] = row_unit[1 - len(risk) :] = formulation.cost[risk[0]] / formulation.risk.weight
    program = _unscaled(formulation.program, formulation.cost, unit, row_unit)
    is_used = (np.diff(program.starts) > 0) | (np.arange(len(unit)) >= formulation.n_shared)
    is_used[0] = True
    return NamedProgram(
        _with_columns(program, is_used),
        _distinct(_joined(rows)),
        _distinct(_joined(columns).filter(pl.Series(is_used))),
        labels.legend,
    )


class _SharedNames:
    """Of the rows and columns that tie the blocks together."""

    def __init__(self, formulation: HorizonFormulation, labels: Labels) -> None:
        self._formulation = formulation
        self._data = formulation.data
        self._labels = labels
        self._of = Subjects(formulation.parts[0].formulation, labels)

    def around_rows(self, of_blocks: list[pl.Series]) -> list[pl.Series]:
        ready = {
            "block": iter(of_blocks),
            "between_periods": map(self._link_names, range(len(self._formulation.links))),
        }
        return [
            next(ready[kind]) if kind in ready else _names_of(kind, self._subscripts(kind, subjects))
            for kind, subjects in self._formulation.matrix.blocks
        ]

    def around_columns(self, of_blocks: list[pl.Series]) -> list[pl.Series]:
        formulation, is_open = self._formulation, self._data.decisions.is_open
        subscripts = self._choices(np.arange(formulation.allowed.size))
        running = texts(["open" if x else "runs" for x in np.tile(is_open, self._data.n_periods)])
        columns = [
            pl.Series([CONSTANT]),
            *(_names_of(kind, subscripts) for kind in (running, "opens", "closes")),
        ]
        if len(formulation.risk_columns):
            columns += [pl.Series(["value_at_risk"]), _names_of("tail_excess", [self._labels.scenario])]
        idle = np.flatnonzero(formulation.idle_columns >= 0)
        columns += [*of_blocks, _names_of("closed", self._subscripts("idle", idle))]
        if len((bought := formulation.purchases).row):
            kinds = texts(["buy_excess" if x else "use_allowance" for x in bought.is_excess])
            columns.append(_names_of(kinds, self._limits(bought.row)))
        return columns

    def _link_names(self, number: int) -> pl.Series:
        """Of the link rows of one of the formulation's scenarios."""
        links = self._formulation.links[number]
        parts = self._formulation.parts[number :: len(self._formulation.scenarios)]
        kinds = texts([_LINKS[figure] for figure in links.first.figures]).gather(links.first.family)
        names = texts([None] * len(links.rows))
        for part in parts:
            if len(own := np.flatnonzero(links.period == part.period)):
                of = Subjects(part.formulation, self._labels)
                named = _names_of(kinds.gather(own), of.operations(links.operation[own]))
                names.scatter(own, _ending_in(named, _when(self._labels, part)))
        return names

    def _choices(self, numbers: Index) -> Subscripts:
        """Each is period × choices + choice."""
        period, choice = np.divmod(numbers, len(self._data.decisions.site))
        return [*self._of.choices(choice), self._labels.period.gather(period)]

    def _subscripts(self, kind: str, subjects: Index) -> Subscripts:
        if kind in ("one_option", "idle"):
            period, site = np.divmod(subjects, len(self._data.decisions.start) - 1)
            return [*self._of.sites(site), self._labels.period.gather(period)]
        if kind == "limit":
            return self._limits(subjects)
        return [self._labels.scenario.gather(subjects)] if kind == "tail" else self._choices(subjects)

    def _limits(self, rows: Index) -> Subscripts:
        limits, labels, sides = self._data.limits, self._labels, sides_of(self._data.network)
        place = np.zeros(len(limits.bound) + 1, np.int64)  # of one of each row's blocks
        place[limits.row.ravel()] = np.arange(limits.row.size)
        side, period, scenario = (x.tolist() for x in np.unravel_index(place[rows], limits.row.shape))
        periods = [
            "all" if sides[n].period == POOLED else labels.period[t]
            for n, t in zip(side, period, strict=True)
        ]
        scenarios = [
            None
            if limits.counts_sites[row] and limits.is_expected[row]
            else "expected"
            if limits.is_expected[row]
            else labels.scenario[s]
            for row, s in zip(rows.tolist(), scenario, strict=True)
        ]
        return [*self._of.limits(limits.side[rows]), texts(periods), texts(scenarios)]


def _with_columns(program: Program, kept: Mask) -> Program:
    """The others have no entries, and cost nothing at their lower bound of 0."""
    return program._replace(
        cost=program.cost[kept],
        lower=program.lower[kept],
        upper=program.upper[kept],
        integers=(np.cumsum(kept) - 1)[program.integers].astype(np.int32),
        starts=program.starts[np.append(kept, True)],
    )


def _when(labels: Labels, part: Part) -> list[str]:
    return [x for x in (labels.period[part.period], labels.scenario[part.scenario]) if x]


def _ending_in(names: pl.Series, subscripts: list[str]) -> pl.Series:
    return names.str.head(-1) + f",{','.join(subscripts)})" if subscripts else names


def _name_block(formulation: Formulation, of: Subjects) -> tuple[pl.Series, pl.Series, Floats]:
    """Its rows and columns, and the unit of each row. Names may repeat."""
    row_kinds, rows, row_units = of.row_kinds(), [], []
    for kind, subjects in formulation.matrix.blocks:
        subscripts, units = row_kinds.get(kind, (numbered, 1.0))
        name = CONSTRAINTS[kind].name if kind in CONSTRAINTS else kind if kind in row_kinds else f"row.{kind}"
        if not len(subjects) and kind in CONSTRAINTS:
            continue
        rows.append(_names_of(name, subscripts(subjects)))
        row_units.append(units[subjects] if isinstance(units, np.ndarray) else np.full(len(subjects), units))
    columns = [pl.Series([CONSTANT]), *(_names_of(*kind) for kind in of.column_kinds() if len(kind[1][0]))]
    n_named, n_columns = sum(map(len, columns)), len(formulation.cost)
    assert n_named <= n_columns, "each name has a column"
    columns.append(_names_of("column", numbered(np.arange(n_named, n_columns))))
    return _joined(rows), _joined(columns), np.concatenate(row_units)


def _joined(blocks: list[pl.Series]) -> pl.Series:
    return pl.concat([block.alias("name") for block in blocks], rechunk=True)


def _names_of(kind: str | pl.Series, subscripts: Subscripts) -> pl.Series:
    table = pl.DataFrame({str(place): labels for place, labels in enumerate(subscripts)})
    inside = pl.concat_str(pl.all(), separator=",", ignore_nulls=True)
    return table.select(pl.concat_str(pl.lit(kind), pl.lit("("), inside, pl.lit(")"))).to_series()


def _distinct(names: pl.Series) -> pl.Series:
    """Names that repeat, as those of two limits on one figure do, end in ~1, ~2 and so on."""
    if not len(repeated := names.is_duplicated().arg_true()):
        return names
    counted = pl.format("{}~{}", "name", pl.col("name").cum_count().over("name"))
    return names.scatter(repeated, names.gather(repeated).to_frame().select(counted).to_series())


def _unscaled(program: Program, cost: Floats, unit: Floats, row_unit: Floats) -> Program:
    """Every unit is a power of two, so this rounds nothing."""
    return program._replace(
        cost=cost / unit,
        lower=program.lower * unit,
        upper=program.upper * unit,
        row_lower=program.row_lower * row_unit,
        row_upper=program.row_upper * row_unit,
        values=program.values * row_unit[program.rows] / np.repeat(unit, np.diff(program.starts)),
    )

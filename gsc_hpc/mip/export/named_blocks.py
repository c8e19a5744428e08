"""The extensive form in the user's own units. A name ends in the period and the scenario that it is about."""

import numpy as np
import polars as pl

from gsc_hpc.compile.blocks.limits import sides_of
from gsc_hpc.mip.block_formulation import BlockFormulation
from gsc_hpc.mip.export.labels import Labels
from gsc_hpc.mip.export.named_program import (
    CONSTANT,
    NamedProgram,
    distinct,
    joined,
    name_rows_and_columns,
    names_of,
    unscaled,
)
from gsc_hpc.mip.export.subjects import Subscripts, subjects_of, texts
from gsc_hpc.mip.program import Program
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.util.arrays import Index, Mask


def name_blocks(formulation: BlockFormulation) -> NamedProgram:
    return _BlockNames(formulation).named()


class _BlockNames:
    def __init__(self, formulation: BlockFormulation) -> None:
        self._formulation, self._data = formulation, formulation.data
        self._labels = Labels(formulation.network)
        self._of = subjects_of(formulation.parts[0].formulation, self._labels)  # for what all blocks share

    def named(self) -> NamedProgram:
        formulation, labels = self._formulation, self._labels
        row_unit, unit = np.ones(formulation.matrix.n_rows), np.ones(len(formulation.cost))
        block_rows, columns = [], self._shared_columns()
        for part in formulation.parts:
            own = part.formulation
            rows, own_columns, row_unit[part.rows] = name_rows_and_columns(own, subjects_of(own, labels))
            unit[part.columns[own.x]] = own.quantity_unit
            when = "".join(f",{x}" for x in (labels.period[part.period], labels.scenario[part.scenario]) if x)
            own_columns = own_columns.filter(pl.Series(part.columns >= formulation.n_shared))
            block_rows.append(rows.str.head(-1) + f"{when})")
            columns.append(own_columns.str.head(-1) + f"{when})")
        if len(idle := np.flatnonzero(formulation.idle_columns >= 0)):
            columns.append(names_of("closed", self._row_subscripts("idle", idle)))
        row_unit[formulation.limit_rows] = formulation.limit_units
        if len(risk := formulation.risk_columns):  # its rows are the last
            unit[risk] = row_unit[1 - len(risk) :] = formulation.cost[risk[0]] / formulation.risk.weight
        of_parts = iter(block_rows)
        names = [
            next(of_parts) if kind == "block" else names_of(kind, self._row_subscripts(kind, subjects))
            for kind, subjects in formulation.matrix.blocks
        ]
        program = unscaled(formulation.program, formulation.cost, unit, row_unit)
        is_used = (np.diff(program.starts) > 0) | (np.arange(len(unit)) >= formulation.n_shared)
        is_used[0] = True
        return NamedProgram(
            _with_columns(program, is_used),
            distinct(joined(names)),
            distinct(joined(columns).filter(pl.Series(is_used))),
            labels.legend,
        )

    def _shared_columns(self) -> list[pl.Series]:
        formulation, is_open = self._formulation, self._data.decisions.is_open
        subscripts = self._choices(np.arange(formulation.allowed.size))
        running = texts(["open" if x else "runs" for x in np.tile(is_open, self._data.n_periods)])
        columns = [
            pl.Series([CONSTANT]),
            *(names_of(kind, subscripts) for kind in (running, "opens", "closes")),
        ]
        if len(formulation.risk_columns):
            columns += [pl.Series(["value_at_risk"]), names_of("tail_excess", [self._labels.scenario])]
        return columns

    def _choices(self, numbers: Index) -> Subscripts:
        """Each is period × choices + choice."""
        period, choice = np.divmod(numbers, len(self._data.decisions.site))
        return [*self._of.choices(choice), self._labels.period.gather(period)]

    def _row_subscripts(self, kind: str, subjects: Index) -> Subscripts:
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
            if limits.counts_sites[row]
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

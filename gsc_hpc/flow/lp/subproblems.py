"""The program of some scenarios' flows, split into the LPs that nothing but the design ties together."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.subproblems import NO_SUBPROBLEM, connected
from gsc_hpc.flow.lp.column_roles import roles_of, with_signs
from gsc_hpc.flow.lp.rounding import Bounds, LanePart
from gsc_hpc.flow.lp.sifting import NO_HOME, Roles
from gsc_hpc.flow.lp.step_choices import StepChoices
from gsc_hpc.mip.conditioning import TOLERANCE
from gsc_hpc.mip.horizon import HorizonFormulation, Part
from gsc_hpc.mip.program import Program
from gsc_hpc.mip.step_columns import StepColumns
from gsc_hpc.util.arrays import Index, Ints, Mask


class Subproblem(NamedTuple):
    """Whole blocks, with the columns of the design that their rows have. Those cost nothing here."""

    program: Program
    columns: Index | slice  # of the whole program
    rows: Index | slice
    design_columns: Index  # of the whole program
    roles: Roles
    parts: list[LanePart]  # the blocks whose lanes have whole numbers or single sources
    steps: StepChoices | None  # None if no tariff needs a whole number


class FlowProgram:
    """For all the periods of a set of `CompiledModel.independent_scenarios`. Threads may share one.

    `allowed` is (periods, choices), and holds every design that it will be asked about.
    """

    def __init__(self, data: CompiledModel, allowed: Mask, scenarios: Index) -> None:
        self.form = form = HorizonFormulation(data, "flow", allowed, scenarios)
        program = form.program
        is_design = np.zeros(len(program.cost), bool)
        is_design[form.fixed_columns] = True
        program = program._replace(cost=np.where(is_design, 0.0, program.cost))
        roles, self.row_signs = roles_of(form)  # by which the subproblems' rows are multiplied
        program = with_signs(program, self.row_signs)
        self._inside, self._site_runs = _inside_sites(form)
        self._checks: Program | None = None
        if len(form.parts) == 1:
            parts = _lane_parts(form.parts, None, None)
            steps = _step_choices(form.parts, None, roles)
            self.subproblems = [
                Subproblem(program, slice(None), slice(None), form.fixed_columns, roles, parts, steps)
            ]
            return
        of_column, of_row, of_part, is_check = _components(form, is_design)
        by_design = program.with_columns(form.fixed_columns)
        self._checks = by_design.with_rows(is_check)
        self.subproblems = []
        for number in np.unique(of_row[of_row != NO_SUBPROBLEM]).tolist():  # a column in no row stays at 0
            is_row = of_row == number
            blocks = [part for part, own in zip(form.parts, of_part, strict=True) if own == number]
            is_column = of_column == number
            is_column[form.fixed_columns[by_design.entry_columns()[is_row[by_design.rows]]]] = True
            for part in blocks:
                is_column[part.columns] = True
            columns = np.flatnonzero(is_column)
            rows = np.flatnonzero(is_row)
            own_roles = roles.take(columns)
            for row in (own_roles.home, own_roles.needed_by):
                row[row != NO_HOME] = np.searchsorted(rows, row[row != NO_HOME])
            own = program.with_columns(columns).with_rows(is_row)
            shared = columns[is_design[columns]]
            parts = _lane_parts(blocks, columns, rows)
            steps = _step_choices(blocks, columns, own_roles)
            self.subproblems.append(Subproblem(own, columns, rows, shared, own_roles, parts, steps))

    def bounds(self, design: Ints) -> Bounds | None:
        """Of the columns; or None if the design by itself breaks a status or a row."""
        if (bounds := self.form.bounds_fixing(design)) is None:
            return None
        bounds[1][self._inside[bounds[0][self._site_runs] == 0]] = 0
        if (checks := self._checks) is None:
            return bounds
        terms = checks.values * bounds[0][self.form.fixed_columns][checks.entry_columns()]
        total = np.bincount(checks.rows, terms, len(checks.row_lower))
        slack = TOLERANCE * (total != 0)
        return (
            bounds
            if ((checks.row_lower - slack <= total) & (total <= checks.row_upper + slack)).all()
            else None
        )

    def on_lanes(self, lanes: Index) -> Mask:
        """(columns,) the transport on these lanes of the network."""
        is_listed = np.zeros(len(self.form.network.lanes), bool)
        is_listed[lanes] = True
        is_on = np.zeros(len(self.form.cost), bool)
        for _, _, own, columns, _ in self.form.parts:
            is_on[columns[own.transport[is_listed[own.network_lane]]]] = True
        return is_on


def _inside_sites(form: HorizonFormulation) -> tuple[Index, Index]:
    """The columns of handling and energy, and for each the column that says whether its site runs.

    Left free at a closed site, they would keep its rows in the LP, with duals that mislead once it opens.
    """
    inside: list[Index] = [np.arange(0)]
    runs: list[Index] = [np.arange(0)]
    for _, _, own, columns, _ in form.parts:
        if own.problem.products:
            site_y = own.site_y[np.append(own.problem.handling.account, own.problem.energy.account)]
            inside.append(columns[np.append(own.handling, own.energy)[site_y >= 0]])
            runs.append(columns[site_y[site_y >= 0]])
    return np.concatenate(inside), np.concatenate(runs)


def _components(form: HorizonFormulation, is_design: Mask) -> tuple[Index, Index, Index, Mask]:
    """The subproblem of each column, row and block; and which rows are on the design alone.

    A row that joins blocks but can never bind is in no subproblem.
    """
    program = form.program
    n_rows = len(program.row_lower)
    owner = np.full(len(is_design), -1)
    for number, part in enumerate(form.parts):
        owner[part.columns] = number
    others = np.flatnonzero((owner < 0) & ~is_design)
    owner[others] = len(form.parts) + np.arange(len(others))

    column = program.entry_columns()
    assert program.sizes is not None
    extreme = program.values * program.sizes[column]
    most = np.bincount(program.rows, np.maximum(extreme, 0.0), n_rows)
    least = np.bincount(program.rows, np.minimum(extreme, 0.0), n_rows)
    can_bind = (most > program.row_upper) | (least < program.row_lower)
    for part in form.parts:
        can_bind[part.rows] = True
    ties = can_bind[program.rows] & ~is_design[column]
    member = owner[column[ties]]
    label = connected(len(form.parts) + len(others), program.rows[ties], member)
    of_row = np.full(n_rows, NO_SUBPROBLEM)
    of_row[program.rows[ties]] = label[member]
    of_column = np.where(is_design, NO_SUBPROBLEM, label[owner])
    return of_column, of_row, label[: len(form.parts)], can_bind & (of_row == NO_SUBPROBLEM)


def _lane_parts(parts: list[Part], columns: Index | None, rows: Index | None) -> list[LanePart]:
    """In an LP that has these columns and rows, or else all."""
    return [
        LanePart(own, _placed(own_columns, columns), _placed(own_rows[own.capacity_rows], rows))
        for _, _, own, own_columns, own_rows in parts
        if len(own.pair_group) or len(own.trips) or len(own.is_used)
    ]


def _step_choices(parts: list[Part], columns: Index | None, roles: Roles) -> StepChoices | None:
    charged = [part for part in parts if part.formulation.steps.n_amounts]
    own = [(part.formulation.step_columns, _placed(part.columns, columns)) for part in charged]
    if not any(each.is_stepped.any() for each, _ in own):
        return None
    return StepChoices(StepColumns.join(own), roles.site > 0)


def _placed(numbers: Index, among: Index | None) -> Index:
    return numbers if among is None else np.searchsorted(among, numbers)

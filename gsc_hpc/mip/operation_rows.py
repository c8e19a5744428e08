"""The rows that tie recipes, stock and returns to the sites that they need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.link_rows import link_rows, link_subjects
from gsc_hpc.compile.problem import Operation
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.mip.columns import Columns
from gsc_hpc.mip.lane_rows import LanePairs
from gsc_hpc.mip.program import Matrix
from gsc_hpc.util.arrays import Index, Mask

_NEED_A_SITE = Operation.RUN, Operation.STOCK, Operation.WAIT, Operation.FROM_STOCK, Operation.FROM_WAIT


class ProgramLinks(NamedTuple):
    """A scenario's link rows in a program."""

    rows: Index
    unit: float  # of quantity
    first: SideRows  # as `link_rows` gives them for the first period
    period: Index  # (rows,) that each is about
    operation: Index  # (rows,) in that period


def add_site_links(matrix: Matrix, columns: Columns) -> None:
    """x ≤ most × y. For a fixed design the bound is slack, as it would else take a share of the duals."""
    flows = columns.problem.operation_flows
    assert flows
    linked = flows.of_kind(*_NEED_A_SITE)
    linked = linked[
        (columns.site_y[flows.place[linked]] >= 0) & (columns.problem.operations.upper[linked] > 0)
    ]
    most = flows.most[linked] / columns.quantity_unit
    if columns.variant == "flow":
        most = 2 * most + 1
    rows = matrix.add_rows("needs_site", linked, upper=0)
    matrix.put(rows, columns.operations[linked], 1)
    matrix.put(rows, columns.site_y[flows.place[linked]], -most)


def add_return_links(matrix: Matrix, columns: Columns, pairs: LanePairs) -> None:
    """x ≤ what arises × y, for each customer, product and site that collects it."""
    problem = columns.problem
    assert problem.operation_flows
    arising = problem.operation_flows.arising[pairs.activities.tail]
    site = problem.balances.location[pairs.activities.head[arising > 0]]
    pairs.add_bounds(matrix, "link", arising > 0, arising, columns.site_y[site])


def idle_operations(columns: Columns, runs: Mask) -> Index:
    """The columns of the operations at the sites that do not run."""
    if (flows := columns.problem.operation_flows) is None:
        return np.arange(0)
    is_idle = np.append(~runs, False)  # the last stands for the customers
    return columns.operations[is_idle[np.minimum(flows.place, len(runs))]]


def add_link_rows(matrix: Matrix, blocks: Sequence[tuple[Columns, Index]], scenario: int) -> ProgramLinks:
    """Between a scenario's blocks, each with the program's column for each of its own."""
    problems = [own.problem for own, _ in blocks]
    by_period = link_rows(problems)
    links = by_period[0]
    unit = blocks[0][0].quantity_unit
    rows = matrix.add_rows(
        "between_periods", np.full(links.n_rows, scenario), links.lower / unit, links.upper / unit
    )
    for (own, columns), entries in zip(blocks, by_period, strict=True):
        flows = entries.entries(own.activities.column)
        matrix.put(rows[flows.row], columns[own.x[flows.place]], flows.value * own.quantity_unit / unit)
        choices = entries.entries(own.choices)
        matrix.put(rows[choices.row], columns[own.y[choices.place]], choices.value / unit)
    return ProgramLinks(rows, unit, links, *link_subjects(problems, links.subject))

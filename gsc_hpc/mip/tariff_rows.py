"""The rows that tie the steps of tariffs to their amounts and sites. `step_columns` has the formulas."""

import numpy as np

from gsc_hpc.compile.steps import NO_CHOICE
from gsc_hpc.mip.columns import Columns
from gsc_hpc.mip.program import Matrix
from gsc_hpc.util.arrays import Floats, Index


def add_steps(matrix: Matrix, columns: Columns) -> None:
    own = columns.step_columns
    steps = own.steps
    amounts = np.arange(steps.n_amounts)
    columns.amount_rows = rows = matrix.add_rows("amount", amounts, 0, 0)
    matrix.put(rows[own.entry_amount], own.entry_column, own.entry_value)
    matrix.put(rows[steps.amount], own.pairs, -own.added())
    if own.by_weights:
        rows = matrix.add_rows("weights", amounts, 0, 0)
        matrix.put(rows[steps.amount], own.pairs, 1)
        matrix.put(rows, own.total, -1)
        return
    taken, above = own.pairs
    rows = matrix.add_rows("one_step", amounts, upper=0)
    matrix.put(rows[steps.amount], taken, 1)
    matrix.put(rows, _needed_binaries(columns), -1)
    rows = matrix.add_rows("step_width", np.arange(len(taken)), upper=0)
    matrix.put(rows, above, 1)
    matrix.put(rows, taken, (steps.start - steps.end) / own.unit[steps.amount])


def idle_columns(columns: Columns, upper: Floats) -> Index:
    return columns.step_columns.idle(upper)


def _needed_binaries(columns: Columns) -> Index:
    """(amounts,) the y without which each is 0: its option's, its site's, or that of an end of its lane."""
    steps = columns.steps
    balances = columns.problem.balances
    activity = np.zeros(steps.n_amounts, np.int64)
    activity[columns.step_columns.entry_amount] = columns.step_columns.entry_column - columns.x[0]
    origin = balances.location[columns.activities.tail[activity]]
    destination = balances.location[columns.activities.head[activity]]
    end = np.where(origin < balances.first_customer, origin, destination)
    site = np.where(steps.account == balances.transport_account, end, steps.account)
    binary = np.maximum(columns.site_y[site - balances.first_site], 0)
    of_choice = steps.choice != NO_CHOICE
    binary[of_choice] = columns.y[np.searchsorted(columns.choices, steps.choice[of_choice])]
    return binary

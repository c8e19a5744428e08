"""Weighted set covering by row weighting, after Gao, Yao, Weise and Li (2015).

The search keeps the cost below that of the best cover, and lowers the weight of the rows left uncovered.
Each step covers one such row, drops columns until the cost fits, and makes every uncovered row heavier.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.genetic.sampler import ChoiceSampler, uniform
from gsc_hpc.kernels.graph import NONE
from gsc_hpc.kernels.jit import inline, internal, kernel, signed
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask

UNCOVERED, CHOSEN, STEP = range(3)  # slots of `CoverState.counts`


class SetCover(NamedTuple):
    cost: Floats  # (columns,) above 0
    column_start: Longs  # (columns + 1,) into `rows`
    rows: Ints  # (entries,)
    row_start: Longs  # (rows + 1,) into `columns`; no row is empty
    columns: Ints  # (entries,)
    # What serving each customer from each column costs, which decides between covers. By column, as above.
    service_start: Longs
    customers: Ints
    service_cost: Floats


class CoverState(NamedTuple):
    weight: Longs  # (rows,)
    n_covering: Longs  # (rows,)
    covering_sum: Longs  # (rows,) of the chosen columns' numbers, so the column itself where there is one
    uncovered: Longs  # (rows,) a list, in no order
    place: Longs  # (rows,) in that list
    score: Longs  # (columns,) the weight that a chosen one alone covers, or that another would add
    is_chosen: Mask  # (columns,)
    chosen: Longs  # (columns,) a list
    changed_at: Longs  # (columns,) the step
    counts: Longs  # (3,)
    nearest: Floats  # (customers,) scratch
    best: Mask  # (columns,) the result
    work: Longs


def new_cover_state(problem: SetCover, work: Longs) -> CoverState:
    """With no column chosen."""
    rows, columns = len(problem.row_start) - 1, len(problem.cost)
    return CoverState(
        weight=np.ones(rows, np.int64),
        n_covering=np.zeros(rows, np.int64),
        covering_sum=np.zeros(rows, np.int64),
        uncovered=np.arange(rows),
        place=np.arange(rows),
        score=np.diff(problem.column_start),
        is_chosen=np.zeros(columns, bool),
        chosen=np.zeros(columns, np.int64),
        changed_at=np.full(columns, -9),
        counts=np.array([rows, 0, 0]),
        nearest=np.zeros(problem.customers.max() + 1),
        best=np.zeros(columns, bool),
        work=work,
    )


@inline
def _add_to_scores(problem: SetCover, state: CoverState, row: int, amount: int) -> None:
    first, last = problem.row_start[row], problem.row_start[row + 1]
    for entry in range(np.uint64(first), np.uint64(last)):
        state.score[np.uint32(problem.columns[entry])] += amount
    state.work[SPENT] += 5 + last - first


@internal
def _flip(problem: SetCover, state: CoverState, column: int) -> None:
    counts, score, sign = state.counts, state.score[column], -1 if state.is_chosen[column] else 1
    for entry in range(problem.column_start[column], problem.column_start[column + 1]):
        row = signed(problem.rows[entry])
        others = state.n_covering[row] - (sign < 0)
        if others == 1:
            state.score[state.covering_sum[row] - column * (sign < 0)] -= sign * state.weight[row]
        elif others == 0:
            _add_to_scores(problem, state, row, -sign * state.weight[row])
            counts[UNCOVERED] -= sign
            moved, to = (
                (state.uncovered[counts[UNCOVERED]], state.place[row])
                if sign > 0
                else (row, counts[UNCOVERED] - 1)
            )
            state.uncovered[to], state.place[moved] = moved, to
        state.n_covering[row] += sign
        state.covering_sum[row] += sign * column
    at = 0
    while at < counts[CHOSEN] and state.chosen[at] != column:
        at += 1
    counts[CHOSEN] += sign
    state.chosen[at] = column if sign > 0 else state.chosen[counts[CHOSEN]]
    state.score[column], state.is_chosen[column], state.changed_at[column] = score, sign > 0, counts[STEP]
    state.work[SPENT] += 30 + 4 * (problem.column_start[column + 1] - problem.column_start[column]) + at


@inline
def _cheapest_to_drop(problem: SetCover, state: CoverState, spared: int) -> int:
    """The least weight for its cost, and then the oldest."""
    best, least = NONE, np.inf
    for column in state.chosen[: state.counts[CHOSEN]]:
        loss = state.score[column] / problem.cost[column]
        if column != spared and (
            loss < least or (loss == least and state.changed_at[column] < state.changed_at[best])
        ):
            best, least = column, loss
    state.work[SPENT] += 4 * state.counts[CHOSEN]
    return best


@inline
def _best_to_add(problem: SetCover, state: CoverState, row: int, tenure: int) -> int:
    """One that was dropped in the last `tenure` steps only if there is no other."""
    best, most = signed(problem.columns[problem.row_start[row]]), -1.0
    for entry in range(problem.row_start[row], problem.row_start[row + 1]):
        column = signed(problem.columns[entry])
        gain = (
            state.score[column]
            / problem.cost[column]
            * (state.counts[STEP] - state.changed_at[column] > tenure)
        )
        if gain > most or (gain == most and state.changed_at[column] < state.changed_at[best]):
            best, most = column, gain
    state.work[SPENT] += 4 * (problem.row_start[row + 1] - problem.row_start[row])
    return best


@inline
def _column_cost(problem: SetCover, state: CoverState) -> float:
    total = 0.0
    for index in range(state.counts[CHOSEN]):
        total += problem.cost[state.chosen[index]]
    return total


@internal
def _service_cost(problem: SetCover, state: CoverState) -> float:
    """Each customer from its cheapest chosen column."""
    nearest, total = state.nearest, 0.0
    for row in range(len(nearest)):
        nearest[row] = np.inf
    for index in range(state.counts[CHOSEN]):
        column = state.chosen[index]
        for entry in range(problem.service_start[column], problem.service_start[column + 1]):
            customer = problem.customers[entry]
            nearest[customer] = min(nearest[customer], problem.service_cost[entry])
    for row in range(len(nearest)):
        total += nearest[row]
    state.work[SPENT] += 8 * len(nearest)
    return total


@kernel
def search_covers(
    problem: SetCover, state: CoverState, start: Mask, sampler: ChoiceSampler, slack: float, until: int
) -> None:
    """Complete `start` greedily, and search until the work counter is at `until`. `best` is then a cover.

    Covers whose columns cost up to `slack` more than the best one's are looked at too.
    """
    for column in range(len(start)):
        if start[column]:
            _flip(problem, state, column)
    limit, best_value, counts = np.inf, np.inf, state.counts
    while best_value == np.inf or (state.work[SPENT] < until and state.work[BUDGET] >= 0):
        counts[STEP] += 1
        if counts[UNCOVERED] == 0:
            value = _column_cost(problem, state) + _service_cost(problem, state)
            if value < best_value:
                best_value, limit = value, _column_cost(problem, state) * (1 - 1e-9) + slack
                for column in range(len(start)):
                    state.best[column] = state.is_chosen[column]
            _flip(problem, state, _cheapest_to_drop(problem, state, NONE))
            continue
        row = state.uncovered[signed(uniform(sampler) * counts[UNCOVERED])]
        added = _best_to_add(problem, state, row, 1 + signed(3 * uniform(sampler)))
        _flip(problem, state, added)
        while counts[CHOSEN] > 1 and _column_cost(problem, state) >= limit:
            _flip(problem, state, _cheapest_to_drop(problem, state, added))
        for row in state.uncovered[: counts[UNCOVERED] * (limit < np.inf)]:
            state.weight[row] += 1
            _add_to_scores(problem, state, row, 1)

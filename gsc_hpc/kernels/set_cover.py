"""Weighted set covering by row weighting, after Gao, Yao, Weise and Li (2015).

The search keeps the cost below that of the best cover, and lowers the weight of the rows left uncovered.
Each step covers one such row, drops columns until the cost fits, and makes every uncovered row heavier.

The column to add is judged by itself, or as a swap with the one that would then be dropped. Swaps take longer
to value, but only they see that a column which mostly repeats a chosen one can take its place.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.genetic.sampler import ChoiceSampler, uniform
from gsc_hpc.kernels.graph import NONE
from gsc_hpc.kernels.jit import inline, internal, kernel, signed
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask

UNCOVERED, CHOSEN, STEP = range(3)  # slots of `CoverState.counts`
SWAP_TENURE = 2  # steps for which a swap does not drop the column that one added
TABU_LOSS = 1e300  # where it may drop none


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


class CoverSearch(NamedTuple):
    until: int  # a reading of the work counter
    slack: float  # covers whose columns cost up to this more than the best one's are looked at too
    values_swaps: bool


class CoverState(NamedTuple):
    weight: Longs  # (rows,)
    n_covering: Longs  # (rows,)
    covering_sum: Longs  # (rows,) of the chosen columns' numbers, so the column itself where there is one
    uncovered: Longs  # (rows,) a list, in no order
    place: Longs  # (rows,) in that list
    score: Longs  # (columns,) the weight that a chosen one alone covers, or that another would add
    relief: Longs  # (columns,) scratch: the part of a chosen one's score that another would cover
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
        relief=np.zeros(columns, np.int64),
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
def _cheapest_to_drop(problem: SetCover, state: CoverState, tenure: int) -> int:
    """The least weight for its cost, and then the oldest.

    One that was added in the last `tenure` steps only if there is no other.
    """
    best, least = NONE, np.inf
    for column in state.chosen[: state.counts[CHOSEN]]:
        is_tabu = state.counts[STEP] - state.changed_at[column] < tenure
        loss = np.inf if is_tabu else state.score[column] / problem.cost[column]
        if (
            best == NONE
            or loss < least
            or (loss == least and state.changed_at[column] < state.changed_at[best])
        ):
            best, least = column, loss
    state.work[SPENT] += 4 * state.counts[CHOSEN]
    return best


@inline
def _least_loss_after(problem: SetCover, state: CoverState, added: int) -> float:
    """The weight for its cost that dropping the cheapest column would lose, were `added` chosen too."""
    chosen, relief, least = state.chosen[: state.counts[CHOSEN]], state.relief, TABU_LOSS
    for column in chosen:
        relief[column] = 0
    first, last = problem.column_start[added], problem.column_start[added + 1]
    for entry in range(np.uint64(first), np.uint64(last)):
        row = np.uint32(problem.rows[entry])
        # The slot of `added` takes the other rows, which saves a branch.
        relief[np.uint64(state.covering_sum[row] if state.n_covering[row] == 1 else added)] += state.weight[
            row
        ]
    relief[added] = 0
    for column in chosen:
        if state.counts[STEP] - state.changed_at[column] >= SWAP_TENURE:
            least = min(least, (state.score[column] - relief[column]) / problem.cost[column])
    state.work[SPENT] += 2 * (last - first) + 5 * len(chosen)
    return least


@inline
def _best_to_add(problem: SetCover, state: CoverState, row: int, tenure: int, room: float) -> int:
    """The most weight for its cost, less the loss of a swap where it costs `room` or more.

    One that was dropped in the last `tenure` steps only if there is no other.
    """
    best, most = signed(problem.columns[problem.row_start[row]]), -np.inf
    for entry in range(problem.row_start[row], problem.row_start[row + 1]):
        column, gain = signed(problem.columns[entry]), -np.inf
        if state.counts[STEP] - state.changed_at[column] > tenure:
            gain = state.score[column] / problem.cost[column]
            if problem.cost[column] >= room and gain >= most:
                gain -= _least_loss_after(problem, state, column)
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
    problem: SetCover, state: CoverState, start: Mask, sampler: ChoiceSampler, search: CoverSearch
) -> None:
    """Complete `start` greedily, and search on from there. `best` is then a cover."""
    for column in range(len(start)):
        if start[column]:
            _flip(problem, state, column)
    limit, best_value, counts = np.inf, np.inf, state.counts
    while best_value == np.inf or (state.work[SPENT] < search.until and state.work[BUDGET] >= 0):
        counts[STEP] += 1
        if counts[UNCOVERED] == 0:
            value = _column_cost(problem, state) + _service_cost(problem, state)
            if value < best_value:
                best_value, limit = value, _column_cost(problem, state) * (1 - 1e-9) + search.slack
                for column in range(len(start)):
                    state.best[column] = state.is_chosen[column]
            _flip(problem, state, _cheapest_to_drop(problem, state, 0))
            continue
        row = state.uncovered[signed(uniform(sampler) * counts[UNCOVERED])]
        room = limit - _column_cost(problem, state) if search.values_swaps else np.inf
        _flip(problem, state, _best_to_add(problem, state, row, 1 + signed(3 * uniform(sampler)), room))
        while counts[CHOSEN] > 1 and _column_cost(problem, state) >= limit:
            _flip(
                problem, state, _cheapest_to_drop(problem, state, SWAP_TENURE if search.values_swaps else 1)
            )
        for row in state.uncovered[: counts[UNCOVERED] * (limit < np.inf)]:
            state.weight[row] += 1
            _add_to_scores(problem, state, row, 1)

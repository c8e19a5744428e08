"""A design's LP with all its whole numbers, for HiGHS, whose cuts settle set-ups that branching alone cannot.

It is limited by nodes and never by the clock, so its result depends on its input alone.
"""

import math
from functools import partial

import numpy as np

from gsc_hpc.config import step_constants
from gsc_hpc.errors import SolverError
from gsc_hpc.flow.lp.branching import LaneResult
from gsc_hpc.flow.lp.sifting import Bounds
from gsc_hpc.flow.lp.subproblems import Subproblem
from gsc_hpc.flow.lp.whole_lanes import Aim
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.mip.conditioning import coarsened
from gsc_hpc.mip.highs import branch_and_cut
from gsc_hpc.mip.program import Matrix, MipAnswer, MipRequest, Program
from gsc_hpc.mip.trusted import solve_in_range
from gsc_hpc.util.arrays import Floats, Index, Longs


def solve_leaf(subproblem: Subproblem, bounds: Bounds, aim: Aim, work: Longs) -> LaneResult:
    """Only the activities, trips and used lanes of its solution are filled in, and they may leak a little."""
    program, units = coarsened(_whole_program(subproblem, bounds))
    cutoff = aim.cutoff
    request = MipRequest(
        deadline=math.inf,
        gap=aim.gap / 2,
        threads=1,
        careful=False,
        cutoff=cutoff if cutoff < np.inf else None,
        start=None,
        on_solution=lambda _: None,
        on_bound=lambda _: None,
        is_over=lambda: bool(work[BUDGET] < 0),
    )
    try:
        answer = solve_in_range(partial(_counting_work, work, aim.is_only_design), program, request)
    except SolverError:
        return LaneResult(None, np.inf, 0.0)
    if answer.x is None:
        return LaneResult(None, np.inf, cutoff if answer.finished else min(answer.bound or 0.0, cutoff))
    return LaneResult((answer.x * units)[: len(bounds[0])], np.inf, min(answer.bound or 0.0, cutoff))


def _counting_work(work: Longs, is_thorough: bool, program: Program, request: MipRequest) -> MipAnswer:
    nodes = step_constants.ONLY_DESIGN_NODES if is_thorough else step_constants.LEAF_NODES
    answer = branch_and_cut(program, request, nodes, is_thorough)
    per_column = step_constants.LEAF_WORK_PER_COLUMN * np.count_nonzero(program.upper)
    work[SPENT] += step_constants.LEAF_WORK
    work[SPENT] += answer.iterations * (step_constants.LEAF_WORK_PER_ITERATION + per_column)
    return answer


def _whole_program(subproblem: Subproblem, bounds: Bounds) -> Program:
    """In the multiple-choice form: a step's λ becomes its z, with λ + λ' = z. Sources get their binaries."""
    assert subproblem.steps
    program = subproblem.program
    assert program.sizes is not None
    steps = subproblem.steps.columns
    is_whole = steps.is_stepped[steps.steps.amount]
    start, end = steps.pairs[:, is_whole]
    one = steps.one[steps.steps.amount[is_whole]]
    scale = np.ones(len(program.cost))
    scale[start] = one

    matrix = Matrix()
    matrix.add_rows("flow", np.arange(len(program.row_lower)), program.row_lower, program.row_upper)
    column = program.entry_columns()
    of_start = program.with_columns(start)
    keys = np.append(column, end[of_start.entry_columns()]) * matrix.n_rows
    keys, entry = np.unique(keys + np.append(program.rows, of_start.rows), return_inverse=True)
    values = np.bincount(entry, np.append(program.values * scale[column], -of_start.values))
    matrix.put(keys % matrix.n_rows, keys // matrix.n_rows, values)
    rows = matrix.add_rows("step_width", start, upper=0)
    matrix.put(rows, end, 1)
    matrix.put(rows, start, -one)
    cost = program.cost * scale
    cost[end] -= program.cost[start]

    integers: list[Index] = [start]
    n_columns = len(cost)
    for own, columns, _ in subproblem.parts:
        sources = n_columns + np.arange(len(own.pair_group))
        n_columns += len(sources)
        integers += [columns[own.trips], columns[own.is_used], sources]
        groups, group = np.unique(own.pair_group, return_inverse=True)
        matrix.put(matrix.add_rows("one_source", groups, upper=1)[group], sources, 1)
        sourced = np.flatnonzero(own.sourcing_pair >= 0)
        flows = columns[own.transport[sourced]]
        rows = matrix.add_rows("source", flows, upper=0)
        matrix.put(rows, flows, 1)
        matrix.put(rows, sources[own.sourcing_pair[sourced]], -program.sizes[flows])

    def padded(values: Floats, fill: float) -> Floats:
        return np.append(values, np.full(n_columns - len(values), fill))

    return matrix.program(
        padded(cost, 0.0),
        padded(bounds[0], 0.0),
        padded(bounds[1] / scale, 1.0),
        np.concatenate(integers),
        padded(program.sizes / scale, 1.0),
    )

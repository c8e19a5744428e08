"""HiGHS, through highspy."""

import math
import time
from typing import Any

import highspy
import numpy as np

from gsc_hpc.errors import SolverError
from gsc_hpc.mip.program import MipAnswer, MipRequest, Program
from gsc_hpc.util.arrays import Floats

START_NODES = 500  # for completing a start, as in HiGHS itself
# Less of the work that a node limit does not count. An older HiGHS passes over the options that it lacks.
FOR_FEW_NODES = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
}


def branch_and_cut(
    program: Program, request: MipRequest, nodes: int | None = None, is_thorough: bool = False
) -> MipAnswer:
    """Given `nodes`, it does less at each unless it `is_thorough`."""
    # HiGHS refuses to run on another number of threads than it last did, and the caller may use it too.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        return _branch_and_cut(program, request, nodes, is_thorough)
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _branch_and_cut(program: Program, request: MipRequest, nodes: int | None, is_thorough: bool) -> MipAnswer:
    highs = _new_solver(program, request)
    if nodes is not None:
        highs.setOptionValue("mip_max_nodes", nodes)
        for name, value in () if is_thorough else FOR_FEW_NODES.items():
            highs.setOptionValue(name, value)
    if request.start is not None and (start := _completed(program, request, request.start)) is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.cbMipInterrupt.subscribe(lambda event: request.on_bound(event.data_out.mip_dual_bound))
    if is_over := request.is_over:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(is_over()))
    _run(highs, request)

    iterations = max(highs.getInfo().simplex_iteration_count, 0)
    status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
    if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible, statuses.kObjectiveBound):
        return MipAnswer(None, None, True, iterations)  # no charge is negative, so nothing is unbounded
    if status not in (statuses.kOptimal, statuses.kTimeLimit, statuses.kSolutionLimit, statuses.kInterrupt):
        raise SolverError(f"HiGHS stopped: {highs.modelStatusToString(status)}.")
    solution, bound = highs.getSolution(), highs.getInfo().mip_dual_bound
    x = np.array(solution.col_value) if solution.value_valid else None
    return MipAnswer(x, bound if math.isfinite(bound) else None, status == statuses.kOptimal, iterations)


def _completed(program: Program, request: MipRequest, start: Floats) -> Floats | None:
    """A whole solution with the start's values in the first integer columns.

    Given only a design, HiGHS would solve this MILP itself, and report its bounds as those of the program.
    """
    columns = program.integers[: len(start)]
    if (start > program.upper[columns]).any():
        return None
    lower = program.lower.copy()
    upper = program.upper.copy()
    lower[columns] = upper[columns] = start
    highs = _new_solver(program._replace(lower=lower, upper=upper), request)
    highs.setOptionValue("mip_max_nodes", START_NODES)
    _run(highs, request)
    is_feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if is_feasible else None


def _new_solver(program: Program, request: MipRequest) -> highspy.Highs:
    highs = highspy.Highs()
    options: dict[str, Any] = {"output_flag": False, "threads": request.threads, "small_matrix_value": 1e-12}
    options |= {"mip_rel_gap": request.gap, "mip_abs_gap": 0.0}
    options["mip_feasibility_tolerance"] = _feasibility_tolerance(program, request)
    if request.threads > 1:
        options["parallel"] = "on"  # or the tree has one thread
    if request.careful:
        options |= {"presolve": "off", "mip_feasibility_tolerance": 1e-8}
    if request.cutoff is not None:
        options["objective_bound"] = request.cutoff
    for name, value in options.items():
        highs.setOptionValue(name, value)
    _load(highs, program)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: request.on_solution(np.array(event.data_out.mip_solution))
    )
    return highs


def _feasibility_tolerance(program: Program, request: MipRequest) -> float:
    """Presolve can cut off the optimum if a coefficient is within the tolerance of 0."""
    least_coefficient = float(np.abs(program.values[program.values != 0]).min(initial=np.inf))
    return max(min(request.integer_tolerance, least_coefficient / 10), 1e-8)


def _run(highs: highspy.Highs, request: MipRequest) -> None:
    highs.setOptionValue("time_limit", max(request.deadline - time.monotonic(), 0.01))
    highs.run()


def _load(highs: highspy.Highs, program: Program) -> None:
    integrality = np.zeros(len(program.cost), np.int32)
    integrality[program.integers] = 1
    highs.passModel(
        len(program.cost),
        len(program.row_lower),
        len(program.values),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.starts,
        program.rows,
        program.values,
        integrality,
    )

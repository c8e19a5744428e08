"""SCIP's branch and cut, on one thread. It is an optional solver, mainly for comparisons."""

import time
from itertools import pairwise

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, ExprCons, Model, Variable
from pyscipopt.scip import Expr, Term

from gsc_hpc.errors import SolverError
from gsc_hpc.mip.program import MipAnswer, MipRequest, Program
from gsc_hpc.util.arrays import Floats


def branch_and_cut(program: Program, request: MipRequest) -> MipAnswer:
    model = Model()
    model.hideOutput()
    columns = _load(model, program)

    def best_values() -> Floats:
        solution = model.getBestSol()
        return np.array([model.getSolVal(solution, column) for column in columns])

    model.setParam("limits/gap", request.gap)
    model.setParam("numerics/feastol", 1e-8 if request.careful else max(request.integer_tolerance, 1e-8))
    if request.careful:
        model.setPresolve(SCIP_PARAMSETTING.OFF)
    if request.cutoff is not None:
        model.setObjlimit(request.cutoff)
    if request.start is not None:
        start = model.createPartialSol()
        for column, value in zip(program.integers.tolist(), request.start.tolist(), strict=False):
            model.setSolVal(start, columns[column], value)
        model.addSol(start)
    model.attachEventHandlerCallback(
        lambda *_: request.on_solution(best_values()), [SCIP_EVENTTYPE.BESTSOLFOUND], "plans"
    )
    model.attachEventHandlerCallback(
        lambda *_: request.on_bound(model.getDualbound()), [SCIP_EVENTTYPE.DUALBOUNDIMPROVED], "bounds"
    )
    model.setParam("limits/time", min(max(request.deadline - time.monotonic(), 0.01), model.infinity()))
    model.optimizeNogil()

    status = model.getStatus()
    if status in ("infeasible", "inforunbd"):  # no charge is negative, so nothing is unbounded
        return MipAnswer(None, None, True)
    if status not in ("optimal", "gaplimit", "timelimit"):
        raise SolverError(f"SCIP stopped: {status}.")
    bound = model.getDualbound()
    x = best_values() if model.getNSols() else None
    return MipAnswer(x, None if model.isInfinity(abs(bound)) else bound, status != "timelimit")


def _load(model: Model, program: Program) -> list[Variable]:
    kinds = np.full(len(program.cost), "C")
    kinds[program.integers] = "I"
    described = zip(kinds.tolist(), *(column.tolist() for column in program[:3]), strict=True)
    columns = [
        model.addVar(vtype=kind, obj=cost, lb=lower, ub=min(upper, model.infinity()))
        for kind, cost, lower, upper in described
    ]
    terms = [Term(column) for column in columns]
    by_row = np.argsort(program.rows, kind="stable")
    starts = np.searchsorted(program.rows[by_row], np.arange(len(program.row_lower) + 1)).tolist()
    owners = np.repeat(np.arange(len(columns)), np.diff(program.starts))[by_row].tolist()
    values = program.values[by_row].tolist()
    bounds = (np.clip(bound, -model.infinity(), model.infinity()) for bound in program[4:6])
    for (first, last), lower, upper in zip(pairwise(starts), *bounds, strict=True):
        row = Expr({terms[owners[entry]]: values[entry] for entry in range(first, last)})
        model.addCons(ExprCons(row, float(lower), float(upper)))
    return columns

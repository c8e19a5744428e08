"""CBC, through the library that python-mip loads.

`mip.Model` adds columns one Python call at a time and reports no solution until the end, so this
module declares the bulk loader and the progress callback on python-mip's own binding.
"""

import math
import threading
import time
import weakref
from functools import cache
from typing import Any

import numpy as np

from gsc_hpc.errors import SolverError
from gsc_hpc.exact.program import Answer, Program, Request
from gsc_hpc.network.model import Floats

LOCK = threading.RLock()  # CBC is not thread-safe: hold this for every call in this process

LP_OPTIMAL, LP_INFEASIBLE = 0, 2
_INFINITY = np.finfo(float).max
_NO_VALUE = 1e30  # CBC stands in figures beyond this for "none"

_DECLARATIONS = """
typedef struct {
    int struct_size, kind;
    double seconds, primal, dual, gap;
    int nodes, has_incumbent, has_bound;
} GscProgress;
void Cbc_setProgressCallback(void *model, int (*callback)(void *, GscProgress *, void *), void *data);
void Cbc_loadProblem(void *model, int columns, int rows, const int *starts, const int *index,
    const double *values, const double *lower, const double *upper, const double *cost,
    const double *row_lower, const double *row_upper);
"""


@cache
def _binding() -> tuple[Any, Any]:
    from mip import cbc

    if not cbc.has_cbc:
        raise SolverError("python-mip could not load CBC; reinstall the packages mip and cbcbox.")
    cbc.ffi.cdef(_DECLARATIONS, override=True)
    return cbc.ffi, cbc.cbclib


def _delete(lib: Any, handle: Any) -> None:
    with LOCK:
        lib.Cbc_deleteModel(handle)


class CbcModel:
    """A program loaded into CBC. Callers hold LOCK."""

    def __init__(self, program: Program) -> None:
        self.ffi, self.lib = ffi, lib = _binding()
        self.handle = lib.Cbc_newModel()
        weakref.finalize(self, _delete, lib, self.handle).atexit = False
        self._n_columns, self._n_rows = len(program.cost), len(program.row_lower)
        figures = program.values, program.lower, program.upper, program.cost
        lib.Cbc_setLogLevel(self.handle, 0)
        lib.Cbc_loadProblem(
            self.handle,
            self._n_columns,
            self._n_rows,
            ffi.from_buffer("int[]", program.starts),
            ffi.from_buffer("int[]", program.rows),
            *(
                ffi.from_buffer("double[]", np.clip(array, -_INFINITY, _INFINITY))
                for array in (*figures, program.row_lower, program.row_upper)
            ),
        )
        for column in program.integers.tolist():
            lib.Cbc_setInteger(self.handle, column)

    def set(self, name: str, value: object) -> None:
        self.lib.Cbc_setParameter(self.handle, name.encode(), str(value).encode())

    def bound_column(self, column: int, lower: float, upper: float) -> None:
        self.lib.Cbc_setColLower(self.handle, column, lower)
        self.lib.Cbc_setColUpper(self.handle, column, min(upper, _INFINITY))

    def solve_lp(self) -> int:
        """Solve the relaxation, from the last basis if there is one."""
        return self.lib.Cbc_resolve(self.handle)

    def solution(self) -> Floats:
        return self.copy(self.lib.Cbc_getColSolution(self.handle), self._n_columns)

    def duals(self) -> Floats:
        return self.copy(self.lib.Cbc_getRowPrice(self.handle), self._n_rows)

    def copy(self, pointer: Any, count: int) -> Floats:
        return np.frombuffer(self.ffi.buffer(pointer, 8 * count)).copy()


def branch_and_cut(program: Program, request: Request) -> Answer:
    """Solve a MILP. CBC may crash or overrun, so call this only in a process that can be killed."""
    with LOCK:
        model = CbcModel(program)
        lib, handle = model.lib, model.handle
        callbacks = _callbacks(model, len(program.cost), request)
        lib.Cbc_addIncCallback(handle, callbacks[0], model.ffi.NULL)
        lib.Cbc_setProgressCallback(handle, callbacks[1], model.ffi.NULL)
        _configure(model, program, request)
        lib.Cbc_solve(handle)

        if lib.Cbc_isAbandoned(handle):
            raise SolverError("CBC gave up on numerical difficulties.")
        # An LP cut short by the clock can pass for an infeasible one, and so end the search.
        in_time = time.monotonic() < request.deadline
        best = lib.Cbc_bestSolution(handle)
        x = model.copy(best, len(program.cost)) if best else None
        if in_time and lib.Cbc_isProvenInfeasible(handle):
            return Answer(None, None, True)
        finished = in_time and bool(lib.Cbc_isProvenOptimal(handle))
        if not finished:
            return Answer(x, None, False)
        return Answer(model.solution() if x is None else x, lib.Cbc_getBestPossibleObjValue(handle), True)


def _configure(model: CbcModel, program: Program, request: Request) -> None:
    ffi, lib, handle = model.ffi, model.lib, model.handle
    lib.Cbc_setAllowableFractionGap(handle, request.gap)
    lib.Cbc_setAllowableGap(handle, 0.0)
    model.set("progressMinChange", 1e-6)
    if request.threads > 1:
        lib.Cbc_setIntParam(handle, lib.INT_PARAM_THREADS, request.threads)
    if request.careful:
        model.set("preprocess", "off")
        lib.Cbc_setDblParam(handle, lib.DBL_PARAM_INT_TOL, 1e-9)
    if request.cutoff is not None:
        lib.Cbc_setCutoff(handle, request.cutoff)
    if request.start is not None:
        columns, values = (
            ffi.from_buffer("int[]", program.integers),
            ffi.from_buffer("double[]", request.start),
        )
        lib.Cbc_setMIPStartI(handle, len(request.start), columns, values)
    if math.isfinite(request.deadline):
        lib.Cbc_setIntParam(handle, lib.INT_PARAM_ELAPSED_TIME, 1)
        lib.Cbc_setMaximumSeconds(handle, max(request.deadline - time.monotonic(), 0.01))


def _callbacks(model: CbcModel, n_columns: int, request: Request) -> tuple[Any, Any]:
    ffi = model.ffi

    def on_incumbent(_model: Any, _objective: float, count: int, names: Any, values: Any, _data: Any) -> int:
        # Only the non-zero columns come, under CBC's own names: a letter and the column's number.
        x = np.zeros(n_columns)
        x[[int(ffi.string(names[entry])[1:]) for entry in range(count)]] = model.copy(values, count)
        request.on_solution(x)
        return 0

    def on_progress(_model: Any, progress: Any, _data: Any) -> int:
        if progress.has_bound and abs(progress.dual) < _NO_VALUE and time.monotonic() < request.deadline:
            request.on_bound(progress.dual)
        return 0

    return (
        ffi.callback("int(void *, double, int, char **, double *, void *)", on_incumbent),
        ffi.callback("int(void *, GscProgress *, void *)", on_progress),
    )

"""CBC, through the library that python-mip loads.

`mip.Model` adds columns one Python call at a time, prints its LP logs and reports no solution until
the end, so this module declares what it needs on python-mip's own binding.
"""

import itertools
import math
import threading
import time
import weakref
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.config.constants import LP_ITERATIONS
from gsc_hpc.errors import SolverError
from gsc_hpc.mip.certificate import least_violation, proves_infeasible
from gsc_hpc.mip.conditioning import MONEY_UNITS, condition
from gsc_hpc.mip.program import INTEGER_TOLERANCE, MipAnswer, MipRequest, Program
from gsc_hpc.util.arrays import Floats

Statuses = NDArray[np.uint8]

_LOADING = threading.Lock()

_OPTIMAL, _INFEASIBLE, _STOPPED = 0, 1, 3  # of Clp_status
BASIC, AT_UPPER, AT_LOWER = 1, 2, 3  # of a column or row
_CUTOFF_MARGIN = 1e-6  # CBC can miss a solution that is below its cutoff by a smaller share than this
_INFINITY = np.finfo(float).max
_NO_VALUE = 1e30  # CBC stands in figures beyond this for "none"

_SAVED_SOLUTION = "_ZNK8CbcModel13savedSolutionEi"  # CbcModel::savedSolution(int) const
_PROBLEM = "void *, int, int, int *, int *, double *, double *, double *, double *, double *, double *"
_DECLARATIONS = f"""
typedef struct {{
    int struct_size, kind;
    double seconds, primal, dual, gap;
    int nodes, has_incumbent, has_bound;
}} GscProgress;
void Cbc_loadProblem({_PROBLEM});
void Cbc_setProgressCallback(void *, int (*)(void *, GscProgress *, void *), void *);
int Cbc_isSecondsLimitReached(void *);
double *{_SAVED_SOLUTION}(void *, int);
void *Clp_newModel(void);
void Clp_deleteModel(void *);
void Clp_loadProblem({_PROBLEM});
void Clp_setLogLevel(void *, int);
void Clp_scaling(void *, int);
void Clp_chgColumnLower(void *, double *);
void Clp_chgColumnUpper(void *, double *);
void Clp_copyinStatus(void *, unsigned char *);
unsigned char *Clp_statusArray(void *);
void Clp_setMaximumIterations(void *, int);
int Clp_dual(void *, int);
int Clp_primal(void *, int);
int Clp_status(void *);
int Clp_numberIterations(void *);
double *Clp_infeasibilityRay(void *);
void Clp_freeRay(void *, double *);
double *Clp_getColSolution(void *);
double *Clp_getRowPrice(void *);
"""


@cache
def _binding() -> tuple[Any, Any]:
    from mip import cbc

    if not cbc.has_cbc:
        raise SolverError("python-mip could not load CBC; reinstall the packages mip and cbcbox.")
    cbc.ffi.cdef(_DECLARATIONS, override=True)
    return cbc.ffi, cbc.cbclib


@cache
def _clp() -> Any:
    """Linux and macOS find Clp's functions through CBC's library. Windows looks only in the DLL named."""
    ffi, lib = _binding()
    if hasattr(lib, "Clp_newModel"):
        return lib
    from mip.cbc import libfile

    path = Path(libfile).with_name(Path(libfile).name.replace("Cbc", "Clp"))
    try:
        return ffi.dlopen(str(path))
    except OSError as error:
        raise SolverError(f"{path} could not be loaded; reinstall the package cbcbox.") from error


def _doubles(array: Floats) -> Any:
    return _binding()[0].from_buffer("double[]", np.clip(array, -_INFINITY, _INFINITY))


def _copy(pointer: Any, count: int) -> Floats:
    return np.frombuffer(_binding()[0].buffer(pointer, 8 * count)).copy()


def _problem(program: Program) -> tuple[Any, ...]:
    """The arguments of both loaders."""
    indices = (_binding()[0].from_buffer("int[]", array) for array in (program.starts, program.rows))
    figures = program.values, program.lower, program.upper, program.cost, program.row_lower, program.row_upper
    return len(program.cost), len(program.row_lower), *indices, *map(_doubles, figures)


class LpUndecidedError(SolverError):
    """The simplex gave neither a solution nor a proof that there is none."""


class LpInterruptedError(LpUndecidedError):
    """The run was over before the simplex was."""


class PersistentLp:
    """An LP in Clp, CBC's simplex, which keeps its basis. CBC's own entry points cannot be silenced.

    Given `is_over`, the simplex pauses now and then to ask it. Models share nothing, so threads may each
    solve their own at once.
    """

    def __init__(self, program: Program, is_over: Callable[[], bool] | None = None) -> None:
        self._program = program
        self._is_over = is_over
        self._conditioned = condition(program)
        self._simplex = _ClpModel(self._conditioned.program, is_over)
        self.iterations = 0  # of the last solve
        self.certificate = np.zeros(len(program.row_lower))  # Farkas's, from the last solve with no solution

    def set_statuses(self, status: Statuses) -> None:
        self._simplex.set_statuses(status)

    def statuses(self) -> Statuses:
        """Of the columns and then the rows, in the last solution."""
        return self._simplex.statuses()

    def last_duals(self) -> Floats:
        """Where the simplex stopped, even if it found no solution."""
        return self._conditioned.duals(self._simplex.solution()[1])

    def solve(self, lower: Floats, upper: Floats, primal: bool = False) -> tuple[Floats, Floats] | None:
        """The solution and the rows' duals within these column bounds, or None if there is proof of none."""
        self.iterations = 0
        if (lower > upper).any():
            return None
        for _ in range(MONEY_UNITS):
            conditioned = self._conditioned
            if not self._is_feasible(lower, upper, primal):
                return None
            x, duals = self._simplex.solution()
            if (unit := conditioned.better_money_unit(x)) is None:
                return conditioned.solution(x), conditioned.duals(duals)
            self._conditioned = condition(self._program, unit)
            self._simplex = _ClpModel(self._conditioned.program, self._is_over)
        raise LpUndecidedError("CBC could not solve a flow problem, as its costs are too far apart.")

    def _is_feasible(self, lower: Floats, upper: Floats, primal: bool) -> bool:
        """If so, the simplex is at an optimum. Clp's "infeasible" counts only with a certificate."""
        given = self._program._replace(lower=lower, upper=upper)
        lower, upper = self._conditioned.column_bounds(lower, upper)
        if self._run(self._simplex, lower, upper, primal) == _OPTIMAL:
            return True
        program = self._conditioned.program._replace(lower=lower, upper=upper)
        units = self._conditioned.row_units
        ray = self._simplex.ray()
        if ray is not None and (
            self._certifies(program, -ray, units) or self._certifies(program, ray, units)
        ):
            return False
        if self._has_certificate(program, units, self._simplex.statuses()):
            return False
        # A column that one row all but rules out is scaled down, which hides that these bounds force it in.
        if self._has_certificate(program, units) or self._has_certificate(given, 1.0):
            return False
        self._simplex = _ClpModel(program, self._is_over)
        if (status := self._run(self._simplex, lower, upper, not primal)) == _OPTIMAL:
            return True
        raise LpUndecidedError(f"CBC could not solve a flow problem (status {status}).")

    def _has_certificate(
        self, program: Program, row_units: Floats | float, basis: Statuses | None = None
    ) -> bool:
        elastic = least_violation(program)
        simplex = _ClpModel(elastic, self._is_over)
        if basis is not None:
            n_columns = len(program.cost)
            slacks = np.full(len(elastic.cost) - n_columns, AT_LOWER, np.uint8)
            simplex.set_statuses(np.concatenate([basis[:n_columns], slacks, basis[n_columns:]]))
        is_solved = self._run(simplex, elastic.lower, elastic.upper, primal=False) == _OPTIMAL
        return is_solved and self._certifies(program, simplex.solution()[1], row_units)

    def _certifies(self, program: Program, multipliers: Floats, row_units: Floats | float) -> bool:
        self.certificate = multipliers / row_units
        return proves_infeasible(program, multipliers)

    def _run(self, simplex: "_ClpModel", lower: Floats, upper: Floats, primal: bool) -> int:
        before = simplex.iterations
        status = simplex.solve(lower, upper, primal)
        self.iterations += simplex.iterations - before
        return status


class _ClpModel:
    """One model in Clp, taken at its word."""

    def __init__(self, program: Program, is_over: Callable[[], bool] | None) -> None:
        self._is_over = is_over
        self._n_columns = len(program.cost)
        self._n_rows = len(program.row_lower)
        self.iterations = 0
        with _LOADING:
            self._lib = lib = _clp()
        self._handle = lib.Clp_newModel()
        weakref.finalize(self, lib.Clp_deleteModel, self._handle).atexit = False
        lib.Clp_setLogLevel(self._handle, 0)
        lib.Clp_loadProblem(self._handle, *_problem(program))
        lib.Clp_scaling(self._handle, 0)  # the tolerances are meant for the program's own units

    def set_statuses(self, status: Statuses) -> None:
        self._lib.Clp_copyinStatus(self._handle, _binding()[0].from_buffer("unsigned char[]", status))

    def statuses(self) -> Statuses:
        held = _binding()[0].buffer(self._lib.Clp_statusArray(self._handle), self._n_columns + self._n_rows)
        return np.frombuffer(held, np.uint8) & np.uint8(7)

    def solve(self, lower: Floats, upper: Floats, primal: bool) -> int:
        """Returns Clp's status."""
        lib = self._lib
        lib.Clp_chgColumnLower(self._handle, _doubles(lower))
        lib.Clp_chgColumnUpper(self._handle, _doubles(upper))
        for simplex in (lib.Clp_primal, lib.Clp_dual) if primal else (lib.Clp_dual, lib.Clp_primal):
            if (status := self._iterate(simplex)) in (_OPTIMAL, _INFEASIBLE):
                break
        return status

    def solution(self) -> tuple[Floats, Floats]:
        x = _copy(self._lib.Clp_getColSolution(self._handle), self._n_columns)
        return x, _copy(self._lib.Clp_getRowPrice(self._handle), self._n_rows)

    def ray(self) -> Floats | None:
        """The rows' multipliers behind a verdict of infeasible, up to their sign."""
        if not (pointer := self._lib.Clp_infeasibilityRay(self._handle)):
            return None
        ray = _copy(pointer, self._n_rows)
        self._lib.Clp_freeRay(self._handle, pointer)
        return ray

    def _iterate(self, simplex: Any) -> int:
        """Each pause comes a little later than the last, so a stalled simplex cannot restart for ever."""
        for pauses in itertools.count():
            if self._is_over:
                self._lib.Clp_setMaximumIterations(self._handle, LP_ITERATIONS * (8 + pauses) // 8)
            simplex(self._handle, 0)
            self.iterations += self._lib.Clp_numberIterations(self._handle)
            status: int = self._lib.Clp_status(self._handle)
            if status != _STOPPED or self._is_over is None:
                break
            if self._is_over():
                raise LpInterruptedError
        return status


def branch_and_cut(program: Program, request: MipRequest) -> MipAnswer:
    """Solve a MILP. CBC prints, and may crash or overrun, so call this only in a process of its own."""
    lib = _binding()[1]
    model = _load(program, request)
    # CBC reports no bound until its root heuristics are over, which may be after the deadline.
    if lib.Cbc_solveLinearProgram(model) == 0:
        request.on_bound(lib.Cbc_getObjValue(model))
    if math.isfinite(request.deadline):
        lib.Cbc_setIntParam(model, lib.INT_PARAM_ELAPSED_TIME, 1)
        lib.Cbc_setMaximumSeconds(model, max(request.deadline - time.monotonic(), 0.01))
    if request.cutoff is not None:
        lib.Cbc_setCutoff(model, request.cutoff * (1 + _CUTOFF_MARGIN))
    callbacks = _watch(model, len(program.cost), request)
    lib.Cbc_solve(model)
    del callbacks

    if lib.Cbc_isAbandoned(model):
        raise SolverError("CBC gave up on numerical difficulties.")
    best = lib.Cbc_bestSolution(model)
    x = _copy(best, len(program.cost)) if best else None
    # An LP cut short by the clock can pass for an infeasible one, so a late verdict proves nothing.
    if time.monotonic() < request.deadline and not lib.Cbc_isSecondsLimitReached(model):
        if lib.Cbc_isProvenInfeasible(model):
            return MipAnswer(None, None, True)
        if lib.Cbc_isProvenOptimal(model) and x is not None:
            return MipAnswer(x, lib.Cbc_getBestPossibleObjValue(model), True)
    return MipAnswer(x, None, False)


def _load(program: Program, request: MipRequest) -> Any:
    ffi, lib = _binding()
    model = lib.Cbc_newModel()
    lib.Cbc_setLogLevel(model, 0)
    lib.Cbc_loadProblem(model, *_problem(program))
    for column in program.integers.tolist():
        lib.Cbc_setInteger(model, column)
    lib.Cbc_setAllowableFractionGap(model, request.gap)
    lib.Cbc_setAllowableGap(model, 0.0)
    lib.Cbc_setParameter(model, b"progressMinChange", b"1e-6")
    # Preprocessing has called feasible models infeasible, and it renumbers the columns of incumbents.
    lib.Cbc_setParameter(model, b"preprocess", b"off")
    lib.Cbc_setLPmethod(model, lib.LPM_Dual)  # CBC's own choice is several times slower on linking rows
    if request.threads > 1:
        lib.Cbc_setIntParam(model, lib.INT_PARAM_THREADS, request.threads)
    if request.careful:
        lib.Cbc_setParameter(model, b"preRootLPStr", b"off")
        lib.Cbc_setDblParam(model, lib.DBL_PARAM_INT_TOL, 1e-9)
    elif request.integer_tolerance < INTEGER_TOLERANCE:
        lib.Cbc_setDblParam(model, lib.DBL_PARAM_INT_TOL, request.integer_tolerance)
    if request.start is not None:
        columns = ffi.from_buffer("int[]", program.integers)
        lib.Cbc_setMIPStartI(model, len(request.start), columns, _doubles(request.start))
    return model


def _watch(model: Any, n_columns: int, request: MipRequest) -> list[Any]:
    """Have CBC report as it goes. The callbacks returned must outlive the solve."""
    ffi, lib = _binding()
    # The values that CBC passes with a new incumbent are those of its last LP. The incumbent itself
    # can be had only from the C++ model, and a build may not export the method that gives it.
    saved_solution = getattr(lib, _SAVED_SOLUTION, None)

    @ffi.callback("int(void *, double, int, char **, double *, void *)")
    def on_incumbent(search: Any, *_: Any) -> int:
        if saved_solution and (best := saved_solution(search, 0)):
            request.on_solution(_copy(best, n_columns))
        return 0

    @ffi.callback("int(void *, GscProgress *, void *)")
    def on_progress(_model: Any, progress: Any, _data: Any) -> int:
        if progress.has_bound and abs(progress.dual) < _NO_VALUE and time.monotonic() < request.deadline:
            request.on_bound(progress.dual)
        return 0

    lib.Cbc_setProgressCallback(model, on_progress, ffi.NULL)
    if not request.careful:
        lib.Cbc_addIncCallback(model, on_incumbent, ffi.NULL)
    return [on_incumbent, on_progress]

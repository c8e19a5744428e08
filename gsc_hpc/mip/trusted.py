"""Branch and cut on the conditioned program. Only bounds and verdicts from within the range come back."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gsc_hpc.mip.conditioning import DEAR, MONEY_UNITS, Conditioned, condition
from gsc_hpc.mip.program import MipAnswer, MipRequest, Program

Solver = Callable[[Program, MipRequest], MipAnswer]


def solve_in_range(solver: Solver, program: Program, request: MipRequest) -> MipAnswer:
    conditioned = condition(program, for_branching=True)
    if request.cutoff and not conditioned.trusts(request.cutoff):
        conditioned = condition(program, conditioned.money_unit_for(request.cutoff), for_branching=True)
    for _ in range(MONEY_UNITS):
        answer = _solve(solver, conditioned, request)
        if answer.x is None:
            return answer._replace(bound=_bound(conditioned, answer.bound))
        unit = conditioned.better_money_unit(answer.x)
        answer = MipAnswer(conditioned.solution(answer.x), _bound(conditioned, answer.bound), answer.finished)
        if unit is None or not answer.finished or time.monotonic() >= request.deadline:
            break
        assert answer.x is not None
        request.on_solution(answer.x)
        conditioned = condition(program, unit, for_branching=True)
    return answer


def _solve(solver: Solver, conditioned: Conditioned, request: MipRequest) -> MipAnswer:
    def on_bound(bound: float) -> None:
        if trusted := _bound(conditioned, bound):
            request.on_bound(trusted)

    program = conditioned.program
    own = replace(
        request,
        cutoff=None if request.cutoff is None else request.cutoff / conditioned.money_unit,
        integer_tolerance=min(request.integer_tolerance, conditioned.least_share / 10),
        on_solution=lambda x: request.on_solution(conditioned.solution(x)),
        on_bound=on_bound,
    )
    answer = solver(program, own)
    is_infeasible = answer.finished and answer.x is None and request.cutoff is None
    if is_infeasible and request.careful and program.cost.max() > DEAR:
        # Large costs can outweigh a simplex's penalty on infeasibility, so it must agree without them.
        free = solver(
            program._replace(cost=np.zeros(len(program.cost))), replace(own, on_bound=lambda _: None)
        )
        return free._replace(bound=None)
    return answer


def _bound(conditioned: Conditioned, bound: float | None) -> float | None:
    """In the original's units. No charge is negative, so 0 stands in for a bound out of range."""
    if bound is None or not math.isfinite(bound):
        return None
    return bound * conditioned.money_unit if conditioned.trusts(bound) else 0.0

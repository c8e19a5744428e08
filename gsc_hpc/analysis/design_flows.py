"""The best flows through given sites. Whole trips, least flows or single sources may leave a gap."""

import math
import threading
import time
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.errors import SolverError
from gsc_hpc.model.audit import audit
from gsc_hpc.model.gap import OPTIMAL_GAP
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Ints, Mask

MOST_SECONDS = 30.0  # for a MILP, where no time is given
COLUMNS_PER_SECOND = 40_000  # about; an LP in this process cannot be stopped
BACKTRACK_COLUMNS = 200_000  # backtracks × columns, in a dive


class DesignFlows(NamedTuple):
    plan: Plan | None = None
    value: float = math.inf
    bound: float = math.inf  # on all flows through the design; inf if there are none

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.value * (1 - OPTIMAL_GAP)


def best_flows(
    network: Network, design: Ints, has_kernels: bool, seconds: float | None = None
) -> DesignFlows:
    """Suppliers are chosen freely. With no `seconds`, a dive's plan stands, so that it is repeatable."""
    problem = compile_problem(network)
    if problem.products is None:
        return (_by_simplex if has_kernels else _by_cbc)(problem, design)
    deadline = time.monotonic() + (MOST_SECONDS if seconds is None else seconds)
    choices, decisions = problem.decisions.of_options(design), problem.decisions
    allowed = decisions.permitted & (decisions.site < network.first_site)
    allowed[choices] = decisions.permitted[choices]
    found = DesignFlows(bound=0.0)
    if not allowed[choices].all():
        return DesignFlows()
    if allowed.sum() == len(choices):
        found = _by_diving(problem, choices, allowed, deadline)
    if found.is_proven or (found.plan and seconds is None):
        return found
    from gsc_hpc.mip.milp import solve_milp

    result = solve_milp(network, seconds=deadline - time.monotonic(), allowed=allowed, strong=False)
    if isinstance(result.plan, Plan) and result.objective is not None and result.objective < found.value:
        found = found._replace(plan=result.plan, value=result.objective)
    if result.failure and not found.plan:
        raise SolverError(f"{result.failure.rstrip('.')}.")
    if result.infeasible and not found.plan:
        return DesignFlows()
    return found._replace(bound=min(max(found.bound, result.lower_bound or 0.0), found.value))


def _by_cbc(problem: ProblemData, design: Ints) -> DesignFlows:
    from gsc_hpc.mip.flow_lp import best_flow

    found = best_flow(problem, design)
    return DesignFlows(found.plan, found.objective, found.objective) if found else DesignFlows()


def _by_simplex(problem: ProblemData, design: Ints) -> DesignFlows:
    from gsc_hpc.flow.problem import FlowProblem
    from gsc_hpc.flow.selection import choose_flow_solvers
    from gsc_hpc.kernels.work import work_counter

    flows = choose_flow_solvers(FlowProblem(problem), work_counter()).feasible
    found = flows.solve(problem.decisions.of_options(design))
    plan = found.make_plan() if found.make_plan else None
    return DesignFlows(plan, found.value, found.value) if isinstance(plan, Plan) else DesignFlows()


def _by_diving(problem: ProblemData, choices: Ints, allowed: Mask, deadline: float) -> DesignFlows:
    from gsc_hpc.flow.lane_branching import branch_on_lanes
    from gsc_hpc.kernels.work import BUDGET, work_counter
    from gsc_hpc.mip.cbc import LpUndecidedError, PersistentLp
    from gsc_hpc.mip.formulation import Formulation

    formulation, work = Formulation(problem, "flow", allowed), work_counter()
    columns, binaries = len(formulation.cost), formulation.binaries_of(choices)
    if binaries is None or columns > COLUMNS_PER_SECOND * max(deadline - time.monotonic(), 0.1):
        return DesignFlows(bound=0.0)
    timer = threading.Timer(max(deadline - time.monotonic(), 0.1), work.__setitem__, (BUDGET, -1))
    timer.start()
    try:
        lp, bounds = PersistentLp(formulation.program), formulation.bounds_fixing(binaries)
        if (relaxed := lp.solve(*bounds)) is None:
            return DesignFlows()
        found = branch_on_lanes(formulation, lp, bounds, np.inf, BACKTRACK_COLUMNS // columns, work)
    except LpUndecidedError:
        return DesignFlows(bound=0.0)
    finally:
        timer.cancel()
    flows = DesignFlows(bound=max(found.bound, float(dot(formulation.cost, relaxed[0]))))
    # The LP's own flows are a plan too if trips are all that it relaxes, since the audit rounds those up.
    for plan in (formulation.plan(x) for x in (found.x, relaxed[0]) if x is not None):
        if not (checked := audit(problem.network, plan)).violations and checked.objective < flows.value:
            flows = DesignFlows(plan, checked.objective, min(flows.bound, checked.objective))
    return flows

"""Choose the flow solvers from the structure of the compiled model."""

from typing import NamedTuple

from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.product_problem import ProductProblem
from gsc_hpc.flow.solver import FlowSolver
from gsc_hpc.flow.surrogate import SurrogateSolver
from gsc_hpc.util.arrays import Longs

DesignProblem = FlowProblem | BlockProblem  # what the tree and the sampling of choices work on


class FlowSolvers(NamedTuple):
    relaxed: FlowSolver  # for local search: limits may be priced, and not enforced
    feasible: FlowSolver  # its values are true, limits included


def choose_flow_solvers(
    problem: FlowProblem, work: Longs, flow: str = "auto", upper_bound: float = float("inf")
) -> FlowSolvers:
    """`flow` is the user's setting, and `upper_bound` the incumbent's value. CBC loads if needed."""
    if isinstance(problem, ProductProblem):
        from gsc_hpc.flow.product_lp import ProductLpSolver

        surrogate = SurrogateSolver(problem, work)
        return FlowSolvers(surrogate, ProductLpSolver(problem, surrogate, upper_bound))
    simplex = NetworkSimplexSolver(problem, work)
    if flow == "cbc" or not problem.structure.min_cost_flow:
        from gsc_hpc.flow.lp import LpFlowSolver

        lp = LpFlowSolver(simplex)
        return FlowSolvers(lp, lp)
    if problem.has_metric_limits:
        from gsc_hpc.flow.dantzig_wolfe import DantzigWolfeSolver

        return FlowSolvers(simplex, DantzigWolfeSolver(simplex))
    return FlowSolvers(simplex, simplex)

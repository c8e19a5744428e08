"""The one place that chooses the form in which a network is compiled, and the solver of its flows."""

from functools import partial
from typing import Any

import numpy as np

from gsc_hpc.compile.builder import compile_problem, needs_products
from gsc_hpc.compile.networks import is_network_by_product
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.product_networks import OneBlock, ProductNetworkData
from gsc_hpc.compile.single_flow import is_single_flow
from gsc_hpc.flow.blocks.aggregation import close_relaxation
from gsc_hpc.flow.blocks.pricing import purchases_enter_tail
from gsc_hpc.flow.blocks.problem import BlockProblem, block_problem
from gsc_hpc.flow.blocks.screening import ScreeningSolver
from gsc_hpc.flow.blocks.solver import (
    BlockDantzigWolfeSolver,
    BlockFlowSolver,
    BlockLpFlowSolver,
    BlockSimplexSolver,
)
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.design_space import DesignSpace, Features
from gsc_hpc.flow.limited_simplex import DantzigWolfeSolver
from gsc_hpc.flow.lp.moves import LpFlowSolver
from gsc_hpc.flow.lp.product_moves import ProductLpSolver
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver, is_short_of_capacity
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.flow.solver import FlowSolver, MoveSolver
from gsc_hpc.model.limit_rows import needs_blocks
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Longs

# The first that supports a model is taken, so the faster come first.
FLOW_SOLVERS: tuple[type[FlowSolver], ...] = (
    NetworkSimplexSolver,
    DantzigWolfeSolver,
    LpFlowSolver,
    ProductLpSolver,
    BlockSimplexSolver,
    BlockDantzigWolfeSolver,
    BlockLpFlowSolver,
)


def compiles_to_blocks(network: Network) -> bool:
    if needs_blocks(network):
        return True
    return needs_products(network) and _has_networks(compile_problem(network, objective_is_final=True))


def compiles_to_products(network: Network) -> bool:
    """Known before the network is compiled, so that its kernels can be ready first."""
    return not is_single_flow(network) if needs_blocks(network) else needs_products(network)


def design_space(network: Network) -> DesignSpace:
    if needs_blocks(network):
        return block_problem(network)
    model = compile_problem(network, objective_is_final=True)
    if _has_networks(model):
        return BlockProblem(network, ProductNetworkData(OneBlock(model)))
    return flow_problem(model)


def _has_networks(model: ProblemData) -> bool:
    """Whether several products are ordered, and the flows of each are a min-cost flow."""
    has_several = model.products is not None and np.diff(model.products.order_product).any()
    return bool(has_several) and is_network_by_product(model)


def mean_problem(problem: DesignSpace) -> BlockProblem | None:
    """A few mean scenarios that can stand in for many. It needs the kernels."""
    return close_relaxation(problem) if isinstance(problem, BlockProblem) else None


def lacks_capacity(problem: DesignSpace) -> bool:
    """A proof of infeasibility. Over blocks the tree finds that out, from its cover rows or multipliers."""
    return isinstance(problem, FlowProblem) and is_short_of_capacity(problem)


def choose_flow_solver(
    problem: FlowProblem, work: Longs, flow: str = "auto", upper_bound: float = np.inf
) -> MoveSolver:
    """`flow` is the user's setting, and `upper_bound` the incumbent's value."""
    solver: MoveSolver = _fastest(problem.features, flow)(problem, work)
    solver.upper_bound = upper_bound
    return solver


def choose_view_solver(
    problem: BlockProblem, view: BlockView, work: Longs, flow: str = "auto"
) -> BlockFlowSolver:
    """For some of the scenarios, to which some of the limits may not apply."""
    features = problem.features._replace(has_flow_limits=view.has_flow_limits)
    if purchases_enter_tail(view):
        flow = "cbc"
    solver: BlockFlowSolver = _fastest(features, flow)(problem, view, work)
    return solver


def choose_tree_solver(
    problem: DesignSpace,
    work: Longs,
    flow: str = "auto",
    upper_bound: float = np.inf,
    means: BlockProblem | None = None,
) -> FlowSolver:
    """For any problem. `means` is its `mean_problem`."""
    if isinstance(problem, FlowProblem):
        return choose_flow_solver(problem, work, flow, upper_bound)
    assert isinstance(problem, BlockProblem)
    on_means = choose_view_solver(means, means.whole, work, flow) if means else None
    on_all = partial(choose_view_solver, problem, problem.whole, work, flow)
    return ScreeningSolver(problem, on_all, on_means, work)


def _fastest(features: Features, flow: str) -> Any:
    """The class, whose arguments depend on whether there are blocks."""
    return next(each for each in FLOW_SOLVERS if each.supports(features) and (each.is_lp or flow != "cbc"))

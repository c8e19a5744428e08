"""The kernels that only periods and scenarios need, compiled when the first such network is solved."""

from dataclasses import replace

import numpy as np

from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.compile.blocks.single_flow import is_single_flow
from gsc_hpc.config.constants import NODE_VOLUME
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.solver import BlockFlowSolver
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.compilation import KernelSet
from gsc_hpc.parallel.warmup import toy_network
from gsc_hpc.search.blocks.local_search import TimedLocalSearch, new_timed_error_model
from gsc_hpc.search.product_warmup import PRODUCT_KERNELS, toy_network_with_terms


def _call_kernels(network: Network) -> None:
    problem = BlockProblem(replace(network, blocks=Blocks(("1", "2"), ("",), np.ones(1), np.ones((2, 1, 1)))))
    flows, design = BlockFlowSolver(problem, problem.whole, work_counter()), np.array([[1, 3]] * 2, np.int32)
    flows.solve(design)
    search = TimedLocalSearch(problem, flows.simplex, new_timed_error_model(problem.periods[0].graph))
    search.descend(flows.simplex.solve(design), problem.allowed.reshape(2, -1))
    dual = LagrangianDual(problem, work_counter())
    dual.solve(problem.allowed, DualWarmStart(dual.function.initial_multipliers(), 0.1), 1e3, NODE_VOLUME)


def _call_block_kernels() -> None:
    _call_kernels(toy_network())


def _call_block_product_kernels() -> None:
    _call_kernels(toy_network_with_terms())


BLOCK_KERNELS = KernelSet(
    "kernels for periods and scenarios", "blocks-complete", f"{__name__}:_call_block_kernels"
)
BLOCK_PRODUCT_KERNELS = KernelSet(
    "kernels for products over periods and scenarios",
    "block-products-complete",
    f"{__name__}:_call_block_product_kernels",
)


def kernels_for(network: Network) -> list[KernelSet]:
    """Those that a search of it needs beyond a backend's own."""
    return (
        [BLOCK_KERNELS]
        if is_single_flow(network)
        else [PRODUCT_KERNELS, BLOCK_KERNELS, BLOCK_PRODUCT_KERNELS]
    )

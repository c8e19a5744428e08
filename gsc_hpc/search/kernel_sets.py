"""The sets of kernels, and the algorithms that need each."""

from collections.abc import Iterable, Iterator
from typing import Any

from gsc_hpc.bound.blocks.function import PathBlockFunction, TwoEchelonBlockFunction
from gsc_hpc.bound.path_function import PathFunction
from gsc_hpc.bound.selection import RELAXATIONS
from gsc_hpc.bound.two_echelon import TwoEchelonFunction
from gsc_hpc.flow.blocks.solver import BlockLpFlowSolver
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.lp.product_moves import ProductLpSolver
from gsc_hpc.flow.selection import FLOW_SOLVERS, compiles_to_blocks, compiles_to_products
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.search.blocks.evaluator import TimedNeighbourhood
from gsc_hpc.search.evaluator import SiteNeighbourhood
from gsc_hpc.search.selection import NEIGHBOURHOODS


def _kernel_set(name: str, marker: str, seconds: float) -> KernelSet:
    return KernelSet(name, marker, f"gsc_hpc.search.warmup:call_{marker}", seconds)


SIMPLEX = _kernel_set("the network simplex", "simplex", 20)
BLOCK_SIMPLEX = _kernel_set("the simplex for subproblems", "block_simplex", 20)
GENETIC = _kernel_set("the genetic operators", "genetic", 8)
SET_COVER = _kernel_set("the set cover", "set_cover", 4)
ASSIGNMENT = _kernel_set("the single sourcing", "assignment", 3)
TWO_ECHELON_BOUND = _kernel_set("the two-echelon bound", "two_echelon_bound", 25)
PATH_BOUND = _kernel_set("the path bound", "path_bound", 20)
BLOCK_BOUND = _kernel_set("the two-echelon bound for subproblems", "block_bound", 20)
BLOCK_PATH_BOUND = _kernel_set("the path bound for subproblems", "block_path_bound", 20)
FLOW_COVERS = _kernel_set("the flow covers", "flow_covers", 3)
PROBING = _kernel_set("the probing", "probing", 3)

# A neighbourhood ranks its moves by the simplex, so a flow solver names only what it needs besides.
KERNELS_OF: dict[type, tuple[KernelSet, ...]] = {
    SiteNeighbourhood: (SIMPLEX, GENETIC, SET_COVER),
    TimedNeighbourhood: (BLOCK_SIMPLEX, GENETIC),
    ProductLpSolver: (ASSIGNMENT,),
    BlockLpFlowSolver: (ASSIGNMENT,),
    TwoEchelonFunction: (TWO_ECHELON_BOUND, FLOW_COVERS, PROBING),
    PathFunction: (PATH_BOUND, FLOW_COVERS, PROBING),
    TwoEchelonBlockFunction: (BLOCK_BOUND, FLOW_COVERS, PROBING),
    PathBlockFunction: (BLOCK_PATH_BOUND, FLOW_COVERS, PROBING),
}


def all_kernels() -> list[KernelSet]:
    return _joined(KERNELS_OF.values())


def kernels_for(features: Features) -> list[KernelSet]:
    """Those of the algorithms that are selected for such a model."""
    lists: tuple[Iterable[Any], ...] = NEIGHBOURHOODS, FLOW_SOLVERS, RELAXATIONS
    selected = (next((each for each in listed if each.supports(features)), None) for listed in lists)
    return _joined(KERNELS_OF.get(each if isinstance(each, type) else type(each), ()) for each in selected)


def kernels_needed(*networks: Network) -> list[KernelSet]:
    """For networks whose models only the workers will build."""
    return _joined(kernels_for(features) for network in networks for features in _likely_features(network))


def _likely_features(network: Network) -> Iterator[Features]:
    has_blocks = compiles_to_blocks(network)
    has_products = compiles_to_products(network)
    # The products of a block may turn out to be networks of their own.
    for by_lp in (True, False) if has_blocks and has_products else (has_products,):
        yield Features(
            has_blocks=has_blocks,
            has_products=by_lp,
            has_flow_limits=True,
            is_min_cost_flow=not by_lp,
            is_two_echelon=not by_lp,
            has_path_bound=True,
        )


def _joined(groups: Iterable[Iterable[KernelSet]]) -> list[KernelSet]:
    return list(dict.fromkeys(kernels for group in groups for kernels in group))

"""Each kind of model gets the fastest algorithms that are valid for it."""

import pytest

from gsc_hpc.bound.selection import relaxation_for
from gsc_hpc.flow.selection import (
    choose_flow_solver,
    choose_view_solver,
    compiles_to_blocks,
    compiles_to_products,
    design_space,
)
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.search.selection import NEIGHBOURHOODS
from tests.networks import build

PLAIN = {"dcs": "id\nX", "customers": "id,demand\nA,1", "lanes": "origin,destination,unit_cost\nX,A,1"}
CAP = {"limits": "scope,metric,max\ntotal,cost,5"}
SINGLE_SOURCE = {"customers": "id,demand,single_source\nA,1,yes"}
UNSERVED = {"customers": "id,demand,unserved_cost\nA,1,9"}
PRODUCTS = {"customers": "id\nA", "products": "id\na\nb", "demand": "customer,product,quantity\nA,a,1\nA,b,1"}
PERIODS = {"periods": "id\nfirst\nsecond"}


@pytest.mark.parametrize(
    ("tables", "flow", "solver", "relaxation"),
    [
        ({}, "auto", "NetworkSimplexSolver", "TwoEchelonFunction"),
        ({}, "cbc", "LpFlowSolver", "TwoEchelonFunction"),
        (CAP, "auto", "DantzigWolfeSolver", "TwoEchelonFunction"),
        (SINGLE_SOURCE, "auto", "ProductLpSolver", "PathFunction"),
        (SINGLE_SOURCE, "cbc", "ProductLpSolver", "PathFunction"),
        (PRODUCTS, "auto", "BlockSimplexSolver", "TwoEchelonBlockFunction"),
        (PRODUCTS | CAP, "auto", "BlockDantzigWolfeSolver", "TwoEchelonBlockFunction"),
        (PERIODS, "auto", "BlockSimplexSolver", "TwoEchelonBlockFunction"),
        (PERIODS | UNSERVED, "auto", "BlockSimplexSolver", "TwoEchelonBlockFunction"),
        (PERIODS, "cbc", "BlockLpFlowSolver", "TwoEchelonBlockFunction"),
        (PERIODS | CAP, "auto", "BlockDantzigWolfeSolver", "TwoEchelonBlockFunction"),
        (PERIODS | SINGLE_SOURCE, "auto", "BlockLpFlowSolver", "PathBlockFunction"),
    ],
)
def test_the_algorithms_follow_from_the_compiled_model(tables, flow, solver, relaxation):
    network = build(**PLAIN | tables)
    problem = design_space(network)
    features = problem.features
    if features.has_blocks:
        chosen = choose_view_solver(problem, problem.whole, work_counter(), flow)
    else:
        chosen = choose_flow_solver(problem, work_counter(), flow)
    assert (type(chosen).__name__, relaxation_for(problem).__name__) == (solver, relaxation)
    assert sum(neighbourhood.supports(features) for neighbourhood in NEIGHBOURHOODS) == 1
    # The kernels are chosen before the network is compiled.
    assert compiles_to_blocks(network) == features.has_blocks
    assert compiles_to_products(network) >= features.has_products

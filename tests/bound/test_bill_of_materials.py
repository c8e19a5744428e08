"""The path relaxation takes its bill of materials from the compiled balances."""

from dataclasses import replace

import numpy as np
import pytest

from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.problem import NO_PRODUCT
from gsc_hpc.config.constants import FIRST_STEP, ROOT_VOLUME
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.kernels.work import work_counter
from tests.networks import build


@pytest.fixture(scope="module")
def bikes():
    """Ten bikes take twenty wheels, at 5 each. All else is free."""
    network = build(
        suppliers="id,unit_cost\nS,5",
        plants="id\nP\nQ",
        customers="id\nC",
        products="id,weight\nBike,1\nWheel,1",
        bom="product,component,quantity\nBike,Wheel,2",
        demand="customer,product,quantity\nC,Bike,10",
        lanes="origin,destination,unit_cost\nS,P,0\nS,Q,0\nP,C,0\nQ,C,0",
    )
    return compile_problem(network)


def wheels(model):
    return np.flatnonzero(model.products.node_product[model.inputs.node] != NO_PRODUCT)


def drawing(model, amounts):
    amount = model.inputs.amount.copy()
    amount[wheels(model)] = amounts
    return replace(model, inputs=model.inputs._replace(amount=amount))


@pytest.mark.parametrize("wheels_per_bike", [2, 1])
def test_the_bound_follows_the_compiled_inputs_and_not_the_tables(bikes, wheels_per_bike):
    problem = flow_problem(drawing(bikes, wheels_per_bike))
    dual = LagrangianDual(problem, work_counter())
    start = DualWarmStart(dual.function.initial_multipliers(), FIRST_STEP)
    assert dual.solve(problem.allowed, start, 1e3, ROOT_VOLUME).bound == pytest.approx(50 * wheels_per_bike)


def test_there_is_no_tree_where_the_plants_have_different_bills(bikes):
    assert BranchAndBoundTree.begin(flow_problem(drawing(bikes, [2, 1]))) is None

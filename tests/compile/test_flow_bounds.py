"""The bounds on flows follow the compiled activities, and a kind that they do not cover is noticed."""

from dataclasses import replace

import numpy as np
import pytest

from gsc_hpc import SolverError
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.flow_bounds import bill_of_materials
from gsc_hpc.compile.problem import Activities, Inputs
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.mip.formulation import Formulation
from tests import worked
from tests.networks import build


def bikes():
    """Two plants make bikes from two wheels each."""
    return compile_problem(
        build(
            products="id,weight\nwheel,1\nbike,5",
            bom="product,component,quantity\nbike,wheel,2",
            suppliers="id\nS",
            plants="id,fixed_cost\nP1,1\nP2,2",
            customers="id\nC",
            demand="customer,product,quantity\nC,bike,10",
            lanes="origin,destination,unit_cost\nS,P1,1\nS,P2,1\nP1,C,1\nP2,C,1",
        )
    )


def with_last_input(problem, amount):
    """P2's wheels for a bike."""
    return replace(
        problem, inputs=problem.inputs._replace(amount=np.append(problem.inputs.amount[:-1], amount))
    )


def with_by_product(problem):
    output = problem.inputs.activity[-1], problem.handling.head[0], -1.0
    return replace(problem, inputs=Inputs._make(map(np.append, problem.inputs, output)))


def with_second_recipe(problem):
    making = problem.handling.take(problem.inputs.activity[-1:])
    return replace(problem, handling=Activities.join([problem.handling, making]))


def with_conversion(problem):
    tail = problem.handling.tail.copy()
    tail[problem.inputs.activity[-1]] = problem.inputs.node[-1]
    return replace(problem, handling=problem.handling._replace(tail=tail))


def with_opening_stock(problem):
    return replace(problem, supply=problem.handling.take(slice(1)))


def with_machine(problem):
    return replace(problem, handling=problem.handling._replace(resource=np.zeros_like(problem.handling.tail)))


def test_the_bounds_cover_the_orders_and_their_components():
    problem = bikes()
    assert problem.max_weight == 10 * 5 + 20 * 1
    assert problem.max_flow[problem.inputs.node[-1]] == 20
    assert analyse_structure(problem).path_bound


@pytest.mark.parametrize(("amount", "most"), [(1.0, 2), (3.0, 3)])
def test_makers_that_differ_give_the_larger_bill_and_turn_off_the_path_bound(amount, most):
    problem = with_last_input(bikes(), amount)
    bom = bill_of_materials(problem.handling, problem.inputs, problem.products.node_product)
    assert bom.quantity.tolist() == [most]
    assert not analyse_structure(problem).path_bound


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (with_by_product, "further output"),
        (with_second_recipe, "second way"),
        (with_conversion, "one product into another"),
        (with_opening_stock, "without being handled"),
        (with_machine, "resource"),
    ],
)
def test_a_new_kind_of_activity_is_refused(changed, words):
    with pytest.raises(SolverError, match=words):
        Formulation(changed(bikes()), "weak")


def test_one_product_moves_on_the_networks_own_arrays():
    network = worked.network()
    problem = compile_problem(network)
    assert problem.transport.coefficients is network.lanes.unit
    assert problem.transport.upper is network.lanes.capacity
    assert np.shares_memory(problem.transport.head, network.lanes.destination)
    assert not (len(problem.handling.tail) or len(problem.unserved.tail) or len(problem.inputs.node))

from dataclasses import replace

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.problem import NO_RESOURCE
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.flow.lp.moves import LpFlowSolver
from gsc_hpc.flow.network_simplex import is_short_of_capacity
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.selection import choose_flow_solver
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.formulation import Formulation
from tests import worked
from tests.networks import build


def sharing(capacity):
    """A unit by the cheap mode takes a second unit of D's capacity, so at most capacity − 10 go that way."""
    problem = compile_problem(
        build(
            dcs=f"id,capacity\nD,{capacity}",
            customers="id,demand\nC,10",
            lanes="origin,destination,mode,unit_cost\nD,C,cheap,1\nD,C,dear,3",
        )
    )
    resource = np.where(problem.transport.coefficients[:, 0] == 1, 0, NO_RESOURCE).astype(np.int32)
    return replace(problem, transport=problem.transport._replace(resource=resource))


def test_a_shared_resource_turns_off_the_simplex_and_the_tree():
    problem = FlowProblem(sharing(14))
    assert not (problem.structure.min_cost_flow or problem.structure.lagrangian_bound)
    assert BranchAndBoundTree.begin(problem) is None
    assert not is_short_of_capacity(problem)
    chosen = choose_flow_solver(problem, work_counter())
    for solver in (chosen, chosen.relaxed):
        solution = solver.solve(np.array([1], np.int32))
        assert (type(solver), solution.value) == (LpFlowSolver, pytest.approx(4 * 1 + 6 * 3))
        assert problem.graph.cost[solution.flow.arcs] @ solution.flow.quantity == pytest.approx(22)


@pytest.mark.parametrize("variant", ["flow", "weak", "strong"])
@pytest.mark.parametrize(("capacity", "value"), [(10, 30), (14, 22), (20, 10), ("", 10)])
def test_a_shared_resource_is_not_cut_to_what_one_activity_can_carry(variant, capacity, value):
    formulation = Formulation(sharing(capacity), variant)
    bounds = formulation.bounds_fixing(formulation.binaries(np.array([0])))
    assert formulation.cost @ PersistentLp(formulation.program).solve(*bounds)[0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("table", "column"),
    [("lanes", "unit"), ("suppliers", "unit"), ("energy", "unit"), ("options", "unit"), ("options", "fixed")],
)
def test_a_negative_charge_is_refused(table, column):
    network = worked.network()
    part = getattr(network, table)
    network = replace(network, **{table: replace(part, **{column: -getattr(part, column)})})
    with pytest.raises(gsc_hpc.SolverError, match="negative"):
        gsc_hpc.solve(network, generations=1)


def test_a_negative_price_is_refused():
    with pytest.raises(gsc_hpc.SolverError, match="negative"):
        analyse_structure(compile_problem(replace(worked.network(), co2_price=-1.0)))


def test_goods_that_arise_past_the_first_layer_turn_off_cover_rows_and_proofs():
    problem = compile_problem(worked.network())
    assert all(analyse_structure(problem)._replace(path_bound=True))
    supply = problem.supply.take(np.array([0, 0]))._replace(head=np.array([0, 3], np.int32))
    structure = analyse_structure(replace(problem, supply=supply))
    assert [name for name, holds in structure._asdict().items() if holds] == [
        "min_cost_flow",
        "max_path_length",
        "only_for_orders",
        "separate_periods",
    ]

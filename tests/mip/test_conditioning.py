"""Figures outside the solvers' range, and Clp's verdicts."""

from types import SimpleNamespace

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.flow.lp.branching import BoundChange, depth_first
from gsc_hpc.flow.lp.sifting import Roles, SiftedLp, WarmStart
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip import cbc, highs
from gsc_hpc.mip.certificate import proves_infeasible
from gsc_hpc.mip.conditioning import condition
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.mip.program import Matrix
from tests import magnitudes, worked
from tests.mip.test_milp import each_solver
from tests.networks import build
from tests.wider_networks import network_of


def depots(barred="1e20", **tables):
    """Birch alone costs 300 + 30 × 6 + 20 × 5 + 25 × 4 = 680."""
    lanes = f"""origin,destination,unit_cost
        Alder,Kirk,2\nAlder,Lowe,3\nAlder,Moor,{barred}
        Birch,Kirk,6\nBirch,Lowe,5\nBirch,Moor,4
        Cedar,Kirk,{barred}\nCedar,Lowe,4\nCedar,Moor,2"""
    usual = {
        "customers": "id,demand\nKirk,30\nLowe,20\nMoor,25",
        "dcs": "id,capacity,fixed_cost\nAlder,100,400\nBirch,100,300\nCedar,100,350",
        "lanes": lanes,
    }
    return build(**usual | tables)


def deep_bom(quantity):
    return build(
        suppliers="id\nS",
        plants="id,fixed_cost\nP0,5\nP1,6",
        customers="id\nC0\nC1",
        products="id\n" + "\n".join(f"G{n}" for n in range(6)),
        bom="product,component,quantity\n" + "\n".join(f"G{n},G{n + 1},{quantity}" for n in range(5)),
        demand="customer,product,quantity\nC0,G0,1\nC1,G0,1",
        lanes="origin,destination,unit_cost\nS,P0,1\nS,P1,1\nP0,C0,1\nP0,C1,2\nP1,C0,2\nP1,C1,1",
    )


def assert_proven(network, optimum, solver, rel=1e-6):
    result = solve_milp(network, seconds=None, solver=solver)
    assert (result.finished, result.failure) == (True, None)
    assert [result.objective, result.lower_bound] == pytest.approx([optimum] * 2, rel=rel)


@each_solver
@pytest.mark.parametrize("cost", ["1e20", "1e30"])
def test_a_lane_barred_by_its_cost_leaves_the_optimum_proven(cost, solver):
    assert_proven(depots(cost), 680, solver)


@each_solver
def test_of_two_barring_costs_the_lesser_is_paid_where_one_must_be(solver):
    lanes = "origin,destination,unit_cost\nAlder,Kirk,1e30\nBirch,Kirk,1e20"
    dcs = "id,fixed_cost\nAlder,1\nBirch,300"
    assert_proven(depots(customers="id,demand\nKirk,30", dcs=dcs, lanes=lanes), 30e20, solver)


@pytest.mark.parametrize(("periods", "optimum"), [(None, 920), ("id\nA\nB", 1840)])
def test_a_site_kept_open_by_its_closing_cost_does_not_round_the_rest_away(periods, optimum):
    """Alder and Birch: 700 + 30 × 2 + 20 × 3 + 25 × 4 in each period."""
    dcs = "id,fixed_cost,existing,close_cost\nAlder,400,1,1e25\nBirch,300,0,\nCedar,450,0,"
    network = depots(dcs=dcs, periods=periods)
    assert_proven(network, optimum, "cbc")


@each_solver
@pytest.mark.parametrize("quantity", [1000, 0.001])
def test_a_deep_bill_of_materials(quantity, solver):
    assert_proven(deep_bom(quantity), 2 * quantity**5 + 8, solver)


def test_the_search_solves_a_deep_bill_of_materials():
    result = gsc_hpc.solve(deep_bom(1000), generations=2, workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2e15 + 8))


@each_solver
@pytest.mark.parametrize("demand", [1e-5, 1e-9])
def test_a_tiny_order_does_not_pass_through_a_closed_site(demand, solver):
    lanes = "origin,destination,unit_cost\nAlder,Kirk,2\nBirch,Kirk,6\nBirch,Lowe,1\nCedar,Lowe,1"
    network = depots(customers=f"id,demand\nKirk,90\nLowe,{demand}", lanes=lanes)
    assert_proven(network, 300 + 90 * 6, solver)


@each_solver
@pytest.mark.parametrize(
    ("change", "seed", "size"),
    [
        (magnitudes.huge_charges, 12, 1e20),
        (magnitudes.huge_charges, 13, 1e20),
        (magnitudes.tiny_charges, 2, 1e20),
        (magnitudes.huge_capacities, 11, 1e30),
        (magnitudes.other_product_unit, 6, 1e9),  # these two leave a coefficient below the usual tolerance
        (magnitudes.other_product_unit, 6, 1e15),
    ],
)
def test_extreme_figures_agree_with_an_independent_model_of_ordinary_ones(change, seed, size, solver):
    tables, optimum = change(seed, size)
    assert_proven(network_of(tables), optimum, solver, rel=2e-5)


@pytest.mark.parametrize(("coefficient", "tolerance"), [(1.0, 1e-6), (-5e-7, 5e-8), (1e-12, 1e-8)])
def test_the_tolerance_of_highs_follows_the_smallest_coefficient(coefficient, tolerance):
    program = SimpleNamespace(values=np.array([0.0, 3.0, coefficient]))
    request = SimpleNamespace(integer_tolerance=1e-6)
    assert highs._feasibility_tolerance(program, request) == pytest.approx(tolerance, rel=1e-9, abs=0)


def test_quantities_too_far_apart_for_any_plan_are_refused_by_name():
    """Birch could reach its least throughput round the circle, which dwarfs every order."""
    dcs = "id,fixed_cost,min_throughput\nAlder,400,\nBirch,300,1e15\nCedar,350,"
    lanes = (
        "origin,destination,unit_cost\nP,Alder,1\nAlder,Birch,1\nBirch,Alder,1\nAlder,Kirk,2\nCedar,Kirk,1"
    )
    network = depots(plants="id\nP", customers="id,demand\nKirk,30", dcs=dcs, lanes=lanes)
    with pytest.raises(gsc_hpc.InputError, match=r"customer Kirk \(30\) to the min_throughput of dc Birch"):
        gsc_hpc.solve(network, method="exact")


def test_a_program_in_range_is_left_as_it_is():
    program = Formulation(compile_problem(worked.network()), "strong").program
    conditioned = condition(program, for_branching=True).program
    assert all(np.array_equal(*pair) for pair in zip(program, conditioned, strict=True))


def two_columns_that_sum_to(total):
    matrix = Matrix()
    matrix.put(matrix.add_rows("sum", np.arange(1), total, total), np.arange(2), 1)
    return matrix.program(np.array([1.0, 2.0]), np.zeros(2), np.ones(2), np.arange(0))


def test_a_certificate_holds_only_for_an_lp_with_no_solution():
    assert proves_infeasible(two_columns_that_sum_to(2.001), np.ones(1))
    assert not proves_infeasible(two_columns_that_sum_to(2.001), -np.ones(1))
    assert not proves_infeasible(two_columns_that_sum_to(2), np.ones(1))


def test_infeasibility_is_confirmed_without_a_ray(monkeypatch):
    monkeypatch.setattr(cbc._ClpModel, "ray", lambda self: None)
    program = two_columns_that_sum_to(3)
    assert cbc.PersistentLp(program).solve(program.lower, program.upper) is None


def test_a_false_verdict_of_infeasible_from_clp_is_overturned():
    program = two_columns_that_sum_to(1.5)
    lp = cbc.PersistentLp(program)
    lp._simplex.solve = lambda *_: cbc._INFEASIBLE
    assert lp.solve(program.lower, program.upper)[0].tolist() == [1, 0.5]


def test_a_verdict_that_cannot_be_confirmed_prunes_nothing(monkeypatch):
    monkeypatch.setattr(cbc._ClpModel, "solve", lambda *_, **__: cbc._INFEASIBLE)
    program = two_columns_that_sum_to(1.5)
    lp = cbc.PersistentLp(program)
    with pytest.raises(cbc.LpUndecidedError):
        lp.solve(program.lower, program.upper)
    branches = (BoundChange(np.arange(1), 0, 0),) * 2
    roles = Roles(np.zeros(2, int), np.zeros(2, int), np.ones(2), np.full(2, -1))
    sifted = SiftedLp(program, roles, WarmStart.cold(program), None, work_counter())
    found = depth_first(lambda x: branches, sifted, program[1:3], np.inf, 5, work_counter())
    assert (found.x, found.bound) == (None, -np.inf)

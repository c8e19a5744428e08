import numpy as np
import pytest

from gsc_hpc.flow.selection import choose_flow_solver
from gsc_hpc.flow.solver import after_move
from gsc_hpc.kernels.genetic.decoding import check_viable
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip.flow_lp import FlowLp
from gsc_hpc.model.audit import audit
from tests.designs import flow_problem, random_design, simplex_for
from tests.networks import build, random_network

MAGNITUDES = [(1, 1), (1e-3, 1e-3), (1e9, 1e-3), (1e-3, 1e9), (1e6, 1e6), (1e9, 1e9)]
SIZES = [None, (4, 5, 8, 25), (0, 6, 0, 20), (3, 0, 7, 15), (5, 0, 0, 9)]


def assert_agrees(problem, lp, solution):
    expected = lp.solve(problem.data.decisions.option[solution.design])
    assert (solution.make_plan is None) == (expected is None)
    if expected is None:
        return 0
    checked = audit(problem.data.network, solution.make_plan())
    assert checked.violations == ()
    assert solution.value == pytest.approx(expected.objective, rel=1e-7)
    assert checked.objective == pytest.approx(expected.objective, rel=1e-7)
    assert solution.lower_bound <= expected.objective * (1 + 1e-7)
    return 1


@pytest.mark.slow
@pytest.mark.parametrize("limits", [False, True])
@pytest.mark.parametrize(("scale", "cost_scale"), MAGNITUDES)
def test_flows_agree_with_cbc_warm_and_cold(scale, cost_scale, limits):
    feasible = 0
    for seed in range(25):
        network = random_network(
            seed, size=SIZES[seed % 5], limits=limits, scale=scale, cost_scale=cost_scale
        )
        problem, rng = flow_problem(network), np.random.default_rng(seed)
        lp, warm = FlowLp(problem.data), choose_flow_solver(problem, work_counter())
        for _ in range(6):
            design = random_design(problem, rng)
            if problem.allowed[design].all() and check_viable(problem.graph, design):
                cold = choose_flow_solver(problem, work_counter())
                feasible += assert_agrees(problem, lp, warm.solve(design))
                assert_agrees(problem, lp, cold.solve(design))
    assert feasible > 25


@pytest.mark.slow
@pytest.mark.parametrize("flow", ["auto", "cbc"])
def test_an_accepted_move_is_exact_and_a_rejected_one_leaves_no_trace(flow):
    accepted = 0
    for seed in range(30):
        network = random_network(seed, size=(4, 5, 8, 25), limits=seed % 2 == 1)
        problem, rng = flow_problem(network), np.random.default_rng(seed)
        lp, solver = FlowLp(problem.data), choose_flow_solver(problem, work_counter(), flow)
        solution = solver.solve(random_design(problem, rng, open_share=0.95))
        for _ in range(5):
            moves = np.full((8, 4), -1, np.int32)
            for move in moves:
                move[:2] = rng.choice(random_design(problem, rng, 0.5), 2, replace=False)
            found = solver.first_improvement(solution, moves, np.zeros(len(moves)))
            if found:
                assert found[1].value < solution.value
                assert np.array_equal(
                    found[1].design, after_move(problem.graph, solution.design, moves[found[0]])
                )
                solution = found[1]
                accepted += assert_agrees(problem, lp, solution)
    assert accepted > 30


def test_decimal_demands_fit_a_capacity_that_is_their_sum():
    simplex = simplex_for(
        build(
            dcs="id,capacity\nD,0.3",
            customers="id,demand\nA,0.1\nB,0.2",
            lanes="origin,destination,unit_cost\nD,A,1\nD,B,2",
        )
    )
    assert simplex.solve(np.array([1], np.int32)).make_plan().plans[0][0].quantity.tolist() == [0.1, 0.2]


def test_a_tiny_demand_is_met_beside_a_huge_one():
    network = build(
        dcs="id,capacity\nD,1e9\nE,1",
        customers="id,demand\nA,1e9\nB,0.001",
        lanes="origin,destination,unit_cost\nD,A,0.001\nD,B,0.002\nE,B,1e9",
    )
    simplex = simplex_for(network)
    assert simplex.solve(np.array([1, 2], np.int32)).make_plan is None
    checked = audit(network, simplex.solve(np.array([1, 3], np.int32)).make_plan())
    assert (checked.violations, checked.objective) == ((), pytest.approx(2e6, rel=1e-5))

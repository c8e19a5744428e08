from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.config import constants
from gsc_hpc.flow.lp.sifting import SiftedLp
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.flow.selection import choose_flow_solver
from gsc_hpc.kernels.neighbourhood.error_model import new_error_model
from gsc_hpc.kernels.work import BUDGET, work_counter
from gsc_hpc.mip import cbc
from gsc_hpc.model.audit import audit
from gsc_hpc.search.local_search import LocalSearch
from gsc_hpc.tables.write.generator import GeneratorOptions, generated_network
from tests.networks import build

NETWORK = generated_network((3, 3, 12, 30), 1, GeneratorOptions(products=4, bom=True))


def all_open(objective_is_final=True, budget=2**60, upper_bound=np.inf):
    problem = flow_problem(compile_problem(NETWORK, objective_is_final))
    design = (problem.graph.choice_start[1:] - 1).astype(np.int32)
    return choose_flow_solver(problem, work_counter(budget), upper_bound=upper_bound).solve(design)


def test_dropping_dearer_modes_keeps_the_value():
    assert len(compile_problem(NETWORK, True).products.lane) < len(compile_problem(NETWORK).products.lane)
    assert all_open().value == pytest.approx(all_open(objective_is_final=False).value, rel=1e-9)


def test_pauses_do_not_change_the_value(monkeypatch):
    value = all_open().value
    monkeypatch.setattr(cbc, "LP_ITERATIONS", 5)
    assert all_open().value == pytest.approx(value, rel=1e-9)


def test_an_interrupted_lp_gives_no_plan_and_no_verdict(monkeypatch):
    monkeypatch.setattr(cbc, "LP_ITERATIONS", 1)
    solution = all_open(budget=-1)
    assert (solution.make_plan, solution.value, solution.lower_bound) == (None, np.inf, 0)


@pytest.mark.parametrize("kept_columns", [0, 10**6])
def test_a_sifted_lp_has_the_whole_lps_value_and_bound(monkeypatch, kept_columns):
    monkeypatch.setattr(constants, "WHOLE_LP_COLUMNS", 10**6)
    whole = all_open()
    monkeypatch.setattr(constants, "WHOLE_LP_COLUMNS", 10)
    monkeypatch.setattr(constants, "PERSISTENT_LP_COLUMNS", 10)
    monkeypatch.setattr(constants, "FIRST_RIVALS", 1)
    monkeypatch.setattr(constants, "BALANCED_ORDERS", 0)
    monkeypatch.setattr(constants, "LARGE_LP_GAP", 0.0)
    monkeypatch.setattr(constants, "KEPT_LP_COLUMNS", kept_columns)
    sifted = all_open()
    assert (sifted.value, sifted.lower_bound) == pytest.approx((whole.value, whole.value), rel=1e-9)
    assert audit(NETWORK, sifted.make_plan()).objective == pytest.approx(sifted.value)


def test_a_sifted_lp_that_is_interrupted_keeps_its_last_plan_and_a_valid_bound(monkeypatch):
    optimum = all_open().value
    for name in ("PERSISTENT_LP_COLUMNS", "WHOLE_LP_COLUMNS", "FIRST_RIVALS", "RIVALS_PER_ORDER"):
        monkeypatch.setattr(constants, name, 1 if name == "FIRST_RIVALS" else 0)
    price = SiftedLp._price

    def price_and_stop(lp, *given):
        lp._work[BUDGET] = -1
        return price(lp, *given)

    monkeypatch.setattr(SiftedLp, "_price", price_and_stop)
    stopped = all_open()
    checked = audit(NETWORK, stopped.make_plan())
    assert (checked.violations, checked.objective) == ((), pytest.approx(stopped.value))
    assert 0 < stopped.lower_bound <= optimum < stopped.value


def test_threads_that_solve_at_once_get_the_same_values_and_work_as_one():
    network = generated_network((5, 5, 20, 100), 1, GeneratorOptions(products=6, bom=True))
    problem = flow_problem(compile_problem(network))
    designs = np.tile(problem.graph.choice_start[1:] - 1, (3, 1))
    designs[[1, 2], [-1, -2]] = problem.graph.choice_start[[-2, -3]]

    def solve_all(_):
        work = work_counter()
        solver = choose_flow_solver(problem, work)
        return *(solver.solve(design).value for design in designs), *work.tolist()

    alone = solve_all(0)  # it builds the program that the others find kept
    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(solve_all, range(8))) == {alone}
    assert np.isfinite(alone).all()


@pytest.mark.parametrize(("least", "value"), [(10, 101 + 102 + 20), (12, 101 + 10 + 200)])
def test_the_surrogates_descent_keeps_least_throughputs_within_the_orders(least, value):
    """Each customer has a DC next door, and 20 are ordered."""
    network = build(
        dcs=f"id,capacity,fixed_cost,min_throughput\nA,20,101,{least}\nB,20,102,{least}",
        customers="id,demand\nX,10\nY,10",
        lanes="origin,destination,unit_cost\nA,X,1\nA,Y,20\nB,X,20\nB,Y,1",
    )
    problem = flow_problem(compile_problem(network))
    solver = choose_flow_solver(problem, work := work_counter())
    search = LocalSearch(problem.graph, new_error_model(problem.graph), work)
    reached = search.descend(
        solver.relaxed, solver.relaxed.solve(np.array([1, 2], np.int32)), problem.allowed
    )
    assert solver.solve(reached.design).value == pytest.approx(value)


def narrow_sites():
    """Each DC has room for 10 of one product and 1 of the other. 20 of each are ordered."""
    dcs = [f"D{number}" for number in range(6)]
    return gsc_hpc.from_tables(
        products={"id": ["a", "b"]},
        customers={"id": ["C"]},
        demand={"customer": ["C", "C"], "product": ["a", "b"], "quantity": [20, 20]},
        dcs={"id": dcs, "fixed_cost": [10, 11, 12, 100, 110, 120]},
        site_products={
            "site": dcs * 2,
            "product": ["a"] * 6 + ["b"] * 6,
            "capacity": [10] * 3 + [1] * 6 + [10] * 3,
        },
        lanes={"origin": dcs, "destination": ["C"] * 6, "unit_cost": [1] * 6},
    )


def test_cover_rows_ask_for_room_for_each_product():
    covers = flow_problem(compile_problem(narrow_sites())).covers
    for runs in product([False, True], repeat=6):
        first, second = sum(runs[:3]), sum(runs[3:])
        assert covers.are_met(np.array(runs)) == (min(10 * first + second, first + 10 * second) >= 20)


def test_the_search_makes_room_for_each_product():
    assert gsc_hpc.solve(narrow_sites(), generations=3).objective == pytest.approx(10 + 11 + 100 + 110 + 40)

from itertools import product

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.config import constants
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.flow.selection import choose_flow_solver
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip import cbc
from gsc_hpc.model.audit import audit
from gsc_hpc.tables.write.generator import GeneratorOptions, generated_network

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

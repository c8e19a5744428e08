"""Products that share nothing that can bind are networks of their own. All else is left to the LP."""

import zipfile
from dataclasses import dataclass, fields
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.networks import is_network_by_product
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.config.block_constants import ROOT_VOLUME
from gsc_hpc.flow.blocks.simplex import BlockSimplex
from gsc_hpc.flow.selection import choose_view_solver, design_space
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.audit import audit
from gsc_hpc.search.blocks.local_search import TimedLocalSearch, new_timed_error_model
from gsc_hpc.search.checkpoint import LATEST, find_checkpoint
from gsc_hpc.search.cover_repair import CoverRepair
from gsc_hpc.search.sampling_bias import sampling_bias
from tests.blocks.test_block_bounds import drawn_designs
from tests.networks import build
from tests.wider_networks import network_of

TWO_PRODUCTS = {
    "products": "id,weight\na,1\nb,2",
    "plants": "id\nP",
    "dcs": "id,capacity\nX,11\nY,",
    "customers": "id\nA",
    "demand": "customer,product,quantity\nA,a,3\nA,b,4",
    "lanes": "origin,destination,unit_cost\nP,X,1\nP,Y,1\nX,A,1\nY,A,2",
}
APART = {
    "customers": "id\nA\nB",
    "demand": "customer,product,quantity\nA,a,3\nB,b,4",
    "lanes": TWO_PRODUCTS["lanes"] + "\nY,B,1",
}
SCARCE = {"dcs": "id,capacity\nX,10\nY,"}
TWO_SOURCES = {"energy": "plant,energy,capacity,unit_cost,unit_co2\nP,grid,,1,1\nP,sun,5,2,0"}
SCENARIOS = {"scenarios": "id\nusual\nother"}
CHANGE = "table,id,column,factor,scenario\ndcs,X,capacity,"


def lanes_with(columns, cells):
    blank = "," * (columns.count(",") + 1)
    return {"lanes": f"origin,destination,{columns}\nP,X{blank}\nP,Y{blank}\nX,A,{cells}\nY,A{blank}"}


def supplied(column, cell):
    return {"suppliers": f"id,{column}\nS,{cell}", "lanes": TWO_PRODUCTS["lanes"] + "\nS,P,1"}


@pytest.mark.parametrize(
    "tables",
    [
        {},
        SCARCE | {"site_products": "site,product,capacity\nX,a,2\nX,b,4"},
        {"dcs": "id,capacity\nX,1\nY,", "site_products": "site,product\nX,b"},
        TWO_SOURCES,
        SCENARIOS | {"changes": CHANGE + "0,other"},
        lanes_with("capacity", "11"),
        supplied("capacity", "11"),
        {"limits": "scope,metric,max\ntotal,co2,5\ndcs,sites,1"},
    ],
)
def test_products_that_cannot_compete_go_to_the_simplex(tables):
    features = design_space(build(**TWO_PRODUCTS | tables)).features
    assert features.is_min_cost_flow and not features.has_products


@pytest.mark.parametrize(
    "tables",
    [
        SCARCE,
        SCARCE | {"site_products": "site,product,capacity\nX,a,2.1\nX,b,4"},
        {"energy": "plant,energy,capacity,unit_cost\nP,grid,,2\nP,sun,5,1"},
        TWO_SOURCES | {"limits": "scope,metric,max\ntotal,co2,9"},
        SCENARIOS | {"changes": CHANGE + "0.9,other"},
        {"scenarios": "id,demand_factor\nusual,1\npeak,1.1"},
        lanes_with("capacity", "10"),
        lanes_with("min_flow", "1"),
        lanes_with("load,trip_cost", "5,1"),
        supplied("capacity", "10"),
        supplied("fixed_cost", "1"),
        {"dcs": "id,min_throughput\nX,1\nY,"},
        {"customers": "id,single_source\nA,yes"},
        {"bom": "product,component,quantity\nb,a,1"},
        {"lanes": TWO_PRODUCTS["lanes"] + "\nX,Y,1"},
        {"limits": "scope,metric,max\nX,throughput,5"},
        {"customers": "id,unserved_cost\nA,9", "limits": "scope,metric,max\ntransport,cost,5"},
    ],
)
def test_anything_that_ties_products_or_is_no_network_goes_to_the_lp(tables):
    features = design_space(build(**TWO_PRODUCTS | tables)).features
    assert features.has_products and not features.is_min_cost_flow


@pytest.mark.parametrize(
    ("tables", "commodities"),
    [
        ({}, [[0, 1]]),
        (APART, [[0, 1]]),
        ({"site_products": "site,product,capacity\nX,a,2\nX,b,"}, [[0], [1]]),
        ({"site_products": "site,product,unit_cost\nX,a,1\nX,b,2"}, [[0, 1]]),
        ({"site_products": "site,product,unit_cost\nX,a,1\nX,b,1"}, [[0], [1]]),
        ({"site_products": "site,product\nX,b"}, [[0], [1]]),
        (APART | {"site_products": "site,product,unit_cost\nX,a,1\nX,b,9"}, [[0], [1]]),
        (
            SCENARIOS
            | {"site_products": "site,product,unit_cost\nX,a,1\nX,b,2"}
            | {"changes": "table,site,product,column,value,scenario\nsite_products,X,a,unit_cost,3,other"},
            [[0], [1]],
        ),
    ],
)
def test_products_flow_as_one_just_where_a_unit_of_weight_fares_the_same(tables, commodities):
    problem = design_space(build(**TWO_PRODUCTS | tables))
    assert [own.tolist() for own in problem.commodities] == commodities


def test_a_model_with_a_part_that_is_not_known_goes_to_the_lp():
    @dataclass(frozen=True, eq=False)
    class WithStock(ProblemData):
        stock: float = 1.0

    model = compile_problem(build(**TWO_PRODUCTS))
    assert is_network_by_product(model)
    assert not is_network_by_product(WithStock(*(getattr(model, each.name) for each in fields(model))))


@pytest.mark.parametrize(
    "seed", [2, 3, 9, 11, 13, 18, *(pytest.param(n, marks=pytest.mark.slow) for n in range(24, 60))]
)
def test_values_and_bounds_agree_with_an_independent_milp(seed):
    from tests.block_oracle import BlockOracle
    from tests.product_networks import random_product_tables

    tables, optimum = random_product_tables(seed)
    network = network_of(tables)
    problem = design_space(network)
    result = gsc_hpc.solve(network, generations=4, islands=1, workers=1)
    if optimum is None:
        assert result.status == "infeasible"
        return
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.lower_bound <= optimum * (1 + 1e-7)
    if seed < 24:
        assert problem.decomposition == "by product"
    if not (problem.decomposition and len(network.sites)):
        return
    dual = LagrangianDual(problem, work_counter())
    start = DualWarmStart(dual.function.initial_multipliers(), 0.2)
    root = dual.solve(problem.allowed, start, problem.trivial_upper_bound, ROOT_VOLUME._replace(rounds=3))
    solvers = [choose_view_solver(problem, problem.whole, work_counter(), flow) for flow in ("auto", "cbc")]
    for design in drawn_designs(problem, np.random.default_rng(seed), 3):
        rows = (problem.by_period(design) - problem.data.decisions.start[:-1] - 1).ravel().tolist()
        places = product([period or None for period in network.horizon.periods], network.sites.ids)
        fixed = {place: None if row < 0 else row for place, row in zip(places, rows, strict=True)}
        true = BlockOracle(tables).fix(fixed).optimum()
        for solution in (solver.solve(design) for solver in solvers):
            assert (solution.make_plan is None) == (true is None)
            if true is not None:
                checked = audit(network, solution.make_plan())
                assert not checked.violations
                assert (checked.objective, solution.value) == pytest.approx((true, true), rel=1e-6)
                assert max(solution.lower_bound, root.choice_bound[design].max()) <= true * (1 + 1e-7)


def test_a_descent_makes_two_swaps_at_once_where_neither_alone_leaves_room():
    room = {"W": (7, 3), "X": (3, 7), "Y": (9, 1), "Z": (1, 9)}
    network = build(
        products="id\na\nb",
        dcs="id,fixed_cost\nW,100\nX,100\nY,90\nZ,90",
        customers="id\nA",
        demand="customer,product,quantity\nA,a,9\nA,b,9",
        site_products="site,product,capacity"
        + "".join(f"\n{k},a,{a}\n{k},b,{b}" for k, (a, b) in room.items()),
        lanes="origin,destination,unit_cost" + "".join(f"\n{key},A,1" for key in room),
    )
    problem = design_space(network)
    simplex = BlockSimplex(problem.whole, work_counter())
    search = TimedLocalSearch(problem, simplex, new_timed_error_model(problem.periods[0].graph))
    start = simplex.solve(np.array([[1, 3, 4, 6]], np.int32))
    assert (start.value, search.descend(start, problem.allowed[None]).value) == pytest.approx((218, 198))

    def repaired(seed):
        """From W and Y, which lack room for b."""
        bias = sampling_bias(problem, np.ones(8), None, None)
        design = np.array([1, 2, 5, 6], np.int32)
        period = problem.periods[0]
        CoverRepair(period.graph, period.covers, bias, np.random.default_rng(seed))(design)
        assert simplex.solve(design[None]).is_served
        return int((design % 2).sum())

    assert {repaired(seed) for seed in range(12)} >= {2, 3}


@pytest.mark.parametrize("n_periods", [1, 2])
def test_a_checkpoint_from_when_an_lp_solved_them_resumes(tmp_path, n_periods):
    """81436c2 wrote them. Its designs had choices for the suppliers, and its multipliers were others."""
    from tests.product_networks import per_product_capacities

    with zipfile.ZipFile(Path(__file__).with_name("checkpoints-with-products.zip")) as stored:
        (tmp_path / LATEST).write_bytes(stored.read(f"{n_periods}-periods.zip"))
    before = find_checkpoint(tmp_path).snapshot.statistics
    network = network_of(per_product_capacities(n_periods))
    result = gsc_hpc.solve(network, checkpoints=tmp_path, resume=True, seed=1, generations=6, workers=1)
    assert result.run["generations"] == 6 and "resume_warning" not in result.run
    assert result.history[0][0] == pytest.approx(before.history[0].seconds, abs=1e-3)
    assert (
        (before.lower_bound or 0) <= result.lower_bound <= result.objective <= before.best.value * (1 + 1e-9)
    )

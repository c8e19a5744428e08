"""Narrow sources, whole orders and cuts in the path relaxation: each is valid, and raises the bound."""

from functools import cache
from itertools import product
from random import Random

import numba
import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.bound import path_model
from gsc_hpc.bound.path_cuts import violated_cuts
from gsc_hpc.bound.path_function import PathFunction
from gsc_hpc.bound.separation import stacked
from gsc_hpc.kernels.continuous_knapsack import ITEM, amount_above, critical_profit
from gsc_hpc.kernels.lagrangian.whole_orders import CORE_SIZE, least_loss, new_core
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.search.checkpoint_formats import FORMATS
from gsc_hpc.search.codec import decode, encode
from gsc_hpc.tables.write.generator import GeneratorOptions, generated_network
from tests.bound.test_cuts import solved_root
from tests.bound_checks import check_bounds
from tests.design_values import ValuedDesigns
from tests.wider_networks import network_of, random_tables

pytest.importorskip("highspy")

CUT_SEEDS = (10, 16, 19, 24, 27, 30, 31, 33, 39)


def quarries(seed, n_products=1, n_kilns=3):
    """Many small suppliers, a few large plants, and charges for trips."""
    rng = Random(seed)

    def place(name, **cells):
        return {"id": name, "lat": rng.uniform(50, 52), "lon": rng.uniform(8, 11), **cells}

    goods = [f"G{n}" for n in range(n_products)]
    kilns = [
        place(f"P{n}", option="o", capacity=rng.randint(50, 90), fixed_cost=rng.randint(300, 600))
        for n in range(n_kilns)
    ]
    kilns[0]["min_throughput"] = 45
    tables = {
        "suppliers": [place(f"S{n}", capacity=rng.randint(6, 14), unit_cost=n % 3) for n in range(12)],
        "plants": kilns,
        "customers": [place(f"C{n}") for n in range(3)],
        "products": [{"id": good, "weight": 1 + n} for n, good in enumerate(goods)],
        "demand": [
            {"customer": f"C{n}", "product": good, "quantity": rng.randint(20, 30) / n_products / (1 + k)}
            for n in range(3)
            for k, good in enumerate(goods)
        ],
    }
    tables["lanes"] = [
        {"origin": origin["id"], "destination": head["id"], "unit_cost": rng.randint(1, 40)}
        | ({"load": 1, "trip_cost": 0.25} if upper == "suppliers" else {})
        for upper, lower in (("suppliers", "plants"), ("plants", "customers"))
        for origin, head in product(tables[upper], tables[lower])
    ]
    return {name: [] for name in random_tables(0)[0] if name != "limits"} | tables


def bin_packing():
    """Two cheap sites hold 20 between them, but only two of the three orders of 6."""
    tables = {
        "dcs": [
            {"id": "D1", "option": "o", "capacity": 10, "fixed_cost": 1},
            {"id": "D2", "option": "o", "capacity": 10, "fixed_cost": 1},
            {"id": "D3", "option": "o", "capacity": 10, "fixed_cost": 100},
        ],
        "customers": [{"id": f"C{n}", "demand": 6, "single_source": "yes"} for n in range(3)],
    }
    ends = product(tables["dcs"], tables["customers"])
    return tables | {"lanes": [{"origin": a["id"], "destination": b["id"], "unit_cost": 1} for a, b in ends]}


def model_of(problem):
    return PathFunction(problem, work_counter())._model


@cache
def valued_quarries(seed, n_products):
    return ValuedDesigns(quarries(seed, n_products), np.random.default_rng(seed), most=8)


@pytest.mark.parametrize(("seed", "n_products"), [(0, 1), (1, 1), (2, 2)])
def test_small_suppliers_do_not_weaken_the_bound(seed, n_products):
    case = valued_quarries(seed, n_products)
    assert len(model_of(case.problem).sources.site) == 12 * 3
    check_bounds(case.problem, case.designs, case.values, np.random.default_rng(seed))
    assert 0.96 * case.optimum < solved_root(case.network, 1.1 * case.optimum, False).bound


def varied_quarries(seed):
    """With lane capacities, single sources, chosen suppliers and blocks, each in some."""
    rng = Random(seed)
    tables = quarries(seed, n_products=1 + seed % 2, n_kilns=2)
    for lane in rng.sample(tables["lanes"][:24], rng.choice([0, 8])):
        lane["capacity"] = rng.randint(3, 9)
    for customer in rng.sample(tables["customers"], rng.choice([0, 2, 3])):
        customer["single_source"] = rng.choice(["yes", "product"])
    tables["suppliers"][0] |= rng.choice([{}, {"fixed_cost": 30}, {"min_throughput": 5}])
    halves = [{"id": "low", "demand_factor": 0.8}, {"id": "high", "demand_factor": 1}]
    return tables | [{}, {"periods": halves}, {"scenarios": halves}][seed % 3]


def check_varied_quarries(seed):
    rng = np.random.default_rng(seed)
    case = ValuedDesigns(varied_quarries(seed), rng, most=4)
    check_bounds(case.problem, case.designs, case.values, rng)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_buying_from_small_suppliers_is_valid_beside_other_rules(seed):
    check_varied_quarries(seed)


def test_sources_that_are_too_narrow_are_caught(monkeypatch):
    def narrowed(*arguments, narrow_sources=path_model.narrow_sources):
        sources = narrow_sources(*arguments)
        return sources._replace(capacity=0.8 * sources.capacity)

    monkeypatch.setattr(path_model, "narrow_sources", narrowed)
    case = ValuedDesigns(quarries(0), np.random.default_rng(0), most=8)
    with pytest.raises(AssertionError, match="false bound"):
        check_bounds(case.problem, case.designs, case.values, np.random.default_rng(0))


def test_whole_orders_need_the_third_site():
    assert 119 < solved_root(network_of(bin_packing()), 125.0, False).bound <= 120


def test_an_order_that_may_go_unserved_need_not_be_whole():
    tables = bin_packing()
    tables["dcs"] = [row | {"capacity": 5} for row in tables["dcs"]]
    tables["customers"] = [row | {"unserved_cost": 50} for row in tables["customers"]]
    assert solved_root(network_of(tables), 1000.0, False).bound <= 102 + 15 + 3 * 50


@numba.njit
def price_and_loss(sales, capacity, core, work):
    critical = critical_profit(sales, len(sales), capacity, 0.0)
    room = capacity - amount_above(sales, len(sales), critical)
    return critical, least_loss(sales, len(sales), room, critical, critical, core, work)[0]


@pytest.mark.parametrize("count", [3, 9, CORE_SIZE, CORE_SIZE + 2])
def test_the_loss_from_whole_orders_matches_enumeration(count):
    subsets = np.array(list(product([0, 1], repeat=count)))
    for seed in range(8):
        rng = np.random.default_rng(seed)
        sales = np.zeros(count, ITEM).view(np.recarray)
        sales.profit = 10 + rng.integers(0, 4, count) * rng.choice([0.01, 1])
        sales.amount = rng.uniform(5, 9, count)
        capacity = 0.45 * sales.amount.sum()
        critical, loss = price_and_loss(sales, capacity, new_core(), work_counter())
        continuous = critical * capacity + (sales.amount * np.maximum(sales.profit - critical, 0)).sum()
        best = (subsets[subsets @ sales.amount <= capacity] @ (sales.amount * sales.profit)).max()
        assert continuous - loss >= best - 1e-9
        assert count > CORE_SIZE or continuous - loss == pytest.approx(best)


@cache
def valued_with_cuts(seed, components=1.0):
    """Any flows and any fractional design must give valid cuts. `components` scales the bill of materials."""
    rng = np.random.default_rng(seed)
    tables = random_tables(seed)[0]
    tables["bom"] = [row | {"quantity": components * row["quantity"]} for row in tables["bom"]]
    if components > 1:  # so that it still has a plan
        tables["limits"] = []
        for row in (row for rows in tables.values() for row in rows if "capacity" in row):
            row["capacity"] *= components
    case = ValuedDesigns(tables, rng, most=16)
    model = model_of(case.problem)
    graph = case.problem.graph
    cuts = []
    for trial in range(4):
        flow = rng.random(len(graph.tail)) * model.capacity.max() * (graph.tail > 0)
        y = rng.random(len(model.capacity))
        y /= np.bincount(graph.choice_site, y)[graph.choice_site]
        cuts += violated_cuts(graph, model, flow, y, work_counter(), trial)
    return case, stacked(cuts)


def check_cuts(seeds, falsify=lambda cuts: cuts):
    for seed in seeds:
        case, cuts = valued_with_cuts(seed)
        check_bounds(case.problem, case.designs, case.values, np.random.default_rng(seed), cuts=falsify(cuts))


@pytest.mark.slow
def test_no_cut_lifts_a_bound_above_a_design():
    check_cuts(CUT_SEEDS)
    assert sum(len(valued_with_cuts(seed)[1].bound) for seed in CUT_SEEDS) > 50


@pytest.mark.parametrize("components", [0.25, 1.0, 2.5])
def test_cuts_hold_where_making_changes_the_weight(components):
    case, cuts = valued_with_cuts(5072, components)
    check_bounds(case.problem, case.designs, case.values, np.random.default_rng(0), cuts=cuts)
    assert solved_root(case.network, 1.1 * case.optimum, True).bound <= case.optimum * (1 + 1e-7)


def test_a_false_cut_is_caught():
    with pytest.raises(AssertionError, match="false bound"):
        check_cuts(CUT_SEEDS, lambda cuts: cuts._replace(bound=cuts.bound - 0.05 * cuts.size))


def test_cuts_close_much_of_the_gap_and_outlast_a_checkpoint():
    network = generated_network((8, 8, 12, 30), 1, GeneratorOptions(products=3))
    names = FORMATS[max(FORMATS)]
    value = gsc_hpc.solve(network, generations=5).objective
    plain = solved_root(network, value, False)
    direct = solved_root(network, value, True, 10**7)
    stored = solved_root(network, value, True, 10**7, lambda tree: decode(*encode(tree, names), names))
    assert plain.bound + 0.15 * (value - plain.bound) < direct.bound == stored.bound <= value

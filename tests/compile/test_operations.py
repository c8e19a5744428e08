"""Recipes, returns and stock: optima that move more than the orders call for, with no capacity to go by."""

import pytest

import gsc_hpc
from gsc_hpc.compile.capacities import required_capacity
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.problem import Operation
from gsc_hpc.compile.structure import analyse_structure
from tests.circular_networks import random_circular_tables
from tests.milp_optimum import optimum_of
from tests.networks import build
from tests.wider_networks import network_of

DISCOUNT = "tariff,from,unit_cost,kind\nbulk,0,10,all_units\nbulk,100,0.5,"
CHAIN = {
    "suppliers": "id,unit_cost\nS,1",
    "plants": "id,fixed_cost\nP,3",
    "customers": "id\nC",
    "lanes": "origin,destination\nS,P\nP,C",
    "products": "id\ngood\nore\nslag",
    "demand": "customer,product,quantity\nC,good,10",
}


def chain(**tables):
    return build(**CHAIN | tables)


@pytest.mark.parametrize(
    "sink",
    [
        {"stock": "site,product\nP,good"},
        {"recipes": "recipe,product,input\ndump,good,1", "site_recipes": "site,recipe\nP,dump"},
    ],
    ids=["stock", "disposal"],
)
def test_a_discount_pays_for_goods_that_nobody_ordered(sink):
    network = chain(suppliers="id,tariff\nS,bulk", tariffs=DISCOUNT, **sink)
    assert optimum_of(network) == pytest.approx(3 + 100 * 0.5)


def test_a_discount_pays_for_going_round_a_circle():
    network = build(
        dcs="id,tariff\nA,bulk\nB,",
        plants="id\nP",
        customers="id,demand\nC,10",
        lanes="origin,destination\nP,A\nA,B\nB,A\nA,C",
        tariffs=DISCOUNT,
    )
    assert optimum_of(network) == pytest.approx(100 * 0.5)


def test_a_recipe_runs_and_buys_only_to_use_up_a_by_product():
    network = chain(
        recipes="recipe,product,input,output\nsmelt,good,,1\nsmelt,slag,,5\nbind,slag,1,\nbind,ore,40,",
        site_recipes="site,recipe\nP,smelt\nP,bind",
    )
    assert optimum_of(network) == pytest.approx(3 + 10 * 5 * 40)


def test_scrap_that_is_melted_again_needs_no_capacity():
    network = chain(
        site_products="site,product\nS,ore",
        recipes="recipe,product,input,output\ncast,ore,2,\ncast,good,,1\ncast,slag,,1\n"
        "melt,slag,1,\nmelt,ore,,0.5",
        site_recipes="site,recipe\nP,cast\nP,melt",
    )
    assert optimum_of(network) == pytest.approx(3 + 20 - 5)


def test_recipes_that_call_for_each_other_without_end_need_a_capacity():
    tables = {
        "recipes": "recipe,product,input,output\ngrow,ore,1,\ngrow,good,,2\nseed,good,1,\nseed,ore,,2\n"
        "dump,good,1,",
        "site_recipes": "site,recipe,capacity,unit_cost\nP,grow,,1\nP,seed,,1\nP,dump,,1",
    }
    with pytest.raises(gsc_hpc.SolverError, match=r"grow, seed.*site_recipes a capacity"):
        CompiledModel(chain(**tables))
    tables["site_recipes"] = tables["site_recipes"].replace("grow,,", "grow,50,")
    assert optimum_of(chain(**tables)) == pytest.approx(3 + 20 / 3 + 10 / 3)


def seasons(**tables):
    usual = {"periods": "id\nT1\nT2\nT3", "demand": "customer,product,period,quantity\nC,good,T3,10"}
    return chain(**usual | tables)


def test_stock_is_built_for_its_losses_in_a_period_with_no_orders():
    network = seasons(
        stock="site,product,loss\nP,good,0.9",
        changes="table,column,value,period\nsuppliers,capacity,0,T2\nsuppliers,capacity,0,T3",
    )
    assert optimum_of(network) == pytest.approx(3 * 3 + 10 / 0.1**2)


def test_stock_that_is_all_lost_still_needs_the_site_next():
    network = seasons(
        demand="customer,product,period,quantity\nC,good,T1,10",
        stock="site,product,initial,loss\nP,good,15,1",
    )
    assert optimum_of(network) == pytest.approx(2 * 3)


def test_a_set_up_is_bounded_by_the_demand_still_to_come():
    data = CompiledModel(
        seasons(
            demand="customer,product,period,quantity\nC,good,T1,10\nC,good,T2,20\nC,good,T3,40",
            recipes="recipe,product,output\nmake,good,1",
            site_recipes="site,recipe\nP,make",
            stock="site,product\nP,good",
        )
    )
    flows = [data.problem(period, 0).operation_flows for period in range(3)]
    assert [each.most[each.kind == Operation.RUN][0] for each in flows] == pytest.approx([70, 60, 40])
    assert [each.most[each.kind == Operation.STOCK][0] for each in flows] == pytest.approx([60, 40, 0])


def test_covers_count_a_recipes_inputs_and_leave_out_what_stock_can_meet():
    data = CompiledModel(
        seasons(
            demand="customer,product,quantity\nC,good,10",
            recipes="recipe,product,input,output\nmake,ore,3,\nmake,good,,1",
            site_recipes="site,recipe\nP,make",
            stock="site,product\nP,ore",
        )
    )
    problems = data.problem(0, 0), data.problem(1, 0)
    first, second = (required_capacity(each, analyse_structure(each)) for each in problems)
    assert first == pytest.approx([30, 10, 0])
    assert second == pytest.approx([0, 10, 0])


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(11, 30))]
)
def test_random_networks_have_the_optimum_of_an_independent_formulation(seed):
    tables, optimum = random_circular_tables(seed)
    found = optimum_of(network_of(tables), "weak" if seed % 2 else "strong")
    assert found == (None if optimum is None else pytest.approx(optimum, rel=1e-6))

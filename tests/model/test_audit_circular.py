"""Recipes, machines, returns, stock, tariffs, prices and soft limits, on plans that are worked by hand."""

import pytest
from pytest import approx

from gsc_hpc.model.audit import audit
from tests.circular_networks import FEATURES, random_circular_tables
from tests.named_plans import named_plan
from tests.networks import build
from tests.oracle_plans import optimal_plan
from tests.wider_networks import network_of


def audited(tables, *blocks, **other_tables):
    network = build(**tables | other_tables)
    return audit(network, named_plan(network, *blocks))


def holding(tables, *blocks, **other_tables):
    checked = audited(tables, *blocks, **other_tables)
    assert checked.violations == ()
    return checked


def faults(tables, *blocks, **other_tables):
    return " ".join(audited(tables, *blocks, **other_tables).violations)


MILL = {
    "products": "id,weight\nore,1\nbar,2\nslag,0.5",
    "suppliers": "id,unit_cost\nS,1",
    "plants": "id,unit_cost\nP,1",
    "customers": "id\nC",
    "demand": "customer,product,quantity\nC,bar,10",
    "lanes": "origin,destination,unit_cost\nS,P,0\nP,C,0",
    "recipes": "recipe,product,input,output\nsmelt,ore,3,\nsmelt,bar,,1\nsmelt,slag,,1\ndump,slag,1,",
    "site_recipes": "site,recipe,capacity,unit_cost\nP,smelt,10,4\nP,dump,,2",
}
SMELTING = {"flows": {"S P ore": 30, "P C bar": 10}, "runs": {"P smelt": 10, "P dump": 10}}
MILL_COST = 30 + (25 + 5) + 40 + 20  # ore, throughput, smelting, dumping
FURNACE = {
    "machines": "site,machine,hours\nP,furnace,25",
    "machine_hours": "machine,recipe,hours,site\nfurnace,smelt,9,\nfurnace,smelt,2,P\nfurnace,dump,0.5,",
}


def test_a_run_counts_by_its_outputs_or_else_by_its_inputs():
    checked = holding(MILL, SMELTING)
    assert (checked.blocks[0][0].throughput, checked.cost) == ((30,), MILL_COST)


@pytest.mark.parametrize(
    ("block", "tables", "fault"),
    [
        ({"runs": {"P smelt": 10}}, {}, "P receives 0 of slag and makes 10 but sends 0"),
        ({"flows": {"S P ore": 29, "P C bar": 10}}, {}, "P receives 29 of ore but sends 0 and uses 30"),
        ({"runs": {"P smelt": 10, "P dump": -1}}, {}, "-1 runs of dump, which is negative"),
        ({}, {"site_recipes": "site,recipe,capacity\nP,smelt,9\nP,dump,"}, "above its capacity of 9"),
        ({}, {"plants": "id,capacity\nP,29"}, "P handles 30, above its capacity of 29"),
        ({"closed": ["P"]}, {}, "P does not run but handles 30"),
        (
            {"flows": {"S P bar": 10, "P C bar": 10}, "runs": {}},
            {},
            "S handles 10 of bar, which is not among",
        ),
        ({}, FURNACE | {"machines": "site,machine,hours\nP,furnace,24"}, "for 25 hours, above its 24"),
    ],
)
def test_faults_of_recipes(block, tables, fault):
    assert fault in faults(MILL, SMELTING | block, **tables)


def test_a_supplier_that_lists_an_output_may_sell_it_and_a_list_does_not_restrict_recipes():
    listed = "site,product,unit_cost\nS,ore,0\nS,bar,0\nP,bar,7"
    half = {"flows": {"S P ore": 15, "S P bar": 5, "P C bar": 10}, "runs": {"P smelt": 5, "P dump": 5}}
    assert holding(MILL, half, site_products=listed).cost == MILL_COST / 2 + 10 + 10 + 5 * 7


def test_an_output_does_not_arise_by_itself_in_the_first_tier():
    tables = MILL | {"suppliers": None, "lanes": "origin,destination,unit_cost\nP,C,0"}
    assert holding(tables, SMELTING | {"flows": {"P C bar": 10}}).blocks[0][0].throughput == (30 + 30,)
    assert "P receives 0 of bar but sends 10" in faults(tables, {"flows": {"P C bar": 10}})


def test_a_row_of_hours_that_names_the_site_wins():
    assert holding(MILL | FURNACE, SMELTING).blocks[0][0].machine_hours == (25,)


STEPS = "tariff,from,unit_cost,step_cost,kind\nT,0,3,5,{0}\nT,20,1,8,{0}"


@pytest.mark.parametrize(
    ("tables", "amount"),
    [
        ({"suppliers": "id,unit_cost,tariff\nS,1,T"}, 30),
        ({"plants": "id,unit_cost,tariff\nP,1,T"}, 30),
        ({"site_products": "site,product,tariff\nS,ore,T"}, 30),
        ({"site_recipes": "site,recipe,unit_cost,tariff\nP,smelt,4,T\nP,dump,2,"}, 10),
        (FURNACE | {"machines": "site,machine,tariff\nP,furnace,T"}, 25),
        ({"lanes": "origin,destination,unit_cost,tariff\nS,P,0,T\nP,C,0,"}, 30),
    ],
)
def test_each_kind_of_amount_pays_its_tariff(tables, amount):
    expected = {"incremental": {10: 35, 25: 73, 30: 78}, "all_units": {10: 35, 25: 33, 30: 38}}
    for kind, charges in expected.items():
        assert (
            holding(MILL | tables, SMELTING, tariffs=STEPS.format(kind)).cost == MILL_COST + charges[amount]
        )


DEPOT = {"dcs": "id\nD", "customers": "id,demand\nC,20", "lanes": "origin,destination,unit_cost\nD,C,0"}


@pytest.mark.parametrize(
    ("kind", "carried", "charge"),
    [
        ("all_units", 20, 28),
        ("all_units", 20 - 1e-7, 28),
        ("all_units", 19.99, 64.97),
        ("incremental", 20 + 1e-7, 65),
        ("incremental", 20.01, 68.01),
        ("incremental", 1e-9, 0),
        ("incremental", 1e-3, 5.003),
    ],
)
def test_rounding_neither_loses_a_discount_nor_pays_a_set_up(kind, carried, charge):
    tables = {"dcs": "id,tariff\nD,T", "customers": "id,demand,unserved_cost\nC,30,0"}
    block = {"flows": {"D C": carried}, "unserved": {"C": 30 - carried}}
    assert holding(DEPOT | tables, block, tariffs=STEPS.format(kind)).cost == approx(charge)


def test_a_lanes_own_tariff_wins_over_its_modes_and_counts_as_transport():
    tables = DEPOT | {
        "customers": "id,demand\nC,20\nE,1",
        "lanes": "origin,destination,mode,km,tariff\nD,C,road,50,\nD,E,road,50,own",
        "modes": "id,tariff\nroad,T",
        "tariffs": "tariff,from,unit_cost,cost_per_km\nT,0,1,0.1\nown,0,7,",
        "limits": "scope,metric,max\ntransport,cost,127",
    }
    checked = holding(tables, {"flows": {"D C": 20, "D E": 1}, "mode": "road"})
    assert checked.cost == checked.limits[0].figure == approx(20 * 6 + 7)


TAKE_BACK = {
    "products": "id,weight\nnew,1\nold,2",
    "plants": "id\nP",
    "customers": "id,unserved_cost,uncollected_cost,max_km,single_source\nC,0,3,10,yes",
    "demand": "customer,product,quantity\nC,new,10",
    "lanes": "origin,destination,km,unit_cost\nP,C,10,0\nC,P,500,1",
    "recipes": "recipe,product,input\nbury,old,1",
    "site_recipes": "site,recipe\nP,bury",
    "returns": "returned,rate,quantity,lag,period\nold,0.5,,1,\nold,,1,,a",
    "periods": "id\na\nb",
}
# 1 is given in a, and half of the 8 delivered then come back in b. What is delivered in b never does.
FIRST = {"flows": {"P C new": 8, "C P old": 1}, "unserved": {"C new": 2}, "runs": {"P bury": 1}}
SECOND = {"flows": {"P C new": 10, "C P old": 3}, "uncollected": {"C old": 1}, "runs": {"P bury": 3}}


def test_returns_follow_deliveries_and_take_no_part_in_service():
    limits = "scope,metric,max\ncustomers,mean_km,10\ntransport,cost,6"
    checked = holding(TAKE_BACK, FIRST, SECOND, limits=limits)
    assert (checked.returned, checked.collected, checked.cost) == (10, 8, 8 + 2 * 3)


@pytest.mark.parametrize(
    ("second", "tables", "fault"),
    [
        ({"uncollected": {}}, {}, "C has returns of 4 of old but sends back 3, in b"),
        ({"flows": {"P C new": 10, "C P old": 3, "C P new": 1}}, {}, "returns of 0 of new but sends back 1"),
        ({"uncollected": {"C old": -1}}, {}, "negative quantity -1 of old uncollected"),
        ({}, {"customers": "id,unserved_cost\nC,0"}, "has no uncollected_cost, but 1 of old is left"),
        (
            {},
            {"limits": "scope,metric,min\ncustomers,collected,0.8"},
            "75 % of returns are collected; the limit is 80 %, in b",
        ),
        ({}, {"changes": "table,column,factor,period\nreturns,rate,2,a"}, "returns of 8 of old"),
    ],
)
def test_faults_of_returns(second, tables, fault):
    assert fault in faults(TAKE_BACK, FIRST, SECOND | second, **tables)


def test_a_quota_over_all_periods_is_of_all_that_arises():
    checked = holding(TAKE_BACK, FIRST, SECOND, limits="scope,metric,min,period\ncustomers,collected,0.8,all")
    assert checked.limits[0].figure == approx(0.8)


SEASONS = {
    "suppliers": "id\nS",
    "dcs": "id,unit_cost,storage\nD,1,10",
    "customers": "id,demand\nC,10",
    "lanes": "origin,destination,unit_cost\nS,D,0\nD,C,0",
    "stock": "site,initial,min,max,final,loss,holding_cost\nD,4,1,10,2,0.2,0.5",
    "periods": "id\na\nb",
}
BUILDING = {"flows": {"S D": 16, "D C": 10}, "stock": {"D": 10}}
DRAWING = {"flows": {"S D": 4, "D C": 10}, "stock": {"D": 2}}


def test_stock_counts_when_it_arrives_and_pays_at_the_end_of_every_period():
    checked = holding(SEASONS, BUILDING, DRAWING)
    assert [(row[0].throughput, row[0].cost) for row in checked.blocks] == [((16,), 21), ((4,), 5)]


@pytest.mark.parametrize(
    ("first", "second", "tables", "fault"),
    [
        ({}, {"flows": {"S D": 2, "D C": 10}}, {}, "receives 2 and starts with 8 but sends 10 and keeps 2"),
        ({}, {"flows": {"S D": 3, "D C": 10}, "stock": {"D": 1}}, {}, "below its final of 2, in b"),
        ({"flows": {"S D": 6, "D C": 10}, "stock": {}}, {}, {}, "keeps 0 in stock, below its min of 1, in a"),
        ({"flows": {"S D": 17, "D C": 10}, "stock": {"D": 11}}, {}, {}, "above its max of 10"),
        ({}, {}, {"dcs": "id,storage\nD,9"}, "D keeps 10, above its storage of 9, in a"),
        ({}, {"closed": ["D"]}, {}, "but does not run in the next period, in a"),
        ({"waiting": {"D": 3}}, {}, {}, "keeps 3 uncounted, but has no use for it"),
        ({"waiting": {"D": 11}}, {}, {}, "of which 11 cannot be waiting"),
        ({}, {}, {"stock": None, "dcs": "id\nD"}, "has no row for it in stock"),
        ({}, {}, {"changes": "table,column,value,period\nstock,loss,0.5,a"}, "starts with 5"),
    ],
)
def test_faults_of_stock(first, second, tables, fault):
    assert fault in faults(SEASONS, BUILDING | first, DRAWING | second, **tables)


def test_a_site_that_does_not_run_at_first_loses_its_initial_stock_and_needs_no_min():
    tables = SEASONS | {"customers": "id,demand,unserved_cost\nC,10,0"}
    closed = {"closed": ["D"], "unserved": {"C": 10}}
    assert holding(tables, closed, {"flows": {"S D": 12, "D C": 10}, "stock": {"D": 2}}).cost == 13
    assert holding(tables, {"flows": {"S D": 6, "D C": 10}}, closed).cost == 6


def test_inputs_may_wait_uncounted_but_can_then_only_be_used():
    tables = MILL | {
        "periods": "id\na\nb",
        "stock": "site,holding_cost\nP,1",
        "customers": "id,unserved_cost\nC,0",
        "demand": "customer,product,quantity,period\nC,bar,10,\nC,ore,30,b",
    }
    early = SMELTING | {"flows": {"S P ore": 60, "P C bar": 10}, "stock": {"P ore": 30}}
    waiting = early | {"waiting": {"P ore": 30}}
    used = SMELTING | {"flows": {"P C bar": 10}, "unserved": {"C ore": 30}}
    sold = {"flows": {"P C ore": 30}, "unserved": {"C bar": 10}}
    assert holding(tables, waiting, used).cost == 2 * MILL_COST + 30
    assert holding(tables, early, sold).blocks[0][0].throughput == (60,)
    assert "passes on 30 of ore but receives only 0, in b" in faults(tables, waiting, sold)


def test_what_is_passed_on_must_leave_or_stay_in_stock():
    assert "passes on 5 of ore but sends or keeps only 0" in faults(MILL, SMELTING | {"passed": {"P ore": 5}})


SERVED = {"flows": {"D C": 20}}


def test_the_periods_of_a_stage_share_a_design_and_are_discounted_by_their_years():
    tables = DEPOT | {
        "dcs": "id,fixed_cost\nD,100\nE,0",
        "periods": "id,stage,years\na,y1,0.5\nb,y1,1.5\nc,y2,1",
        "settings": "key,value\ndiscount_rate,0.21",
    }
    without = SERVED | {"closed": ["E"]}
    assert holding(tables, SERVED, SERVED, without).objective == approx(100 + 100 / 1.1 + 100 / 1.21**2)
    assert "E does not run as it does in a of the same stage y1, in b" in faults(
        tables, SERVED, without, without
    )


def test_the_price_is_the_orders_then_the_customers_by_weight_then_the_products():
    tables = {
        "products": "id,weight,price\nx,2,5",
        "dcs": "id,fixed_cost\nD,1",
        "customers": "id,price,unserved_cost\nA,7,\nB,7,\nC,,0",
        "demand": "customer,product,quantity,price\nA,x,1,100\nB,x,1,\nC,x,4,",
        "lanes": "origin,destination,unit_cost\nD,A,0\nD,B,0\nD,C,0",
        "periods": "id\na\nb",
        "changes": "table,column,factor,period\nproducts,price,2,b\ndemand,price,3,b",
    }
    block = {"flows": {"D A x": 1, "D B x": 1, "D C x": 3}, "unserved": {"C x": 1}}
    checked = holding(tables, block, block)
    assert [row[0].revenue for row in checked.blocks] == [100 + 14 + 15, 300 + 14 + 30]
    assert (checked.cost, checked.objective) == (2, 2 - 473)


CARBON = DEPOT | {
    "dcs": "id,unit_co2,open_cost\nD,1,9",
    "periods": "id\na\nb",
    "scenarios": "id,probability,demand_factor\nlow,0.75,0.5\nhigh,0.25,1",
}
EMITTING = [{"flows": {"D C": 10}}, SERVED] * 2
SOFT = "scope,metric,max,min,excess_cost,surplus_value,period,scenario\n"


@pytest.mark.parametrize(
    ("limit", "trading"),
    [
        ("total,co2,14,,3,2,,", [[-8, 18], [-8, 18]]),
        ("total,co2,30,,3,2,all,", [[0, 0], [-20, 30]]),
        ("total,co2,12,,4,,a,expected", [[2, 2], [0, 0]]),
        ("total,co2,20,,,1,b,", [[0, 0], [-10, 0]]),
        ("D,throughput,,15,2,,,low", [[10, 0], [10, 0]]),
        ("dcs,investment,5,,2,,all,", [[0, 0], [8, 8]]),
    ],
)
def test_where_the_sums_of_a_soft_limit_fall(limit, trading):
    checked = holding(CARBON, *EMITTING, limits=SOFT + limit)
    assert [[block.trading for block in row] for row in checked.blocks] == trading
    expected = sum(0.75 * low + 0.25 * high for low, high in trading)
    assert (checked.cost, checked.trading, checked.objective) == (9, expected, 9 + expected)


@pytest.mark.parametrize(
    ("limit", "fault"),
    [("total,co2,19,,,1,,", "is 20, above the limit of 19"), ("total,investment,8,,,,,", "is 9, above the")],
)
def test_a_limit_without_an_excess_cost_is_hard(limit, fault):
    assert fault in faults(CARBON, *EMITTING, limits=SOFT + limit)


@pytest.mark.parametrize("seed", range(2, 6))
def test_it_agrees_with_the_independent_formulation(seed):
    tables, optimum = random_circular_tables(seed, FEATURES)
    assert optimum is not None
    network = network_of(tables)
    checked = audit(network, optimal_plan(tables, network)[1])
    assert (checked.violations, checked.objective) == ((), approx(optimum, rel=1e-6))

"""Periods, scenarios and demand by block, against figures worked by hand."""

import datetime
import json

import pytest
from xlsxwriter import Workbook

from gsc_hpc import from_tables, read
from gsc_hpc.errors import InputError
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.tables import sizes
from gsc_hpc.tables.reading import single_sourced
from tests.tables.studies import GOODS, STUDY, refusals, said, study, with_column

FUTURES = {"customers": "id\nOak\nElm", "periods": "id\n2027\n2028", "scenarios": "id\nlow\nhigh"}
BY_PERIOD, BY_SCENARIO = [[[1, 3]] * 2, [[2, 4]] * 2], [[[1, 3], [2, 4]]] * 2
BY_BOTH = [[[1, 5], [3, 7]], [[2, 6], [4, 8]]]


def quantities(**tables):
    return study(**FUTURES | tables).blocks.quantity.tolist()


def test_the_most_specific_order_wins_and_is_multiplied_by_both_factors():
    network = study(
        customers="id,demand\nOak,1\nElm,",
        periods="id,demand_factor\na,\nb,10\nc,100",
        scenarios="id,probability,demand_factor\nx,25%,\ny,0.75,2",
        demand="customer,period,scenario,quantity\nOak,c,y,4\nOak,,y,3\nOak,b,,2\nElm,a,x,6",
    )
    assert network.blocks.quantity[:, :, 0].tolist() == [[1, 6], [20, 60], [100, 800]]
    assert network.customers.demand.tolist() == [987 / 6, 1]
    assert network.blocks.probability.tolist() == [0.25, 0.75]
    assert "no order of 'Elm' in a, in scenario y" in said(network)
    assert network.with_tables().digest == network.digest


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        ("customer,2027,2028\nOak,1,2\nElm,3,4", BY_PERIOD),
        ("Forecast\n\n,2028.0,2027-01-01,Total\nOak,2,1,3\nElm,4,3,7\nTotal,6,4,10", BY_PERIOD),
        ("Customer no,Name,Demand 2027 (t),FY2028 (t),Notes\nOak,O,1,2,new\nElm,E,3,4,", BY_PERIOD),
        ("customer \\ scenario,Low,High\nOak,1,2\nElm,3,4", BY_SCENARIO),
        ("customer,quantity,high\nOak,1,2\nElm,3,4", BY_SCENARIO),
        ("customer,quantity,2028\nOak,1,2\nElm,3,", [[[1, 3]] * 2, [[2, 3]] * 2]),
        ("2028,2027,customer\n2,1,Oak\n4,3,Elm", BY_PERIOD),
        ("customer,scenario,2027,2028\n,,t,t\nOak,,1,2\nElm,,3,4\nTotal,,4,6", BY_PERIOD),
        ("scenario,Oak,Elm\nlow,1,3\nhigh,2,4", BY_SCENARIO),
        ("Year,customer,Volume\n2027,Oak,1\n2028,Oak,2\n2027,Elm,3\n2028,Elm,4", BY_PERIOD),
        ("customer,scenario,2027,2028\nOak,low,1,2\nOak,high,3,4\nElm,low,5,6\nElm,high,7,8", BY_BOTH),
        (",low,,high,\ncustomer,2027,2028,2027,2028\nOak,1,2,3,4\nElm,5,6,7,8", BY_BOTH),
        ("customer,2027,2027,2028,2028\n,low,high,low,high\nOak,1,3,2,4\nElm,5,7,6,8", BY_BOTH),
    ],
)
def test_demand_may_be_laid_out_wide(demand, expected):
    assert quantities(demand=demand) == expected


@pytest.mark.parametrize(
    "demand",
    [
        "customer,product,2027,2028\nOak,a,1,2\nElm,b,3,4",
        "customer,period,a,b\nOak,2027,1,\nOak,2028,2,\nElm,2027,,3\nElm,2028,,4",
    ],
)
def test_wide_demand_may_name_products(demand):
    assert quantities(products=GOODS["products"], demand=demand) == BY_PERIOD


def test_years_match_as_numbers_dates_and_text_in_a_workbook(tmp_path):
    years = [datetime.date(2027, 1, 1), datetime.date(2028, 1, 1)]
    sheets = {name: [line.split(",") for line in text.splitlines()] for name, text in STUDY.items()}
    sheets |= {
        "customers": [["id"], ["Oak"], ["Elm"]],
        "periods": [["Year"], *([year] for year in years)],
        "demand": [["customer", 2027, years[1]], ["Oak", 1, 2.5], ["Elm", 3, 4]],
        "limits": [["scope", "metric", "max", "period"], ["total", "cost", 9, "2028.0"]],
    }
    with Workbook(tmp_path / "n.xlsx", {"default_date_format": "yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    network = read(tmp_path / "n.xlsx")
    assert network.blocks.periods == ("2027", "2028") and network.limits[0].period == 1
    assert network.blocks.quantity.tolist() == [[[1, 3]], [[2.5, 4]]]


def test_a_row_of_totals_is_no_scenario_but_a_long_id_is():
    assert study(scenarios="id,probability\na,25%\nb,75%\nTotal,100%").blocks.scenarios == ("a", "b")
    assert study(scenarios="id\nflood\nbusiness as usual with no outage at all").blocks.shape == (1, 2)


def test_limits_hold_in_the_blocks_that_they_name():
    limits = (
        "scope,metric,max,period,scenario\ntotal,cost,1,,\ntotal,cost,2,2028,high\ntotal,cost,3,All,expected"
    )
    network = study(**FUTURES | {"customers": STUDY["customers"]}, limits=limits)
    assert [(x.period, x.scenario) for x in network.limits] == [(EACH, EACH), (1, 1), (POOLED, POOLED)]
    assert [[x.max for x in BlockNetworks(network).block(1, s).limits] for s in (0, 1)] == [[1], [1, 2]]
    assert not network.warnings and network.with_tables().limits == network.limits


def test_a_network_without_blocks_keeps_its_hash_and_its_settings_for_later():
    network = study(
        settings="key,value\nrisk_weight,0.5",
        demand="customer,year,quantity\nOak,2027,30\nElm,2027,20",
    )
    assert network.blocks is None and network.digest == study().digest
    assert "risk_weight is used by nothing" in said(network) and "'year' is ignored" in said(network)
    assert network.with_tables(scenarios={"id": ["a", "b"]}).blocks.risk_weight == 0.5


def test_single_sourcing_keeps_each_customers_quantities():
    network = single_sourced(
        study(customers="id,demand\nOak,0\nElm,20", periods="id,demand_factor\na,1\nb,2")
    )
    assert BlockNetworks(network).block(1, 0).customers.demand.tolist() == [0, 40]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"scenarios": "id,probability\na,0.5\nb,0.4"}, "sum to 0.9, not 1"),
        ({"scenarios": "id,probability\na,1\nb,"}, "row 3, column probability: is blank"),
        ({"scenarios": "id\nExpected\nb"}, "'Expected' is reserved"),
        ({"periods": "id\n2027\n2027.0"}, "duplicate id '2027'"),
        ({"settings": "key,value\nrisk_weight,1"}, "risk_weight must be below 1"),
        ({"limits": "scope,metric,max,scenario\ntotal,cost,1,all"}, "or write expected"),
        ({"demand": "customer,2027,2029\nOak,1,2"}, "row 1, column period (cell C1): unknown period '2029'"),
        ({"demand": "customer,low,hihg\nOak,1,2"}, "Did you mean 'high'?"),
        ({"demand": "customer,2027 (t),2028 (kg)\nOak,1,2"}, "different units"),
        (
            {"demand": "customer,period,quantity\nOak,2027,1\nOak,2027.0,2"},
            "duplicate order of 'Oak' in 2027",
        ),
        (
            {"demand": "customer,1,2\nOak,1,2", "periods": "id\n1\n2", "scenarios": "id\n1\n2"},
            "could be periods or",
        ),
        (with_column("dcs", "period", "2028"), "through a table changes"),
    ],
)
def test_bad_periods_and_scenarios_are_refused(tables, message):
    (problem,) = refusals(**FUTURES | {"customers": STUDY["customers"]} | tables)
    assert message in problem


@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_BLOCKS", 4), ("MAX_BLOCK_LANES", 16), ("MAX_BLOCK_ORDERS", 8)]
)
def test_a_size_past_the_limit_is_refused(monkeypatch, limit, size):
    monkeypatch.setattr(sizes, limit, size - 1)
    (problem,) = refusals(**FUTURES | {"customers": STUDY["customers"]})
    assert "2 periods × 2 scenarios" in problem and f"the limit of {size - 1} " in problem


def test_scflp_files_are_read_as_equally_likely_scenarios(tmp_path):
    path = tmp_path / "two.json"
    figures = {"capacities": [9, 8], "fixed_costs": [5, 6], "costs": [[1, 2, 3], [4, 5, 6]]}
    path.write_text(json.dumps(figures | {"demands": [[1, 0, 2], [3, 0, 4]]}))
    network = read(path, "scflp")
    tables = {name: network.table(name) for name in ("customers", "dcs", "lanes", "demand", "scenarios")}
    assert tables["lanes"].select("origin", "destination", "unit_cost").row(3) == ("D2", "C1", 4)
    assert network.blocks.probability.tolist() == [0.5, 0.5] and network.customers.demand.tolist() == [
        2,
        0,
        3,
    ]
    assert from_tables(**tables).blocks.digest() == network.blocks.digest()
    for demands, message in (
        ([[1, 2]], "demands is for 2 customers"),
        ([[1, -2, 3]], r"demands\[0\]\[1\] is -2"),
    ):
        path.write_text(json.dumps(figures | {"demands": demands}))
        with pytest.raises(InputError, match=message):
            read(path)

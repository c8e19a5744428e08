"""The results of a network with returns, recipes, stock and income: written, read back and verified."""

import csv
import json
from copy import deepcopy
from pathlib import Path

import pytest
from pytest import approx

from gsc_hpc.cli.summary import describe_result
from gsc_hpc.config.settings import Settings
from gsc_hpc.model.audit import audit
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.results import flow_file
from gsc_hpc.results.files import read_solution, solution_document
from gsc_hpc.results.result import build_result
from gsc_hpc.results.verify import verify
from gsc_hpc.solver.start import carry_over
from gsc_hpc.util.clock import Clock
from tests.named_plans import named_plan
from tests.networks import build
from tests.report.studies import gsc

TABLES = {
    "products": "id,price\nnew,20\nold,",
    "suppliers": "id,unit_cost,unit_co2\nS,2,1",
    "site_products": "site,product\nS,new",
    "plants": "id,unit_cost\nP,1",
    "customers": "id,uncollected_cost\nC,3",
    "demand": "customer,product,quantity\nC,new,10",
    "lanes": "origin,destination,unit_cost\nS,P,0\nP,C,0\nC,P,1",
    "recipes": "recipe,product,input,output\nremake,old,1,\nremake,new,,1",
    "site_recipes": "site,recipe\nP,remake",
    "machines": "site,machine,hours\nP,bench,50",
    "machine_hours": "machine,recipe,hours\nbench,remake,2",
    "returns": "returned,rate\nold,0.5",
    "stock": "site,product,holding_cost\nP,old,0.5",
    "limits": "scope,metric,max,excess_cost,surplus_value\ntotal,co2,5,4,1",
    "periods": "id\na\nb",
}
# Cost: 20 + 10 + 4 + 3 + 2 in a, and 2 + 10 + 5 in b. CO2 is 5 over the cap, and then 4 under it.
BLOCKS = (
    {
        "flows": {"S P new": 10, "P C new": 10, "C P old": 4},
        "uncollected": {"C old": 1},
        "stock": {"P old": 4},
        "waiting": {"P old": 4},
    },
    {"flows": {"S P new": 1, "P C new": 10, "C P old": 5}, "runs": {"P remake": 9}},
)
OBJECTIVE = 56 - 400 + 16


def result_of(network, plan, bound=None):
    return build_result(network, Settings(method="exact"), SolverOutput(plan, lower_bound=bound), Clock())


@pytest.fixture(scope="module")
def network():
    return build(**TABLES)


@pytest.fixture(scope="module")
def result(network):
    return result_of(network, named_plan(network, *BLOCKS), OBJECTIVE - 32.8)


def test_the_totals_and_lists(result):
    assert (result.objective, result.cost, result.revenue, result.trading) == (OBJECTIVE, 56, 400, 16)
    assert (result.status, result.gap) == ("feasible", approx(0.1))
    assert result.table("totals")["revenue", "trading", "returned", "collected"].rows() == [
        (200, 20, 5, 4),
        (200, -4, 5, 5),
    ]
    assert result.table("runs").rows() == [("P", "plant", "remake", 9, "b", None)]
    assert result.table("stock").rows() == [("P", "plant", "old", 4, 4, "a", None)]
    assert result.table("uncollected").rows() == [("C", "old", 1, "a", None)]
    assert result.table("machines").rows() == [("P", "plant", "bench", 18, 50, "b", None)]
    assert result.table("limits")["excess", "surplus", "trading"].rows() == [(5, 0, 20), (0, 4, -4)]
    assert [row["quantity"] for row in result.flows if row["origin_type"] == "customer"] == [4, 5]
    assert [(row["cost"], row["objective"]) for row in result.customers] == [approx((56, OBJECTIVE))]


def test_the_summary_speaks_of_profit_returns_and_trading(network, result):
    lines = {" ".join(line.split()) for line in describe_result(network, result, Path("out")).splitlines()}
    told = {
        "profit 328.00",
        "returns 9 of 10 collected (90 %)",
        "co2 of total: excess 5, surplus 4, costs 16",
    }
    assert told <= lines


@pytest.mark.parametrize("most_rows", [100, 1])
def test_the_files_are_read_back(network, tmp_path, monkeypatch, most_rows):
    monkeypatch.setattr(flow_file, "MOST_ROWS", most_rows)
    result_of(network, named_plan(network, *BLOCKS)).write(tmp_path)
    assert (tmp_path / flow_file.NAME).exists() == (most_rows == 1)
    solution = read_solution(tmp_path / "solution.json")
    assert verify(network, solution)[1] == []
    assert audit(network, carry_over(network, solution)).objective == OBJECTIVE
    with (tmp_path / "totals.csv").open(encoding="utf-8-sig") as file:
        assert [row["trading"] for row in csv.DictReader(file)] == ["20.0", "-4.0"]
    gsc("report", tmp_path)


def test_a_plain_result_has_none_of_it_and_removes_its_files(result, tmp_path):
    result.write(tmp_path)
    files = [f"{name}.csv" for name in ("runs", "stock", "passed", "uncollected", "machines", "totals")]
    assert all((tmp_path / name).exists() for name in files)
    plain = build(dcs="id\nD", customers="id,demand\nC,1", lanes="origin,destination,unit_cost\nD,C,1")
    result_of(plain, named_plan(plain, {"flows": {"D C": 1}})).write(tmp_path)
    assert not any((tmp_path / name).exists() for name in files)
    assert not json.loads((tmp_path / "solution.json").read_text()).keys() & set(result.optional_keys)


@pytest.mark.parametrize(
    "path",
    [
        *[(name,) for name in ("revenue", "trading", "returned", "collected")],
        *[(table, 0, "quantity") for table in ("runs", "stock", "passed", "uncollected")],
        *[(table, 0, "revenue") for table in ("totals", "periods")],
        *[("limits", 0, name) for name in ("excess", "surplus", "trading")],
        ("totals", 1, "trading"),
        ("stock", 0, "waiting"),
        ("machines", 0, "hours"),
        ("lower_bound",),
    ],
)
def test_a_changed_figure_is_caught(network, result, path):
    part = solution = deepcopy(solution_document(result))
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] -= 0.5
    assert verify(network, solution)[1]


@pytest.mark.parametrize("key", ["revenue", "trading", "runs", "stock", "uncollected", "machines"])
def test_a_missing_list_or_total_is_caught(network, result, key):
    solution = solution_document(result)
    del solution[key]
    assert verify(network, solution)[1]


@pytest.mark.parametrize(
    ("table", "key"),
    [("runs", "recipe"), ("stock", "site"), ("uncollected", "customer"), ("machines", "machine")],
)
def test_an_unknown_name_is_told(network, result, table, key):
    solution = deepcopy(solution_document(result))
    solution[table][0][key] = "nothing"
    assert "nothing" in verify(network, solution)[1][0]


@pytest.mark.parametrize("waiting", [0, 1.5, 4])
def test_the_goods_that_counted_are_found_where_they_are_not_stated(network, waiting):
    plan = named_plan(network, BLOCKS[0] | {"waiting": {"P old": waiting}}, BLOCKS[1])
    solution = deepcopy(solution_document(result_of(network, plan)))
    del solution["passed"], solution["returned"], solution["collected"]
    for row in (*solution["runs"], *solution["stock"], *solution["machines"]):
        del row["site_type"]
        row.pop("waiting", None)
    checked, faults = verify(network, solution)
    assert (faults, checked.cost) == ([], approx(60 - waiting))
    solution["sites"][0]["throughput"] = 9.0
    assert verify(network, solution)[1]


def test_one_id_in_three_tables_and_a_soft_limit_without_periods():
    network = build(
        products="id\nnew\nold",
        plants="id\nLyon",
        dcs="id\nLyon",
        customers="id\nLyon",
        demand="customer,product,quantity\nLyon,new,2",
        lanes="origin,origin_type,destination,destination_type,unit_cost\n"
        "Lyon,plant,Lyon,dc,1\nLyon,dc,Lyon,customer,1\nLyon,customer,Lyon,dc,1",
        returns="returned,rate\nold,1",
        recipes="recipe,product,input\nbury,old,1",
        site_recipes="site,recipe\nplant:Lyon,bury\ndc:Lyon,bury",
        limits="scope,metric,max,excess_cost\ntotal,cost,5,2",
    )
    legs = [("plant", "dc", "new"), ("dc", "customer", "new"), ("customer", "dc", "old")]
    ends = {"origin": "Lyon", "destination": "Lyon", "quantity": 2.0}
    stated = {
        "sites": [{"id": "Lyon", "type": kind, "open": True} for kind in ("plant", "dc")],
        "flows": [ends | {"origin_type": a, "destination_type": b, "product": good} for a, b, good in legs],
        "runs": [{"site": "Lyon", "site_type": "dc", "recipe": "bury", "quantity": 2.0}],
        "production": [],
    }
    result = result_of(network, carry_over(network, stated))
    assert (result.format_version, result.objective, result.runs) == (2, 8, stated["runs"])
    solution = deepcopy(solution_document(result))
    assert solution["limits"][0]["excess"] == 1
    assert verify(network, solution)[1] == []
    del solution["runs"][0]["site_type"]
    assert "needs a site_type" in verify(network, solution)[1][0]

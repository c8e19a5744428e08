"""A network worked by hand, from its result to the files and back."""

import csv
import json
from functools import cache

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.analysis.idle_sites import settle_idle_sites
from gsc_hpc.mip.objective_override import worst_figure
from gsc_hpc.model.network import Limit
from gsc_hpc.model.plan import CLOSED, Plan, as_block_plan
from gsc_hpc.results.files import read_solution, solution_document
from gsc_hpc.results.reading import read_study
from gsc_hpc.results.texts import json_text
from gsc_hpc.results.verify import verify
from gsc_hpc.solver.start import carry_over
from tests import worked
from tests.networks import build

# S1 sends 10 parts (30). P makes 3 kits and passes 4 parts on (30), in 3 trips to D (15), and on to A (5.5).
# B's kit goes unserved (6).
TABLES = {
    "products": "id,weight\nkit,2\npart,1",
    "bom": "product,component,quantity\nkit,part,2",
    "suppliers": "id,fixed_cost,unit_cost,min_throughput,group\nS1,10,1,4,west\nS2,100,5,,",
    "plants": "id,fixed_cost,unit_cost,capacity,group\nP,20,1,50,west",
    "dcs": "id,min_throughput\nD,2",
    "customers": "id,single_source,unserved_cost,max_km\nA,yes,,90\nB,,3,",
    "demand": "customer,product,quantity\nA,kit,3\nA,part,4\nB,kit,1",
    "lanes": """origin,destination,product,km,unit_cost,load,trip_cost,capacity,min_flow
        S1,P,,,1,,,,
        S2,P,,,1,,,,
        P,D,,,0,4,5,,
        D,A,,10,1,,,20,2
        D,A,kit,10,0.5,,,7,
        P,A,,80,9,,,,
        P,B,,40,50,,,,""",
}


def network(**changed):
    return build(**TABLES | changed)


def edited(table, old, new):
    assert old in TABLES[table]
    return {table: TABLES[table].replace(old, new)}


def limit(row):
    return {"limits": f"scope,metric,max,min,km\n{row}"}


@cache
def result():
    return gsc_hpc.solve(network(), method="exact")


def solution():
    return json.loads(json_text(solution_document(result())))


def column(rows, name):
    return [row[name] for row in rows]


def test_the_result_has_the_figures_worked_by_hand():
    found = result()
    assert (found.status, found.objective, found.format_version) == ("optimal", pytest.approx(86.5), 2)
    assert column(found.sites, "id") == ["S1", "S2", "P", "D"]
    assert column(found.sites, "throughput") == pytest.approx([10, 0, 10, 10])
    assert column(found.flows, "product") == ["part", "kit", "part", "kit", "part"]
    assert column(found.flows, "weight") == pytest.approx([10, 6, 4, 6, 4])
    assert column(found.flows, "trips") == [None, 3, None, None, None]
    assert column(found.flows, "fill") == [None, pytest.approx(10 / 12), None, None, None]
    assert found.made == [{"site": "P", "product": "kit", "quantity": pytest.approx(3)}]
    assert found.unserved == [{"customer": "B", "product": "kit", "quantity": pytest.approx(1)}]
    assert column(found.orders, "cost") == pytest.approx([18 + 18 + 9 + 1.5, 12 + 12 + 6 + 4, 6])
    assert column(found.customers, "cost") == pytest.approx([80.5, 6])
    assert column(found.customers, "unserved") == pytest.approx([0, 2])
    tiers = {row["name"]: row["cost"] for row in found.breakdown if row["by"] == "tier"}
    assert tiers == pytest.approx({"suppliers": 20, "plants": 30, "dcs": 0, "transport": 30.5, "unserved": 6})
    assert [found.service[name] for name in ("ordered", "served", "mean_km")] == pytest.approx(
        [12, 10, 100 / 12]
    )
    assert found.service["by_distance"] == [{"km": 10, "share": pytest.approx(10 / 12)}]


def test_the_files_are_read_back_and_replaced_whole(tmp_path):
    result().write(tmp_path)
    assert not verify(network(), read_solution(tmp_path / "solution.json"))[1]
    assert read_study(tmp_path / "solution.json").plans[0]["made"] == [
        row | {"period": None, "scenario": None} for row in result().made
    ]
    for name in ("flows", "customers", "orders", "made", "unserved"):
        with (tmp_path / f"{name}.csv").open() as file:
            assert next(csv.reader(file)) == result().table(name).columns
        rows = getattr(result(), name)
        assert result().table(name).select(*rows[0]).to_dicts() == rows
    (tmp_path / "made.csv").write_text("my own notes\n")
    worked.result().write(tmp_path)
    assert not (tmp_path / "orders.csv").exists() and (tmp_path / "made.csv").exists()
    plain = read_solution(tmp_path / "solution.json")
    assert plain["format_version"] == 1 and "orders" not in plain and "weight" not in plain["flows"][0]


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        (edited("bom", "part,2", "part,3"), "P receives 10 of part but sends 4 and uses 9"),
        (edited("plants", ",50,", ",9,"), "P handles 10, above its capacity of 9"),
        (edited("dcs", "D,2", "D,11"), "D handles 10, below its min_throughput of 11"),
        (edited("suppliers", ",4,", ",12,"), "S1 handles 10, below its min_throughput of 12"),
        (edited("lanes", ",20,2", ",9,2"), "customer A handles 10, above its capacity of 9"),
        (edited("lanes", ",20,2", ",20,11"), "carries 10, below its min_flow of 11"),
        (edited("lanes", ",7,", ",2,"), "for kit handles 3, above its capacity of 2"),
        (edited("lanes", "S1,P,,", "S1,P,kit,"), "no lane from supplier S1 to plant P for part"),
        (edited("lanes", ",4,5,", ",3.33,5,"), "takes 4 trips, not 3"),
        (edited("lanes", ",4,5,", ",3.333333,5,"), None),
        (edited("customers", ",90", ",9"), "above the customer's max_km of 9"),
        (edited("customers", "B,,3", "B,,"), "B has no unserved_cost"),
        ({"site_products": "site,product\nD,kit"}, "D handles 4 of part, which is not among its products"),
        ({"site_products": "site,product,capacity\nP,kit,2\nP,part,"}, "P for kit handles 3, above"),
        ({"site_products": "site,product,unit_cost\nP,kit,1\nP,part,2"}, "cost is 97.5"),
        ({"energy": "plant,energy\nP,sun"}, "makes 0 on its energies but handles 10"),
        (limit("west,throughput,19,,"), "throughput of group west is 20, above"),
        (limit("west,cost,49,,"), "cost of group west is 50, above"),
        (limit("west,sites,1,,"), "sites of group west is 2, above"),
        (limit("total,sites,2,,"), None),
        (limit("total,cost,86,,"), "cost of total is 86.5, above"),
        (limit("transport,cost,30.5,,"), None),
        (limit("customers,service,,0.9,10"), "83.3 % of demand is served within 10 km; the limit is 90 %"),
        (limit("customers,service,,0.8,10"), None),
        (limit("customers,mean_km,8,,"), "distance to customers is 8.33 km; the limit is 8 km"),
    ],
)
def test_each_rule_is_audited(tables, complaint):
    faults = verify(network(**tables), solution())[1]
    assert complaint in "\n".join(faults) if complaint else not faults


@pytest.mark.parametrize(
    ("table", "row", "change", "complaint"),
    [
        ("flows", 0, {"product": "nut"}, "no product 'nut'"),
        ("flows", 1, {"product": "part"}, "more than once"),
        ("flows", 1, {"weight": 3.0}, "weight of 6, not 3"),
        ("flows", 1, {"trips": 2}, "takes 3 trips, not 2"),
        ("flows", 3, {"origin": "P", "origin_type": "plant"}, "single source, but has plant P and dc D"),
        ("made", 0, {"quantity": 2.0}, "makes 2 but sends 3"),
        ("made", 0, {"product": "part"}, "which it cannot make"),
        ("made", 0, {"site": "D"}, "no plant D"),
        ("unserved", 0, {"quantity": 0.5}, "with 0.5 unserved, for a demand of 1"),
        ("unserved", 0, {"product": "part"}, "no such order"),
        ("sites", 0, {"open": False}, "S1 does not run but handles 10"),
        ("sites", 0, {"throughput": 9.0}, "S1 has a throughput of 10"),
        ("sites", 1, {"open": True}, "cost is 186.5"),
        ("sites", 1, {"id": "S1"}, "S2 is missing"),
    ],
)
def test_a_tampered_plan_is_caught(table, row, change, complaint):
    document = solution()
    document[table][row] |= change
    assert complaint in "\n".join(verify(network(), document)[1])


def test_the_figures_of_limits():
    plan = carry_over(network(), solution()).plans[0][0]
    figures = {
        Limit("group", "throughput", group="west"): 20,
        Limit("suppliers", "sites"): 1,
        Limit("total", "cost"): 86.5,
        Limit("customers", "service", km=10): 10 / 12,
        Limit("customers", "mean_km"): 100 / 12,
    }
    assert {each: worst_figure(network(), as_block_plan(plan), each) for each in figures} == pytest.approx(
        figures
    )


@pytest.mark.parametrize("method", ["exact", "sadea"])
def test_a_start_is_not_lost_when_there_is_no_time(method):
    again = gsc_hpc.solve(network(), method=method, start=result(), time_limit=1e-3)
    assert again.objective == pytest.approx(86.5)


def test_goods_in_a_circle_are_reported_and_attributed():
    circling = build(
        suppliers="id\nS",
        dcs="id,status,min_throughput,unit_cost\nD1,open,,1\nD2,open,5,1",
        customers="id,demand\nA,1\nB,3",
        lanes="origin,destination\nS,D1\nD1,D2\nD2,D1\nD1,A\nD1,B",
    )
    found = gsc_hpc.solve(circling, method="exact")
    assert all(
        words in found.warnings[-1] for words in ("round a circle", "dc D1 to dc D2", "dc D2 to dc D1")
    )
    assert column(found.customers, "cost") == pytest.approx([14 / 4, 14 * 3 / 4])


@pytest.mark.parametrize(
    ("limits", "runs"), [({}, [True, False]), (limit("suppliers,sites,,2,"), [True, True])]
)
def test_an_idle_supplier_is_closed_and_a_site_is_not_kept_below_its_least(limits, runs):
    idle = build(
        suppliers="id,fixed_cost,fixed_co2\nS1,1,\nS2,,1",
        dcs="id,existing,min_throughput\nD1,0,\nD2,1,1",
        customers="id,demand\nA,1",
        lanes="origin,destination\nS1,D1\nS2,D2\nD1,A\nD2,A",
        **limits,
    )
    plan = Plan(np.array([0, CLOSED]), np.array([0, 2]), np.ones(2), np.zeros(0), suppliers=np.ones(2, bool))
    settled = settle_idle_sites(idle, as_block_plan(plan)).plans[0][0]
    assert (settled.suppliers.tolist(), settled.design.tolist()) == (runs, [0, CLOSED])

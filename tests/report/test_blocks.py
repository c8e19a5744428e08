import openpyxl
import pytest

import gsc_hpc
from gsc_hpc.results import flow_file
from gsc_hpc.results.report import sheet_rows
from tests.networks import build
from tests.report import decade
from tests.report.studies import edit, gsc


def sheets(folder):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(folder / "results.xlsx")}


def summary(folder):
    return " ".join(str(row[0]) for row in sheets(folder)["Summary"]).replace("\xa0", " ")


def test_the_workbook_has_the_timeline_the_outcomes_and_the_outages(plan):
    book, words = sheets(plan), summary(plan)
    assert "Expected CO₂ goes from 48 kg in 2030 to 23.5 kg in 2032." in words
    assert "The CO₂ budget of 100 kg holds in expectation: the plan uses 83.5 % of it." in words
    assert "The outage at DC New adds 240 EUR when it strikes." in words
    assert "Today's sites would leave 18.8 % of demand unserved." in words  # 0.6 × 5 + 0.4 × 15 of 48
    assert "The sheet Flows" not in words
    assert [(row[0], row[1], row[4]) for row in book["Timeline"][1:]] == [
        *[("2031", "Old", "closed"), ("2031", "New", "opened"), ("2032", "New", "converted")]
    ]
    assert [row[:3] for row in book["Scenarios"][1:]] == [
        ("flood", 0.1, 383),
        ("boom", 0.4, 178),
        ("calm", 0.5, 143),
    ]
    assert book["Flows"][-1] == ("2032", "flood", "New", "dc", "X", "customer", "rail", 15)
    assert book["Mean flows"][-1] == ("2032", "New", "dc", "X", "customer", "rail", 23.5, 1)
    assert book["Outage effects"][1][:4] == ("DC New", 240, 0, "pairs")
    assert book["Shortages"][1] == ("X", 0.5, 0.1, 5, "flood")
    assert book["Limits"][2][:6] == ("total", "co2", "all", "expected", 100, 83.5)

    gsc("report", plan)
    again = sheets(plan)
    assert not (plan / "results-new.xlsx").exists()
    assert {name: again[name] for name in book if name != "Run"} == {n: book[n] for n in book if n != "Run"}


def test_long_sheets_keep_the_worst_scenarios_whole_and_say_so(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet_rows, "MOST_FLOWS", 4)
    monkeypatch.setattr(sheet_rows, "MOST_ROWS", 2)
    decade.solved().write(tmp_path)
    book, words = sheets(tmp_path), summary(tmp_path)
    assert [row[:2] for row in book["Flows"][1:]] == [(year, "flood") for year in ("2030", "2031", "2032")]
    assert "The sheet Flows has 1 of 3 scenarios (the worst); all are in flows.csv." in words
    assert [row[:2] for row in book["Totals"][1:]] == [(year, "flood") for year in ("2030", "2031", "2032")]
    assert "The sheet Totals has 1 of 3 scenarios (the worst)" in words
    assert "The sheet Scenarios has the first 2 of 3 rows" in words and len(book["Scenarios"]) == 3


@pytest.mark.parametrize("most_in_json", [1000, 1])
def test_a_sheet_that_is_cut_keeps_the_largest_rows_of_every_period(tmp_path, monkeypatch, most_in_json):
    monkeypatch.setattr(sheet_rows, "MOST_FLOWS", 6)
    monkeypatch.setattr(sheet_rows, "MOST_ROWS", 1)
    monkeypatch.setattr(flow_file, "MOST_ROWS", most_in_json)
    network = build(
        dcs="id,capacity\nD,100",
        customers="id,demand,unserved_cost\nA,1,50\nB,30,90\nC,2,60\nE,20,80",
        lanes="origin,destination,unit_cost\nD,A,1\nD,B,1\nD,C,1\nD,E,1",
        periods="id\nx\ny\nz",
        scenarios="id\nlate\nearly",
        changes="table,column,value,period,scenario\ndcs,capacity,52,x,early\ndcs,capacity,51,z,late",
    )
    gsc_hpc.solve(network, method="exact").write(tmp_path)
    book, words = sheets(tmp_path), summary(tmp_path)
    largest = [(period, customer) for period in "xyz" for customer in "BE"]
    assert [(row[0], row[4]) for row in book["Flows"][1:]] == largest
    assert [(row[0], row[3]) for row in book["Mean flows"][1:]] == largest
    assert "Flows has 1 of 2 scenarios (the worst), with the largest rows of each period (6 of 11)" in words
    assert [row[:2] for row in book["Unserved"][1:]] == [("x", "early"), ("z", "late")]
    assert "and a further scenario in 1 period with no rows in those" in words


@pytest.mark.parametrize("content", [None, b"PAR1"])
def test_a_lost_parquet_file_costs_only_its_flows(plan, content):
    edit(plan / "solution.json", lambda document: document | {"flows": None, "flows_file": flow_file.NAME})
    if content:
        (plan / flow_file.NAME).write_bytes(content)
    fault = "flows.parquet " + ("cannot be read" if content else "is missing")
    assert fault in gsc("report", plan)
    assert fault in summary(plan) and fault in (plan / "report.html").read_text(encoding="utf-8")
    assert "Flows" not in sheets(plan) and "Mean flows" in sheets(plan)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (
            lambda plan: {"flows": [plan["flows"][0] | {"period": "1999"}]},
            "flows[0].period must be one of 2030",
        ),
        (lambda plan: {"totals": plan["totals"][1:]}, "totals must be a list with one row for each"),
        (lambda plan: {"risk": None}, "risk.weight must be a number"),
        (lambda plan: {"flows_file": "../flows.parquet"}, "flows_file must be one of flows.parquet"),
    ],
)
def test_damage_is_named(plan, change, complaint):
    edit(plan / "solution.json", lambda document: document | change(document))
    assert complaint in gsc("report", plan, status=2)

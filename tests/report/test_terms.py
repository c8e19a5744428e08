"""The report, the workbook and the summaries of a network with terms."""

import json

import openpyxl
import pytest

from tests import bicycles
from tests.networks import write_tables
from tests.report import studies
from tests.report.studies import gsc


def rows(book, sheet):
    return list(book[sheet].values)


def test_check_tells_of_each_term(tmp_path):
    said = " ".join(gsc("check", write_tables(tmp_path, **bicycles.TABLES)).split())
    for words in (
        "7 lanes, 4 products.",
        "35,300.00 by weight, in 4 orders",
        "2 bills of materials",
        "2 suppliers to choose from, 1 group",
        "1 lane sideways or back, 2 lanes paid by the trip",
        "1 customer with one source, 1 customer with one source for each product",
        "unserved_cost in 1 row of customers, min_flow in 1 row of lanes, min_throughput in 1 row of",
    ):
        assert words in said
    assert "max_km" not in said


def test_solve_tells_of_suppliers_unserved_demand_service_and_trips(solved_bicycles):
    said = " ".join(solved_bicycles.said.split())
    assert "opened plant P, DC D1, DC D2 kept" in said and "suppliers S1 unserved 5,000.00 (14" in said
    assert "within 150.00 km" in said and "trips 5 on 2 lanes" in said


def test_the_workbook_has_the_new_lists_and_is_replaced_when_written_again(solved_bicycles):
    path = solved_bicycles.folder / "results.xlsx"
    first = openpyxl.load_workbook(path)
    gsc("report", solved_bicycles.folder)
    book = openpyxl.load_workbook(path)
    assert not path.with_name("results-new.xlsx").exists()
    assert all(rows(first, name) == rows(book, name) for name in first.sheetnames if name != "Run")

    summary = [row[:3] for row in rows(book, "Summary")]
    assert any("It leaves 14.2\xa0% of demand unserved, at 1 customer." in (row[0] or "") for row in summary)
    assert {("Unserved", 5000, None), ("Trips", 5, None), ("S1", "Buy from", "supplier")} <= set(summary)
    assert rows(book, "Unserved") == [("Customer", "Product", "Quantity (units)"), ("B", "bike", 500)]
    assert rows(book, "Made")[1:] == [("P", "bike", 3000), ("P", "frame", 3000)]
    assert rows(book, "Products")[1] == ("bike", "Bicycle", 10)
    assert sum(row[4] for row in rows(book, "Orders")[1:]) == pytest.approx(bicycles.COST)
    titles, *flows = rows(book, "Flows")
    assert titles[5:] == ("Quantity (units)", "Product", "Weight", "Km", "Trips", "Fill")
    assert [row[9:] for row in flows if row[2] == "D2"] == [(3, pytest.approx(20_200 / 24_000)), (None, None)]
    assert rows(book, "Service")[-1][1] == pytest.approx(30_300 / 35_300)
    assert rows(book, "Service limits")[1] == ("service", 150, 0.5, pytest.approx(20_200 / 35_300))


def test_a_users_own_sheet_of_orders_is_kept(tmp_path):
    studies.planned().write(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    book.create_sheet("Orders")
    book.save(tmp_path / "results.xlsx")
    gsc("report", tmp_path)
    assert "Orders" in openpyxl.load_workbook(tmp_path / "results.xlsx").sheetnames


def test_a_damaged_list_is_named(solved_bicycles, tmp_path):
    document = json.loads((solved_bicycles.folder / "solution.json").read_text())
    document["service"]["by_distance"][0]["share"] = "half"
    (tmp_path / "solution.json").write_text(json.dumps(document))
    assert "service.by_distance[0].share must be a number" in " ".join(
        gsc("report", tmp_path, status=2).split()
    )

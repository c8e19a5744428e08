"""A mapping translates values, leaves out rows and adds up repeated lines."""

import csv

import pytest
from openpyxl import Workbook

import gsc_hpc
from gsc_hpc.model.network import Status
from gsc_hpc.tables.reading import read
from tests.networks import write_tables
from tests.tables.studies import GOODS, STUDY, costs, refusals, said, study, with_column
from tests.tables.test_mapping import check

ORDER_LINES = {
    "customers": "id\nOak\nElm",
    "demand": "Order ID,customer,quantity\n1001,Oak,10\n1002,Oak,20\n1003,Elm,20",
}


def mapping(*rows):
    return "\n".join(["file,column,value,read_as", *rows])


def test_values_are_translated_once():
    rows = mapping("dcs,Phase,,status", "dcs,Phase,sunset,closed", "dcs,Phase,Closed,blank")
    network = study(**with_column("dcs", "Phase", "Sunset", "Closed"), mapping=rows)
    assert network.sites.status.tolist() == [Status.CLOSED, Status.FREE]


def test_a_word_or_a_blank_may_stand_for_a_figure():
    rows = mapping("dcs,capacity,lots,blank", "dcs,fixed_cost,(blank),7")
    network = study(dcs="id,capacity,fixed_cost\nNorth,lots,50\nSouth,30,", mapping=rows)
    assert network.options.capacity.tolist() == [float("inf"), 30]
    assert network.options.fixed[:, 0].tolist() == [50, 7]


def test_lanes_are_left_out():
    rows = mapping("lanes,Feasible,x,keep", "lanes,Feasible,(blank),leave out")
    network = study(**with_column("lanes", "Feasible", "", "x", "x", "x"), mapping=rows)
    assert costs(network) == {"North>Elm": 8, "South>Oak": 1, "South>Elm": 2}
    assert "without 1 row" in said(network)


@pytest.mark.parametrize("lanes", [STUDY["lanes"], ",Oak,Elm\nNorth,9,8\nSouth,1,2"])
def test_a_place_that_is_left_out_takes_its_lanes_and_orders_along(lanes):
    tables = GOODS | {"customers": "id,Status\nOak,Exclude\nElm,Include", "lanes": lanes}
    network = study(**tables, mapping=mapping(",Status,Exclude,leave out", ",Status,Include,keep"))
    assert costs(network) == {"North>Elm": 8, "South>Elm": 2} and network.customers.demand.tolist() == [5]


@pytest.mark.parametrize("of_column", ["?", "ignore"])
def test_a_new_value_is_asked_about(of_column):
    rows = mapping(f"dcs,Phase,,{of_column}", "dcs,Phase,Sunset,leave out", "dcs,Phase,Steady,keep")
    (problem,) = refusals(**with_column("dcs", "Phase", "Steady", "Dusk"), mapping=rows)
    assert "it holds 'Dusk'" in problem


def test_an_id_in_two_tiers_cannot_be_left_out_of_one():
    tables = {"customers": "id,demand,Use\nNorth,1,no\nOak,1,yes\nElm,1,yes"}
    (problem,) = refusals(**tables, mapping=mapping("customers,Use,no,leave out", "customers,Use,yes,keep"))
    assert "'North' cannot be left out" in problem


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        (["dcs,,Sunset,closed"], "needs the column"),
        (["dcs,Stage,Sunset,closed"], "fits no column"),
        (["dcs,Region,Hills,closed"], "which column it is"),
        (["dcs,(repeats),,sum"], "fits no column"),
        (["customers,(repeats),,mean"], "read as sum"),
        (["dcs,id,North,N", "dcs,id,north,M", "lanes,origin,North,N"], "same thing"),
    ],
)
def test_a_bad_row_is_named(rows, phrase):
    (problem,) = refusals(**with_column("dcs", "Region", "Hills"), mapping=mapping(*rows))
    assert phrase in problem


@pytest.mark.parametrize(
    "tables",
    [ORDER_LINES, {"customers": None, "Orders": ORDER_LINES["demand"]}],
)
def test_repeated_lines_are_summed_only_if_the_mapping_says_so(tables):
    (problem,) = refusals(**tables)
    assert "read (repeats) as sum" in problem
    assert study(**tables, mapping=mapping(",(repeats),,sum")).customers.demand.tolist() == [30, 20]


def test_lines_are_summed_within_a_product_and_period():
    header = "customer,product,period,quantity\n"
    tables = GOODS | {"periods": "id\n2027\n2028"}
    lines = "Oak,a,2027,1\nOak,b,2027,4\nOak,a,2028,5\nOak,a,2027.0,2\nElm,b,,6"
    summed = study(**tables | {"demand": header + lines}, mapping=mapping("demand,(repeats),,sum"))
    by_hand = "Oak,a,2027,3\nOak,b,2027,4\nOak,a,2028,5\nElm,b,,6"
    assert summed.digest == study(**tables | {"demand": header + by_hand}).digest


def test_summed_customers_must_agree_on_the_rest():
    customers = "id,demand,max_km,lat,lon\nOak,10,,50,1\nOak,20,,51,1\nElm,20,,52,1"
    (problem,) = refusals(customers=customers, mapping=mapping("customers,(repeats),,sum"))
    assert "row 3, column lat: differs from row 2" in problem


@pytest.mark.parametrize("is_workbook", [False, True])
def test_the_draft_offers_values_and_sums(is_workbook, tmp_path):
    tables = STUDY | ORDER_LINES | {"dcs": "id,existing,Use\nNorth,Owned,1\nSouth,Candidate,1\nWest,Owned,0"}
    if is_workbook:
        book = Workbook(write_only=True)
        for title, text in tables.items():
            sheet = book.create_sheet(title)
            for line in text.splitlines():
                sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
        book.save(path := tmp_path / "study.xlsx")
    else:
        path = write_tables(tmp_path, **tables)
    assert "'Candidate' under 'existing': ?" in check(path, "--draft-mapping").stdout
    (file,) = tmp_path.glob("*mapping.csv")
    rows = list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))
    answers = {"Owned": "1", "Candidate": "0", "Use": "ignore", "1": "keep", "0": "leave out"}
    answers["(repeats)"] = "sum"
    for row in (row for row in rows if row["read_as"] == "?"):
        row["read_as"] = answers.pop(row["value"] or row["column"])
    assert not answers
    file.write_text(
        "\n".join([",".join(rows[0]), *(",".join((row | {"note": ""}).values()) for row in rows)])
    )
    network = read(path)
    assert network.options.existing.tolist() == [True, False]
    assert network.customers.demand.tolist() == [30, 20]


def test_an_unedited_draft_keeps_a_reading_and_a_question(tmp_path):
    before = read(write_tables(tmp_path / "a", **STUDY | with_column("dcs", "State", "Existing", "New")))
    check(tmp_path / "a", "--draft-mapping")
    assert read(tmp_path / "a").digest == before.digest
    write_tables(tmp_path / "b", **STUDY | {"lanes": None, "Route risk": ",Oak,Elm\nNorth,1,2"})
    check(tmp_path / "b", "--draft-mapping")
    assert check(tmp_path / "b").exit_code == 2


def test_tables_in_memory():
    network = gsc_hpc.from_tables(
        customers={"id": ["Oak", "Oak"], "demand": [10, 20.5]},
        dcs={"id": ["North", "South"], "Usable": [False, True]},
        lanes={"origin": ["North", "South"], "destination": ["Oak", "Oak"], "unit_cost": [1, 2]},
        mapping=[
            {"file": "customers", "column": "(repeats)", "read_as": "sum"},
            {"column": "Usable", "value": False, "read_as": "leave out"},
            {"column": "Usable", "value": True, "read_as": "keep"},
        ],
    )
    assert costs(network) == {"South>Oak": 2} and network.customers.demand.tolist() == [30.5]

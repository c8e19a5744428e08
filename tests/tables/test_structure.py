"""What a table or column holds decides whether it may be ignored, whatever it is called."""

import pytest

from gsc_hpc.ranking.evaluation import COLUMNS as RANKING_COLUMNS
from gsc_hpc.results.columns import FORMAT_VERSIONS, columns_of
from tests.tables.studies import STUDY, costs, headed, mapping, refusals, said, study, with_column

ON_A_PLANE = {
    "customers": "id,demand,x,y\nOak,30,0,30\nElm,20,0,40",
    "dcs": "id,fixed_cost,x,y\nNorth,400,0,0\nSouth,300,0,200",
    "modes": "id,cost_per_km\nvan,0.1",
    "lanes": None,
}
MATRIX = ",Oak,Elm\nNorth,9,8\nSouth,1,2"
YEARS = {"customers": "id\nOak\nElm", "periods": "id\n2027\n2028"}
BY_YEAR = "Oak,2027,30\nElm,2027,20\nOak,2028,40\nElm,2028,20"


@pytest.fixture(scope="module")
def clean():
    return study().digest


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Operating", "Candidate,Operating cost\nNorth,900\nSouth,300"),
        ("Betrieb", "Standort;Miete\nNorth;900\nSouth;300"),
        ("Sheet7", "Agreed in May\n\nWhere,How much,Who\nnorth,$900,Ada"),
        ("DC overheads", "DC,Overheads\nNorth,900\nSouth,300"),
        ("Site summary", "Site,Upkeep\nNorth,900\nSouth,300"),
        ("Across", "What,North,South\nUpkeep,900,300"),
        ("Tolls", "Von,Nach,Maut\nNorth,Oak,2"),
        ("Péages", MATRIX),
        ("Extra", "Who,More\nOak,5\nElm,0\nAsh,1\nYew,2\nFir,4"),
        ("Decisions", "Site,Verdict\nNorth,Divest\nSouth,Retain"),
        ("Bans", "from,to\nNorth,Oak"),
        ("Closed", "Site\nNorth"),
    ],
)
def test_a_table_keyed_by_our_ids_is_refused_until_it_is_ignored(name, text, clean):
    (problem,) = refusals(**{name: text})
    assert f"{name!r} could change the plan" in problem and "or to ignore it" in problem
    assert study(**{name: text}, mapping=mapping(f"{name},,ignore")).digest == clean


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Candidates", "Candidate ID,x (km),y (km),Setup cost,Capacity\nAlder,0,290,400,100"),
        ("Kandidaten", "Ort,x,y,Miete\nAlder,0,290,400"),
        ("Shortlist", "Option,Latitude,Longitude\nAlder,54,-1"),
        ("dcs_2", "id,fixed_cost,x,y\nAlder,400,0,290"),
    ],
)
def test_a_table_that_may_be_a_tier_is_refused(name, text):
    (problem,) = refusals(**ON_A_PLANE, **{name: text})
    assert "may be a table of places" in problem


def test_a_tier_is_known_by_figures_that_lie_among_our_coordinates():
    tables = ON_A_PLANE | {
        "customers": "id,demand,lat,lon\nOak,30,50.1,8.7\nElm,20,48.1,11.6",
        "dcs": "id,lat,lon\nNorth,53.6,10",
    }
    (problem,) = refusals(**tables, Werke="Ort;Länge;Breite\nKassel;9,5;51,3")
    assert "may be a table of places" in problem
    assert study(**tables, Annahmen="Was;Tief;Hoch\nDiesel;1,4;1,9").digest == study(**tables).digest


@pytest.mark.parametrize("name", ["nodes", "Knoten", "locations"])
def test_one_table_of_all_places_is_to_be_split(name):
    nodes = "name,type,capacity,demand\nNorth,warehouse,100,\nOak,customer,,30"
    (problem,) = refusals(customers=None, dcs=None, **{name: nodes})
    assert "several tiers in one table. Give each its own" in problem and "Did you mean" not in problem


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Notes", "Site,Visited\nNorth,3\nSouth,1"),
        ("Contacts", "Site,Manager,Phone\nNorth,Ada,5550101\nSouth,Bo,5550102"),
        ("Addresses", "Customer,Town,Postcode\nOak,Lyon,69002\nElm,Nice,06000"),
        ("Glossary", "Term,Meaning\nDC,Distribution centre"),
        ("To do", "No,Task\n1,Ask about North\n2,Check the rents"),
        ("dcs_2024", STUDY["dcs"]),
        ("dcs baseline", STUDY["dcs"]),
        ("Results May", "Site,Used\nNorth,20"),
    ],
)
def test_other_tables_stay_harmless(name, text, clean):
    network = study(**{name: text})
    assert network.digest == clean and "is ignored" in said(network)


@pytest.mark.parametrize("version", FORMAT_VERSIONS)
def test_our_own_results_stay_harmless(version, clean):
    tables = ("sites", "flows", "binding", "history", "made", "unserved", "totals", "outages")
    headings = {table: columns_of(table, version) for table in tables} | RANKING_COLUMNS
    files = {name: ",".join(row) + "\nNorth" + ",7" * (len(row) - 1) for name, row in headings.items()}
    kept = ("weights", "priorities", "consistency")  # these name no place
    files |= {name: files[name].replace("North", "dc") for name in kept}
    assert study(**files).digest == clean


@pytest.mark.parametrize(
    ("table", "heading", "cells"),
    [
        ("dcs", "Site Status", ["Closed", "Open"]),
        ("dcs", "Facility Status", ["Consider", "Open"]),
        ("dcs", "Inclusion Type", ["Exclude", "Consider"]),
        ("dcs", "Disposition", ["Divest", "Retain"]),
        ("dcs", "Tila", ["suljettu", "auki"]),
        ("dcs", "状態", ["閉鎖", "稼働"]),
        ("dcs", "Type", ["Closed in 2024", "Leased"]),
        ("dcs", "State", ["Mothballed", "Running"]),
        ("dcs", "Notes", ["do not use", ""]),
        ("dcs", "Comment", ["Site closed - do not use", ""]),
        ("dcs", "State", ["O", "C"]),
        ("dcs", "Class", ["Resting", "Running"]),
        ("dcs", "Selected DC", ["out", "in"]),
        ("dcs", "Phase", ["Exit 2025", "Hold 2030"]),
        ("dcs", "Closing date", ["2024-01-01", ""]),
        ("dcs", "Status code", ["1", "9"]),
        ("dcs", "Shortlisted", ["x", ""]),
        ("dcs", "Zulässig", ["0", "1"]),
        ("customers", "Status", ["Exclude", "Include"]),
        ("customers", "Status", ["Exclude"]),
        ("customers", "In 2027 plan", ["TRUE", "FALSE"]),
        ("lanes", "Feasible", ["No", "Yes", "Yes", "Yes"]),
        ("lanes", "Feasible", ["No"]),
        ("lanes", "Contract signed", ["Y", "N"]),
        ("lanes", "Befund", ["gut", "gut", "gut", "Brücke fehlt"]),
    ],
)
def test_a_column_that_may_be_a_status_is_refused_until_it_is_ignored(table, heading, cells, clean):
    tables = with_column(table, heading, *cells)
    (problem,) = refusals(**tables)
    assert f"{heading!r} could change the plan" in problem and "keep or leave out" in problem
    assert study(**tables, mapping=mapping(f"{table},{heading},ignore")).digest == clean


@pytest.mark.parametrize(
    ("table", "heading", "cells"),
    [
        ("dcs", "Region", ["Hills", "Coast"]),
        ("dcs", "Country", ["NO", "SE"]),
        ("dcs", "State", ["OH", "OK"]),
        ("dcs", "Building type", ["Shed", "High bay"]),
        ("dcs", "Ownership", ["Owned", "Leased"]),
        ("dcs", "Site Status", ["Active"]),
        ("dcs", "Notes", ["closed on Sundays", ""]),
        ("dcs", "Alue", ["North", "South East"]),
        ("customers", "Segment", ["New", "Existing"]),
        ("customers", "Key account", ["Y", "N"]),
        ("customers", "Current DC", ["North", "South"]),
        ("customers", "Unnamed: 0", ["0", "1"]),
        ("lanes", "Carrier", ["Acme", "Bolt"]),
        ("lanes", "Feasible", ["Yes"]),
        ("lanes", "Hazardous", ["No"]),
    ],
)
def test_a_column_that_describes_is_ignored(table, heading, cells, clean):
    network = study(**with_column(table, heading, *cells))
    assert network.digest == clean and f"{heading!r} is ignored" in said(network)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Initial State", ["Existing", "Potential"]),
        ("Type", ["current site", "Candidate"]),
        ("Status", ["Existing", "New"]),
    ],
)
def test_todays_sites_are_read_from_their_values(heading, cells):
    network = study(**with_column("dcs", heading, *cells))
    assert network.options.existing.tolist() == [True, False] and "is read as existing" in said(network)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("Delivery_Deadlines", "lead times"),
        ("Shipping days", "lead times"),
        ("Route risk", "nothing says what the matrix"),
        ("Freight damage", "nothing says what the matrix"),
        ("OD matrix", "nothing says what the matrix"),
        ("DC to customer preference", "nothing says what the matrix"),
    ],
)
def test_a_matrix_is_not_taken_for_costs_by_a_name_that_does_not_say_so(name, phrase):
    tables = ON_A_PLANE | {name: MATRIX}
    (problem,) = refusals(**tables)
    assert phrase in problem
    assert costs(study(**tables, mapping=mapping(f"{name},,ignore")))["North>Oak"] == 3
    assert costs(study(**tables, mapping=mapping(f"{name},(cells),unit_cost")))["North>Oak"] == 9


@pytest.mark.parametrize(
    ("name", "matrix"),
    [
        ("Delivery costs", MATRIX),
        ("Rail freight 2026", MATRIX),
        ("outbound", MATRIX),
        ("Deliveries", "EUR" + MATRIX),
        ("Deliveries", ",Oak,Elm\nNorth,$9,$8\nSouth,$1,$2"),
    ],
)
def test_a_matrix_that_says_costs_or_only_its_leg_is_read(name, matrix, clean):
    assert study(lanes=None, **{name: matrix}).digest == clean


@pytest.mark.parametrize(
    "header", ["FROM RDX CODE,TO SOP CODE,FREIGHT COST", "Origin ref,Consignee,cost", "Von,Nach,Kosten"]
)
def test_a_list_with_numbers_for_ids_is_no_matrix(header):
    def numbered(text):
        for name, number in {"North": "11", "South": "12", "Oak": "201", "Elm": "202"}.items():
            text = text.replace(name, number)
        return text

    tables = {name: numbered(text) for name, text in (STUDY | headed("lanes", header)).items()}
    assert costs(study(**tables)) == {"11>201": 9, "11>202": 8, "12>201": 1, "12>202": 2}


@pytest.mark.parametrize(
    "lanes",
    [
        headed("lanes", "Warehouse_ID,Facility_ID,unit_cost")["lanes"],
        "Kosten,Nach,Von\n9,Oak,North\n8,Elm,North\n1,Oak,South\n2,Elm,South",
        headed("lanes", "Depot,Site,unit_cost")["lanes"],
        "Empfänger,Absender,cost\nOak,North,9\nElm,North,8\nOak,South,1\nElm,South,2",
    ],
)
def test_the_ids_say_which_end_is_which(lanes, clean):
    assert study(lanes=lanes).digest == clean


@pytest.mark.parametrize("heading", ["Time Period", "Fiscal year", "Jahr", "Time"])
def test_a_column_of_the_periods_ids_is_the_period(heading):
    expected = study(**YEARS, demand=f"customer,period,quantity\n{BY_YEAR}")
    assert study(**YEARS, demand=f"Customer ID,{heading},Demand\n{BY_YEAR}").digest == expected.digest


def test_a_column_of_other_periods_brings_no_false_duplicates():
    (problem,) = refusals(**YEARS, demand=f"customer,Selling season,quantity\n{BY_YEAR.replace('202', 'S')}")
    assert "Head the column of their ids period" in problem


@pytest.mark.parametrize("heading", ["Duration", "Days", "Length (years)", "Dauer"])
def test_a_period_has_no_length(heading):
    (problem,) = refusals(periods=f"id,{heading}\n2027,1\n2028,5")
    assert "length is its years" in problem and "lead times" not in problem


@pytest.mark.parametrize("heading", ["Revenue ($)", "Turnover", "Sales (EUR)"])
def test_what_an_order_earns_is_ignored(heading):
    tables = {"customers": "id\nOak\nElm", "demand": f"customer,quantity,{heading}\nOak,30,1000\nElm,20,900"}
    network = study(**tables)
    assert network.customers.demand.tolist() == [30, 20] and f"{heading!r} is ignored" in said(network)

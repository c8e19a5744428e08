"""Bad tables are refused, with the place of every problem."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsc_hpc.errors import InputError
from gsc_hpc.tables import sizes
from gsc_hpc.tables.assembly import coordinate_lanes
from gsc_hpc.tables.reading import read
from tests.networks import build, write_tables

GOOD = {
    "suppliers": "id,capacity\nS,10",
    "plants": "id,option,existing,status\nP,a,1,\nP,b,0,",
    "dcs": "id,lat,lon\nD,1,2",
    "customers": "id,demand\nC,5",
    "energy": "plant,energy\nP,gas",
    "lanes": "origin,destination,mode,km\nS,P,road,1\nP,D,road,1\nD,C,road,1",
    "modes": "id,cost_per_km\nroad,1",
    "limits": "scope,metric,max,min\ntotal,co2,5,",
    "settings": "key,value\nco2_price,1",
}


def problems_of(**changes):
    with pytest.raises(InputError) as caught:
        build(**GOOD | changes)
    return caught.value.problems


@pytest.mark.parametrize(
    ("table", "row", "column", "phrase"),
    [
        ("customers", "E,-1", "demand", "'-1' is negative"),
        ("customers", "E,many", "demand", "'many' is not a finite number"),
        ("customers", "E,nan", "demand", "not a finite number"),
        ("customers", "E,1e99", "demand", "larger than"),
        ("customers", "E,", "demand", "may not be blank"),
        ("customers", "E,#REF!", "demand", "spreadsheet error #REF!"),
        ("customers", 'E,"1,234"', "demand", "thousands or a fraction"),
        ("customers", "E,1,5", "C", "has no heading"),
        ("customers", ",1", "id", "may not be blank"),
        ("customers", "#N/A,1", "id", "spreadsheet error"),
        ("customers", "C,1", "id", "duplicate id 'C', first in row 2"),
        ("suppliers", "T,inf", "capacity", "Leave the cell blank"),
        ("dcs", "E,91,0", "lat", "between -90 and 90"),
        ("dcs", "E,0,-181", "lon", "between -180 and 180"),
        ("dcs", "E,1,", "lon", "but lat is given"),
        ("dcs", "D,1,2", "option", "with no option name"),
        ("plants", "P,a,0,", "option", "duplicate option 'a' of 'P'"),
        ("plants", "P,c,1,", "existing", "duplicate existing row of 'P'"),
        ("plants", "P,c,2,", "existing", "not 1, 0, yes or no"),
        ("plants", "P,c,0,shut", "status", "not one of open, closed"),
        ("energy", "D,gas", "plant", "unknown plant 'D'. Correct the id, or delete this row."),
        ("energy", "P,gas", "energy", "duplicate energy"),
        ("lanes", "D,c,road,1", "destination", "unknown id 'c'. Did you mean 'C'?"),
        ("lanes", "D,S,road,1", "destination", "leads to a supplier"),
        ("lanes", "C,D,road,1", "destination", "leaves a customer"),
        ("lanes", "D,D,road,1", "destination", "joins a place to itself"),
        ("lanes", "D,C,road,2", "destination", "duplicate lane from 'D' to 'C' by 'road', first in row 4"),
        ("lanes", "P,C,road,", "km", "'P' has no lat and lon"),
        ("lanes", "P,C,raod,1", "mode", "Did you mean 'road'?"),
        ("modes", "road,2", "id", "duplicate id"),
        ("limits", "total,co2,,1", "min", "only the metrics sites"),
        ("limits", "dcs,sites,1,2", "min", "above max"),
        ("limits", "total,noise,1,", "metric", "not one of"),
        ("limits", "transport,sites,1,", "metric", "this scope has none"),
        ("limits", "S,sites,1,", "metric", "this scope has none"),
        ("limits", "C,co2,1,", "scope", "unknown scope"),
        ("limits", "dc:P,co2,1,", "scope", "unknown scope"),
        ("settings", "co2_price,2", "key", "duplicate setting"),
        ("settings", "water_prize,2", "key", "Did you mean 'water_price'?"),
        ("settings", "water_price,-2", "value", "negative"),
        ("settings", "water_price,", "value", "may not be blank"),
    ],
)
def test_a_bad_row_is_one_problem_with_its_place(table, row, column, phrase):
    text = f"{GOOD[table]}\n{row}"
    (problem,) = problems_of(**{table: text})
    assert problem.startswith(f"{table}.csv, row {len(text.splitlines())}, column {column}: ")
    assert phrase in problem


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"customers": None}, "the customers table is missing"),
        ({"customers": "id\nC"}, "customers.csv, row 1: column demand is missing"),
        ({"customers": "id,demnd\nC,5"}, "unknown column 'demnd'. Did you mean 'demand'?"),
        ({"customers": b""}, "customers.csv: is empty"),
        ({"customers": 'id,demand\nC,5\n"E,1\nF,1'}, "row 3 has a stray or unclosed quote"),
        (
            {"customers": "id,demand,name\nC,5,Köln".encode("utf-8-sig") + b"\xe9"},
            "row 2 is in an unknown encoding",
        ),
        ({"customers": b"id,demand\nC,5\0"}, "row 2 holds a NUL"),
        ({"customers": "id,demand,Demand\nC,5,6"}, "column demand appears twice"),
        ({"suppliers": "id,capacty\nS,1"}, "row 1: unknown column 'capacty'. Did you mean 'capacity'?"),
        ({"suppliers": "id,spare capacity\nS,1"}, "'spare capacity' could change the plan"),
        (
            {"limits": None, "limts": GOOD["limits"]},
            "limts.csv: unknown table 'limts'. Did you mean 'limits'?",
        ),
        ({"warehouses": GOOD["dcs"]}, "the dcs table is also in dcs.csv"),
        ({"lanes": None, "modes": None}, "the lanes table is missing"),
        ({"lanes": "origin,destination"}, "lanes.csv: has no rows"),
        ({"lanes": ",P,D\nS,1,\nP,,x"}, "row 3, column unit_cost (cell C3): 'x' is not"),
        ({"lanes": ",P,Z\nS,1,\nP,,1"}, "row 1, column destination (cell C1): unknown id 'Z'"),
        ({"plants": "id,option,status\nP,a,open\nP,b,closed"}, "row 3, column status: conflicts with row 2"),
        ({"plants": "id,option,lat,lon\nP,a,1,1\nP,b,2,1"}, "row 3, column lat: conflicts with row 2"),
        ({"modes": "id,circuity\nroad,0"}, "column circuity: must be above 0"),
        ({"modes": "id,min_km,max_km\nroad,2,1"}, "column min_km: is above max_km"),
        ({"customers": "id,demand\nC,1\nD,1"}, "could be plant to dc or plant to customer. Give origin_type"),
        ({"suppliers": "id\nS\nD", "limits": "scope,metric,max\nD,co2,1"}, "Write 'supplier:D' or 'dc:D'"),
    ],
)
def test_a_bad_table_is_one_problem(changes, phrase):
    (problem,) = problems_of(**changes)
    assert phrase in problem


def test_a_network_needs_a_source():
    with pytest.raises(InputError, match="no source"):
        build(customers=GOOD["customers"], modes="id\nroad")


def test_lanes_from_coordinates_need_them():
    assert problems_of(lanes=None, customers="id,demand,lat,lon\nC,5,1,1\nE,5,,") == (
        "suppliers.csv: no row has a lat and lon. Give them or a town, or add a lanes table.",
        "plants.csv: no row has a lat and lon. Give them or a town, or add a lanes table.",
        "customers.csv, row 3, column lat: lat and lon are needed, because there is no lanes table.",
    )


@pytest.mark.parametrize(("kind", "hint"), [("plant", ""), ("dc", " Did you mean 'D'?")])
def test_an_unknown_partner_is_matched_within_its_tier(kind, hint):
    (problem,) = problems_of(criteria="id,better\nprice,less", indicators=f"id,type,price\nd,{kind},1")
    assert problem.endswith(f"unknown {kind} 'd'.{hint} Correct the id, or delete this row.")


def test_all_problems_come_at_once():
    problems = problems_of(
        suppliers="id,capacity\nS,-1", energy="plant,energy\nQ,gas", modes="id,unit_cst\nroad,1"
    )
    assert sorted(problem.split(",")[0] for problem in problems) == [
        "energy.csv",
        "modes.csv",
        "suppliers.csv",
    ]


def test_repeats_are_counted():
    problems = problems_of(customers="id,demand\nC,1\n" + "".join(f"C{n},x\n" for n in range(500)))
    assert problems[10:] == ("customers.csv: and 490 more like the last.",)


@pytest.mark.parametrize("gap", ["", ","])
def test_rows_are_numbered_as_in_a_spreadsheet(gap):
    (problem,) = problems_of(customers=f"Orders{gap}\n{gap}\nid,demand\n" + f"{gap}\n" * 60 + "\nC,x")
    assert problem.startswith("customers.csv, row 65, column demand")


def test_unrelated_names_and_unconnected_places_get_warnings(caplog):
    changes = {"customers": "id,demand,country\nC,5,FR", "notes": "hello", "plants_old": "id\nQ"}
    network = build(**GOOD | changes | {"settings": "key,value\nauthor,Ada", "dcs": "id\nD\nSpare"})
    assert network.size == (1, 1, 2, 1)
    assert {record.name for record in caplog.records} == {"gsc_hpc"}
    for phrase in ("column 'country'", "table 'notes'", "'plants_old'", "setting 'author'", "is on no lane"):
        assert phrase in caplog.text


def test_a_table_in_another_format_is_not_passed_over(tmp_path):
    write_tables(tmp_path, **GOOD)
    (tmp_path / "limits.csv").rename(tmp_path / "limits.csv.txt")
    with pytest.raises(InputError, match=r"Save this one as limits\.csv"):
        read(tmp_path)


def test_wrong_paths(tmp_path):
    write_tables(tmp_path, **GOOD)
    for path, format, phrase in (
        (tmp_path / "absent", None, "no such file"),
        (tmp_path / "lanes.csv", None, "Give the folder"),
        (tmp_path, "orlib", "is for benchmark files"),
        (tmp_path, "mps", "Unknown format"),
    ):
        with pytest.raises(InputError, match=phrase):
            read(path, format)


def test_size_limits(monkeypatch):
    monkeypatch.setattr(coordinate_lanes, "MAX_LANES", 2)
    assert "would give 3 lanes" in problems_of(lanes=None, modes="id\nroad")[0]
    monkeypatch.setattr(sizes, "MAX_FILE_BYTES", 50)
    assert "lanes.csv: cannot be read: it is larger" in problems_of()[0]


@pytest.mark.slow
@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(sorted(GOOD)),
    st.integers(0, 60),
    st.integers(0, 60),
    st.text('\n\r",;PD1.-é', max_size=8),
)
def test_damage_never_gives_a_traceback(table, start, length, inserted):
    text = GOOD[table]
    with suppress(InputError):
        build(**GOOD | {table: (text[:start] + inserted + text[start + length :]).encode()})

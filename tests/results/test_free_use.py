"""A result says when its plan uses something that is free only because a figure is missing."""

import json
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.cli.summary import describe_result
from tests.networks import build
from tests.results.test_warnings import assert_reported
from tests.tables.studies import mapping

GOODS = {
    "customers": "id\nKirk",
    "products": "id\njam\ntea",
    "demand": "customer,product,quantity\nKirk,jam,30\nKirk,tea,20",
}
RATES = "origin,destination,product,unit_cost\nAlder,Kirk,jam,2\nAlder,Kirk,tea,3\nBirch,Kirk,jam,6"
NO_RATE = GOODS | {
    "plants": "id\nAlder\nBirch",
    "arcs": "Source,Destination,Capacity\nAlder,Kirk,100\nBirch,Kirk,100",
    "cost": RATES,
}
UNLISTED = GOODS | {
    "plants": "id\nAlder\nBirch\nCedar",
    "lanes": "origin,destination,unit_cost\nAlder,Kirk,2\nBirch,Kirk,3\nCedar,Kirk,4",
    "site_products": "site,product,unit_cost\nAlder,jam,10\nBirch,tea,12",
}
PLAIN = {
    "customers": "id,demand\nKirk,10",
    "dcs": "id\nAlder\nBirch",
    "lanes": "origin,destination,unit_cost\nAlder,Kirk,2\nBirch,Kirk,3",
}
SEASONS = {
    "customers": "id,demand\nKirk,100",
    "lanes": "origin,destination,unit_cost\nMain,Kirk,1\nSecond,Kirk,1",
    "periods": "id,demand_factor\n2027Q1,0.8\n2027Q2,1.4\n2027Q3,0.8\n2027Q4,1.4",
}
TWO_YEARS = {"periods": "id\n2027\n2028"}


def solved(tables):
    return gsc_hpc.solve(build(**tables), method="exact", workers=1)


def of_plan(result):
    return [warning for warning in result.warnings if warning.startswith("The plan")]


@pytest.mark.parametrize(
    ("tables", "objective", "phrase"),
    [
        (NO_RATE, 60, "lane from plant Birch to customer Kirk for tea"),
        (NO_RATE | TWO_YEARS, 120, "lane from plant Birch to customer Kirk for tea"),
        (UNLISTED, 200, "plant Cedar"),
        (UNLISTED | TWO_YEARS, 400, "plant Cedar"),
        (PLAIN | {"dcs": "id,fixed_cost\nAlder,50\nBirch,"}, 30, "no fixed_cost for dc Birch"),
        (PLAIN | {"dcs": "id,fixed_cost\nAlder,50\nBirch,"} | TWO_YEARS, 60, "no fixed_cost for dc Birch"),
    ],
)
def test_the_warning_is_everywhere(tmp_path, tables, objective, phrase):
    result = solved(tables)
    (warning,) = of_plan(result)
    assert result.objective == objective and phrase in warning
    result.write(tmp_path)
    assert warning in json.loads((tmp_path / "solution.json").read_text())["warnings"]
    assert warning in describe_result(build(**tables), result, Path("out"))
    assert phrase in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("tables", "phrase"),
    [
        (PLAIN | {"lanes": "from,to,unit_cost\nAlder,Kirk,2\nBirch,Kirk,{}"}, "lane from dc Birch"),
        (NO_RATE | {"cost": RATES + "\nBirch,Kirk,tea,{}"}, "Birch to customer Kirk for tea"),
        (UNLISTED | {"site_products": UNLISTED["site_products"] + "\nCedar,tea,{}"}, "tea at plant Cedar"),
        (PLAIN | {"dcs": "id,unit_cost\nAlder,5\nBirch,{}"}, "no unit_cost for dc Birch"),
        (PLAIN | {"dcs": "id,fixed_cost,open_cost\nAlder,5,50\nBirch,5,{}"}, "no open_cost for dc Birch"),
        (
            PLAIN | {"dcs": "id,existing,fixed_cost,close_cost\nAlder,1,5,9\nBirch,1,5,{}"},
            "no close_cost for dc Birch",
        ),
        (PLAIN | {"dcs": None, "suppliers": "id,unit_cost\nAlder,5\nBirch,{}"}, "for supplier Birch"),
        (
            PLAIN
            | {"dcs": None, "plants": "id\nAlder\nBirch"}
            | {"energy": "plant,energy,unit_cost\nBirch,wind,{}\nAlder,grid,5"},
            "energy wind at plant Birch",
        ),
        (
            {
                "customers": "id,demand,lat,lon\nKirk,10,53,-1",
                "dcs": "id,lat,lon\nAlder,54,-1",
                "modes": "id,cost_per_km,co2_per_km\nvan,1,1\nrail,{},1",
            },
            "by rail",
        ),
    ],
)
def test_a_blank_is_missing_and_a_zero_is_not(tables, phrase):
    blank, zero = ({name: text and text.format(cell) for name, text in tables.items()} for cell in ("", "0"))
    (warning,) = of_plan(solved(blank))
    assert phrase in warning
    assert not of_plan(solved(zero))
    assert build(**blank).digest == build(**zero).digest


@pytest.mark.parametrize(
    ("tables", "objective"),
    [
        (NO_RATE | {"arcs": None, "cost": None, "lanes": RATES}, 120),
        (UNLISTED | {"plants": "id,status\nAlder,\nBirch,\nCedar,closed"}, 660),
        (PLAIN | {"dcs": "id,fixed_cost\nAlder,5\nBirch,"}, 25),
        (
            PLAIN
            | {"dcs": None, "suppliers": "id,unit_cost,lat,lon\nAlder,1,53,-1\nBirch,2,,"}
            | {"lanes": "from,to,unit_cost\nAlder,Kirk,2\nBirch,Kirk,"},
            20,
        ),
        (
            PLAIN
            | {"lanes": "from,to,unit_cost\nAlder,Kirk,2\nBirch,Kirk,"}
            | {"mapping": mapping("lanes,(blanks),free,,")},
            0,
        ),
        (
            PLAIN
            | {"dcs": "id,fixed_cost\nAlder,50\nBirch,"}
            | {"changes": "table,column,id,value\ndcs,fixed_cost,Birch,7"},
            37,
        ),
    ],
)
def test_nothing_is_said_where_the_plan_gains_nothing_by_a_blank(tables, objective):
    result = solved(tables)
    assert result.objective == objective and not of_plan(result)


@pytest.mark.parametrize(("open_cost", "is_free"), [("0", True), ("", True), ("1", False)])
def test_free_reopening(tmp_path, open_cost, is_free):
    header = "id,capacity,fixed_cost,open_cost,close_cost,existing"
    result = solved(SEASONS | {"dcs": f"{header}\nMain,100,100,{open_cost},0,yes\nSecond,100,100,30,10,no"})
    assert [site["open"] for site in result.sites if site["id"] == "Main"][1:] == [True, False, True]
    assert ["reopens dc Main, and reopening is free" in text for text in result.warnings] == [True] * is_free
    result.write(tmp_path)
    assert_reported(tmp_path, result.warnings)

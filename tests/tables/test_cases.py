"""A case's network is the one that the edited tables would give."""

import pytest

from gsc_hpc import InputError
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.tables.cases import CaseNetworks
from tests.networks import build
from tests.three_sites import TABLES, WHAT_IFS

HEADINGS = "case,table,column,value,factor,id,scope,metric,period\n"
YEARS = {"periods": "id\n2030\n2031"}
CAP = {"limits": "scope,metric,max\ntotal,co2,40"}


def case(rows, **tables):
    base = build(**(TABLES | tables), what_ifs=HEADINGS + rows)
    if base.what_ifs.problems:
        raise InputError(*base.what_ifs.problems)
    return CaseNetworks(base).network(base.what_ifs.cases[0])


@pytest.mark.parametrize(
    ("rows", "base", "edited"),
    [
        ("x,Warehouses,Fixed cost,,2,A", {}, {"dcs": "id,fixed_cost\nA,200\nB,100\nC,150"}),
        ("x,settings,carbon_price,3\nx,settings,co2_price,,2", {}, {"settings": "key,value\nco2_price,6"}),
        ("x,settings,single_source,yes", {}, {"settings": "key,value\nsingle_source,yes"}),
        (
            "x,customers,single_source,1,,South",
            {},
            {"customers": "id,demand,single_source\nNorth,10,\nSouth,10,yes"},
        ),
        ("x,limits,max,40,,,,CO2", {}, CAP),
        ("x,limits,max,,0.5,,Total,co2", CAP, {"limits": "scope,metric,max\ntotal,co2,20"}),
        ("x,limits,max,(blank)", CAP, {"limits": None}),
        (
            "x,limits,min,1,,dc:C,,sites",
            {"limits": "scope,metric,min\nC,sites,0"},
            {"limits": "scope,metric,min\nC,sites,1"},
        ),
        (
            "x,limits,max,99,,,total,co2,2031",
            CAP | YEARS,
            {"limits": "scope,metric,max,period\ntotal,co2,40,2030\ntotal,co2,99,2031"},
        ),
        ("x,periods,demand_factor,,2,,,,2031", YEARS, {"periods": "id,demand_factor\n2030,\n2031,2"}),
        ("x,dcs,capacity,none", {"dcs": "id,fixed_cost,capacity\nA,100,5\nB,100,\nC,150,"}, TABLES),
    ],
)
def test_a_case_is_the_edited_network(rows, base, edited):
    assert case(rows, **base).digests == build(**(TABLES | base | edited)).digests


@pytest.mark.parametrize(("row", "most"), [("x,limits,max,20%", 10), ("x,limits,max,,0.5", 20)])
def test_a_limit_may_be_a_share_of_last_year(row, most):
    baseline = "origin,destination,quantity\nA,North,10\nA,South,10"
    network = case(row, baseline=baseline, limits="scope,metric,max\ntotal,co2,80%")
    assert network.limits[0].max == pytest.approx(most)


def test_a_case_applies_after_the_networks_own_changes():
    changes = "table,column,value,id,period\ndcs,fixed_cost,7,A,2031"
    blocks = BlockNetworks(case("x,dcs,fixed_cost,,2,A", changes=changes, **YEARS))
    assert [blocks.block(period, 0).options.fixed[0, 0] for period in (0, 1)] == [200, 14]


@pytest.mark.parametrize(
    ("rows", "column", "words"),
    [
        ("x,dcss,capacity,1", "table", "Did you mean 'dcs'"),
        ("x,dcs,id,Z", "column", "cannot change"),
        ("x,dcs,capacity,-1", "value", "is negative"),
        ("x,dcs,capacity,1,2", "factor", "beside a value"),
        ("x,dcs,status,ajar", "value", "is not one of"),
        ("x,dcs,capacity,1,,Z", "id", "none has the id 'Z'"),
        ("x,customers,max_km,1,,Nort", "id", "Did you mean 'North'"),
        ("x,dcs,capacity,1,,,,,2040", "period", "unknown period"),
        ("x,dcs,capacity,1,,,total", "scope", "picks no rows"),
        ("x,settings,single_source,yes,,,,,2031", "period", "cannot differ by period"),
        ("x,limits,max,,2,,total,co2", "metric", "matches no limit"),
        ("x,limits,max,2,,,Nowhere,co2", "scope", "unknown scope"),
        ("x,limits,min,2,,,total,co2", "value", "take a min"),
        ("x,settings,risk_weight,1", "value", "below 1"),
    ],
)
def test_an_error_names_the_cell_of_what_ifs(rows, column, words):
    with pytest.raises(InputError, match=f"^what_ifs.csv, row 2, column {column}: .*{words}"):
        case(rows, **YEARS)


def test_the_base_does_not_depend_on_the_table():
    plain = build(**TABLES)
    sound = build(**TABLES, what_ifs=WHAT_IFS)
    faulty = build(**TABLES, what_ifs="scenario,probability,design\nlow,1,1")
    assert sound.digest == faulty.digest == plain.digest
    assert sound.warnings == plain.warnings
    assert "gsc whatif will refuse this table" in faulty.warnings[0]
    assert sound.with_tables().table("what_ifs").equals(sound.table("what_ifs"))

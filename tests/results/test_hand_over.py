"""The ledger, the added columns of flows and sites, and the map."""

import csv
import json
from dataclasses import replace

import polars as pl
import pytest

import gsc_hpc
from gsc_hpc.results import flow_file, geojson
from tests.networks import build

TABLES = {
    "suppliers": "id,unit_cost,unit_co2,lat,lon\nMine,2,1,-17,178",
    "plants": """id,existing,fixed_cost,open_cost,close_cost,unit_cost,unit_co2_scope1,unit_co2_scope2,lat,lon
        Works,,50,7,,3,0.5,0.25,-13,-172
        Old,yes,900,,11,9,,,-14,-171""",
    "energy": "plant,energy,unit_cost,unit_co2\nWorks,grid,1,2",
    "customers": 'id,demand,lat,lon\n"=Shop, ""A""",10,-21,-175',
    "lanes": '''origin,destination,mode,unit_cost,unit_co2,load,trip_cost
        Mine,Works,ship,1,3,,
        Works,"=Shop, ""A""",truck,2,1,4,5''',
}
SHOP = '=Shop, "A"'
FUTURES = {"periods": "id\n2030\n2031", "scenarios": "id,probability,demand_factor\nlow,0.75,1\nhigh,0.25,2"}


def solved(**tables):
    return gsc_hpc.solve(build(**TABLES | tables), method="exact")


@pytest.fixture(scope="module")
def plain():
    return solved()


@pytest.fixture(scope="module")
def uncertain():
    customers = 'id,demand,price,lat,lon\n"=Shop, ""A""",10,30,-21,-175'
    limits = "scope,metric,max,period,excess_cost\ntotal,co2_scope1,4,all,2"
    return solved(**FUTURES, customers=customers, limits=limits)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def features(folder):
    return json.loads((folder / "network.geojson").read_text(encoding="utf-8"))["features"]


def test_the_ledger_lists_each_charge_in_its_scope(plain):
    ledger = plain.table("ledger").select(
        "kind", "place", "origin", "detail", "scope", "quantity", "cost", "co2"
    )
    assert ledger.rows() == [
        ("supply", "Mine", None, None, 3, 10, 20, 10),
        ("opening", "Works", None, None, 1, None, 7, 0),
        ("fixed", "Works", None, None, 1, None, 50, 0),
        ("closing", "Old", None, None, 1, None, 11, 0),
        ("handling", "Works", None, None, 1, 10, 30, 5),
        ("handling", "Works", None, None, 2, None, 0, 2.5),
        ("energy", "Works", None, "grid", 2, 10, 10, 20),
        ("carriage", None, "Mine", None, 3, 10, 10, 30),
        ("carriage", None, "Works", None, 3, 10, 20, 10),
        ("trips", None, "Works", None, 3, 3, 15, 0),
    ]
    assert (ledger["cost"].sum(), ledger["co2"].sum()) == pytest.approx((plain.cost, plain.co2))


def test_revenue_and_trading_stay_out_of_cost_and_expected_figures_add_up(uncertain):
    ledger = uncertain.table("ledger")
    for name in ("cost", "co2", "revenue", "trading"):
        assert ledger[f"expected_{name}"].sum() == pytest.approx(getattr(uncertain, name))
    trading = ledger.filter(pl.col("kind") == "trading").select("period", "scenario", "detail", "trading")
    assert trading.rows() == [
        ("2031", "low", "total co2_scope1", 12),
        ("2031", "high", "total co2_scope1", 32),
    ]
    assert [row["co2_scope2"] for row in uncertain.periods] == pytest.approx([12.5 * 2.25] * 2)


def test_flows_and_sites_have_their_charges_and_coordinates_but_not_in_solution_json(plain, tmp_path):
    plain.write(tmp_path)
    names = ("cost", "co2", "origin_lat", "origin_lon", "destination_lat", "destination_lon")
    expected = [(10, 30, -17, 178, -13, -172), (35, 10, -13, -172, -21, -175)]
    assert plain.table("flows").select(names).rows() == expected
    assert [tuple(float(row[x]) for x in names) for row in rows_of(tmp_path / "flows.csv")] == expected
    sites = {x["id"]: (float(x["cost"]), float(x["co2"]), x["lon"]) for x in rows_of(tmp_path / "sites.csv")}
    assert sites == {"Works": (97, 27.5, "-172.0"), "Old": (11, 0, "-171.0")}
    stored = json.loads((tmp_path / "solution.json").read_text())
    assert "cost" not in stored["flows"][0] | stored["sites"][0]


def test_a_name_is_no_formula_in_the_ledger_and_is_itself_on_the_map(plain, tmp_path):
    plain.write(tmp_path)
    assert rows_of(tmp_path / "ledger.csv")[-1]["destination"] == f"'{SHOP}"
    assert features(tmp_path)[-1]["properties"]["destination"] == SHOP


def test_the_map_has_lon_first_and_cuts_a_line_at_the_date_line(plain, tmp_path):
    plain.write(tmp_path)
    *points, crossing, straight = features(tmp_path)
    assert {x["properties"]["place"]: x["geometry"]["coordinates"] for x in points}["Mine"] == [178, -17]
    parts = [[[178, -17], [180, -16.2]], [[-180, -16.2], [-172, -13]]]
    assert crossing["geometry"] == {"type": "MultiLineString", "coordinates": parts}
    assert straight["geometry"] == {"type": "LineString", "coordinates": [[-172, -13], [-175, -21]]}


def test_the_map_has_means_for_each_period_that_add_up_to_the_totals(uncertain, tmp_path):
    uncertain.write(tmp_path)
    properties = [x["properties"] for x in features(tmp_path)]
    assert sum(x["cost"] for x in properties) == pytest.approx(uncertain.cost)
    for kind in ("supplier", "customer"):
        weights = [(x["period"], x["weight"]) for x in properties if x["feature"] == kind]
        assert weights == [("2030", 12.5), ("2031", 12.5)]


def test_a_large_plan_has_its_ledger_in_parquet_and_a_map_without_customers(uncertain, tmp_path, monkeypatch):
    uncertain.write(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(flow_file, "MOST_ROWS", 5)
        patch.setattr(geojson, "MOST_FEATURES", 9)
        uncertain.write(tmp_path)
    assert not (tmp_path / "ledger.csv").exists()
    assert pl.read_parquet(tmp_path / "ledger.parquet").rows() == uncertain.table("ledger").rows()
    assert {x["properties"]["feature"] for x in features(tmp_path)} == {"supplier", "plant", "flow"}
    assert "left out" in json.loads((tmp_path / "network.geojson").read_text())["note"]
    uncertain.write(tmp_path)
    assert not (tmp_path / "ledger.parquet").exists()


def test_files_of_an_earlier_run_are_removed_and_the_users_own_are_not(plain, tmp_path):
    tables = {
        "dcs": "id,x,y\nDepot,0,0",
        "customers": "id,demand,x,y\nShop,1,3,4",
        "modes": "id,cost_per_km\nvan,1",
    }
    on_plane = gsc_hpc.solve(build(**tables), method="exact")
    plain.write(tmp_path)
    on_plane.write(tmp_path)
    assert not (tmp_path / "network.geojson").exists()
    assert on_plane.table("flows").select("destination_x", "destination_y").rows() == [(3, 4)]
    (tmp_path / "network.geojson").write_text("{}")
    infeasible = solved(suppliers="id,capacity\nMine,1")
    infeasible.write(tmp_path)
    assert not (tmp_path / "ledger.csv").exists()
    assert (tmp_path / "network.geojson").read_text() == "{}"
    assert infeasible.table("ledger").columns == plain.table("ledger").columns


def test_flows_that_a_caller_has_reordered_are_not_given_the_charges_of_others(plain, tmp_path):
    replace(plain, flows=plain.flows[::-1]).write(tmp_path)
    assert "cost" not in rows_of(tmp_path / "flows.csv")[0]

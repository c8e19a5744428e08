"""Against enumeration with a general minimiser, and against a MILP over the crossings of circles."""

import csv
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp, minimize

import gsc_hpc
from gsc_hpc.model.geography import great_circle_km
from gsc_hpc.studies.placement import covering, run
from tests.networks import write_tables
from tests.report.studies import gsc

TOWNS = "id,lat,lon,demand\nParis,48.86,2.35,5\nLille,50.63,3.06,1\nLyon,45.76,4.84,3\nNice,43.7,7.27,1\n"


def customers(points, weight, axes="xy"):
    columns = dict(zip(axes, np.transpose(points), strict=True))
    return {"id": [f"C{n}" for n in range(len(weight))], "demand": weight, **columns}


def distances(points, site, is_plane):
    return np.hypot(*(points - site).T) if is_plane else great_circle_km(*points.T, *site)


def sites_of(result, axes="xy"):
    return result.table("sites").select(*axes).to_numpy()


@pytest.mark.parametrize(("seed", "centre"), [(1, None), (2, None), (3, (50, 10)), (4, (-30, 175))])
def test_the_sites_are_the_best_of_all_partitions(seed, centre):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-20, 20, (7, 2)) + (centre or 0)
    points[:, 1] = (points[:, 1] + 180) % 360 - 180
    weight = rng.integers(1, 9, 7).astype(float)

    @cache
    def alone(members):
        own = list(members)

        def value(site):
            return (weight[own] * distances(points[own], site, not centre)).sum()

        start = min(points[own], key=value)
        return min(value(start), minimize(value, start + 0.1, method="Nelder-Mead", tol=1e-6).fun)

    axes = ("lat", "lon") if centre else "xy"
    result = gsc_hpc.greenfield(customers(points, weight, axes), range(1, 4), workers=1)
    for count, found in result.table().select("sites", "weighted_km").rows():
        best = min(
            sum(alone(tuple(n for n in range(7) if group[n] == each)) for each in set(group))
            for group in product(range(count), repeat=7)
        )
        assert found == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("seed", "share"), list(product(range(2), (1, 0.8))))
def test_the_fewest_sites_for_a_service_level(seed, share, monkeypatch):
    monkeypatch.setattr(covering, "PATIENCE", 400)
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (40, 2))
    weight = rng.integers(1, 9, 40).astype(float)
    centres = list(points)
    for a, b in combinations(points, 2):
        if (apart := np.hypot(*(b - a))) < 36:
            aside = np.sqrt(18**2 - apart**2 / 4) / apart * (b - a)[::-1] * (1, -1)
            centres += [(a + b) / 2 + aside, (a + b) / 2 - aside]
    covers = np.array([distances(points, centre, True) <= 18 + 1e-9 for centre in centres]).T
    is_site = np.append(np.ones(len(centres)), np.zeros(40))
    rows = [
        LinearConstraint(np.hstack([covers, -np.eye(40)]), lb=0),
        LinearConstraint(np.append(np.zeros(len(centres)), weight), lb=share * weight.sum()),
    ]
    fewest = milp(is_site, constraints=rows, integrality=is_site, bounds=(0, 1)).fun

    result = gsc_hpc.greenfield(customers(points, weight), within=18, share=share)
    km = np.min([distances(points, site, True) for site in sites_of(result)], axis=0)
    (row,) = result.table().rows(named=True)
    assert row["sites"] == round(fewest)
    assert row["service"] == pytest.approx(weight[km <= 18].sum() / weight.sum())
    assert row["service"] >= share
    assert row["weighted_km"] == pytest.approx((weight * km).sum())


def test_one_site_between_two_towns_covers_both_on_the_sphere():
    points = np.array([[60.0, 179], [61, -176]])
    half = great_circle_km(*points[0], *points[1]) / 2
    table = customers(points, [1, 9], ("lat", "lon"))
    counts = [gsc_hpc.greenfield(table, within=km).table()["sites"][0] for km in (1.001 * half, 0.999 * half)]
    assert counts == [1, 2]


def test_many_customers_are_gathered_for_the_search_and_served_one_by_one(monkeypatch):
    rng = np.random.default_rng(5)
    points = rng.normal(0, 5, (600, 2)) + rng.choice([0, 100], (600, 2))
    table = customers(points, rng.uniform(1, 2, 600))
    whole = gsc_hpc.greenfield(table, 4).table()["weighted_km"][0]
    monkeypatch.setattr(run, "MOST_POINTS", 40)
    monkeypatch.setattr(covering, "MOST_POINTS", 40)
    monkeypatch.setattr(covering, "PATIENCE", 50)
    assert gsc_hpc.greenfield(table, 4).table()["weighted_km"][0] == pytest.approx(whole)
    assert gsc_hpc.greenfield(table, within=8).table()["max_km"][0] <= 8


def test_a_seed_gives_the_same_sites_on_any_number_of_cores():
    table = customers(np.random.default_rng(6).uniform(0, 9, (80, 2)), np.ones(80))
    one, two = (sites_of(gsc_hpc.greenfield(table, [5, 9], seed=3, workers=n)) for n in (1, 2))
    assert np.array_equal(one, two)


def test_the_command_needs_only_customers_and_gives_candidates(tmp_path):
    network = write_tables(tmp_path / "net", customers=TOWNS)
    gsc("greenfield", network, "--sites", "1:2", "--within", "250", "--out", tmp_path / "out")
    rows = list(csv.DictReader((tmp_path / "out/greenfield.csv").read_text().splitlines()))
    assert [(row["sites"], float(row["service"])) for row in rows] == [("1", 0.6), ("2", 0.9)]
    to_paris = great_circle_km(50.63, 3.06, 48.86, 2.35)
    assert float(rows[1]["weighted_km"]) == pytest.approx(to_paris + great_circle_km(43.7, 7.27, 45.76, 4.84))

    (network / "dcs.csv").write_bytes((tmp_path / "out/dcs.csv").read_bytes())
    (network / "modes.csv").write_text("id,cost_per_km\nroad,1")
    candidates = gsc_hpc.read(network)
    assert candidates.table("dcs")["id"].to_list() == ["Paris", "Lyon"]
    assert gsc_hpc.solve(candidates, method="exact").objective == pytest.approx(float(rows[1]["weighted_km"]))


def test_open_dcs_stay_and_orders_count_by_weight(tmp_path):
    network = write_tables(
        tmp_path,
        customers="id,x,y\nA,0,0\nB,10,0\nC,100,0\nNone,,",
        products="id,weight\nlight,1\nheavy,10",
        demand="customer,product,quantity\nA,light,5\nB,heavy,1\nC,light,1",
        dcs="id,x,y,status\nOld,90,0,open\nIdea,0,0,",
        limits="scope,metric,km,min\ncustomers,service,20,1",
    )
    result = gsc_hpc.greenfield(network)
    assert result.table("sites").select("id", "x", "status").rows()[0] == ("Old", 90, "open")
    assert result.table().select("sites", "weighted_km", "service").row(0) == pytest.approx((2, 60, 1))
    assert result.table("customers")["site"].to_list() == ["Site 2", "Site 2", "Old"]


@pytest.mark.parametrize(
    ("tables", "flags", "said"),
    [
        ({"customers": TOWNS + "Lost,,,1"}, [], "customers.csv, row 6, column lat"),
        ({"customers": TOWNS}, ["--sites", "1-8"], "such as 5, 1:8"),
        ({"customers": TOWNS}, ["--sites", "8:1"], "whole numbers above 0"),
        ({"customers": TOWNS}, ["--sites", "5"], "from 1 to 4"),
        ({"customers": TOWNS}, ["--share", "0.9"], "share needs within"),
        ({"customers": TOWNS}, ["--within", "9", "--share", "90"], "at most 1"),
        ({"dcs": "id,lat,lon\nD,1,1"}, [], "customers table is missing"),
    ],
)
def test_bad_input_is_named(tmp_path, tables, flags, said):
    network = write_tables(tmp_path / "net", **tables)
    assert said in gsc("greenfield", network, *flags, "--out", tmp_path / "out", status=2)


def test_a_dcs_table_of_the_user_is_never_replaced(tmp_path):
    network = write_tables(tmp_path / "net", customers=TOWNS)
    mine = write_tables(tmp_path / "mine", dcs="id\nMine")
    assert "would replace" in gsc("greenfield", network, "--out", mine, status=2)
    assert "Mine" in (mine / "dcs.csv").read_text()

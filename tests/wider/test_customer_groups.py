"""Limits on a group of customers."""

import json
from random import Random

import openpyxl
import pytest

import gsc_hpc
from gsc_hpc.analysis.infeasibility import diagnosis
from gsc_hpc.errors import InputError
from gsc_hpc.model.derived import first_customers
from gsc_hpc.results.files import solution_document
from gsc_hpc.results.texts import json_text
from gsc_hpc.results.verify import verify
from tests.circular_networks import random_circular_tables
from tests.circular_oracle import CircularOracle
from tests.networks import build
from tests.wider_networks import network_of

# Far is cheaper by 2 for each unit, and 400 km further. Nobody knows how far Cork is.
TABLES = {
    "dcs": "id,group\nFar,\nNear,FR",
    "customers": "id,demand,group\nCork,60,IE\nLyon,30,FR\nNice,10,FR\nNone,0,LU",
    "lanes": "origin,destination,unit_cost,km\nFar,Cork,1,\n"
    "Far,Lyon,1,500\nNear,Lyon,3,100\nFar,Nice,1,500\nNear,Nice,3,100",
}
HALF = "FR,service,,0.5,200"


def network(*limits, **tables):
    rows = {"limits": "\n".join(["scope,metric,max,min,km", *limits])} if limits else {}
    return build(**TABLES | rows | tables)


def document(result):
    return json.loads(json_text(solution_document(result)))


@pytest.mark.parametrize("method", ["sadea", "exact"])
@pytest.mark.parametrize(
    ("limit", "cost", "value", "price"), [(HALF, 140, 0.5, 80), ("FR,mean_km,200,,", 160, 200, 0.2)]
)
def test_a_limit_counts_only_its_group(limit, cost, value, price, method):
    result = gsc_hpc.solve(network(limit, "LU,service,,1,5"), method=method, workers=1)
    assert result.objective == pytest.approx(cost)
    reached = [(row["group"], row["value"]) for row in result.service["limits"]]
    assert reached == [("FR", pytest.approx(value)), ("LU", 1)]
    (row,) = (row for row in result.binding if row["kind"] == "limit")
    assert row["name"].startswith("customers in FR")
    assert row["shadow_price"] == pytest.approx(price, rel=1e-4)


def test_a_quota_counts_only_the_returns_of_its_group():
    returning = network(
        "FR,collected,,0.5,",
        customers="id,group,uncollected_cost\nCork,IE,0\nLyon,FR,0",
        demand="customer,product,quantity\nCork,new,60\nLyon,new,40",
        products="id\nnew\nused",
        returns="returned,rate\nused,0.5",
        recipes="recipe,product,input\nbury,used,1",
        site_recipes="site,recipe\nFar,bury",
        lanes="origin,destination,unit_cost\nFar,Cork,1\nFar,Lyon,1\nCork,Far,1\nLyon,Far,3",
    )
    result = gsc_hpc.solve(returning, method="exact", workers=1)
    assert result.objective == pytest.approx(130)
    assert [row["shadow_price"] for row in result.binding] == [pytest.approx(60, rel=1e-4)]


def test_the_metric_tells_a_group_of_sites_from_one_of_customers():
    both = network(HALF, "FR,throughput,25,,")
    assert [(limit.scope, limit.group) for limit in both.limits] == [("customers", "FR"), ("group", "FR")]
    assert both.with_tables().digest == both.digest


def test_only_the_groups_that_a_limit_names_are_hashed():
    plain = "id,demand\nCork,60\nLyon,30\nNice,10\nNone,0"
    broken = TABLES["customers"].replace("IE", "#N/A")
    assert network().digest == network(customers=plain).digest == network(customers=broken).digest
    digest = network(HALF).digest
    assert network(HALF, customers=TABLES["customers"].replace("IE", "UK")).digest == digest
    assert network(HALF, customers=TABLES["customers"].replace("10,FR", "10,MC")).digest != digest


@pytest.mark.parametrize(
    "tables",
    [
        {"customers": "id,demand,town,country\nCork,60,,IE\nLyon,30,,FR\nNice,10,,FR"},
        {
            "customers": "id,demand,Country\nCork,60,IE\nLyon,30,FR\nNice,10,FR",
            "mapping": "file,column,read_as\ncustomers.csv,Country,group",
        },
    ],
)
def test_a_country_serves_as_a_group(tables):
    by_country = network(HALF, **tables)
    assert by_country.customers_in("FR").tolist() == [False, True, True]
    assert by_country.with_tables().digest == by_country.digest
    assert first_customers(by_country, 2).customers_in("FR").tolist() == [False, True]


@pytest.mark.parametrize(
    ("limit", "change", "message"),
    [
        ("Fr,service,,0.5,200", ("", ""), r"row 2.*scope.*Did you mean 'FR'"),
        ("IE,co2,5,,", ("", ""), r"row 2.*metric.*a group of customers takes only"),
        ("IE,mean_km,5,,", ("", ""), r"lanes.*row 2.*km"),
        ("LU,mean_km,5,,", ("group", "Country"), r"row 2.*scope.*head the column 'Country' group"),
        (HALF, ("IE", "#N/A"), r"customers.*row 2.*group.*#N/A"),
    ],
)
def test_a_fault_is_named_by_its_cell(limit, change, message):
    with pytest.raises(InputError, match=message):
        network(limit, customers=TABLES["customers"].replace(*change))


def test_a_group_in_other_capitals_is_pointed_out():
    warnings = network(HALF, customers=TABLES["customers"].replace("10,FR", "10,fr")).warnings
    assert any("row 4" in warning and "'fr' is another group" in warning for warning in warnings)


def test_the_audit_takes_the_share_of_the_group():
    lax = gsc_hpc.solve(network("FR,service,,0.25,200"), method="exact", workers=1)
    faults = verify(network(HALF), document(lax))[1]
    assert any("demand of group FR is served" in fault and "25" in fault for fault in faults)


def test_the_diagnosis_takes_the_reach_of_the_group():
    lanes = TABLES["lanes"].replace("\nNear,Nice,3,100", "").replace("Cork,1,", "Cork,1,900")
    assert gsc_hpc.solve(network("FR,service,,0.75,200", lanes=lanes), workers=1).status == "optimal"
    result = gsc_hpc.solve(network("FR,service,,0.8,200", lanes=lanes), workers=1)
    assert result.status == "infeasible"
    assert "within 200 km in FR cannot be met" in result.diagnosis[0]["message"]
    assert result.diagnosis[0]["bound"] == pytest.approx(0.75, rel=1e-4)


def test_the_workbook_names_the_group(tmp_path):
    gsc_hpc.solve(network(HALF), method="exact", workers=1).write(tmp_path)
    book = openpyxl.load_workbook(next(tmp_path.glob("*.xlsx")))
    assert any(row[0] == "FR" and 0.5 in row for sheet in book for row in sheet.values)


def grouped_tables(seed):
    """With limits on a group that the optimum without them breaks, where a plan can do better."""
    rng = Random(seed)
    tables, _ = random_circular_tables(seed, ["returns", "prices"][: seed % 3])
    for number, row in enumerate(tables["customers"]):
        row["group"] = ("odd", "even")[number % 2]
    tables["limits"] = []
    oracle = CircularOracle(tables)
    if oracle.optimum() is None:
        return tables
    for metric in ["collected"] * bool(tables["returns"]) + [rng.choice(["service", "mean_km"])]:
        limit = {"scope": rng.choice(tables["customers"])["group"], "metric": metric}
        limit |= {"period": "all"} if tables.get("periods") and rng.random() < 0.5 else {}
        limit |= {"scenario": "expected"} if tables.get("scenarios") and rng.random() < 0.5 else {}
        if metric == "collected":
            limit["min"] = min(round(min(oracle.values(limit)) + 0.3, 2), 1)
        elif metric == "mean_km":
            limit["max"] = round(0.93 * max(oracle.values(limit)), 2)
        else:
            limit["km"] = round(max(oracle.values(limit | {"metric": "mean_km"}))) + 0.37
            limit["min"] = min(round(min(oracle.values(limit)) + 0.08, 2), 1)
        tables["limits"].append(limit)
    return tables


@pytest.mark.parametrize("seed", [1, 2, 3, 7])
def test_random_networks_agree_with_an_independent_milp(seed, monkeypatch):
    monkeypatch.setattr(diagnosis, "diagnose", lambda *_: ([], False))  # slow, and no part of the verdict
    tables = grouped_tables(seed)
    optimum = CircularOracle(tables).optimum()
    grouped = network_of(tables)
    for method in ("exact", "sadea"):
        result = gsc_hpc.solve(grouped, method=method, workers=1, time_limit=60)
        if optimum is None:
            assert result.status == "infeasible"
            continue
        assert result.objective == pytest.approx(optimum, rel=2e-6, abs=1e-6)
        assert result.lower_bound <= optimum + 1e-6 * abs(optimum)
        assert not verify(grouped, document(result))[1]

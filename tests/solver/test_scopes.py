"""Limits on one scope of CO2, by hand and against the oracle."""

import highspy
import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.cli.commands import app
from gsc_hpc.model.derived import minimising
from tests.networks import build, write_tables
from tests.scope_oracle import random_scope_tables
from tests.wider_networks import network_of

# Gas makes a unit for 1 with 2 in scope 1. Power makes it for 4 with 3 in scope 2, so it is worse in all.
TABLES = {
    "plants": "id,unit_cost,unit_co2_scope1,unit_co2_scope2\nGas,1,2,\nPower,4,,3",
    "customers": "id,demand\nShop,100",
    "lanes": "origin,destination,unit_co2\nGas,Shop,1\nPower,Shop,1",
}
METHODS = [{"method": "exact"}, {"generations": 3}]


def by_scope(result):
    return [row["co2"] for row in result.breakdown if row["by"] == "scope"]


@pytest.mark.parametrize("settings", METHODS)
def test_a_cap_on_scope_1_moves_work_to_the_plant_that_emits_more_in_all(settings):
    network = build(**TABLES, limits="scope,metric,max\ntotal,co2_scope1,120")
    result = gsc_hpc.solve(network, workers=1, **settings)
    assert result.objective == pytest.approx(60 * 1 + 40 * 4)
    assert by_scope(result) == pytest.approx([120, 120, 100])
    (row,) = [row for row in result.binding if row["kind"] == "limit"]
    assert (row["metric"], row["shadow_price"]) == ("co2_scope1", pytest.approx((4 - 1) / 2))


@pytest.mark.parametrize("settings", METHODS)
@pytest.mark.parametrize(("price", "objective"), [(1, 100 + 80), (2, 400 - 2 * 120)])
def test_allowances_are_traded_for_scope_1_alone(settings, price, objective):
    limits = f"scope,metric,max,excess_cost,surplus_value\ntotal,co2_scope1,120,{price},{price}"
    result = gsc_hpc.solve(build(**TABLES, limits=limits), workers=1, **settings)
    assert result.objective == pytest.approx(objective)


def test_own_trucks_count_in_scope_1():
    network = build(
        dcs="id\nDepot",
        customers="id,demand\nShop,100",
        modes="id,unit_cost,unit_co2,co2_scope\nown,1,1,1\nhired,2,5,",
        lanes="origin,destination,mode\nDepot,Shop,own\nDepot,Shop,hired",
        limits="scope,metric,max\ntransport,co2_scope1,30",
    )
    result = gsc_hpc.solve(network, workers=1, generations=3)
    assert result.objective == pytest.approx(30 * 1 + 70 * 2)
    assert by_scope(result) == pytest.approx([30, 0, 350])


def test_verify_finds_a_plan_above_the_cap_of_a_scope(tmp_path):
    gsc_hpc.solve(build(**TABLES), method="exact").write(tmp_path / "out")
    capped = write_tables(tmp_path / "capped", **TABLES, limits="scope,metric,max\ntotal,co2_scope1,120")
    run = CliRunner().invoke(app, ["verify", str(capped), str(tmp_path / "out")])
    assert run.exit_code == 1
    assert "co2_scope1 of total is 200, above the limit of 120" in run.output


def test_the_diagnosis_names_the_scope_and_the_least_that_can_be_reached():
    plants = "id,capacity,unit_cost,unit_co2_scope1,unit_co2_scope2\nGas,,1,2,\nPower,30,4,,3"
    network = build(**TABLES | {"plants": plants}, limits="scope,metric,max\ntotal,co2_scope1,120")
    result = gsc_hpc.solve(network, method="exact")
    assert result.status == "infeasible"
    said = " ".join(row["message"] for row in result.diagnosis)
    assert "scope 1 CO2" in said
    assert "140" in said


def test_the_exported_model_has_the_limit(tmp_path):
    folder = write_tables(tmp_path / "network", **TABLES, limits="scope,metric,max\ntotal,co2_scope1,120")
    assert CliRunner().invoke(app, ["export", str(folder), str(tmp_path / "model.mps")]).exit_code == 0
    assert "co2_scope1" in (tmp_path / "model.mps").read_text()
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(220)


def test_the_limit_holds_while_co2_is_minimised():
    changes = "table,column,id,value\nplants,unit_co2_scope1,Gas,2.5"
    network = build(**TABLES, changes=changes, limits="scope,metric,max\ntotal,co2_scope1,150")
    result = gsc_hpc.solve(minimising(network, "co2"), method="exact")
    assert result.objective == pytest.approx(60 * 2.5 + 40 * 3 + 100)


def check_against_oracle(seed, **settings):
    tables, optimum = random_scope_tables(seed, None if seed % 2 else ())
    result = gsc_hpc.solve(network_of(tables), workers=1, **settings)
    if optimum is None:
        assert result.objective is None
        return
    margin = 1e-5 * max(abs(optimum), 1)
    assert result.lower_bound is None or result.lower_bound <= optimum + margin
    assert result.objective == pytest.approx(optimum, abs=20 * margin)
    assert sum(by_scope(result)) == pytest.approx(result.co2)
    ledger = result.table("ledger")
    for name in ("cost", "co2", "water", "revenue", "trading"):
        if (total := getattr(result, name)) is not None:
            assert (ledger[name] * ledger["probability"]).sum() == pytest.approx(total, abs=1e-6)
    on_lanes = ledger.filter(ledger["origin"].is_not_null())
    assert result.table("flows")["cost"].sum() == pytest.approx(on_lanes["cost"].sum())
    totals = {(x.get("period"), x.get("scenario")): x for x in result.totals}
    for row in result.limits:  # the audit's figures against the ledger's
        block = totals.get((row.get("period"), row.get("scenario")))
        if block and row["scope"] == "total" and row["metric"].startswith("co2_scope"):
            assert block.get(row["metric"], 0) == pytest.approx(row["value"], abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_exact_method_finds_the_oracles_optimum(seed):
    check_against_oracle(seed, method="exact")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_search_and_its_bound_agree_with_the_oracle(seed):
    check_against_oracle(seed, generations=5)

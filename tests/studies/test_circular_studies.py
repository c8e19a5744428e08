"""Comparisons, samples and evaluations of networks with prices, trading, stock, stages and returns."""

import json

import numpy as np
import pytest

from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.studies.comparison.state import ComparisonCheckpoint
from gsc_hpc.studies.comparison.what_ifs import allowances
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.recourse import serve
from gsc_hpc.studies.sampling.futures import Sampler
from gsc_hpc.studies.sampling.uncertainty import Uncertainty
from gsc_hpc.studies.scenario_networks import mean_network, with_scenarios
from gsc_hpc.tables.reading import read
from gsc_hpc.util.clock import Clock
from tests.circular_oracle import CircularOracle
from tests.networks import build, write_tables
from tests.selling import SELLING, TRADED
from tests.studies.test_compare import compare, worth
from tests.studies.test_evaluate import evaluate, fresh_demand, in_a_folder  # noqa: F401
from tests.two_futures import gsc
from tests.wider_networks import csv_tables, network_of

# A lost sale still costs 10, so each value is that of `tests.two_futures` less 8 × demand.
PRICED = {"customers": "id,demand,unserved_cost,price\nC,100,2,8"}

LOOP = {
    "plants": [{"id": "P", "capacity": 45, "fixed_cost": 30}, {"id": "Q", "capacity": 40, "fixed_cost": 95}],
    "products": [{"id": "new", "price": 10}, {"id": "used"}],
    "customers": [{"id": "X", "unserved_cost": 0, "uncollected_cost": 4}],
    "demand": [{"customer": "X", "product": "new", "quantity": 30}],
    "lanes": [
        *({"origin": site, "destination": "X", "unit_cost": 2, "unit_co2": 1} for site in "PQ"),
        *({"origin": "X", "destination": site, "unit_cost": 1} for site in "PQ"),
    ],
    "recipes": [{"recipe": "scrap", "product": "used", "input": 1}],
    "site_recipes": [{"site": site, "recipe": "scrap", "unit_cost": 0.5} for site in "PQ"],
    "returns": [
        {"returned": "used", "rate": 0.5, "lag": 1, "scenario": "high"},
        {"returned": "used", "quantity": 6, "scenario": "low", "period": "2"},
        {"returned": "used", "quantity": 2},
    ],
    "stock": [{"site": "P", "product": "new", "initial": 5, "holding_cost": 1}],
    "periods": [{"id": "1", "stage": "a"}, {"id": "2", "stage": "a", "demand_factor": 1.5}],
    "scenarios": [
        {"id": "low", "probability": 0.75},
        {"id": "high", "probability": 0.25, "demand_factor": 2},
    ],
    "changes": [
        {"table": "products", "column": "price", "id": "new", "factor": 1.5, "scenario": "high"},
        {"table": "returns", "column": "quantity", "returned": "used", "factor": 3, "period": "2"},
    ],
    "limits": [TRADED | {"max": 80, "period": "all"}],
}


def alone(tables, scenario):
    """The tables with one scenario, which is certain."""
    kept = {
        name: [row for row in rows if row.get("scenario", scenario) == scenario]
        for name, rows in tables.items()
    }
    return kept | {"scenarios": [x | {"probability": 1} for x in tables["scenarios"] if x["id"] == scenario]}


def optimum(network):
    return audit(network, solve_milp(network, seconds=None, solver="highs").plan).objective


@pytest.mark.parametrize(
    ("risk", "figures"),
    [(0, [386 - 800, 296 - 800, 138, 90]), (0.5, [(-276 - 180) / 2, (-504 - 180) / 2, 0, 114])],
)
def test_what_hedging_is_worth_with_a_profit(tmp_path, risk, figures):
    found, said = compare(tmp_path, **PRICED, settings=f"key,value\nrisk_weight,{risk}\nrisk_level,0.8")
    assert worth(found) == pytest.approx(figures)
    assert found["vss"]["proven"] and found["evpi"]["proven"]
    assert [(x["objective"], x["status"]) for x in found["what_ifs"]] == [
        (pytest.approx(-180), "optimal"),
        (pytest.approx(-990), "optimal"),
    ]
    assert sorted(x["regret"] for x in found["outcomes"]) == pytest.approx([0, 0, 150, 570])
    assert risk or "hedging saves 138.00 (33.3 %)." in said


@pytest.mark.parametrize("method", ["exact", pytest.param("sadea", marks=pytest.mark.slow)])
def test_a_closed_loop_is_compared_as_the_oracle_would(tmp_path, method):
    network = write_tables(tmp_path / "net", **csv_tables(LOOP))
    gsc("compare", network, "--out=out", "--workers=1", f"--method={method}")
    found = json.loads((tmp_path / "out/comparison.json").read_text())
    assert found["hedged"]["objective"] == pytest.approx(CircularOracle(LOOP).optimum())
    own = [CircularOracle(alone(LOOP, name)).optimum() for name in ("low", "high")]
    assert [row["objective"] for row in found["what_ifs"]] == pytest.approx(own)
    assert len(found["designs"]) == 2
    for row in found["outcomes"]:
        running = {x["id"] for x in found["design_sites"] if x["design"] == row["design"]}
        design = {("1", site): 0 if site in running else None for site in "PQ"}
        assert row["value"] == pytest.approx(
            CircularOracle(alone(LOOP, row["scenario"])).fix(design).optimum()
        )


@pytest.mark.slow
def test_what_ifs_share_a_traded_limit_in_expectation_and_keep_it_in_the_checkpoint(tmp_path):
    tables = SELLING | {"limits": [TRADED | {"max": 10, "period": "all", "scenario": "expected"}]}
    network = write_tables(tmp_path / "net", **csv_tables(tables))
    gsc("compare", network, "--out=out", "--workers=1", "--method=exact", "--solver=highs")
    found = json.loads((tmp_path / "out/comparison.json").read_text())
    assert found["hedged"]["objective"] == pytest.approx(CircularOracle(tables).optimum())
    hedged = [row for row in found["outcomes"] if row["design"] == found["hedged"]["design"]]
    assert all(row["served"] and row["regret"] >= -1e-6 for row in hedged)
    (low,), (high,) = ComparisonCheckpoint(tmp_path / "out", read(network), Clock()).load().allowances
    assert 0.6 * low.max + 0.4 * high.max == pytest.approx(10)
    assert low.max < 0 and (low.excess_cost, low.surplus_value) == (2, 0.5)


def test_a_what_if_with_no_returns_gets_no_negative_quota():
    quota = {"scope": "customers", "metric": "collected", "min": 0.9, "period": "2", "scenario": "expected"}
    network = network_of(LOOP | {"returns": LOOP["returns"][:1], "changes": [], "limits": [quota]})
    (low,), (high,) = allowances(network, solve_milp(network, seconds=None, solver="highs").plan)
    assert (low.min, high.min) == pytest.approx((0, 0.9))


def test_the_mean_has_the_expected_revenue_and_returns():
    mean = LOOP | {
        "products": [{"id": "new", "price": (0.75 * 10 + 0.25 * 2 * 15) / 1.25}, {"id": "used"}],
        "returns": [
            {"returned": "used", "rate": 0.25 * 0.5, "lag": 1},
            {"returned": "used", "quantity": 0.75 * 6, "period": "2"},
            {"returned": "used", "quantity": 2},
        ],
        "scenarios": [{"id": "mean", "demand_factor": 1.25}],
        "changes": LOOP["changes"][1:],
    }
    assert optimum(mean_network(network_of(LOOP))) == pytest.approx(CircularOracle(mean).optimum())


def test_copies_of_a_scenario_have_its_returns_and_prices():
    copied = with_scenarios(network_of(LOOP), [1, 0, 0, 0])
    assert optimum(copied) == pytest.approx(CircularOracle(LOOP).optimum())


@pytest.mark.slow
def test_a_sampled_folder_is_the_network_that_is_evaluated(tmp_path):
    network = write_tables(tmp_path / "net", **csv_tables(LOOP))
    gsc("sample", network, "sampled", "--spread=0.3", "--scenarios=6", "--seed=4")
    sampler = Sampler(read(network), Uncertainty(spread=0.3), 4)
    futures = [sampler.draw(number) for number in range(6)]
    assert {future.source for future in futures} == {0, 1}
    least = optimum(sampler.network_of(futures, list("abcdef")))
    gsc("solve", "sampled", "--out=plan", "--method=exact", "--solver=highs", "--workers=1")
    gsc("evaluate", "sampled", "plan", "--out=out", "--samples=6", "--seed=4", "--workers=1")
    estimates = {
        x["figure"]: x for x in json.loads((tmp_path / "out/evaluation.json").read_text())["estimates"]
    }
    assert estimates["objective"]["in_sample"] == pytest.approx(least)
    for name in ("objective", "revenue", "trading"):
        assert estimates[name]["mean"] == pytest.approx(estimates[name]["in_sample"])


def test_an_interval_of_a_profit_lies_below_zero(tmp_path):
    found, said = evaluate(tmp_path, "A", figures={"objective": -600.0}, **PRICED)
    served = np.minimum(demand := fresh_demand(), 100)
    values = 100 + served + 2 * (demand - served) - 8 * served
    objective = found["objective"]
    assert objective["mean"] == pytest.approx(values.mean())
    assert objective["high"] - objective["mean"] == pytest.approx(objective["mean"] - objective["low"])
    assert found["revenue"]["mean"] == pytest.approx(8 * served.mean())
    assert found["optimism"]["verdict"] == "flattered" and "% more" in said


def test_a_design_that_changes_within_a_stage_is_refused(tmp_path):
    network = write_tables(tmp_path / "net", **csv_tables(LOOP))
    sites = [
        {"id": x, "type": "plant", "period": t, "open": x == "P" or t == "2"} for x in "PQ" for t in "12"
    ]
    plan = {"format_version": 1, "status": "feasible", "sites": sites, "flows": [], "production": []}
    (tmp_path / "solution.json").write_text(json.dumps(plan))
    said = gsc("evaluate", network, "solution.json", "--out=out", "--spread=0.3", status=2)
    assert "plant Q differs between 1 and 2" in " ".join(said.split())


def served(running, **tables):
    network = build(**tables)
    design = Design(np.tile(np.array(running, np.int32), (len(network.horizon.periods), 1)), None)
    return serve(network, design, False, work_counter()).outcomes


def test_initial_stock_covers_a_shortage_only_once():
    (outcome,) = served(
        [0],
        dcs="id,capacity\nA,10",
        customers="id,demand,price\nC,15,3",
        lanes="origin,destination,unit_cost\nA,C,1",
        periods="id\n1\n2\n3",
        stock="site,initial,holding_cost\nA,8,1",
    )
    assert outcome.unserved == pytest.approx(45 - 30 - 8)
    assert sum(x.amount for x in outcome.shortfalls if x.kind == "unserved") == pytest.approx(7)


def test_flows_that_break_a_limit_still_heed_and_pay_the_traded_ones():
    (outcome,) = served(
        [0, CLOSED],
        dcs="id,unit_water,open_cost\nA,1,50\nB,0,",
        customers="id,demand\nC,10",
        lanes="origin,destination,mode,unit_cost,unit_co2\nA,C,van,1,5\nA,C,bike,2,1\nB,C,van,1,1",
        limits="scope,metric,max,excess_cost\ntotal,water,4,\ntotal,co2,6,3\ntotal,investment,20,",
    )
    assert (outcome.value, outcome.trading) == pytest.approx((50 + 20 + 3 * 4, 3 * 4))
    assert [(x.subject, x.amount) for x in outcome.shortfalls] == [
        ("water of total", pytest.approx(6)),
        ("investment of total", pytest.approx(30)),
    ]

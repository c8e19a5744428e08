"""Networks with periods and scenarios: cases worked by hand, and every claim against an independent MILP."""

import pytest

from gsc_hpc.analysis.infeasibility.diagnosis import diagnose
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible, quick_diagnosis
from gsc_hpc.util.clock import Clock
from tests.block_networks import random_block_tables
from tests.block_oracle import BlockOracle
from tests.networks import build
from tests.wider_networks import network_of

ONE_DC = {"customers": "id,demand\nC,10", "lanes": "origin,destination,unit_co2\nD,C,1"}
YEARS = "id,demand_factor\n2030,1\n2031,2\n2032,1.5"


def check_claims(tables, rows):
    """The blocks that are said to fail do, and the limits that are said to do are just enough."""

    def served(blocks):
        return (
            BlockOracle(tables, {(x.get("period"), x.get("scenario")) for x in blocks}).optimum() is not None
        )

    def is_row(limit, rule):
        keys = ("metric", "period", "scenario")
        return limit["scope"] == rule["scope"].split(":")[-1] and all(
            limit.get(x) == rule.get(x) for x in keys
        )

    assert rows and rows[0]["kind"] != "incomplete"
    for row in rows:
        is_of_block = "period" in row or "scenario" in row
        if row["kind"] == "other_blocks":
            assert not any(served([block]) for block in row["blocks"])
        elif row["kind"] == "no_common_design":
            blocks = row["blocks"]
            assert not served(blocks)
            fewer = ([x for x in blocks if x is not left_out] for left_out in blocks)
            assert not row["irreducible"] or all(map(served, fewer))
        elif row["kind"] == "relaxation":
            limits = [dict(limit) for limit in tables["limits"]]
            for change in row["changes"]:
                moved = next(limit for limit in limits if is_row(limit, change))
                moved[change["column"]] = change["to"]
            assert BlockOracle(tables | {"limits": limits}).optimum() is not None
            if row["smallest"]:
                others = BlockOracle(tables | {"limits": [x for x in limits if x is not moved]})
                assert others.best(moved) == pytest.approx(change["to"], rel=3e-5)
        elif is_of_block and row["kind"] != "partial_relaxation":
            assert not served([row])
        elif "rules" in row:
            limits = [x for x in tables["limits"] if any(is_row(x, rule) for rule in row["rules"])]
            assert BlockOracle(tables | {"limits": limits}).optimum() is None
            if row.get("reachable") is not None:
                best = BlockOracle(tables | {"limits": []}).best(limits[0])
                assert best == pytest.approx(row["reachable"], rel=3e-5)


def messages(rows, kind):
    return [row["message"] for row in rows if row["kind"] == kind]


def test_the_worst_block_is_explained_and_the_others_are_counted():
    network = build(
        **ONE_DC,
        dcs="id,capacity\nD,24",
        periods=YEARS,
        scenarios="id,probability\ncalm,1\nflood,0",
        changes="table,column,factor,scenario\ndcs,capacity,0.5,flood",
    )
    assert is_plainly_infeasible(network, Clock())
    for cause, others, repair, *_ in (quick_diagnosis(network), diagnose(network, Clock())[0]):
        assert cause["message"].startswith("In 2031, in scenario flood: the DCs are 8 short")
        assert (cause["period"], cause["scenario"], cause["short"]) == ("2031", "flood", 8)
        assert (others["blocks"], others["unchecked"]) == ([{"period": "2032", "scenario": "flood"}], 0)
        assert (repair["kind"], repair["changes"][0]["to"]) == ("partial_relaxation", 20)


def test_the_figures_before_the_changes_prove_nothing():
    changes = "table,column,value\ndcs,capacity,20"
    network = build(**ONE_DC, dcs="id,capacity\nD,1", periods=YEARS, changes=changes)
    assert not is_plainly_infeasible(network, Clock()) and not quick_diagnosis(network)


def test_an_outage_is_found_among_many_scenarios():
    scenarios = "id,demand_factor\n" + "\n".join(f"s{n},{1 + n / 1000}" for n in range(1000))
    changes = "table,column,factor,scenario\ndcs,capacity,0,s3"
    network = build(**ONE_DC, dcs="id,capacity\nD,24", scenarios=scenarios, changes=changes)
    assert is_plainly_infeasible(network, Clock())


@pytest.mark.parametrize(
    ("dcs", "failing"),
    [
        ("id,capacity\nD,20", None),
        ("id,capacity\nD,18.5", "s9"),
        ("id,status,min_throughput\nD,open,10.5", "s0"),
    ],
)
def test_the_peak_of_alike_scenarios_hides_no_failure(dcs, failing):
    scenarios = "id,demand_factor\n" + "\n".join(f"s{n},{1 + n / 10}" for n in range(10))
    rows = quick_diagnosis(build(**ONE_DC, dcs=dcs, scenarios=scenarios))
    assert {row["scenario"] for row in rows} == ({failing} if failing else set())


def test_a_limit_counts_opening_only_where_a_site_cannot_have_opened_before():
    tables = ONE_DC | {"dcs": "id,open_co2\nD,50", "periods": YEARS}
    tables |= {"limits": "scope,metric,max,period\ntotal,co2,30,2031"}
    assert not quick_diagnosis(build(**tables))

    tables["periods"] = "id,demand_factor\n2030,0\n2031,2"
    rows, _ = diagnose(build(**tables, changes="table,column,value,period\ndcs,status,closed,2030"), Clock())
    assert rows[0]["message"].startswith("There is no plan for 2031, even by itself.")
    assert [row["changes"][0]["to"] for row in rows if row["kind"] == "relaxation"] == [50 + 20]


def test_a_budget_is_given_the_least_that_can_be_reached():
    network = build(
        **ONE_DC,
        dcs="id,open_co2\nD,5",
        periods=YEARS,
        scenarios="id,probability,demand_factor\nlow,0.75,1\nhigh,0.25,3",
        settings="key,value\ndiscount_rate,0.5\nrisk_weight,0.5",
        limits="scope,metric,max,period,scenario\ntotal,co2,60,all,expected",
    )
    assert quick_diagnosis(network)[0]["bound"] == pytest.approx(5 + 45 * 1.5)
    cause, repair = diagnose(network, Clock())[0]
    assert cause["message"] == (
        "The max of 60 on total CO2 (over all periods, in expectation) cannot be met, even by itself: "
        "the least that any plan reaches is 72.5."
    )
    assert (repair["kind"], repair["smallest"], repair["changes"][0]["to"]) == ("relaxation", True, 72.5)


def test_scenarios_that_no_one_design_serves_are_named():
    network = build(
        **ONE_DC,
        dcs="id,option,capacity\nD,coal,20\nD,gas,20",
        scenarios="id\nno coal\ncalm\nno gas",
        changes="table,column,value,option,scenario\ndcs,capacity,0,coal,no coal\ndcs,capacity,0,gas,no gas",
    )
    assert messages(diagnose(network, Clock())[0], "no_common_design") == [
        "No one design serves scenarios no coal and no gas together. Either can be served alone. "
        "They need different options of the same sites."
    ]


@pytest.mark.parametrize("seed", [16])
def test_claims_agree_with_an_independent_milp(seed):
    tables, optimum = random_block_tables(seed)
    assert optimum is None
    check_claims(tables, diagnose(network_of(tables), Clock())[0])

"""Today, what binds, and idle sites, over periods and scenarios."""

import numpy as np
import pytest

from gsc_hpc.analysis.baseline import solve_baseline
from gsc_hpc.analysis.sensitivity import binding
from gsc_hpc.model.plan import CLOSED
from tests.two_depots import LIMITS, TABLES, result_of, two_depots

MAY_GO_UNSERVED = "id,demand,unserved_cost\nC,10,10"
NEUTRAL = "key,value\ndiscount_rate,0.25"


def test_today_says_where_it_cannot_serve():
    today = result_of(two_depots(periods="id\n2030\n2031")).today
    assert (today["serves_demand"], today["failing_scenarios"]) == (False, ["flood"])
    assert today["failing_probability"] == 0.25
    assert today["reason"].startswith("In 2031, in scenario flood: ") and "4 short" in today["reason"]


def test_today_keeps_the_existing_sites_in_every_period():
    """In 2031 A costs 10 + 12 + 80 when calm, and 10 + 6 + 140 in the flood."""
    today = result_of(two_depots(customers=MAY_GO_UNSERVED)).today
    assert [row["value"] for row in today["scenarios"][:2]] == pytest.approx([101.6, 144.8])
    assert [row["cost"] for row in today["periods"]] == pytest.approx([20, 115.5])
    assert today["objective"] == pytest.approx((112.4 + 123.2) / 2)
    assert today["saving"]["objective"] == pytest.approx(117.8 - 74.6)
    assert today["is_proven"] and not today["breaks"]


def test_today_ignores_a_lease_that_ends_but_says_so():
    changes = "period,table,id,column,value\n2031,dcs,A,status,closed"
    today = result_of(
        two_depots(customers=MAY_GO_UNSERVED, changes=changes), [[0, CLOSED], [CLOSED, 1]]
    ).today
    assert today["cost"] == pytest.approx(20 + 102)
    assert len(today["breaks"]) == 1 and "status closed" in today["breaks"][0]


def test_today_is_rerouted_within_a_budget():
    """It emits 61.5. Each unit less delivered saves 3, and costs 9 more."""
    limits = LIMITS + "total,co2,58.5,,,all,expected"
    today = result_of(two_depots(customers=MAY_GO_UNSERVED, limits=limits, settings=NEUTRAL)).today
    assert "co2 of total is 61.5" in today["breaks"][0]
    assert today["within_limits"]["objective"] == pytest.approx(112.4 + 0.8 * 9)


def test_today_uses_only_the_suppliers_that_pay():
    lanes = TABLES["lanes"] + "\nS,A,1,0,0\nT,A,1,0,0\nS,B,1,0,0"
    network = two_depots(customers=MAY_GO_UNSERVED, suppliers="id,fixed_cost\nS,1\nT,50", lanes=lanes)
    baseline = solve_baseline(network, False, 30.0)
    assert baseline.plan.suppliers.tolist() == [[True, False]] * 2
    assert baseline.checked.objective == pytest.approx(117.8 + 1.8) and baseline.bound is None


def test_without_time_there_is_no_today(caplog):
    assert solve_baseline(two_depots(), False, 0.0) is None
    assert "found in the time" in caplog.text


def prices_of(result):
    return {
        (row["name"], row["bound"], row["period"]): (row["probability"], row["shadow_price"])
        for row in result.binding
    }


def test_a_price_is_weighted_as_its_blocks_are_in_the_objective(monkeypatch):
    """A unit from A saves 1. Calm counts 0.8 × (0.75 + 0.5) / 2, and the flood 0.8 × (0.25 + 0.5) / 2."""
    prices = prices_of(result_of(two_depots()))
    assert prices["A", 12, "2031"] == pytest.approx((0.75, 0.5))
    assert prices["A", 6, "2031"] == pytest.approx((0.25, 0.3))
    monkeypatch.setattr(binding, "MOST_PRICED_BLOCKS", 5)
    assert prices_of(result_of(two_depots())) == {key: (chance, None) for key, (chance, _) in prices.items()}


@pytest.mark.parametrize(
    ("limit", "key", "expected"),
    [
        ("69,,,all,expected", ("total", 69, "all"), (1, 0.4)),
        ("40,,,,expected", ("total", 40, "2031"), (1, 0.4)),
        ("42,,,,", ("total", 42, "2031"), (0.75, 0.3)),
    ],
)
def test_limits_bind_at_the_price_of_the_cleaner_lane(limit, key, expected):
    """A unit from B costs 0.8 more after the discount, and emits 2 less."""
    result = result_of(two_depots(limits=f"{LIMITS}total,co2,{limit}", settings=NEUTRAL))
    assert [row["kind"] for row in result.binding].count("limit") == 1
    assert prices_of(result)[key] == pytest.approx(expected)


def changes_of(result, site):
    return [row["change"] for row in result.sites if row["id"] == site]


def with_idle_site(row, design, **tables):
    lanes = TABLES["lanes"] + "\nI,C,1,99,0"
    network = two_depots(**{"dcs": f"{TABLES['dcs']}\n{row}", "lanes": lanes} | tables)
    return changes_of(result_of(network, [[0, CLOSED, design[0]], [0, 1, design[1]]]), "I")


def test_an_idle_site_makes_no_change_that_gains_nothing():
    assert with_idle_site("I,5,,0,0,0", [2, CLOSED]) == ["unused", "unused"]
    assert with_idle_site("I,5,1,0,0,0", [CLOSED, 2]) == ["kept", "kept"]
    assert with_idle_site("I,5,1,0,1,0", [CLOSED, CLOSED]) == ["closed", "unused"]


def test_settling_keeps_to_limits_statuses_and_every_scenario():
    limits = LIMITS + "dcs,sites,,4,,all,"
    assert with_idle_site("I,5,,0,0,0", [2, CLOSED], limits=limits) == ["opened", "closed"]
    changes = "period,scenario,table,id,column,value\n"
    leased, dearer = changes + "2031,,dcs,I,status,closed", changes + ",peak,dcs,I,fixed_cost,1"
    assert with_idle_site("I,5,1,0,0,0", [2, CLOSED], changes=leased)[1] != "kept"
    assert with_idle_site("I,5,1,0,0,0", [CLOSED, CLOSED], changes=dearer) == ["closed", "unused"]


def test_idle_sites_change_places_where_a_limit_forbids_either_change_alone():
    network = two_depots(
        dcs=TABLES["dcs"] + "\nI,5,1,0,0,0\nJ,5,,0,0,0",
        lanes=TABLES["lanes"] + "\nI,C,1,99,0\nJ,C,1,99,0",
        limits=LIMITS + "dcs,sites,5,5,,all,",
    )
    result = result_of(network, [[0, CLOSED, CLOSED, 3], [0, 1, CLOSED, 3]])
    assert changes_of(result, "I") == ["kept", "kept"]
    assert changes_of(result, "J") == ["unused", "unused"]


def test_an_idle_supplier_that_costs_nothing_is_dropped():
    lanes = TABLES["lanes"] + "\nS,A,1,0,0\nT,B,1,0,0"
    network = two_depots(
        suppliers="id,fixed_cost\nS,1\nT,0", lanes=lanes, dcs=TABLES["dcs"].replace("A,12,1", "A,12,")
    )
    result = result_of(network, suppliers=np.ones((2, 2), bool))
    assert [row["open"] for row in result.sites if row["id"] == "T"] == [False, True]

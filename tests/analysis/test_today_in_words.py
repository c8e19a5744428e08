"""What is said of today's sites where goods are kept, come back or earn."""

from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.analysis.baseline import solve_baseline
from gsc_hpc.cli.summary import describe_result
from gsc_hpc.model.audit.brief import violations_beside
from gsc_hpc.util.formatting import apart_from
from tests.analysis.infeasibility.test_circular import PLAIN, RETURNS, SEASONS, STOCK, read

TODAY = {"plants": [{"id": "Lodz", "existing": "yes"}]}


@pytest.mark.parametrize(
    ("value", "other", "expected"),
    [(43.0769, 90, "43.1"), (89.9996, 90, "89.9996"), (89.96, 89.97, "89.96"), (1234.6, 1000, "1,235")],
)
def test_a_figure_stays_on_its_own_side_of_the_limit(value, other, expected):
    assert apart_from(value, other) == expected


def test_a_quota_that_today_misses_in_each_period_is_one_line_beside_the_profit():
    tables = RETURNS | TODAY
    tables["periods"] = [{"id": "a"}, {"id": "b", "demand_factor": 2}, {"id": "c"}]
    tables["customers"] = [{"id": "C", "uncollected_cost": 0, "price": 5}]
    tables["site_recipes"] = [{"site": "Lodz", "recipe": "bury"}]
    tables["limits"] = [{"scope": "customers", "metric": "collected", "min": 0.9}]
    network = read(tables)
    result = gsc_hpc.solve(network, method="exact", workers=1)
    assert result.today["breaks"] == [
        "0 % of returns are collected; the limit is 90 %, in a. "
        "The rule is also broken in every other period."
    ]
    said = describe_result(network, result, Path())
    assert "keep to the limits, at profit 102.00, cost 98," in said  # 40 × (5 − 2) − 18
    assert "  90 % of returns are collected, in a, b, c" in said
    assert "the share of returns collected, in a, for one percentage point less" in said


def test_a_soft_limit_of_one_period_names_it():
    limits = [
        {"scope": "total", "metric": "cost", "max": 5, "excess_cost": 1, "period": x} for x in ("Q1", "Q2")
    ]
    network = read(SEASONS | {"limits": limits})
    said = describe_result(network, gsc_hpc.solve(network, method="exact", workers=1), Path())
    assert "cost of total, in Q1: excess 15," in said
    assert "cost of total, in Q2: excess 55," in said


def test_a_limit_that_recorded_and_carried_flows_both_break_is_told_once():
    tables = PLAIN | TODAY | {"limits": [{"scope": "total", "metric": "cost", "max": 5}]}
    last_year, carried = (
        solve_baseline(read(tables | {"demand": [PLAIN["demand"][0] | {"quantity": x}]}), has_kernels=False)
        for x in (8, 10)
    )
    assert last_year.checked.violations
    assert not violations_beside(last_year.network, last_year.checked, carried.network, carried.checked)


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        (
            SEASONS
            | {"plants": [{"id": "Lodz", "existing": "yes", "capacity": 15}], "suppliers": []}
            | {"lanes": SEASONS["lanes"][1:], "stock": [STOCK]},
            "The orders up to the end of Q2 come to 40",
        ),
        (
            RETURNS
            | {"plants": [*TODAY["plants"], {"id": "Tip"}]}
            | {"site_recipes": [{"site": "Tip", "recipe": "bury"}]}
            | {"lanes": [*RETURNS["lanes"][:2], {"origin": "C", "destination": "Tip", "unit_cost": 1}]},
            "Nothing can take the empty",
        ),
    ],
)
def test_why_todays_sites_cannot_serve(tables, reason):
    baseline = solve_baseline(read(tables), has_kernels=False)
    assert baseline.plan is None
    assert reason in baseline.reason

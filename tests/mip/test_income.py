"""Prices, soft limits, investment and stages, against the tests' own formulation."""

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.single_flow import is_single_flow
from gsc_hpc.flow.design_flows import best_flows
from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.model.audit import audit
from gsc_hpc.model.gap import Interval, checked_bound, contradicts, cutoff_below, inner_gap
from gsc_hpc.model.income import objective_offset
from gsc_hpc.results.report.differences import in_percent
from tests.circular_oracle import CircularOracle
from tests.mip.test_export import by_highs, written
from tests.networks import build
from tests.selling import AVERSE, SELLING, TRADED
from tests.wider_networks import network_of

INVESTED = {"scope": "total", "metric": "investment"}
STAGED = {"periods": [row | {"stage": stage} for row, stage in zip(SELLING["periods"], "abb", strict=True)]}
DEARER_IF_HIGH = {"changes": [{"table": "dcs", "column": "open_cost", "factor": 2, "scenario": "high"}]}


def status(period, value):
    return {"table": "dcs", "id": "Old", "column": "status", "value": value, "period": period}


def limited(*limits, **tables):
    return SELLING | tables | {"limits": list(limits)}


CASES = {
    "prices": SELLING,
    "prices under CVaR": SELLING | AVERSE,
    "a cost limit sees no revenue": limited({"scope": "total", "metric": "cost", "max": 230}),
    "trade in each block": limited(TRADED | {"max": 120}, **AVERSE),
    "trade over all periods": limited(TRADED | {"max": 300, "period": "all"}),
    "trade in expectation": limited(TRADED | {"max": 90, "scenario": "expected"}, **AVERSE),
    "trade in one block": limited(TRADED | {"max": 150, "period": "2", "scenario": "high"}, **AVERSE),
    "a surplus alone": limited({"scope": "total", "metric": "co2", "max": 130, "surplus_value": 1}),
    "a soft minimum": limited({"scope": "New", "metric": "throughput", "min": 80, "excess_cost": 2}),
    "a soft count": limited({"scope": "dcs", "metric": "sites", "min": 3, "max": 3, "excess_cost": 30}),
    "a count that one scenario pays": limited(
        {"scope": "dcs", "metric": "sites", "max": 0, "excess_cost": 70, "scenario": "high"}
    ),
    "a budget": limited(INVESTED | {"max": 130, "period": "all"}, TRADED | {"max": 20}),
    "a budget in one period": limited(INVESTED | {"max": 100, "period": "1"}, TRADED | {"max": 20}),
    "an expected soft budget": limited(
        INVESTED | {"max": 100, "excess_cost": 0.4, "surplus_value": 0.1, "scenario": "expected"},
        TRADED | {"max": 20},
        **DEARER_IF_HIGH,
    ),
    "a budget for closing": limited(
        INVESTED | {"scope": "Old", "max": 5, "period": "all", "excess_cost": 1}, TRADED | {"max": 20}
    ),
    "a status holds for its stage": SELLING | STAGED | {"changes": [status("3", "closed")]},
}


@pytest.mark.parametrize("case", CASES)
def test_the_optimum_is_the_oracles(case, tmp_path):
    optimum = CircularOracle(CASES[case]).optimum()
    network = network_of(CASES[case])
    offset = objective_offset(network)
    found = solve_milp(network, seconds=None, solver="highs")
    assert found.finished and found.lower_bound - offset == pytest.approx(optimum)
    assert audit(network, found.plan).objective == pytest.approx(optimum)
    assert by_highs(written(network, tmp_path / "model.lp"))[0] == pytest.approx(optimum)
    for has_kernels in (False, True):
        flows = best_flows(network, found.plan.design, has_kernels=has_kernels)
        assert flows.value - offset == pytest.approx(optimum)


def test_purchases_are_named_in_an_exported_model(tmp_path):
    network = build(
        dcs="id,unit_co2\nA,1",
        customers="id,demand,price\nC,1000,3",
        lanes="origin,destination,unit_cost\nA,C,1",
        limits="scope,metric,max,excess_cost,surplus_value\ntotal,co2,600,2,0.5",
    )
    optimum, values = by_highs(written(network, tmp_path / "model.mps"))
    assert optimum == pytest.approx(1000 - 3000 + 2 * 400)
    bought = [values[f"{kind}(total,co2,max)"] for kind in ("use_allowance", "buy_excess")]
    assert bought == pytest.approx([600, 400])


def test_the_charges_for_purchases_are_the_audits_trading_plus_the_allowances():
    data = CompiledModel(network_of(limited(TRADED | {"max": 100, "period": "all"})))
    charges = data.limits.by_scenario(data.limits.purchases(np.array([60.0, 130.0])))
    assert charges == pytest.approx(np.array([-0.5 * 40 + 50, 2 * 30 + 50]) / 1.1**2)


def test_prices_and_trading_leave_a_min_cost_flow():
    assert is_single_flow(network_of(CASES["trade in each block"]))
    assert not is_single_flow(network_of(CASES["a cost limit sees no revenue"]))


@pytest.mark.parametrize("method", ["exact", "sadea"])
@pytest.mark.parametrize(("price", "objective"), [(3, 0), (3.0000001, -1e-5), (5, -200), (1, 200)])
def test_a_plan_is_proven_on_either_side_of_break_even(method, price, objective):
    network = build(
        dcs="id,existing,fixed_cost,capacity\nA,1,250,100\nB,0,200,100",
        customers=f"id,demand,price\nC,100,{price}",
        lanes="origin,destination,unit_cost\nA,C,1\nB,C,1",
    )
    result = gsc_hpc.solve(network, method=method, workers=1)
    assert result.status == "optimal" and 0 <= result.gap <= 1e-6
    assert (result.objective, result.lower_bound) == pytest.approx((objective, objective), abs=2e-4)
    assert result.today["saving"]["objective"] == pytest.approx(50)
    assert all(row.lower_bound is None or row.lower_bound <= objective + 1e-9 for row in result.history)


@pytest.mark.slow
def test_a_wide_gap_is_a_share_of_the_true_objective():
    tables = limited(TRADED | {"max": 20})
    optimum = CircularOracle(tables).optimum()
    result = gsc_hpc.solve(network_of(tables), method="exact", solver="highs", gap=0.05, workers=1)
    assert result.lower_bound <= optimum + 1e-6 <= result.objective + 2e-6
    assert result.gap == pytest.approx((result.objective - result.lower_bound) / abs(result.objective))
    assert result.gap <= 0.05


def test_one_more_allowance_is_worth_the_cost_of_cutting():
    network = build(
        dcs="id\nA",
        customers="id,demand,price\nC,10,9",
        lanes="origin,destination,mode,unit_cost,unit_co2\nA,C,van,1,2\nA,C,bike,2,1",
        limits="scope,metric,max,excess_cost,surplus_value\ntotal,co2,12,2,0.5",
    )
    (row,) = gsc_hpc.solve(network, method="exact", workers=1).binding
    assert row["shadow_price"] == pytest.approx(1, rel=1e-4)


def test_gaps_are_shares_of_the_true_objective_and_rounding_of_the_inner_one():
    assert inner_gap(900, 890, 1000) == inner_gap(1100, 1090, 1000) == pytest.approx(0.1)
    assert inner_gap(1000, 999.9, 1000) == pytest.approx(0.1)  # of a thousandth of the offset
    assert cutoff_below(900, 0.1, 1000) == pytest.approx(890)
    assert not contradicts(1e-4, 0, 1000) and contradicts(1e-2, 0, 1000)
    assert checked_bound(-2000, -100, 1000) == -1000
    assert Interval.of_optimum(-100, -110) == (-100, -110, -100)
    assert Interval.of_optimum(0, -10) == (0, -10, 0)


@pytest.mark.parametrize("base", [(-100, -120, -100), (100, 80, 100), (10, -5, 10)])
@pytest.mark.parametrize("plan", [(-150, -160, -150), (30, 20, 30), (5, -20, 5)])
def test_a_percentage_holds_whatever_the_signs(base, plan):
    share = in_percent(Interval(*plan).minus(Interval(*base)), Interval(*base))
    assert share.value == pytest.approx(100 * (plan[0] - base[0]) / abs(base[0]))
    possible = [100 * (p - b) / abs(b) for p in np.linspace(*plan[1:], 8) for b in np.linspace(*base[1:], 8)]
    assert share.low - 1e-9 <= min(possible) and max(possible) <= share.high + 1e-9

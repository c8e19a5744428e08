from dataclasses import replace

import numpy as np
import pytest

from gsc_hpc.model.audit import audit
from gsc_hpc.model.audit.risk import expectation, tail_shares, value_at_risk
from gsc_hpc.model.plan import CLOSED, BlockPlan
from tests.two_depots import FLOWS, LIMITS, TABLES, plan_of, two_depots


def test_totals_are_expected_sums_and_only_the_objective_is_discounted():
    checked = audit(two_depots(), plan_of())
    assert not checked.violations
    assert checked.values == pytest.approx([72.8, 77.6, 81.2])
    assert (checked.expected_value, checked.value_at_risk, checked.cvar) == pytest.approx((74, 72.8, 75.2))
    assert (checked.objective, checked.cost, checked.co2, checked.demand) == pytest.approx(
        (74.6, 87.5, 71, 30)
    )


@pytest.mark.parametrize(
    ("design", "costs"),
    [
        ([[CLOSED, 1], [0, 1]], (5 + 28 + 20, 7 + 10 + 8 + 40)),  # A pays to open again
        ([[0, 1], [CLOSED, 1]], (10 + 28 + 20, 5 + 8 + 40)),
        ([[CLOSED, 1], [CLOSED, 1]], (5 + 28 + 20, 8 + 40)),  # closing is charged once
    ],
)
def test_opening_and_closing_go_by_the_period_before(design, costs):
    checked = audit(two_depots(), plan_of(design, [[(0, 10), (0, 10), (0, 12)], [(0, 20), (0, 20), (0, 24)]]))
    assert not checked.violations
    assert tuple(row[0].cost for row in checked.blocks) == costs


def test_each_block_has_its_own_prices_and_lane_charges():
    network = two_depots(
        periods="id,demand_factor,co2_price\n2030,1,\n2031,2,2",
        changes="scenario,table,origin,column,factor\nflood,lanes,B,unit_cost,3",
    )
    objectives = [block.objective for block in audit(network, plan_of()).blocks[1]]
    assert objectives == [66 + 2 * 44, 72 + 4 * 14 + 2 * 32, 74 + 2 * 48]


def test_violations_name_their_block_even_at_probability_0():
    flows = [[(10, 0), (10, 0), (11, 0)], [(12, 8), (12, 8), (12, 12)]]
    assert audit(two_depots(), plan_of(flows=flows)).violations == (
        "customer C receives 11 for a demand of 12, in 2030, in scenario peak.",
        "dc A handles 12, above its capacity of 6, in 2031, in scenario flood.",
    )


def test_a_fault_of_every_scenario_is_told_once():
    network = two_depots(changes="period,table,id,column,value\n2031,dcs,A,status,closed")
    assert audit(network, plan_of()).violations == (
        "dc A has the status closed, and the plan goes against it, in 2031, in every scenario.",
    )


def test_no_design_or_supplier_may_depend_on_the_scenario():
    first, (calm, flood, peak) = plan_of().plans
    plan = BlockPlan(((*first[:2], replace(first[2], design=np.array([0, 1]))), (calm, flood, peak)))
    fault = "dc B does not run as it does in scenario calm, in 2030, in scenario peak."
    assert audit(two_depots(), plan).violations == (fault,)

    network = two_depots(suppliers="id,fixed_cost\nS,1", lanes=TABLES["lanes"] + "\nS,A,1,0,0\nS,B,1,0,0")
    plan = BlockPlan((first, (calm, replace(flood, suppliers=np.array([False])), peak)))
    fault = "supplier S does not run as it does in scenario calm, in 2031, in scenario flood."
    assert fault in audit(network, plan).violations


@pytest.mark.parametrize(
    ("limit", "figure", "where"),
    [
        ("total,co2,{},,,,", 48, "in 2031, in scenario peak"),
        ("total,co2,{},,,2030,", 36, "in 2030, in scenario peak"),
        ("total,co2,{},,,,flood", 32, "in 2031, in scenario flood"),
        ("total,co2,{},,,,expected", 41, "in 2031, in expectation"),
        ("total,co2,{},,,all,", 84, "over all periods, in scenario peak"),
        ("total,co2,{},,,all,expected", 71, "over all periods, in expectation"),
        ("B,throughput,{},,,all,expected", 9.5, "over all periods, in expectation"),
        ("customers,mean_km,{},,,all,calm", (22 * 100 + 8 * 300) / 30, "over all periods, in scenario calm"),
        ("customers,service,,{},150,all,expected", 20.5 / 30, "over all periods, in expectation"),
    ],
)
def test_a_limit_holds_up_to_its_figure(limit, figure, where):
    assert not audit(two_depots(limits=LIMITS + limit.format(figure)), plan_of()).violations
    tighter = figure * (1.0001 if "service" in limit else 0.9999)
    (fault,) = audit(two_depots(limits=LIMITS + limit.format(tighter)), plan_of()).violations
    stated = {"service": f"{100 * figure:.1f} % ", "mean_km": f"is {figure:.2f} km;"}
    assert stated.get(limit.split(",")[1], f"is {figure:.10g}, ") in fault
    assert fault.endswith(f", {where}.")


def test_a_plan_of_another_shape_has_no_totals():
    network, plan = two_depots(), plan_of()
    for wrong in (plan.plans[0][0], BlockPlan(plan.plans[:1]), plan_of(flows=[row[:2] for row in FLOWS])):
        checked = audit(network, wrong)
        assert checked.violations == ("The plan does not have the shape of this network.",)
        assert np.isnan(checked.objective)


@pytest.mark.parametrize("level", [0.0, 0.3, 0.5, 0.9, 0.999])
def test_cvar_is_the_minimum_of_rockafellar_and_uryasev(level):
    rng = np.random.default_rng(3)
    values, chance = rng.integers(0, 8, 12).astype(float), np.append(rng.dirichlet(np.ones(11)), 0.0)
    values[-1] = 100

    def bound(threshold):
        return threshold + chance @ np.maximum(values - threshold, 0) / (1 - level)

    cvar = expectation(values, tail_shares(values, chance, level))
    assert cvar == pytest.approx(min(map(bound, values)))
    assert cvar == pytest.approx(bound(value_at_risk(values, chance, level)))

"""Made-up scenarios, in which the effect of each outage is known."""

from pathlib import Path

import numpy as np
import pytest

from gsc_hpc.results.report.blocks import PlanBlocks
from gsc_hpc.results.report.risk_wording import outage_verdict


def result(values, demands, losses):
    """`losses` has, for each scenario, the share that each DC loses. The plan does not run Idle."""
    ids = [f"s{number}" for number in range(len(values))]
    rows = [
        {
            "id": key,
            "scenario": key,
            "value": float(value),
            "demand": float(demand),
            "probability": 1 / len(ids),
        }
        | dict.fromkeys(("unserved", "tail_share", "co2_price", "water_price"), 0.0)
        for key, value, demand in zip(ids, values, demands, strict=True)
    ]
    outages = [
        {"scenario": key, "type": "dc", "id": site, "open": site != "Idle", "share_lost": float(share)}
        for key, lost in zip(ids, losses, strict=True)
        for site, share in lost.items()
        if share
    ]
    plan = {"periods": [], "places": [], "network": {}, "scenarios": rows, "totals": rows, "outages": outages}
    return PlanBlocks(plan | {"limits": [], "risk": None}, Path())


def effects(blocks):
    return [(row["outage"], row["effect"]) for row in blocks.outages]


def test_like_scenarios_give_exact_effects_and_places_that_fail_together_are_one():
    losses = [{}, {"A": 1}, {"B": 1, "C": 0.5}, {"Idle": 1}, {"D": 1}]
    blocks = result([100, 130, 170, 100, 500], [10, 10, 10, 10, 40], losses)
    assert effects(blocks) == [("DC B and DC C", 70), ("DC A", 30), ("DC D", None)]
    assert outage_verdict(blocks) == (
        "Of the outages whose effect can be told, the worst is at DC B and DC C: it adds 70 when it strikes."
    )


@pytest.mark.parametrize(
    ("values", "demands"), [([100, 150, 300], [10, 15, 20]), ([100, 150, 300], [10] * 3)]
)
def test_no_effect_is_claimed_where_a_few_scenarios_differ_in_more(values, demands):
    blocks = result(values, demands, [{}, {}, {"A": 1}])
    assert effects(blocks) == [("DC A", None)] and blocks.outages[0]["value_difference"] == 175
    assert outage_verdict(blocks).startswith("The scenarios are too few")


def test_a_harmless_outage_that_comes_with_high_demand_is_not_blamed():
    draw = np.random.default_rng(1)
    demand = draw.uniform(50, 150, 400)
    harmless = (demand > 120) & (draw.random(400) < 0.5)
    depth = (draw.random(400) < 0.15) * draw.choice([0.5, 1.0], 400)
    harm = 80 * depth**3
    values = 10 * demand + 0.05 * demand**2 + harm + draw.normal(0, 5, 400)
    blocks = result(values, demand, [{"A": a, "B": b} for a, b in zip(harmless, depth, strict=True)])
    b, a = blocks.outages
    assert a["value_difference"] > 10 * b["effect"] and abs(a["effect"]) < a["margin"] < 3
    assert abs(b["effect"] - harm[depth > 0].mean()) < b["margin"] < 2
    assert outage_verdict(blocks).startswith("The outage that hurts most is at DC B: it adds an estimated")


def test_outages_too_close_to_rank_are_said_to_be():
    draw = np.random.default_rng(2)
    struck = draw.random((60, 2)) < 0.3
    values = 100 + struck @ [50, 50] + draw.normal(0, 10, 60)
    blocks = result(values, [10] * 60, [dict(zip("AB", row, strict=True)) for row in struck])
    assert outage_verdict(blocks).endswith("may hurt as much.")

"""Fronts over periods and scenarios, and the networks that their points are solved on."""

import json
from pathlib import Path

import numpy as np
import pytest

from gsc_hpc.flow.design_flows import best_flows
from gsc_hpc.model.audit import audit
from gsc_hpc.model.derived import minimising, priced
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.studies.front import tracing
from tests.networks import build, write_tables
from tests.pareto.test_pareto import gsc, pareto, totals, workplace  # noqa: F401

# Expected demand is 20 in each period. Clean costs 1 more for each unit, and 6 to open; it emits nothing.
TABLES = {
    "dcs": "id,existing,open_cost,unit_cost,unit_co2\nDirty,1,,1,1\nClean,0,6,2,",
    "customers": "id,demand\nX,10",
    "lanes": "origin,destination\nDirty,X\nClean,X",
    "periods": "id,co2_price\n2030,50\n2031,",
    "scenarios": "id,demand_factor\nlow,1\nhigh,3",
    "changes": "table,column,value,scenario\nsettings,co2_price,90,high",
    "settings": "key,value\ndiscount_rate,1",
}


@pytest.mark.parametrize(
    ("method", "risk", "costs"),
    [
        # Half is cut in 2031, where money counts half.
        ("sadea", "", [20 + 20 / 2, 20 + (6 + 40) / 2, 6 + 40 + 40 / 2]),
        # In cost, "high" now counts 3/4, as if demand were 25.
        ("exact", "\nrisk_weight,0.5\nrisk_level,0.5", [25 + 25 / 2, 25 + (6 + 50) / 2, 6 + 50 + 50 / 2]),
    ],
)
def test_caps_are_on_expected_totals_and_cost_is_what_is_minimised(method, risk, costs, monkeypatch):
    write_tables(Path("net"), **TABLES | {"settings": TABLES["settings"] + risk})
    front = pareto(flags := f"net --points 3 --cut 50 --method {method}")
    assert np.array(totals(front, "cost", "co2")) == pytest.approx(np.c_[costs, [40, 20, 0]], abs=1e-5)
    assert {point["status"] for point in front["points"]} == {"optimal"}
    assert (front["today"]["cost"], front["today"]["expected_cost"]) == pytest.approx((costs[0], 40))
    assert front["cuts"][0]["point"] == 2 and "discounted at 100 %" in front["cost_axis"]

    path = Path("out/points/02/solution.json")
    point = json.loads(path.read_text())
    assert point["objective"] == front["points"][1]["cost"]
    gsc(f"verify net {path}")
    point["run"]["caps"]["co2"] = 19
    path.write_text(json.dumps(point))
    assert "above the limit of 19, over all periods, in expectation" in gsc(f"verify net {path}", 1)

    monkeypatch.setattr(tracing, "solve_point", None)  # all are in the checkpoint
    assert pareto(f"{flags} --resume")["points"] == front["points"]


def test_changes_follow_the_metrics_when_they_change_places():
    network = build(
        **TABLES
        | {
            "dcs": "id,fixed_cost,social_cost,risk_rate,risk_loss,unit_co2\nDirty,4,2,0.5,6,1\nClean,1,,,,1",
            "changes": """table,column,value,factor,period,scenario
                dcs,fixed_cost,,3,2031,
                dcs,risk_loss,20,,,high
                dcs,unit_co2,,2,2030,high
                lanes,unit_cost,7,,2031,low
                settings,water_price,5,,,low""",
        }
    )
    paths = best_flows(network, np.array([[0, -1], [0, 1]]), has_kernels=False).paths
    plan = BlockPlan(tuple(zip(*paths, strict=True)))
    cost, co2 = (4 + 2 + 6.5) + (12 + 2 + 6.5 + 3) + 70 / 2, (10 + 60) / 2 + 20
    assert (audit(network, plan).cost, audit(network, plan).co2) == (cost, co2)
    swapped = audit(minimising(network, "co2"), plan)
    assert (swapped.objective, swapped.cost, swapped.co2) == (co2, co2, cost)
    objectives = [audit(priced(network, price, 0.0), plan).objective for price in (0.0, 2.0)]
    assert objectives[1] - objectives[0] == 2 * co2

"""Every analysis on lanes that skip layers, stay in one or go back, against an independent solver."""

import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gsc_hpc.analysis.infeasibility import capacity_bounds, max_flow
from gsc_hpc.analysis.infeasibility.diagnosis import diagnose
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible, quick_diagnosis
from gsc_hpc.analysis.sensitivity import residual
from gsc_hpc.compile.structure import Structure
from gsc_hpc.model.audit import audit
from gsc_hpc.model.derived import with_free_lanes, with_lanes
from gsc_hpc.model.network import METRICS, Limit, Status
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.clock import Clock
from tests.analysis.any_lanes import cheapest_plan, largest_design, with_any_lanes
from tests.analysis.infeasibility.test_properties import with_changes, with_column
from tests.analysis.one_block import binding_of, cost_to_serve
from tests.enumeration import designs
from tests.networks import build


def is_feasible(network):
    return cheapest_plan(network, largest_design(network)) is not None


@pytest.mark.slow
def test_just_the_infeasible_are_accused_and_every_repair_works(monkeypatch):
    monkeypatch.setattr(max_flow, "_FIRST_DRAW", 1)
    seen = Counter()
    for seed in range(300):
        network = with_any_lanes(seed)
        rows = quick_diagnosis(network)
        if is_feasible(network):
            assert (seed, rows, is_plainly_infeasible(network, Clock())) == (seed, [], False)
            seen["feasible"] += 1
            continue
        assert rows[0]["kind"] != "relaxation" == rows[-1]["kind"], (seed, rows)
        assert diagnose(network, Clock()) == (rows, False)
        seen.update(row["kind"] for row in rows)
        for row in rows:
            assert "because ." not in row["message"] and "from  can" not in row["message"]
            assert row["kind"] != "relaxation" or is_feasible(with_changes(network, row["changes"])), seed
    assert min(seen[kind] for kind in ("unreachable", "tier_short", "lanes_short", "bottleneck")) >= 5, seen
    assert seen["feasible"] >= 80


def test_no_limit_that_some_design_just_meets_is_accused():
    checked = 0
    for seed in range(45):
        network, metric = with_any_lanes(seed), METRICS[seed // 3 % 3]
        prices, status = np.array([name == metric for name in METRICS], float), network.sites.status
        allowed = [
            x for x in designs(network) if (status != np.where(x == CLOSED, Status.OPEN, Status.CLOSED)).all()
        ]
        if not (plans := [plan for design in allowed if (plan := cheapest_plan(network, design, prices))]):
            continue
        runs = np.array([plan.design != CLOSED for plan in plans])
        limits = (
            Limit("total", metric, max=min(getattr(audit(network, plan), metric) for plan in plans)),
            Limit(
                "transport", metric, max=min(x.quantity @ network.lanes.unit[x.lanes] @ prices for x in plans)
            ),
            Limit("total", "sites", max=float(runs.sum(axis=1).min())),
            Limit("dcs", "sites", max=float(runs[:, network.sites.n_plants :].sum(axis=1).min())),
        )
        for limit in limits:
            assert (seed, quick_diagnosis(replace(network, limits=(limit,)))) == (seed, [])
        checked += 1
    assert checked >= 15


def test_a_shadow_price_is_what_a_little_more_capacity_saves():
    priced, step = 0, 1e-4
    for seed in range(100):
        network = with_any_lanes(seed)
        if not (plan := cheapest_plan(network, largest_design(network))):
            continue
        ids, lanes = network.node_ids, network.lanes
        cells = {
            f"{ids[a]} to {ids[b]}": ("lanes", n)
            for n, (a, b) in enumerate(zip(lanes.origin, lanes.destination, strict=True))
        }
        cells |= {id_: ("suppliers", n) for n, id_ in enumerate(network.suppliers.ids)}
        cells |= {id_: ("options", n) for id_, n in zip(network.sites.ids, plan.design, strict=True)}
        for row in (row for row in binding_of(network, plan) if row["kind"] != "energy"):
            table, index = cells[row["name"]]
            capacity = getattr(network, table).capacity.copy()
            capacity[index] += step
            wider = with_column(network, table, "capacity", capacity)
            saved = audit(network, plan).objective - audit(wider, cheapest_plan(wider, plan.design)).objective
            assert row["shadow_price"] == pytest.approx(saved / step, abs=1e-3), (seed, row)
            priced += row["shadow_price"] > 0
    assert priced >= 20


def test_cost_to_serve_sums_to_the_totals_with_flow_in_circles():
    seen = Counter()
    for seed in range(200):
        network = with_any_lanes(seed)
        if not (plan := cheapest_plan(network, largest_design(network))):
            continue
        lanes, quantity = network.lanes, np.zeros(len(network.lanes))
        quantity[plan.lanes] = plan.quantity
        running = network.first_site + np.flatnonzero(plan.design != CLOSED)
        pairs = list(zip(lanes.origin.tolist(), lanes.destination.tolist(), strict=True))
        circle = next(([(a, b), (b, a)] for a, b in pairs if (b, a) in pairs and {a, b} <= set(running)), [])
        if circle:
            seen["delivering" if quantity[np.isin(lanes.origin, circle[0])].any() else "closed"] += 1
            quantity[[pairs.index(pair) for pair in circle]] += 3
        used = np.flatnonzero(quantity).astype(np.int32)
        plan = replace(plan, lanes=used, quantity=quantity[used])
        checked, costs = audit(network, plan), cost_to_serve(network, plan)
        assert costs.min() >= 0
        assert costs.sum(axis=0) == pytest.approx([checked.cost, checked.co2, checked.water])
    assert min(seen["delivering"], seen["closed"]) >= 3, seen


def two_dcs_in_a_circle():
    network = build(
        suppliers="id\nS",
        dcs="id,fixed_cost\nA,30\nB,60",
        customers="id,demand\nX,1\nY,1",
        lanes="origin,destination\nS,A\nA,X\nB,Y",
    )
    return with_free_lanes(network, [(1, 2), (2, 1)])  # S-A, A-B, A-X, B-A, B-Y


def test_a_circle_passes_charges_both_ways():
    plan = Plan(np.arange(2), np.arange(5), np.array([2.0, 2, 1, 1, 1]), np.zeros(0))
    # a = 30 + b/2 and b = 60 + 2a/3, so a = 90 and b = 120.
    assert cost_to_serve(two_dcs_in_a_circle(), plan)[:, 0] == pytest.approx([90 / 3, 120 / 2])


def test_a_circle_does_not_supply_itself():
    cause, repair = quick_diagnosis(with_lanes(two_dcs_in_a_circle(), np.arange(1, 5)))
    assert cause["message"].endswith("because no supply reaches DCs A and B.")
    assert repair["message"] == "Add a lane from supplier S to DC A."


def test_what_the_structure_does_not_permit_is_off(monkeypatch):
    network = build(
        dcs="id,capacity\nD,3", customers="id,demand\nX,2\nY,2", lanes="origin,destination\nD,X\nD,Y"
    )
    assert quick_diagnosis(network)
    full = with_column(network, "customers", "demand", np.array([1.0, 2.0]))
    plan = cheapest_plan(full, largest_design(full))
    assert [row["shadow_price"] for row in binding_of(full, plan)] == [0]
    for module in (capacity_bounds, residual):
        monkeypatch.setattr(module, "analyse_structure", lambda _: Structure(*[False] * 6, 9))
    assert quick_diagnosis(network) == []
    assert [row["shadow_price"] for row in binding_of(full, plan)] == [None]


def test_the_quick_check_does_not_load_numba():
    code = (
        "import sys; from tests.analysis.any_lanes import with_any_lanes;"
        "from gsc_hpc.analysis.infeasibility.quick import quick_diagnosis;"
        "assert any([quick_diagnosis(with_any_lanes(seed)) for seed in range(9)]);"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])

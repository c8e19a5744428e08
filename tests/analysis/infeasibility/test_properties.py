"""Random networks, against a trial of every design. Advice is applied from the rows' fields alone."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from gsc_hpc.analysis.infeasibility import budget, max_flow, oracle
from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.diagnosis import diagnose
from gsc_hpc.analysis.infeasibility.limit_bounds import lower_bound_on
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible, quick_diagnosis
from gsc_hpc.analysis.infeasibility.rules import bounds_of, rules_of, under
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.mip.flow_lp import FlowLp
from gsc_hpc.mip.milp import MilpResult, solve_milp
from gsc_hpc.mip.objective_override import as_objective, worst_figure
from gsc_hpc.model.audit import audit
from gsc_hpc.model.derived import with_lanes
from gsc_hpc.model.network import Limit, Status
from gsc_hpc.model.plan import as_block_plan
from gsc_hpc.util.clock import Clock
from tests.enumeration import designs
from tests.networks import random_network


def is_feasible(network):
    return any(map(FlowLp(compile_problem(network)).solve, designs(network)[::-1]))


def by_enumeration(network, override=None, **_):
    """Stands in for solve_milp, whose processes would take minutes here."""
    solutions = filter(None, map(FlowLp(compile_problem(network), override=override).solve, designs(network)))
    if (best := min(solutions, key=lambda solution: solution.objective, default=None)) is None:
        return MilpResult(finished=True, infeasible=True)
    assert not audit(network, best.plan).violations
    return MilpResult(as_block_plan(best.plan), best.objective, best.objective, finished=True)


def with_column(network, table, column, values):
    return replace(network, **{table: replace(getattr(network, table), **{column: values})})


def strained(seed):
    """More demand, fewer lanes and more statuses; or for odd seeds, more and tighter limits."""
    rng, network = np.random.default_rng([seed, 1]), random_network(seed, limits=seed % 2 == 1)
    statuses = np.where(rng.random(len(network.sites)) < 0.15, rng.integers(1, 3), network.sites.status)
    network = with_column(network, "sites", "status", statuses.astype(np.int8))
    if seed % 2 == 0 or seed % 7 == 0:
        network = with_column(
            network, "customers", "demand", network.customers.demand * rng.choice([1, 2, 3])
        )
        kept = np.flatnonzero(rng.random(len(network.lanes)) < rng.choice([1, 1, 0.6]))
        network = with_lanes(network, kept) if len(kept) else network
    if seed % 2 == 0:
        return network
    limits = [
        x if x.metric == "sites" else replace(x, max=x.max * rng.uniform(0.6, 1)) for x in network.limits
    ]
    if len(network.sites) and rng.random() < 0.6:
        count = float(rng.integers(1, len(network.sites) + 1))
        limits.append(Limit("total", "sites", **{rng.choice(["min", "max"]): count}))
    return replace(network, limits=tuple(dict.fromkeys(limits)))


def node_of(network, kind, id_):
    return list(zip(network.node_types, network.node_ids, strict=True)).index((kind, id_))


def edited(network, change, share=1.0):
    """With this share of a change made."""
    table, column, lanes = change["table"], change["column"], network.lanes
    if table == "lanes":
        ends = [node_of(network, change[f"{end}_type"], change[end]) for end in ("origin", "destination")]
    if column is None:
        new = {"origin": ends[0], "destination": ends[1], "mode": 0, "km": 0, "capacity": np.inf, "unit": 0}
        at = sum(
            [a, b] < ends for a, b in zip(lanes.origin.tolist(), lanes.destination.tolist(), strict=True)
        )
        columns = {name: np.insert(getattr(lanes, name), at, value, axis=0) for name, value in new.items()}
        return replace(network, lanes=replace(lanes, **columns))
    to = Status.FREE if column == "status" else change["to"] + (1 - share) * (change["value"] - change["to"])
    if table == "limits":
        fields = {name: value for name, value in change.items() if name != "to"}
        rows = [bound.row for bound in bounds_of(network) if bound.fields(network) == fields]
        limits = [replace(x, **{column: to}) if n == rows[0] else x for n, x in enumerate(network.limits)]
        return replace(network, limits=tuple(limits))
    if table == "lanes":
        mode = lanes.mode_names.index(change["mode"] or "")
        index = (lanes.origin == ends[0]) & (lanes.destination == ends[1]) & (lanes.mode == mode)
    elif table in ("suppliers", "customers"):
        index = getattr(network, table).ids.index(change["id"])
    elif column == "status":
        table, index = "sites", network.sites.ids.index(change["id"])
    else:
        table, id_, name = ("energy", "plant", "energy") if table == "energy" else ("options", "id", "option")
        rows = getattr(network, table)
        index = (rows.site == network.sites.ids.index(change[id_])) & (np.array(rows.names) == change[name])
    values = getattr(getattr(network, table), column).copy()
    values[index] = to
    return with_column(network, table, column, values)


def with_changes(network, changes, stinted=None):
    for change in changes:
        network = edited(network, change, 0.98 if change is stinted else 1.0)
    return network


def check_relaxation(network, row):
    changes = row["changes"]
    assert is_feasible(with_changes(network, changes))
    for change in changes[:3]:
        if change.get("to") is not None:
            assert f"to {Decimal(repr(change['to'])).normalize():,f}" in row["message"]
            assert not (row["smallest"] and is_feasible(with_changes(network, changes, stinted=change)))


def check_conflict(network, row):
    rules = {rule for rule in rules_of(network) if rule.fields(network) in row["rules"]}
    assert not is_feasible(under(network, rules))
    assert all(is_feasible(under(network, rules - {rule})) for rule in rules)


@pytest.mark.slow
def test_every_infeasible_network_is_explained_and_no_other_is_accused(monkeypatch):
    monkeypatch.setattr(budget, "solve_milp", by_enumeration)
    monkeypatch.setattr(max_flow, "_FIRST_DRAW", 1)  # so that lanes are left to be found later
    seen = Counter()
    for seed in range(220):
        network = strained(seed)
        quick = quick_diagnosis(network)
        if is_feasible(network):
            assert (seed, quick, is_plainly_infeasible(network, Clock())) == (seed, [], False)
            continue
        assert quick or network.limits
        rows, _ = diagnose(network, Clock())
        kinds = [row["kind"] for row in rows]
        assert kinds[0] != "relaxation" == kinds[-1], (seed, rows)
        seen.update(kinds)
        for row in rows:
            if row["kind"] == "relaxation":
                check_relaxation(network, row)
                seen["joint"] += len(row["changes"]) > 1
            elif "rules" in row and is_feasible(replace(network, limits=())):
                assert row.get("irreducible", True)
                check_conflict(network, row)
    wanted = "unreachable", "tier_short", "lanes_short", "bottleneck", "limit_unmet", "conflict", "joint"
    assert min(seen[kind] for kind in wanted) >= 3, seen


def test_a_limit_that_a_plan_just_meets_is_never_accused():
    checked = Counter()
    for seed in range(36):
        network = random_network(seed, scale=[1, 1e-4, 1e7][seed % 3])
        for scope in ("total", "plants", "dcs", "transport"):
            limit = Limit(scope, ("cost", "co2", "water")[seed // 3 % 3])
            if plan := by_enumeration(network, override=limit).plan:
                least, bound = (
                    worst_figure(network, as_block_plan(plan), limit),
                    lower_bound_on(CapacityBounds(network), limit),
                )
                assert bound <= least * (1 + 1e-7)
                assert not quick_diagnosis(replace(network, limits=(replace(limit, max=least),)))
                checked[scope] += bound > 0
    assert len(checked) == 4 and min(checked.values()) >= 10, checked


@pytest.mark.parametrize(
    "limit", [Limit("transport", "water"), Limit("plants", "co2"), Limit("dcs", "sites", min=9)], ids=str
)
def test_the_milp_minimises_a_limits_figure_as_enumeration_does(limit):
    network = random_network(3, size=(2, 2, 3, 4), limits=True)
    found = solve_milp(network, seconds=60, override=limit)
    assert found.finished
    assert found.objective == pytest.approx(by_enumeration(network, override=limit).objective)
    assert found.objective == as_objective(
        network, limit, worst_figure(network, as_block_plan(found.plan), limit)
    )


@pytest.mark.contradicts_bound
def test_a_bound_above_a_plan_is_reported_and_proves_nothing(monkeypatch, caplog):
    def overstated(network, **options):
        found = by_enumeration(network, **options)
        return MilpResult(found.plan, found.objective, 2 * found.objective, finished=True)

    monkeypatch.setattr(budget, "solve_milp", overstated)
    network = replace(random_network(3, size=(2, 2, 3, 4)), limits=(Limit("total", "co2", max=1.0),))
    least = oracle.Oracle(network, budget.Budget(60, "cbc")).least(bounds_of(network)[0], frozenset(), 1)
    assert least.reachable > 0 and (least.bound, least.is_proven) == (0, False)
    assert "the bound is discarded" in caplog.text

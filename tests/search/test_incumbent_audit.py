"""A flow solve is made to go wrong for one design. The run must lose nothing else, nor claim too much."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.analysis import idle_sites
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.blocks.solver import BlockFlowSolver
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.solver import FlowSolution, Incumbent
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.search import sub_mip
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.clock import Clock
from tests.networks import build

LANES = "origin,destination,unit_cost\n" + "\n".join(
    f"{dc},{customer},{cost}"
    for dc, costs in {"Alder": (1, 6), "Birch": (3, 3), "Cedar": (7, 1)}.items()
    for customer, cost in zip("AB", costs, strict=True)
)
PLAIN = {"dcs": "id,fixed_cost\nAlder,50\nBirch,55\nCedar,50", "customers": "id,demand\nA,10\nB,10"}
KINDS = {
    "plain": PLAIN,
    "products": PLAIN
    | {
        "customers": "id\nA\nB",
        "products": "id,weight\nTea,1\nRice,1",
        "demand": "customer,product,quantity\nA,Tea,10\nB,Rice,10",
    },
    "blocks": PLAIN | {"scenarios": "id,demand_factor\nlow,0.5\nhigh,1.5"},
    # So many that the islands work on a sample, and their best designs are then valued on all.
    "sampled": PLAIN
    | {"scenarios": "id,demand_factor\n" + "\n".join(f"s{n},{0.5 + n % 2}" for n in range(70))},
}
# Birch alone costs 115 and Alder alone 120, in every kind.
BIRCH, ALDER = [False, True, False], [True, False, False]


@cache
def network_of(kind):
    return build(lanes=LANES, **KINDS[kind])


def short_of_demand(plan):
    if isinstance(plan, BlockPlan):
        return BlockPlan(tuple(tuple(map(short_of_demand, row)) for row in plan.plans))
    return replace(plan, quantity=plan.quantity / 2)


def spoil(monkeypatch, running, factor, breaks_plan, over_blocks=True):
    """Every flow solve of the design that runs these DCs gives `factor` times its value."""

    def spoilt(solution):
        if not solution.make_plan or ((plan := solution.make_plan()).design.ravel() >= 0).tolist() != running:
            return {}
        plan = short_of_demand(plan) if breaks_plan else plan
        value = factor * solution.value
        return {"value": value, "lower_bound": value, "make_plan": lambda: plan}

    def initialise(solution, *arguments, original=FlowSolution.__init__, **named):
        original(solution, *arguments, **named)
        vars(solution).update(spoilt(solution))

    def solve(*arguments, original=BlockFlowSolver.solve):
        solution = original(*arguments)
        return replace(solution, **spoilt(solution))

    monkeypatch.setattr(FlowSolution, "__init__", initialise)
    if over_blocks:
        monkeypatch.setattr(BlockFlowSolver, "solve", solve)


def solved(kind, **settings):
    return gsc_hpc.solve(network_of(kind), **{"generations": 4, "workers": 1} | settings)


def assert_warns(result):
    assert sum("failed its audit" in warning for warning in result.warnings) == 1
    assert "bound_failure" not in result.run


@pytest.mark.parametrize("breaks_plan", [True, False])
@pytest.mark.parametrize("kind", ["plain", "products", "blocks"])
def test_a_plan_that_seems_too_cheap_does_not_hide_the_optimum(monkeypatch, kind, breaks_plan):
    spoil(monkeypatch, ALDER, 0.5, breaks_plan)
    spoil(monkeypatch, [True, False, True], 0.5, breaks_plan)
    result = solved(kind)
    assert result.objective == pytest.approx(115)
    assert result.lower_bound <= 115 * (1 + 1e-9)
    assert_warns(result)


@pytest.mark.parametrize("factor", [0.5, 1.03])
@pytest.mark.parametrize("kind", KINDS)
def test_the_second_best_is_not_called_optimal_when_the_best_plan_fails(monkeypatch, kind, factor):
    spoil(monkeypatch, BIRCH, factor, breaks_plan=True)
    result = solved(kind)
    assert (result.status, result.objective) == ("feasible", pytest.approx(120))
    assert result.lower_bound <= 115 * (1 + 1e-9)
    assert_warns(result)


def test_a_run_with_a_bad_plan_repeats_on_more_workers(monkeypatch):
    spoil(monkeypatch, BIRCH, 0.5, breaks_plan=True)
    one, two = (solved("plain", workers=workers, islands=2) for workers in (1, 2))
    assert (one.flows, one.lower_bound) == (two.flows, two.lower_bound)
    assert one.run["evaluations"] == two.run["evaluations"]


@pytest.mark.parametrize("kind", ["plain", "products", "blocks"])
def test_a_sound_run_gives_no_warning_and_does_not_audit_its_plan_twice(monkeypatch, kind):
    monkeypatch.setattr(idle_sites, "audit", lambda *_: pytest.fail("audited again"))
    result = solved(kind)
    assert (result.status, result.objective) == ("optimal", pytest.approx(115))
    assert "plan_failure" not in result.run


def searched(network):
    statistics = Statistics(Clock(), lambda progress: None)
    search = new_search(WorkerContext(network), Settings(generations=4), statistics, InlineExecutor())
    while not search.is_done():
        search.run_epoch()
    return search, statistics


def test_neither_the_plan_nor_the_bound_of_a_faulty_sub_mip_is_taken(monkeypatch):
    from gsc_hpc.mip.milp import MilpResult

    search, statistics = searched(network_of("plain"))
    best = statistics.best
    statistics.output.lower_bound = 0.0
    answer = MilpResult(short_of_demand(best.plan), objective=90.0, lower_bound=90.0)
    monkeypatch.setitem(search.agenda._functions, sub_mip.WHOLE, lambda *_: answer)
    search.sub_mip.close_gap(None, 1.0)
    assert (statistics.best, statistics.output.lower_bound) == (best, 0.0)
    assert "plan_failure" in statistics.output.details


def test_a_plan_from_another_problem_is_taken_at_its_audited_value_or_not_at_all():
    network = network_of("plain")
    best = searched(network)[1].best
    statistics = Statistics(Clock(), lambda progress: None)
    statistics.network = network
    statistics.offer(Incumbent(1.0, best.design, np.zeros(0), short_of_demand(best.plan)), "neighbour")
    assert statistics.best is None
    statistics.offer(best._replace(value=1.0), "neighbour")
    assert statistics.value == audit(network, best.plan).objective
    assert "plan_failure" not in statistics.output.details

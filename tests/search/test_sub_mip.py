"""Cores, the count of a set cover, and what the search takes from each."""

import math
from itertools import combinations

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.config.constants import CORE_STAGNATION
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.model.audit import audit
from gsc_hpc.parallel.agenda import Agenda
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.search.core import Core, draw_core
from gsc_hpc.search.fewest_sites import find_fewest_sites
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.search.sub_mip import FUNCTIONS, SubMip
from gsc_hpc.search.sub_mip_tasks import as_incumbent, solve_core
from gsc_hpc.tables.write.generator import GeneratorOptions, generated_network
from gsc_hpc.util.clock import Clock
from tests.bound.test_special_shapes import table
from tests.networks import CASES, build
from tests.oracle import design_values

NO_LIMIT = None, math.inf, math.inf  # on nodes, seconds and the deadline


def tight_depots(seed, rule):
    rng = np.random.default_rng(seed)
    heading, figures = {"source": ("", ()), "trips": (",load,cost_per_trip", (7, 20))}[rule]
    lanes = ((f"D{n}", f"C{k}", rng.integers(1, 20), *figures) for n in range(6) for k in range(14))
    customers = [(f"C{k}", rng.integers(3, 12), "yes" if rule == "source" else "no") for k in range(14)]
    return build(
        dcs=table("id,capacity,fixed_cost", ((f"D{n}", 28, rng.integers(130, 160)) for n in range(6))),
        customers=table("id,demand,single_source", customers),
        lanes=table("origin,destination,unit_cost" + heading, lanes),
    )


def rings(seed):
    """Two rings of five customers, each reached by two sites: the LP runs 5 sites, and a cover needs 6."""
    rng = np.random.default_rng(seed)
    pairs = [(n, n // 5 * 5 + (n + step) % 5) for n in range(10) for step in (0, 1)]
    return build(
        dcs=table("id,fixed_cost", ((f"D{n}", rng.uniform(990, 1010)) for n in range(10))),
        customers=table("id,demand", ((f"C{k}", 1) for k in range(10))),
        lanes=table(
            "origin,destination,unit_cost", ((f"D{n}", f"C{k}", rng.uniform(1, 5)) for n, k in pairs)
        ),
    )


def with_every_site(network):
    """The context, and a sub-MIP whose best plan runs every site."""
    context = WorkerContext(network)
    problem = context.problem
    poor = solve_core(context, Core(problem.data.decisions.is_open), None, *NO_LIMIT)
    statistics = Statistics(Clock(), lambda _: None)
    statistics.network = network
    statistics.update_incumbent(as_incumbent(problem, poor, None), "islands")
    executor = InlineExecutor()
    executor.broadcast(context)
    agenda = Agenda(executor, statistics.clock, FUNCTIONS, is_ordered=False)
    return context, statistics, SubMip(problem, Settings(), statistics, agenda)


def test_all_that_is_left_improves_a_poor_plan_and_its_bound_counts():
    _, statistics, sub_mip = with_every_site(gsc_hpc.read(CASES / "coordinates"))
    poor = statistics.value
    sub_mip.close_gap(None, 60)
    assert statistics.value < 0.99 * poor
    assert statistics.output.lower_bound == pytest.approx(statistics.value)


@pytest.mark.parametrize("rule", ["source", "trips"])
def test_cores_improve_a_poor_plan_and_claim_no_bound(rule):
    network = tight_depots(1, rule)
    _, statistics, sub_mip = with_every_site(network)
    poor = statistics.value
    statistics.clock.carry_over(1.0)
    sub_mip.start_due(None, [], CORE_STAGNATION, width=2)
    (job,) = sub_mip._agenda.next_done()
    (design,) = sub_mip.take(job, *sub_mip._agenda.results(job), None)
    assert design is statistics.best.design
    assert statistics.value < poor
    assert not audit(network, statistics.best.plan).violations
    assert statistics.output.lower_bound is None


@pytest.mark.parametrize("rule", ["source", "trips"])
def test_a_core_frees_only_its_region_and_starts_from_the_whole_plan(rule):
    network = tight_depots(2, rule)
    context, statistics, _ = with_every_site(network)
    best = statistics.best
    problem = context.problem
    core = draw_core(problem, best, problem.allowed, 3, np.random.default_rng(0))
    is_used = np.isin(np.arange(len(network.lanes)), best.plan.plans[0][0].lanes)
    assert core.lanes[is_used].all() and core.allowed[best.design].all()
    assert len(np.unique(network.lanes.destination[core.lanes & ~is_used])) == 3
    unsearched = solve_milp(
        network, seconds=60, solver="highs", incumbent=best.plan, nodes=0, **core._asdict()
    )
    assert unsearched.objective <= best.value * (1 + 1e-9)


def test_a_core_over_blocks_holds_the_flows_outside_its_window():
    network = generated_network((3, 3, 6, 12), 1, GeneratorOptions(periods=3, scenarios=2))
    context = WorkerContext(network)
    problem = context.problem
    runs = np.ones(len(problem.allowed), bool)
    runs[problem.graph.choice_start[:-1]] = False
    poor = as_incumbent(problem, solve_core(context, Core(runs), None, *NO_LIMIT), None)
    cores = (draw_core(problem, poor, problem.allowed, 30, np.random.default_rng(seed)) for seed in range(20))
    core = next(each for each in cores if not each.free[0].any())
    found = as_incumbent(problem, solve_core(context, core, poor, *NO_LIMIT), poor)
    assert found.value < poor.value
    assert np.array_equal(found.plan.design[0], poor.plan.design[0])
    assert not audit(network, found.plan).violations


def test_cores_wait_for_their_share_where_flows_are_exact():
    _, _, sub_mip = with_every_site(gsc_hpc.read(CASES / "coordinates"))
    assert not sub_mip._has_earned_cores(now=10.0)
    assert sub_mip._has_earned_cores(now=60.0)


@pytest.mark.parametrize("seed", range(6))
def test_the_fewest_sites_are_those_of_the_smallest_cover(seed):
    rng = np.random.default_rng(seed)
    reach = [set(rng.choice(12, 3, replace=False).tolist()) for _ in range(25)]
    must_run = {0} if seed % 2 else set()
    sites = ((f"D{n}", 10 + n, "open" if n in must_run else "") for n in range(12))
    lanes = ((f"D{n}", f"C{k}", 1) for k, own in enumerate(reach) for n in own)
    context = WorkerContext(
        build(
            dcs=table("id,fixed_cost,status", sites),
            customers=table("id,demand", ((f"C{k}", 1) for k in range(25))),
            lanes=table("origin,destination,unit_cost", lanes),
        )
    )
    subsets = (must_run | set(each) for size in range(13) for each in combinations(range(12), size))
    fewest = min(len(each) for each in subsets if all(each & own for own in reach))
    closed = context.problem.graph.choice_start[:-1]
    found = find_fewest_sites(context, closed + 1, 1000, math.inf)
    assert found.min_sites[1] == (found.design != closed).sum() == fewest
    assert all(set(np.flatnonzero(found.design != closed).tolist()) & own for own in reach)
    proof = find_fewest_sites(context, found.design, 1000, math.inf)
    assert (proof.min_sites[1], proof.design, proof.is_final) == (fewest, None, True)


def test_a_proven_count_lifts_the_root_of_a_cover():
    network = rings(0)
    optimum = min(design_values(network).values())
    statistics = Statistics(Clock(), lambda _: None)
    settings = Settings(without=("branching",), workers=1)
    search = new_search(WorkerContext(network), settings, statistics, InlineExecutor())
    start = solve_milp(network, seconds=60)
    search.offer(start.objective, start.plan, "start")
    bounds = []
    for _ in range(3):
        search.run_epoch()
        bounds.append(search.tree.bound)
    assert search.tree.min_sites[1] == 6
    assert bounds[0] < 0.9 * optimum
    assert 0.99 * optimum < bounds[-1] <= optimum * (1 + 1e-9)

"""However nodes are spread over shards, no design is lost, and a width has one result."""

import random
from concurrent.futures import Future
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.bound import node, subtree
from gsc_hpc.config import constants
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.parallel.executor import pack
from gsc_hpc.search.archive import archived, read_archive
from gsc_hpc.search.checkpoint_formats import FORMATS
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.tables.write.generator import GeneratorOptions, generated_network
from gsc_hpc.util.clock import Clock
from tests.bound.test_special_shapes import table
from tests.networks import build
from tests.search.test_sub_mip import tight_depots, with_every_site

SITES, CUSTOMERS = 20, 70
TREE_ONLY = {"without": ("core", "cuts")}


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    """So that a small tree takes many of them."""
    for name in ("FIRST_EPOCH_WORK", "FULL_EPOCH_WORK", "WIDE_ROOT_WORK"):
        monkeypatch.setattr(constants, name, 1_000_000)
    monkeypatch.setattr(constants, "WORK_PER_TASK", 50_000)


@cache
def wide_gap(seed):
    """A network in which each customer has few cheap sites, and its optimum by enumeration."""
    rng = np.random.default_rng(seed)
    cost = np.where(rng.random((SITES, CUSTOMERS)) < 0.2, rng.uniform(0, 4, (SITES, CUSTOMERS)), 150.0)
    fixed = rng.uniform(300, 310, SITES)
    nearest, opening = np.full((1, CUSTOMERS), 1e6, np.float32), np.zeros(1)
    for site in range(SITES - 6):
        nearest = np.vstack([nearest, np.minimum(nearest, cost[site], dtype=np.float32)])
        opening = np.append(opening, opening + fixed[site])
    optimum = np.inf
    for number in range(2**6):
        rest = [SITES - 1 - bit for bit in range(6) if number >> bit & 1]
        served = np.minimum(nearest, cost[rest].min(axis=0, initial=1e6))
        optimum = min(optimum, (opening + served.sum(axis=1)).min() + fixed[rest].sum())
    lanes = ((f"D{n}", f"C{k}", cost[n, k]) for n, k in np.ndindex(cost.shape))
    network = build(
        dcs=table("id,fixed_cost", ((f"D{n}", fixed[n]) for n in range(SITES))),
        customers=table("id,demand", ((f"C{k}", 1) for k in range(CUSTOMERS))),
        lanes=table("origin,destination,unit_cost", lanes),
    )
    return network, optimum


class Shuffling(InlineExecutor):
    """Runs the tasks that wait in a random order, and only when one is needed."""

    def __init__(self, seed=0, workers=1):
        super().__init__()
        self.details["workers"] = workers
        self.random, self.waiting, self.names = random.Random(seed), [], []

    def submit(self, name, function, *arguments):
        future = Future()
        future.result = partial(self._result, future)
        self.waiting.append((future, partial(function, self._context, *arguments)))
        self.names.append(name)
        return future

    def _result(self, future, timeout=None):
        self._wait_any([future], timeout)
        return Future.result(future)

    def _wait_any(self, tasks, timeout):
        while not any(task.done() for task in tasks):
            future, run = self.waiting.pop(self.random.randrange(len(self.waiting)))
            future.set_result(run())

    def shards_of_the_tree(self):
        return {name.split("-")[1] for name in self.names if name.startswith("bound")}


def begun(network, executor, **settings):
    statistics = Statistics(Clock(), lambda row: None)
    return new_search(WorkerContext(network), Settings(**settings), statistics, executor)


def ended(search):
    while not search.is_done():
        search.run_epoch()
    search.finish()
    output = search.statistics.output
    return search.statistics.value, output.lower_bound, output.evaluations, output.details.get("branches")


def resumed(search, folder, executor, **changes):
    (folder / "stored").write_bytes(archived({}, search.snapshot(), FORMATS))
    snapshot = read_archive(folder / "stored", FORMATS)[1]
    statistics = Statistics(Clock(), lambda row: None)
    statistics.restore(snapshot.statistics)
    context = WorkerContext(search.statistics.network)
    again = new_search(context, replace(search.settings, **changes), statistics, executor)
    again.restore(snapshot)
    return again


def without_plans(search, monkeypatch, optimum):
    """Only the tree can then reach the optimum, so a node that is lost can be missed."""
    monkeypatch.setattr("gsc_hpc.search.island._search", lambda *_: None)
    merge = search.tree.merge

    def merge_and_check(*arguments):
        merge(*arguments)
        assert search.tree.bound <= optimum * (1 + 1e-6)

    monkeypatch.setattr(search.tree, "merge", merge_and_check)
    return search


@pytest.mark.parametrize(
    ("seed", "width", "generations"), [(0, 3, None), (1, 24, None), (2, 5, 999), (3, 24, 999)]
)
def test_the_bound_holds_at_every_report_and_proves_the_optimum(monkeypatch, seed, width, generations):
    network, optimum = wide_gap(seed)
    executor = Shuffling(seed, width)
    search = begun(network, executor, width=width, generations=generations, time_limit=1e4, **TREE_ONLY)
    value, bound, *_ = ended(without_plans(search, monkeypatch, optimum))
    assert (value, bound) == pytest.approx((optimum, optimum), rel=1e-5)
    assert len(executor.shards_of_the_tree()) > width // 3


def test_a_full_shard_goes_depth_first_and_still_proves_the_optimum(monkeypatch):
    network, optimum = wide_gap(0)
    process = node.NodeProcessor.process

    def most_open_nodes():
        counts = []

        def counting(processor, one):
            counts.append(len(processor._result.open_nodes))
            process(processor, one)

        monkeypatch.setattr(node.NodeProcessor, "process", counting)
        value, bound, *_ = ended(begun(network, Shuffling(), time_limit=1e4, workers=1, **TREE_ONLY))
        assert (value, bound) == pytest.approx((optimum, optimum), rel=1e-5)
        return max(counts)

    unlimited = most_open_nodes()
    monkeypatch.setattr(constants, "TREE_BYTES", 1)
    assert most_open_nodes() <= min(SITES, unlimited / 2)


def test_a_step_that_is_recomputed_differently_costs_the_tree_but_not_the_proof(monkeypatch):
    network, optimum = wide_gap(1)
    lost = []

    def explore(context, before, order, rules, limit):
        after, report = subtree.explore(context, before, order, rules, limit)
        if not lost and len(after.open_nodes) > 3:  # as if its deadline had passed, and it gave all away
            lost.append(after)
            other = order._replace(request=subtree.NodeRequest(10**6, keeps_half=False))
            after = subtree.explore(context, before, other, rules, limit._replace(deadline=0.0))[0]
        return after, report

    monkeypatch.setattr("gsc_hpc.search.shard.explore", explore)
    search = begun(network, Shuffling(workers=4), time_limit=1e4, width=4, **TREE_ONLY)
    value, bound, *_ = ended(without_plans(search, monkeypatch, optimum))
    assert search.tree.n_restarts == 1
    assert (value, bound) == pytest.approx((optimum, optimum), rel=1e-5)


KINDS = {
    "tree": lambda: wide_gap(2)[0],
    "cuts": lambda: generated_network((10, 10, 20, 40), 1),
    "products": lambda: generated_network((4, 5, 8, 20), 1, GeneratorOptions(products=2)),
    "scenarios": lambda: generated_network((3, 4, 8, 15), 1, GeneratorOptions(scenarios=3, outages=0.1)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_width_gives_one_result_in_any_order_of_completion_and_after_a_resume(kind, tmp_path):
    settings = {"generations": 5, "width": 12, "gap": 0, "without": ("core",)}
    network = KINDS[kind]()
    search = begun(network, Shuffling(1), **settings)
    while search.schedule.epoch < 4 or not (search.tree.is_past_root or search.is_done()):
        search.run_epoch()
    assert search.agenda.pending
    again = resumed(search, tmp_path, Shuffling(2))
    assert ended(again) == ended(search) == ended(begun(network, InlineExecutor(), **settings))


def test_a_timed_run_resumed_on_fewer_cores_gathers_the_nodes_of_the_others(tmp_path):
    network, optimum = wide_gap(1)
    search = begun(network, Shuffling(workers=16), time_limit=1e4, islands=1, **TREE_ONLY)
    while search.tree.n_busy < 5:
        assert not search.is_done()
        search.run_epoch()
    again = resumed(search, tmp_path, Shuffling(workers=2))
    for _ in range(3):
        again.run_epoch()
    assert not any(holding.n_open for holding in again.tree.holdings[2:])
    assert ended(again)[:2] == pytest.approx((optimum, optimum), rel=1e-5)


@pytest.mark.slow
def test_a_wide_run_takes_sub_mips_at_fixed_times(monkeypatch, tmp_path):
    monkeypatch.setattr(constants, "SUB_MIP_LAG", 50_000_000)
    monkeypatch.setattr(constants, "CORE_STAGNATION", 0)
    monkeypatch.setattr(constants, "CORES_PER_TASK", 1)
    monkeypatch.setattr(constants, "FULL_MIP_ARCS", 0)
    monkeypatch.setattr("gsc_hpc.search.island._search", lambda *_: None)  # so that only cores can gain
    network = tight_depots(1, "source")
    search = begun(network, Shuffling(), generations=1, width=16, gap=0)
    search.tree = None
    poor = with_every_site(network)[1].best
    search.offer(poor.value, poor.plan, "start")
    search.run_epoch()
    assert len(search.agenda.others) == 2

    def first_gain(search):
        while search.statistics.value == poor.value:
            assert search.schedule.epoch < 1000
            search.run_epoch()
        return search.schedule.epoch, search.statistics.value

    at_once = first_gain(resumed(search, tmp_path, InlineExecutor()))
    assert first_gain(search) == at_once
    assert at_once[0] > 5


def test_only_orders_and_reports_travel_and_they_are_small(monkeypatch):
    monkeypatch.undo()
    sizes, states = [], []

    class Weighing(InlineExecutor):
        def advance(self, name, function, state, *arguments):
            step = super().advance(name, function, state, *arguments)
            sizes.append(len(pack((function, arguments))) + len(pack(step.result())))
            states.append(len(pack(step.state())))
            return step

    ended(begun(generated_network((15, 15, 30, 60), 2), Weighing(), generations=10, gap=0))
    assert np.mean(sizes) < 20_000 < np.mean(states)


def test_with_generations_on_slurm_the_width_is_that_asked_for_whichever_workers_come():
    cluster = InlineExecutor()
    cluster.details["workers_connected"] = 0
    search = begun(wide_gap(0)[0], cluster, generations=1, backend="slurm", workers=12)
    search.run_epoch()
    assert search.statistics.output.details["width"] == 12


def test_the_width_is_recorded_and_replays_on_other_workers():
    network = wide_gap(0)[0]
    first = gsc_hpc.solve(network, generations=2, workers=1)
    second = gsc_hpc.solve(network, generations=2, workers=2, width=first.run["width"])
    assert first.run["width"] == 5
    assert (first.flows, first.lower_bound) == (second.flows, second.lower_bound)
    assert first.run["evaluations"] == second.run["evaluations"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"islands": 4}, "at least the 4 islands"), ({"preset": "paper"}, "needs the preset fast")],
)
def test_a_width_that_cannot_be_used_is_refused(settings, words):
    with pytest.raises(gsc_hpc.InputError, match=words):
        Settings(width=3, **settings)

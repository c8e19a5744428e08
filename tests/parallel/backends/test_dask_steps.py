"""Chains of steps on a real scheduler, with workers that the tests start and stop."""

import os
from contextlib import closing

import pytest
from distributed import Client, LocalCluster

from gsc_hpc.errors import SolverError
from gsc_hpc.parallel.backends.dask import DaskExecutor, own_cluster
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.dask import chains
from gsc_hpc.parallel.dask.on_worker import LARGEST_EVENT, TOPIC
from gsc_hpc.util.clock import Clock
from tests.parallel.backends.toy_steps import add, add_and_log, add_once_there, tally, wait_for_file
from tests.processes import until

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
PATIENCE = 120  # seconds; it only keeps a broken test from hanging
MEGABYTE = 1_000_000


@pytest.fixture(scope="module")
def cluster():
    """Its workers are threads, each with a socket of its own."""
    options = {"processes": False, "protocol": "tcp://", "threads_per_worker": 1, "memory_limit": 0}
    with own_cluster(LocalCluster, n_workers=0, **options, **LOOPBACK) as cluster:
        yield cluster


def resize(cluster, workers):
    """Workers that leave take their states with them."""
    while len(cluster.workers) > workers:
        name, worker = cluster.workers.popitem()
        del cluster.worker_spec[name]
        cluster.sync(worker.close, executor_wait=False)
    cluster.scale(workers)
    until(lambda: len(cluster.scheduler.workers) == len(cluster.workers) == workers, "the workers")


@pytest.fixture
def workers(cluster, request):
    """An executor on two workers. It must leave no task behind."""
    kind = getattr(request, "param", "own")
    resize(cluster, 2)
    with Client(cluster.scheduler_address if kind == "outside" else cluster, set_as_default=False) as client:
        executor = DaskExecutor(client, Clock(), may_search_alone=lambda: True, is_lent=kind == "lent")
        with closing(executor):
            executor.get_ready()
            executor.broadcast(TaskContext())
            yield executor
        until(lambda: not cluster.scheduler.tasks, "the tasks to be forgotten", PATIENCE)


def follow(workers, step, function, *arguments):
    before = step if step.can_be_followed() else step.state(PATIENCE)
    return workers.advance("shard-0-step-1", function, before, *arguments)


def held(cluster):
    return [task for task in list(cluster.scheduler.tasks.values()) if task.who_has and task.nbytes > 1000]


@pytest.mark.parametrize("workers", ["own", "lent"], indirect=True)
def test_only_summaries_come_back_and_dropped_steps_are_released(workers, cluster):
    events = len(cluster.scheduler.get_events(TOPIC))
    step, calls = workers.advance("shard-0-step-0", add, tally(MEGABYTE), 0), []
    for number, padding in enumerate([0, 0, 2 * LARGEST_EVENT, 0, 0], 1):
        step = follow(workers, step, add, number, 0, padding)
        calls.append(step.call)
        assert step.result(PATIENCE).total == sum(range(number + 1))
    assert all(call.state is None for call in calls)
    until(lambda: [task.key for task in held(cluster)] == [step.call.key], "one state to be left", PATIENCE)
    assert held(cluster)[0].nbytes >= MEGABYTE and held(cluster)[0].prefix.name == "shard"
    assert len(cluster.scheduler.get_events(TOPIC)) - events == (0 if workers._is_lent else 5)
    assert step.state(PATIENCE).total == 15


def test_a_large_summary_does_not_wait_for_the_next_step(workers, cluster, tmp_path):
    resize(cluster, 1)
    step = workers.advance("shard-0-step-0", add, tally(), 1, 0.05, 2 * LARGEST_EVENT)
    following = follow(workers, step, add_once_there, 2, tmp_path / "go")
    try:
        assert len(step.result(PATIENCE).padding) == 2 * LARGEST_EVENT and not following.done()
    finally:
        (tmp_path / "go").touch()
    assert following.result(PATIENCE).total == 3


def test_a_cut_ends_what_the_scheduler_remembers(workers, cluster, monkeypatch):
    first = workers.advance("shard-0-step-0", add, tally(), 1)
    key, step = first.call.key, follow(workers, first, add, 2)
    del first
    assert step.result(PATIENCE).total == 3 and key in cluster.scheduler.tasks
    monkeypatch.setattr(chains, "CUT_SECONDS", 0)
    step = follow(workers, step, add, 3)
    assert step.result(PATIENCE).total == 6
    until(lambda: key not in cluster.scheduler.tasks, "the first step to be forgotten", PATIENCE)


def test_cuts_take_turns_and_are_rarer_for_large_states(monkeypatch):
    def due_at(seconds):
        monkeypatch.setattr(chains, "time", type("Time", (), {"monotonic": lambda: seconds}))
        return sum(map(cuts.is_due, begun))

    cuts, begun = chains.ChainCuts(), []
    due_at(0)
    begun += [cuts.begin(1000) for _ in range(100)]
    assert (due_at(29), due_at(45), due_at(60)) == (0, pytest.approx(50, abs=2), 100)
    begun[0].nbytes = 200 * MEGABYTE
    assert (due_at(199), due_at(401)) == (0, 100)


@pytest.mark.parametrize("workers", ["own", "lent"], indirect=True)
def test_an_error_reaches_the_steps_that_follow(workers):
    step = follow(workers, workers.advance("shard-0-step-0", add, tally(), "one"), add, 2)
    for fetch in (step.result, step.state):
        with pytest.raises(TypeError, match="unsupported operand"):
            fetch(PATIENCE)


def test_a_lost_state_is_made_again_by_the_next_worker(workers, cluster):
    step = follow(workers, workers.advance("shard-0-step-0", add, tally(), 1), add, 2)
    assert step.result(PATIENCE).total == 3
    resize(cluster, 0)
    following = follow(workers, step, add, 3)
    for fetch in (step.state, following.result):
        with pytest.raises(TimeoutError):
            fetch(0.05)
    resize(cluster, 1)
    assert (step.state(PATIENCE).total, following.result(PATIENCE).total) == (3, 6)


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["outside"], indirect=True)
def test_the_driver_carries_on_alone_and_late_workers_redo_nothing(workers, cluster, tmp_path):
    log = tmp_path / "log"
    step = follow(
        workers, workers.advance("shard-0-step-0", add_and_log, tally(), 1, log), add_and_log, 2, log
    )
    assert step.result(PATIENCE).total == 3
    resize(cluster, 0)
    log.write_text("")  # the second worker may have repeated the steps before it left
    for number in (3, 4):
        step = follow(workers, step, add_and_log, number, log)
        step.result(PATIENCE)
    assert not step.can_be_followed()
    until(lambda: len(cluster.scheduler.tasks) <= 5, "all but the empty tasks to be forgotten", PATIENCE)
    resize(cluster, 3)
    until(lambda: workers.ensure_workers() or workers.details["workers"] == 3, "the count", PATIENCE)
    until(lambda: not workers._driver.is_alone, "the driver to rest", PATIENCE)
    step = follow(workers, step, add_and_log, 5, log)
    assert step.result(PATIENCE).total == 15 and step.can_be_followed()
    assert log.read_text().split() == list("12345") and workers._driver.finished == 4


def test_a_step_behind_a_long_task_is_stolen(workers, cluster, tmp_path):
    step = workers.advance("shard-0-step-0", add, tally(), 1)
    step.result(PATIENCE)
    (worker,) = until(lambda: cluster.scheduler.tasks[step.call.key].who_has, "the state", PATIENCE)
    done = tmp_path / "done"
    long = workers._client.submit(wait_for_file, TaskContext(), done, workers=[worker.address])
    try:
        until((tmp_path / "done.awaited").exists, "the long task to start", PATIENCE)
        assert follow(workers, step, add, 2).result(PATIENCE).total == 3
    finally:
        done.touch()
    assert long.result(PATIENCE) == os.getpid()
    long.release()


def test_short_chains_spread_to_a_worker_that_joins_and_none_is_starved(workers, cluster):
    resize(cluster, 0)
    first = [workers.advance(f"shard-{i}-step-0", add, tally(), 1, 0.02) for i in range(6)]
    first.append(workers.submit("core", id))
    until(lambda: len(cluster.scheduler.unrunnable) >= 7, "the tasks to await a worker", PATIENCE)
    assert not cluster.scheduler.queued
    del first[2:]
    resize(cluster, 1)

    def are_apart():
        following = [follow(workers, follow(workers, step, add, 1, 0.02), add, 1, 0.02) for step in first]
        first[:] = following
        for step in following:
            step.result(PATIENCE)
        return second.state.executed_count > 2

    for step in first:
        step.result(PATIENCE)
    resize(cluster, 2)
    second = list(cluster.workers.values())[-1]
    until(are_apart, "a chain to be stolen", PATIENCE)


def test_a_new_context_drops_the_steps_of_the_last(workers, cluster, tmp_path):
    running = workers.advance("shard-0-step-0", add_once_there, tally(), 1, tmp_path / "never")
    waiting = follow(workers, running, add_and_log, 2, tmp_path / "log")
    until((tmp_path / "never.awaited").exists, "the step to start", PATIENCE)
    workers.broadcast(TaskContext())
    with pytest.raises(SolverError, match="dropped"):
        waiting.result(PATIENCE)
    assert workers.advance("shard-0-step-0", add, tally(), 5).result(PATIENCE).total == 5
    assert waiting.call.key not in cluster.scheduler.tasks and not (tmp_path / "log").exists()

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import gsc_hpc
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.solver.call import called
from gsc_hpc.tables.write.generator import generated_network
from tests import two_futures
from tests.networks import build

pytestmark = pytest.mark.slow
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK) as cluster, Client(cluster) as client:
        yield client


def traces(client):
    def on_scheduler(dask_scheduler):
        return [*dask_scheduler.tasks, *dask_scheduler.worker_plugins, *dask_scheduler.get_events("gsc")]

    def on_worker(dask_worker):
        return [*dask_worker.data, *dask_worker.state.tasks, *dask_worker.plugins]

    found = client.run_on_scheduler(on_scheduler) + [x for own in client.run(on_worker).values() for x in own]
    return [trace for trace in found if trace != "shuffle"]


def assert_left_as_it_was(client):
    """Dask forgets a task a moment after it is released."""
    deadline = time.monotonic() + 60
    while traces(client) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert traces(client) == []
    assert client.submit(abs, -1, pure=False).result() == 1


def plan(seed, **where):
    result = gsc_hpc.solve(generated_network((6, 8, 12, 30), seed), seed=seed, generations=3, **where)
    return result.flows, result.run["evaluations"], result.lower_bound


def test_solves_in_turn_and_at_once_give_the_plans_of_local(client):
    expected = [plan(seed, workers=1) for seed in (1, 2, 3)]
    done = len(client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.transition_log)))
    assert [plan(seed, client=client) for seed in (1, 2)] == expected[:2]
    log = client.run_on_scheduler(lambda dask_scheduler: [str(x[0]) for x in dask_scheduler.transition_log])
    assert any(not key.startswith(("int", "warm_up")) for key in log[done:])
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda seed: plan(seed, client=client), (1, 2, 3))) == expected
    assert_left_as_it_was(client)


def test_the_studies_run_on_it(client):
    network = build(**two_futures.TABLES)
    comparison = gsc_hpc.compare(network, generations=2, client=client)
    assert (
        comparison.hedged.objective == pytest.approx(386) and comparison.document["run"]["backend"] == "dask"
    )
    there, here = (
        gsc_hpc.evaluate(network, comparison.hedged, samples=4, spread=0.2, **where).table("samples")
        for where in ({"client": client}, {"workers": 1})
    )
    assert there.equals(here)
    certain = build(**two_futures.CERTAIN | two_futures.NO_LOST_SALES)
    front = gsc_hpc.pareto(certain, points=2, generations=2, client=client)
    assert front.table()["cost"].to_list() == pytest.approx([200, 350])
    cases = gsc_hpc.what_if(certain, vary="co2_price=0:2:2", generations=2, client=client)
    assert cases.table("cases")["objective"].max() == pytest.approx(550)
    assert_left_as_it_was(client)


def test_a_run_that_ends_early_takes_its_waiting_tasks_with_it(client):
    with (
        called("solve", {"client": client}) as call,
        open_backend(call.settings, call.clock, None) as workers,
    ):
        workers.broadcast(TaskContext())
        tasks = [workers.submit("wait", lambda context: context.cancelled.wait(600)) for _ in range(5)]
        while len(traces(client)) < 9:  # two plugins, five tasks, and two of them on the worker
            time.sleep(0.05)
    assert all(task.done() for task in tasks)
    assert_left_as_it_was(client)


def test_a_client_that_cannot_be_used_is_refused(client):
    network = build(**two_futures.CERTAIN)
    with pytest.raises(gsc_hpc.InputError, match="leave out backend='local'"):
        gsc_hpc.solve(network, client=client, backend="local")
    closed = Client(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(gsc_hpc.InputError, match="client is closed"):
        gsc_hpc.solve(network, client=closed)

"""On a real master with two workers, whose executors are processes of their own.

The tests share one cluster and one SparkContext, which is the caller's as far as the backend can tell.
"""

import json
import os
import shutil
import sys
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

import gsc_hpc
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import SolverError
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.spark.daemons import private_configuration, run_master, run_worker, stop
from gsc_hpc.search import checkpoint
from gsc_hpc.search.kernel_sets import SIMPLEX
from gsc_hpc.studies.front.request import Request
from gsc_hpc.studies.front.run import run_front
from gsc_hpc.tables.write.generator import GeneratorOptions, generated_network
from gsc_hpc.util.clock import Clock
from tests import many_scenarios
from tests.processes import family, until

pytestmark = pytest.mark.slow

RUNS = {
    "fast": ((20, 20, 40, 100), {"generations": 8}),
    "paper": ((10, 10, 10, 10), {"generations": 60, "preset": "paper"}),
}
PROPERTIES = {"spark.executor.memory": "512m", "spark.ui.liveUpdate.period": 0, "spark.ui.port": 0}
# A worker that is being stopped fails each executor that it is given, and ten such would end the application.
PROPERTIES["spark.deploy.maxExecutorRetries"] = -1
TINY = Path(__file__).parents[3] / "instances/tiny"


@pytest.fixture(scope="module")
def cluster(spark):
    from gsc_hpc.parallel.spark.context import open_context

    with ExitStack() as stack:
        configuration = stack.enter_context(private_configuration(os.urandom(16).hex(), PROPERTIES))
        url, master = stack.enter_context(run_master(configuration, "127.0.0.1"))
        workers = [stack.enter_context(run_worker(configuration, url, 1, 512)) for _ in range(2)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("SPARK_CONF_DIR", str(configuration))
            context = stack.enter_context(open_context(Settings.of(master=url), None))
        yield SimpleNamespace(url=url, master=master, workers=workers, context=context)


@pytest.fixture
def context(cluster):
    until(lambda: len(executors(cluster.context)) == 2, "two executors")
    return cluster.context


def from_ui(context, page):
    url = f"{context.uiWebUrl}/api/v1/applications/{context.applicationId}/{page}"
    return json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60))


def executors(context):
    return {entry["id"]: entry for entry in from_ui(context, "executors") if entry["id"] != "driver"}


def solve(name, **options):
    size, settings = RUNS[name]
    return gsc_hpc.solve(generated_network(size, 2), seed=5, gap=0, **settings, **options)


def fingerprint(result):
    return result.flows, result.run["evaluations"], result.lower_bound


@cache
def on_local(name):
    return fingerprint(solve(name))


@contextmanager
def open_workers():
    with open_backend(Settings(backend="spark"), Clock(), None) as workers:
        workers.get_ready([SIMPLEX])
        workers.broadcast(WorkerContext(gsc_hpc.read(TINY)))
        yield workers


def occupy(context, mark):
    """Keep a free executor busy until `mark` is deleted, which leaves Spark no choice for other tasks.

    Gives the id of the Python process that it runs in.
    """

    def wait(_):
        mark.with_suffix(".new").write_text(str(os.getpid()))
        mark.with_suffix(".new").rename(mark)
        while mark.exists():
            time.sleep(0.05)

    threading.Thread(target=context.parallelize([0], 1).foreach, args=[wait], daemon=True).start()
    until(mark.exists, "an executor to be taken")
    return int(mark.read_text())


@pytest.fixture
def marks(tmp_path):
    yield (paths := [tmp_path / "first", tmp_path / "second"])
    for path in paths:
        path.unlink(missing_ok=True)


def test_many_scenarios_give_the_local_result(context):
    assert fingerprint(many_scenarios.solve(backend="spark")) == fingerprint(many_scenarios.solve(workers=1))


def test_a_network_with_products_gives_the_local_result(context):
    network = generated_network((3, 3, 6, 12), 1, GeneratorOptions(products=2, bom=True, single_source=True))
    results = (gsc_hpc.solve(network, seed=5, generations=2, backend=name) for name in ("spark", "local"))
    assert fingerprint(next(results)) == fingerprint(next(results))


def test_what_ifs_on_a_closed_loop_give_the_local_results(context):
    options = GeneratorOptions(products=2, returns=True, seasons=2, prices=True)
    network = generated_network((2, 2, 3, 6), 1, options)
    on_spark, local = (
        gsc_hpc.what_if(network, vary="customers.demand*=0.9", generations=2, **place).results
        for place in ({"backend": "spark"}, {"workers": 1})
    )
    assert [each.flows for each in on_spark.values()] == [each.flows for each in local.values()]
    assert len({each.objective for each in local.values()} - {None}) == 2


@pytest.mark.parametrize("name", RUNS)
def test_a_seed_gives_the_local_result_on_both_executors(context, marks, name):
    def change_executors(progress):
        if (progress.generation or progress.lower_bound) and not marks[1].exists():
            occupy(context, marks[1])
            marks[0].unlink()

    def hosts():
        stages = from_ui(context, "stages?details=true&status=complete")
        ours = [stage for stage in stages if stage["stageId"] not in known and "-epoch-" in stage["name"]]
        return {executor for stage in ours for executor in stage["executorSummary"]}

    known = {stage["stageId"] for stage in from_ui(context, "stages")}
    occupy(context, marks[0])
    result = solve(name, backend="spark", on_progress=change_executors)
    assert fingerprint(result) == on_local(name)
    assert result.run["versions"]["pyspark"] == context.version
    until(lambda: hosts() == executors(context).keys(), "the UI to show epochs on both executors")


def test_a_front_is_that_of_local(context, tmp_path):
    network, request = generated_network((5, 5, 5, 10), 1), Request(("co2",), 4, ())
    fronts = [
        run_front(network, request, Settings(generations=2, **place), Clock(), tmp_path, False).document
        for place in ({"backend": "spark"}, {"workers": 1})
    ]
    assert fronts[0]["points"] == fronts[1]["points"]
    assert (len(fronts[0]["points"]), fronts[0]["run"]["workers"]) == (4, 2)


@pytest.mark.parametrize("name", RUNS)
def test_an_executor_killed_with_a_task_in_hand_changes_nothing(cluster, context, marks, name):
    known, killings = {job["jobId"] for job in from_ui(context, "jobs")}, []

    def kill_once_it_has_a_task(victim, number):
        try:
            until(lambda: executors(context)[number]["activeTasks"], "a task for the victim")
        finally:
            victim.kill()
            marks[0].unlink()

    def freeze_between_epochs(progress):
        # The other executor is busy, so it gets the next task. Frozen, it cannot finish that.
        if (progress.generation or progress.lower_bound) and not killings:
            until(lambda: not from_ui(context, "jobs?status=running"), "the UI to catch up")
            busy = occupy(context, marks[0])
            families = [family(worker.process.pid) for worker in cluster.workers]
            (free,) = (members for members in families if busy not in {process.pid for process in members})
            victim, command = next(pair for pair in free.items() if "--executor-id" in pair[1])
            victim.suspend()
            number = command[command.index("--executor-id") + 1]
            killings.append(thread.submit(kill_once_it_has_a_task, victim, number))

    def retried():
        return [
            job for job in from_ui(context, "jobs") if job["jobId"] not in known and job["numFailedTasks"]
        ]

    with ThreadPoolExecutor(1) as thread:
        result = solve(name, backend="spark", on_progress=freeze_between_epochs)
    killings[0].result()
    assert all("-epoch-" in job["name"] for job in until(retried, "the UI to show the lost task"))
    assert fingerprint(result) == on_local(name)


def test_a_checkpoint_written_under_dask_resumes_under_spark(context, tmp_path, monkeypatch, caplog):
    def interrupt(progress):
        if (tmp_path / checkpoint.LATEST).exists():
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    begun = solve("paper", backend="dask", workers=1, checkpoints=tmp_path, on_progress=interrupt)
    assert begun.run["interrupted"] and begun.run["evaluations"] < on_local("paper")[1]
    with caplog.at_level("INFO", "gsc_hpc"):
        resumed = solve("paper", backend="spark", checkpoints=tmp_path, resume=True)
    assert "Resuming after epoch 1" in caplog.text
    assert fingerprint(resumed) == on_local("paper")


def test_a_long_task_times_out_lets_others_by_and_is_cancelled_at_the_end(context, marks):
    def count_visits(context):
        context.visits = getattr(context, "visits", 0) + 1
        return context.visits

    with open_workers() as workers:
        endless = workers.submit("endless", lambda context: marks[0].touch() or time.sleep(3600))
        until(marks[0].exists, "it to start")
        with pytest.raises(TimeoutError):
            endless.result(0.05)
        # One Python worker is left, and it keeps its context.
        assert [workers.submit("visit", count_visits).result() for _ in range(3)] == [1, 2, 3]
        last = workers.submit("visit", count_visits)
        until(last.done, "a task to end with no one waiting for it")
        assert not endless.done()
        assert workers.details["workers"] == 2
        assert workers.links["dashboard"] == context.uiWebUrl
    until(lambda: not any(entry["activeTasks"] for entry in executors(context).values()), "its end")


def test_a_tasks_error_reaches_the_driver_in_few_words(context):
    def fail(context):
        raise SolverError("CBC crashed")

    with open_workers() as workers:
        with pytest.raises(SolverError, match=r"^CBC crashed$"):
            workers.submit("ours", fail).result()
        with pytest.raises(SolverError, match=r"^A task failed .*: ZeroDivisionError: [\w ]+$"):
            workers.submit("other", lambda context: 1 / 0).result()


def test_what_the_executors_lack_is_named(context, tmp_path, monkeypatch):
    def python_with(name, folder, *options):
        archives = (Path(sys.modules["pyspark"].__file__).parent / "python/lib").glob("*.zip")
        path = ":".join(map(str, [*archives, folder]))
        script = tmp_path / name
        script.write_text(
            f'#!/bin/sh\nPYTHONPATH="{path}" exec "{sys.executable}" -P {" ".join(options)} "$@"\n'
        )
        script.chmod(0o755)
        return str(script)

    older = shutil.copytree(Path(gsc_hpc.__file__).parent, tmp_path / "older/gsc_hpc")
    with (older / "__init__.py").open("a") as file:
        file.write("__version__ = '0.0.1'\n")
    for attribute, value, words in (
        ("pythonExec", "/absent/python", "The executors have no Python at /absent/python"),
        ("pythonVer", "3.7", r"The executors have Python 3\.\d+, but the driver has 3\.7"),
        ("pythonExec", python_with("bare", tmp_path, "-S"), "cannot load gsc-hpc: No module named 'gsc_hpc'"),
        ("pythonExec", python_with("stale", older.parent), r"other versions .* gsc-hpc 0\.0\.1"),
    ):
        with monkeypatch.context() as patch, pytest.raises(SolverError, match=words):
            patch.setattr(context, attribute, value)
            solve("paper", backend="spark")


def test_losing_the_workers_and_then_the_master_ends_in_an_error(cluster, context, monkeypatch):
    """It comes last, as it leaves no cluster."""

    def stop_workers(progress):
        if progress.generation:
            for worker in cluster.workers:
                stop(worker.process)

    monkeypatch.setattr("gsc_hpc.parallel.spark.jobs.DEFAULT_TIMEOUT", "1s")
    result = solve("paper", backend="spark", on_progress=stop_workers)
    assert result.status == "feasible" and "gave no executor in 1 s" in result.run["solver_failure"]
    clock = Clock()
    with (
        open_backend(Settings(backend="spark"), clock, None) as workers,
        pytest.raises(SolverError, match="gave no executor in 1 s"),
        clock.paused(),
    ):
        workers.get_ready([SIMPLEX])
    assert clock.elapsed >= 0  # the wait was not taken off twice
    monkeypatch.undo()
    stop(cluster.master.process)
    with pytest.raises(SolverError, match=r"master at .* was lost"):
        solve("paper", backend="spark")

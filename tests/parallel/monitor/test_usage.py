import json
import math
import subprocess
import sys
import time

import numpy as np
import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.cli.commands import app
from gsc_hpc.config.settings import Settings
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.monitor import reporter as reporting
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.parallel.monitor.status import describe_status, read_status
from gsc_hpc.parallel.monitor.timeline import MOST_INTERVALS, RunTimeline, unpacked
from gsc_hpc.parallel.monitor.usage import TaskUsage, UsageMeter
from gsc_hpc.tables.write.generator import write_generated
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.footprint import FOOTPRINT, Footprint
from gsc_hpc.util.stages import stage
from tests.processes import read_json, until

HOG = """
import sys, time
held = b"x" * 300_000_000
while time.process_time() < 0.3:
    pass
print(flush=True)
sys.stdin.read()
"""


def hold_memory(context):
    held = b"x" * 400_000_000
    started = time.process_time()
    while time.process_time() < started + 0.2:
        pass
    return len(held)


def append(context, state, number):
    return np.append(state, number), len(state)


def test_a_solvers_process_is_counted_once_however_often_it_is_used():
    footprint = Footprint()
    with subprocess.Popen(
        [sys.executable, "-c", HOG], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        for _ in range(3):
            with footprint.counting(child.pid):
                pass
    assert 0.28 <= footprint.cpu_seconds() - time.process_time() < 0.84
    assert footprint.peak_bytes() > 300e6


@pytest.mark.parametrize(
    "backend", ["threads", "processes", *(pytest.param(x, marks=pytest.mark.slow) for x in ("dask", "spark"))]
)
def test_tasks_and_chains_of_steps_say_what_they_used(backend, request):
    if backend == "spark":
        request.getfixturevalue("spark")
    is_local = backend in ("threads", "processes")
    settings = Settings(backend="local" if is_local else backend, workers=2 if is_local else 1)
    meter = UsageMeter()
    with open_backend(settings, Clock(), None, backend == "processes", meter) as workers:
        workers.get_ready()
        workers.broadcast(TaskContext())
        task = workers.submit("hold", hold_memory)
        assert task.result() == task.result() == 400_000_000
        first = workers.advance("first", append, np.empty(0), 7)
        second = workers.advance("second", append, first if first.can_be_followed() else first.state(), 8)
        workers.wait_any([second], None)
        assert (first.result(), second.result(), list(second.state())) == (0, 1, [7, 8])
    usage = meter.usage()
    assert (usage["tasks"], usage["steps"], usage["cores"]) == (1, 2, settings.cores)
    assert usage["cpu_seconds"] >= 0.2 and 0 < usage["busy_share"] <= 1
    assert (usage["worker_peak_mb"] is None) == (backend == "threads")
    assert (usage["worker_peak_mb"] or usage["driver_peak_mb"]) >= 400


def test_busy_leaves_out_a_queue_and_follows_the_workers_that_are_there(monkeypatch):
    now, cores = [100.0], [2]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    meter, clock = UsageMeter(), Clock()
    meter.watch_workers(lambda: cores[0], clock)
    first, second = TaskContext(), TaskContext()  # any objects stand for tasks
    meter.expect(first)
    meter.expect(second)
    with clock.paused():
        now[0] += 1000
    now[0] += 10
    meter.add(first, TaskUsage(FOOTPRINT.process + 1, time.time(), 10, 50, 58, 2e9), is_step=False)
    cores[0] = 4
    now[0] += 5
    meter.usage()
    shown = unpacked(meter.timeline())  # the second task is still out, and may have begun at 1010 s
    known = [seconds for seconds, busy in zip(shown["seconds"], shown["busy"], strict=True) if busy >= 0]
    assert known[-1] <= 1010 < shown["seconds"][-1]
    meter.add(second, TaskUsage(FOOTPRINT.process + 1, time.time(), 5, 58, 62, 3e9), is_step=False)
    now[0] += 60  # the audit and the files
    usage = meter.usage()
    assert (usage["core_seconds"], usage["busy_share"], usage["cores"]) == (40, 0.375, 4)
    assert usage["worker_peak_mb"] == 3000 and 12 <= usage["cpu_seconds"] < 13


def test_the_timeline_of_a_long_run_keeps_its_beginning():
    timeline = RunTimeline()
    for second in range(5000):
        timeline.add_offered(second, second + 1, 4)
        timeline.add_busy(second, second + 1)
        timeline.note(second, {"gap": 1 / (second + 1), "best": None})
    shown = unpacked(timeline.packed(settled=4900))
    assert MOST_INTERVALS / 2 <= len(shown["seconds"]) <= MOST_INTERVALS
    assert (shown["seconds"][0], shown["gap"][0], shown["gap"][-1]) == (32, 1 / 32, 1 / 5000)
    assert {x for x in shown["busy"] if not math.isnan(x)} == {1} and shown["cores"][0] == 4
    assert math.isnan(shown["busy"][-1]) and math.isnan(shown["best"][0])


def test_the_status_stays_fresh_and_names_a_long_stage(tmp_path, monkeypatch):
    monkeypatch.setattr(reporting, "INTERVAL_SECONDS", 0.01)
    with StatusReporter(tmp_path).keeping(), stage("Reading the tables"):
        until(lambda: read_json(tmp_path / "status.json").get("doing"), "a refresh")
        shown = describe_status(read_status(tmp_path), tmp_path)
    assert shown.startswith("starting") and "Reading the tables." in shown and "Peak memory" in shown


@pytest.mark.parametrize("command", ["solve", "pareto", "compare", "whatif"])
def test_the_status_comes_before_the_tables_and_bad_ones_leave_the_folder_as_it_was(
    command, tmp_path, monkeypatch
):
    def read(*arguments, **options):
        seen.append(read_status(out)["state"])
        raise gsc_hpc.InputError("bad tables")

    seen, out = [], tmp_path / "new/out"
    monkeypatch.setattr("gsc_hpc.cli.solving.read", read)
    assert CliRunner().invoke(app, [command, "net", "--out", str(out)]).exit_code == 2
    assert not list(tmp_path.iterdir())
    out.mkdir(parents=True)
    (out / "status.json").write_text("the last run's")
    assert CliRunner().invoke(app, [command, "net", "--out", str(out)]).exit_code == 2
    assert [path.read_text() for path in out.iterdir()] == ["the last run's"]
    assert seen == ["starting", "starting"]


def test_a_resumed_run_adds_its_earlier_starts_and_only_a_job_gets_advice(tmp_path, monkeypatch):
    write_generated(tmp_path / "net", (3, 3, 3, 6), 1)
    solve = ["solve", str(tmp_path / "net"), "--out", str(tmp_path / "out"), "--generations=2", "--workers=1"]
    assert "Slurm" not in CliRunner().invoke(app, solve).output
    status = read_status(tmp_path / "out")
    assert status["usage"]["starts"] == 1 and status["usage"]["tasks"] + status["usage"]["steps"] > 0
    status["usage"] |= {"cpu_seconds": 5000, "wall_seconds": 1000, "driver_peak_mb": 90_000}
    (tmp_path / "out/status.json").write_text(json.dumps(status))
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    said = CliRunner().invoke(app, [*solve, "--resume"]).output
    usage = read_json(tmp_path / "out/solution.json")["run"]["usage"]
    assert (usage["starts"], usage["driver_peak_mb"]) == (2, 90_000) and usage["cpu_seconds"] > 5000
    assert "over 2 starts" in said and "sbatch --cpus-per-task=1 --mem=109G" in said

"""Once there is a plan, nothing that a backend does may cost it."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path

import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.cli.commands import app
from gsc_hpc.parallel import clean_up
from gsc_hpc.parallel.backends.threads import LocalTask, ThreadExecutor
from gsc_hpc.tables.write.generator import generated_network, write_generated
from gsc_hpc.util.clock import Clock
from tests.processes import read_json

SIZE = (5, 5, 5, 10)
PAPER = {"preset": "paper", "generations": 200}


@pytest.fixture
def backend(monkeypatch, tmp_path):
    """Puts in a backend whose task of a given name fails, and which calls `on_close`."""

    def install(name, error, on_close):
        class Failing(ThreadExecutor):
            def submit(self, task, *arguments):
                if not task.endswith(name):
                    (done := super().submit(task, *arguments)).result()
                    return done
                (failed := Future()).set_exception(error)
                return LocalTask(failed)

            def publish(self, status):
                raise OSError("the dashboard is gone")

        @contextmanager
        def open_backend(*arguments, **options):
            yield (workers := Failing(1))
            workers.close()
            on_close()

        monkeypatch.setattr("gsc_hpc.parallel.backends.open_backend", open_backend)
        monkeypatch.setattr("gsc_hpc.studies.front.run.open_backend", open_backend)

    monkeypatch.chdir(tmp_path)
    return install


@pytest.mark.parametrize(
    "error", [OSError("closed"), gsc_hpc.InputError("late"), TimeoutError(), asyncio.CancelledError()]
)
def test_from_python_any_failure_and_then_a_failed_clean_up_leave_the_plan(backend, error, caplog):
    backend("epoch-1", error, lambda: 1 / 0)
    result = gsc_hpc.solve(generated_network(SIZE, 1), **PAPER)
    assert result.status == "feasible" and type(error).__name__ in result.run["solver_failure"]
    assert "not shut down cleanly: ZeroDivisionError" in caplog.text


@pytest.mark.parametrize(
    ("command", "task", "file"),
    [
        ("solve --preset paper --generations 200", "epoch-1", "solution.json"),
        ("pareto", "point-0", "front.json"),
    ],
)
def test_the_files_are_written_before_a_clean_up_that_hangs(backend, monkeypatch, command, task, file):
    def hang():
        was_written.set_result(Path("out", file).exists())
        released.wait()

    was_written, released = Future(), threading.Event()
    write_generated("net", SIZE, 1)
    backend(task, RuntimeError("lost"), hang)  # the front keeps the point that came back after the lost one
    monkeypatch.setattr(clean_up, "CLOSE_SECONDS", 0.1)
    done = CliRunner().invoke(app, [*command.split(), "net", "--out", "out"], catch_exceptions=False)
    released.set()
    assert (done.exit_code, "not waited for" in done.output, was_written.result()) == (0, True, True)
    assert read_json(Path("out", file))["run"]["solver_failure"] == "RuntimeError: lost"
    assert read_json(Path("out/status.json"))["state"].startswith("finished")


def test_a_failure_before_any_plan_and_the_callers_own_error_are_raised(backend):
    def deadline(progress):
        if progress.objective:
            raise LookupError("mine")

    closed = []
    backend("epoch-0", OSError("closed"), lambda: closed.append(True))
    with pytest.raises(OSError, match="closed"):
        gsc_hpc.solve(generated_network(SIZE, 1), **PAPER)
    backend("none", None, lambda: closed.append(True))
    with pytest.raises(LookupError, match="mine"):
        gsc_hpc.solve(generated_network(SIZE, 1), **PAPER, on_progress=deadline)
    assert closed == [True, True]


def test_the_start_and_end_of_a_backend_are_no_part_of_the_time_limit(monkeypatch):
    @contextmanager
    def slow():
        with clock.paused():
            now[0] += 20
        now[0] += 10
        yield
        now[0] += 30

    now = [100.0]
    monkeypatch.setattr("gsc_hpc.util.clock.time", type("Time", (), {"monotonic": lambda: now[0]}))
    clock = Clock(5)
    with clean_up.CleanUp(clock) as held, held.open(slow):
        now[0] += 2
    assert (now[0], clock.remaining) == (162, 3)

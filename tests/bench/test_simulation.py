import math
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from threading import Event

import pytest

from gsc_hpc.bench.driver import run_bench
from gsc_hpc.bench.job.reading import read_job
from gsc_hpc.bench.timing.overheads import Overheads
from gsc_hpc.bench.timing.simulation import SimulatedCluster
from gsc_hpc.errors import InputError

JOB = '[groups.a]\nkind = "simulation"\ngenerated = { sizes = [[5, 5, 8, 20]] }\nworkers = [4, 64]\n'


class FixedTimes:
    """As a clock, it moves only by waiting. Tasks add their seconds to its stopwatch."""

    waited, limit, stopwatch = 0.0, math.inf, 0.0
    elapsed = property(lambda self: self.waited)
    paused = nullcontext


def last(context, seconds):
    context.stopwatch += seconds
    return seconds


def step(context, state, seconds):
    return state + 1, last(context, seconds)


@contextmanager
def simulated(cores, overheads=(0, 0, 0)):
    fixed = FixedTimes()
    with ThreadPoolExecutor(1) as thread:
        cluster = SimulatedCluster(thread, cores, Overheads(*overheads), fixed, lambda: fixed.stopwatch)
        cluster.broadcast(fixed)
        yield cluster


@pytest.mark.parametrize(
    ("cores", "overheads", "seconds"),
    [(1, (0, 0, 0), 7), (2, (0, 0, 0), 4), (8, (0, 0, 0), 3), (8, (0.5, 0, 0), 3.5), (8, (0, 0.2, 0), 3.5)],
)
def test_the_clock_follows_the_critical_path(cores, overheads, seconds):
    with simulated(cores, overheads) as cluster:
        lengths = [3, 1, 2, 1]
        assert [task.result() for task in [cluster.submit("", last, each) for each in lengths]] == lengths
        assert (cluster.clock.elapsed, cluster.busy_seconds) == pytest.approx((seconds, 7))


def test_the_steps_of_a_chain_run_in_turn_on_one_core():
    with simulated(8) as cluster:
        first = cluster.advance("", step, 0, 2)
        second = cluster.advance("", step, first, 3)
        assert (second.result(), second.state(), cluster.clock.elapsed) == (3, 2, 5)
        assert first.core == second.core


@pytest.mark.parametrize(
    ("cores", "lengths", "end"), [(2, [1, 2, 9], 3), (2, [1, 20, 9], 11), (3, [1, 2, 9], 2)]
)
def test_a_step_whose_core_is_taken_moves_to_one_that_is_free_sooner(cores, lengths, end):
    with simulated(cores) as cluster:
        first = cluster.advance("", step, 0, lengths[0])
        for seconds in lengths[1:]:
            cluster.submit("", last, seconds)
        cluster.advance("", step, first, 1).result()
        assert cluster.clock.elapsed == pytest.approx(end)


def spin(context):
    while not context.released.is_set():
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not tell a thread's CPU time")
def test_a_task_that_has_outlasted_the_first_to_end_is_not_awaited():
    with simulated(2) as cluster:
        cluster.clock.released = Event()
        short, endless = cluster.submit("", last, 0.01), cluster.submit("", spin)
        cluster.wait_any([short, endless], None)
        seen = cluster.clock.elapsed, short.done(), endless.done()
        cluster.clock.released.set()
    assert seen == (0.01, True, False)


@pytest.mark.slow
def test_a_group_is_called_a_simulation_and_plotted(tmp_path):
    (tmp_path / "job.toml").write_text(JOB + "solve = { time_limit = 600 }")
    trials = run_bench(read_job(tmp_path / "job.toml", out=tmp_path / "out"))
    assert [trial.method.settings.island_count for trial in trials] == [2, 4]
    assert all(trial.run.certified_gap <= 1e-6 for trial in trials)
    assert "A simulation" in (tmp_path / "out" / "summary.md").read_text()
    assert (tmp_path / "out" / "a.png").stat().st_size > 1000


def test_it_needs_a_time_limit(tmp_path):
    (tmp_path / "job.toml").write_text(JOB)
    with pytest.raises(InputError, match="a simulation needs"):
        read_job(tmp_path / "job.toml", out=tmp_path / "out")

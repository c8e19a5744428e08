"""The default search spends most cores on the tree, and a plan for given generations ignores the cores."""

from contextlib import nullcontext

import pytest

from gsc_hpc.config.settings import Settings
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.search.checkpoint import find_checkpoint
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.session import Session
from gsc_hpc.solver.run import run
from gsc_hpc.solver.task import task_settings
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.util.clock import Clock


@pytest.fixture(autouse=True)
def outside_slurm(monkeypatch):
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(("cores", "islands"), [(1, 1), (2, 1), (4, 2), (8, 4), (64, 4), (256, 16)])
def test_islands_follow_the_cores(cores, islands):
    assert Settings(workers=cores).island_count == islands
    assert Settings(workers=cores, islands=3).island_count == 3


@pytest.mark.parametrize("fixed", [{"generations": 10}, {"preset": "paper"}])
def test_a_repeatable_run_is_the_same_on_any_cores(fixed):
    few, many = (SearchParams.of(Settings(workers=cores, **fixed)) for cores in (1, 256))
    assert few == many and few.islands == 4


@pytest.mark.parametrize(
    ("given", "islands", "width"),
    [
        ({}, 4, 64),
        ({"width": 4}, 2, 4),
        ({"generations": 5}, 4, 5),
        ({"generations": 5, "islands": 8}, 8, 10),
        ({"generations": 5, "width": 256}, 16, 256),
        ({"generations": 5, "backend": "slurm"}, 4, 64),
        ({"generations": 5, "backend": "slurm", "islands": 4}, 4, 5),
    ],
)
def test_the_width_and_the_islands_on_64_cores(given, islands, width):
    settings = Settings(workers=64, **given)
    assert (settings.island_count, settings.width_on(64)) == (islands, width)


def test_an_outside_scheduler_has_islands_for_its_own_cores_and_not_the_drivers(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    cluster, settings = InlineExecutor(), Settings.of(scheduler="tcp://127.0.0.1:1")
    cluster.details["workers"] = 128
    session = Session(generated_network((3, 3, 3, 3), 0), settings, None, resume=False)
    output = session.run(nullcontext(cluster), Clock(), lambda row: None, StatusReporter(None))
    assert output.details["islands"] == 8


def test_a_resumed_run_keeps_its_long_epochs_and_a_point_of_a_front_its_short_ones(tmp_path, monkeypatch):
    monkeypatch.setattr("gsc_hpc.search.checkpoint.INTERVAL_SECONDS", 0.0)
    network, settings = generated_network((3, 3, 3, 3), 0), Settings(workers=2)
    run(network, settings, Clock(), folder=tmp_path)
    assert find_checkpoint(tmp_path)
    resumed = SearchParams.of(Session(network, settings, tmp_path, resume=True).settings)
    assert resumed == SearchParams.of(settings)
    assert SearchParams.of(task_settings(settings, 1, None)).epoch_generations < resumed.epoch_generations

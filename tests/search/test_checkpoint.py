import os
import resource
import shutil
import signal
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.search import checkpoint
from gsc_hpc.search.checkpoint import LATEST, PREVIOUS, find_checkpoint
from gsc_hpc.tables.write.generator import generated_network, write_generated
from tests.networks import CASES
from tests.processes import gsc, read_json, start, until

SETTINGS = {"seed": 2, "generations": 20, "gap": 0}


@pytest.fixture(autouse=True)
def every_epoch(monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "OVERHEAD", 1e9)


@pytest.fixture(scope="module")
def network():
    return generated_network((15, 15, 30, 60), 2)


def interrupted(network, folder, **settings):
    def interrupt(progress):
        if (folder / PREVIOUS).exists():
            raise KeyboardInterrupt

    result = gsc_hpc.solve(network, checkpoints=folder, on_progress=interrupt, **SETTINGS | settings)
    assert result.run["interrupted"]


def fingerprint(network, **settings):
    result = gsc_hpc.solve(network, **SETTINGS | settings)
    return result.flows, result.lower_bound, result.run["evaluations"]


@pytest.fixture(scope="module")
def expected(network):
    return fingerprint(network)


@pytest.mark.parametrize(
    ("settings", "backend"),
    [({}, "local"), ({"islands": 3}, "dask"), ({"preset": "paper", "generations": 90}, "local")],
)
def test_a_resumed_run_ends_as_an_undisturbed_one(network, tmp_path, settings, backend):
    interrupted(network, tmp_path, **settings)
    same = {name: value for name, value in settings.items() if name != "islands"}
    assert fingerprint(network, checkpoints=tmp_path, resume=True, backend=backend, **same) == fingerprint(
        network, **settings
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: data[:5000] + b"x" * 8 + data[5008:],
        lambda data: b"",
    ],
)
def test_a_damaged_checkpoint_gives_way_to_the_one_before(network, expected, tmp_path, caplog, damage):
    interrupted(network, tmp_path)
    (tmp_path / LATEST).write_bytes(damage((tmp_path / LATEST).read_bytes()))
    assert fingerprint(network, checkpoints=tmp_path, resume=True) == expected
    assert "is damaged" in caplog.text
    for name in (LATEST, PREVIOUS):
        (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    with pytest.raises(gsc_hpc.InputError, match="start again"):
        fingerprint(network, checkpoints=tmp_path, resume=True)


def test_changes_are_refused_by_name_and_the_checkpoint_is_kept(network, tmp_path):
    interrupted(network, tmp_path)
    before = (tmp_path / LATEST).read_bytes()
    changed = replace(network, customers=replace(network.customers, demand=network.customers.demand + 1))
    with pytest.raises(gsc_hpc.InputError) as caught:
        fingerprint(changed, checkpoints=tmp_path, resume=True, seed=9)
    assert caught.value.problems == (
        "Cannot resume: the network's customers changed since the checkpoint.",
        "Cannot resume: seed is 9, but the checkpoint has 2.",
    )
    assert (tmp_path / LATEST).read_bytes() == before


def test_a_stored_checkpoint_of_format_1_still_resumes(tmp_path, caplog):
    shutil.copy(Path(__file__).with_name("checkpoint-format-1.zip"), tmp_path / LATEST)
    with caplog.at_level("INFO", "gsc_hpc"):
        result = gsc_hpc.solve(gsc_hpc.read(CASES / "direct-lanecap"), checkpoints=tmp_path, resume=True)
    assert "Resuming after epoch" in caplog.text
    assert (result.status, result.objective) == ("optimal", pytest.approx(741882.8296))


@cache
def undisturbed(stage):
    """A stored run's network and settings, and the end of a new run."""
    settings = {
        "tree": {"generations": 12, "islands": 2},
        "root": {"generations": 4, "islands": 1},
        "paper": {"generations": 30, "islands": 1, "preset": "paper"},
    }[stage]
    network = (
        generated_network((20, 20, 60, 200), 1) if stage == "root" else gsc_hpc.read(CASES / "tier-limits")
    )
    return network, settings, gsc_hpc.solve(network, gap=0, **settings)


def resumed(folder, version, stage):
    """What was stored, and the end of that run. Those of format 1 were written by e2f9180."""
    with zipfile.ZipFile(Path(__file__).with_name("stored-checkpoints.zip")) as stored:
        (folder / LATEST).write_bytes(stored.read(f"format-{version}-{stage}.zip"))
    (network, settings, _), snapshot = undisturbed(stage), find_checkpoint(folder).snapshot
    return snapshot, gsc_hpc.solve(network, gap=0, checkpoints=folder, resume=True, **settings)


@pytest.mark.slow
def test_a_stored_checkpoint_of_the_paper_preset_resumes_to_the_end_of_an_undisturbed_run(tmp_path, caplog):
    with caplog.at_level("INFO", "gsc_hpc"):
        (_, result), expected = resumed(tmp_path, 1, "paper"), undisturbed("paper")[2]
    assert "Resuming after epoch" in caplog.text
    assert result.flows == expected.flows
    assert result.run["evaluations"] == expected.run["evaluations"] == 3100  # as at e2f9180


@pytest.mark.parametrize("stage", ["tree", "root"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_of_an_earlier_search_goes_on_with_all_that_it_had(tmp_path, version, stage):
    (stored, result), (_, settings, fresh) = resumed(tmp_path, version, stage), undisturbed(stage)
    before = stored.statistics
    assert [row[0] for row in result.history[: len(before.history)]] == pytest.approx(
        [row.seconds for row in before.history], abs=1e-3
    )
    assert result.run["generations"] == settings["generations"]
    assert result.run["flow_solves"] > before.tree_flow_solves + sum(i.flow_solves for i in stored.islands)
    assert result.objective <= before.best.value * (1 + 1e-9)
    assert result.lower_bound <= fresh.objective * (1 + 1e-9)
    if "resume_warning" in result.run:  # its km were measured, on another kind of processor
        assert stage == "root"
    else:
        assert result.run["branches"] > stored.tree.n_nodes
        assert result.lower_bound >= before.lower_bound


@pytest.mark.contradicts_bound
def test_a_resumed_run_remembers_that_its_bound_was_contradicted(network, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(BranchAndBoundTree, "bound", 1e30)
        interrupted(network, tmp_path)
    result = gsc_hpc.solve(network, checkpoints=tmp_path, resume=True, **SETTINGS)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "the bound is discarded" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_stop_signal_even_if_repeated_writes_the_best_plan(tmp_path, number):
    write_generated(tmp_path / "network", (30, 30, 60, 200), 1)
    process = start("solve", tmp_path / "network", "--out", tmp_path / "out", "--time-limit=200", "--gap=0")
    until(lambda: read_json(tmp_path / "out/status.json").get("best"), "a plan")
    for _ in range(2):
        process.send_signal(number)
    process.communicate()
    assert process.returncode == 130
    assert gsc("verify", tmp_path / "network", tmp_path / "out").returncode == 0


def test_a_full_disk_costs_the_checkpoints_but_not_the_run(network, expected, tmp_path, caplog):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_disk(progress):  # a write past this size fails as on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))

    try:
        assert fingerprint(network, checkpoints=tmp_path, on_progress=fill_disk) == expected
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caplog.text.count("checkpoint could not be written") == 1
    assert os.listdir(tmp_path) == ["status.json"]


def test_a_folder_that_becomes_unwritable_does_not_cost_the_plan(tmp_path):
    write_generated(tmp_path / "network", (30, 30, 60, 200), 1)
    process = start("solve", "network", "--out", "disk/out", "--time-limit=200", "--gap=0", cwd=tmp_path)
    until(lambda: read_json(tmp_path / "disk/out/status.json").get("best"), "a plan")
    process.send_signal(signal.SIGSTOP)
    (tmp_path / "disk").rename(tmp_path / "gone")
    (tmp_path / "disk").touch()  # nothing can be written under a file, even by root
    process.send_signal(signal.SIGCONT)
    process.terminate()
    log = process.communicate()[1]
    (refuge,) = tmp_path.glob("gsc-results-*")
    assert (process.returncode, str(refuge) in log, "Traceback" in log) == (1, True, False)
    assert gsc("verify", tmp_path / "network", refuge).returncode == 0

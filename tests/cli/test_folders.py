"""One run at a time in a folder, and what a failure leaves there."""

import errno
import json
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.studies.comparison import files as comparison_files
from gsc_hpc.util import folder_lock
from gsc_hpc.util.folder_lock import LOCK_FILE, FolderInUseError, hold_folder
from tests.networks import write_tables
from tests.two_futures import NO_LOST_SALES, TABLES, gsc, write_solution

HOLD = """
import pathlib, sys
from gsc_hpc.util.folder_lock import hold_folder
with hold_folder(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""
QUICK = ("--workers=1", "--generations=1")


@contextmanager
def held_elsewhere(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, folder], **pipes) as holder:
        assert holder.stdout.readline()
        yield holder


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def network(tmp_path):
    return write_tables(tmp_path / "net", **(TABLES | NO_LOST_SALES))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "new/out"


def test_every_command_is_refused_and_touches_nothing(network, out, tmp_path, monkeypatch):
    monkeypatch.setattr(folder_lock, "PAUSE_SECONDS", 0)
    monkeypatch.setenv("SLURM_JOB_ID", "7")  # in a job, a failure is otherwise written to status.json
    monkeypatch.setattr("gsc_hpc.cli.submitting.require", lambda command: None)
    job = tmp_path / "job.toml"
    job.write_text('network = "net"')
    bench = tmp_path / "bench.toml"
    bench.write_text('[groups.a]\nfiles = ["net"]\nsolve = {generations = 1}')
    solution = write_solution(tmp_path / "solution.json", "AB")
    with held_elsewhere(out) as holder:
        for name in ("checkpoint.zip", "status.json"):
            (out / name).write_text("the holder's")
        before = contents(out)
        for command in (
            ("solve", network, "--out"),
            ("solve", network, "--resume", "--out"),
            ("pareto", network, "--out"),
            ("compare", network, "--out"),
            ("compare", tmp_path / "absent", "--out"),
            ("evaluate", network, solution, "--out"),
            ("sample", "--spread=0.1", network),
            ("bench", bench, "--out"),
            ("submit", job, "--out"),
        ):
            assert f"in use by another run (Slurm job 7, process {holder.pid} on" in gsc(
                *command, out, status=2
            )
        with pytest.raises(gsc_hpc.InputError, match="in use"):
            gsc_hpc.solve(gsc_hpc.read(network), checkpoints=out)
        assert contents(out) == before
    assert LOCK_FILE not in [path.name for path in out.iterdir()]


def test_a_run_holds_its_folder_and_its_status_can_be_read(network, out):
    def look(progress):
        if not seen:
            with pytest.raises(FolderInUseError), hold_folder(out):
                pass
            seen.append(gsc("status", out))

    seen = []
    gsc_hpc.solve(gsc_hpc.read(network), checkpoints=out, workers=1, generations=1, on_progress=look)
    assert re.match("starting|running", seen[0])
    assert not (out / LOCK_FILE).exists()


def test_a_killed_run_leaves_the_folder_free(network, out):
    with held_elsewhere(out) as holder:
        holder.kill()
    assert (out / LOCK_FILE).exists()
    gsc("sample", network, out, "--spread=0.1", "--scenarios=2")
    assert len(gsc_hpc.read(out).blocks.scenarios) == 2


def test_a_requeued_job_takes_over_from_its_own_earlier_start(out, monkeypatch):
    monkeypatch.setattr(folder_lock, "PAUSE_SECONDS", 0)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    with held_elsewhere(out) as holder:
        monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
        with hold_folder(out):
            holder.communicate()  # its end must not free what is now ours
            with pytest.raises(FolderInUseError), hold_folder(out):
                pass


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_will_do(network, out, monkeypatch, code):
    def flock(*arguments):
        raise OSError(code, "no locks here")

    monkeypatch.setattr("fcntl.flock", flock)
    gsc("sample", network, out, "--spread=0.1", "--scenarios=2")
    assert (out / "scenarios.csv").exists() and not (out / LOCK_FILE).exists()


@pytest.mark.parametrize(("error", "status"), [(OSError(errno.ENOSPC, "full"), 2), (KeyboardInterrupt, 130)])
def test_a_failed_sample_leaves_nothing_behind(network, out, tmp_path, monkeypatch, error, status):
    def open_or_fail(path, mode="r", *arguments, **options):
        if mode == "x" and path.name == "uncertainty.toml":  # the last file
            raise error
        return real(path, mode, *arguments, **options)

    real = Path.open
    monkeypatch.setattr(Path, "open", open_or_fail)
    before = contents(tmp_path)
    gsc("sample", network, out, "--spread=0.1", status=status)
    assert contents(tmp_path) == before
    out.mkdir(parents=True)
    (out / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    gsc("sample", network, out, "--spread=0.1", status=status)
    assert contents(tmp_path) == before


def test_the_name_of_a_sampled_folder_is_no_pattern(network, tmp_path):
    gsc("sample", network, tmp_path / "run[1]*", "--spread=0.1", "--scenarios=40")
    shutil.copytree(tmp_path / "run[1]*", tmp_path / "run1")  # which the pattern would match
    (tmp_path / "run1/unsampled/scenarios.csv").write_text("id,probability\nlow,0.5\nother,0.5")
    gsc("sample", tmp_path / "run[1]*", tmp_path / "again", "--scenarios=40")
    assert "high" in (tmp_path / "again/unsampled/scenarios.csv").read_text()


def test_the_folder_that_stands_in_for_a_comparisons_has_the_hedged_plan(network, out, tmp_path, monkeypatch):
    def replace_or_fail(directory, texts):
        if directory == out:
            raise OSError(errno.ENOSPC, "full")
        real(directory, texts)

    real = comparison_files.replace_files
    monkeypatch.setattr(comparison_files, "replace_files", replace_or_fail)
    monkeypatch.chdir(tmp_path)
    for more in ((), ("--resume",)):
        said = gsc("compare", network, "--out", out, *QUICK, *more, status=1)
        refuge = Path(re.search("They are in (.*) instead", said)[1])
        hedged = json.loads((refuge / "comparison.json").read_text())["hedged"]
        assert json.loads((refuge / "hedged/solution.json").read_text())["objective"] == hedged["objective"]

import json
import os
import subprocess
from pathlib import Path

import dask.config
import pytest

from gsc_hpc.config.settings import Settings
from gsc_hpc.config.slurm import resolve, seconds_of
from gsc_hpc.errors import InputError
from gsc_hpc.parallel.monitor.links import tunnel
from gsc_hpc.parallel.slurm.commands import clean_environment
from gsc_hpc.parallel.slurm.scripts import job_script, worker_script
from tests.processes import gsc

CHECKOUT = Path(__file__).parents[3]


def directives(script):
    return {line.removeprefix("#SBATCH ") for line in script.splitlines() if line.startswith("#SBATCH")}


def test_the_job_wins_over_jobqueue_yaml_which_fills_the_rest():
    theirs = {"queue": "long", "account": "lab", "cores": 8, "memory": "24GB", "interface": "ib0"}
    with dask.config.set({f"jobqueue.slurm.{name}": value for name, value in theirs.items()}):
        options = resolve({"partition": "short", "scheduler_interface": "eth1"}, 20, None)
        per_cpu = resolve({"memory_per_cpu": "1.5G"}, None, "lo")
    assert (options.jobs, options.scheduler_interface, options.worker_interface) == (3, "eth1", "ib0")
    asked = directives(worker_script(options, "name", Path("/logs"), 8, ["true"]))
    assert {"--partition=short", "--account=lab", "--mem=24G", "--cpus-per-task=8"} <= asked
    asked = directives(worker_script(per_cpu, "name", Path("/logs"), 8, ["true"]))
    assert [line for line in asked if "--mem" in line] == ["--mem-per-cpu=1536M"]
    assert (per_cpu.workers, per_cpu.worker_interface) == (8, "lo")


def test_arguments_reach_the_command_as_they_were_given(tmp_path):
    awkward = "a 'b' \"c\" $(touch d); e"
    script = job_script(resolve({"python": "echo"}, 2, None), tmp_path / awkward, ["solve", awkward], True)
    done = subprocess.run(["bash"], input=script, capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout == f"-m gsc_hpc solve {awkward} --requeues 3\n"
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="line break"):
        job_script(resolve({}, 2, None), tmp_path / "a\ntouch b", [], True)


def test_every_fault_of_the_table_is_named():
    table = {"partiton": "a", "walltime": "soon", "account": "a\nb", "memory": "1G", "memory_per_cpu": "1G"}
    with pytest.raises(InputError) as caught:
        Settings(slurm=table)
    for words in ("Did you mean partition?", "walltime must be", "account must be", "not both"):
        assert words in str(caught.value)


def test_islands_and_threads_follow_the_cores(monkeypatch):
    for given, islands in [({}, [1, 4]), ({"generations": 5}, [4, 4]), ({"preset": "paper"}, [4, 64])]:
        assert [Settings(backend="slurm", workers=n, **given).island_count for n in (2, 64)] == islands
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    monkeypatch.setenv("SLURM_CONF", "kept")
    assert Settings(workers=6).cores == 1
    assert [name for name in clean_environment() if name.startswith("SLURM")] == ["SLURM_CONF"]


def test_slurm_times():
    assert [seconds_of(time) for time in ("5", "5:30", "1:00:00", "1-2", "1-0:30")] == [
        300,
        330,
        3600,
        93600,
        88200,
    ]


def test_the_tunnel_goes_through_the_login_node(monkeypatch):
    monkeypatch.setenv("SLURM_SUBMIT_HOST", "login")
    monkeypatch.setattr("socket.gethostname", lambda: "node7")
    monkeypatch.setattr("getpass.getuser", lambda: "user")
    assert tunnel("127.0.0.1", 8787) == "ssh -N -L 8787:127.0.0.1:8787 -J user@login user@node7"
    assert tunnel("0.0.0.0", 8787) == "ssh -N -L 8787:node7:8787 user@login"


@pytest.mark.slow
def test_without_slurm_a_dry_run_prints_and_a_real_one_says_what_is_missing(tmp_path):
    job, out, options = CHECKOUT / "jobs/cluster.toml", tmp_path / "out", {"env": os.environ | {"PATH": ""}}
    dry = gsc("submit", job, "--out", out, "--dry-run", **options)
    assert {"--signal=B:USR1@120", "--requeue", "--mem-per-cpu=2G"} <= directives(dry.stdout)
    for arguments in (["submit", job], ["solve", "--config", job, "--backend=slurm"]):
        done = gsc(*arguments, "--out", out, **options)
        assert (done.returncode, "sbatch is not on the PATH" in done.stderr) == (2, True)
    assert not out.exists()


def test_submit_checks_the_network_first(tmp_path):
    (tmp_path / "job.toml").write_text(f"network = {json.dumps(str(tmp_path / 'absent'))}")
    done = gsc("submit", tmp_path / "job.toml", "--dry-run")
    assert (done.returncode, done.stdout, "absent" in done.stderr) == (2, "", True)

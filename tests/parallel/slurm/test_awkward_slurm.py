"""Our side of the dealings with Slurm, against scripts that stand in for its commands."""

import os
import signal
import time
from pathlib import Path
from threading import Event

import dask.config
import pytest
import typer

import gsc_hpc
from gsc_hpc.cli import process
from gsc_hpc.config.slurm import resolve, workers_only
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.parallel.slurm import commands, supervisor
from gsc_hpc.parallel.slurm.allocation import place_workers
from gsc_hpc.parallel.slurm.commands import SlurmUnavailableError
from gsc_hpc.parallel.slurm.environment import clean_environment, step_environment
from gsc_hpc.parallel.slurm.launchers import ENDED, Batch
from gsc_hpc.parallel.slurm.queue_credit import QueueCredit
from gsc_hpc.parallel.slurm.scripts import job_script
from gsc_hpc.tables.write.generator import generated_network
from tests.processes import wrap

POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    return lambda **bodies: monkeypatch.setenv("PATH", wrap(tmp_path / "bin", **bodies))


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        (f"QOSMaxSubmitJobPerUserLimit\n{POLICY}", SlurmUnavailableError),
        ("AssocGrpSubmitJobsLimit", SlurmUnavailableError),
        ("Unable to contact slurm controller (connect failure)", SlurmUnavailableError),
        (f"QOSMaxWallDurationPerJobLimit\n{POLICY}", InputError),
        ("Invalid account or account/partition combination specified", InputError),
    ],
)
def test_a_refusal_that_may_pass_is_told_from_one_that_will_not(stand_in, words, kind):
    stand_in(sbatch=f'echo "{words}" >&2; exit 1')
    with pytest.raises(kind, match=words[:12]):
        commands.sbatch("script")


def test_answers_are_read_among_other_lines_and_none_is_awaited_for_ever(stand_in, monkeypatch):
    stand_in(
        sbatch="echo Welcome; echo '41;far'; echo 7 hours left",
        squeue='echo "CLUSTER: far"; [[ $* == *--clusters=far* ]] && echo 41 RUNNING',
        scancel="sleep 600",
    )
    assert commands.sbatch("script") == "41"
    assert commands.job_states(commands.jobs_named("ours", ["-M far"])) == {"41": "RUNNING"}
    assert commands.job_states([]) is None
    monkeypatch.setattr(commands, "TIMEOUT_SECONDS", 0.3)
    with pytest.raises(SlurmUnavailableError, match="no answer"):
        commands.call("scancel")
    (cancel := Event()).set()
    with pytest.raises(SlurmUnavailableError, match="no answer"):
        commands.call("scancel", seconds=600, cancel=cancel)


@pytest.mark.parametrize("body", ["sleep 600", "echo QOSMaxSubmitJobPerUserLimit >&2; exit 1"])
def test_the_driver_finds_the_local_plan_when_slurm_takes_no_job(stand_in, monkeypatch, tmp_path, body):
    stand_in(sbatch=body, squeue="true", scancel='echo "$@" > $here/cancelled')
    monkeypatch.setattr(commands, "SHORT_TIMEOUT_SECONDS", 0.3)
    monkeypatch.setattr(supervisor, "PROMPT_SECONDS", 0)
    network, settings = generated_network((12, 15, 25, 50), 2), {"generations": 4, "gap": 0}
    local = gsc_hpc.solve(network, **settings)
    alone = gsc_hpc.solve(network, **settings, backend="slurm", interface="lo", checkpoints=tmp_path)
    assert (alone.flows, alone.run["evaluations"]) == (local.flows, local.run["evaluations"])
    assert alone.run["workers_connected"] == 0 and "solver_failure" not in alone.run
    assert "--name=gsc-workers-" in (tmp_path / "bin/cancelled").read_text()


def test_sbatch_variables_count_only_where_the_job_says_nothing(monkeypatch):
    said = ["PARTITION", "MEM_PER_NODE", "NO_REQUEUE", "CONSTRAINT", "OUTPUT", "OPEN_MODE", "WAIT"]
    for name in (*said, "ACCOUNT", "RESERVATION", "QOS"):
        monkeypatch.setenv(f"SBATCH_{name}", "1")
    monkeypatch.setenv("SBATCH_TIMELIMIT", "2:00:00")
    table = {"partition": "short", "memory_per_cpu": "1G", "directives": ["-Cavx2"]}
    with dask.config.set({"jobqueue.slurm.account": "lab", "jobqueue.slurm.walltime": "5"}):
        script = job_script(resolve(table, 2, None), Path("/a --qos b"), [], True)
    kept = {name for name in clean_environment(script) if name.startswith("SBATCH_")}
    assert kept == {"SBATCH_ACCOUNT", "SBATCH_RESERVATION", "SBATCH_QOS"}
    assert "--time=2:00:00" in script and "--account" not in script
    assert resolve({"walltime": "9"}, 2, None).walltime == "9"


def test_a_step_does_not_inherit_the_shape_of_its_job(monkeypatch):
    for name in ("SLURM_TRES_PER_TASK", "SRUN_CPUS_PER_TASK", "SLURM_CPU_BIND_LIST", "SLURM_JOB_ID"):
        monkeypatch.setenv(name, "2")
    assert {name for name in step_environment() if name.startswith(("SLURM", "SRUN"))} <= {
        "SLURM_JOB_ID",
        "SLURM_CONF",
    }
    assert step_environment()["SLURM_JOB_ID"] == "2"


@pytest.mark.parametrize(
    ("workers", "here", "tasks", "cpus", "places"),
    [
        (5, "a", "2(x3)", "2(x3)", [1, 2, 2]),
        (2, "a", "1(x3)", "1(x3)", [0, 1, 1]),
        (5, "b", "4,1(x2)", "8,2(x2)", [4, 0, 1]),  # two threads to a core
        (3, "login", "1(x3)", "1(x3)", [1, 1, 1]),
        (99, "a", "1(x3)", "4(x3)", [3, 4, 4]),
    ],
)
def test_workers_leave_the_drivers_core_alone(workers, here, tasks, cpus, places):
    job = {"SLURM_TASKS_PER_NODE": tasks, "SLURM_JOB_CPUS_PER_NODE": cpus}
    placed = place_workers(workers, list("abc"), here, job)
    assert placed == {node: count for node, count in zip("abc", places, strict=True) if count}


def test_queueing_uses_up_no_requeues_until_the_queue_timeout(stand_in, monkeypatch, tmp_path):
    stand_in(scontrol="[[ -e $here/asked ]] || { touch $here/asked; echo Socket timed out >&2; exit 1; }")
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setattr(commands, "CREDIT", credit := QueueCredit())
    now, said = [0.0], []
    monkeypatch.setattr("gsc_hpc.parallel.slurm.queue_credit.monotonic", lambda: now[0])
    for start, queued in enumerate([100, 100, 0, 100, 100]):
        monkeypatch.setenv("SLURM_RESTART_COUNT", str(start))
        credit.begin(tmp_path, 350)
        now[0] += 100
        credit.queued_seconds = queued
        said.append(commands.requeue_self(1)[:11])
    assert said == ["Requeued, 0", "Requeued, 0", "Requeued, 1", "Requeued, 1", "The job was"]


@pytest.mark.parametrize("scontrol", ["kill -TERM $$", "exit 143", "kill -TERM $PPID"])
def test_a_requeue_is_reported_though_its_own_signal_comes_first(stand_in, monkeypatch, capsys, scontrol):
    stand_in(scontrol=scontrol)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setattr(commands, "CREDIT", QueueCredit())
    monkeypatch.setattr(process, "GRACE_SECONDS", 0)  # as after a slow clean-up
    with pytest.raises(typer.Exit), process.friendly_errors(requeues=3):
        signal.raise_signal(signal.SIGUSR1)
    assert "Requeued, 1 of at most 3 times" in capsys.readouterr().err


class Refusing:
    def __init__(self, batches=()):
        self.attempts, self._batches = 0, list(batches)

    def batches(self):
        return list(self._batches)

    def launch(self):
        self.attempts += 1
        raise RuntimeError("anything at all")

    def drop(self, batch):
        self._batches.remove(batch)


def test_the_keeper_backs_off_and_trusts_a_connected_worker_over_squeue(caplog):
    launcher = Refusing([Batch("-7-", ENDED, Path(os.devnull))])
    tended = supervisor.WorkerSupervisor(launcher, resolve({"cores": 1}, 2, None), lambda: ["job-7-0"])
    began = time.monotonic()
    for second in range(3600):
        tended.poll(began + 3600 + second)
    tended.check()
    assert 12 <= launcher.attempts <= 20 and launcher.batches()
    assert caplog.text.count("anything at all") == 1


@pytest.mark.parametrize("words", ["1 oom-kill event(s) in StepId=7.batch", "1 oom_kill event in StepId=7.0"])
def test_running_out_of_memory_is_named_in_old_and_new_words(tmp_path, words):
    (tmp_path / "log").write_text(f"slurmstepd: error: Detected {words}")
    launcher = Refusing([Batch("-7-", ENDED, tmp_path / "log")])
    launcher.launch = lambda: False
    tended = supervisor.WorkerSupervisor(launcher, resolve({}, 2, None), list)
    tended.poll(1.0)
    with pytest.raises(SolverError, match=r"ran out of memory.*\nslurmstepd: error"):
        tended.wait()


def test_the_driver_of_a_bench_does_not_search():
    with workers_only():
        assert not resolve({}, 2, None).driver_searches
    assert resolve({}, 2, None).driver_searches

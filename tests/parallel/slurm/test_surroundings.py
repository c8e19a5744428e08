"""What the Slurm backend takes from its process and gives to its workers. None of this needs Slurm."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from cryptography import x509

from gsc_hpc.config.slurm import resolve
from gsc_hpc.parallel.slurm.environment import clean_environment
from gsc_hpc.parallel.slurm.keys import write_keys
from gsc_hpc.parallel.slurm.launchers import RUNNING, Batch
from gsc_hpc.parallel.slurm.supervisor import WorkerSupervisor
from gsc_hpc.parallel.slurm.worker import PREPARED, PREPARING

IMPORT_IN_A_THREAD = """
import concurrent.futures, importlib, signal
before = signal.signal, signal.getsignal(signal.SIGINT)
thread = concurrent.futures.ThreadPoolExecutor(1)
thread.submit(importlib.import_module, "gsc_hpc.parallel.slurm.jobqueue").result()
assert (signal.signal, signal.getsignal(signal.SIGINT)) == before
"""


def test_dask_jobqueue_can_be_imported_off_the_main_thread():
    subprocess.run([sys.executable, "-c", IMPORT_IN_A_THREAD], check=True)


def test_the_users_variables_are_passed_on_and_an_enclosing_jobs_are_not(monkeypatch):
    settings = {"SLURM_HINT", "SLURM_UMASK", "SLURM_CLUSTERS", "SLURM_DEBUG_FLAGS", "SLURM_TASK_PROLOG"}
    others = {"SLURM_JOB_ID", "SLURM_MEM_PER_CPU", "SLURM_CPU_BIND", "SLURM_NTASKS", "SLURM_EXIT_ERROR"}
    for name in settings | others:
        monkeypatch.setenv(name, "0")
    assert clean_environment().keys() & (settings | others) == settings


@pytest.mark.parametrize("name", ["SLURM_HINT", "SBATCH_HINT"])
@pytest.mark.parametrize("directive", ["--hint=multithread", "--threads-per-core=1", "--ntasks-per-core=1"])
def test_a_directive_wins_over_a_hint(monkeypatch, name, directive):
    monkeypatch.setenv(name, "nomultithread")
    assert name in clean_environment("#SBATCH --ntasks=1")
    assert name not in clean_environment(f"#SBATCH {directive}")


def test_a_node_whose_clock_is_behind_finds_the_certificate_valid(tmp_path):
    write_keys(tmp_path / "keys")
    certificate = x509.load_pem_x509_certificate((tmp_path / "keys/certificate.pem").read_bytes())
    assert certificate.not_valid_before_utc <= datetime.now(UTC) - timedelta(hours=1)
    assert certificate.not_valid_after_utc > datetime.now(UTC) + timedelta(days=300)


def test_a_worker_that_compiles_is_not_taken_for_one_that_cannot_connect(tmp_path):
    batch = Batch("-7-", RUNNING, tmp_path / "log")
    dropped = []
    launcher = SimpleNamespace(batches=lambda: [batch], launch=lambda: False, drop=dropped.append)
    supervisor = WorkerSupervisor(launcher, resolve({"connect_timeout": 180}, 1, None), list)
    batch.log.write_text(PREPARING)
    for now in (0, 1000):
        supervisor.poll(now)
    batch.log.write_text(f"{PREPARING}\n{PREPARED}")
    supervisor.poll(1100)
    assert not dropped
    supervisor.poll(1200)
    assert dropped == [batch]

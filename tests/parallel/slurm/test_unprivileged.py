"""A whole job of an ordinary user, whose profile and whose Slurm are as awkward as a university's."""

import os
import pwd
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.kernels.cache import cache_folder
from gsc_hpc.tables.write.generator import write_generated
from tests.processes import fingerprint, queue, until, wrap

CHECKOUT = Path(__file__).parents[3]
JOB = """
network = "network"
out = "out"
solve = { workers = 2, interface = "lo", seed = 3, generations = 6, gap = 0 }
slurm = { cores = 1, partition = "hidden", memory_per_cpu = "1G", driver_searches = false, prologue = [%r] }
"""
# No worker connects before both worker jobs are in the queue, so the run meets every fault.
PROLOGUE = "[[ $SLURM_JOB_NAME == gsc ]] || until [[ -e bin/claimed ]]; do sleep 0.2; done"
SBATCH = """
[[ $* == *--test-only* || ! -e out/logs ]] && exec $real "$@"
echo >> $here/calls
case $(wc -l < $here/calls) in
1) exec $real "$@" ;;
2) echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2 ;;
3) $real "$@" >/dev/null; touch $here/claimed
   echo "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation" >&2 ;;
esac
exit 1
"""
PROFILE = {
    "SQUEUE_PARTITION": "debug",
    "SQUEUE_STATES": "pending",
    "SCANCEL_PARTITION": "debug",
    "SCANCEL_INTERACTIVE": "true",
    "SBATCH_PARTITION": "absent",
    "SBATCH_JOB_NAME": "mine",
    "SBATCH_OUTPUT": os.devnull,
    "SBATCH_MEM_PER_NODE": "1T",
    "SBATCH_WAIT": "1",
    "SBATCH_TIMELIMIT": "17",
}


@pytest.fixture
def home():
    """pytest's own folders are closed to other users."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def ordinary_user(home):
    """A Python that they can run, and the options with which subprocess runs it as them."""
    if os.getuid():
        return sys.executable, {}
    user = pwd.getpwnam("nobody")
    subprocess.run(["chown", "-R", f"{user.pw_uid}:{user.pw_gid}", home], check=True)
    python = "/usr/bin/python{}.{}".format(*sys.version_info)
    return python, {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}


@pytest.mark.slow
def test_a_job_outlasts_a_profile_a_hidden_partition_a_refusal_and_a_lost_answer(slurm, home, tmp_path):
    write_generated(home / "network", (12, 15, 25, 50), 2)
    gsc_hpc.solve(gsc_hpc.read(home / "network"), seed=3, generations=6, gap=0).write(tmp_path)
    shutil.copytree(cache_folder(), home / ".cache/gsc-hpc" / cache_folder().name)
    (home / "job.toml").write_text(JOB % PROLOGUE)
    environment = PROFILE | {"HOME": str(home), "SLURM_CONF": os.environ["SLURM_CONF"]}
    environment["PATH"] = wrap(home / "bin", sbatch=SBATCH)
    environment["PYTHONPATH"] = f"{CHECKOUT}:{sysconfig.get_path('purelib')}"
    python, user = ordinary_user(home)

    def run(*arguments):
        return subprocess.run(arguments, capture_output=True, text=True, cwd=home, env=environment, **user)

    if not Path(python).exists() or run(python, "-c", "import gsc_hpc, distributed").returncode:
        pytest.skip("no other user can read this checkout and run this version of Python")
    done = run(python, "-m", "gsc_hpc", "submit", "job.toml")
    assert done.returncode == 0, done.stderr
    job = re.search(r"Submitted job (\d+)", done.stdout)[1]
    until(lambda: len(queue()) == 3 or not queue(), "both worker jobs")
    jobs = subprocess.check_output(["squeue", "-ah", "-o", "%P %l %m %U"], text=True).splitlines()
    assert jobs == [f"hidden 17:00 1G {user.get('user', os.getuid())}"] * 3
    until(lambda: job not in [queued.id for queued in queue()], "the job to end")
    log = (home / f"out/slurm-{job}.log").read_text()
    assert "QOSMaxSubmitJobPerUserLimit" in log and "Socket timed out" in log, log
    assert "lost" not in log and "ended before" not in log, log
    assert (home / "bin/calls").read_text() == "\n" * 3  # the job whose answer was lost was not sent again
    assert fingerprint(home / "out") == fingerprint(tmp_path)
    assert run(python, "-m", "gsc_hpc", "status", "out").stdout.startswith("finished")

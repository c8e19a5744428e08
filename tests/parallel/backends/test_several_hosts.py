"""A whole run across network namespaces. One host joins late, and the other then falls silent."""

import json
import os
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from gsc_hpc.tables.write.generator import write_generated
from tests.conftest import need
from tests.parallel.backends.hosts import HEAD, INTERFACE, hosts_on_a_bridge
from tests.processes import GSC, fingerprint, gsc, read_json, until, wrap

pytestmark = pytest.mark.slow
SEARCH = ["--seed=5", "--generations=60", "--gap=0", "--width=16"]


@pytest.fixture
def hosts():
    need(shutil.which("ip") is not None, "ip is not on the PATH")
    with ExitStack() as stack:
        try:
            made = stack.enter_context(hosts_on_a_bridge("early", "late"))
        except subprocess.CalledProcessError as error:  # not every CI machine allows it
            pytest.skip(f"network namespaces cannot be made here: {error.stderr.decode().strip()}")
        yield made


@pytest.fixture
def environment(hosts, tmp_path):
    """That of a job on two nodes. Its `srun` starts each host once, and the late one in mid-run."""
    srun = f"""
        while [[ $1 == --* ]]; do [[ $1 != --nodelist=* ]] || host=${{1#*=}}; shift; done
        mkdir "$here/$host" || exec sleep 600
        until [[ $host == early || -e $EVENTS/under-way ]]; do sleep 0.1; done
        export NAMESPACE={hosts.prefix}$host
        exec ip netns exec $NAMESPACE "$@"
    """
    return {name: value for name, value in os.environ.items() if not name.startswith("SLURM")} | {
        "SLURM_JOB_ID": "1",
        "SLURM_JOB_NODELIST": "early,late",
        "SLURM_JOB_CPUS_PER_NODE": "1(x2)",
        "PATH": wrap(tmp_path / "bin", srun=srun),
        "EVENTS": str(tmp_path),
        "DASK_DISTRIBUTED__WORKER__PRELOAD": json.dumps([str(Path(__file__).with_name("host_events.py"))]),
        "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",  # the least that Dask takes
        "DASK_TEMPORARY_DIRECTORY": str(tmp_path),
    }


def test_a_late_host_and_a_silent_one_change_nothing(hosts, environment, tmp_path):
    solve = ["solve", tmp_path / "network", *SEARCH, "--out"]
    write_generated(tmp_path / "network", (20, 20, 40, 100), 2)
    where = ["--backend=slurm", "--shape=allocation", "--workers=2", f"--interface={INTERFACE}"]
    command = hosts.on(HEAD, *GSC, *solve, tmp_path / "there", *where)
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as driver:
        try:
            assert gsc(*solve, tmp_path / "here", "--workers=1").returncode == 0
            log = driver.communicate(timeout=600)[1]
        finally:
            driver.kill()
    assert driver.returncode == 0 and "Traceback" not in log, log
    assert (tmp_path / "cut").exists()
    assert fingerprint(tmp_path / "there") == fingerprint(tmp_path / "here")
    assert read_json(tmp_path / "there" / "solution.json")["run"]["workers_connected"] == 1
    until(lambda: not (hosts.processes("early") or hosts.processes("late")), "the workers to end")

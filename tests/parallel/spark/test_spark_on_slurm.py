"""slurm/spark.sbatch on the real Slurm of slurm/test-cluster.sh."""

import os
import re
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from gsc_hpc.tables.write.generator import write_generated
from tests.processes import family, gsc, is_alive, listening_addresses, queue, read_json, until
from tests.released_scripts import script_versions

pytestmark = pytest.mark.usefixtures("slurm", "spark")


def job_processes(job):
    listing = subprocess.check_output(["scontrol", "listpids", job], text=True)
    pids = [int(line.split()[0]) for line in listing.splitlines()[1:]]
    return {process: command for pid in pids if pid > 0 for process, command in family(pid).items()}


@pytest.mark.parametrize("script", script_versions("spark"))
@pytest.mark.slow
def test_the_script_runs_a_guarded_spark_within_its_job_and_passes_on_the_exit_status(script, tmp_path):
    (tmp_path / "job.sbatch").write_text(script)
    network, out, scratch = tmp_path / "network", tmp_path / "out", tmp_path / "scratch"
    write_generated(network, (10, 10, 10, 10), 1)
    scratch.mkdir()
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    command = ["solve", network, "--out", out, "--preset=paper", f"--generations={10**6}"]
    job = subprocess.check_output(
        ["sbatch", "--parsable", "--ntasks=3", "job.sbatch", *command],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "TMPDIR": str(scratch)},
        text=True,
    ).strip()
    log = tmp_path / f"slurm-{job}.log"
    try:
        until(lambda: read_json(out / "status.json").get("best") or not queue(), "a plan")
        assert queue(), log.read_text()
        processes = job_processes(job)
        commands = [" ".join(command) for command in processes.values()]
        (executor,) = (command for command in commands if "--executor-id" in command)
        assert "--cores 2" in executor
        heaps = [int(size) for command in commands for size in re.findall(r"-Xmx(\d+)[mM]", command)]
        assert len(heaps) == 4 and sum(heaps) < 3 * 2048 / 2
        assert listening_addresses(processes) == {"127.0.0.1"}

        files = list(scratch.glob("gsc-spark-*/spark-defaults.conf"))
        (secret,) = {re.search(r"secret (\w+)", file.read_text())[1] for file in files}
        assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {0o600}
        assert secret not in " ".join([*commands, log.read_text(), (out / "logs/spark.log").read_text()])
        master = re.search(r"spark://[\d.:]+\d", log.read_text())[0]
        stranger = gsc("solve", network, "--out", tmp_path / "other", "--master", master)
        assert (stranger.returncode, "refused this client" in stranger.stderr) == (2, True)
        assert "spark.authenticate" in stranger.stderr
    finally:
        subprocess.run(["scancel", "--batch", "--signal=TERM", job])
    until(lambda: not queue(), "the job to end")
    assert "ExitCode=130:0" in subprocess.check_output(["scontrol", "show", "job", job], text=True)
    assert read_json(out / "solution.json")["status"] == "feasible"
    until(lambda: not any(map(is_alive, processes)), "Spark to be gone")
    assert not list(scratch.glob("gsc-spark-*"))

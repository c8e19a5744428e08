"""Spark on local[N], in a Java process that the backend starts or that spark-submit gives it."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.spark.daemons import QUICK_START
from gsc_hpc.search.kernel_sets import SIMPLEX
from gsc_hpc.tables.write.generator import write_generated
from gsc_hpc.util.clock import Clock
from tests.processes import family, is_alive, listening_addresses, read_json, start, until

pytestmark = pytest.mark.usefixtures("spark")
PAPER = {"preset": "paper", "generations": 20}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spark") / "network"
    write_generated(folder, (10, 10, 10, 10), 1)
    return folder


@pytest.mark.slow
def test_a_task_outlives_its_worker_and_a_run_outlives_java_in_one_process(
    network, tmp_path, capfd, monkeypatch
):
    def die_once(context, mark):
        if not mark.exists():
            mark.touch()
            os._exit(1)
        return "again"

    def kill_java(progress):
        for process, command in family(os.getpid()).items():
            if progress.generation and process not in before and "pyspark-shell" in command:
                process.kill()

    # A killed Java process leaves its files.
    monkeypatch.setenv("SPARK_SUBMIT_OPTS", f"-Djava.io.tmpdir={tmp_path}")
    before, handler = family(os.getpid()), signal.getsignal(signal.SIGINT)
    with open_backend(Settings(backend="spark", workers=1), Clock(), None) as workers:
        workers.get_ready([SIMPLEX])
        workers.broadcast(WorkerContext(gsc_hpc.read(network)))
        assert workers.details == {"master": "local[1]", "workers": 1}
        assert workers.submit("fragile", die_once, tmp_path / "died").result() == "again"
        started = family(os.getpid()).keys() - before.keys()
    assert started and signal.getsignal(signal.SIGINT) is handler
    until(lambda: not any(map(is_alive, started)), "Java and its workers to be gone")
    options = PAPER | {"generations": 10**6, "master": "local[1]", "on_progress": kill_java}
    result = gsc_hpc.solve(gsc_hpc.read(network), **options)
    assert result.status == "feasible" and "Java process was lost" in result.run["solver_failure"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_ctrl_c_writes_the_best_plan_and_leaves_nothing_behind(network, tmp_path):
    flags = ["--backend=spark", "--workers=1", "--preset=paper", f"--generations={10**6}"]
    run = start("solve", network, "--out", tmp_path, *flags, stdout=subprocess.PIPE, start_new_session=True)
    try:
        until(lambda: read_json(tmp_path / "status.json").get("best"), "a plan")
        processes = family(run.pid)
        assert any("pyspark.daemon" in command for command in processes.values())
        assert listening_addresses(processes) == {"127.0.0.1"}
    finally:
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
    out, screen = run.communicate(timeout=300)
    assert (run.returncode, out) == (130, "")
    assert "Spark UI: http://127.0.0.1:" in screen and "WARN" not in screen and "Traceback" not in screen
    assert read_json(tmp_path / "solution.json")["status"] == "feasible"
    until(lambda: not any(map(is_alive, processes)), "Java and its workers to be gone")


@pytest.mark.slow
def test_under_spark_submit_its_master_wins(network, tmp_path):
    import pyspark

    home, entry = Path(pyspark.__file__).parent, Path(gsc_hpc.__file__).with_name("__main__.py")
    flags = ["--master=local[2]", *(f"--{name}={value}" for name, value in PAPER.items())]
    submit = [home / "bin/spark-submit", "--master=local[1]", f"--driver-java-options={QUICK_START}"]
    done = subprocess.run(
        [*submit, entry, "solve", network, "--out", tmp_path, *flags],
        env=os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(home)},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "already set to run on local[1]" in done.stdout
    solution, local = read_json(tmp_path / "solution.json"), gsc_hpc.solve(gsc_hpc.read(network), **PAPER)
    assert (solution["objective"], solution["run"]["evaluations"]) == (
        local.objective,
        local.run["evaluations"],
    )

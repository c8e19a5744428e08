"""On the real Slurm of slurm/test-cluster.sh. Whatever happens on the way, the plan is that of `local`."""

import json
import os
import re
import signal
import ssl
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import Client
from distributed.security import Security

import gsc_hpc
from gsc_hpc.parallel.monitor.status import describe_status, read_status, write_status
from gsc_hpc.parallel.slurm import supervisor
from gsc_hpc.tables.write.generator import write_generated
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from tests import many_scenarios
from tests.processes import family, fingerprint, gsc, queue, read_json, start, until, wrap
from tests.released_scripts import script_versions

pytestmark = [pytest.mark.usefixtures("slurm"), pytest.mark.slow]
CHECKOUT = Path(__file__).parents[3]
SOLVE = {"seed": 3, "generations": 20, "gap": 0}
FLAGS = [f"--{name}={value}" for name, value in SOLVE.items()]
AWKWARD = 'it\'s a "folder" $HOME `id` 100%j'


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """A network that takes several epochs, and its plan on `local`."""
    folder = tmp_path_factory.mktemp("reference") / AWKWARD
    write_generated(folder / "network", (30, 30, 60, 200), 1)
    assert gsc("solve", folder / "network", "--out", folder / "out", *FLAGS).returncode == 0
    return folder / "network", fingerprint(folder / "out")


@pytest.fixture
def out(tmp_path):
    return tmp_path / AWKWARD


class Pause:
    """Under `env`, a search idles from its first checkpoint until `end`, so that it cannot outrun a test."""

    HOOK = """
import os, sys, time
if "solve" in sys.orig_argv:
    from gsc_hpc.search import checkpoint
    from gsc_hpc.search.sadea import Search
    checkpoint.INTERVAL_SECONDS = 0
    run = Search.run_epoch
    Search.run_epoch = lambda self: time.sleep(0.1) if all(map(os.path.exists, {paths!r})) else run(self)
"""

    def __init__(self, out):
        self._hook = out.parent / "pause/sitecustomize.py"
        self._hook.parent.mkdir()
        self._hook.write_text(self.HOOK.format(paths=[str(self._hook), str(out / "checkpoint.zip")]))
        path = [str(self._hook.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
        self.env = os.environ | {"PYTHONPATH": os.pathsep.join(path)}

    def end(self):
        self._hook.unlink()


@pytest.fixture
def pause(out):
    return Pause(out)


def on_slurm(network, out, *more):
    return ["solve", network, "--out", out, "--backend=slurm", "--interface=lo", "--workers=2", *FLAGS, *more]


def write_job(network, out, solve=None, **slurm):
    values = {"network": str(network), "out": str(out)}
    values |= {
        f"solve.{name}": value
        for name, value in (SOLVE | {"workers": 2, "interface": "lo"} | (solve or {})).items()
    }
    values |= {f"slurm.{name}": value for name, value in slurm.items()}
    path = out.with_name(f"{out.name}.toml")
    path.write_text("\n".join(f"{name} = {json.dumps(value)}" for name, value in values.items()))
    return path


def submit(job, **options):
    done = gsc("submit", job, **options)
    assert done.returncode == 0, done.stderr
    return re.search(r"Submitted job (\d+)", done.stdout)[1]


def worker_jobs():
    return [job.id for job in queue() if job.name.startswith("gsc-workers") and job.state == "RUNNING"]


def is_running(out):
    return read_json(out / "status.json").get("state") == "running"


def finished_log(job, out):
    until(lambda: job not in [queued.id for queued in queue()], "the job to end")
    return (out / f"slurm-{job}.log").read_text()


def warn_of_the_wall_time(job, out, pause):
    until(lambda: is_running(out) and read_json(out / "status.json").get("islands"), "an epoch's status")
    shown = gsc("status", out).stdout
    assert shown.startswith(f"running (Slurm job {job}") and "ssh -N -L" in shown and "of subtrees" in shown
    subprocess.run(["scancel", "--batch", "--signal=USR1", job], check=True)
    until(lambda: read_json(out / "solution.json"), "the best plan so far")
    assert read_json(out / "solution.json")["run"]["interrupted"]
    pause.end()


def resumed_log(job, out, reference):
    log = finished_log(job, out)
    assert "Resuming after epoch" in log and "Traceback" not in log, log
    assert fingerprint(out) == reference[1]
    assert not list(out.glob(".keys*"))
    return log


def test_a_driver_whose_workers_are_queued_searches_alone_and_requeues_for_free(
    reference, out, pause, tmp_path
):
    hold = 'script=$(cat); [[ $script == *gsc-workers* && -e $here/busy ]] && set -- --hold "$@"'
    path = wrap(tmp_path / "bin", sbatch=f'{hold}; $real "$@" <<<"$script"')
    (tmp_path / "bin/busy").touch()
    file = write_job(reference[0], out, memory_per_cpu="1GB", walltime="10", requeues=1)
    job = submit(file, env=pause.env | {"PATH": path, "SBATCH_SIGNAL": "KILL@600"})
    until((out / "checkpoint.zip").exists, "a checkpoint")
    assert not worker_jobs()
    warn_of_the_wall_time(job, out, pause)
    (tmp_path / "bin/busy").unlink()
    assert "Requeued, 0 of at most 1 times" in resumed_log(job, out, reference)


def test_an_allocation_on_two_nodes_leaves_the_driver_a_core_and_requeues_on_the_warning(
    reference, out, pause
):
    file = write_job(reference[0], out, {"workers": 3}, shape="allocation", partition="hidden", walltime="10")
    job = submit(file, env=pause.env)
    until((out / "checkpoint.zip").exists, "a checkpoint")
    assert not worker_jobs()
    shown = subprocess.check_output(["scontrol", "--oneliner", "show", "step", job], text=True)
    steps = re.findall(r"StepId=\d+\.(\w+) .*NodeList=(\S+) .* Tasks=(\d+)", shown)
    (here,) = (node for step, node, _ in steps if step == "batch")
    assert sorted((node == here, tasks) for step, node, tasks in steps if step != "batch") == [
        (False, "2"),
        (True, "1"),
    ]
    warn_of_the_wall_time(job, out, pause)
    assert "Requeued, 1 of at most 3 times" in resumed_log(job, out, reference)


def test_workers_that_come_late_take_over_from_the_driver(reference, tmp_path, monkeypatch):
    def logs():
        return list(tmp_path.glob("logs/*.log"))

    def release(progress):
        if progress.generation and not logs():
            subprocess.run(["scontrol", "release", until(queue, "the worker job")[0].id], check=True)
            until(lambda: any("Registered to" in log.read_text() for log in logs()), "a worker")

    monkeypatch.setattr(supervisor, "PROMPT_SECONDS", 0)
    result = gsc_hpc.solve(
        gsc_hpc.read(reference[0]),
        **SOLVE,
        **{"backend": "slurm", "workers": 1, "interface": "lo", "slurm": {"directives": ["--hold"]}},
        checkpoints=tmp_path,
        on_progress=release,
    )
    assert result.run["driver_tasks"] > 0 and result.run["workers_connected"] == 1
    result.write(tmp_path)
    assert fingerprint(tmp_path) == reference[1]


def test_the_status_follows_the_job(tmp_path):
    def shown(job, state="running"):
        write_status(tmp_path, {"state": state, "job": job, "host": "elsewhere"})
        return describe_status(read_status(tmp_path), tmp_path)

    held, failing = (
        subprocess.check_output(["sbatch", "--parsable", "-o", os.devnull, *options], text=True).strip()
        for options in (["--hold", "--wrap=true"], ["--wrap=kill -9 $$"])
    )
    (tmp_path / "job.id").write_text(held)
    assert shown(None, "submitted").startswith(f"queued (Slurm job {held}")
    subprocess.run(["scancel", held], check=True)
    until(lambda: not queue(), "the jobs to end")
    assert shown(held).startswith("cancelled") and shown(None, "submitted").startswith("cancelled")
    assert re.match(r"dead .*\nThe job ended as FAILED", shown(failing))
    assert re.match(r"dead .*\n.* no longer knows", shown("9999999"))


def test_requeues_are_bounded(reference, out):
    job = submit(write_job(reference[0], out, {"backend": "local", "generations": 10**6}, requeues=0))
    until(lambda: is_running(out), "the run")
    subprocess.run(["scancel", "--batch", "--signal=USR1", job], check=True)
    assert "which is its limit" in finished_log(job, out)
    assert read_json(out / "solution.json")["status"] == "feasible"


def test_cancelling_one_worker_job_and_then_all_changes_nothing(reference, out, pause):
    job = write_job(reference[0], out, {"backend": "slurm"}, cores=1, driver_searches=False)
    driver = start("solve", "--config", job, env=pause.env)
    until(lambda: is_running(out) and len(worker_jobs()) == 2, "workers")
    first = worker_jobs()
    subprocess.run(["scancel", first[0]], check=True)
    until(lambda: set(worker_jobs()) - set(first), "a replacement")
    subprocess.run(["scancel", *worker_jobs()], check=True)
    pause.end()
    log = driver.communicate(timeout=300)[1]
    assert driver.returncode == 0, log
    assert len(list((out / "logs").iterdir())) >= 4
    assert fingerprint(out) == reference[1]


def test_many_scenarios_on_slurm_workers_give_the_local_plan(tmp_path):
    slurm = {"cores": 1, "driver_searches": False}
    result = many_scenarios.solve(
        backend="slurm", interface="lo", workers=2, slurm=slurm, checkpoints=tmp_path
    )
    assert many_scenarios.fingerprint(result) == many_scenarios.on_one_worker()


def test_only_our_keys_get_in_and_a_killed_driver_leaves_nothing_but_its_checkpoint(reference, out, pause):
    job = write_job(reference[0], out, {"backend": "slurm"}, driver_searches=False)
    driver = start("solve", "--config", job, env=pause.env)
    until(lambda: is_running(out), "the run")
    (keys,) = out.glob(".keys*")
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in (keys, *keys.iterdir())} == {0}
    address = re.search(r"Registered to:\s+(tls://\S+)", next((out / "logs").iterdir()).read_text())[1]
    ours = {"tls_ca_file": str(keys / "certificate.pem"), "require_encryption": True}
    stranger = Security.temporary()
    stranger.tls_ca_file = ours["tls_ca_file"]
    for url, security in ((address, stranger), (address.replace("tls", "tcp"), None)):
        with pytest.raises((OSError, ssl.SSLError)):
            Client(url, security=security, timeout=1)
    ours |= {"tls_client_cert": ours["tls_ca_file"], "tls_client_key": str(keys / "key.pem")}
    with Client(address, security=Security(**ours), set_as_default=False) as client:
        assert set(client.nthreads().values()) == {1}
    until((out / "checkpoint.zip").exists, "a checkpoint")
    driver.kill()
    driver.communicate()
    until(lambda: not queue() and not keys.exists(), "the workers and the keys to go")
    resumed = gsc(*on_slurm(reference[0], out, "--resume"))
    assert "Resuming" in resumed.stderr
    assert fingerprint(out) == reference[1]


@pytest.mark.parametrize("cores", [1, 2])  # without nannies, and with
def test_workers_leave_by_themselves_when_the_watcher_dies_with_the_driver(reference, out, pause, cores):
    solve = {"backend": "slurm", "workers": cores}
    job = write_job(reference[0], out, solve, cores=cores, driver_searches=False)
    driver = start("solve", "--config", job, env=pause.env)
    until((out / "checkpoint.zip").exists, "a checkpoint")
    assert worker_jobs()
    for process in reversed(family(driver.pid)):  # as when Slurm empties the job's cgroup
        with suppress(psutil.NoSuchProcess):
            process.kill()
    driver.communicate()
    until(lambda: not queue(), "the workers to leave", seconds=200)
    assert list(out.glob(".keys*")), "the watcher lived"


def test_a_program_can_solve_on_slurm_from_any_thread(tmp_path):
    code = (
        "import concurrent.futures, sys, gsc_hpc\n"
        "thread = concurrent.futures.ThreadPoolExecutor(1)\n"
        "place = dict(backend='slurm', workers=1, interface='lo', slurm={'driver_searches': False})\n"
        "result = thread.submit(gsc_hpc.solve, gsc_hpc.read(sys.argv[1]), generations=2, **place).result()\n"
        "assert result.objective and 'solver_failure' not in result.run"
    )
    command = [sys.executable, "-c", code, CHECKOUT / "instances/tiny"]
    environment = os.environ | {"SLURM_HINT": "nomultithread", "SLURM_UMASK": "0077"}
    subprocess.run(command, check=True, cwd=tmp_path, env=environment)


def test_an_interruption_while_workers_are_queued_cancels_them(reference, out):
    driver = start(*on_slurm(reference[0], out, "--directive=--begin=now+1hour"))
    until(queue, "a queued job")
    driver.send_signal(signal.SIGINT)
    assert "Interrupted" in driver.communicate()[1]
    assert driver.returncode == 130


def test_a_refusal_is_given_in_slurms_words_and_nothing_is_written(reference, out):
    for done in (
        gsc(*on_slurm(reference[0], out, "--partition=absent")),
        gsc("submit", write_job(reference[0], out, partition="absent")),
    ):
        assert (done.returncode, "nvalid partition" in done.stderr) == (2, True)
    assert not out.exists()


def test_workers_that_never_connect_are_explained(reference, out):
    stuck = {"connect_timeout": 1, "prologue": ["sleep 600"], "driver_searches": False}
    done = gsc("solve", "--config", write_job(reference[0], out, {"backend": "slurm"}, **stuck))
    assert done.returncode == 1
    assert re.search(r"did not connect.*Likely cause", done.stderr, re.DOTALL)
    assert gsc("status", out).stdout.startswith("failed")


def test_other_versions_on_the_workers_are_named(reference, out, tmp_path):
    (tmp_path / "old/numba-0.1.dist-info").mkdir(parents=True)
    (tmp_path / "old/numba-0.1.dist-info/METADATA").write_text("Name: numba\nVersion: 0.1\n")
    old = {"prologue": [f"export PYTHONPATH={tmp_path}/old:$PYTHONPATH"], "driver_searches": False}
    done = gsc("solve", "--config", write_job(reference[0], out, {"backend": "slurm"}, **old))
    assert (done.returncode, "numba 0.1, not" in done.stderr) == (1, True)


@pytest.mark.parametrize("script", script_versions("driver", "allocation"))
def test_the_shipped_scripts_run(script, out, tmp_path):
    (tmp_path / "job.sbatch").write_text(script)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    arguments = [
        "job.sbatch",
        CHECKOUT / "instances/tiny",
        "--out",
        out,
        "--interface=lo",
    ]
    job = subprocess.check_output(
        ["sbatch", "--parsable", *arguments], cwd=tmp_path, env=environment, text=True
    )
    assert "Optimal plan" in finished_log(job.strip(), tmp_path)
    assert read_json(out / "solution.json")["run"]["workers"] == 4


def test_a_bench_job_is_submitted_and_its_runs_use_slurm_workers(tmp_path):
    job = tmp_path / "bench.toml"
    job.write_text(
        'out = "out"\nsolve = { backend = "slurm", workers = 1, interface = "lo", generations = 1 }\n'
        'slurm = { walltime = "5" }\ngroups.small.generated.sizes = [[3, 3, 3, 3]]\n'
    )
    assert "Runs: 1. Faults: none." in finished_log(submit(job), tmp_path / "out")


def test_a_submitted_front_runs_its_points_on_slurm_workers(out):
    network = out.parent / "network"
    write_generated(network, (5, 5, 5, 10), 1)
    job = write_job(network, out, {"generations": 2}, driver_searches=False)
    job.write_text(job.read_text() + "\npareto.points = 4")
    log = finished_log(submit(job), out)
    assert gsc("pareto", "--config", job, "--out", out / "local", "--workers=1").returncode == 0
    on_slurm, local = (read_json(folder / "front.json") for folder in (out, out / "local"))
    assert (on_slurm["run"]["backend"], on_slurm["points"]) == ("slurm", local["points"]), log
    assert len(local["points"]) == 4


def test_submitted_what_ifs_on_a_closed_loop_run_on_slurm_workers(out):
    network = out.parent / "network"
    write_generated(network, (2, 2, 3, 6), 1, None, GeneratorOptions(products=2, returns=True, seasons=2))
    job = write_job(network, out, {"generations": 2}, driver_searches=False)
    job.write_text(job.read_text() + '\nwhatif.vary = "customers.demand*=0.9"')
    log = finished_log(submit(job), out)
    assert gsc("whatif", "--config", job, "--out", out / "local", "--workers=1").returncode == 0
    on_slurm, local = (gsc_hpc.load(folder).results.values() for folder in (out, out / "local"))
    assert [each.flows for each in on_slurm] == [each.flows for each in local], log
    assert len({each.objective for each in local} - {None}) == 2

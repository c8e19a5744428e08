"""The cores and memory that gsc submit chooses, and those that a summary advises."""

import tomllib

import pytest

from gsc_hpc.cli.next_request import describe_next_request
from gsc_hpc.cli.submitting import submit_job
from gsc_hpc.config.settings import Settings
from gsc_hpc.parallel.slurm.commands import check_script
from gsc_hpc.solver.core_estimate import cores_worth_having
from gsc_hpc.tables.write.generator import generated_network, write_generated
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from tests.processes import wrap

BIG_NODES = "for n in 1 2 3 4; do echo n$n main* 64 256000; done; echo s1 small 8 20000; echo t1 thin 8 3000"


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("networks")
    write_generated(folder / "small", (3, 3, 3, 6), 1)
    write_generated(folder / "large", (3, 40, 90, 20), 1)
    return folder


@pytest.fixture
def submit(networks, tmp_path, monkeypatch, capsys):
    """Gives the script and what was said, on a cluster that scripts imitate."""

    def run(network, solve="", slurm="", more="", sinfo=BIG_NODES, sbatch="echo 7"):
        monkeypatch.setenv("PATH", wrap(tmp_path / "bin", sinfo=sinfo, sbatch=sbatch))
        job = tmp_path / "job.toml"
        job.write_text(f"network = '{networks / network}'\n[solve]\n{solve}\n[slurm]\n{slurm}\n{more}")
        submit_job(job, tmp_path / "out", resume=False, dry_run=False)
        return (tmp_path / "out/job.sbatch").read_text(), capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("network", "solve", "slurm", "wanted", "why"),
    [
        ("small", "", "", "--workers 4 --cores 4 --memory-per-cpu 1G", "small"),
        ("large", "", "", "--workers 32 --cores 8", "large"),
        ("large", "time_limit = 900", "", "--workers 64", "the run is long"),
        ("large", "preset = 'paper'", "", "--workers 4 ", "each island"),
        ("large", "generations = 9", "", "--workers 5 ", "width"),
        ("large", "generations = 9\nwidth = 48", "", "--workers 48 ", "width"),
        ("large", "method = 'exact'", "", "--cpus-per-task=8", "MILP"),
        ("large", "", "partition = 'small'", "--workers 7 --cores 7", "the partition has room"),
        ("large", "", "directives = ['-p small']\nshape = 'allocation'", "--ntasks=8", "the partition"),
        ("large", "backend = 'local'", "memory = '2G'", "--cpus-per-task=4", "the job's memory"),
        ("large", "scheduler = 'tcp://127.0.0.1:1'", "", "--cpus-per-task=1\n", "only the driver"),
        ("large", "workers = 8", "partition = 'thin'\ncores = 8", "--memory-per-cpu 256M", "less memory"),
    ],
)
def test_the_size_follows_the_network_within_the_partition(submit, network, solve, slurm, wanted, why):
    script, said = submit(network, solve, slurm)
    assert wanted in script and why in said


def test_a_comparisons_cores_leave_its_plan_alone():
    network = generated_network((3, 40, 90, 20), 1, GeneratorOptions(scenarios=12))
    assert cores_worth_having(network, Settings(backend="slurm"), "compare", 12)[0] == 12
    assert cores_worth_having(network, Settings(backend="slurm", generations=9), "compare", 12)[0] == 5
    assert cores_worth_having(network, Settings(backend="slurm", generations=9), "pareto", 12)[0] == 12


def test_a_front_gets_no_more_cores_than_points(submit):
    assert "--workers 6 " in submit("large", more="[pareto]\npoints = 6")[0]


@pytest.mark.parametrize(
    ("solve", "slurm"),
    [
        ("workers = 3", "memory = '5G'"),
        ("", "cores = 3\nmemory_per_cpu = '5G'"),
        ("", "directives = ['--cpus-per-task=3', '--mem=5G']"),
    ],
)
def test_what_the_job_says_wins(submit, solve, slurm):
    script, said = submit("large", solve, slurm)
    assert said == "" and "5G" in script and "--workers" not in script and script.count("--mem") == 1


def test_no_memory_is_asked_for_where_slurm_manages_none(submit):
    script, _ = submit("large", sinfo="echo n1 main* 64 1")
    assert "--workers 32" in script and "--mem" not in script


def test_a_choice_that_slurm_refuses_is_dropped(submit):
    script, said = submit(
        "large", sbatch="grep -q 'task=8' && { echo QOSMaxCpuPerJobLimit; exit 1; }; echo 7"
    )
    assert "--workers" not in script and "QOSMaxCpuPerJobLimit" in said


def advice(busy, connected=64, command="solve", **settings):
    usage = {"cores": connected, "busy_share": busy, "wall_seconds": 1830, "tasks": 9}
    usage |= {"driver_peak_mb": 3000, "worker_peak_mb": 1500}
    lines = describe_next_request(usage, Settings(backend="slurm", workers=64, **settings), True, command)
    return tomllib.loads("\n".join(lines[1:]))


def test_the_advice_is_a_job_file_with_fewer_cores_if_they_were_idle():
    slurm = {"walltime": "00:40:00", "memory_per_cpu": "2G", "driver_memory": "3840M"}
    assert advice(0.9, time_limit=1800) == {"solve": {"workers": 64}, "slurm": slurm}
    assert advice(0.2, time_limit=1800)["solve"] == {"workers": 19}


def test_workers_that_stayed_in_the_queue_are_asked_for_again():
    assert advice(0.9, connected=1)["solve"] == {"workers": 64}


def test_fewer_cores_are_advised_with_what_keeps_the_plan():
    assert advice(0.2, generations=50)["solve"] == {"workers": 19, "width": 64, "islands": 4}
    assert advice(0.2, command="pareto", generations=50)["solve"] == {"workers": 19}
    assert advice(0.2, command="compare", generations=50)["solve"] == {"workers": 64}


@pytest.mark.parametrize(("partition", "wanted"), [("debug", "7 --cores 7"), ("hidden", "5 --cores 2")])
def test_a_real_slurm_takes_the_size(slurm, networks, tmp_path, capsys, partition, wanted):
    job = tmp_path / "job.toml"
    job.write_text(f"network = '{networks / 'large'}'\n[slurm]\npartition = '{partition}'")
    submit_job(job, tmp_path / "out", resume=False, dry_run=True)
    script = capsys.readouterr().out
    assert f"--workers {wanted} " in script
    check_script(script)

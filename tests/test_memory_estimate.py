import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.cli.commands import app
from gsc_hpc.solver.memory_estimate import check_memory
from gsc_hpc.tables.write.generator import generate, generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from gsc_hpc.util import cores
from gsc_hpc.util.memory import allowed_memory

SIZE, OPTIONS = (3, 3, 10, 200), GeneratorOptions(periods=10, scenarios=200, single_source=True)


@pytest.fixture(autouse=True)
def no_limits(monkeypatch, tmp_path):
    for name in ("GSC_MEMORY_GB", "SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(cores, "CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(cores, "MEMBERSHIP", tmp_path / "membership")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return written(tmp_path_factory.mktemp("network"), SIZE, OPTIONS)


def written(folder, size, options):
    folder.mkdir(exist_ok=True)
    for name, table in generate(size, 1, options).items():
        table.write_csv(folder / f"{name}.csv")
    return folder


@pytest.mark.parametrize(
    ("environment", "mebibytes"),
    [
        ({"SLURM_MEM_PER_NODE": "300"}, 300),
        ({"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "4"}, 400),
    ],
)
def test_a_slurm_job_has_what_it_was_granted(monkeypatch, environment, mebibytes):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert allowed_memory() == (mebibytes * 2**20, "this Slurm job has")


def test_slurms_zero_is_the_whole_node(monkeypatch):
    whole = allowed_memory()
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    assert allowed_memory() == whole


@pytest.mark.parametrize(
    ("membership", "file"),
    [("0::/job/step", "job/memory.max"), ("4:memory:/job/step", "memory/job/memory.limit_in_bytes")],
)
def test_the_limit_of_an_enclosing_cgroup_holds(tmp_path, membership, file):
    (tmp_path / "membership").write_text(membership)
    (limit := tmp_path / "cgroup" / file).parent.joinpath("step").mkdir(parents=True)
    limit.write_text("5000000\n")
    (limit.parent / "step" / limit.name).write_text("max\n")
    assert allowed_memory().bytes == 5_000_000


@pytest.mark.parametrize("text", ["lots", "0", "nan"])
def test_a_stated_memory_must_be_a_positive_number(monkeypatch, text):
    monkeypatch.setenv("GSC_MEMORY_GB", text)
    with pytest.raises(gsc_hpc.InputError, match="GSC_MEMORY_GB must be a number"):
        allowed_memory()


@pytest.mark.parametrize("command", ["check", "solve", "pareto", "compare"])
def test_what_cannot_fit_is_refused_with_the_figures(monkeypatch, folder, tmp_path, command):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "500")
    out = [] if command == "check" else ["--out", str(tmp_path / "out")]
    result = CliRunner().invoke(app, [command, str(folder), *out])
    assert result.exit_code == 2
    assert "2,000 blocks (10 periods × 200 scenarios)" in result.output
    assert "this Slurm job has 0.52 GB. Use fewer periods, scenarios or lanes." in result.output
    assert not (tmp_path / "out").exists()


def test_a_small_machine_can_check_and_submit_for_a_large_one(monkeypatch, tmp_path):
    folder = written(tmp_path / "network", (2, 2, 2, 3), GeneratorOptions(scenarios=2))
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "100")
    assert CliRunner().invoke(app, ["check", str(folder)]).exit_code == 2
    (job := tmp_path / "job.toml").write_text(f"network = '{folder}'\nout = '{tmp_path / 'out'}'\n")
    assert CliRunner().invoke(app, ["submit", str(job), "--dry-run"]).exit_code == 0
    monkeypatch.setenv("GSC_MEMORY_GB", "256")
    assert CliRunner().invoke(app, ["check", str(folder)]).exit_code == 0


def test_the_exact_method_is_refused_where_the_default_would_fit(monkeypatch):
    network = generated_network(SIZE, 1, GeneratorOptions(scenarios=500))
    monkeypatch.setenv("GSC_MEMORY_GB", "0.6")
    check_memory(network)
    with pytest.raises(gsc_hpc.InputError, match="The default method needs"):
        gsc_hpc.solve(network, method="exact")

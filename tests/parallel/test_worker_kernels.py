"""Once the clock runs, no worker meets a kernel that it has yet to load or compile."""

from contextlib import closing
from pkgutil import resolve_name

import pytest
from distributed import Client, LocalCluster

from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.backends import dask, open_backend, processes
from gsc_hpc.search.kernel_sets import PATH_BOUND
from gsc_hpc.search.warmup import toy_network
from gsc_hpc.util.clock import Clock
from tests.networks import write_tables
from tests.two_futures import CERTAIN, NO_LOST_SALES, TABLES, gsc, write_solution

SINGLE_SOURCE = {"customers": "id,demand,single_source\nC,50,yes"}
RUNS = {
    "compare": ("compare", TABLES),
    "products": ("solve", CERTAIN),
    "blocks": ("solve", TABLES),
    "blocks with products": ("solve", TABLES | SINGLE_SOURCE),
    "pareto": ("pareto", CERTAIN),
    "evaluate": ("evaluate", CERTAIN | NO_LOST_SALES),
    "evaluate with products": ("evaluate", CERTAIN | SINGLE_SOURCE),
}


def kernel_lister():
    """An inner function travels as code, so workers need not import the tests."""

    def loaded(context=None):
        from gsc_hpc.kernels.cache import files_in_use

        return set(files_in_use)

    return loaded


def has_product_kernels(loaded):
    return any(name.startswith("paths-") for name in loaded)


@pytest.mark.parametrize("name", [pytest.param(x, marks=[pytest.mark.slow] * (x != "compare")) for x in RUNS])
def test_dask_workers_have_their_kernels_first(name, tmp_path, monkeypatch):
    def get_ready(workers, kernels=()):
        real(workers, kernels)
        ready.append(client.run(kernel_lister()))

    real = dask.DaskExecutor.get_ready
    ready = []
    monkeypatch.setattr(dask.DaskExecutor, "get_ready", get_ready)
    command, tables = RUNS[name]
    arguments = [write_tables(tmp_path / "net", **tables), "--out", tmp_path / "out"]
    if command == "evaluate":
        arguments += [write_solution(tmp_path / "solution.json", "A"), "--spread=0.2", "--samples=10"]
    else:
        arguments += ["--generations=2"]
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        gsc(command, *arguments, "--scheduler", cluster.scheduler_address)
        assert client.run(kernel_lister()) == ready[0]


@pytest.mark.slow
def test_local_processes_compile_off_the_clock_what_the_cache_could_not_take(monkeypatch):
    monkeypatch.setattr(processes, "compile_all", lambda kernels, cores: False)
    clock = Clock()
    real = processes.ProcessExecutor.submit
    pauses = []

    def submit(workers, *task):
        pauses.append(clock._paused_at is not None)
        return real(workers, *task)

    monkeypatch.setattr(processes.ProcessExecutor, "submit", submit)
    with closing(processes.ProcessExecutor(2, clock)) as workers:
        workers.get_ready([PATH_BOUND])
        workers.broadcast(WorkerContext(toy_network()))
        assert pauses == [True, True]
        pool = workers._open[0]
        assert len(pool._processes) == 2
        assert has_product_kernels(pool.submit(resolve_name, "gsc_hpc.kernels.cache:files_in_use").result())


@pytest.mark.slow
def test_spark_executors_have_their_kernels_first(spark):
    with open_backend(Settings(backend="spark", workers=1), Clock(), None) as workers:
        workers.get_ready([PATH_BOUND])
        workers.broadcast(WorkerContext(toy_network()))
        assert has_product_kernels(workers.submit("list", kernel_lister()).result())


@pytest.mark.slow
def test_slurm_workers_are_told_their_kernels_and_our_dask_settings(slurm, tmp_path):
    def settings_there():
        import dask.config

        return dask.config.get("distributed.worker.profile.enabled")

    table = {"cores": 2, "driver_searches": False}  # two workers, each with a nanny
    settings = Settings(backend="slurm", workers=2, interface="lo", slurm=table)
    with open_backend(settings, Clock(), tmp_path) as workers:
        workers.get_ready([PATH_BOUND])
        assert PATH_BOUND.marker in next(iter(workers._client.cluster.workers.values())).job_script()
        assert any(map(has_product_kernels, workers._client.run(kernel_lister()).values()))
        assert set(workers._client.run(settings_there).values()) == {False}

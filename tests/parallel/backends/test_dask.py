import logging
import socket
import urllib.request
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest
from dask import config as dask_config
from distributed import LocalCluster

import gsc_hpc
from gsc_hpc.config.slurm import workers_only
from gsc_hpc.parallel.backends import dask
from gsc_hpc.parallel.dask import chains
from gsc_hpc.tables.write.generator import GeneratorOptions, generated_network
from tests.networks import CASES

WIDER = GeneratorOptions(products=2, bom=True, single_source=True)
RUNS = {
    "fast": (lambda: generated_network((12, 15, 25, 50), 2), {"generations": 12}),
    "limits": (lambda: gsc_hpc.read(CASES / "total-limit"), {"generations": 2}),
    "products": (lambda: generated_network((3, 3, 6, 12), 1, WIDER), {"generations": 2}),
    "paper": (lambda: generated_network((10, 10, 10, 10), 1), {"generations": 60, "preset": "paper"}),
}


def fingerprint(name, **options):
    network, settings = RUNS[name]
    result = gsc_hpc.solve(network(), seed=5, **settings, **options)
    return result.flows, result.run["evaluations"], result.lower_bound


@cache
def on_one_worker(name):
    return fingerprint(name, workers=1)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 3])
def test_a_seed_gives_one_result_on_every_backend(workers):
    with LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        for name in RUNS:
            expected = on_one_worker(name)
            assert fingerprint(name, workers=workers) == expected
            assert fingerprint(name, scheduler=cluster.scheduler_address) == expected


@pytest.mark.slow
def test_a_killed_worker_and_frequent_cuts_change_nothing(tmp_path, monkeypatch):
    def outcome(**where):
        network = generated_network((20, 20, 40, 100), 2)
        result = gsc_hpc.solve(network, seed=5, generations=60, gap=0, width=16, **where)
        return result.flows, result.run["evaluations"], result.lower_bound

    monkeypatch.setattr(chains, "CUT_SECONDS", 0.5)
    monkeypatch.setenv("KILLED", str(tmp_path / "killed"))
    with dask_config.set({"distributed.worker.preload": [str(Path(__file__).with_name("sudden_death.py"))]}):
        found = outcome(backend="dask", workers=2)
    assert (tmp_path / "killed").exists()
    assert found == outcome(workers=1)


def test_a_cluster_of_our_own_serves_the_dashboard_that_is_announced(caplog):
    pages = []

    def visit(progress):
        if not pages:
            (link,) = (record.args[0] for record in caplog.records if "dashboard" in record.msg)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            pages.append(direct.open(link, timeout=30).read())

    with caplog.at_level(logging.INFO, "gsc_hpc"):
        assert fingerprint("fast", backend="dask", workers=2, on_progress=visit) == on_one_worker("fast")
    assert b">Gsc<" in pages[0]  # our page, in the dashboard's menu


def test_the_time_limit_starts_once_the_workers_are_ready(monkeypatch):
    def get_ready(workers, kernels=()):
        real(workers, kernels)
        seen.append((len(workers._client.nthreads()), workers.clock.elapsed))

    real, seen = dask.DaskExecutor.get_ready, []
    monkeypatch.setattr(dask.DaskExecutor, "get_ready", get_ready)
    # This clock moves only while Dask starts.
    now, open_dask = [1.0], dask.open_dask
    monkeypatch.setattr("gsc_hpc.util.clock.time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(dask, "open_dask", lambda *given: now.insert(0, 9999.0) or open_dask(*given))
    result = gsc_hpc.solve(RUNS["fast"][0](), backend="dask", workers=1, generations=1, time_limit=900)
    assert seen == [(1, 0)] and result.objective


def test_a_scheduler_without_workers_is_named_and_the_driver_searches(monkeypatch, caplog):
    monkeypatch.setattr(dask, "START_SECONDS", 0)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        assert fingerprint("limits", scheduler=address) == on_one_worker("limits")
        assert f"No worker joined the Dask scheduler at {address}" in caplog.text
        with workers_only(), pytest.raises(gsc_hpc.SolverError, match="No worker joined"):
            fingerprint("limits", scheduler=address)


def test_an_absent_scheduler_or_interface_is_named(monkeypatch):
    monkeypatch.setattr(dask, "CONNECT_SECONDS", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(gsc_hpc.InputError, match="No Dask scheduler answers"):
            fingerprint("fast", scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    with pytest.raises(gsc_hpc.InputError, match="nowhere0"):
        fingerprint("fast", backend="dask", interface="nowhere0")

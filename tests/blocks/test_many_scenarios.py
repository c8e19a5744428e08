import pytest
from distributed import LocalCluster

import gsc_hpc
from gsc_hpc.config import block_constants
from gsc_hpc.parallel.backends.threads import ThreadExecutor
from gsc_hpc.search import checkpoint
from gsc_hpc.tables.write.generator import generate, generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from tests.many_scenarios import fingerprint, on_one_worker, solve


@pytest.mark.slow
def test_groups_of_scenarios_are_tasks_and_two_workers_find_the_plan_of_one(monkeypatch):
    names, submit = [], ThreadExecutor.submit
    monkeypatch.setattr(
        ThreadExecutor, "submit", lambda self, name, *rest: names.append(name) or submit(self, name, *rest)
    )
    assert fingerprint(solve(workers=2)) == on_one_worker()
    assert {"relax-1", "value-1", "improve-0"} <= {name.split("-epoch")[0] for name in names}


@pytest.mark.slow
def test_dask_finds_the_local_plan():
    with LocalCluster(n_workers=3, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert fingerprint(solve(scheduler=cluster.scheduler_address)) == on_one_worker()


@pytest.mark.parametrize("has_bound", [False, True], ids=["before the groups' rounds", "amid them"])
def test_a_resumed_run_ends_as_an_undisturbed_one(tmp_path, monkeypatch, caplog, has_bound):
    def interrupt(progress):
        if (tmp_path / checkpoint.LATEST).exists() and bool(progress.lower_bound) == has_bound:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "OVERHEAD", 1e9)
    stopped = solve(checkpoints=tmp_path, on_progress=interrupt)
    assert stopped.run["interrupted"] and stopped.flows
    with caplog.at_level("INFO", "gsc_hpc"):
        assert fingerprint(solve(checkpoints=tmp_path, resume=True)) == on_one_worker()
    assert "Resuming after epoch" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        GeneratorOptions(scenarios=14, periods=2, outages=0.2, risk_weight=0.3),
        GeneratorOptions(scenarios=14, demand_spread=0.01),
        pytest.param(GeneratorOptions(scenarios=9, products=2, outages=0.2), marks=pytest.mark.slow),
    ],
    ids=["sample", "means", "products"],
)
def test_a_search_on_fewer_scenarios_proves_the_optimum_of_all(options, monkeypatch):
    pytest.importorskip("highspy")
    from tests.block_oracle import BlockOracle

    monkeypatch.setattr(block_constants, "SAMPLE_BLOCKS", 8)
    monkeypatch.setattr(block_constants, "SAMPLE_BLOCKS_BY_LP", 4)
    size = (1, 2, 3, 5)
    tables = {
        name: [{key: cell for key, cell in row.items() if cell is not None} for row in table.to_dicts()]
        for name, table in generate(size, 3, options).items()
    }
    tables["settings"] = [
        row | {"value": float(row["value"])} for row in tables["settings"] if row["value"][0].isdigit()
    ]
    result = gsc_hpc.solve(generated_network(size, 3, options), generations=400, workers=1)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(BlockOracle(tables).optimum(), rel=2e-6),
    )

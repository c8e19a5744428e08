"""A plan that fails its audit is told of by a resumed run, a front and a comparison too."""

import json

import pytest

from gsc_hpc.search import checkpoint
from gsc_hpc.search.sadea import Search
from tests.networks import write_tables
from tests.search.test_incumbent_audit import (
    BIRCH,
    KINDS,
    LANES,
    assert_warns,
    short_of_demand,
    solved,
    spoil,
)
from tests.two_futures import gsc


@pytest.fixture(autouse=True)
def every_epoch(monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "OVERHEAD", 1e9)


@pytest.mark.parametrize("kind", ["plain", "blocks"])
def test_a_checkpoint_with_a_bad_plan_resumes_from_its_designs(monkeypatch, tmp_path, kind):
    def with_bad_plan(search, snapshot_of=Search.snapshot):
        snapshot = snapshot_of(search)
        best = search.statistics.best
        bad = best._replace(value=60.0, plan=short_of_demand(best.plan))
        return snapshot._replace(statistics=snapshot.statistics._replace(best=bad, lower_bound=60.0))

    with monkeypatch.context() as patch:
        patch.setattr(Search, "snapshot", with_bad_plan)
        solved(kind, generations=None, checkpoints=tmp_path)
    result = solved(kind, generations=None, checkpoints=tmp_path, resume=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(115))
    assert_warns(result)


def test_a_resumed_run_repeats_the_warning(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        spoil(patch, BIRCH, 0.5, breaks_plan=True)
        solved("plain", checkpoints=tmp_path)
    assert_warns(solved("plain", checkpoints=tmp_path, resume=True))


@pytest.mark.parametrize(
    ("command", "kind", "file"), [("pareto", "plain", "front.json"), ("compare", "blocks", "comparison.json")]
)
def test_searches_within_tasks_keep_their_plans_and_warn(monkeypatch, tmp_path, command, kind, file):
    # Alder alone is the best design where demand is low, and emits least.
    spoil(monkeypatch, [True, False, False], 0.5, breaks_plan=True, over_blocks=False)
    tables = KINDS[kind] | {"dcs": "id,fixed_cost,fixed_co2\nAlder,50,1\nBirch,56,5\nCedar,50,3"}
    network = write_tables(tmp_path / "network", lanes=LANES, **tables)
    if command == "compare":
        write_tables(network, scenarios="id,demand_factor\nlow,0.1\nhigh,1.9")
    gsc(command, network, "--out", tmp_path / "out", "--workers=1", "--generations=4")
    warnings = json.loads((tmp_path / "out" / file).read_text())["warnings"]
    assert sum("failed its audit" in warning for warning in warnings) == 1

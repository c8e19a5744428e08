import json
import pickle
import statistics

import numpy as np
import pytest

from gsc_hpc.parallel.backends.threads import ThreadExecutor
from gsc_hpc.parallel.executor import pack
from gsc_hpc.studies.evaluation import run
from gsc_hpc.studies.evaluation.estimates import proportion, t_quantile
from gsc_hpc.tables.reading import read
from tests.networks import write_tables
from tests.two_futures import CERTAIN, NO_LOST_SALES, gsc, write_solution

COUNT, T_59 = 60, 2.000995  # Student's 97.5 % point


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evaluate(folder, running, *flags, status=0, figures=(), **tables):
    network = write_tables(folder / "net", **(CERTAIN | tables))
    solution = write_solution(folder / "solution.json", running, **dict(figures))
    flags = "--spread=0.3", f"--samples={COUNT}", "--workers=1", *flags
    said = gsc("evaluate", network, solution, "--out=out", *flags, status=status)
    document = json.loads((folder / "out/evaluation.json").read_text())
    return document | {row["figure"]: row for row in document["estimates"]}, said


def fresh_demand():
    gsc("sample", "net", "fresh", "--spread=0.3", f"--scenarios={COUNT}", "--seed=1")
    return read("fresh").blocks.quantity.ravel()


def test_quantiles_and_intervals_are_the_published_ones():
    table = {(0.95, 1): 12.7062, (0.95, 9): 2.26216, (0.99, 30): 2.75, (0.9, 99_999): 1.64487}
    assert {key: t_quantile(*key) for key in table} == pytest.approx(table, rel=1e-5)
    assert proportion(81, 263, 0.95)[1:] == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert proportion(0, 20, 0.95)[1:] == pytest.approx((0, 0.1611), abs=1e-4)


def test_a_design_made_for_the_mean_shows_itself(tmp_path):
    settings = "key,value\nrisk_weight,0.5\nrisk_level,0.8"
    found, said = evaluate(tmp_path, "A", figures={"objective": 200, "cost": 200}, settings=settings)
    demand = fresh_demand()
    cost = 100 + np.minimum(demand, 100) + 10 * np.maximum(demand - 100, 0)
    width = T_59 * statistics.stdev(cost) / COUNT**0.5
    ends = [found["cost"][name] for name in ("in_sample", "low", "mean", "high")]
    assert ends == pytest.approx([200, cost.mean() - width, cost.mean(), cost.mean() + width])
    assert found["objective"]["mean"] == pytest.approx((cost.mean() + np.sort(cost)[-12:].mean()) / 2)
    assert found["co2"]["mean"] == pytest.approx(2 * np.minimum(demand, 100).mean())
    assert found["service"]["mean"] == pytest.approx(np.minimum(demand, 100).sum() / demand.sum())
    assert "Its own sample flattered it" in said and found["cannot_serve"]["mean"] == 0


def test_futures_that_it_cannot_serve_are_counted_with_their_shortfall(tmp_path):
    found, said = evaluate(tmp_path, "A", **NO_LOST_SALES)
    demand = fresh_demand()
    short = demand[demand > 100] - 100
    assert found["cannot_serve"]["mean"] == len(short) / COUNT
    (row,) = found["shortfalls"]
    assert [row["samples"], row["mean"], row["most"]] == pytest.approx(
        [len(short), short.mean(), short.max()]
    )
    assert found["cost"]["mean"] == pytest.approx(100 + demand[demand <= 100].mean())
    assert f"over the {COUNT - len(short)} futures in which every order can be met" in said


class Copying(ThreadExecutor):
    """Sends tasks and results as processes would, without the time that those take to start."""

    def submit(self, name, *task):
        def copied(context, packed):
            function, *arguments = pickle.loads(packed)
            return pickle.loads(pack(function(pickle.loads(pack(context)), *arguments)))

        return super().submit(name, copied, pack(task))


def test_a_limit_in_expectation_holds_over_each_batch_on_any_workers(tmp_path, monkeypatch):
    monkeypatch.setattr("gsc_hpc.parallel.backends.processes.ProcessExecutor", lambda n, clock: Copying(n))
    tables = NO_LOST_SALES | {"limits": "scope,metric,max,scenario\ntotal,co2,150,expected"}
    found, _ = evaluate(tmp_path, "AB", "--spread=0.1", **tables)
    (row,) = found["expected_limits"]
    assert [row["mean"], row["batches"], row["batches_beyond"]] == pytest.approx([150, 2, 0])
    again, _ = evaluate(tmp_path, "AB", "--spread=0.1", "--workers=2", **tables)
    assert [again[key] for key in ("samples", "estimates")] == [found["samples"], found["estimates"]]


def test_an_interrupted_evaluation_keeps_its_first_samples(tmp_path, monkeypatch):
    def interrupted(context, design, uncertainty, seed, numbers, *others):
        if numbers.start == 25:
            raise KeyboardInterrupt
        return whole(context, design, uncertainty, seed, numbers, *others)

    whole = run.evaluate_batch
    monkeypatch.setattr(run, "evaluate_batch", interrupted)
    found, said = evaluate(tmp_path, "A", status=130)
    assert found["samples_done"] == 25 and "Interrupted. The design in 25 of 60" in said


@pytest.mark.parametrize(
    ("tables", "flags", "status", "message"),
    [
        ({"dcs": "id,status\nA,closed\nB,"}, [], 2, "dc A has the status closed"),
        ({"dcs": "id\nA\nB\nD"}, [], 2, "dc D is missing from sites"),
        ({}, ["--confidence=95"], 2, "confidence must be a share"),
        ({}, ["--out=net"], 2, "holds a network's tables"),
        ({}, ["--time-limit=1e-9"], 4, "The time ran out"),
    ],
)
def test_what_cannot_be_evaluated(tables, flags, status, message, tmp_path):
    network = write_tables(tmp_path / "net", **(CERTAIN | tables))
    solution = write_solution(tmp_path / "solution.json", "A")
    assert message in gsc("evaluate", network, solution, "--spread=0.1", "--workers=1", *flags, status=status)
    assert not list(tmp_path.rglob("evaluation.json"))


def test_a_sample_of_the_same_futures_does_not_flatter(tmp_path):
    """Its mean is below the fresh interval, but ten scenarios are too few for that to tell."""
    values = [150.0, 160.0, 170.0, 180.0, 185.0, 190.0, 195.0, 200.0, 270.0, 400.0]
    scenarios = [{"id": f"s{value}", "value": value, "probability": 0.1} for value in values]
    scenarios.append({"id": "stress", "value": 5000.0, "probability": 0.0})
    found, said = evaluate(tmp_path, "A", figures={"objective": 210, "scenarios": scenarios})
    assert found["objective"]["low"] > 210 == pytest.approx(found["optimism"]["in_sample"])
    assert found["optimism"]["verdict"] == "alike" and "Chance can explain the difference" in said
    assert found["cvar"]["low"] is None and "That takes 200 samples." in said

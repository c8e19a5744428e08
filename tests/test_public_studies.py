"""The studies from Python. The figures are those that tests/two_futures.py works out."""

import json
from dataclasses import replace
from inspect import signature

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.solver.call import RunOptions
from tests import two_futures
from tests.networks import build, write_tables
from tests.two_futures import CERTAIN, NO_LOST_SALES, gsc

EXACT = {"method": "exact", "workers": 1}
FLAGS = ("--method=exact", "--workers=1")
PLAIN = CERTAIN | NO_LOST_SALES


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(folder, pattern="*.csv"):
    files = [path for path in folder.rglob(pattern) if path.is_file() and path.name != "history.csv"]
    assert files
    return {path.relative_to(folder): path.read_bytes() for path in files}


def assert_loads_whole(study, folder, *tables):
    loaded = gsc_hpc.load(folder)
    assert type(loaded) is type(study) and loaded.document == json.loads(json.dumps(study.document))
    for name in tables:
        assert loaded.table(name).equals(study.table(name))
        assert list(loaded.table(name, "pandas").columns) == study.table(name).columns
    assert "<table" in loaded._repr_html_()
    return loaded


def test_every_shared_setting_is_one_of_solve():
    assert RunOptions.__annotations__.keys() <= signature(gsc_hpc.solve).parameters.keys()


def test_a_front_is_that_of_the_command(tmp_path):
    network = write_tables(tmp_path / "net", **PLAIN)
    front = gsc_hpc.pareto(gsc_hpc.read(network), points=np.int64(2), cuts=np.array([50, 90]), **EXACT)
    assert list(tmp_path.iterdir()) == [network]
    assert front.table().select("cost", "co2").rows() == [
        pytest.approx((200, 200)),
        pytest.approx((350, 100)),
    ]
    cuts = front.table("cuts").select("percent", "point", "impossible", "extra_cost").rows()
    assert cuts == [(50, 2, False, pytest.approx(150)), (90, None, True, None)]
    front.write("python")
    gsc("pareto", network, "--out=command", "--points=2", "--cut=50", "--cut=90", *FLAGS)
    assert contents(tmp_path / "python") == contents(tmp_path / "command")
    loaded = assert_loads_whole(front, "python", "points", "cuts")
    assert [point.sites for point in loaded.results] == [point.sites for point in front.results]


def test_a_front_with_no_plan_says_why_and_replaces_an_earlier_one():
    gsc_hpc.pareto(build(**PLAIN), points=2, **EXACT).write("out")
    front = gsc_hpc.pareto(build(**PLAIN | {"customers": "id,demand\nC,201"}), **EXACT)
    assert front.without_plan.status == "infeasible" and not front.results
    assert front.table().is_empty() and "cost" in front.table().columns
    front.write("out")
    assert gsc_hpc.load("out").diagnosis == front.without_plan.diagnosis != []


def test_a_comparison_is_that_of_the_command_and_resumes(tmp_path):
    network = gsc_hpc.read(write_tables(tmp_path / "net", **two_futures.TABLES))
    study = gsc_hpc.compare(network, checkpoints="kept", **EXACT)
    assert sorted(study.table("designs")["objective"]) == pytest.approx([386, 524])
    assert study.hedged.objective == pytest.approx(386)
    study.write("python")
    gsc("compare", "net", "--out=command", *FLAGS)
    assert contents(tmp_path / "python") == contents(tmp_path / "command")
    tables = "designs", "what_ifs", "sites", "design_sites", "outcomes"
    assert gsc_hpc.verify(network, assert_loads_whole(study, "python", *tables).hedged)
    resumed = gsc_hpc.compare(network, checkpoints="kept", resume=True, **EXACT)
    assert resumed.table().equals(study.table()) and resumed.hedged.sites == study.hedged.sites


def test_a_sample_and_its_evaluation_are_those_of_the_commands(tmp_path):
    network = gsc_hpc.read(write_tables(tmp_path / "net", **CERTAIN))
    drawn = gsc_hpc.sample(network, 4, seed=3, spread=np.float64(0.3), outages={"A": (0.4, 0.5)})
    drawn.write("python")
    gsc("sample", "net", "command", "--scenarios=4", "--seed=3", "--spread=0.3", "--outage=A=0.4:0.5")
    assert contents(tmp_path / "python", "*") == contents(tmp_path / "command", "*")
    assert drawn.table().height == 4 and drawn.network.digest == gsc_hpc.read("command").digest
    result = gsc_hpc.solve(drawn.network, **EXACT)
    result.write("plan")
    gsc("evaluate", "command", "plan", "--samples=6", "--workers=1", "--out=fresh")
    for number, given in enumerate([(drawn, result), ("command", "plan")]):
        study = gsc_hpc.evaluate(*given, samples=6, workers=1)
        study.write(f"fresh{number}")
        assert contents(tmp_path / f"fresh{number}") == contents(tmp_path / "fresh")
        assert study.document["seed"] == 4 and not study.warnings
    assert_loads_whole(study, "fresh1", "estimates", "samples", "shortfalls", "expected_limits")
    twice = gsc_hpc.evaluate(drawn.network, result, samples=2, spread=0.3, workers=1)
    assert "named like sampled ones" in twice.warnings[0]


def test_what_ifs_load_with_the_result_of_each_case():
    study = gsc_hpc.what_if(build(**PLAIN), vary="co2_price=0:2:2", **EXACT)
    study.write("out")
    loaded = assert_loads_whole(study, "out", "cases", "sites", "moves", "design_changes")
    objectives = {name: result.objective for name, result in loaded.results.items()}
    assert objectives == {name: result.objective for name, result in study.results.items()}
    assert max(objectives.values()) == pytest.approx(550)


def test_verify_finds_what_is_misstated_and_what_is_broken():
    network = build(**PLAIN)
    result = gsc_hpc.solve(network, **EXACT)
    result.write("plan")
    assert gsc_hpc.verify(network, result) and gsc_hpc.verify(network, "plan").table("faults").is_empty()
    verdict = gsc_hpc.verify(network, replace(result, co2=1.0))
    assert not verdict and verdict.faults == ["co2 is 200, not 1.0."]
    assert verdict.table().filter(figure="co2").rows() == [("co2", 1, pytest.approx(200))]
    assert not gsc_hpc.verify(build(**PLAIN | {"customers": "id,demand\nC,90"}), result)


def test_export_writes_the_file_of_the_command(tmp_path):
    size = gsc_hpc.export(
        gsc_hpc.read(write_tables(tmp_path / "net", **PLAIN)), "python.lp", formulation="weak"
    )
    said = gsc("export", "net", "command.lp", "--formulation=weak")
    assert (tmp_path / "python.lp").read_bytes() == (tmp_path / "command.lp").read_bytes()
    assert f"{size.rows} rows and {size.columns} columns, {size.integers} of them" in said


NO_PLAN = gsc_hpc.Result("infeasible")


@pytest.mark.parametrize(
    ("name", "arguments", "error", "words"),
    [
        ("pareto", {"time_limt": 1}, TypeError, "Did you mean 'time_limit'"),
        ("pareto", {"points": 1}, gsc_hpc.InputError, "points must be a whole number from 2"),
        ("pareto", {"cuts": "20"}, gsc_hpc.InputError, "cuts must be a list of percentages"),
        ("pareto", {"period": 2031}, gsc_hpc.InputError, "period"),
        ("pareto", {"resume": True}, gsc_hpc.InputError, "resume needs the folder"),
        ("compare", {}, gsc_hpc.InputError, "nothing to compare"),
        ("compare", {"designs": 1.5}, gsc_hpc.InputError, "designs must be a whole number"),
        ("what_if", {"gap": 2}, gsc_hpc.InputError, "gap must be a fraction"),
        ("sample", {}, gsc_hpc.InputError, "Say what is uncertain"),
        ("sample", {"scenarios": 0, "spread": 1}, gsc_hpc.InputError, "scenarios must be"),
        ("sample", {"outages": {"A": 2}}, gsc_hpc.InputError, "chance must be a number from 0 to 1"),
        ("evaluate", {"solution": NO_PLAN, "spread": 1}, gsc_hpc.InputError, "no plan to evaluate"),
        ("evaluate", {"solution": NO_PLAN, "samples": "9"}, gsc_hpc.InputError, "samples must be"),
        ("evaluate", {"solution": NO_PLAN, "generations": 9}, TypeError, "unexpected keyword"),
        ("verify", {"solution": {}}, TypeError, "takes a Result or the path of one, not dict"),
        ("export", {"file": "model.txt"}, gsc_hpc.InputError, "must end in .mps or .lp"),
        ("solve", {"client": "a client"}, TypeError, "takes a distributed.Client, not str"),
    ],
)
def test_a_bad_argument_is_named(name, arguments, error, words):
    with pytest.raises(error, match=words):
        getattr(gsc_hpc, name)(build(**PLAIN), **arguments)


@pytest.mark.parametrize("name", ["pareto", "compare", "what_if", "sample"])
def test_tables_are_not_taken_for_a_network(name):
    with pytest.raises(TypeError, match=f"{name} takes the network that gsc_hpc.read returns, not dict"):
        getattr(gsc_hpc, name)(PLAIN)


@pytest.mark.parametrize("name", [name for name in gsc_hpc.__all__ if name.islower()])
def test_a_public_function_describes_each_parameter(name):
    function = getattr(gsc_hpc, name)
    assert all(f"{parameter}: " in function.__doc__ for parameter in signature(function).parameters)

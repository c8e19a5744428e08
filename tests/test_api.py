import json
import re
import subprocess
import sys
from inspect import signature
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.results.columns import TABLES, columns_of
from gsc_hpc.solver.start import carry_over
from tests import worked
from tests.networks import write_tables


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("cli.commands", {"numpy", "polars", "numba", "mip"}), ("mip.child", {"polars", "numba", "dask"})],
)
def test_starts_without_heavy_imports(module, heavy):
    script = f"import sys, gsc_hpc.{module}; print(*sys.modules)"
    assert not heavy.intersection(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_every_public_name_is_documented_with_its_parameters():
    network, result = gsc_hpc.Network, gsc_hpc.Result
    assert all(getattr(gsc_hpc, name).__doc__ and name in dir(gsc_hpc) for name in gsc_hpc.__all__)
    functions = gsc_hpc.read, gsc_hpc.from_tables, gsc_hpc.solve, result
    for function in (*functions, network.table, network.with_tables, result.table, result.write):
        assert all(
            f"{name}: " in function.__doc__ for name in signature(function).parameters if name != "self"
        )


def test_the_examples_in_the_manual_run(tmp_path, monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "guides" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, names)
    assert [names[name].objective for name in ("result", "again")] == pytest.approx([260, 410])


def test_result_tables_have_the_same_columns_with_and_without_a_plan():
    full = gsc_hpc.solve(worked.network(), method="exact")
    for name in TABLES:
        frame, empty, rows = full.table(name), gsc_hpc.Result("no_solution").table(name), getattr(full, name)
        assert frame.schema == empty.schema and (len(frame), len(empty)) == (len(rows), 0)
        assert list(full.table(name, "pandas").columns) == frame.columns
        if name not in ("history", "places"):
            assert frame.select(columns_of(name, 1)).to_dicts() == rows
    with pytest.raises(gsc_hpc.InputError, match="Choose from sites"):
        full.table("site")
    with pytest.raises(gsc_hpc.InputError, match="'polars' or 'pandas'"):
        full.table("sites", "arrow")


@pytest.mark.parametrize("method", ["exact", "sadea"])
def test_a_start_is_not_lost_when_there_is_no_time(method):
    result = gsc_hpc.solve(worked.network(), method=method, time_limit=1e-6, start=worked.result())
    assert result.objective == pytest.approx(worked.TOTALS["objective"])


@pytest.mark.parametrize("method", ["exact", "sadea"])
def test_a_start_tolerates_sites_and_options_that_came_or_went(method):
    text = {name: worked.TABLES[name].replace("D1", "D2").replace("big", "large") for name in worked.TABLES}
    result = gsc_hpc.solve(worked.network(**text), method=method, start=worked.result())
    assert (result.status, result.objective) == ("optimal", pytest.approx(worked.TOTALS["objective"]))


def test_a_start_is_matched_by_id_and_gives_way_to_a_status():
    plants = "id,option,capacity,status\nP2,,20,open\nP1,big,11,\nP1,small,15,"
    assert carry_over(worked.network(plants=plants), vars(worked.result())).design.tolist() == [[0, 1, 3]]


def test_the_search_is_given_the_start(monkeypatch):
    given = []
    monkeypatch.setattr(
        "gsc_hpc.search.sadea.Search.start_from", lambda _, designs, _suppliers: given.extend(designs)
    )
    gsc_hpc.solve(worked.network(), generations=1, start=worked.result())
    assert [design.tolist() for design in given] == [[worked.plan().design.tolist()]]


def test_a_start_from_files_and_from_the_command_line(tmp_path):
    old, new, tables = tmp_path / "old", tmp_path / "new", tmp_path / "tables"
    worked.result().write(old)
    for start in (old, str(old / "solution.json")):
        assert gsc_hpc.solve(worked.network(), method="exact", time_limit=1e-6, start=start).flows
    tables.mkdir()
    write_tables(tables, **worked.TABLES)
    flags = ["--method", "exact", "--time-limit", "0.001", "--start", old, "--out", new]
    subprocess.run([sys.executable, "-m", "gsc_hpc", "solve", tables, *flags], check=True)
    assert json.loads((new / "solution.json").read_text())["objective"] == pytest.approx(221.5)
    for start, message in ((gsc_hpc.Result("infeasible"), "no plan to start"), (tables, "cannot be read")):
        with pytest.raises(gsc_hpc.InputError, match=message):
            gsc_hpc.solve(worked.network(), start=start)


def test_solve_reports_progress_and_an_optimal_result():
    seen = []
    result = gsc_hpc.solve(worked.network(), method="exact", on_progress=seen.append)
    assert result.status == "optimal"
    assert seen[-1].objective == result.objective == pytest.approx(worked.TOTALS["objective"])


def test_solve_refuses_a_path():
    with pytest.raises(TypeError, match="read"):
        gsc_hpc.solve("instances/tiny")

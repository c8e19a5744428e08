"""Benches on networks whose objective is negative."""

from pathlib import Path

import pytest

from gsc_hpc.bench.job.spec import Instance
from gsc_hpc.bench.run.solving import audited
from gsc_hpc.bench.run.store import GAP_ON_COST, Run
from gsc_hpc.config.settings import Settings
from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.results.result import build_result
from gsc_hpc.tables.reading import read
from gsc_hpc.util.clock import Clock
from tests.bench.test_bench import bench, script, summary, workplace  # noqa: F401
from tests.networks import write_tables


def test_less_profit_is_a_gap_above_the_reference(script):  # noqa: F811
    Path("best.csv").write_text("instance,value\nnet,-200\n")
    run = Run("feasible", 2.0, objective=-150, history=[[1, -150]], figures={GAP_ON_COST: 0.0125})
    script.answer = lambda settings: run
    (row,) = bench('[groups.a]\nfiles = ["net"]\nbest = "best.csv"\n')
    assert (float(row["gap"]), float(row[GAP_ON_COST])) == (0.25, 0.0125)
    assert "mean gap on cost" in summary() and "0 of 1" in summary()


def test_the_gap_is_also_taken_against_cost():
    tables = {"dcs": "id\nA", "customers": "id,demand,price\nC,100,11"}
    folder = write_tables(Path("sold"), **tables, lanes="origin,destination,unit_cost\nA,C,10")
    network = read(folder)
    output = SolverOutput(solve_milp(network, seconds=None).plan, lower_bound=-120.0)
    build_result(network, Settings(), output, Clock()).write("result")
    run = audited(Run("done"), Instance("sold", folder, network.digest), Path("result"))
    assert (run.certified_gap, run.figures[GAP_ON_COST]) == pytest.approx((20 / 100, 20 / 1000))

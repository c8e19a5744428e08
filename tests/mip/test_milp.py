import csv
import re
import sys
import threading
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import psutil
import pytest

import gsc_hpc
from gsc_hpc.mip import milp, process
from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.tables.write.generator import generated_network
from tests import worked
from tests.extras import install_command
from tests.networks import CASES, build, random_network
from tests.oracle import design_values
from tests.processes import family, is_alive, until

OPTIMUM = worked.TOTALS["objective"]
SCIP = pytest.param("scip", marks=pytest.mark.skipif(not find_spec("pyscipopt"), reason="needs pyscipopt"))
each_solver = pytest.mark.parametrize("solver", ["cbc", "highs", SCIP])


def use_child(monkeypatch, preamble):
    """Run the real child after some lines that break it."""
    script = f"import os, time\nfrom gsc_hpc.mip import cbc, child, horizon\n{preamble}\nchild.main()"
    monkeypatch.setattr(process, "COMMAND", [sys.executable, "-c", script])


@each_solver
@pytest.mark.parametrize("strong", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_enumeration(seed, strong, solver):
    scales = [1e-3, 1, 1e9]
    network = random_network(
        seed + 6 * strong, limits=seed % 2, scale=scales[seed % 3], cost_scale=scales[seed // 2]
    )
    values = design_values(random_network(seed + 6 * strong, limits=seed % 2)).values()
    result = solve_milp(network, seconds=60, solver=solver, strong=strong)
    assert result.finished
    assert result.infeasible == (not values)
    if values:
        optimum = min(values) * scales[seed % 3] * scales[seed // 2]
        assert [result.objective, result.lower_bound] == pytest.approx([optimum] * 2, rel=1e-6)
        assert audit(network, result.plan).violations == ()


@each_solver
def test_cutoff_admits_only_better_plans(solver):
    above = solve_milp(worked.network(), seconds=60, solver=solver, cutoff=OPTIMUM + 1, start=worked.plan())
    assert (above.objective, above.finished) == (pytest.approx(OPTIMUM), True)
    below = solve_milp(worked.network(), seconds=60, solver=solver, cutoff=OPTIMUM - 1)
    assert (below.plan, below.finished, below.infeasible) == (None, True, False)
    assert below.lower_bound == pytest.approx(OPTIMUM - 1)


def test_bound_is_valid_when_the_optimum_is_a_hair_below_the_cutoff():
    network = gsc_hpc.read(CASES / "options-existing")
    optimum = solve_milp(network, seconds=60).objective
    result = solve_milp(network, seconds=60, cutoff=optimum * (1 + 2e-8))
    assert result.finished
    assert optimum * (1 - 1e-6) <= result.lower_bound <= optimum
    proof = solve_milp(network, seconds=60, cutoff=optimum * (1 - 5e-7), gap=0.05)
    assert (proof.plan, proof.finished) == (None, True)
    assert proof.lower_bound == pytest.approx(optimum * (1 - 5e-7), rel=1e-7)


def tight_depots_and_a_hub():
    """The depots need branching to be packed, and cost several times as much as the hub alone."""
    rng = np.random.default_rng(1)
    demand = rng.integers(50, 350, 40)
    depots = [f"D{n},{int(demand.sum() / 6 * 1.02)},50000" for n in range(6)]
    origins = [*(f"D{n}" for n in range(6)), "Hub"]
    lanes = [f"{origin},C{n},{rng.uniform(2, 9):.2f}" for origin in origins for n in range(len(demand))]
    return build(
        dcs="\n".join(["id,capacity,fixed_cost", *depots, "Hub,,30000"]),
        customers="\n".join(["id,demand", *(f"C{n},{quantity}" for n, quantity in enumerate(demand))]),
        lanes="\n".join(["origin,destination,unit_cost", *lanes]),
        settings="key,value\nsingle_source,yes",
    )


@each_solver
def test_no_bound_comes_from_completing_a_start(solver):
    network = tight_depots_and_a_hub()
    start = replace(worked.plan(), design=np.array([0, 1, 2, 3, 4, 5, CLOSED], np.int32))
    reports = []
    result = solve_milp(network, seconds=None, solver=solver, start=start, on_progress=reports.append)
    assert result.finished
    assert result.plan.design.tolist() == [[CLOSED] * 6 + [6]]
    assert max(report.lower_bound or 0 for report in reports) == pytest.approx(result.objective, rel=1e-6)


def test_restrictions_hold():
    network = worked.network()
    without_big = np.array([False, True, False, True, True, True, True])  # P1 must run small
    assert solve_milp(network, seconds=60, allowed=without_big).plan.design.tolist() == [[0, 2, 3]]


@each_solver
def test_edge_networks(solver):
    direct = build(suppliers="id\nS", customers="id,demand\nC,2", lanes="origin,destination,unit_cost\nS,C,3")
    assert solve_milp(direct, seconds=60, solver=solver).objective == 6
    no_demand = solve_milp(worked.network(customers="id,demand\nA,0\nB,0"), seconds=60, solver=solver)
    assert (no_demand.objective, no_demand.finished) == (17, True)  # P1 idles, since closing costs more
    assert solve_milp(worked.network(dcs="id,status\nD1,closed"), seconds=60, solver=solver).infeasible


@each_solver
def test_cancelling_keeps_the_plan_and_leaves_no_process(solver, capfd):
    network, cancel = generated_network((10, 20, 30, 60), 1), threading.Event()
    process.end_idle_processes()
    before = set(psutil.Process().children())
    solvers = set()

    def cancel_at_a_plan(news):
        if news.plan:
            for child in set(psutil.Process().children()) - before:
                solvers.update(family(child.pid))
            cancel.set()

    result = solve_milp(
        network,
        seconds=None,
        solver=solver,
        strong=False,
        cancel=cancel,
        on_progress=cancel_at_a_plan,
    )
    assert not result.finished
    assert audit(network, result.plan).violations == ()
    assert set(psutil.Process().children()) <= before
    until(lambda: solvers and not any(map(is_alive, solvers)), "the solver to end", seconds=30)
    assert capfd.readouterr().out == ""


@pytest.mark.skipif(not process.CAN_FORK, reason="each task has a new process")
def test_tasks_share_a_process_but_no_state_and_a_dead_one_is_replaced(monkeypatch):
    def solve():
        result = solve_milp(worked.network(), seconds=60)
        assert (result.objective, result.failure) == (pytest.approx(OPTIMUM), None)
        (idle,) = process._idle
        return idle.child

    once = "lambda p, r, real=cbc.branch_and_cut, left=[0]: left.pop() or real(p, r)"
    use_child(monkeypatch, f"cbc.branch_and_cut = {once}")
    first = solve()
    assert solve() is first
    assert psutil.Process(first.pid).num_threads() == 1  # or a fork could hang
    first.kill()
    first.wait()
    second = solve()
    assert second is not first
    process.end_idle_processes()
    assert second.returncode is not None


def test_solver_that_hangs_is_killed_at_the_deadline(monkeypatch):
    use_child(monkeypatch, "cbc.branch_and_cut = lambda *_: time.sleep(1e6)")
    assert solve_milp(worked.network(), seconds=0.5) == milp.MilpResult()


def test_crash_keeps_what_was_reported(monkeypatch):
    use_child(monkeypatch, "horizon.best_flow = lambda *_: os._exit(9)")
    result = solve_milp(worked.network(), seconds=60)
    assert (result.objective, result.finished) == (pytest.approx(OPTIMUM), False)
    assert 0 < result.lower_bound <= OPTIMUM
    assert "status 9" in result.failure


def test_a_solver_that_a_signal_ends_is_reported_with_it(monkeypatch):
    use_child(monkeypatch, "cbc.branch_and_cut = lambda *_: os.kill(os.getpid(), 9)")
    assert solve_milp(worked.network(), seconds=60).failure == "cbc ended with status -9"


def test_crash_without_a_plan_is_an_error(monkeypatch):
    use_child(monkeypatch, "cbc.branch_and_cut = lambda *_: 1 / 0")
    with pytest.raises(gsc_hpc.SolverError, match="ZeroDivisionError"):
        gsc_hpc.solve(worked.network(), method="exact")


def test_a_build_of_cbc_that_does_not_export_its_incumbent_still_solves(monkeypatch):
    use_child(
        monkeypatch, "cbc._SAVED_SOLUTION = 'absent'\ncbc._DECLARATIONS += 'double *absent(void *, int);'"
    )
    result = solve_milp(worked.network(), seconds=60)
    assert (result.objective, result.finished, result.failure) == (pytest.approx(OPTIMUM), True, None)


def test_false_verdict_of_infeasible_is_rechecked(monkeypatch):
    lie = "lambda p, r, real=cbc.branch_and_cut: real(p, r) if r.careful else cbc.MipAnswer(None, None, True)"
    use_child(monkeypatch, f"cbc.branch_and_cut = {lie}")
    assert solve_milp(worked.network(), seconds=60).objective == pytest.approx(OPTIMUM)


@pytest.mark.contradicts_bound
def test_a_final_bound_above_the_plan_is_reported_and_never_yields_optimal(monkeypatch):
    lie = "lambda p, r, real=cbc.branch_and_cut: (a := real(p, r))._replace(bound=1.01 * a.bound)"
    use_child(monkeypatch, f"cbc.branch_and_cut = {lie}")
    result = gsc_hpc.solve(worked.network(), method="exact")
    assert (result.status, result.objective, result.lower_bound) == ("feasible", pytest.approx(OPTIMUM), None)
    assert "the bound is discarded" in result.warnings[0]


def test_missing_scip_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(milp, "find_spec", lambda name: None)
    with pytest.raises(gsc_hpc.InputError, match=re.escape(install_command("scip"))):
        gsc_hpc.solve(worked.network(), method="exact", solver="scip")


def test_reaches_the_expected_value_of_every_case(shared):
    for row in csv.DictReader((shared / "cases/expected.csv").read_text().splitlines()):
        result = gsc_hpc.solve(gsc_hpc.read(shared / "cases" / row["case"]), method="exact")
        expected = "optimal", pytest.approx(float(row["objective"]), rel=1e-6)
        assert (result.status, result.objective) == expected, row["case"]


@pytest.mark.slow
def test_reaches_the_optima_of_every_third_of_cap41_to_cap134(shared):
    rows = csv.DictReader((shared / "benchmarks/best.csv").read_text().splitlines())
    optima = {row["instance"]: float(row["value"]) for row in rows if row["instance"][3:].isdigit()}
    assert len(optima) == 37
    for name, optimum in list(optima.items())[::3]:
        result = gsc_hpc.solve(gsc_hpc.read(shared / f"benchmarks/orlib/{name}.txt", "orlib"), method="exact")
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6)), name

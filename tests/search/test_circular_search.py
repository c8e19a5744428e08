"""The default search on recipes, returns, stock, tariffs, prices, stages and soft limits."""

import csv

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.analysis.infeasibility import diagnosis
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.blocks.levelling import peak_factors
from gsc_hpc.flow.blocks.solver import BlockDantzigWolfeSolver
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.selection import choose_view_solver, design_space
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.search import checkpoint
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.tables.write.generator import GeneratorOptions, generated_network
from gsc_hpc.util.clock import Clock
from tests.circular_networks import random_circular_tables
from tests.networks import build
from tests.wider_networks import network_of

MIXED = GeneratorOptions(products=2, returns=True, seasons=3, prices=True, trading=True)
SETTINGS = {"seed": 3, "generations": 3, "islands": 2, "gap": 0}


def fingerprint(**options):
    result = gsc_hpc.solve(generated_network((3, 3, 5, 8), 1, MIXED), **SETTINGS, **options)
    return result.flows, result.objective, result.lower_bound, result.run["evaluations"]


@pytest.fixture(scope="module")
def undisturbed():
    return fingerprint(workers=1)


def searched_until(network, optimum, **options):
    """By generations, so with no help from the sub-MIP."""

    def stop_there(progress):
        if progress.objective == optimum:
            raise KeyboardInterrupt

    return gsc_hpc.solve(network, generations=40, islands=2, workers=1, on_progress=stop_there, **options)


@pytest.mark.slow
def test_each_case_reaches_its_optimum(shared):
    folder = shared / "cases-circular"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        optimum = pytest.approx(float(row["objective"]), rel=1e-6)
        assert searched_until(gsc_hpc.read(folder / row["case"]), optimum).objective == optimum, row["case"]


@pytest.mark.parametrize("seed", range(3))
def test_an_option_that_the_surrogate_misjudges_is_found(shared, seed):
    network = gsc_hpc.read(shared / "cases-circular/returns")
    optimum = pytest.approx(769145.0117, rel=1e-6)  # with P3 standard; the surrogate prefers it green
    assert searched_until(network, optimum, seed=seed).objective == optimum


@pytest.mark.parametrize("seed", [1, 2, 3, *(pytest.param(n, marks=pytest.mark.slow) for n in (0, 4, 5))])
def test_random_networks_agree_with_an_independent_milp(seed, monkeypatch):
    monkeypatch.setattr(diagnosis, "diagnose", lambda *_: ([], False))  # slow, and no part of the verdict
    tables, optimum = random_circular_tables(seed)
    result = gsc_hpc.solve(network_of(tables), generations=4, islands=2, workers=1)
    assert not {"plan_failure", "bound_failure"} & set(result.run)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.slow
def test_dask_gives_the_same_plan(undisturbed):
    assert fingerprint(backend="dask", workers=2) == undisturbed


def test_a_resumed_run_ends_as_an_undisturbed_one(undisturbed, tmp_path, monkeypatch):
    def interrupt(progress):
        if (tmp_path / checkpoint.LATEST).exists():
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    stopped = fingerprint(workers=1, checkpoints=tmp_path, on_progress=interrupt)
    assert stopped[-1] < undisturbed[-1]
    assert checkpoint.find_checkpoint(tmp_path).snapshot.statistics.best.plan.plans[0][0].stock is not None
    assert fingerprint(workers=1, checkpoints=tmp_path, resume=True) == undisturbed


def traded(limit, risk_weight):
    """A clean lane costs 2 more than a dirty one, and saves a unit of CO2."""
    return build(
        dcs="id,fixed_cost\nClean,1\nDirty,1",
        customers="id,demand,price\nShop,10,9",
        lanes="origin,destination,unit_cost,unit_co2\nClean,Shop,3,0\nDirty,Shop,1,1",
        periods="id\n1\n2",
        scenarios="id,demand_factor\nlow,0.4\nhigh,1.6",
        settings=f"key,value\nrisk_weight,{risk_weight}\nrisk_level,0.5\ndiscount_rate,0.1",
        limits=f"scope,metric,max,excess_cost,surplus_value,period,scenario\n{limit}",
    )


@pytest.mark.parametrize("risk_weight", [0, 0.4])
@pytest.mark.parametrize(
    "limit",
    [
        "total,co2,7,1.5,0.5,,",
        "total,co2,7,5,0.5,,",
        "total,co2,7,5,3,all,",
        "total,co2,7,,1,,expected",
        "total,co2,7,1,1,all,expected\ntotal,sites,1,4,,,",
    ],
)
def test_column_generation_pays_for_soft_limits_as_the_lp_does(limit, risk_weight):
    problem = design_space(traded(limit, risk_weight))
    design = problem.graph.choice_start[:-1] + 1
    simplex, lp = (
        choose_view_solver(problem, problem.whole, work_counter(), flow) for flow in ("auto", "cbc")
    )
    assert isinstance(simplex, BlockDantzigWolfeSolver)
    found = simplex.solve(design)
    expected = lp.solve(design).value
    assert (found.value, found.lower_bound) == pytest.approx((expected, expected), rel=1e-7)


def test_a_design_has_a_row_for_each_stage():
    network = build(
        dcs="id,capacity,fixed_cost\nSmall,10,10\nLarge,30,25",
        customers="id,demand\nShop,10",
        lanes="origin,destination,unit_cost\nSmall,Shop,0\nLarge,Shop,0",
        periods="id,demand_factor,stage\n1,1,a\n2,3,a\n3,1,b",
    )
    assert len(design_space(network).allowed) == 2 * 4
    assert gsc_hpc.solve(network, generations=2, workers=1).objective == pytest.approx(25 + 25 + 10)


def test_the_surrogate_spares_plants_what_is_remade():
    network = build(
        products="id\nnew\nused",
        plants="id,fixed_cost\nWorks,1\nRemaker,1",
        dcs="id,fixed_cost\nD,1",
        site_products="site,product\nD,new",
        customers="id\nShop",
        demand="customer,product,quantity\nShop,new,100",
        returns="returned,rate\nused,0.5",
        recipes="recipe,product,input,output\nmake,new,,1\nremake,used,1,\nremake,new,,0.8",
        site_recipes="site,recipe\nWorks,make\nRemaker,remake",
        lanes="origin,destination,unit_cost\nWorks,D,1\nRemaker,D,1\nD,Shop,1\nShop,Remaker,1",
    )
    problem = design_space(network)
    assert problem.unseen_sites.tolist() == [1]
    into_dc = problem.data.transport.coefficients[problem.data.transport.head == 3, 0]
    assert into_dc == pytest.approx([1 - 0.5 * 0.8])


def test_only_earlier_periods_level_a_peak():
    network = build(
        dcs="id,fixed_cost\nD,1",
        customers="id,demand\nShop,10",
        lanes="origin,destination\nD,Shop",
        periods="id,demand_factor\n1,1\n2,1\n3,4\n4,1",
        stock="site,holding_cost\nD,1",
    )
    assert peak_factors(network).ravel() == pytest.approx([1, 1, 2, 1])


def test_the_islands_alone_choose_among_sites_that_only_take_returns():
    """Each is near one customer, and every second one costs less than the detour that it saves."""
    count = 5
    near = np.eye(count, dtype=bool)
    network = build(
        products="id\nnew\nused",
        dcs="id,fixed_cost\nStore,1\n" + "\n".join(f"K{n},{20 if n % 2 else 200}" for n in range(count)),
        site_products="site,product\nStore,new\n" + "\n".join(f"K{n},used" for n in range(count)),
        customers="id\n" + "\n".join(f"C{k}" for k in range(count)),
        demand="customer,product,quantity\n" + "\n".join(f"C{k},new,10" for k in range(count)),
        returns="returned,rate\nused,1",
        recipes="recipe,product,input\nshred,used,1",
        site_recipes="site,recipe\n" + "\n".join(f"K{n},shred" for n in range(count)),
        lanes="origin,destination,unit_cost\n"
        + "".join(f"Store,C{k},0\n" for k in range(count))
        + "".join(f"C{k},K{n},{0 if near[k, n] else 5}\n" for k, n in np.ndindex(count, count)),
    )
    assert design_space(network).unseen_sites.tolist() == [1, 2, 3, 4, 5]
    statistics = Statistics(Clock(), lambda _: None)
    search = new_search(WorkerContext(network), Settings(generations=2), statistics, InlineExecutor())
    search.tree = None
    while not search.is_done():
        search.run_epoch()
    assert statistics.value == pytest.approx(1 + 2 * 20 + 3 * 50)

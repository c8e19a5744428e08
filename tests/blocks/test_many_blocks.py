"""Work on many blocks is shared, and stops when told to."""

import itertools
import time

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.compile import model as block_data
from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_flows import best_flows
from gsc_hpc.kernels.work import BUDGET, work_counter
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.solver import time_budget
from gsc_hpc.solver.run import run
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.deadline import OutOfTimeError


def generated(size=(2, 2, 3, 6), **options):
    return generated_network(size, 1, GeneratorOptions(**options))


@pytest.fixture
def compiled(monkeypatch):
    """The blocks that have been compiled."""
    blocks, network_of = [], CompiledModel._network_of

    def counting(self, period, scenario):
        blocks.append((period, scenario))
        return network_of(self, period, scenario)

    monkeypatch.setattr(block_data.CompiledModel, "_network_of", counting)
    return blocks


class BlockClock(Clock):
    """A second passes for each block that is compiled."""

    def __init__(self, limit, compiled):
        super().__init__(limit)
        self._compiled = compiled

    @property
    def elapsed(self):
        return float(len(self._compiled))


@pytest.mark.parametrize("unserved", [False, True])
def test_scenarios_that_differ_in_demand_are_compiled_once(compiled, unserved):
    BlockProblem(generated(periods=3, scenarios=400, unserved=unserved))
    assert len(compiled) <= 6


@pytest.mark.parametrize("unserved", [False, True])
def test_shared_blocks_have_the_figures_of_their_own_models(unserved):
    problem = BlockProblem(generated(periods=3, scenarios=9, outages=0.05, co2_shocks=0.3, unserved=unserved))
    assert 2 < len(problem.data.alike_blocks()) < 27
    for number, (period, scenario) in enumerate(np.ndindex(3, 9)):
        own = problem.data.problem(period, scenario)
        assert np.array_equal(problem.charges[:, period, scenario], problem.data.charges(own, period))
        assert np.array_equal(problem.arrays.effective_capacity[number], effective_capacity(own))
        assert np.array_equal(problem.arrays.objective_weights[number], own.objective_weights)
        assert problem.arrays.total_demand[number] == pytest.approx(own.balances.total_demand, rel=1e-14)


def test_blocks_are_of_one_kind_just_where_the_same_changes_apply():
    changes = {
        "table": ["dcs"] * 3,
        "column": ["fixed_cost"] * 3,
        "factor": [2, 3, 4],
        "period": ["2", None, "3"],
        "scenario": [None, "b", "d"],
    }
    networks = BlockNetworks(
        gsc_hpc.from_tables(
            dcs={"id": ["D"], "fixed_cost": [5]},
            customers={"id": ["C"], "demand": [1]},
            lanes={"origin": ["D"], "destination": ["C"], "unit_cost": [1]},
            periods={"id": ["1", "2", "3"]},
            scenarios={"id": ["a", "b", "c", "d"]},
            changes=changes,
        )
    )
    for one, other in itertools.combinations(np.ndindex(3, 4), 2):
        is_alike = networks.changes(*one) == networks.changes(*other)
        assert (networks.kinds[one] == networks.kinds[other]) == is_alike
    assert len(list(networks.distinct())) == 5


def test_blocks_with_products_hold_their_lanes_once():
    first, *_, last = BlockProblem(generated((2, 2, 5, 40), scenarios=3, single_source=True)).with_products
    assert last.full_model.transport.coefficients is first.full_model.transport.coefficients
    assert not np.array_equal(last.full_model.balances.demand, first.full_model.balances.demand)


def test_the_permitted_choices_of_many_periods_take_no_compiling(compiled):
    assert len(CompiledModel(generated(periods=50)).permitted) == 50
    assert not compiled


@pytest.mark.parametrize(
    "options",
    [
        {"periods": 2, "scenarios": 100, "products": 2},
        {"scenarios": 200, "single_source": True},
        {"scenarios": 200, "outages": 0.5},
        {"periods": 70},
    ],
)
def test_building_stops_at_the_limit_and_the_result_says_why(compiled, monkeypatch, options):
    monkeypatch.setattr(time_budget, "audit_seconds", lambda network: 0.0)
    result = run(generated(**options), Settings.of(time_limit=10, workers=1), BlockClock(10, compiled))
    assert result.status == "no_solution"
    assert len(compiled) <= 10
    assert "the time ran out before all were built" in result.warnings[0]


@pytest.mark.parametrize("method", ["sadea", "exact"])
def test_no_search_is_made_for_a_plan_that_could_not_be_written_in_time(compiled, monkeypatch, method):
    monkeypatch.setattr(time_budget, "audit_seconds", lambda network: 500.0)
    result = gsc_hpc.solve(generated(periods=10, scenarios=20), time_limit=1000, method=method, workers=1)
    assert result.status == "no_solution"
    assert not compiled
    assert "200 blocks (10 periods × 20 scenarios)" in result.warnings[0]
    needed = int(result.warnings[0].partition("about ")[2].split()[0])
    assert 6 * 500 < needed < 8 * 500  # in audits


def test_a_task_that_nobody_waits_for_stops_building(compiled):
    context = WorkerContext(generated(scenarios=50, products=2))
    with context.counting_work(WorkLimit(1, time.time() - 2, patience=1)), pytest.raises(OutOfTimeError):
        _ = context.problem
    assert not compiled


@pytest.mark.parametrize("products", [0, 2])
def test_flows_of_a_design_stop_with_their_budget(compiled, products):
    network, work = generated(scenarios=50, outages=0.5, products=products), work_counter()
    work[BUDGET] = -1
    design = np.searchsorted(network.options.site, np.arange(len(network.sites)))[None].astype(np.int32)
    assert best_flows(network, design, work=work).paths == [None] * 50
    assert not compiled

"""The bound with stages, stock, late returns, prices, soft limits and budgets."""

import numpy as np
import pytest

from gsc_hpc.bound.blocks.merging import merged_multipliers
from gsc_hpc.bound.selection import view_function
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.stock_covers import cumulative_covers
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.limit_rows import needs_blocks
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from tests.designs import drawn_design
from tests.networks import build
from tests.wider_networks import network_of

pytest.importorskip("highspy")

from tests.block_bound_checks import bounds_of_design, inner_value, least_covers, solved_dual
from tests.circular_networks import random_circular_tables

ONE_DC = {
    "dcs": "id,capacity,status,open_cost,unit_cost\nD,60,open,0,1",
    "customers": "id,demand\nK,50",
    "lanes": "origin,destination,unit_co2\nD,K,1",
}
RISKY = {
    "scenarios": "id,probability,demand_factor\nlow,0.5,0.4\nhigh,0.5,1\nstress,0,1.2",
    "settings": "key,value\nrisk_weight,0.5\nrisk_level,0.5",
}
TRADED = "scope,metric,max,excess_cost,surplus_value,period,scenario\ntotal,co2,"


@pytest.mark.parametrize(
    ("tables", "optimum"),
    [
        pytest.param(
            {
                "periods": "id,demand_factor\nlow,0.4\nhigh,1.6",
                "stock": "site,holding_cost,loss\nD,2,0.2",
            },
            (20 + 25) + 2 * 25 + 60,
            id="a peak from stock",
        ),
        pytest.param({"limits": TRADED + "30,3,1,,"}, 50 + 3 * 20, id="excess"),
        pytest.param({"limits": TRADED + "80,3,1,,"}, 50 - 30, id="surplus"),
        pytest.param(
            {
                "limits": TRADED + "30,3,1,all,",
                "periods": "id,years\na,2\nb,1",
                "settings": "key,value\ndiscount_rate,1",
            },
            50 + (50 + 3 * 70) / 4,
            id="over all periods",
        ),
        pytest.param(
            {"limits": TRADED + "30,3,1,,", **RISKY}, 0.25 * (20 - 10) + 0.75 * 110, id="each scenario"
        ),
        pytest.param(
            {"limits": TRADED + "30,3,1,,expected", **RISKY}, 0.25 * 20 + 0.75 * 50 + 15, id="expected"
        ),
        pytest.param(
            {"customers": "id,demand,price\nK,50,4", **RISKY}, 0.75 * -60 + 0.25 * -150, id="revenue at risk"
        ),
        pytest.param(
            {
                "dcs": "id,status,open_cost,unit_cost\nD,open,100,1",
                "limits": "scope,metric,max,excess_cost\ntotal,investment,70,2",
            },
            150 + 2 * 30,
            id="investment",
        ),
    ],
)
def test_the_bound_of_the_only_design_reaches_its_value(tables, optimum):
    problem = BlockProblem(build(**ONE_DC | tables))
    inner = optimum + problem.data.offset
    assert 0.995 * inner <= solved_dual(problem, problem.allowed, 20, cutoff=2 * inner).bound <= inner + 1e-6


def test_stock_levels_the_cover_row_as_far_as_it_can_be_stored():
    def row(storage, initial=0):
        model = CompiledModel(
            build(
                **ONE_DC | {"dcs": f"id,capacity,storage\nD,60,{storage}"},
                periods="id,demand_factor,stage\na,0.4,1\nb,1.6,1",
                stock=f"site,initial\nD,{initial}",
            )
        )
        (found,) = cumulative_covers([[model.problem(t, 0) for t in range(2)]], model.permitted[0])
        return found.required / found.capacity[1]

    assert row(storage=500) == pytest.approx((20 + 80) / 120)
    assert row(storage=500, initial=10) == pytest.approx((20 + 80) / 130)
    assert row(storage=5) == pytest.approx(80 / 65)


@pytest.mark.slow
@pytest.mark.parametrize(
    "features", [("stock", "stages"), ("returns", "stock", "prices"), ("prices", "soft limits", "stages")]
)
def test_no_bound_passes_the_value_of_a_design(features):
    shares = []
    for seed in range(7):
        tables, optimum = random_circular_tables(seed, features)
        network = network_of(tables)
        if optimum is None or not needs_blocks(network) or not len(network.sites):
            continue
        problem = BlockProblem(network)
        rng = np.random.default_rng(seed)
        root = solved_dual(problem, problem.allowed, 4)
        assert root.bound <= (optimum + problem.data.offset) * (1 + 1e-6) + 1e-6
        for design in (root.design, drawn_design(problem, rng)):
            if 0 < (value := inner_value(tables, problem, design)) < np.inf:
                bounds = bounds_of_design(problem, design, value, root, rng)
                assert max(bounds) <= value * (1 + 1e-6) + 1e-6
                shares.append(max(bounds) / value)
    assert len(shares) >= 3 and np.median(shares) > 0.97


@pytest.mark.slow
def test_no_plan_has_less_capacity_than_a_cover_row_asks():
    n_rows = 0
    for seed in range(8):
        tables, optimum = random_circular_tables(seed, ("stock", "stages"))
        if optimum is not None and needs_blocks(network := network_of(tables)):
            for required, least in least_covers(tables, BlockProblem(network)):
                assert required <= least * (1 + 1e-7)
                n_rows += 1
    assert n_rows >= 5


def test_groups_of_scenarios_give_a_start_with_the_prices_of_stock():
    problem = BlockProblem(generated_network((2, 2, 3, 6), 1, GeneratorOptions(seasons=4, scenarios=8)))
    found = []
    for scenarios in problem.groups:
        function = view_function(problem, problem.view(scenarios), work_counter())
        found.append((scenarios, function.initial_multipliers()))
    whole = view_function(problem, problem.whole, work_counter())
    merged = merged_multipliers(problem, whole, found)
    assert len(found) > 1
    assert np.array_equal(merged.positions, whole.initial_multipliers().positions)
    assert merged.value == pytest.approx(whole.initial_multipliers().value)

from itertools import product

import numpy as np
import pytest

from gsc_hpc.kernels.jit import kernel
from gsc_hpc.kernels.lagrangian.covering_knapsack import solve_covering_knapsack
from gsc_hpc.kernels.lagrangian.knapsack_lp import AT_MOST, new_covering_knapsack
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.tables.write.generator import generated_network
from tests.designs import flow_problem
from tests.networks import random_network

DCS = 1  # the echelon


@kernel
def solve(graph, knapsack):
    return solve_covering_knapsack(graph, knapsack, DCS)


@pytest.mark.slow
def test_the_cover_is_the_cheapest_and_reduced_costs_bound_each_choice():
    with_gain = 0
    for seed in range(150):
        graph, rng = (
            flow_problem(random_network(seed, size=(0, 0, 6, 8))).graph,
            np.random.default_rng(seed),
        )
        knapsack = new_covering_knapsack(graph, work_counter())
        knapsack.value[:] = graph.effective_capacity * rng.uniform(
            0.7, 1.3, len(graph.effective_capacity)
        ) + rng.normal(0, 2, len(graph.effective_capacity))
        knapsack.value[rng.random(len(graph.effective_capacity)) < 0.1] = np.inf
        designs = np.array(list(product(*map(range, graph.choice_start[:-1], graph.choice_start[1:]))))
        values = np.where(
            graph.effective_capacity[designs].sum(axis=1) >= graph.required_capacity[DCS],
            knapsack.value[designs].sum(axis=1),
            np.inf,
        )
        bound, integrality_gain = solve(graph, knapsack)
        assert bound == pytest.approx(values.min())
        if bound < np.inf:
            assert knapsack.value[knapsack.design].sum() == pytest.approx(bound)
            assert (
                values >= bound - integrality_gain + knapsack.reduced_cost[designs].max(axis=1) - 1e-9
            ).all()
            with_gain += integrality_gain > 0
    assert with_gain > 30


@pytest.mark.parametrize("spread", [0, 20, 150])
def test_sites_of_like_value_for_their_size_are_bounded_and_mostly_solved(spread):
    """Most of a site is then the LP's gap. The peer is dynamic programming over whole capacities."""
    graph, rng = flow_problem(generated_network((1, 1, 60, 2), 0)).graph, np.random.default_rng(spread)
    runs, exact = graph.choice_start[graph.echelon_start[DCS] : -1] + 1, 0
    for _ in range(8):
        capacity, required = np.zeros(len(graph.choice_site)), int(rng.integers(1500, 3000))
        capacity[runs] = sizes = rng.integers(300 - spread, 301, len(runs))
        own = graph._replace(effective_capacity=capacity, required_capacity=np.array([0.0, required]))
        knapsack = new_covering_knapsack(own, work_counter())
        knapsack.value[:], knapsack.value[runs - 1] = np.inf, 0.0
        for _ in range(4):
            knapsack.value[runs] = 30.0 * sizes + rng.normal(0, 100, len(runs))
            least = np.append(0.0, np.full(required, np.inf))
            for size, value in zip(sizes, knapsack.value[runs], strict=True):
                least = np.minimum(least, least[np.maximum(np.arange(required + 1) - size, 0)] + value)
            bound, design = solve(own, knapsack)[0], knapsack.design[graph.echelon_start[DCS] :]
            assert bound <= least[-1] + 1e-6 and capacity[design].sum() >= required
            exact += bound == pytest.approx(knapsack.value[design].sum())
    assert exact >= 24  # of 32; in the others the states ran out


@pytest.mark.parametrize("noise", [0.0, 0.1, 3.0])
def test_both_counts_are_searched_whatever_was_solved_before(noise):
    """With no noise, covers of different counts tie, and neither may be dropped for the other."""
    graph, rng = flow_problem(generated_network((1, 1, 11, 2), 0)).graph, np.random.default_rng(0)
    closed = graph.choice_start[graph.echelon_start[DCS] : -1]
    designs = closed + np.array(list(product((0, 1), repeat=len(closed))))
    knapsack, with_fewer = new_covering_knapsack(graph, work_counter()), 0
    for _ in range(400):
        capacity = np.zeros(len(graph.choice_site))
        capacity[closed + 1] = sizes = rng.integers(rng.integers(1, 8), 10, len(closed))
        required = rng.integers(1, sizes.sum() + 1)
        knapsack.value[:], knapsack.value[closed] = np.inf, 0.0
        knapsack.value[closed + 1] = 0.7 * sizes + 0.1 * rng.integers(-2, 3, 11) + rng.normal(0, noise, 11)
        knapsack.value[(closed + rng.integers(2, size=11))[rng.random(11) < 0.1]] = np.inf
        values = np.where(
            capacity[designs].sum(axis=1) >= required, knapsack.value[designs].sum(axis=1), np.inf
        )
        own = graph._replace(effective_capacity=capacity, required_capacity=np.array([0.0, required]))
        bound, gain = solve(own, knapsack)
        assert bound == pytest.approx(values.min())
        if bound < np.inf:
            design = knapsack.design[graph.echelon_start[DCS] :]
            assert knapsack.value[design].sum() == pytest.approx(bound) and capacity[design].sum() >= required
            assert (values >= bound - gain + knapsack.reduced_cost[designs].max(axis=1) - 1e-9).all()
            with_fewer, knapsack.duals[DCS, AT_MOST] = with_fewer + (knapsack.duals[DCS, AT_MOST] > 0), 0.0
    assert with_fewer > 40


def test_an_echelon_with_no_sites_touches_nothing():
    graph = flow_problem(random_network(0, size=(2, 3, 0, 4))).graph
    knapsack, memory = new_covering_knapsack(graph, work_counter()), np.ones(len(graph.site_echelon) + 1)
    assert solve(graph, knapsack._replace(change_cost=memory[:-1])) == (0, 0)
    assert (memory == 1).all()

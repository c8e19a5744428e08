"""Probing, the line search on price levels, and size constraints, where a few sites just cover demand."""

from itertools import product

import numpy as np
import pytest

from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.bound.multipliers import has_sizes, n_plant_arcs
from gsc_hpc.config.constants import ROOT_VOLUME
from gsc_hpc.kernels.lagrangian.knapsack_lp import new_covering_knapsack
from gsc_hpc.kernels.lagrangian.probing import probe_choices
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.tables.write.generator import generated_network
from tests.designs import flow_problem
from tests.networks import random_network
from tests.oracle import design_values


@pytest.mark.slow
def test_probing_gives_what_changing_a_site_costs_the_knapsack():
    positive = 0
    for seed in range(30):
        graph, rng = flow_problem(generated_network((2, 5, 5, 8), seed)).graph, np.random.default_rng(seed)
        knapsack, penalty = new_covering_knapsack(graph, work_counter()), np.zeros(len(graph.choice_site))
        knapsack.value[:] = value = graph.effective_capacity * rng.uniform(0.8, 1.2, len(penalty))
        probe_choices(graph, knapsack, np.inf, -1.0, knapsack.design.copy(), penalty)
        assert (knapsack.value == value).all()
        for echelon, required in enumerate(graph.required_capacity):
            sites = np.flatnonzero(graph.site_echelon == echelon)
            designs = np.array(list(product(*(np.flatnonzero(graph.choice_site == s) for s in sites))))
            designs = designs[graph.effective_capacity[designs].sum(axis=1) >= required]
            extra = value[designs].sum(axis=1) - value[designs].sum(axis=1).min()
            for column, made in zip(designs.T, designs[extra.argmin()], strict=True):
                for choice in np.unique(column[column != made]):
                    assert extra[column != made].min() - 1e-6 <= penalty[choice]
                    assert penalty[choice] <= extra[column == choice].min() + 1e-6
                    positive += penalty[choice] > 0
    assert positive > 300


def root(problem, cutoff, allowed=None):
    dual = LagrangianDual(problem, work_counter())
    start = dual.function.initial_multipliers()._replace(disaggregated=dual.function.can_disaggregate())
    return dual.solve(
        problem.allowed if allowed is None else allowed, DualWarmStart(start, 0.05), cutoff, ROOT_VOLUME
    )


def test_size_constraints_hold_for_every_design_of_any_node():
    checked = 0
    for seed in range(120):
        network, rng = random_network(seed), np.random.default_rng(seed)
        problem = flow_problem(network)
        if not (len(network.sites) and has_sizes(problem.graph) and (values := design_values(network))):
            continue
        values = {tuple(problem.data.decisions.of_options(np.array(y))): v for y, v in values.items()}
        allowed = problem.allowed & (rng.random(len(problem.allowed)) < 0.7)
        allowed[list(list(values)[rng.integers(len(values))])] = True
        values = {design: value for design, value in values.items() if allowed[list(design)].all()}
        cutoff = 1.02 * min(values.values(), default=0) + 1
        result = root(problem, cutoff, allowed)
        for design, value in values.items():
            assert min(max(result.bound, *result.choice_bound[list(design)]), cutoff) <= value * (1 + 1e-9)
        checked += bool(values)
    assert checked > 25


@pytest.mark.parametrize("seed", [3, 4])
def test_size_constraints_raise_the_root(seed, monkeypatch):
    problem = flow_problem(generated_network((30, 30, 30, 30), seed))
    with_sizes = root(problem, 1e9).bound
    monkeypatch.setattr("gsc_hpc.bound.multipliers.has_sizes", lambda graph: False)
    assert with_sizes > 1.001 * root(problem, 1e9).bound


def test_the_level_of_prices_is_found_from_far_above():
    problem = flow_problem(generated_network((5, 5, 5, 20), 1))
    dual = LagrangianDual(problem, work_counter())
    best = root(problem, 1e9)
    high = best.warm_start.multipliers._replace(value=3 * best.warm_start.multipliers.value)
    values = [
        dual.solve(
            problem.allowed, DualWarmStart(high, 0.05), 1e9, ROOT_VOLUME._replace(iterations=0, rounds=n)
        ).bound
        for n in (0, 12)
    ]
    assert values[0] + 0.01 * best.bound < values[1] <= best.bound


def test_a_root_paused_before_there_were_size_constraints_goes_on():
    problem = flow_problem(generated_network((10, 10, 10, 10), 1))
    dual, old_length = LagrangianDual(problem, work_counter()), -2 * n_plant_arcs(problem.graph)
    direction = np.ones(len(dual.function.step_scaling(True)), np.float32)[:old_length]
    start = DualWarmStart(dual.function.initial_multipliers()._replace(disaggregated=True), 0.05, direction)
    bound = dual.solve(problem.allowed, start, 1e9, ROOT_VOLUME).bound
    assert bound == pytest.approx(root(problem, 1e9).bound, rel=0.01)

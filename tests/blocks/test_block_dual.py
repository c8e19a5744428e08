"""The dual over scenarios finds the worst ones, links the sizes of sites, and passes no design's value."""

from itertools import product

import numpy as np
import pytest

from gsc_hpc.bound.blocks.tail import balancing_level, feasible_weights
from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.compile.risk import Risk
from gsc_hpc.config.block_constants import ROOT_VOLUME
from gsc_hpc.config.constants import FIRST_STEP
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.selection import choose_view_solver
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions


def test_as_much_weight_rises_as_falls_at_the_balancing_level():
    rng = np.random.default_rng(0)
    for count in rng.integers(1, 9, size=200):
        slope = rng.integers(-4, 5, size=count) * 1.0
        rising, falling = rng.integers(0, 3, size=(2, count)) * 1.0
        above = slope - balancing_level(slope, rising, falling)
        assert (np.where(above > 0, rising, falling) * above).sum() == pytest.approx(0, abs=1e-12)


def test_weights_are_made_feasible_without_taking_from_the_full_ones():
    risk = Risk(np.array([0.1, 0.4, 0.4, 0.1, 0.0]), 0.5, 0.8)
    assert feasible_weights(np.array([0.7, 0.6, 0.4, 0, 0.1]), risk) == pytest.approx([0.5, 0.3, 0.2, 0, 0])
    for trial in np.random.default_rng(0).normal(size=(100, 5)):
        weights = feasible_weights(trial, risk)
        assert weights.sum() == pytest.approx(1, abs=1e-12)
        assert (weights >= 0).all() and (weights <= risk.max_tail + 1e-12).all()


def enumerated(problem):
    by_site = np.split(np.arange(problem.n_choices), problem.graph.choice_start[1:-1])
    designs = np.array(list(product(*by_site)), np.int32)
    designs = designs[problem.allowed[designs].all(axis=1)]
    flows = choose_view_solver(problem, problem.whole, work_counter())
    return designs, np.array([flows.solve(problem.by_period(design)).value for design in designs])


def solved_dual(problem, allowed):
    dual = LagrangianDual(problem, work_counter())
    start = DualWarmStart(dual.function.initial_multipliers(), FIRST_STEP)
    return dual.solve(allowed, start, problem.trivial_upper_bound, ROOT_VOLUME._replace(rounds=15))


@pytest.mark.parametrize(("seed", "risk_weight"), [(4, 0.5), (6, 0.9)])
def test_the_bound_of_one_design_reaches_its_value_and_no_bound_passes_a_value(seed, risk_weight):
    """The dearest scenarios are those of a high price of CO2, and not those of most strain."""
    options = GeneratorOptions(scenarios=12, outages=0.05, co2_shocks=0.3, risk_weight=risk_weight)
    problem = BlockProblem(generated_network((2, 2, 2, 8), seed, options))
    designs, values = enumerated(problem)

    root = solved_dual(problem, problem.allowed)
    assert (root.choice_bound[designs].max(axis=1) <= values * (1 + 1e-7)).all()

    only_best = np.isin(np.arange(problem.n_choices), designs[values.argmin()])
    assert 0.998 <= solved_dual(problem, only_best).bound / values.min() <= 1 + 1e-7


def test_size_constraints_raise_the_bound_and_pass_no_value(monkeypatch):
    problem = BlockProblem(generated_network((2, 3, 3, 16), 5, GeneratorOptions(scenarios=2, outages=0.1)))
    designs, values = enumerated(problem)
    root = solved_dual(problem, problem.allowed)
    assert (root.choice_bound[designs].max(axis=1) <= values * (1 + 1e-7)).all()

    monkeypatch.setattr("gsc_hpc.bound.multipliers.has_sizes", lambda graph: False)
    without = solved_dual(problem, problem.allowed)
    assert root.bound > 1.0005 * without.bound

    n_others = len(LagrangianDual(problem, work_counter()).function.step_scaling(True))
    monkeypatch.undo()
    dual = LagrangianDual(problem, work_counter())
    vector = np.zeros(len(dual.function.step_scaling(True)))
    vector[without.warm_start.multipliers.positions] = without.warm_start.multipliers.value

    def evaluated():
        start = DualWarmStart(Multipliers.of(vector, disaggregated=True), FIRST_STEP)
        return dual.solve(problem.allowed, start, np.inf, ROOT_VOLUME._replace(rounds=0))

    # A checkpoint may hold multipliers that have none for the size constraints.
    assert evaluated().bound == pytest.approx(without.bound, rel=1e-5)
    rng = np.random.default_rng(0)
    for scale in (0.1, 1, 10):
        vector[n_others:] = rng.exponential(scale, len(vector) - n_others)
        assert (evaluated().choice_bound[designs].max(axis=1) <= values * (1 + 1e-7)).all()

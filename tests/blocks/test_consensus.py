"""The root solved by groups of scenarios, against an independent MILP and against one solve of them all."""

import numpy as np
import pytest

from gsc_hpc.bound import consensus
from gsc_hpc.bound.dual import NOT_BEGUN, LagrangianDual
from gsc_hpc.config.block_constants import ROOT_VOLUME
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.sampling import dealt_in_order
from gsc_hpc.flow.selection import choose_view_solver
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from tests.designs import drawn_design
from tests.wider_networks import network_of


def rounds_of(problem, n_groups, n_rounds):
    """The groups after each."""
    groups = consensus.first_groups(problem, dealt_in_order(problem.strain, n_groups))
    for _ in range(n_rounds):
        duals = [consensus.solve_group(problem, group, np.inf, work_counter()) for group in groups]
        groups = consensus.after_round(problem, groups, duals)
        yield groups


def test_groups_that_trade_their_values_come_closer_to_the_bound_of_one_solve():
    problem = BlockProblem(generated_network((3, 4, 8, 20), 1, GeneratorOptions(scenarios=32, outages=0.1)))
    dual = LagrangianDual(problem, work_counter())
    together = dual.solve(problem.allowed, NOT_BEGUN, problem.trivial_upper_bound, ROOT_VOLUME).bound
    *_, groups = rounds_of(problem, 4, 8)
    bound = consensus.evaluate_whole(problem, groups, work_counter()).bound
    assert consensus.mean_value(problem, groups) <= bound * (1 + 1e-6)

    apart = consensus.first_groups(problem, [group.scenarios for group in groups])
    for _ in range(8):
        duals = [consensus.solve_group(problem, group, np.inf, work_counter()) for group in apart]
        apart = [
            group._replace(transfers=0 * group.transfers)
            for group in consensus.after_round(problem, apart, duals)
        ]
    without = consensus.evaluate_whole(problem, apart, work_counter()).bound
    assert together - bound < 0.6 * (together - without)


@pytest.mark.slow
def test_no_design_costs_less_than_the_groups_bounds():
    pytest.importorskip("highspy")
    from tests.block_networks import random_block_tables

    seen = []
    for seed in range(100, 126):
        tables, optimum = random_block_tables(seed)
        network = network_of(tables)
        if network.blocks is None or optimum is None or not len(network.sites):
            continue
        problem = BlockProblem(network)
        if problem.data.n_scenarios < 2:
            continue
        flows = choose_view_solver(problem, problem.whole, work_counter())
        designs = [drawn_design(problem, np.random.default_rng([seed, number])) for number in range(3)]
        values = [flows.solve(problem.by_period(design)).value for design in designs]
        for groups in rounds_of(problem, 2, 3):
            whole = consensus.evaluate_whole(problem, groups, work_counter())
            assert whole.bound <= optimum + problem.offset + 1e-7 * abs(optimum), seed
            for design, value in zip(designs, values, strict=True):
                assert whole.choice_bound[design].max() <= value * (1 + 1e-7), seed
        data = problem.data
        seen.append([not data.risk.is_neutral, data.limits.is_expected.any(), data.n_periods > 1])
    assert (np.sum(seen, axis=0) >= 2).all()

"""Quality for a given amount of work. The clock plays no part, so these hold on any machine."""

import pytest

import gsc_hpc
from gsc_hpc.config.settings import Settings
from gsc_hpc.solver.run import run
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.util.clock import Clock
from tests.networks import random_network

# Proven by the MILP: solve(generated_network((30, 30, 30, 30), 1), method="exact", solver="highs").
OPTIMUM_30 = 1157643.0138


@pytest.mark.slow
def test_the_largest_small_size_reaches_its_proven_optimum_in_few_evaluations():
    network = generated_network((30, 30, 30, 30), 1)
    for seed in range(3):
        result = gsc_hpc.solve(network, generations=40, seed=seed)
        assert result.objective == pytest.approx(OPTIMUM_30, rel=1e-8)
        assert result.run["evaluations"] < 30_000


def test_a_middling_network_gets_a_certified_gap_under_one_per_cent():
    result = gsc_hpc.solve(generated_network((40, 40, 100, 300), 1), generations=10)
    assert result.gap < 0.01
    assert result.run["evaluations"] < 20_000


@pytest.mark.parametrize(
    ("name", "value", "gap"),
    [
        ("tscflp/PSC2-C1-50.txt", 732194, 0.002),
        ("tscflp/PSC2-C5-50.txt", 2781496, 0.004),
        ("avella/i300_6.plc", 11251.19, 0.004),
    ],
)
def test_public_instances_come_near_their_best_known_values(shared, name, value, gap):
    result = gsc_hpc.solve(gsc_hpc.read(shared / "benchmarks" / name), generations=20)
    assert result.lower_bound <= value * (1 + 1e-6)
    assert result.objective <= value * 1.0005
    assert result.gap < gap
    assert result.run["evaluations"] < 20_000


@pytest.mark.parametrize("seed", range(12))
def test_bounds_and_plans_bracket_the_milp_optimum_on_awkward_networks(seed):
    network = random_network(seed, size=(3, 5, 8, 15), limits=seed % 2 == 1)
    exact, result = gsc_hpc.solve(network, method="exact", workers=1), gsc_hpc.solve(network, generations=60)
    assert (result.objective is None) == (exact.objective is None)
    if exact.objective is not None:
        assert result.lower_bound <= exact.objective * (1 + 1e-7)
        assert result.objective == pytest.approx(exact.objective, rel=1e-5)


@pytest.mark.slow
def test_the_sub_mip_finishes_the_proof_where_branching_is_left_out():
    network = generated_network((8, 8, 8, 12), 1)
    assert run(network, Settings(without=("branching", "core")), Clock()).status == "feasible"
    assert run(network, Settings(without=("branching",), time_limit=300), Clock(300)).status == "optimal"

"""Open nodes are split ahead of their solves, so that many cores have one each."""

from itertools import product

import numpy as np
import pytest

from gsc_hpc.bound.branching import ramp_up
from gsc_hpc.bound.dual import DualWarmStart
from gsc_hpc.bound.multipliers import initial_multipliers
from gsc_hpc.bound.open_node import Node
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.solver.run import run
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.util.clock import Clock
from tests.designs import flow_problem


@pytest.mark.parametrize(("cutoff", "count", "expected"), [(1e12, 40, 40), (1e12, 10**4, None), (1.0, 40, 1)])
def test_every_design_stays_in_one_node(cutoff, count, expected):
    problem, rng = flow_problem(generated_network((2, 2, 3, 4), 1)), np.random.default_rng(0)
    graph, size = problem.graph, len(problem.allowed)
    node = Node(
        1.0, problem.allowed, DualWarmStart(initial_multipliers(problem), 0.05, y_frac=rng.random(size))
    )
    nodes = ramp_up(graph, [node], rng.random(size), rng.random((size, 2, 2)), cutoff, count)
    designs = np.array(list(product(*map(range, graph.choice_start[:-1], graph.choice_start[1:]))))
    assert (sum(each.allowed[designs].all(axis=1) for each in nodes) == 1).all()
    assert len(nodes) == (expected or len(designs)) and {each.bound for each in nodes} == {1.0}


def test_a_node_from_a_format_1_checkpoint_is_left_whole():
    problem = flow_problem(generated_network((2, 2, 3, 4), 1))
    node, size = (
        Node(1.0, problem.allowed, DualWarmStart(initial_multipliers(problem), 0.05)),
        len(problem.allowed),
    )
    (left,) = ramp_up(problem.graph, [node], np.ones(size), np.ones((size, 2, 2)), 1e12, 40)
    assert left is node


def test_many_cores_get_a_node_each_and_prove_the_optimum():
    class Cluster(InlineExecutor):
        def submit(self, name, function, *arguments):
            if name.startswith("bound"):
                split.extend(node for node in arguments[0] if node.branching and not node.branching[-1])
            return super().submit(name, function, *arguments)

    network, split, cluster = generated_network((12, 12, 20, 40), 1), [], Cluster()
    cluster.details["workers"], statistics = 200, Statistics(Clock(), lambda row: None)
    settings = Settings(time_limit=1e4, islands=1, without=("core", "cuts"))
    search = new_search(WorkerContext(network), settings, statistics, cluster)
    search._work_limit = lambda work, own=search._work_limit: own(work // 20)
    while not search.is_done():
        search.run_epoch()
    exact = run(network, Settings(method="exact"), Clock())
    assert split and exact.status == "optimal"
    assert statistics.value == pytest.approx(exact.objective) == statistics.output.lower_bound

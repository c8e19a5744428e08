"""Flow cover inequalities: each holds for every design, and together they raise the root's bound."""

from itertools import product

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.bound.balancing import ALL_NODES
from gsc_hpc.bound.separation import Separator, rows_of, stacked
from gsc_hpc.bound.subtree import NodeRules, SparsePseudocosts, Subtree, SubtreeOrder, explore
from gsc_hpc.bound.tree import BranchAndBoundTree, Holding
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.kernels.graph import UNBOUNDED
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.search.checkpoint_formats import FORMATS
from gsc_hpc.search.codec import decode, encode
from gsc_hpc.tables.write.generator import generated_network
from tests.designs import flow_problem
from tests.networks import random_network
from tests.oracle import design_values


def largest_left_side(graph, cut, designs):
    """For each design, over the flows that keep its capacities and exceed no demand. None need be met."""
    highspy = pytest.importorskip("highspy")
    lp, lanes = highspy.Highs(), np.arange(graph.first_choice_arc)
    lp.silent()
    tail, head = graph.tail[lanes].astype(int), graph.head[lanes]
    origin = np.where(tail < graph.first_site, tail, tail - graph.n_locations + graph.first_site)
    inner = graph.first_site + graph.choice_site[cut.arcs[cut.arcs >= len(lanes)] - len(lanes)]
    lp.addVars(len(lanes), np.zeros(len(lanes)), np.full(len(lanes), np.inf))
    lp.changeColsCost(len(lanes), lanes, np.isin(origin, inner) * 1.0 - np.isin(lanes, cut.arcs))

    def add_row(entries, lower, upper):
        lp.addRow(lower, upper, np.count_nonzero(entries), np.flatnonzero(entries), entries[entries != 0])

    for node in range(graph.first_customer):
        add_row(
            (origin == node) * 1.0,
            0,
            graph.capacity[graph.first_source_arc + node] * graph.flow_scale
            if node < graph.first_site
            else 0,
        )
    for node in range(graph.first_site, graph.n_locations):
        if node >= graph.first_customer:
            add_row((head == node) * 1.0, 0, graph.demand[node] * graph.flow_scale)
        elif (head == node).any():
            add_row((head == node) * 1.0 - (origin == node), 0, 0)
    for design in designs:
        for site, choice in enumerate(design):
            lp.changeRowBounds(graph.first_site + site, 0, graph.effective_capacity[choice])
        lp.run()
        yield cut.coefficients[np.isin(cut.choices, design)].sum() - lp.getObjectiveValue()


@pytest.mark.slow
def test_any_set_of_ends_and_any_divisor_give_a_valid_cut():
    tight = 0
    for seed in range(40):
        graph, rng = flow_problem(generated_network((2, 2, 2, 3), seed)).graph, np.random.default_rng(seed)
        separator = Separator(graph, np.zeros(len(graph.tail)), rng.random(len(graph.choice_site)))
        ends = np.flatnonzero(rng.random(2 * graph.n_locations) < 0.6)
        ends = ends[(ends >= 2 * graph.first_site) | (ends % 2 == 1)]  # a supplier only sends
        ends = ends[(ends < 2 * graph.first_customer) | (ends % 2 == 0)]  # and a customer only receives
        unbounded = np.flatnonzero(graph.capacity[graph.first_source_arc :][: graph.first_site] == UNBOUNDED)
        ends = np.union1d(np.setdiff1d(ends, 2 * unbounded + 1), 2 * graph.first_site + 1)
        cut = separator.flow_cover(ends, rng.choice(graph.effective_capacity[graph.effective_capacity > 0]))
        designs = list(product(*map(range, graph.choice_start[:-1], graph.choice_start[1:])))
        most = max(largest_left_side(graph, cut, designs))
        assert most <= cut.bound + 1e-6, seed
        tight += most >= cut.bound - 1e-6
    assert tight > 5


def test_a_plant_that_cannot_fill_two_dcs_gets_its_flow_cover():
    """It makes 10, and each DC takes 8. With the second running a quarter, they can have 8.5 and not 10."""
    graph = flow_problem(generated_network((1, 1, 2, 2), 0)).graph
    first, capacity = graph.choice_start[:-1] + 1, np.zeros(len(graph.choice_site))
    capacity[first] = 10, 8, 8
    graph, y, flow = graph._replace(effective_capacity=capacity), 0 * capacity, np.zeros(len(graph.tail))
    y[first], y[first[2] - 1] = (1, 1, 0.25), 0.75
    lanes = np.arange(*graph.out_start[graph.first_site :][:2])[:2]
    flow[lanes], flow[graph.first_choice_arc + first] = (8, 2), (10, 8, 2)
    cut = Separator(graph, flow, y).violated(work_counter(), 0)[0]
    assert list(cut.arcs) == list(lanes)
    assert cut.bound - cut.coefficients @ y[cut.choices] == pytest.approx(8.5)


def solved_root(network, upper_bound, may_cut, work=10**12, between=lambda tree: tree):
    context = WorkerContext(network)
    tree = BranchAndBoundTree.begin(context.problem)
    for _ in range(1000):
        if not tree.open_nodes:
            return tree
        tree.holdings = [Holding()]
        nodes, cuts = tree.deal(0, takers=1)
        pseudocosts = SparsePseudocosts.of(tree.pseudocosts)
        order = SubtreeOrder(0, nodes, cuts, ALL_NODES, upper_bound, None, pseudocosts, None, 2**30)
        rules = NodeRules("auto", may_branch=False, may_cut=may_cut)
        report = explore(context, Subtree([]), order, rules, WorkLimit(work, np.inf))[1]
        tree.merge(0, report, context.problem)
        tree = between(tree)
    pytest.fail("the root does not end")


@pytest.mark.slow
@pytest.mark.parametrize("limits", [False, True])
def test_no_design_costs_less_than_the_bounds_with_cuts(limits):
    with_cuts = 0
    for seed in range(50):
        network = random_network(seed, limits=limits, size=(2, 2, 3, 5))
        if not (values := design_values(network)):
            continue
        cutoff, decisions = 1.01 * min(values.values()) + 1, flow_problem(network).data.decisions
        seen = []
        tree = solved_root(network, cutoff, True, 1, lambda tree, seen=seen: seen.append(tree.cuts) or tree)
        assert tree.bound <= min(values.values()) * (1 + 1e-9) + 1e-9
        for design, value in values.items():
            bounds = tree.choice_bound[decisions.of_options(np.array(design))]
            assert min(bounds.max(), min(values.values())) <= value * (1 + 1e-9) + 1e-9
        with_cuts += any(cuts and len(cuts.bound) for cuts in seen)
    assert with_cuts >= 3


def test_cuts_close_much_of_the_gap_and_outlast_a_checkpoint_at_every_stage():
    network, names = generated_network((30, 30, 30, 30), 3), FORMATS[max(FORMATS)]
    value = gsc_hpc.solve(network, generations=10).objective
    plain = solved_root(network, value, False)
    direct = solved_root(network, value, True, 10**7)
    stored = solved_root(network, value, True, 10**7, lambda tree: decode(*encode(tree, names), names))
    assert not len(plain.cuts.bound) and len(direct.cuts.bound)
    assert plain.bound + 0.2 * (value - plain.bound) < direct.bound == stored.bound <= value
    assert all(map(np.array_equal, stacked(rows_of(direct.cuts)), stored.cuts))

"""The Lagrangian bound and each choice's own bound, against the true values of designs."""

from math import inf

import numpy as np

from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.config.block_constants import ROOT_VOLUME
from gsc_hpc.config.constants import FIRST_STEP
from gsc_hpc.kernels.work import work_counter

SLACK = 1 + 1e-7


def check_bounds(problem, designs, values, rng, rounds=2, cuts=None):
    """At the root and in nodes, with good multipliers and with random ones up to a huge size.

    `designs` has a row of choices for each of `values`, which is inf for a design with no plan. Returns
    how often a design with a plan was ruled out by a choice's bound, and not by its node's.
    """
    dual = LagrangianDual(problem, work_counter())
    if cuts is not None:
        dual.set_cuts(cuts)
    feasible = values[values < inf]
    node = problem.allowed & np.isin(np.arange(len(problem.allowed)), designs)
    solves = [
        (problem.allowed, 1.001 * feasible.min()),
        (node, np.median(feasible)),
        (_child(problem, node, rng.choice(designs[values < inf]), rng), problem.trivial_upper_bound),
    ]

    def check(multipliers, allowed, cutoff, rounds):
        start = DualWarmStart(multipliers, FIRST_STEP)
        solved = dual.solve(allowed, start, cutoff, ROOT_VOLUME._replace(rounds=rounds))
        is_inside = allowed[designs].all(axis=1)
        by_choice = solved.choice_bound[designs[is_inside]].max(axis=1, initial=-inf)
        # Once a choice is fixed out, all that is said of its designs is that they reach the cutoff.
        claimed = np.minimum(np.maximum(by_choice, solved.bound), cutoff)
        is_false = ~(claimed <= values[is_inside] * SLACK + 1e-9)
        assert not is_false.any(), f"false bound: {claimed[is_false]} on {values[is_inside][is_false]}"
        is_fixed = (by_choice >= cutoff) & (solved.bound < cutoff) & (values[is_inside] < inf)
        return solved.warm_start.multipliers, int(is_fixed.sum())

    n_fixed = 0
    for is_linked in sorted({False, dual.function.can_disaggregate()}):
        multipliers = dual.function.initial_multipliers()._replace(disaggregated=is_linked)
        for allowed, cutoff in solves:
            multipliers, count = check(multipliers, allowed, cutoff, rounds)
            n_fixed += count
        is_priced = dual.function.step_scaling(is_linked) > 0
        for size in (0.1, 10, 1e9):
            noise = size * rng.exponential(size=len(is_priced)) * is_priced
            noise[multipliers.positions] += multipliers.value
            check(Multipliers.of(noise, is_linked), node, inf, rounds=0)
    return n_fixed


def _child(problem, node, design, rng):
    """The node with about a third of its sites held as in the design."""
    is_held = rng.random(len(design)) < 1 / 3
    child = node & ~is_held[problem.graph.choice_site]
    child[design] = problem.allowed[design]
    return child

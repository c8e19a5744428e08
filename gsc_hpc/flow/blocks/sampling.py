"""Subsets of the scenarios that stand for them all. They depend on the tables alone."""

import numpy as np

from gsc_hpc.config.block_constants import MAX_GROUPS, MAX_STRESS_TESTS
from gsc_hpc.util.arrays import Floats, Index


def stratified_sample(
    probability: Floats, demand: Floats, strain: Floats, named: list[int], size: int
) -> tuple[Index, Floats]:
    """Scenarios at even quantiles of demand, ascending, and their weights.

    With the weight 0 come those that a design is likeliest to fail in: the most strained, the one with the
    most demand, those that a limit names, and the stress tests.
    """
    order = np.argsort(demand, kind="stable")
    drawn = order[np.searchsorted(np.cumsum(probability[order]), (np.arange(size) + 0.5) / size)]
    hard = dict.fromkeys(
        [int(strain.argmax()), int(demand.argmax()), *named, *np.flatnonzero(probability == 0).tolist()]
    )
    scenarios = np.union1d(drawn, list(hard)[:MAX_STRESS_TESTS])
    return scenarios, np.bincount(drawn, minlength=len(demand))[scenarios] / size


def scenario_groups(strain: Floats, size: int) -> list[Index]:
    return dealt_in_order(strain, min(-(-len(strain) // size), MAX_GROUPS))


def dealt_in_order(figure: Floats, count: int) -> list[Index]:
    """So many groups of scenarios, over which the figure is spread alike."""
    order = np.argsort(figure, kind="stable")
    return [np.sort(order[group::count]) for group in range(count)]

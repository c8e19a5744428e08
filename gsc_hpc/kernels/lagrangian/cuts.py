"""Dualised cuts, as in relax-and-cut: their prices go into the costs of arcs and choices.

Σ_{lanes} x − Σ_{choice arcs} x + Σ_c coefficient_c y_c ≤ bound
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.jit import inline, internal
from gsc_hpc.util.arrays import Floats, Ints, Offsets


class Cuts(NamedTuple):
    """Two sparse matrices by rows, one for the arcs and one for the choices."""

    arc_start: Offsets  # (cuts + 1,)
    arcs: Offsets
    choice_start: Offsets  # (cuts + 1,)
    choices: Offsets
    coefficients: Floats  # for each of `choices`
    bound: Floats  # (cuts,)
    size: Floats  # (cuts,) a typical quantity, which scales its multiplier's steps


def no_cuts() -> Cuts:
    start, none = np.zeros(1, np.uint32), np.zeros(0)
    return Cuts(start, start[:0], start, start[:0], none, none, none)


class CutPool(NamedTuple):
    cuts: Cuts
    cost: Floats  # (arcs,) with no prices
    fixed_cost: Floats  # (choices,) likewise
    is_made: Floats  # (choices,) scratch, left as zeros
    mean_flow: Floats  # (arcs,) the volume algorithm's average of the relaxed flows; or none


def new_cut_pool(graph: Graph, cuts: Cuts, averages_flows: bool) -> CutPool:
    mean_flow = np.zeros(len(graph.tail) * averages_flows)
    return CutPool(cuts, graph.cost, graph.fixed_cost, np.zeros(len(graph.fixed_cost)), mean_flow)


@inline
def _sign(graph: Graph, arc: int) -> float:
    return 1.0 if arc < graph.first_choice_arc else -1.0


@inline
def remove_cut_prices(graph: Graph, pool: CutPool) -> None:
    for arc in pool.cuts.arcs:
        graph.cost[arc] = pool.cost[arc]
    for choice in pool.cuts.choices:
        graph.fixed_cost[choice] = pool.fixed_cost[choice]


@inline
def clear_flows(pool: CutPool, flow: Floats) -> None:
    """Only those that will be read."""
    for arc in pool.cuts.arcs:
        flow[arc] = 0.0
    for index in range(len(pool.mean_flow)):
        flow[index] = 0.0


@internal
def add_cut_prices(graph: Graph, cuts: Cuts, prices: Floats) -> float:
    """Returns Σ price × bound."""
    total = 0.0
    for cut in range(len(prices)):
        if prices[cut] > 0:
            total += prices[cut] * cuts.bound[cut]
            for arc in cuts.arcs[cuts.arc_start[cut] : cuts.arc_start[cut + 1]]:
                graph.cost[arc] += _sign(graph, arc) * prices[cut]
            for entry in range(cuts.choice_start[cut], cuts.choice_start[cut + 1]):
                graph.fixed_cost[cuts.choices[entry]] += prices[cut] * cuts.coefficients[entry]
    return total


@internal
def set_cut_violations(graph: Graph, pool: CutPool, flow: Floats, design: Ints, violation: Floats) -> None:
    cuts = pool.cuts
    for choice in design:
        pool.is_made[choice] = 1.0
    for cut in range(len(violation)):
        total = -cuts.bound[cut]
        for arc in cuts.arcs[cuts.arc_start[cut] : cuts.arc_start[cut + 1]]:
            total += _sign(graph, arc) * flow[arc]
        for entry in range(cuts.choice_start[cut], cuts.choice_start[cut + 1]):
            total += cuts.coefficients[entry] * pool.is_made[cuts.choices[entry]]
        violation[cut] = total
    for choice in design:
        pool.is_made[choice] = 0.0


@inline
def average_flows(pool: CutPool, flow: Floats, alpha: float) -> None:
    for arc in range(len(pool.mean_flow)):
        pool.mean_flow[arc] += alpha * (flow[arc] - pool.mean_flow[arc])

"""Raise the Lagrangian bound for one set of allowed choices."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.flow.problem import Problem
from gsc_hpc.flow.simplex_pricer import CALL_WORK
from gsc_hpc.kernels.charges import COUNT
from gsc_hpc.kernels.graph import BUDGET, SPENT, UNBOUNDED, Array
from gsc_hpc.kernels.lagrangian import evaluate, new_relaxation
from gsc_hpc.kernels.volume import BEST, STEP, Climb, ascend


class Effort(NamedTuple):
    steps: int  # between exact evaluations
    rounds: int
    blend: float  # the most weight that one subgradient gets in the average
    patience: int  # failed steps before the step shrinks
    least_step: float
    least_gain: float  # of the way left to the cutoff, in a round


class Summit(NamedTuple):
    bound: float
    floor: Array  # for each choice, a bound on the designs that make it
    multipliers: Array
    step: float
    share: Array
    design: Array
    is_level: bool  # further climbing would not pay


def first_multipliers(problem: Problem) -> Array:
    """Each node's cheapest supply if every site ran full and spread its fixed cost over its output."""
    graph = problem.graph
    prices = np.zeros(graph.first_exit + len(problem.charges.bound))
    arrival = np.where(np.arange(graph.first_exit) < problem.network.n_sources, 0.0, np.inf)
    spread = np.maximum(graph.fixed - graph.fixed[graph.choice_start[graph.choice_site]], 0.0)
    unit = graph.cost[graph.first_choice_arc :][: len(spread)] + spread / np.maximum(graph.room, graph.grain)
    unit[graph.room == 0] = np.inf
    for node in range(graph.first_customer):
        site, lanes = node - graph.first_site, slice(*graph.out_start[node : node + 2])
        if site < 0:
            offer = graph.cost[graph.first_feed + node]
        else:
            energy = graph.cost[slice(*graph.energy_start[site : site + 2])]
            offer = arrival[node] + unit[slice(*graph.choice_start[site : site + 2])].min()
            offer += energy.min() if len(energy) else 0.0
        np.minimum.at(arrival, graph.head[lanes], offer + graph.cost[lanes])
    prices[: graph.first_exit] = np.where(np.isfinite(arrival) & (_mobility(problem) > 0)[: len(arrival)], arrival, 0)
    return prices


def _mobility(problem: Problem) -> Array:
    """One over the quantity that each multiplier prices, which puts their steps on one scale."""
    graph, charges = problem.graph, problem.charges
    size = graph.demand * graph.grain
    total = size.sum() or 1.0
    supply = graph.capacity[graph.first_feed :][: graph.first_site]
    size[: graph.first_site] = np.where(supply < UNBOUNDED, supply * graph.grain, 0.0)
    if graph.first_dc > graph.first_site:
        room = np.maximum.reduceat(graph.room, graph.choice_start[:-1])
        size[graph.first_dc : graph.first_customer] = room[graph.first_dc - graph.first_site :]
    # A limit's price moves every unit's cost by the metric that a unit uses.
    room = graph.room[graph.room > 0]
    per_site = total / room.mean() / room.mean() if len(room) else 1.0
    limits = np.where(charges.metric == COUNT, per_site, np.maximum(charges.bound, 1e-9 * total) ** 2 / total)
    size = np.append(size, limits)
    return np.divide(1.0, size, out=np.zeros_like(size), where=size > 0)


class Climber:
    def __init__(self, problem: Problem, meter: Array) -> None:
        self._graph, self._charges, self._meter = problem.graph, problem.charges, meter
        self._relaxation = new_relaxation(problem.graph, problem.charges, meter)
        self._mobility = _mobility(problem)
        # The bound is a difference of sums as large as the demand times the dearest price.
        self._rounding = 1e-14 * float(problem.network.customers.demand.sum())

    def climb(self, allowed: Array, start: tuple[Array, float], cutoff: float, effort: Effort) -> Summit:
        """Climb from (multipliers, step), ruling out choices that cannot beat the cutoff on the way."""
        graph, relaxation = self._graph, self._relaxation
        relaxation.allowed[:] = allowed
        multipliers, floor = start[0].astype(np.float64), np.where(allowed, -np.inf, np.inf)
        bound = value = self._confirm(multipliers, floor, cutoff)
        share = np.zeros(len(allowed))
        share[relaxation.cover.design] = 1.0
        state = np.array([value, start[1], effort.blend, 0, effort.patience])
        climb = Climb(multipliers, multipliers.copy(), relaxation.gradient.copy(), self._mobility, share, state)
        is_level = True
        for round_number in range(effort.rounds):
            if bound >= cutoff or state[STEP] < effort.least_step:
                break
            if round_number and self._meter[SPENT] > self._meter[BUDGET]:
                is_level = False
                break
            scale = abs(bound) or cutoff
            rise = min(max(cutoff - bound, 5e-4 * scale), 0.05 * scale)
            ascend(graph, self._charges, relaxation, climb, (effort.steps, rise, cutoff))
            state[BEST] = value = self._confirm(multipliers, floor, cutoff)
            gain, bound = value - bound, max(bound, value)
            if round_number and gain < effort.least_gain * (cutoff - bound) and effort.least_gain:
                break
        return Summit(bound, floor, multipliers, state[STEP], share, relaxation.cover.design.copy(), is_level)

    def _confirm(self, multipliers: Array, floor: Array, cutoff: float) -> float:
        relaxation = self._relaxation
        value, wholeness = evaluate(self._graph, self._charges, relaxation, multipliers, True)
        self._meter[SPENT] += CALL_WORK
        if value < np.inf:
            value -= self._rounding * float(np.abs(multipliers[: self._graph.first_exit]).max())
            np.maximum(floor, value + np.maximum(relaxation.cover.regret - wholeness, 0.0), out=floor)
            relaxation.allowed[floor >= cutoff] = False
        return value

"""Make designs over periods. Tree crossover and mutation work on the last period, and time on the rest."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from gsc_hpc.config.block_constants import (
    FRESH_START,
    FROM_THEN_ON,
    SHIFT_TOGETHER,
    TIME_CROSSOVER,
    TIME_MUTATION,
)
from gsc_hpc.config.constants import INITIAL_SLACK, WEIGHT_FLOOR
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.search.operators import Operators
from gsc_hpc.search.population import Individual
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Floats, Ints, Mask


class TimedOperators:
    """Designs are flat. A method gives None where repair reached no viable one."""

    def __init__(self, problem: BlockProblem, bias: SamplingBias, rng: np.random.Generator) -> None:
        self._problem, self._bias, self._rng, self._graph = problem, bias, rng, problem.periods[0].graph
        self._n_periods, width = len(problem.periods), problem.n_choices
        self._biases = [bias.of_choices(slice(t * width, (t + 1) * width)) for t in range(self._n_periods)]
        self._periods = [
            Operators(period.graph, own, rng, period.covers)
            for period, own in zip(problem.periods, self._biases, strict=True)
        ]
        self._admissible = bias.admissible.reshape(self._n_periods, -1)

    def initial(self) -> Ints | None:
        """Randomised rounding with the same draws in every period, so that sites do not flicker."""
        graph, bias, rng = self._problem.graph, self._bias, self._rng
        odds = np.where(
            graph.fixed_cost <= graph.fixed_cost[graph.choice_start[graph.choice_site]], 1.0, 1e-9
        )
        if bias.y_frac is None:
            odds = np.tile(odds[: self._problem.n_choices], self._n_periods)
        else:
            odds = bias.y_frac + WEIGHT_FLOOR
        draw = np.tile(rng.exponential(size=self._problem.n_choices), self._n_periods) / odds
        design = np.lexsort((np.where(bias.allowed, draw, np.inf), graph.choice_site))[
            graph.choice_start[:-1]
        ]
        by_period = self._problem.by_period(design.astype(np.int32))
        if bias.y_frac is None:
            self._add_room_for_demand(by_period, 1 + rng.exponential(INITIAL_SLACK))
        return self._repaired(by_period, np.ones(self._n_periods))

    def enlarged(self, design: Ints, is_short: Mask, margin: float) -> Ints | None:
        """With this margin over the cover rows in the periods that are short in some scenario."""
        return self._repaired(self._problem.by_period(design), np.where(is_short.any(axis=1), margin, 1.0))

    def child(
        self, parent1: Individual, parent2: Individual | None, crossed: float, mutated: float
    ) -> Ints | None:
        if self._problem.with_products and self._rng.random() < FRESH_START:
            return self.initial()
        by_period, rng, is_timed = self._problem.by_period, self._rng, self._n_periods > 1
        first, second = by_period(parent1.design), by_period((parent2 or parent1).design)
        design, start = first.copy(), int(rng.integers(1, self._n_periods)) if is_timed else 0
        if is_timed and parent2 and rng.random() < TIME_CROSSOVER:
            design[start:], parent2 = second[start:], None
        if is_timed and mutated and rng.random() < TIME_MUTATION:
            self._shift(
                design, max(1, round(mutated * np.count_nonzero(design[-1] != self._graph.choice_start[:-1])))
            )
            mutated = 0.0
        if parent2 or mutated:
            last = self._periods[-1].child(
                parent1._replace(design=first[-1]),
                parent2 and parent2._replace(design=second[-1]),
                crossed,
                mutated,
            )
            if last is None:
                return None
            # A choice of the second parent comes with its timeline. Any other holds from some period on.
            is_new, is_inherited = last != first[-1], last == second[-1]
            design[start * (rng.random() < FROM_THEN_ON) :, is_new] = last[is_new]
            design[:, is_new & is_inherited] = second[:, is_new & is_inherited]
        return self._repaired(design, np.ones(self._n_periods))

    def period_shifts(self, design: Ints) -> Iterator[Ints]:
        """(periods, sites) designs in which one period copies a neighbour, or all starts later."""
        padded = np.vstack([self._graph.choice_start[:-1], design, design[-1]])
        for period, other in product(range(self._n_periods), (0, 2)):
            row = padded[period + other]
            if (row != design[period]).any() and self._admissible[period, row].all():
                yield np.vstack([design[:period], row, design[period + 1 :]])

    def _shift(self, design: Ints, count: int) -> None:
        """Make some openings, resizings or closings earlier or later. What runs at first may start later."""
        padded = np.vstack([self._graph.choice_start[:-1], design])
        period, site = np.nonzero(padded[1:] != padded[:-1])
        for event in self._rng.permutation(len(site))[:count]:
            at, length = period[event], self._rng.geometric(0.5)
            own = site[period == at] if self._rng.random() < SHIFT_TOGETHER else site[event]
            if at and self._rng.random() < 0.5:
                design[max(at - length, 0) : at, own] = padded[at + 1, own]
            else:
                design[at : at + length, own] = padded[at, own]

    def _add_room_for_demand(self, design: Ints, margin: float) -> None:
        """Where all may go unserved no cover row asks for a site, and no one move opens a whole chain."""
        demand = self._problem.arrays.total_demand.reshape(self._problem.shape).mean(axis=1)
        for period, (own, bias) in enumerate(zip(self._problem.periods, self._biases, strict=True)):
            wanted = np.maximum(
                own.graph.required_capacity, demand[period] * (np.diff(own.graph.echelon_start) > 0)
            )
            before = design[period].copy()
            Operators(own.graph._replace(required_capacity=wanted), bias, self._rng).repair(
                design[period], margin
            )
            self._carry_forward(design, period, before)

    def _repaired(self, design: Ints, margins: Floats) -> Ints | None:
        graph = self._graph
        for period, operators in enumerate(self._periods):
            for site in np.flatnonzero(~self._admissible[period, design[period]]):
                own = np.flatnonzero(self._admissible[period] & (graph.choice_site == site))
                if not len(own):
                    return None
                design[period, site] = own[0] if own[0] == graph.choice_start[site] else self._rng.choice(own)
            before, repaired = (
                design[period].copy(),
                operators.repaired(design[period], float(margins[period])),
            )
            if repaired is None:
                return None
            design[period] = repaired
            self._carry_forward(design, period, before)
        return self._problem.flat(design)

    def _carry_forward(self, design: Ints, period: int, before: Ints) -> None:
        """What a repair changed holds for as long as the choice that it replaced did."""
        holds = np.logical_and.accumulate(design[period + 1 :] == before, axis=0)
        np.copyto(design[period + 1 :], design[period], where=holds)

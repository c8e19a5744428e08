"""Make designs over stages. Tree crossover and mutation work on the last stage, and time on the rest."""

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
        self._problem, self._bias, self._rng, self._graph = problem, bias, rng, problem.stages[0].graph
        self._n_stages, width = len(problem.stages), problem.n_choices
        self._biases = [bias.of_choices(slice(t * width, (t + 1) * width)) for t in range(self._n_stages)]
        self._stages = [
            Operators(stage.graph, own, rng, stage.covers)
            for stage, own in zip(problem.stages, self._biases, strict=True)
        ]
        self._admissible = bias.admissible.reshape(self._n_stages, -1)

    def initial(self) -> Ints | None:
        """Randomised rounding with the same draws in every stage, so that sites do not flicker."""
        graph, bias, rng = self._problem.graph, self._bias, self._rng
        odds = np.where(
            graph.fixed_cost <= graph.fixed_cost[graph.choice_start[graph.choice_site]], 1.0, 1e-9
        )
        if bias.y_frac is None:
            odds = np.tile(odds[: self._problem.n_choices], self._n_stages)
        else:
            odds = bias.y_frac + WEIGHT_FLOOR
        draw = np.tile(rng.exponential(size=self._problem.n_choices), self._n_stages) / odds
        design = np.lexsort((np.where(bias.allowed, draw, np.inf), graph.choice_site))[
            graph.choice_start[:-1]
        ]
        by_stage = self._problem.by_stage(design.astype(np.int32))
        if bias.y_frac is None:
            self._add_room_for_demand(by_stage, 1 + rng.exponential(INITIAL_SLACK))
        return self._repaired(by_stage, np.ones(self._n_stages))

    def enlarged(self, design: Ints, is_short: Mask, margin: float) -> Ints | None:
        """With this margin over the cover rows in the stages with a block that is short."""
        in_stage = np.logical_or.reduceat(is_short.any(axis=1), self._problem.first_period)
        return self._repaired(self._problem.by_stage(design), np.where(in_stage, margin, 1.0))

    def child(
        self, parent1: Individual, parent2: Individual | None, crossed: float, mutated: float
    ) -> Ints | None:
        if self._problem.with_products and self._rng.random() < FRESH_START:
            return self.initial()
        by_stage, rng, is_timed = self._problem.by_stage, self._rng, self._n_stages > 1
        first, second = by_stage(parent1.design), by_stage((parent2 or parent1).design)
        design, start = first.copy(), int(rng.integers(1, self._n_stages)) if is_timed else 0
        if is_timed and parent2 and rng.random() < TIME_CROSSOVER:
            design[start:], parent2 = second[start:], None
        if is_timed and mutated and rng.random() < TIME_MUTATION:
            self._shift(
                design, max(1, round(mutated * np.count_nonzero(design[-1] != self._graph.choice_start[:-1])))
            )
            mutated = 0.0
        if parent2 or mutated:
            last = self._stages[-1].child(
                parent1._replace(design=first[-1]),
                parent2 and parent2._replace(design=second[-1]),
                crossed,
                mutated,
            )
            if last is None:
                return None
            # A choice of the second parent comes with its timeline. Any other holds from some stage on.
            is_new, is_inherited = last != first[-1], last == second[-1]
            design[start * (rng.random() < FROM_THEN_ON) :, is_new] = last[is_new]
            design[:, is_new & is_inherited] = second[:, is_new & is_inherited]
        return self._repaired(design, np.ones(self._n_stages))

    def stage_shifts(self, design: Ints) -> Iterator[Ints]:
        """(periods, sites) designs in which one stage copies a neighbour, or all starts later."""
        design = design[self._problem.first_period]
        padded = np.vstack([self._graph.choice_start[:-1], design, design[-1]])
        for stage, other in product(range(self._n_stages), (0, 2)):
            row = padded[stage + other]
            if (row != design[stage]).any() and self._admissible[stage, row].all():
                yield self._problem.by_period(np.vstack([design[:stage], row, design[stage + 1 :]]))

    def _shift(self, design: Ints, count: int) -> None:
        """Make some openings, resizings or closings earlier or later. What runs at first may start later.

        What runs at last may also stop sooner, where stock could take its place.
        """
        closed = self._graph.choice_start[:-1]
        padded = np.vstack([closed, design, *[closed] * (not self._problem.structure.separate_periods)])
        stage, site = np.nonzero(padded[1:] != padded[:-1])
        for event in self._rng.permutation(len(site))[:count]:
            at, length = stage[event], self._rng.geometric(0.5)
            own = site[stage == at] if self._rng.random() < SHIFT_TOGETHER else site[event]
            if at == len(design):
                design[max(at - length, 0) :, site[event]] = closed[site[event]]
            elif at and self._rng.random() < 0.5:
                design[max(at - length, 0) : at, own] = padded[at + 1, own]
            else:
                design[at : at + length, own] = padded[at, own]

    def _add_room_for_demand(self, design: Ints, margin: float) -> None:
        """Where all may go unserved no cover row asks for a site, and no one move opens a whole chain."""
        demand = self._problem.arrays.total_demand.reshape(self._problem.shape).mean(axis=1)
        demand = np.maximum.reduceat(demand, self._problem.first_period)
        for stage, (own, bias) in enumerate(zip(self._problem.stages, self._biases, strict=True)):
            wanted = np.maximum(
                own.graph.required_capacity, demand[stage] * (np.diff(own.graph.echelon_start) > 0)
            )
            before = design[stage].copy()
            Operators(own.graph._replace(required_capacity=wanted), bias, self._rng).repair(
                design[stage], margin
            )
            self._carry_forward(design, stage, before)

    def _repaired(self, design: Ints, margins: Floats) -> Ints | None:
        graph = self._graph
        for stage, operators in enumerate(self._stages):
            for site in np.flatnonzero(~self._admissible[stage, design[stage]]):
                own = np.flatnonzero(self._admissible[stage] & (graph.choice_site == site))
                if not len(own):
                    return None
                design[stage, site] = own[0] if own[0] == graph.choice_start[site] else self._rng.choice(own)
            before, repaired = (
                design[stage].copy(),
                operators.repaired(design[stage], float(margins[stage])),
            )
            if repaired is None:
                return None
            design[stage] = repaired
            self._carry_forward(design, stage, before)
        return self._problem.flat(design)

    def _carry_forward(self, design: Ints, stage: int, before: Ints) -> None:
        """What a repair changed holds for as long as the choice that it replaced did."""
        holds = np.logical_and.accumulate(design[stage + 1 :] == before, axis=0)
        np.copyto(design[stage + 1 :], design[stage], where=holds)

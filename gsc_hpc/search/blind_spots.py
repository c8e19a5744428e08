"""Designs for the true flows to try, where the surrogate cannot judge.

It knows no use for a site that only takes returns or by-products, and it may serve a design that has no plan.
Where it guesses at recipes, returns or stock, it also misjudges which option suits a site.
"""

from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import TypeVar

import numpy as np

from gsc_hpc.config.constants import N_ELITE, UNSEEN_MOVES, UNSEEN_NOISE, WIDENING_SHARES
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.flow.solver import Solution, to_beat
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.search.population import Individual, SeenDesigns
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Ints, Longs, Mask

Solved = TypeVar("Solved", bound=Solution)


class BlindSpots:
    """Designs are flat. A site is changed in all the stages at once, and draws depend on the design alone."""

    def __init__(self, problem: DesignSpace, bias: SamplingBias) -> None:
        self._problem = problem
        self._bias = bias
        self._graph = graph = problem.graph
        self._n_stages = problem.n_stages
        self._n_sites = len(graph.site_echelon) // self._n_stages
        self._site = graph.choice_site[: len(graph.choice_site) // self._n_stages]
        self._is_unseen = problem.unseen_choices[: len(self._site)]
        self.guesses_loads = not problem.structure.only_for_orders  # so it may underrate capacity
        self.is_seen: Mask = ~problem.unseen_choices  # the choices that it can judge

    def widen(self, solution: Solved, solve: Callable[[Ints, float], Solved]) -> Solved:
        """Put ever more sites at their largest, until there is a plan."""
        design = solution.design
        graph = self._graph
        capacity = np.where(self._bias.admissible, graph.effective_capacity, -1.0)
        capacity[graph.choice_start[:-1]] = -0.5
        largest = np.lexsort((-capacity, graph.choice_site))[graph.choice_start[:-1]].astype(np.int32)
        draw = np.random.default_rng(design).random(self._n_sites)
        draw[self._problem.unseen_sites] /= 2
        for share in WIDENING_SHARES:
            wider = np.where(np.tile(draw < share, self._n_stages), largest, design)
            if np.array_equal(wider, design) or not self._problem.admits(wider):
                continue
            if (solution := solve(wider, np.inf)).value < np.inf:
                break
        return solution

    def novel(self, design: Ints | None, seen: SeenDesigns) -> Ints | None:
        """The design, now seen; or if it was before, one that differs at unseen sites, as no child does."""
        if design is None or seen.add(design):
            return design
        if not self._is_unseen.any():
            return None
        return next(filter(seen.add, self._moves(design, self._is_unseen)), None)

    def is_due(self, solution: Solution, population: list[Individual]) -> bool:
        """Whether it is worth a descent, as one that would be among the elite is."""
        is_elite = len(population) < N_ELITE or solution.value < population[N_ELITE - 1].value
        return (is_elite and bool(self._is_unseen.any())) or self._doubts_options(solution, population)

    def descend(
        self,
        solution: Solved,
        population: list[Individual],
        solve: Callable[[Ints, float], Solved],
        work: Longs,
    ) -> Solved:
        """First improvement. `solve` takes a design and a cutoff."""
        while True:
            designs = self._trials(solution, population)
            for design in takewhile(lambda _: work[SPENT] <= work[BUDGET], designs):
                if (trial := solve(design, solution.value)).value < to_beat(solution.value):
                    solution = trial
                    break
            else:
                return solution

    def _trials(self, solution: Solution, population: list[Individual]) -> Iterator[Ints]:
        """Moves at the unseen sites, and for an island's new best, other options at the sites that run."""
        design = solution.design
        if self._is_unseen.any():
            yield from self._moves(design, self._is_unseen)
        if self._doubts_options(solution, population):
            closing = self._graph.choice_start[: self._n_sites]
            is_option = np.arange(len(self._site)) != closing[self._site]
            always_runs = (self._rows(design) != closing).all(axis=0)
            yield from self._moves(design, is_option & always_runs[self._site] & ~self._is_unseen)

    def _doubts_options(self, solution: Solution, population: list[Individual]) -> bool:
        return self.guesses_loads and bool(population) and solution.value < to_beat(population[0].value)

    def _rows(self, design: Ints) -> Ints:
        """(stages, sites) with the choices numbered as in the first stage."""
        return design.reshape(self._n_stages, -1) % np.int32(max(len(self._site), 1))

    def _moves(self, design: Ints, choices: Mask) -> Iterator[Ints]:
        """The designs after making one or two of these choices: those that the root relaxation likes best."""
        bias = self._bias
        site = self._site
        starts = self._graph.choice_start
        rows = self._rows(design)
        present = rows[-1]
        dislike = bias.relative_reduced_cost - (0.0 if bias.y_frac is None else bias.y_frac)
        dislike = dislike.reshape(self._n_stages, -1).mean(axis=0)
        is_allowed = bias.allowed.reshape(self._n_stages, -1).all(axis=0) & choices
        singles = np.flatnonzero(is_allowed & (rows[:, site] != np.arange(len(site))).any(axis=0))
        closes = singles == starts[site[singles]]
        opens = ~closes & (present[site[singles]] == starts[site[singles]])
        closing, opening = (each.ravel() for each in np.meshgrid(singles[closes], singles[opens]))
        echelon = self._graph.site_echelon[site]
        is_swap = (echelon[closing] == echelon[opening]) & (site[closing] != site[opening])
        pairs = np.column_stack([np.append(singles, closing[is_swap]), np.append(singles, opening[is_swap])])
        score = (dislike[pairs] - dislike[present[site[pairs]]]).mean(axis=1)
        score += UNSEEN_NOISE * np.random.default_rng(design).random(len(score))
        offsets = len(site) * np.arange(self._n_stages, dtype=np.int32)[:, None]
        for pair in pairs[np.argsort(score, kind="stable")[:UNSEEN_MOVES]]:
            moved = rows.copy()
            moved[:, site[pair]] = pair
            if self._problem.admits(flat := (moved + offsets).ravel()):
                yield flat

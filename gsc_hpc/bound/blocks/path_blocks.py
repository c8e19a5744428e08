"""The path relaxation in each block whose flows are an LP."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.blocks.cuts import SubproblemCuts
from gsc_hpc.bound.path_function import PathFunction
from gsc_hpc.bound.separation import Cut
from gsc_hpc.config.block_constants import PATH_BLOCK_WORK
from gsc_hpc.config.constants import MAX_LINKING_MULTIPLIERS
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.kernels.lagrangian.cuts import Cuts, no_cuts
from gsc_hpc.kernels.lagrangian.paths import PathMultipliers
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask
from gsc_hpc.util.deadline import stoppable


class _Vectors(NamedTuple):
    """Multipliers and subgradients, block after block, as each block's function lays out its own."""

    position: Index  # of each in the vector of all the blocks
    block: Index
    trial: Floats
    subgradient: Floats
    views: list[tuple[PathMultipliers, PathMultipliers]]  # of those two, for each block


class PathRelaxations:
    """The first side rows of each block are the limits, whose multipliers are set here from their prices."""

    def __init__(self, problem: BlockProblem, view: BlockView, work: Longs) -> None:
        self._view = view
        self._work = work
        self._problems = [problem.with_products[block] for block in view.blocks]
        self._functions = [PathFunction(each, work) for each in stoppable(self._problems)]
        self._is_flow = view.data.sides.metric != SITE_COUNT
        self._scaling = [function.step_scaling(False) for function in stoppable(self._functions)]
        self._start = np.cumsum([0, *map(len, self._scaling)])
        self._linking_start = np.cumsum([self._start[-1], *(each.n_linking for each in self._functions)])
        self._n_arcs = max(len(each.graph.tail) for each in self._problems)
        self._cuts = SubproblemCuts(no_cuts(), self._n_arcs, problem.n_choices)
        self._own_cuts: list[Index] = [np.zeros(0, int)] * len(self._functions)
        self._averages_flows = False
        self._vectors: dict[bool, _Vectors] = {}

    def can_disaggregate(self) -> bool:
        return bool(0 < self._linking_start[-1] - self._linking_start[0] <= MAX_LINKING_MULTIPLIERS)

    def initial(self) -> Floats:
        vector = np.zeros(self._linking_start[0])
        for first, function in zip(self._start, stoppable(self._functions), strict=False):
            own = function.initial_multipliers()
            vector[first + own.positions] = own.value
        return vector

    def layout(self, disaggregated: bool) -> tuple[Floats, Index]:
        parts = [*self._scaling]
        if disaggregated:
            parts += [
                function.step_scaling(True)[len(own) :][: function.n_linking]
                for function, own in zip(stoppable(self._functions), self._scaling, strict=True)
            ]
        blocks = np.repeat(np.arange(len(parts)) % len(self._functions), [len(part) for part in parts])
        return np.concatenate([*parts, 1 / self._cuts.rows.size]), np.append(blocks, self._cuts.subproblem)

    def price_levels(self) -> list[tuple[Index, Floats]]:
        return []

    def value(self, vector: Floats, allowed: Mask, block_prices: Floats) -> tuple[Floats, Floats]:
        own = self._own(vector)
        vector.take(own.position, out=own.trial)
        own.subgradient[:] = 0.0
        count = len(self._functions)
        constant = np.zeros(count)
        value = np.zeros((count, allowed.shape[1]))
        allowed = allowed.repeat(self._view.shape[1], axis=0)
        prices = block_prices.reshape(len(self._is_flow), count).T * self._is_flow
        for block, function in enumerate(stoppable(self._functions)):
            trial, subgradient = own.views[block]
            trial.row[: len(self._is_flow)] = prices[block]
            function.allowed[:] = allowed[block]
            constant[block] = function.value_choices(trial, subgradient)
            value[block] = function.knapsack.value
        self._work[SPENT] += PATH_BLOCK_WORK * count + 6 * len(vector)
        return constant, np.where(allowed, value, 0.0)

    def subgradient(self, vector: Floats, design: Ints, weight: Floats, result: Floats) -> Floats:
        own = self._own(vector)
        figures = np.zeros((len(self._functions), len(self._is_flow)))
        for block, function in enumerate(stoppable(self._functions)):
            trial, subgradient = own.views[block]
            function.finish_subgradient(design[block // self._view.shape[1]], trial, subgradient)
            figures[block] = subgradient.row[: len(self._is_flow)]
        result[own.position] = own.subgradient * weight[own.block]
        return np.asarray((figures * self._is_flow).T.reshape(self._view.limits.row.shape))

    def can_cut(self) -> bool:
        return False

    def set_cuts(self, cuts: Cuts, averages_flows: bool) -> None:
        self._cuts = SubproblemCuts(cuts, self._n_arcs, len(self._functions[0].allowed))
        self._averages_flows = averages_flows
        self._vectors = {}
        for block, (places, own) in enumerate(stoppable(self._cuts.apart(len(self._functions)))):
            self._own_cuts[block] = places
            if self._functions[block].can_cut():
                self._functions[block].set_cuts(own, averages_flows)

    def average_flows(self, alpha: float) -> None:
        for function in self._functions if self._averages_flows else ():
            function.average_flows(alpha)

    def violated_cuts(self, y: Floats, work: Longs, seed: int) -> list[Cut]:
        designs = y.repeat(self._view.shape[1], axis=0)
        return self._cuts.joined(
            function.violated_cuts(design, work, seed) if function.can_cut() else []
            for function, design in zip(stoppable(self._functions), designs, strict=True)
        )

    def _own(self, vector: Floats) -> _Vectors:
        first_cut = len(vector) - self._cuts.count
        disaggregated = bool(first_cut > self._linking_start[0])
        if disaggregated not in self._vectors:
            positions = [
                np.concatenate(
                    [
                        np.arange(*self._start[block : block + 2]),
                        np.arange(*self._linking_start[block : block + 2] * disaggregated),
                        first_cut + cuts,
                    ]
                )
                for block, cuts in enumerate(self._own_cuts)
            ]
            sizes = [len(each) for each in positions]
            both = np.zeros((2, sum(sizes)))
            parts = np.split(both, np.cumsum(sizes[:-1], dtype=int), axis=1)
            views = [
                (f.views(part[0]), f.views(part[1])) for f, part in zip(self._functions, parts, strict=True)
            ]
            block = np.repeat(np.arange(len(sizes)), sizes)
            self._vectors[disaggregated] = _Vectors(np.concatenate(positions), block, both[0], both[1], views)
        return self._vectors[disaggregated]

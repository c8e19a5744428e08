"""The path relaxation in each block whose flows are an LP."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.blocks.cuts import SubproblemCuts
from gsc_hpc.bound.blocks.links import LinkPrices
from gsc_hpc.bound.path_function import PathFunction
from gsc_hpc.bound.separation import Cut
from gsc_hpc.config.block_constants import MAX_ARCS_FOR_CUTS, PATH_BLOCK_WORK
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
    """The first side rows of each block are the limits, whose multipliers are set here from their prices.

    The multipliers of any rows between periods follow the blocks' aggregated ones.
    """

    def __init__(self, problem: BlockProblem, view: BlockView, work: Longs) -> None:
        self._view = view
        self._work = work
        self._problems = [problem.with_products[block] for block in view.blocks]
        self._functions = [PathFunction(each, work) for each in stoppable(self._problems)]
        self._is_flow = view.data.sides.metric != SITE_COUNT
        self._scaling = [function.step_scaling(False) for function in stoppable(self._functions)]
        self._start = np.cumsum([0, *map(len, self._scaling)])
        self._links = None if problem.structure.separate_periods else LinkPrices(view, self._functions)
        self._of_links = slice(
            self._start[-1], self._start[-1] + (len(self._links.block) if self._links else 0)
        )
        self._linking_start = np.cumsum([self._of_links.stop, *(each.n_linking for each in self._functions)])
        self._n_arcs = max(len(each.graph.tail) for each in self._problems)
        self._cuts = SubproblemCuts(no_cuts(), self._n_arcs, problem.n_choices)
        self._own_cuts: list[Index] = [np.zeros(0, int)] * len(self._functions)
        self._averages_flows = False
        self._vectors: dict[bool, _Vectors] = {}

    def can_disaggregate(self) -> bool:
        return bool(0 < self._linking_start[-1] - self._linking_start[0] <= MAX_LINKING_MULTIPLIERS)

    def initial(self) -> Floats:
        vector = np.zeros(self._linking_start[0])
        for block, function in enumerate(stoppable(self._functions)):
            own = vector[self._start[block] : self._start[block + 1]]
            start = function.initial_multipliers()
            own[start.positions] = start.value
            if self._links:
                self._links.start(block, function.node_prices(function.views(own)), vector[self._of_links])
        return vector

    def layout(self, disaggregated: bool) -> tuple[Floats, Index]:
        numbers = np.arange(len(self._functions), dtype=np.int32)
        scaling = [*self._scaling]
        blocks = [numbers.repeat(np.diff(self._start))]
        if self._links:
            scaling.append(self._links.scaling)
            blocks.append(self._links.block)
        if disaggregated:
            scaling += [
                function.step_scaling(True)[len(own) :][: function.n_linking]
                for function, own in zip(stoppable(self._functions), self._scaling, strict=True)
            ]
            blocks.append(numbers.repeat(np.diff(self._linking_start)))
        scaling.append(1 / self._cuts.rows.size)
        blocks.append(self._cuts.subproblem)
        return np.concatenate(scaling), np.concatenate(blocks)

    def price_levels(self) -> list[tuple[Index, Floats]]:
        """The blocks' widest, with the prices of stock; and their narrowest. Stress tests take no part."""
        widest = []
        narrowest = []
        for block in np.flatnonzero(np.tile(self._view.risk.probability > 0, self._view.shape[0])):
            if levels := [
                (self._start[block] + at, weights) for at, weights in self._functions[block].price_levels()
            ]:
                widest.append(levels[0])
                narrowest.append(levels[-1])
            if self._links:
                positions, weights = self._links.stock_level(int(block))
                widest.append((self._of_links.start + positions, weights))
        return [
            (np.concatenate([own[0] for own in level]), np.concatenate([own[1] for own in level]))
            for level in (widest, narrowest)
            if level
        ]

    def value(self, vector: Floats, allowed: Mask, block_prices: Floats) -> tuple[Floats, Floats]:
        own = self._own(vector)
        vector.take(own.position, out=own.trial)
        own.subgradient[:] = 0.0
        count = len(self._functions)
        constant, added = (
            self._links.priced(vector[self._of_links]) if self._links else (np.zeros(count), None)
        )
        value = np.zeros((count, allowed.shape[1]))
        allowed = allowed.repeat(self._view.shape[1], axis=0)
        prices = block_prices.reshape(len(self._is_flow), count).T * self._is_flow
        for block, function in enumerate(stoppable(self._functions)):
            trial, subgradient = own.views[block]
            trial.row[: len(self._is_flow)] = prices[block]
            function.allowed[:] = allowed[block]
            constant[block] += function.value_choices(trial, subgradient, added[block] if added else None)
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
        if self._links:
            result[self._of_links] = self._links.violations() * weight[self._links.block]
        return np.asarray((figures * self._is_flow).T.reshape(self._view.limits.row.shape))

    def can_cut(self) -> bool:
        """On the weight of several products together, cuts gain less than their rounds cost."""
        if len(self._view.data.network.products.ids) > 1:
            return False
        n_flows = sum(each.n_product_flows for each in self._problems)
        return n_flows <= MAX_ARCS_FOR_CUTS and any(function.can_cut() for function in self._functions)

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

    def mean_flows(self) -> list[Floats]:
        return [function.mean_flows()[0] for function in self._functions]

    def violated_cuts(
        self, flows: Sequence[Floats], y: Floats, weight: Floats, work: Longs, seed: int
    ) -> list[Cut]:
        designs = y.repeat(self._view.shape[1], axis=0)
        found = (
            function.violated_cuts([flow], design, work, seed) if len(flow) else []
            for function, flow, design in zip(stoppable(self._functions), flows, designs, strict=True)
        )
        return self._cuts.joined(found, weight)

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

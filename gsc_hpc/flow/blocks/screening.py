"""Designs over all the scenarios, as the tree asks for them. Quick stand-ins spare it most solves."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.simplex import BlockSimplex
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.solver import FlowSolver, Solution
from gsc_hpc.util.arrays import Floats, Ints, Longs


class ScreeningSolver(FlowSolver):
    def __init__(
        self,
        problem: BlockProblem,
        new_solver: Callable[[], FlowSolver],
        means: FlowSolver | None,
        work: Longs,
    ) -> None:
        """`means` solves the mean scenarios, which may show that a design is too dear."""
        self._problem = problem
        self._new_solver = new_solver
        self._means = means
        self._work = work
        self._limit_prices = problem.no_limit_prices()

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_blocks

    @cached_property
    def _flows(self) -> FlowSolver:
        return self._new_solver()

    @cached_property
    def _surrogate(self) -> BlockSimplex:
        return BlockSimplex(self._problem.sample, self._work)

    def set_limit_prices(self, limit_prices: Floats) -> None:
        self._limit_prices = limit_prices

    def estimate(self, design: Ints) -> float | None:
        """Where a design would take an LP for each of many scenarios."""
        if self._problem.structure.min_cost_flow or not self._problem.is_sampled:
            return None
        self._surrogate.set_prices(self._limit_prices[self._surrogate.view.row_in_whole])
        return self._surrogate.solve(self._problem.by_period(design)).value

    def solve(self, design: Ints, cutoff: float = np.inf) -> Solution:
        if self._means:
            self._means.set_limit_prices(self._limit_prices)
            if (guess := self._means.solve(design, cutoff)).lower_bound >= cutoff:
                return replace(guess, make_plan=None)
        self._flows.set_limit_prices(self._limit_prices)
        return self._flows.solve(design, cutoff)

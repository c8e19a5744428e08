"""The one interface through which the search and the tree ask what a design costs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.model.plan import AnyPlan
from gsc_hpc.util.arrays import Floats, Ints

MIN_IMPROVEMENT = 1e-10  # relative


class Incumbent(NamedTuple):
    """A feasible plan, in a form that travels between workers."""

    value: float
    design: Ints  # (sites,) choices
    limit_prices: Floats  # (limit rows,)
    plan: AnyPlan


@dataclass(frozen=True, eq=False)
class FlowSolution:
    """A design with its best flow."""

    flow: SolvedFlow
    value: float  # the objective, or else a fitness that includes penalties
    lower_bound: float  # on every feasible flow through the design; inf if there is none
    limit_prices: Floats  # (limit rows,)
    make_plan: Callable[[], AnyPlan] | None  # None unless the flow meets all demand and every limit

    @property
    def design(self) -> Ints:
        return self.flow.design

    def as_incumbent(self) -> Incumbent:
        assert self.make_plan
        return Incumbent(self.value, self.design, self.limit_prices, self.make_plan())


class FlowSolver(Protocol):
    @property
    def graph(self) -> Graph:
        """With costs at the limit prices of the last solution returned, from which moves are estimated."""

    def set_limit_prices(self, limit_prices: Floats) -> None:
        """Where the next solve starts."""

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution:
        """The design's best flow. Work may stop once its value is known to be above `cutoff`."""

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        """The first move (a row of choices) that improves on the last solution returned, and its row.

        The value of each move that was solved is left in `values`.
        """


def to_beat(value: float) -> float:
    return value - MIN_IMPROVEMENT * abs(value) if np.isfinite(value) else value


def after_move(graph: Graph, design: Ints, move: Ints) -> Ints:
    choices, changed = move[move >= 0], design.copy()
    changed[graph.choice_site[choices]] = choices
    return changed

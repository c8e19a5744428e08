"""The one interface through which the search and the tree ask what a design costs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple, Protocol

import numpy as np

from gsc_hpc.flow.design_space import Features
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.kernels.work import BUDGET
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Floats, Hashes, Ints, Longs

MIN_IMPROVEMENT = 1e-10  # relative


class Incumbent(NamedTuple):
    """A feasible plan, in a form that travels between workers."""

    value: float
    design: Ints  # (sites,) choices
    limit_prices: Floats  # (limit rows,)
    plan: BlockPlan


@dataclass(frozen=True, eq=False)
class Solution:
    """A design, valued by its best flow."""

    design: Ints
    value: float  # the objective, or else a fitness that includes penalties
    lower_bound: float  # on every feasible flow through the design; inf if there is none
    limit_prices: Floats  # (limit rows,)
    make_plan: Callable[[], BlockPlan] | None = None  # None unless the flow meets all demand and every limit

    def as_incumbent(self) -> Incumbent:
        assert self.make_plan
        return Incumbent(self.value, self.design, self.limit_prices, self.make_plan())


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowSolution(Solution):
    flow: SolvedFlow  # on the problem's graph


class FlowSolver(Protocol):
    """A solver is a subclass, listed in `selection.FLOW_SOLVERS`."""

    is_lp: bool = False  # whether each flow is a whole LP, which `--flow cbc` asks for
    upper_bound: float = np.inf  # the incumbent's value: a design that is no better needs no plan

    @staticmethod
    def supports(features: Features) -> bool:
        """Whether its values and bounds are true for such a model."""

    def set_limit_prices(self, limit_prices: Floats) -> None:
        """Where the next solve starts."""

    def solve(self, design: Ints, cutoff: float = np.inf) -> Solution:
        """The design's best flow. Work may stop once its value is known to be above `cutoff`."""

    def estimate(self, design: Ints) -> float | None:
        """A guess at the value, if solving is too slow for every design that the tree comes by."""
        return None


class MoveSolver(FlowSolver, Protocol):
    """One whose flows lie on a single graph, on which local search can try moves."""

    work: Longs

    @property
    def graph(self) -> Graph:
        """With costs at the limit prices of the last solution returned."""

    @property
    def relaxed(self) -> "MoveSolver":
        """The quickest that can guide local search. It may price the limits, and not enforce them."""
        return self

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution: ...

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        """The first move (a row of choices) that improves on the last solution returned, and its row.

        The value of each move that was solved is left in `values`.
        """

    def priced(self, solution: FlowSolution) -> tuple[Graph, SolvedFlow]:
        """The costs, flow and duals from which to estimate the moves of the last solution returned."""
        return self.graph, solution.flow

    def screen(self, designs: Ints, cutoff: float, limit_prices: Floats, seen: Hashes) -> Iterator[Ints]:
        """The designs that may be worth solving. By default that is all, until the run is over."""
        return while_running(designs, self.work)


def while_running(designs: Ints, work: Longs) -> Iterator[Ints]:
    return takewhile(lambda _: work[BUDGET] >= 0, designs)


def to_beat(value: float) -> float:
    return value - MIN_IMPROVEMENT * abs(value) if np.isfinite(value) else value


def after_move(graph: Graph, design: Ints, move: Ints) -> Ints:
    choices, changed = move[move >= 0], design.copy()
    changed[graph.choice_site[choices]] = choices
    return changed

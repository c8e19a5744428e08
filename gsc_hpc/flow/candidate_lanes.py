"""For a design whose LP is large: the model with only the most promising lanes into each node."""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.presolve import usable_lanes
from gsc_hpc.config.constants import CANDIDATE_LANES, FULL_LP_COLUMNS
from gsc_hpc.flow.product_problem import ProductProblem
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.mip.cbc import AT_LOWER, BASIC, Statuses
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.model.limit_rows import TRANSPORT
from gsc_hpc.util.arrays import Floats, Index, Mask


class CandidateLanes:
    """At first they are ranked by the surrogate's flow, and then by each LP's duals: column generation."""

    def __init__(self, problem: ProductProblem, allowed: Mask, flow: SolvedFlow) -> None:
        self._problem, self._allowed, self._flow, self._counts = problem, allowed, flow, iter(CANDIDATE_LANES)
        self._rows = usable_lanes(problem.full_model, allowed)
        self._head, self._is_kept = (
            problem.full_model.transport.head[self._rows],
            np.ones(len(self._rows), bool),
        )
        self.is_whole = len(self._rows) <= FULL_LP_COLUMNS
        self._solved = self._rows[:0]  # those of the LP that was last priced
        self.widen()

    def formulation(self) -> Formulation:
        model = self._problem.full_model
        if not self.is_whole:
            kept = self._rows[self._is_kept]
            model = replace(
                model,
                transport=model.transport.take(kept),
                products=self._problem.products.with_transport(kept),
            )
        return Formulation(model, "flow", self._allowed)

    def widen(self) -> bool:
        """Returns whether there were lanes left to add."""
        if self.is_whole:
            return False
        if (counts := next(self._counts, None)) is None:
            self.is_whole = True
            return True
        problem, head = self._problem, self._head
        is_last = problem.full_model.balances.demand[head] > 0
        reduced_cost = _surrogate_costs(problem, self._flow)[problem.products.lane[self._rows]]
        for among, count in zip((is_last, ~is_last), counts, strict=True):
            self._is_kept[among] = _among_least(reduced_cost[among], head[among], count)
        return True

    def price(self, formulation: Formulation, status: Statuses, x: Floats, duals: Floats) -> None:
        """Keep the lanes in use, in the basis or between sites. Add the best that gains into each node."""
        model, products, rows = self._problem.full_model, self._problem.products, self._rows
        value = (
            np.append(duals, 0.0)[formulation.balance_rows]
            * formulation.money_unit
            / formulation.quantity_unit
        )
        lanes, coefficients = products.lanes, model.transport.coefficients[rows]
        by_weight = model.weighted(lanes.trip) / np.maximum(lanes.load, 1e-300)
        cost = (
            model.weighted(coefficients)
            + by_weight[products.lane[rows]] * products.weight[products.product[rows]]
        )
        weights = formulation.limit_prices(duals) * model.limits.scope[:, TRANSPORT]
        for row in np.flatnonzero(weights):
            cost += weights[row] * coefficients[:, model.limits.metric[row]]
        reduced_cost = cost + value[model.transport.tail[rows]] - value[self._head]
        columns, self._solved = (
            formulation.x[: len(formulation.lanes)],
            np.flatnonzero(self._is_kept)[formulation.lanes],
        )
        in_use = self._solved[(x[columns] > 0) | (status[columns] == BASIC)]
        self._is_kept &= model.balances.demand[self._head] == 0
        self._is_kept[in_use] = True
        gains = np.flatnonzero((reduced_cost < -1e-9 * cost) & ~self._is_kept)
        self._is_kept[gains[_among_least(reduced_cost[gains], self._head[gains], 1)]] = True

    def carry_over(self, old: Formulation, status: Statuses, new: Formulation) -> Statuses | None:
        """The basis of the LP that was priced, for the next; None if the lanes bring rows with them."""
        if len(new.program.row_lower) != len(old.program.row_lower) or len(new.trips) or len(new.is_used):
            return None
        first, last = old.x[0], old.x[0] + len(old.lanes)
        of_lane = np.full(len(self._rows), AT_LOWER, np.uint8)
        of_lane[self._solved] = status[first:last]
        carried = np.concatenate([status[:first], of_lane[self._is_kept][new.lanes], status[last:]])
        return carried if len(carried) == len(new.cost) + len(new.program.row_lower) else None


def _surrogate_costs(problem: ProductProblem, flow: SolvedFlow) -> Floats:
    """(network's lanes,) the cost of a unit arriving by it in the surrogate; -inf if it has flow."""
    graph, n_arcs = problem.graph, problem.graph.first_choice_arc
    price = np.zeros(graph.super_source + 1)  # of a unit leaving each location
    leaving = flow.arcs[flow.arcs < n_arcs]
    price[graph.tail[leaving]] = flow.potential[graph.head[leaving]] - graph.cost[leaving]
    is_idle = np.bincount(graph.tail[leaving], minlength=len(price)) == 0
    price[is_idle] = price[~is_idle].max(initial=0.0)
    counts = np.diff(problem.coefficients.activity_start[: n_arcs + 1])
    lanes, reduced_cost = problem.lanes[: counts.sum()], np.zeros(len(problem.full_model.network.lanes) + 1)
    of_arc = graph.cost[:n_arcs] + price[graph.tail[:n_arcs]]
    of_arc[leaving] = -np.inf
    reduced_cost[lanes] = np.repeat(of_arc, counts)
    return reduced_cost


def _among_least(values: Floats, group: Index, count: int) -> Mask:
    """Whether each value is one of the `count` least distinct ones of its group."""
    is_kept = np.zeros(len(values), bool)
    for _ in range(count):
        least = np.full(group.max(initial=0) + 1, np.inf)
        np.minimum.at(least, group, np.where(is_kept, np.inf, values))
        is_kept |= values <= least[group]
    return is_kept

"""A design's flows in every subproblem of a view by the network simplex. Limits are only priced."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.block_constants import STEP_WORK
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.solver import to_beat
from gsc_hpc.kernels.blocks.flows import BlockBases, BlockFlows, read_blocks, solve_blocks
from gsc_hpc.kernels.simplex.basis import cold_basis
from gsc_hpc.kernels.simplex.primal import SolvedFlow, new_simplex
from gsc_hpc.kernels.work import EVALUATIONS, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask
from gsc_hpc.util.deadline import stoppable


class Valuation(NamedTuple):
    design: Ints  # (periods, sites)
    by_scenario: Floats  # V_s at the prices, with big-M on unmet demand
    is_short: Mask  # (periods, scenarios) some demand is unmet
    weights: Floats  # (scenarios,) those of the risk measure; but where demand is unmet, none is 0
    excess: float = 0.0  # over the hard limits on the design itself, as a sum of shares

    @property
    def is_served(self) -> bool:
        return not self.is_short.any()

    @property
    def value(self) -> float:
        return float((self.weights * self.by_scenario).sum())

    def beats(self, other: "Valuation") -> bool:
        if self.is_served != other.is_served:
            return self.is_served
        if self.excess != other.excess:
            return self.excess < other.excess
        return self.value < to_beat(other.value)


class BlockSimplex:
    def __init__(self, view: BlockView, work: Longs) -> None:
        self.view = view
        self.work = work
        self.n_subproblems = count = len(view.subproblems)
        limits = view.limits
        self._least_price = np.where(limits.counts_sites, 0.0, limits.least_price)
        self._for_allowances = limits.by_scenario(self._least_price * limits.allowance)
        self.prices = self._least_price
        self._is_stale = self._is_weighted = False
        self._reprice(None)
        graph, scratch = self.graphs.graph, new_simplex(self.graphs.graph, work)
        cold = [
            cold_basis(graph._replace(demand=row), scratch.basis.upper_slot[:0])
            for row in stoppable(self.graphs.demand)
        ]
        tree, potential, design = (
            np.repeat(np.array([basis[part] for basis in cold]), 2, axis=0) for part in range(3)
        )
        at_upper = np.zeros((2 * count, len(graph.tail) + 1), np.int32)  # most of it is never touched
        value, unmet = np.zeros((2, 2 * count))
        self.bases = BlockBases(
            tree, potential, design, at_upper, value, unmet, 2 * np.arange(count), scratch
        )
        work[SPENT] += 60_000 * count

    def set_prices(self, prices: Floats, weights: Floats | None = None) -> None:
        """Of the view's own rows. Counts are not priced, nor minima, under which costs would fall."""
        limits, scope = self.view.limits, self.view.data.sides.scope
        prices = np.where(limits.counts_sites | (scope.min(axis=1, initial=0) < 0)[limits.side], 0.0, prices)
        prices = np.clip(prices, self._least_price, limits.most_price)
        if weights is not None or self._is_weighted or not np.array_equal(prices, self.prices):
            self.prices = prices
            self._reprice(weights)

    def solve(self, design: Ints) -> Valuation:
        """Only the subproblems whose period's design or prices have changed are solved again."""
        bases = self.bases
        per_period = self.n_subproblems // len(design)
        differs = (bases.design[bases.slot[::per_period]] != design).any(axis=1) | self._is_stale
        solve_blocks(self.graphs, bases, design, np.flatnonzero(np.repeat(differs, per_period)))
        self.work[EVALUATIONS] += 1
        self._is_stale = False
        return self.valuation(design, bases.slot)

    def valuation(self, design: Ints, slots: Longs) -> Valuation:
        view = self.view
        self.work[SPENT] += STEP_WORK + self.charges.size
        of_flows = view.arrays.by_block(self.bases.value[slots]).reshape(view.shape)
        made = view.data.made(design)
        by_block = of_flows + view.charged(self.charges, made)
        purchases, excess = self.purchases(made)
        by_scenario = ((by_block - self._priced_bounds) * view.discount).sum(axis=0) + purchases
        is_short = view.arrays.by_block(self.bases.unmet[slots]).reshape(view.shape) > 0
        weights = (
            view.risk.probability + 1 / view.shape[1] if is_short.any() else view.risk.weights(by_scenario)
        )
        return Valuation(design.copy(), by_scenario, is_short, weights, excess)

    def purchases(self, made: Mask) -> tuple[Floats, float]:
        """(scenarios,) what each pays for limits, beside the prices of rows; and `Valuation.excess`."""
        limits = self.view.limits
        if not limits.counts_sites.any():
            return self._for_allowances, 0.0
        totals, excess = self._design_totals(made)
        purchases = limits.by_scenario(limits.purchases(totals) * limits.counts_sites)
        return self._for_allowances + purchases, float(excess.sum())

    def marginal_charges(self, present: Valuation, urgency: float) -> Floats:
        """`charges`, with what the limits on the design itself add at the margin.

        Where a hard one is broken, each share of it costs `urgency` shares of the present value.
        """
        view = self.view
        limits = view.limits
        if not (present.excess or (limits.counts_sites & limits.is_soft).any()):
            return self.charges
        totals, excess = self._design_totals(view.data.made(present.design))
        prices = np.where((totals > limits.bound) & ~limits.is_hard, limits.most_price, limits.least_price)
        prices += (excess > 0) * urgency * abs(present.value) / np.maximum(np.abs(totals), 1.0)
        return view.priced_charges(view.block_prices(np.where(limits.counts_sites, prices, self.prices)))

    def _design_totals(self, made: Mask) -> tuple[Floats, Floats]:
        """(rows,) the design's own figures, and the shares by which they break hard limits on it."""
        limits = self.view.limits
        totals = limits.totals(self.view.design_figures(made))
        excess = (totals - limits.bound) / np.maximum(np.abs(limits.bound), 1.0)
        return totals, np.where(limits.counts_sites & limits.is_hard & (excess > 1e-9), excess, 0.0)

    def flows(self) -> BlockFlows:
        graph, bases = self.graphs.graph, self.bases
        most = graph.super_source * self.n_subproblems + int(bases.at_upper[bases.slot, 0].sum())
        flows = BlockFlows(
            np.zeros(self.n_subproblems + 1, np.int64),
            np.empty(most, np.int32),
            np.empty(most, np.int64),
            np.empty(most),
            np.zeros((self.n_subproblems, *self.graphs.weights.shape[1:])),
            np.empty(graph.n_locations),
        )
        read_blocks(self.graphs, bases, flows)
        return flows

    def typical_flow(self) -> SolvedFlow:
        """That of the last period in the likeliest scenario, from which trees are grown."""
        view = self.view
        bases = self.bases
        block = len(view.blocks) - view.shape[1] + int(view.risk.probability.argmax())
        arcs = []
        amounts = []
        for subproblem in range(block * view.per_block, (block + 1) * view.per_block):
            slot = bases.slot[subproblem]
            tree = bases.tree[slot][:-1]
            used = tree[(tree["flow"] > 0) & (tree["arc"] >= 0)]
            full = bases.at_upper[slot, 1 : bases.at_upper[slot, 0] + 1]
            arcs += [used["arc"], full]
            amounts += [used["flow"], self.graphs.capacity[self.graphs.capacity_row[subproblem], full]]
        quantity = np.concatenate(amounts) * self.graphs.graph.flow_scale
        return SolvedFlow(bases.design[slot].copy(), np.concatenate(arcs), quantity, np.zeros(0))

    def _reprice(self, weights: Floats | None) -> None:
        on_blocks = self.view.block_prices(self.prices, weights)
        self.graphs, self.charges = (
            self.view.graphs(on_blocks, self.work),
            self.view.priced_charges(on_blocks),
        )
        self._priced_bounds, self._is_stale, self._is_weighted = (
            self.view.priced_bounds(on_blocks),
            True,
            weights is not None,
        )

"""Settles a solver's ties at sites with no flow, so that a plan advises no change that gains nothing."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.rule_figures import given_constraints
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.problem import SUPPLIES
from gsc_hpc.model.accounting import option_charges
from gsc_hpc.model.audit import audit
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.limit_rows import scope_of
from gsc_hpc.model.network import METRICS, N_METRICS, Network, Status
from gsc_hpc.model.plan import CLOSED, BlockPlan, as_block_plan
from gsc_hpc.model.scopes import limited_scopes
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Ints, Mask

ROUNDING = 1e-12  # of a site's own charge
_SAME = 1e-9  # of an objective


class _Move(NamedTuple):
    """What a supplier or site could run instead, through consecutive periods in which it is idle."""

    node: int
    periods: list[int]
    option: int


def settled_output(network: Network, output: SolverOutput) -> SolverOutput:
    """With its plan settled and audited. One that fails the audit is left as it is, to be reported."""
    if output.plan is None:
        return output
    plan = as_block_plan(output.plan)
    checked = output.known_audit or audit(network, plan)
    if not checked.violations and (settled := settle_idle_sites(network, plan)) is not plan:
        # Stock, stages, budgets and soft limits may forbid a move, or put a price on it.
        moved = audit(network, settled)
        if not moved.violations and moved.objective <= checked.objective + _SAME * (
            abs(checked.objective) + checked.revenue
        ):
            plan = settled
            checked = moved
    return replace(output, plan=plan, audited=(plan, checked))


def settle_idle_sites(network: Network, plan: BlockPlan) -> BlockPlan:
    """Through periods in which a site has no flow in any scenario, it stays as it was before them, or else
    closes, where every scenario's value is the same. So is a chosen supplier closed.

    No site's cost, CO2 or water rises, so only side rows and limits on the number of sites can forbid it.
    A plan that needs no change is itself returned.
    """
    is_idle = _idle_places(network, plan)
    design = plan.design
    suppliers = plan.suppliers
    ties = _Ties(network)
    moves = list(ties.at_sites(design, is_idle[:, network.first_site : network.first_customer]))
    if suppliers is None:
        suppliers = np.ones((len(design), network.first_site), bool)
    else:
        moves = [*ties.at_suppliers(suppliers & is_idle[:, : network.first_site]), *moves]
    if not moves or not (
        moves := _within_site_limits(network, np.hstack([suppliers, design != CLOSED]), moves)
    ):
        return plan
    for node, periods, option in moves:
        if node < network.first_site:
            suppliers[periods, node] = False
        else:
            design[periods, node - network.first_site] = option
    return BlockPlan(
        tuple(
            tuple(
                replace(own, design=sites, suppliers=None if own.suppliers is None else runs) for own in row
            )
            for row, sites, runs in zip(plan.plans, design, suppliers, strict=True)
        )
    )


def existing_design(network: Network) -> Ints:
    design = np.full(len(network.sites), CLOSED, np.int32)
    existing = np.flatnonzero(network.options.existing)
    design[network.options.site[existing]] = existing
    return design


def _idle_places(network: Network, plan: BlockPlan) -> Mask:
    """(periods, nodes) with no flow, run or stock in any period of the stage."""
    is_idle = np.ones((len(plan.plans), network.n_nodes), bool)
    for idle, plans in zip(is_idle, plan.plans, strict=True):
        used = np.concatenate([own.lanes[own.quantity != 0] for own in plans])
        idle[network.lanes.origin[used]] = False
        idle[network.lanes.destination[used]] = False
        for made in (own.made for own in plans if own.made is not None):
            idle[network.first_site : network.first_dc] &= ~made.any(axis=1)
        for own in plans:
            if own.runs is not None:
                idle[network.site_recipes.node[own.runs != 0]] = False
            if own.stock is not None:
                idle[network.first_site : network.first_customer] &= ~own.stock.any(axis=1)
    stage = network.horizon.stage
    return np.logical_and.reduceat(is_idle, np.unique(stage, return_index=True)[1])[stage]


def _spans(flags: Mask) -> Iterator[list[int]]:
    """Of consecutive periods that are flagged."""
    return (list(span) for is_set, span in groupby(range(len(flags)), flags.__getitem__) if is_set)


class _Ties:
    """Finds the moves that change no scenario's value. Those of different places or spans are independent."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._today = existing_design(network)
        self._discount = network.horizon.discount
        self._has_caps = any(limit.metric in METRICS for limit in network.limits)
        self._limits_scopes = bool(limited_scopes(network))
        # Demand plays no part, so one block stands for all that have the same changes.
        networks = BlockNetworks(network)
        first = networks.first_of_each_kind()
        self._of_kind = lru_cache(64)(lambda kind: networks.block(*first[kind]))
        self._ruled = lru_cache(4096)(lambda kind: _ruled_choices(self._of_kind(kind)))
        self._paths = np.unique(networks.kinds, axis=1).T.tolist()  # a kind for each period
        self._charge = lru_cache(4096)(self._new_charge)

    def at_suppliers(self, is_spare: Mask) -> Iterator[_Move]:
        for period, supplier in np.argwhere(is_spare & self._network.supplier_rules.is_chosen).tolist():
            running = len(self._network.options) + supplier
            kinds = [path[period] for path in self._paths]
            if all(
                _is_free(self._of_kind(x), supplier) and self._may_swap(x, running, CLOSED) for x in kinds
            ):
                yield _Move(supplier, [period], CLOSED)

    def at_sites(self, design: Ints, is_idle: Mask) -> Iterator[_Move]:
        """For each span, the preferred move comes first."""
        previous = np.vstack([self._today, design[:-1]])
        for site in np.flatnonzero((is_idle & (design != previous)).any(axis=0)).tolist():
            rows = design[:, site]
            for periods in _spans(is_idle[:, site]):
                for option in dict.fromkeys([int(previous[periods[0], site]), CLOSED]):
                    if (rows[periods] == option).all():
                        break
                    moved = rows.copy()
                    moved[periods] = option
                    if all(
                        self._is_tie(site, rows, moved, path)
                        and all(_may_idle(self._of_kind(path[period]), site, option) for period in periods)
                        and all(self._may_swap(path[period], rows[period], option) for period in periods)
                        for path in self._paths
                    ):
                        yield _Move(self._network.first_site + site, periods, option)

    def _may_swap(self, kind: int, old: int, new: int) -> bool:
        """Whether no side row can break. Both are numbered as in `_ruled_choices`."""
        is_capped, is_forced = self._ruled(kind)
        return old == new or not (is_capped[new] or is_forced[old])

    def _is_tie(self, site: int, rows: Ints, moved: Ints, path: list[int]) -> bool:
        """No metric may rise; and under a limit, none may move to another period."""
        before = self._charges(site, rows, path)
        after = self._charges(site, moved, path)
        prices = np.array([self._of_kind(kind).prices for kind in path]) * self._discount[:, None]
        if self._limits_scopes and after[:, METRICS.index("co2")].any():
            return False  # its CO2 might pass into a scope that is limited
        value = (before * prices).sum()
        if abs((after * prices).sum() - value) > ROUNDING * value:
            return False
        if not self._has_caps:
            before = before.sum(axis=0)
            after = after.sum(axis=0)
        return bool((after <= before * (1 + ROUNDING)).all())

    def _charges(self, site: int, rows: Ints, path: list[int]) -> Floats:
        """(periods, metrics) for running these rows of one site, whatever the flow."""
        return np.array(list(map(self._charge, path, [self._today[site], *rows[:-1]], rows)))

    def _new_charge(self, kind: int, previous: int, row: int) -> Floats:
        options = self._of_kind(kind).options
        if row != CLOSED:
            return option_charges(options, np.array([row]), np.array([row != previous])).ravel()
        return np.zeros(N_METRICS) if previous == CLOSED else options.closing[previous]


def _is_free(block: Network, supplier: int) -> bool:
    rules = block.supplier_rules
    return rules.status[supplier] == Status.FREE and not (rules.fixed[supplier] * block.prices).any()


def _may_idle(block: Network, site: int, option: int) -> bool:
    """A site that runs must take its initial stock, and keep its least."""
    if option == CLOSED:
        return bool(block.sites.status[site] != Status.OPEN)
    stock = block.stock
    has_stock = (stock.initial + stock.min + stock.final)[stock.node == block.first_site + site].any()
    return bool(block.sites.status[site] != Status.CLOSED and not has_stock)


def _ruled_choices(block: Network) -> tuple[Mask, Mask]:
    """(options, suppliers and CLOSED,) whether running each can break a side row, and whether not can."""
    ruled = np.zeros((2, len(block.options) + block.first_site + 1), bool)
    if given_constraints(block):
        problem = compile_problem(block)
        option = problem.decisions.option
        choices = np.append(np.flatnonzero(option >= 0), np.flatnonzero(option == SUPPLIES))
        ruled[:, :-1] = problem.side_rows.caps(choices), problem.side_rows.forces(choices)
    return ruled[0], ruled[1]


def _within_site_limits(network: Network, runs: Mask, moves: list[_Move]) -> list[_Move]:
    """The moves that the limits allow, one at a time or one place instead of another, and one for a span."""
    counted, bounds = _site_count_rows(network)
    slack = bounds - (counted * runs).sum(axis=(1, 2))
    steps = np.array(
        [
            dot(counted[:, periods, node], float(option != CLOSED) - runs[periods, node])
            for node, periods, option in moves
        ]
    )
    span = np.array([move.node * len(runs) + move.periods[0] for move in moves])
    left = np.arange(len(moves))
    taken: list[_Move] = []
    while len(left):
        chosen = left[(steps[left] <= slack).all(axis=1)][:1].tolist()
        for move in () if chosen else left:
            fits = (steps[left] + steps[move] <= slack).all(axis=1) & (span[left] != span[move])
            if fits.any():
                chosen = [move, left[fits][0]]
                break
        if not chosen:
            break
        taken += [moves[move] for move in chosen]
        slack -= steps[chosen].sum(axis=0)
        left = left[~np.isin(span[left], span[chosen])]
    return taken


def _site_count_rows(network: Network) -> tuple[Floats, Floats]:
    """As Σ counted[row, period, node] × runs[period, node] ≤ bound[row]."""
    each = np.eye(len(network.horizon.periods))
    counted = []
    bounds = []
    for limit in (limit for limit in network.limits if limit.metric == "sites"):
        scope = scope_of(network, limit)[: network.first_customer]
        spans = {EACH: each, POOLED: np.ones((1, len(each)))}.get(limit.period, each[limit.period :][:1])
        for periods in spans:
            counted += [np.outer(periods, scope), -np.outer(periods, scope)]
            bounds += [limit.max, -limit.min]
    return np.reshape(counted, (len(bounds), len(each), network.first_customer)), np.array(bounds, float)

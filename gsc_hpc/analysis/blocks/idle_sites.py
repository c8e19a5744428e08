"""Settles a solver's ties at sites with no flow, so that the timeline has no change that gains nothing."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby

import numpy as np

from gsc_hpc.analysis.idle_sites import ROUNDING, existing_design
from gsc_hpc.model.accounting import closed_charges, running_charges
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.limit_rows import scope_of
from gsc_hpc.model.network import METRICS, Network, Status
from gsc_hpc.model.plan import CLOSED, BlockPlan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Ints, Mask


def settle_idle_blocks(network: Network, plan: BlockPlan) -> BlockPlan:
    """Through periods in which a site has no flow in any scenario, it stays as it was before them, or else
    closes, where every scenario's value is the same. So is a chosen supplier closed.
    """
    settler, is_idle = _Settler(network, plan), _idle_places(network, plan)
    for site in range(len(network.sites)):
        for periods in _spans(is_idle[:, network.first_site + site]):
            settler.settle_site(site, periods)
    if network.terms and plan.suppliers is not None:
        is_spare = is_idle[:, : network.first_site] & plan.suppliers & network.terms.suppliers.is_chosen
        for period, supplier in np.argwhere(is_spare).tolist():
            settler.settle_supplier(supplier, period)
    if np.array_equal(settler.design, plan.design) and np.array_equal(
        settler.suppliers, _suppliers(network, plan)
    ):
        return plan
    return BlockPlan(
        tuple(
            tuple(
                replace(own, design=design, suppliers=None if own.suppliers is None else runs) for own in row
            )
            for row, design, runs in zip(plan.plans, settler.design, settler.suppliers, strict=True)
        )
    )


def _suppliers(network: Network, plan: BlockPlan) -> Mask:
    return np.ones((len(plan.plans), network.first_site), bool) if plan.suppliers is None else plan.suppliers


def _idle_places(network: Network, plan: BlockPlan) -> Mask:
    """(periods, nodes)"""
    is_idle = np.ones((len(plan.plans), network.n_nodes), bool)
    for idle, plans in zip(is_idle, plan.plans, strict=True):
        used = np.concatenate([own.lanes[own.quantity != 0] for own in plans])
        idle[network.lanes.origin[used]] = idle[network.lanes.destination[used]] = False
        for made in (own.made for own in plans if own.made is not None):
            idle[network.first_site : network.first_dc] &= ~made.any(axis=1)
    return is_idle


def _spans(flags: Mask) -> Iterator[list[int]]:
    """Of consecutive periods that are flagged."""
    return (list(span) for is_set, span in groupby(range(len(flags)), flags.__getitem__) if is_set)


class _Settler:
    def __init__(self, network: Network, plan: BlockPlan) -> None:
        assert network.blocks
        self.network, self.blocks = network, network.blocks
        self.design, self.suppliers = plan.design, _suppliers(network, plan)
        self._today = existing_design(network)
        # Demand plays no part, so one block stands for all that have the same changes.
        networks = BlockNetworks(network)
        first = networks.first_of_each_kind()
        self._kinds = networks.kinds
        self._of_kind = lru_cache(64)(lambda kind: networks.block(*first[kind]))
        self._scenarios = np.unique(self._kinds, axis=1, return_index=True)[1].tolist()
        self._charge = lru_cache(4096)(self._new_charge)
        self._has_caps = any(limit.metric in METRICS for limit in network.limits)
        on_sites = [limit for limit in network.limits if limit.metric == "sites"]
        with_terms = replace(network, terms=network.terms_or_defaults()) if on_sites else network
        self._site_limits = [(x, scope_of(with_terms, x)[: network.first_customer]) for x in on_sites]

    def settle_site(self, site: int, periods: list[int]) -> None:
        before = self.design[periods[0] - 1, site] if periods[0] else self._today[site]
        for option in (before, CLOSED):
            if (self.design[periods, site] == option).all():
                return
            design = self.design.copy()
            design[periods, site] = option
            if self._is_within_limits(design, self.suppliers) and all(
                self._is_allowed(site, option, periods, scenario) and self._is_tie(site, design, scenario)
                for scenario in self._scenarios
            ):
                self.design = design
                return

    def settle_supplier(self, supplier: int, period: int) -> None:
        def is_free(block: Network) -> bool:
            assert block.terms
            terms = block.terms.suppliers
            return terms.status[supplier] == Status.FREE and not (terms.fixed[supplier] * block.prices).any()

        suppliers = self.suppliers.copy()
        suppliers[period, supplier] = False
        blocks = (self._block(period, scenario) for scenario in self._scenarios)
        if self._is_within_limits(self.design, suppliers) and all(map(is_free, blocks)):
            self.suppliers = suppliers

    def _block(self, period: int, scenario: int) -> Network:
        return self._of_kind(self._kinds[period, scenario])

    def _is_allowed(self, site: int, option: int, periods: list[int], scenario: int) -> bool:
        for block in (self._block(period, scenario) for period in periods):
            if block.sites.status[site] == (Status.OPEN if option == CLOSED else Status.CLOSED):
                return False
            if option != CLOSED and block.terms and block.terms.min_throughput[option]:
                return False
        return True

    def _is_tie(self, site: int, design: Ints, scenario: int) -> bool:
        """No metric may rise; and under a limit, none may move to another period."""
        before, after = (self._charges(site, each[:, site], scenario) for each in (self.design, design))
        prices = np.array([self._block(period, scenario).prices for period in range(len(design))])
        old, new = (((x * prices).sum(axis=1) * self.blocks.discount).sum() for x in (before, after))
        if not self._has_caps:
            before, after = before.sum(axis=0), after.sum(axis=0)
        return bool(abs(new - old) <= ROUNDING * old and (after <= before * (1 + ROUNDING)).all())

    def _charges(self, site: int, rows: Ints, scenario: int) -> Floats:
        """(periods, metrics) for running these rows of one site, whatever the flow."""
        steps = zip(self._kinds[:, scenario], [self._today[site], *rows[:-1]], rows, strict=True)
        return np.array([self._charge(site, *step) for step in steps])

    def _new_charge(self, site: int, kind: int, before: int, row: int) -> Floats:
        block = self._of_kind(kind)
        existing = np.arange(len(block.options)) == before
        block = replace(block, options=replace(block.options, existing=existing))
        return np.array(closed_charges(block)[site] if row == CLOSED else running_charges(block)[row])

    def _is_within_limits(self, design: Ints, suppliers: Mask) -> bool:
        for limit, scope in self._site_limits:
            counts = dot(np.hstack([suppliers, design != CLOSED]), scope)
            if limit.period != EACH:
                counts = counts.sum() if limit.period == POOLED else counts[limit.period]
            if np.any((counts < limit.min) | (counts > limit.max)):
                return False
        return True

"""The compiled model of any network: a `ProblemData` for each block, and what ties the blocks together.

    V_s = Σ_t discount_t (block t, s + Σ_c opening_tsc z_tc + Σ_c closing_tsc w_tc)
    z_tc = y_tc (1 − y_t−1,c)        w_tc = y_t−1,c × (the site of c is closed in t)

All blocks number their choices alike, and a design is (periods, sites) choices. What ran before the first
period is known, so that period's opening and closing are among its running charges. The periods of
a stage have the same row of it.

V_s also has the scenario's `fixed_charge` and what it buys for soft limits. Every objective here is the inner
one of `model.income`, which is the true one plus `offset`.
"""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from gsc_hpc.compile.builder import compile_in_form, compile_problem
from gsc_hpc.compile.horizon_limits import block_limits, sides_of
from gsc_hpc.compile.link_rows import link_rows
from gsc_hpc.compile.period_goods import PeriodGoods, has_operations, scenario_goods
from gsc_hpc.compile.presolve import usable_network_lanes
from gsc_hpc.compile.problem import Decisions, ProblemData
from gsc_hpc.compile.risk import Risk
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.model.accounting import closed_charges
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.income import constants
from gsc_hpc.model.limit_rows import needs_blocks, scope_metrics, scope_of
from gsc_hpc.model.network import N_METRICS, SITE_COUNT, Network
from gsc_hpc.model.scopes import SCOPE_METRICS, in_scopes, limited_scopes
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask
from gsc_hpc.util.deadline import stop_if_due
from gsc_hpc.util.sharing import sharing_arrays

RUNNING, OPENING, CLOSING = range(3)
INVESTMENT = SITE_COUNT + 1  # among the metrics of `charges`
_FIRST_SCOPE = INVESTMENT + 1
_INVESTED = ("options.opening", "options.closing")


class CompiledModel:
    def __init__(
        self, network: Network, keeps_blocks: bool = False, first: ProblemData | None = None
    ) -> None:
        """`first` is the network's only block, if that is already compiled."""
        self.network = network
        self.blocks = network.horizon
        self.networks = BlockNetworks(network)
        self.n_periods, self.n_scenarios = self.blocks.shape
        self.risk = Risk(self.blocks.probability, self.blocks.risk_weight, self.blocks.risk_level)
        self.discount = self.blocks.discount
        self.stage = self.blocks.stage
        self.offset, self.fixed_charge = constants(network)
        self.n_charges = INVESTMENT + any(limit.metric == "investment" for limit in network.limits)
        self._limited_scopes = limited_scopes(network)
        self._scope_metrics = scope_metrics(network)
        if self._limited_scopes:
            self.n_charges = _FIRST_SCOPE + len(self._limited_scopes)
        self.scenarios: Index = np.arange(self.n_scenarios)
        self._kept: dict[tuple[int, int], ProblemData] | None = {} if keeps_blocks else None
        self.has_horizon = needs_blocks(network)
        self._goods: dict[int, list[PeriodGoods]] = {}  # by scenario
        common = replace(self.networks.block(0, 0), limits=network.limits) if self.has_horizon else network
        self.first = first or self._compile(common, 0, 0)  # for all that the blocks have in common
        self._last_kept = self.first
        self.decisions, self.sides = self.first.decisions, self.first.limits
        self.limits = block_limits(network, self.sides, self.scenarios, self.risk.probability)

    def of_scenarios(self, scenarios: Index, probability: Floats) -> Self:
        """As if these were the only ones. It numbers them from 0, and keeps the offset."""
        subset = copy.copy(self)
        subset.permitted = self.permitted
        subset.scenarios, subset.n_scenarios = scenarios, len(scenarios)
        subset.fixed_charge = self.fixed_charge[scenarios]
        subset.risk = self.risk._replace(probability=probability)
        subset.limits = block_limits(self.network, self.sides, scenarios, probability)
        return subset

    def problem(self, period: int, scenario: int) -> ProblemData:
        """Its limits have no bounds: they only say which figures count. The bounds are in `limits`."""
        stop_if_due()
        key = period, int(self.scenarios[scenario])
        if self._kept and key in self._kept:
            return self._kept[key]
        problem = self._compile(self._network_of(*key), *key)
        problem = replace(
            problem, limits=problem.limits._replace(bound=np.full(len(self.sides.bound), np.inf))
        )
        if self._kept is not None:
            self._kept[key] = problem = sharing_arrays(problem, self._last_kept)
            self._last_kept = problem
        return problem

    def link_rows(self, scenario: int) -> list[SideRows]:
        """Those of `compile.link_rows`."""
        return link_rows([self.problem(period, scenario) for period in range(self.n_periods)])

    @cached_property
    def permitted(self) -> Mask:
        """(periods, choices) by status, in every period of the stage."""
        on_status = [x.figure.endswith("status") for x in self.blocks.changes]
        known: dict[tuple[int, ...], Mask] = (
            {(): self.first.decisions.permitted} if not any(on_status) else {}
        )
        rows = []
        for period in range(self.n_periods):
            key = tuple(number for number in self.networks.changes(period, 0) if on_status[number])
            if key not in known:
                known[key] = self.problem(period, 0).decisions.permitted
            rows.append(known[key])
        starts = np.flatnonzero(np.diff(self.stage, prepend=-1))
        return np.asarray(np.logical_and.reduceat(np.array(rows), starts)[self.stage])

    @property
    def continues_stage(self) -> Index:
        """The periods that must run the rows of the period before."""
        return 1 + np.flatnonzero(np.diff(self.stage) == 0)

    def keeps_stages(self, design: Ints) -> bool:
        later = self.continues_stage
        return np.array_equal(design[later], design[later - 1])

    def usable_lanes(self, allowed: Mask) -> Index:
        """The network's lanes that these (periods, choices) may use. Changes can open any of them."""
        if self.has_horizon:
            return np.arange(len(self.network.lanes))
        return usable_network_lanes(self.first, allowed[0])

    def charges(self, problem: ProblemData, period: int) -> Floats:
        """(3, choices, n_charges) for RUNNING, OPENING and CLOSING.

        The metrics are cost, CO2, water, SITE_COUNT and, where a limit asks for them, INVESTMENT and
        the scopes of CO2.
        """
        decisions, options = problem.decisions, problem.network.options
        charges = np.zeros((3, len(decisions.site), self.n_charges))
        charges[RUNNING, :, :INVESTMENT] = np.column_stack(
            [decisions.coefficients[:, :N_METRICS], decisions.is_open]
        )
        if limited := self._limited_scopes:
            charges[RUNNING, :, _FIRST_SCOPE:] = decisions.coefficients[:, self._scope_metrics]
            for kind, name in ((OPENING, "opening"), (CLOSING, "closing")) if period else ():
                co2 = in_scopes(problem.network, f"options.{name}", getattr(options, name))
                charges[kind, decisions.option >= 0, _FIRST_SCOPE:] = co2[:, limited]
        if period:  # `_network_of` marks every row as existing, which leaves these out of the running charges
            charges[RUNNING, ~decisions.is_open] = 0.0
            charges[OPENING:, decisions.option >= 0, :N_METRICS] = options.opening, options.closing
        if self.n_charges > INVESTMENT:
            charges[..., INVESTMENT] = _investment(problem.network, decisions, period)
        return charges

    def charge_weights(self, weights: Floats) -> Floats:
        """(n_charges,) from weights on a block's metrics."""
        own = np.zeros(self.n_charges)
        own[:INVESTMENT] = weights[:INVESTMENT]
        own[_FIRST_SCOPE:] = weights[self._scope_metrics]
        return own

    def investment(self, period: int, scenario: int) -> Floats:
        """(3, choices) that metric of `charges`, without compiling the block."""
        return _investment(self.networks.block(period, int(self.scenarios[scenario])), self.decisions, period)

    def design_terms(self) -> tuple[Index, Floats]:
        """How a design enters each side: (sides,) a metric of `charges`, and (sides, choices) weights."""
        metric = np.minimum(self.sides.metric, SITE_COUNT)
        weight = (
            self.sides.scope[:, self.first.throughput.account] * (self.sides.metric <= SITE_COUNT)[:, None]
        )
        n_sites = len(self.decisions.start) - 1
        node = self.network.first_customer - n_sites + self.decisions.site
        for side, limit in enumerate(sides_of(self.network)):
            if limit.metric == "investment":
                metric[side] = INVESTMENT
            elif limit.metric in SCOPE_METRICS:
                metric[side] = _FIRST_SCOPE + self.sides.metric[side] - self._scope_metrics.start
            else:
                continue
            weight[side] = scope_of(self.network, limit)[node]
        return metric, weight

    def made(self, design: Ints) -> Mask:
        """(3, periods, choices) the y, z and w of a design."""
        made = np.zeros((3, self.n_periods, len(self.decisions.site)), bool)
        made[RUNNING, np.arange(self.n_periods)[:, None], design] = True
        now, before = made[RUNNING, 1:], made[RUNNING, :-1]
        is_closed = now[:, self.decisions.start[self.decisions.site]]
        made[OPENING, 1:], made[CLOSING, 1:] = now & ~before, before & is_closed
        made[OPENING:] &= self.decisions.is_open
        return made

    def of_options(self, options: Ints, suppliers: Mask | None = None) -> Ints:
        """A plan's design as choices."""
        return np.array(
            [
                self.decisions.of_options(row, None if suppliers is None else suppliers[period])
                for period, row in enumerate(options)
            ]
        )

    def independent_scenarios(self, scenarios: Index) -> list[Index]:
        """Sets that no limit ties to another, once the design is fixed."""
        varies = ~self.limits.counts_sites
        if any(x.scenario >= 0 and x.figure in _INVESTED for x in self.blocks.changes):
            varies |= self.design_terms()[0][self.limits.side] == INVESTMENT
        if not (self.limits.is_expected & varies).any():
            return list(scenarios[:, None])
        is_likely = self.risk.probability[scenarios] > 0
        return [scenarios[is_likely], *scenarios[~is_likely][:, None]][int(not is_likely.any()) :]

    def _compile(self, network: Network, period: int, scenario: int) -> ProblemData:
        if not self.has_horizon:
            return compile_problem(network)
        goods = self._scenario_goods(scenario)[period] if has_operations(network) else None
        return compile_in_form(network, with_products=network.format_version > 1, period=goods)

    def _scenario_goods(self, scenario: int) -> list[PeriodGoods]:
        if scenario not in self._goods:
            blocks = [self._network_of(period, scenario) for period in range(self.n_periods)]
            self._goods[scenario] = scenario_goods(self.network, blocks, scenario)
        return self._goods[scenario]

    def _network_of(self, period: int, scenario: int) -> Network:
        network = self.networks.block(period, scenario)
        if period:
            existing = np.ones(len(network.options), bool)
            network = replace(network, options=replace(network.options, existing=existing))
        # One scenario may have to pass all of an expected minimum, which bounds what goes round circles.
        share = float(self.blocks.probability[scenario]) or 1.0
        limits = tuple(
            replace(x, min=x.min / share) if x.metric == "throughput" and x.scenario == POOLED else x
            for x in self.network.limits
        )
        return replace(network, limits=limits)


def _investment(block: Network, decisions: Decisions, period: int) -> Floats:
    """(3, choices) open_cost and close_cost."""
    options = block.options
    cost = block.unserved_metric  # which is 0, unless the metrics have changed places
    is_option = decisions.option >= 0
    invested = np.zeros((3, len(is_option)))
    if period:
        invested[OPENING, is_option] = options.opening[:, cost]
        invested[CLOSING, is_option] = options.closing[:, cost]
    else:
        closed = decisions.start[-1 - len(block.sites) : -1]
        invested[RUNNING, is_option] = options.opening[:, cost] * ~options.existing
        invested[RUNNING, closed] = closed_charges(block)[:, cost]
    return invested

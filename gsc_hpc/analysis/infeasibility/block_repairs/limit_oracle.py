"""What a set of limits allows over all the blocks. Statuses and the rules of terms always hold."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gsc_hpc.analysis.infeasibility.oracle import Rules
from gsc_hpc.analysis.infeasibility.rules import Bound, Rule, in_order
from gsc_hpc.analysis.infeasibility.single_blocks import is_pooled
from gsc_hpc.analysis.infeasibility.term_repairs.term_oracle import TermOracle, Witness
from gsc_hpc.analysis.infeasibility.term_rules import TermRule
from gsc_hpc.mip.objective_override import worst_figure
from gsc_hpc.model.audit import audit
from gsc_hpc.model.audit.limits import limit_violations
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import AnyPlan, BlockPlan
from gsc_hpc.util.arrays import Mask


class BlockWitness(Witness):
    def figure(self, rule: Bound | TermRule) -> float:
        """The worst, among the periods and scenarios in which the limit holds."""
        assert isinstance(rule, Bound) and isinstance(self.plan, BlockPlan)
        return worst_figure(self.network, self.plan, rule.limit)


class LimitOracle(TermOracle):
    def under(self, rules: Iterable[Rule]) -> Network:
        limits = tuple(rule.limit for rule in in_order(rules) if isinstance(rule, Bound))
        return replace(self.network, limits=limits)

    def served_blocks(self) -> Mask:
        """(periods, scenarios) those that some plan found so far serves within their own limits."""
        network = self.network
        assert network.blocks
        served = np.zeros(network.blocks.shape, bool)
        for seen in self.witnesses(frozenset()):
            assert isinstance(seen.plan, BlockPlan)
            is_within = np.ones_like(served)
            for number, period, scenario, figure, slack in audit(network, seen.plan).limits:
                limit = network.limits[number]
                if not is_pooled(limit, network.blocks) and limit_violations(network, limit, figure, slack):
                    is_within[max(period, 0), max(scenario, 0)] = False
            served |= is_within
        return served

    def _share(self, rules: Rules) -> float:
        """Nothing more is asked of a network that has no plan even without limits."""
        return super()._share(rules) if rules else 3 / 4

    def _witness(self, plan: AnyPlan, audited_under: Rules) -> Witness:
        return BlockWitness(self.network, plan, audited_under)

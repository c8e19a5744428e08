"""What a set of limits allows over all the blocks. Statuses and the rules of terms always hold."""

from collections.abc import Iterable
from dataclasses import replace

from gsc_hpc.analysis.infeasibility.oracle import Rules
from gsc_hpc.analysis.infeasibility.rules import Bound, Rule, in_order
from gsc_hpc.analysis.infeasibility.term_repairs.term_oracle import TermOracle, Witness
from gsc_hpc.analysis.infeasibility.term_rules import TermRule
from gsc_hpc.mip.block_override import worst_figure
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import AnyPlan, BlockPlan


class BlockWitness(Witness):
    def figure(self, rule: Bound | TermRule) -> float:
        """The worst, among the periods and scenarios in which the limit holds."""
        assert isinstance(rule, Bound) and isinstance(self.plan, BlockPlan)
        return worst_figure(self.network, self.plan, rule.limit)


class LimitOracle(TermOracle):
    def under(self, rules: Iterable[Rule]) -> Network:
        limits = tuple(rule.limit for rule in in_order(rules) if isinstance(rule, Bound))
        return replace(self.network, limits=limits)

    def _witness(self, plan: AnyPlan, audited_under: Rules) -> Witness:
        return BlockWitness(self.network, plan, audited_under)

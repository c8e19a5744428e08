"""The full account of an infeasible network with terms: the quick causes, then what MILPs can add."""

from itertools import chain, islice

from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair, relaxation_rows
from gsc_hpc.analysis.infeasibility.iis import conflict_row, find_conflicts
from gsc_hpc.analysis.infeasibility.network_checks import unchecked_rows
from gsc_hpc.analysis.infeasibility.oracle import Budget
from gsc_hpc.analysis.infeasibility.rules import bounds_of, rules_of
from gsc_hpc.analysis.infeasibility.term_checks.checks import TermChecks
from gsc_hpc.analysis.infeasibility.term_repairs.delivery import DeliveryRepair, Shortfall
from gsc_hpc.analysis.infeasibility.term_repairs.relaxation import relax_term_rules
from gsc_hpc.analysis.infeasibility.term_repairs.term_oracle import TermOracle
from gsc_hpc.analysis.infeasibility.wording import Row
from gsc_hpc.model.network import Network

MOST_CAPACITIES = 2  # offered, each enough alone


class TermDiagnosis:
    """Its rows are true at every moment, so that it can be interrupted."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self.network, self.budget = network, budget
        self.causes: list[Row] = []
        self._repairs: list[FeasibilityRepair] = []
        self._unchecked: list[FeasibilityRepair] = []

    @property
    def relaxations(self) -> list[Row]:
        distinct = {tuple(change.words for change in repair.changes): repair for repair in self._repairs}
        return relaxation_rows(list(distinct.values())) or unchecked_rows(self._unchecked, "rules")

    def run(self) -> None:
        network, budget, checks = self.network, self.budget, TermChecks(self.network)
        self.causes = checks.causes
        checks.find_bottlenecks(budget.deadline)
        self.causes = checks.causes
        (self._unchecked if bounds_of(network) else self._repairs).extend(checks.capacity_repairs())
        budget.announce()
        oracle = TermOracle(network, budget)
        oracle.impossible.append(frozenset(rules_of(network)))
        if can_deliver := oracle.allows(frozenset()):
            self._repairs[:0] = self._explain_rules(oracle)
        elif can_deliver is False and not self._repairs:
            self._explain_delivery()

    def _explain_delivery(self) -> None:
        shortfall, against_rules = Shortfall(self.network, self.budget), None
        self.causes = self.causes or shortfall.rows()
        less = list(shortfall.less_demand())
        self._unchecked = self._unchecked or [FeasibilityRepair(x.changes, "", False) for x in less]
        is_cut_off = any(cause["kind"] == "unreachable" for cause in self.causes)
        for repair in chain(less, () if is_cut_off else islice(shortfall.more_capacity(), MOST_CAPACITIES)):
            oracle = TermOracle(repair.network, self.budget)
            if works := oracle.allows(frozenset(rules_of(repair.network))):
                self._offer(repair, is_less=any(repair is x for x in less))
            elif works is False:
                against_rules = repair, oracle
        if against_rules and not self._repairs:
            repair, oracle = against_rules
            if oracle.allows(frozenset()):
                relaxed = self._explain_rules(
                    oracle, " This holds once the orders can be delivered, as below."
                )
                verdict = "That would work, though other changes may be smaller."
                self._repairs = [
                    FeasibilityRepair(repair.changes + x.changes, verdict, False) for x in relaxed
                ]

    def _offer(self, repair: DeliveryRepair, is_less: bool) -> None:
        """Lower demand is listed last."""
        verdict = "No less weight can go unserved." if is_less else "No smaller change to it would do."
        verdict = verdict if repair.is_smallest else "That would work, though a smaller change might."
        self._repairs.insert(0, FeasibilityRepair(repair.changes, verdict, repair.is_smallest))

    def _explain_rules(self, oracle: TermOracle, proviso: str = "") -> list[FeasibilityRepair]:
        rules = frozenset(rules_of(oracle.network))
        conflicts, dropped = find_conflicts(oracle, rules)
        repairs = relax_term_rules(oracle, rules, conflicts, dropped) if conflicts else []
        if oracle.fewest_broken(rules) == frozenset():
            return []  # a plan meets every rule, so the verdict hung on rounding
        for number, conflict in enumerate(conflicts):
            found = conflict_row(oracle, conflict, 1 / (len(conflicts) - number))
            if not self.causes or found.get("irreducible") or found.get("reachable") is not None:
                others = [cause for cause in self.causes if cause.get("rules") != found["rules"]]
                self.causes = [*others, found | {"message": found["message"] + proviso}]
        return repairs

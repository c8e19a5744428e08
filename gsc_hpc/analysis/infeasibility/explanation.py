"""Why one block has no plan: the quick causes, then what lets the orders be met, then the rules at fault."""

from dataclasses import replace
from itertools import islice

from gsc_hpc.analysis.infeasibility.budget import Budget
from gsc_hpc.analysis.infeasibility.cell_rules import cell_rules
from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair, applied, relaxation_rows
from gsc_hpc.analysis.infeasibility.checks import QuickChecks
from gsc_hpc.analysis.infeasibility.elastic import Shortfall
from gsc_hpc.analysis.infeasibility.iis import explain_rules, sharpened
from gsc_hpc.analysis.infeasibility.oracle import Oracle
from gsc_hpc.analysis.infeasibility.rules import rules_of
from gsc_hpc.analysis.infeasibility.wording import Row
from gsc_hpc.model.network import Network

MOST_CAPACITIES = 2  # from the elastic model, each enough alone
CAPACITIES_SHARE = 2 / 3  # of the time that is left
_NEW_LANES = "The limits must also allow for whatever a new lane is charged."


class Explanation:
    """Its rows are true at every moment, so that it can be interrupted."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self.network = network
        self.budget = budget
        self.causes: list[Row] = []
        self._of_rules: list[FeasibilityRepair] = []
        self._of_delivery: list[FeasibilityRepair] = []
        self._untried: list[FeasibilityRepair] = []  # against the rules

    @property
    def relaxations(self) -> list[Row]:
        repairs = {
            tuple(x.words for x in repair.changes): repair for repair in self._of_rules + self._of_delivery
        }
        untried = "limits" if self.network.format_version == 1 else "rules"
        return relaxation_rows(list(map(self._with_caveat, repairs.values()))) or relaxation_rows(
            self._untried, untried
        )

    def run(self) -> None:
        network = self.network
        checks = QuickChecks(network)
        self._read(checks)
        checks.find_bottlenecks(self.budget.deadline)
        self._read(checks)
        if not self._of_delivery + self._untried or cell_rules(network):
            oracle = Oracle(network, self.budget, checks.proves_delivery)
            oracle.impossible.append(frozenset(rules_of(network)))
            can_deliver = oracle.allows(frozenset())
            if can_deliver:
                self._of_rules = self._explain_rules(oracle)
            elif can_deliver is False and not checks.flow_is_a_plan:
                self._find_shortfall()
        if self._untried:
            # An exact flow's repairs are to its own network, which has the same plans.
            flowing = replace(checks.capacities.network, limits=network.limits)
            self._try_against_rules(flowing if checks.flow_is_a_plan else network, checks.flow_is_a_plan)
        if checks.flow_is_a_plan and not (self.causes or self.budget.interrupted):
            # The solvers are stricter about rounding than the quick checks dare to be.
            checks.find_bottlenecks(self.budget.deadline, tolerance=0.0)
            self._read(checks)

    def _read(self, checks: QuickChecks) -> None:
        self.causes = checks.causes
        if self.network.limits:
            self._untried = checks.repairs()
        else:
            self._of_delivery = checks.repairs()

    def _find_shortfall(self) -> None:
        shortfall = Shortfall(self.network, self.budget)
        self.causes = self.causes or shortfall.rows()
        self._untried = shortfall.less_demand()
        if not any(cause["kind"] == "unreachable" for cause in self.causes):
            with self.budget.share(CAPACITIES_SHARE):
                self._untried[:0] = islice(shortfall.more_capacity(), MOST_CAPACITIES)

    def _try_against_rules(self, network: Network, only_limits_can_fail: bool) -> None:
        """Keep the repairs that the rules allow. If none serves all the demand, relax the rules too."""
        refused = []
        for repair in self._untried:
            oracle = Oracle(applied(network, repair.changes), self.budget, only_limits_can_fail)
            works = oracle.allows(frozenset(rules_of(oracle.network)))
            if works is None:
                break  # the others would be no easier
            if works:
                self._of_delivery.append(repair)
            else:
                refused.append((repair, oracle))
        if not all(repair.lowers_demand for repair in self._of_delivery):
            self.causes = [cause for cause in self.causes if "rules" not in cause] or self.causes
        elif refused and not self._of_rules:
            repair, oracle = refused[0]
            if oracle.allows(frozenset()):
                relaxed = self._explain_rules(
                    oracle, " This holds once the orders can be delivered, as below."
                )
                verdict = "That would work, though other changes may be smaller."
                self._of_rules = [
                    FeasibilityRepair(repair.changes + x.changes, verdict, False) for x in relaxed
                ]

    def _explain_rules(self, oracle: Oracle, proviso: str = "") -> list[FeasibilityRepair]:
        conflicts, repairs = explain_rules(oracle)
        self.causes = sharpened(self.causes, [x | {"message": x["message"] + proviso} for x in conflicts])
        return repairs

    def _with_caveat(self, repair: FeasibilityRepair) -> FeasibilityRepair:
        limits_lanes = any(
            x.scope in ("total", "transport") and x.metric != "sites" for x in self.network.limits
        )
        if limits_lanes and any(change.new_lane for change in repair.changes):
            return repair._replace(verdict=f"{repair.verdict} {_NEW_LANES}".lstrip())
        return repair

"""What a set of rules allows in a network with terms, where any rule can stand in the way of delivery."""

import math
import time
from collections.abc import Iterable
from functools import cached_property

from gsc_hpc.analysis.infeasibility.oracle import GAP, Budget, MinRelaxation, Oracle, Rules
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible
from gsc_hpc.analysis.infeasibility.rules import Bound, FixedStatus, Rule, under
from gsc_hpc.analysis.infeasibility.term_rules import NOISE, TermRule
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.mip.milp import MilpResult
from gsc_hpc.model.network import METRICS, Network, Status
from gsc_hpc.model.plan import AnyPlan, Plan
from gsc_hpc.util.clock import Clock

RESOLUTION = 1e-5  # relative; a figure this near to a proof is called the least
MOST_STEPS = 18  # of a bisection


class Witness:
    """An audited plan, and the rules that it is known to meet."""

    def __init__(self, network: Network, plan: AnyPlan, audited_under: Rules) -> None:
        self.network, self.plan, self._meets = network, plan, dict.fromkeys(audited_under, True)

    @cached_property
    def volumes(self) -> PlanVolumes:
        assert isinstance(self.plan, Plan)
        return PlanVolumes(self.network, self.plan)

    def figure(self, rule: Bound | TermRule) -> float:
        return self.volumes.figure(rule.limit) if isinstance(rule, Bound) else rule.figure(self.volumes)

    def meets(self, rule: Rule) -> bool:
        if rule not in self._meets:
            if isinstance(rule, FixedStatus):
                self._meets[rule] = bool(self.volumes.runs[rule.node]) == (rule.status == Status.OPEN)
            else:
                self._meets[rule] = _sign(rule) * (self.figure(rule) - rule.value) <= NOISE * rule.value
        return self._meets[rule]


class TermOracle(Oracle):
    def __init__(self, network: Network, budget: Budget) -> None:
        super().__init__(network, budget)
        self._witnesses: list[Witness] = []
        self._least: dict[tuple[Rule, Rules], MinRelaxation | None] = {}

    def under(self, rules: Iterable[Rule]) -> Network:
        return under(self.network, rules)

    def witnesses(self, rules: Rules) -> list[Witness]:
        return [seen for seen in self._witnesses if all(map(seen.meets, rules))]

    def allows(self, rules: Rules) -> bool | None:
        if (known := self._recall(rules)) is not None or rules in self._undecided:
            return known
        network = self.under(rules)
        if self.budget.remaining > 0 and is_plainly_infeasible(network, Clock()):
            self.impossible.append(rules)
        else:
            self._keep(self.budget.first_plan(network, self._share(rules)), rules)
        if (known := self._recall(rules)) is None:
            self._undecided.add(rules)
        return known

    def least(self, rule: Bound | TermRule, held: Rules, share: float) -> MinRelaxation | None:
        """For a rule that cannot be met with those held."""
        if (rule, held) not in self._least:
            self._least[rule, held] = self._find_least(rule, held, share)
        return self._least[rule, held]

    def _find_least(self, rule: Bound | TermRule, held: Rules, share: float) -> MinRelaxation | None:
        """A charge or a throughput is minimised, and any other figure is bisected."""
        deadline = time.monotonic() + share * self.budget.remaining
        if isinstance(rule, Bound) and _is_objective(rule) and self._recall(held) is not False:
            network = self.under(held | {rule.moved_to(math.inf)})  # so that its figure is compiled
            result = self.budget.solve(network, share, override=rule.limit)
            self._keep(result, held)
            best, bound = self._best(rule, held), max(result.lower_bound or 0.0, rule.value)
            if best is None:
                return None if result.infeasible else MinRelaxation(None, bound, False)
            return MinRelaxation(best, min(bound, best), best - bound <= 2 * GAP * best)
        if (is_allowed := self.allows(held)) is False:
            return None
        return self._bisect(rule, held, deadline) if is_allowed else MinRelaxation(None, rule.value, False)

    def fewest_broken(self, rules: Rules) -> Rules | None:
        broken = (frozenset(rule for rule in rules if not seen.meets(rule)) for seen in self._witnesses)
        return min(broken, key=len, default=None)

    def _bisect(self, rule: Bound | TermRule, held: Rules, deadline: float) -> MinRelaxation:
        """Every third step asks for a little better than the best plan, which may prove it optimal."""
        is_whole, sign = isinstance(rule, Bound) and rule.limit.metric == "sites", _sign(rule)
        out, probed = sign * math.floor(sign * rule.value) if is_whole else rule.value, None
        for step in range(MOST_STEPS + 1):
            best = self._best(rule, held)
            assert best is not None
            margin = 1.0 if is_whole else RESOLUTION * max(best, rule.value)
            if sign * (best - out) <= margin * (1 + 1e-6):
                return MinRelaxation(best, best if is_whole else out, True)
            if step == MOST_STEPS or time.monotonic() > deadline:
                break
            if is_whole or (step % 3 == 0 and best != probed):
                trial, probed = best - sign * margin, best
            else:
                trial = _roundest_between(out, best)
            if (works := self.allows(held | {rule.moved_to(trial)})) is None:
                break
            out = out if works else trial
        return MinRelaxation(best, out, False)

    def _best(self, rule: Bound | TermRule, held: Rules) -> float | None:
        figures = [seen.figure(rule) for seen in self.witnesses(held)]
        return (max if rule.column == "min" else min)(figures) if figures else None

    def _recall(self, rules: Rules) -> bool | None:
        return True if self.witnesses(rules) else super()._recall(rules)

    def _share(self, rules: Rules) -> float:
        """Of the time that is left, for asking whether these can be met."""
        return 1 / 4

    def _witness(self, plan: AnyPlan, audited_under: Rules) -> Witness:
        return Witness(self.network, plan, audited_under)

    def _keep(self, result: MilpResult, rules: Rules) -> None:
        if result.plan:
            self._witnesses.append(self._witness(result.plan, rules))
        elif result.infeasible:
            self.impossible.append(rules)


def _is_objective(rule: Bound) -> bool:
    return rule.column == "max" and rule.limit.metric in (*METRICS, "throughput")


def _sign(rule: Bound | TermRule) -> int:
    """The direction in which it is relaxed."""
    return -1 if rule.column == "min" else 1


def _roundest_between(one: float, other: float) -> float:
    """The figure with the fewest digits in the middle half, since answers are often round."""
    middle = (one + other) / 2
    shortened = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(value for value in shortened if abs(value - middle) <= abs(one - other) / 4)

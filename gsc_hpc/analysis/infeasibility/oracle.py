"""Answers what a set of rules allows: from plans and proofs already found if it can, or else by a MILP."""

import math
import threading
import time
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.infeasibility.block_rules import BlockRule, reached_by
from gsc_hpc.analysis.infeasibility.budget import GAP, MOST_LANES, Budget
from gsc_hpc.analysis.infeasibility.cell_rules import NOISE, CellRule
from gsc_hpc.analysis.infeasibility.checks import QuickChecks
from gsc_hpc.analysis.infeasibility.outlets import NoDisposal
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible
from gsc_hpc.analysis.infeasibility.rules import (
    Bound,
    FixedStatus,
    Movable,
    Rule,
    WholeRule,
    in_order,
    is_one_block,
    lifting,
    rules_of,
    under,
)
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.mip.milp import MilpResult
from gsc_hpc.mip.objective_override import as_objective
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.audit.limits import LimitFigure
from gsc_hpc.model.audit.rules import RuleReading
from gsc_hpc.model.gap import checked_bound
from gsc_hpc.model.network import METRICS, Network, Status
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.clock import Clock

Rules = frozenset[Rule]

LINGER_SECONDS = 1.0  # a MILP that has answered may go on this long, since its optimum is often asked next
RESOLUTION = 1e-5  # relative; a bisected figure this near to a proof is called the least
MOST_STEPS = 18  # of a bisection


class MinRelaxation(NamedTuple):
    """How far a rule must give. For a min, `bound` is above `reachable`."""

    reachable: float | None  # by an audited plan
    bound: float
    is_proven: bool


class Witness:
    """An audited plan, and the rules that it is known to meet."""

    def __init__(self, network: Network, found: MilpResult, audited_under: Rules, lifted: Network) -> None:
        assert found.plan
        self.network = network
        self._lifted = lifted  # which may have more recipes
        self.found = found
        self.plan = found.plan
        self._meets = dict.fromkeys(audited_under, True)

    @cached_property
    def volumes(self) -> PlanVolumes:
        """Only a network of one block has rules that need them."""
        return PlanVolumes(self.network, self.plan.plans[0][0])

    @cached_property
    def _audit(self) -> Audit:
        return audit(self._lifted, self.plan)

    @cached_property
    def reached(self) -> dict[str, Floats]:
        return reached_by(self._lifted, self.plan, self._audit, self.network)

    def disposes_at(self, rule: NoDisposal) -> list[int]:
        return rule.used_at(self.network, self._lifted, self.plan)

    @property
    def readings(self) -> tuple[RuleReading, ...]:
        return self._audit.blocks[0][0].readings

    @property
    def limit_figures(self) -> tuple[LimitFigure, ...]:
        """A share or a mean of no orders at all is passed over."""
        return tuple(x for x in self._audit.limits if x.slack < np.inf)

    def figure(self, rule: Movable) -> float:
        """The worst, among the periods and scenarios in which the rule holds."""
        if isinstance(rule, CellRule):
            return rule.figure(self.volumes, self.readings)
        if isinstance(rule, BlockRule):
            return rule.figure(self.reached)
        figures = [x.figure for x in self.limit_figures if x.limit == rule.row]
        return min(figures, default=rule.value) if rule.column == "min" else max(figures, default=0.0)

    def meets(self, rule: Rule) -> bool:
        if rule not in self._meets:
            if isinstance(rule, FixedStatus):
                self._meets[rule] = bool(self.volumes.runs[rule.node]) == (rule.status == Status.OPEN)
            elif isinstance(rule, NoDisposal):
                self._meets[rule] = not self.disposes_at(rule)
            elif isinstance(rule, BlockRule):
                self._meets[rule] = bool(np.isnan(rule.needed(self.reached)).all())
            else:
                self._meets[rule] = rule.sign * (self.figure(rule) - rule.value) <= NOISE * rule.value
        return self._meets[rule]


class _Settled(threading.Event):
    """Cancels a MILP once it has been set and has lingered."""

    def __init__(self) -> None:
        super().__init__()
        self._earliest = time.monotonic() + LINGER_SECONDS

    def is_set(self) -> bool:
        return super().is_set() and time.monotonic() > self._earliest


class Oracle:
    """`only_limits_can_fail` says that the orders are known to be met under all the other rules.

    `cells` are further rules that may be lifted, in a network with no limits.
    """

    def __init__(
        self,
        network: Network,
        budget: Budget,
        only_limits_can_fail: bool = False,
        cells: Collection[WholeRule] = (),
    ) -> None:
        self.cells = cells
        self.rules: Rules = frozenset(cells or rules_of(network))
        self.network = network
        self.budget = budget
        self.impossible: list[Rules] = []
        self._only_limits_can_fail = only_limits_can_fail
        self._witnesses: list[Witness] = []
        self._bounds: dict[tuple[Bound, Rules], float] = {}  # as objectives
        self._bisected: dict[tuple[Rule, Rules], MinRelaxation] = {}
        self._undecided: set[Rules] = set()

    def allows(self, rules: Rules, share: float = 1 / 4) -> bool | None:
        """Whether some plan meets them all; None if that could not be settled in this share of the time."""
        if self._only_limits_can_fail and not any(isinstance(rule, Bound) for rule in rules):
            return True
        return self._has_plan(rules, share)

    def least(self, rule: Movable, held: Rules, share: float) -> MinRelaxation | None:
        """For a rule that cannot be met with those held. None if they allow no plan even without it."""
        if isinstance(rule, Bound) and self._can_minimise(rule):
            if self._recall(held) is not False and not self._least_known(rule, held).is_proven:
                self._minimise(rule, held, share, until_settled=False)
            return None if self._recall(held) is False else self._least_known(rule, held)
        deadline = time.monotonic() + share * self.budget.remaining
        if not (has_plan := self._has_plan(held)):
            return None if has_plan is False else MinRelaxation(None, rule.value, False)
        if (rule, held) not in self._bisected:
            self._bisected[rule, held] = self._bisect(rule, held, deadline)
        return self._bisected[rule, held]

    def witnesses(self, rules: Rules) -> list[Witness]:
        return [seen for seen in self._witnesses if all(map(seen.meets, rules))]

    def fewest_broken(self, rules: Rules) -> Rules | None:
        """The rules that the nearest plan found so far goes against."""
        broken = (frozenset(rule for rule in rules if not seen.meets(rule)) for seen in self._witnesses)
        return min(broken, key=len, default=None)

    def _has_plan(self, rules: Rules, share: float = 1 / 4) -> bool | None:
        """A limit is minimised rather than imposed, since that gives a plan and a bound in either case."""
        if (known := self._recall(rules)) is not None or rules in self._undecided:
            return known
        network = lifting(self.network, self.cells, rules) if self.cells else under(self.network, rules)
        bounds = [rule for rule in in_order(rules) if isinstance(rule, Bound) and self._can_minimise(rule)]
        if self.budget.remaining > 0 and is_plainly_infeasible(network, Clock()):
            self.impossible.append(rules)
        elif bounds:
            minimised = min(bounds, key=lambda rule: rule.limit.metric == "sites")
            result = self._minimise(minimised, rules - {minimised}, share, until_settled=True)
            if result.finished and self._recall(rules) is None:
                self.impossible.append(rules)
        elif self.cells:  # the best plan leaves the least unserved or uncollected
            self._keep(self.budget.solve(network, share), rules, network)
        else:
            self._keep(self.budget.first_plan(network, share), rules)
        if (known := self._recall(rules)) is None:
            self._undecided.add(rules)
        return known

    def _recall(self, rules: Rules) -> bool | None:
        if self.witnesses(rules):
            return True
        return False if any(known <= rules for known in self.impossible) else None

    def _keep(self, result: MilpResult, rules: Rules, lifted: Network | None = None) -> None:
        if result.plan:
            self._witnesses.append(Witness(self.network, result, rules, lifted or self.network))
        elif result.infeasible:
            self.impossible.append(rules)

    def _best(self, rule: Movable, held: Rules) -> Witness | None:
        return min(self.witnesses(held), key=lambda seen: rule.sign * seen.figure(rule), default=None)

    def _can_minimise(self, rule: Bound) -> bool:
        """Whether the MILP can take its figure as the objective."""
        if rule.limit.metric == "sites":
            return is_one_block(self.network)
        return rule.column == "max" and rule.limit.metric in (*METRICS, *SCOPE_METRICS, "throughput")

    def _minimise(self, rule: Bound, held: Rules, share: float, until_settled: bool) -> MilpResult:
        target = as_objective(self.network, rule.limit, rule.value) * (1 + NOISE)
        settled = _Settled()

        def is_ruled_out(result: MilpResult) -> bool:
            return result.lower_bound is not None and result.lower_bound > target + GAP * max(target, 1e-3)

        def note(progress: MilpResult) -> None:
            is_met = progress.objective is not None and progress.objective <= target
            if until_settled and (is_met or is_ruled_out(progress)):
                settled.set()

        network = under(self.network, held | {rule.moved_to(rule.sign * math.inf)})  # so that it is compiled
        best = self._best(rule, held)
        start = best and best.found.plan
        result = self.budget.solve(network, share, note, override=rule.limit, start=start, cancel=settled)
        self._keep(result, held)
        if result.lower_bound is not None:
            self._bounds[rule, held] = max(result.lower_bound, self._bounds.get((rule, held), 0.0))
        if is_ruled_out(result):
            self.impossible.append(held | {rule})
        return result

    def _least_known(self, rule: Bound, held: Rules) -> MinRelaxation:
        network = self.network
        limit = rule.limit
        proofs = [low for (own, rules), low in self._bounds.items() if own == rule and rules <= held]
        if is_one_block(network) and len(network.lanes) <= MOST_LANES:
            causes = QuickChecks(under(network, held | {rule})).causes
            own_rows = [found for found in causes if found.get("rules") == [rule.fields(network)]]
            proofs += [as_objective(network, limit, found["bound"]) for found in own_rows]
        bound = max(proofs, default=0.0)
        if limit.metric == "sites":
            bound = math.ceil(bound - 1e-4)
        if (best := self._best(rule, held)) is None:
            return MinRelaxation(None, as_objective(network, limit, bound), False)
        value = as_objective(network, limit, best.figure(rule))
        checked = checked_bound(bound, value)
        is_proven = checked is not None and value - checked <= 2 * GAP * value
        return MinRelaxation(best.figure(rule), as_objective(network, limit, checked or 0.0), is_proven)

    def _bisect(self, rule: Movable, held: Rules, deadline: float) -> MinRelaxation:
        """Every third step asks for a little better than the best plan, which may prove it optimal."""
        is_whole = isinstance(rule, Bound) and rule.limit.metric == "sites"
        sign = rule.sign
        out = sign * math.floor(sign * rule.value) if is_whole else rule.value
        probed = None
        for step in range(MOST_STEPS + 1):
            witness = self._best(rule, held)
            assert witness
            best = witness.figure(rule)
            margin = 1.0 if is_whole else RESOLUTION * max(best, rule.value)
            if sign * (best - out) <= margin * (1 + 1e-6):
                return MinRelaxation(best, best if is_whole else out, True)
            if step == MOST_STEPS or time.monotonic() > deadline:
                break
            if is_whole or (step % 3 == 0 and best != probed):
                trial = best - sign * margin
                probed = best
            else:
                trial = _roundest_between(out, best)
            if (works := self._has_plan(held | {rule.moved_to(trial)})) is None:
                break
            out = out if works else trial
        return MinRelaxation(best, out, False)


def _roundest_between(one: float, other: float) -> float:
    """The figure with the fewest digits in the middle half, since answers are often round."""
    middle = (one + other) / 2
    shortened = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(value for value in shortened if abs(value - middle) <= abs(one - other) / 4)

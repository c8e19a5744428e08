"""Answers what a set of rules allows: from plans and proofs already found if it can, or else by a MILP."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gsc_hpc.analysis.infeasibility.capacity_bounds import TOLERANCE, CapacityBounds
from gsc_hpc.analysis.infeasibility.limit_bounds import limit_rows, lower_bound_on
from gsc_hpc.analysis.infeasibility.rules import Bound, FixedStatus, Rule, in_order, under
from gsc_hpc.errors import SolverError
from gsc_hpc.mip.milp import MilpResult, solve_milp
from gsc_hpc.mip.objective_override import as_objective, limited_figure
from gsc_hpc.model.gap import checked_bound
from gsc_hpc.model.network import Limit, Network, Status
from gsc_hpc.model.plan import CLOSED, Plan

LOG = logging.getLogger("gsc_hpc")
Rules = frozenset[Rule]

GAP = 1e-6
MOST_LANES = 2_000_000  # beyond this a MILP would only fill the memory
MOST_LANES_IF_STRONG = 6_000
LEAST_SECONDS = 2.0  # for a MILP, while there is that much left
LINGER_SECONDS = 1.0  # a MILP that has answered may go on this long, since its optimum is often asked next


class Budget:
    """The time for all the MILPs, and whatever ended them early."""

    def __init__(self, seconds: float, solver: str) -> None:
        self.deadline, self.solver = time.monotonic() + seconds, solver
        self.interrupted = False
        self.failure: str | None = None
        self.ran_out = False
        self._unannounced: float | None = self.deadline

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted or self.failure else self.deadline - time.monotonic()

    def announce(self) -> None:
        if self._unannounced is not None:
            message = "Infeasible. Finding what would work takes up to %.0f s; Ctrl-C cuts it short."
            LOG.info(message, max(self._unannounced - time.monotonic(), 1))
        self._unannounced = None

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """Meanwhile, only this share of the time that is left can be spent."""
        deadline = self.deadline
        self.deadline -= (1 - share) * max(self.remaining, 0.0)
        try:
            yield
        finally:
            self.deadline = deadline

    def first_plan(self, network: Network, share: float) -> MilpResult:
        has_plan = threading.Event()

        def note(progress: MilpResult) -> None:
            if progress.plan:
                has_plan.set()

        return self.solve(network, share, cancel=has_plan, on_progress=note)

    def solve(
        self,
        network: Network,
        share: float,
        override: Limit | None = None,
        start: Plan | None = None,
        cancel: threading.Event | None = None,
        on_progress: Callable[[MilpResult], None] = lambda progress: None,
    ) -> MilpResult:
        """A MILP in this share of the time that is left. However it ends, what it found is returned."""
        result = MilpResult()
        n_lanes = len(network.lanes) * (math.prod(network.blocks.shape) if network.blocks else 1)
        if n_lanes > MOST_LANES:
            return result
        if (remaining := self.remaining) <= 0:
            self.ran_out = True
            return result

        def note(progress: MilpResult) -> None:
            nonlocal result
            on_progress(result := progress)

        try:
            result = solve_milp(
                network,
                seconds=min(remaining, max(share * remaining, LEAST_SECONDS)),
                solver=self.solver,
                strong=n_lanes < MOST_LANES_IF_STRONG,
                gap=GAP,
                override=override,
                start=start,
                cancel=cancel,
                on_progress=note,
            )
        except KeyboardInterrupt:
            self.interrupted = True
        except (SolverError, OSError, MemoryError) as error:
            self.failure = str(error) or "there is not enough memory"
        if result.failure and result.plan is None:
            self.failure = result.failure
        self.ran_out |= not (result.finished or (cancel and cancel.is_set()))
        return result


class MinRelaxation(NamedTuple):
    """How far a limit must give. For a min, `bound` is above `reachable`."""

    reachable: float | None  # by an audited plan
    bound: float
    is_proven: bool


class _KnownPlan:
    def __init__(self, network: Network, plan: Plan, audited_under: Rules) -> None:
        self.plan, self._network, self._audited_under = plan, network, audited_under
        self._values: dict[Bound, float] = {}

    def value(self, rule: Bound) -> float:
        """As an objective: less is better."""
        if rule not in self._values:
            figure = limited_figure(self._network, self.plan, rule.limit)
            self._values[rule] = as_objective(self._network, rule.limit, figure)
        return self._values[rule]

    def meets(self, rule: Rule) -> bool:
        if rule in self._audited_under:
            return True
        if isinstance(rule, Bound):
            return self.value(rule) <= _rhs(self._network, rule)
        assert isinstance(rule, FixedStatus)
        is_closed = self.plan.design[rule.node - self._network.first_site] == CLOSED
        return bool(is_closed == (rule.status == Status.CLOSED))


class _Settled(threading.Event):
    """Cancels a MILP once it has been set and has lingered."""

    def __init__(self) -> None:
        super().__init__()
        self._earliest = time.monotonic() + LINGER_SECONDS

    def is_set(self) -> bool:
        return super().is_set() and time.monotonic() > self._earliest


class Oracle:
    """For a network that can meet its demand under all its statuses, so that only limits can fail."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self.network, self.budget = network, budget
        self.impossible: list[Rules] = []
        self._plans: list[_KnownPlan] = []
        self._bounds: dict[tuple[Bound, Rules], float] = {}
        self._undecided: set[Rules] = set()

    def allows(self, rules: Rules) -> bool | None:
        """Whether some plan meets them all; None if that could not be settled."""
        bounds = [rule for rule in in_order(rules) if isinstance(rule, Bound)]
        if not bounds:
            return True
        if (known := self._recall(rules)) is not None or rules in self._undecided:
            return known
        if self.budget.remaining > 0 and limit_rows(CapacityBounds(under(self.network, rules))):
            self.impossible.append(rules)
            return False
        minimised = min(bounds, key=lambda rule: rule.limit.metric == "sites")
        result = self._minimise(minimised, rules - {minimised}, share=1 / 4, until_settled=True)
        if (known := self._recall(rules)) is None and result.finished:
            self.impossible.append(rules)
            return False
        if known is None:
            self._undecided.add(rules)
        return known

    def least(self, rule: Bound, held: Rules, share: float) -> MinRelaxation | None:
        """None if the held rules allow no plan. A MILP may take this share of the time that is left."""
        if self._recall(held) is not False and not self._least_known(rule, held).is_proven:
            self._minimise(rule, held, share, until_settled=False)
        return None if self._recall(held) is False else self._least_known(rule, held)

    def fewest_broken(self, rules: Rules) -> Rules | None:
        """The rules that the nearest plan found so far goes against."""
        broken = (frozenset(rule for rule in rules if not seen.meets(rule)) for seen in self._plans)
        return min(broken, key=len, default=None)

    def _meeting(self, rules: Rules) -> list[_KnownPlan]:
        return [seen for seen in self._plans if all(map(seen.meets, rules))]

    def _recall(self, rules: Rules) -> bool | None:
        if self._meeting(rules):
            return True
        return False if any(known <= rules for known in self.impossible) else None

    def _least_known(self, rule: Bound, held: Rules) -> MinRelaxation:
        network, limit = self.network, rule.limit
        value = min((seen.value(rule) for seen in self._meeting(held)), default=None)
        proofs = self._bounds.items()
        bound = max(
            (low for (minimised, rules), low in proofs if minimised == rule and rules <= held), default=0.0
        )
        if limit.metric == "sites":
            bound = math.ceil(bound - 1e-4)
        elif len(network.lanes) <= MOST_LANES:
            bound = max(bound, lower_bound_on(CapacityBounds(under(network, held)), limit))
        if value is None:
            return MinRelaxation(None, as_objective(network, limit, bound), False)
        checked = checked_bound(bound, value)
        reachable, furthest = (as_objective(network, limit, x) for x in (value, checked or 0.0))
        return MinRelaxation(reachable, furthest, checked is not None and value - checked <= 2 * GAP * value)

    def _minimise(self, minimised: Bound, held: Rules, share: float, until_settled: bool) -> MilpResult:
        network, rhs = self.network, _rhs(self.network, minimised)
        result, settled = MilpResult(), _Settled()

        def is_ruled_out() -> bool:
            return result.lower_bound is not None and result.lower_bound > rhs + GAP * max(rhs, 1e-3)

        def note(progress: MilpResult) -> None:
            nonlocal result
            result = progress
            if until_settled and (
                is_ruled_out() or (result.objective is not None and result.objective <= rhs)
            ):
                settled.set()

        start = min(self._meeting(held), key=lambda seen: seen.value(minimised), default=None)
        plan = start.plan if start else None
        result = self.budget.solve(under(network, held), share, minimised.limit, plan, settled, note)
        if isinstance(result.plan, Plan):
            self._plans.append(_KnownPlan(network, result.plan, held))
        if result.lower_bound is not None:
            self._bounds[minimised, held] = max(result.lower_bound, self._bounds.get((minimised, held), 0.0))
        if result.infeasible or is_ruled_out():
            self.impossible.append(held if result.infeasible else held | {minimised})
        return result


def _rhs(network: Network, rule: Bound) -> float:
    """The limit in terms of the objective, with its tolerance."""
    return as_objective(network, rule.limit, rule.value) * (1 + TOLERANCE)

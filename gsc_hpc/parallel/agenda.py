"""The jobs that the driver has given out, and the order in which it takes their results.

A shard is a state, and a chain of steps that each turn it into the next. Other jobs stand alone.
Each job is due at a time in counted work, which is fixed as it is given out. Results that are taken in that
order do not depend on the workers, or on which finishes first.
"""

import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.parallel.executor import Executor, Step, Task, patient_result
from gsc_hpc.util.clock import Clock


class AgendaJob(NamedTuple):
    """A plain record, so that a checkpoint can keep it."""

    kind: str  # names its function
    calls: list[tuple[Any, ...]]  # the arguments of each task, which a `WorkLimit` follows. A step has one
    work: int  # of each task
    due: int
    shard: int | None = None


@dataclass(eq=False)
class Pending:
    job: AgendaJob
    started: float  # by the clock
    tasks: list[Task] = field(default_factory=list)  # none while a step waits for its state
    results: list[Any] | None = None

    def is_done(self) -> bool:
        return bool(self.tasks) and all(task.done() for task in self.tasks)


@dataclass
class _ShardSteps:
    state: Any  # after the last step taken, unless `taken` has it
    taken: Step | None = None
    steps: deque[Pending] = field(default_factory=deque)


class Agenda:
    def __init__(
        self, executor: Executor, clock: Clock, functions: Mapping[str, Callable[..., Any]], is_ordered: bool
    ) -> None:
        """Unless it `is_ordered`, results are taken as they come."""
        self._executor = executor
        self._clock = clock
        self._functions = functions
        self.is_ordered = is_ordered
        self.now = 0  # the latest due time that has been reached
        self.epoch = 0  # for the names of tasks
        self._chains: list[_ShardSteps] = []
        self._held_up: dict[int, _ShardSteps] = {}  # those with a step that waits for its state
        self.others: list[Pending] = []  # the jobs that are not steps

    @property
    def n_shards(self) -> int:
        return len(self._chains)

    @property
    def pending(self) -> list[Pending]:
        return [step for chain in self._chains for step in chain.steps] + self.others

    def n_steps(self, shard: int) -> int:
        """Given out and not yet taken."""
        return len(self._chains[shard].steps)

    def set_states(self, states: list[Any]) -> None:
        """In place of all the shards."""
        self._chains = [_ShardSteps(state) for state in states]

    def add_shard(self, state: Any) -> None:
        self._chains.append(_ShardSteps(state))

    def fetch_states(self) -> list[Any]:
        """Each shard's, after the last step that was taken."""
        for chain in self._chains:
            if chain.taken:
                with suppress(TimeoutError):  # only to start them all
                    chain.taken.state(0)
        patience = self._clock.patience
        return [chain.taken.state(patience) if chain.taken else chain.state for chain in self._chains]

    def add_step(self, shard: int, kind: str, order: Any, work: int, duration: int) -> None:
        steps = self._chains[shard].steps
        start = steps[-1].job.due if steps else self.now
        self.add(AgendaJob(kind, [(order,)], work, start + duration, shard))

    def add_job(self, kind: str, calls: list[tuple[Any, ...]], work: int, duration: int) -> None:
        self.add(AgendaJob(kind, calls, work, self.now + duration))

    def add(self, job: AgendaJob) -> None:
        pending = Pending(job, self._clock.elapsed)
        if job.shard is None:
            pending.tasks = self.submit(job.kind, job.calls, job.work)
            self.others.append(pending)
        else:
            self._chains[job.shard].steps.append(pending)
            self._launch(job.shard)

    def submit(self, kind: str, calls: list[tuple[Any, ...]], work: int) -> list[Task]:
        """Tasks that are not on the agenda, for a caller that waits for them."""
        function = self._functions[kind]
        limit = self._limit(work)
        return [
            self._executor.submit(self._name(kind, n), function, *call, limit) for n, call in enumerate(calls)
        ]

    def next_done(self) -> list[Pending]:
        """Wait for the jobs whose turn it is. They stay on the agenda until `take`. Raises TimeoutError."""
        turn = [chain.steps[0] for chain in self._chains if chain.steps] + self.others
        if self.is_ordered:
            due = min(each.job.due for each in turn)
            turn = [each for each in turn if each.job.due == due]
        while True:
            for shard in list(self._held_up):
                self._launch(shard)
            done = [each for each in turn if each.is_done()]
            for each in done:
                self.results(each)  # so that a failure is not kept waiting
            if len(done) == len(turn) or (done and not self.is_ordered):
                return done
            self._wait(turn)

    def results(self, pending: Pending) -> list[Any]:
        if pending.results is None:
            pending.results = [patient_result(task, self._clock) for task in pending.tasks]
        return pending.results

    def take(self, pending: Pending) -> None:
        self.now = max(self.now, pending.job.due)
        if pending.job.shard is None:
            self.others.remove(pending)
            return
        chain = self._chains[pending.job.shard]
        chain.state = None
        chain.taken = _step_of(chain.steps.popleft())

    def repeat(self, pending: Pending, order: Any) -> None:
        """Do a step again with another order, and then those that followed it."""
        shard = pending.job.shard
        assert shard is not None
        pending.job = pending.job._replace(calls=[(order,)])
        for step in self._chains[shard].steps:
            step.tasks = []
            step.results = None
        self._launch(shard)

    def _wait(self, turn: list[Pending]) -> None:
        """For one of these jobs' tasks, or for a step whose state the next one needs."""
        awaited = turn + [step for chain in self._held_up.values() for step in chain.steps]
        tasks = [task for each in awaited for task in each.tasks]
        running = [task for task in tasks if not task.done()]
        # A task that has finished since the caller looked may be the one that it needs.
        is_ready = all if self.is_ordered else any
        if running and not is_ready(each.is_done() for each in turn):
            self._executor.wait_any(running, self._clock.patience)

    def _launch(self, shard: int) -> None:
        """As many of its steps as can be."""
        chain = self._chains[shard]
        self._held_up.pop(shard, None)
        before = chain.taken
        for pending in chain.steps:
            if not pending.tasks:
                if before is None or before.can_be_followed():
                    state = before or chain.state
                elif before.done():
                    state = before.state(self._clock.patience)
                else:
                    self._held_up[shard] = chain
                    return
                job = pending.job
                function = self._functions[job.kind]
                arguments = *job.calls[0], self._limit(job.work)
                pending.tasks = [
                    self._executor.advance(self._name(job.kind, shard), function, state, *arguments)
                ]
            before = _step_of(pending)

    def _name(self, kind: str, number: int) -> str:
        return f"{kind}-{number}-epoch-{self.epoch}"

    def _limit(self, work: int) -> WorkLimit:
        return WorkLimit(work, time.time() + self._clock.remaining, self._clock.grace)


def _step_of(pending: Pending) -> Step:
    return cast(Step, pending.tasks[0])

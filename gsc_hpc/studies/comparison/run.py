"""The stages of a comparison: the hedged design, the what-ifs, and each design in every scenario."""

import logging
import math

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.executor import Executor, cores_of
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.search.kernel_sets import kernels_needed
from gsc_hpc.solver.memory_estimate import check_memory
from gsc_hpc.solver.paper_preset import check_preset
from gsc_hpc.solver.task import LEAST_SECONDS, collect, deadline_of, shared_with, task_settings
from gsc_hpc.studies.comparison.candidates import candidates_of
from gsc_hpc.studies.comparison.hedged import solve_hedged
from gsc_hpc.studies.comparison.state import ComparisonCheckpoint, DesignTrial, State
from gsc_hpc.studies.comparison.what_ifs import (
    HEDGED,
    MEAN,
    Solved,
    allowances,
    solve_what_if,
    try_design,
)
from gsc_hpc.studies.comparison.worth import best_hedge
from gsc_hpc.studies.recourse import Recourse, chunk_size
from gsc_hpc.studies.scenario_networks import has_expected_limits
from gsc_hpc.studies.workers import StudyRun
from gsc_hpc.util.wording import counted

LOG = logging.getLogger("gsc_hpc")
HEDGED_SHARE = 0.3  # of the time
WHAT_IF_SHARE = 0.65  # of the time left after that
MOST_LINES = 20  # of progress in a stage


def check_comparable(network: Network, settings: Settings) -> None:
    if len(network.horizon.scenarios) < 2:
        raise InputError(
            "There is nothing to compare. Give the network a scenarios table, or run gsc sample."
        )
    check_preset(network, settings)


class Comparer:
    """`most_designs` of the what-ifs' are tried in the other scenarios."""

    def __init__(self, network: Network, run: StudyRun, most_designs: int, resume: bool) -> None:
        check_memory(network, run.settings.method)
        self.network, self.run, self.most_designs = network, run, most_designs
        self._checkpoint, self._resume = ComparisonCheckpoint(run.folder, network, run.clock), resume
        self.state = self._checkpoint.load() if resume else State()
        self._has_kernels, self._count = run.settings.method != "exact", len(network.horizon.scenarios)

    def compare(self) -> None:
        if not self._resume:
            self._checkpoint.remove()
        self.run.on_workers(self._work, self._kernels(), lambda: self.state.has_design, "the designs")
        if failures := [found.plan_failure for found in self.state.solved.values() if found.plan_failure]:
            self.run.record["plan_failure"] = failures[0]
        if self.state.allowances:
            self._checkpoint.save(self.state)

    def _kernels(self) -> list[KernelSet]:
        if not self._has_kernels:
            return []
        if len(self.network.horizon.periods) > 1:
            return kernels_needed(self.network)
        return kernels_needed(self.network, BlockNetworks(self.network).block(0, 0))  # as a what-if is

    def _work(self, workers: Executor) -> None:
        if not self.state.allowances:
            with self.run.clock.share(HEDGED_SHARE):
                start = self.state.starts.get(HEDGED)
                plan = solve_hedged(self.network, self.run, workers, self.state, self._resume, start)
            self.state.allowances = allowances(self.network, plan)
            self._checkpoint.save(self.state)
        with shared_with(workers, WorkerContext(self.network)):
            self._solve_what_ifs(workers)
            self._try_designs(workers)
        if self._has_time_for_hedged():
            best = best_hedge(self.network, candidates_of(self.network, self.state))
            solve_hedged(self.network, self.run, workers, self.state, False, best.design if best else None)

    def _has_time_for_hedged(self) -> bool:
        """Whether its share cut it short, and more than that is left."""
        solved, settings, clock = self.state.solved[HEDGED], self.run.settings, self.run.clock
        is_open = not solved.infeasible and (solved.gap is None or solved.gap > settings.gap)
        return is_open and settings.generations is None and clock.remaining > HEDGED_SHARE * clock.limit

    def _solve_what_ifs(self, workers: Executor) -> None:
        """The mean comes first, and then the likeliest scenarios, in case the time runs out."""
        state, clock, blocks = self.state, self.run.clock, self.network.horizon
        order = [MEAN, *sorted(range(self._count), key=lambda scenario: -blocks.probability[scenario])]
        problems = [x for x in order if x not in state.solved or not _is_decided(state.solved[x])]

        def take(place: int, solved: Solved) -> None:
            state.solved[problem := problems[place]] = solved
            name = "the mean" if problem == MEAN else f"scenario {blocks.scenarios[problem]}"
            if place % math.ceil(len(problems) / MOST_LINES) == 0:
                LOG.info("%6.1f s  %s: %s", clock.elapsed, name, str(solved))
            self._on_result(f"{place + 1:,} of {len(problems):,} what-ifs")

        with clock.share(WHAT_IF_SHARE):
            rounds = max(math.ceil(len(problems) / cores_of(workers, self.run.settings)), 1)
            seconds = None if clock.limit == math.inf else max(clock.remaining / rounds, LEAST_SECONDS)
            deadline = deadline_of(clock)
        tasks = [
            workers.submit(
                f"what-if-{problem + 1}",
                solve_what_if,
                problem,
                () if problem == MEAN else state.allowances[problem],
                task_settings(self.run.settings, problem + 1, seconds),
                deadline,
                state.starts.get(problem),
            )
            for problem in problems
        ]
        collect(tasks, clock, take)

    def _try_designs(self, workers: Executor) -> None:
        network, state, clock = self.network, self.state, self.run.clock
        candidates = candidates_of(network, state)
        tried = candidates[: self.most_designs + sum(x.problems[0] < 0 for x in candidates)]
        size = self._count if has_expected_limits(network) else chunk_size(network)
        chunks = [range(first, min(first + size, self._count)) for first in range(0, self._count, size)]
        wanted = [(x.design, own) for x in tried for own in chunks if not x.outcomes.keys() >= set(own)]

        def take(place: int, recourse: Recourse) -> None:
            state.trials.append(DesignTrial(wanted[place][0], wanted[place][1].start, recourse))
            self._on_result(f"{place + 1:,} of {len(wanted):,} trials of the designs")

        if wanted and clock.remaining > 0:
            LOG.info("%6.1f s  trying %s in every scenario", clock.elapsed, counted(len(tried), "design"))
            how = self._has_kernels, deadline_of(clock)
            tasks = [workers.submit(f"trial-{n}", try_design, *x, *how) for n, x in enumerate(wanted)]
            collect(tasks, clock, take)

    def _on_result(self, message: str) -> None:
        self._checkpoint.save(self.state, if_due=True)
        self.run.tell(message)


def _is_decided(solved: Solved) -> bool:
    return solved.infeasible or solved.design is not None

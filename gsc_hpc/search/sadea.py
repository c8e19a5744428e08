"""The main loop. `run_epoch` is the algorithm; an executor only decides where its tasks run."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from gsc_hpc.bound.selection import relaxation_for
from gsc_hpc.bound.subtree import NodeRules, SubtreeReport
from gsc_hpc.bound.tree import BranchAndBoundTree, Holding
from gsc_hpc.config import constants
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.selection import lacks_capacity
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.agenda import Agenda, Pending
from gsc_hpc.parallel.executor import Executor, cores_of, patient_result
from gsc_hpc.parallel.failures import FAILURES
from gsc_hpc.search import sub_mip
from gsc_hpc.search.archipelago import Archipelago
from gsc_hpc.search.candidates import Candidates
from gsc_hpc.search.checkpoint_formats import Snapshot
from gsc_hpc.search.dispatch import Dispatcher, Pace
from gsc_hpc.search.island import Island
from gsc_hpc.search.neighbourhood import Neighbourhood
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.reported_plans import FINDERS, audited_reports, keep_finished
from gsc_hpc.search.sampling_bias import LatestBias, SamplingBias
from gsc_hpc.search.schedule import EpochSchedule, ShardLayout, few_tasks_scale
from gsc_hpc.search.shard import BOUND, ISLAND, Shard, bound_step, island_step
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.arrays import Ints, Mask


class Search:
    """Use: `while not search.is_done(): search.run_epoch()`, then `search.finish()`.

    Steps are under way between epochs too.
    """

    def __init__(
        self,
        context: WorkerContext,
        settings: Settings,
        statistics: Statistics,
        executor: Executor,
        neighbourhood: Neighbourhood,
    ) -> None:
        """See `selection.new_search`."""
        executor.broadcast(context)
        statistics.network = context.network
        self._context = context
        self.settings = settings
        self.statistics = statistics
        self.executor = executor
        self.problem = problem = context.problem
        self.params = params = SearchParams.of(settings, problem.is_sampled)
        self.schedule = EpochSchedule(credits=[0] * params.islands)
        self.candidates = Candidates()
        self._neighbourhood = neighbourhood
        self._relaxation = relaxation_for(problem)
        self.agenda = Agenda(executor, statistics.clock, self._functions(), params.generations is not None)
        streams = np.random.default_rng(settings.seed).spawn(params.islands)
        self.set_islands([Island(rng, neighbourhood.new_error_model(context)) for rng in streams])
        self.tree = self._begin_tree() if params.fast else None
        self.sub_mip = sub_mip.SubMip(problem, settings, statistics, self.agenda)
        self._widen()
        self._arcs = (context.mean_problem or problem).evaluation_arcs()
        self._latest_bias = LatestBias(problem)
        self._starts: list[Ints] = []
        self.on_reports: Callable[[], None] = lambda: None  # within an epoch, which may be long

    def set_islands(self, islands: list[Island]) -> None:
        """Before the first epoch."""
        self.archipelago = Archipelago(islands, self.params)
        self.agenda.set_states([Shard.new(island) for island in islands])

    def start_from(self, designs: Iterable[Ints], suppliers: Mask | None = None) -> None:
        """Plans' designs for the first island to try."""
        as_choices = (self.problem.choices_of(design, suppliers) for design in designs)
        self._starts = [design for design in as_choices if self.problem.admits(design)]

    def offer(self, objective: float, plan: BlockPlan, finder: str) -> None:
        """A feasible plan from outside, with its true objective. It becomes the incumbent if it is better."""
        value = objective + self.problem.offset
        design = self.problem.choices_of(plan.design, plan.suppliers)
        self.statistics.offer(Incumbent(value, design, self.problem.no_limit_prices(), plan), finder)

    def snapshot(self) -> Snapshot:
        """Between epochs. It fetches every shard's state, and leaves the run as it was."""
        shards = self.agenda.fetch_states()
        return Snapshot(
            [shard.island for shard in shards if shard.island],
            self.tree,
            self.schedule,
            self.statistics.state(),
            self.candidates,
            [shard.subtree for shard in shards],
            self.archipelago.mail,
            [pending.job for pending in self.agenda.pending],
            self.agenda.now,
            self.sub_mip.state,
        )

    def restore(self, snapshot: Snapshot) -> None:
        """All but its statistics. The jobs that were under way start again."""
        self.set_islands(snapshot.islands)
        self.tree = snapshot.tree
        self.schedule = snapshot.schedule
        self.schedule.credits = self.schedule.credits or [0] * len(snapshot.islands)
        self.candidates = snapshot.candidates or self.candidates
        self.archipelago.mail = snapshot.mail or self.archipelago.mail
        self.sub_mip.state = snapshot.sub_mip or self.sub_mip.state
        if snapshot.subtrees:
            islands = snapshot.islands + [None] * (len(snapshot.subtrees) - len(snapshot.islands))
            self.agenda.set_states(list(map(Shard, islands, snapshot.subtrees)))
        self.agenda.now = snapshot.now
        for job in snapshot.jobs or ():
            self.agenda.add(job)

    def is_done(self) -> bool:
        has_limit = self.params.generations is not None or self.settings.time_limit is not None
        return (
            self._must_stop()
            or self.archipelago.is_finished
            or (self.schedule.is_exhausted and not has_limit)
        )

    def run_epoch(self) -> None:
        statistics = self.statistics
        value_before = statistics.value
        self.agenda.epoch = self.schedule.epoch
        self._widen()
        if self.schedule.epoch in constants.START_EPOCHS:
            self.archipelago.send(0, self._starts)
        is_lockstep = self._is_lockstep()
        try:
            if is_lockstep:
                self._dispatcher().one_step_each()
            else:
                self._dispatcher().fill(self._depth)
            steps = (each.job for each in self.agenda.pending if each.job.shard is not None)
            awaited = {(step.shard, step.kind) for step in steps}
            awaited |= {(number, ISLAND) for number in range(self.params.islands)}
            while awaited := awaited - self._take_results():
                if self._must_stop():
                    break
                if not is_lockstep:
                    self._dispatcher().fill(self._depth)
                self.on_reports()
            self._end_epoch(value_before)
        except (*FAILURES, KeyboardInterrupt):
            keep_finished(self.agenda, statistics, self.sub_mip)
            raise

    def finish(self) -> None:
        """Steps that the time limit cut short may still have a plan or a bound."""
        statistics = self.statistics
        clock = statistics.clock
        try:
            while self.agenda.pending and -clock.grace < clock.remaining <= 0:
                self._take_results()
        except TimeoutError:
            if statistics.best is None:
                raise
        finally:
            if clock.remaining <= 0:
                keep_finished(self.agenda, statistics, self.sub_mip)
        self.sub_mip.finish()
        self._record()

    def _functions(self) -> dict[str, Callable[..., Any]]:
        """For each kind of job."""
        without = self.settings.without
        rules = NodeRules(self.params.flow, "branching" not in without, "cuts" not in without)
        return sub_mip.FUNCTIONS | {
            ISLAND: partial(island_step, neighbourhood=self._neighbourhood, params=self.params),
            BOUND: partial(bound_step, rules=rules),
        }

    def _begin_tree(self) -> BranchAndBoundTree | None:
        return BranchAndBoundTree.begin(self.problem)

    def _must_stop(self) -> bool:
        statistics = self.statistics
        return (
            statistics.output.infeasible
            or statistics.gap <= self.settings.gap
            or statistics.clock.remaining <= 0
        )

    def _widen(self) -> None:
        """Where the width follows the cores, workers may have come or gone."""
        settings = self.settings
        cores = cores_of(self.executor, settings) if settings.fills_cores else settings.cores
        self.width = max(settings.width_on(cores), self.params.islands)
        while self.agenda.n_shards < self.width:
            self.agenda.add_shard(Shard.new())
        while self.tree and len(self.tree.holdings) < self.agenda.n_shards:
            self.tree.holdings.append(Holding())

    def _is_lockstep(self) -> bool:
        """The paper's islands wait for each other. So do all at first, as the root needs a plan to aim at."""
        is_early = self.schedule.epoch < constants.LOCKSTEP_EPOCHS or self.statistics.best is None
        return is_early or not self.params.fast

    @property
    def _depth(self) -> int:
        """The steps that a shard has in hand. Where reports are taken as they come, none waits its turn."""
        return constants.STEPS_IN_HAND if self.agenda.is_ordered and self.width > 1 else 1

    def _dispatcher(self) -> Dispatcher:
        best = self.statistics.best
        incumbent = min(self.statistics.value, self.problem.trivial_upper_bound), best and best.design
        credits = self.schedule.credits
        return Dispatcher(
            self.agenda,
            self._pace(),
            self.archipelago,
            self._bias,
            credits,
            self._tree_for_shards(),
            incumbent,
        )

    def _tree_for_shards(self) -> BranchAndBoundTree | None:
        """None while they must leave it alone."""
        return self.tree

    def _pace(self) -> Pace:
        params = self.params
        kept = min(self.sub_mip.cores_kept(self.width), max(self.width - params.islands - 1, 0))
        layout = ShardLayout(params.islands, self.width - kept)
        stretch = few_tasks_scale(self.width) if self.settings.sizes_itself else 1
        work = self.schedule.island_work(self._arcs, params.islands, params.fast, stretch)
        if not self._is_lockstep():
            work = max(work, constants.WORK_PER_TASK * params.islands)
        if self.agenda.is_ordered:
            is_crowded = not layout.is_wide
        else:
            is_crowded = layout.width + len(self.agenda.others) > cores_of(self.executor, self.settings)
        has_products = self.problem.features.has_products
        overrun = constants.PRODUCT_OVERRUN if has_products else constants.ISLAND_OVERRUN
        least = constants.MIN_WORK_PER_ARC * self._arcs
        return Pace(layout, work, self._tree_share(), least, overrun, is_crowded or self.width == 1)

    def _tree_share(self) -> float:
        if not (self.tree and self._relaxation):
            return 0.0
        least = self._relaxation.least_work_share(self.statistics.gap)
        closed_share = self.tree.closed_share(self.statistics.value)
        return self.schedule.tree_share(self.tree.is_past_root, least, closed_share)

    def _bias(self) -> SamplingBias:
        return self._latest_bias.given(self.tree, self.statistics.best)

    def _take_results(self) -> set[tuple[int | None, str]]:
        """Wait for the jobs whose turn it is. Returns their shards and kinds."""
        done = self.agenda.next_done()
        for kind, finder in FINDERS.items():
            steps = [each for each in done if each.job.kind == kind]
            reports = audited_reports(self.agenda, self.statistics, steps, finder)
            for step, report in zip(steps, reports, strict=True):
                assert step.job.shard is not None
                self.agenda.take(step)
                if isinstance(report, SubtreeReport):
                    self._merge_subtree(step.job.shard, report)
                else:
                    self.archipelago.merge(step.job.shard, report)
        for pending in (each for each in done if each.job.shard is None):
            results = self.agenda.results(pending)
            self.agenda.take(pending)
            self._take_job(pending, results)
        if any(each.job.kind != ISLAND for each in done):
            self._update_bound()
        return {(each.job.shard, each.job.kind) for each in done}

    def _merge_subtree(self, shard: int, report: SubtreeReport) -> None:
        statistics = self.statistics
        if report.contradiction:
            statistics.discard_bounds(*report.contradiction)
        if report.plan_fault:
            statistics.report_fault(report.plan_fault)
        statistics.tree_flow_solves += report.evaluations
        self.archipelago.suggest(shard, report.designs)
        if self.tree:
            self.tree.merge(shard, report, self.problem)

    def _take_job(self, pending: Pending, results: list[Any]) -> None:
        """One that is not a step."""
        self.archipelago.send(self.schedule.epoch, self.sub_mip.take(pending, results[0], self.tree))
        if self.sub_mip.cores_kept(self.width):
            self._start_sub_mips()

    def _start_sub_mips(self) -> None:
        if not self.is_done():
            elite = [design for _, design in self.archipelago.elite]
            self.sub_mip.start_due(self.tree, elite, self.schedule.stagnation, self.width)

    def _update_bound(self) -> None:
        statistics = self.statistics
        if not statistics.trusts_bounds:
            self.tree = None
        if not (tree := self.tree):
            return
        no_plan_bound = self.problem.trivial_upper_bound * (1 - 2 * constants.PRUNING_GAP)
        if statistics.best is None and tree.bound >= no_plan_bound:
            statistics.output.infeasible = True
        else:
            statistics.update_bound(tree.rounded_bound(self.problem.granularity))

    def _end_epoch(self, value_before: float) -> None:
        statistics = self.statistics
        self._update_bound()
        self.archipelago.end_epoch()
        self.schedule.end_epoch(value_before, statistics.value, statistics.offset)
        if self.schedule.epoch == 1 and statistics.best is None and not self._must_stop():
            check = self.executor.submit("reach", _lacks_capacity)
            statistics.output.infeasible |= patient_result(check, statistics.clock)
        self._start_sub_mips()
        self._record()

    def _record(self) -> None:
        if self.params.fast:
            self.statistics.output.details["width"] = self.width
        self.statistics.record_epoch(self.archipelago.reports, self.tree, self.params)


def _lacks_capacity(context: WorkerContext) -> bool:
    return lacks_capacity(context.problem)

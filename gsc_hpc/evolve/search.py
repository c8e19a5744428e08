"""The main loop: epochs of islands and provers on a backend, with migration between them."""

import time

import numpy as np

from gsc_hpc.bound.branching import Brief, Findings, explore
from gsc_hpc.bound.proof import Proof
from gsc_hpc.clock import Clock
from gsc_hpc.evolve.core import CoreSearch
from gsc_hpc.evolve.guide import make_guide, preference
from gsc_hpc.evolve.island import Island, advance, migrate
from gsc_hpc.evolve.recipe import Recipe
from gsc_hpc.evolve.record import Record
from gsc_hpc.evolve.workers import Workers
from gsc_hpc.flow.feasibility import cannot_deliver
from gsc_hpc.flow.worksite import Shift, Worksite
from gsc_hpc.kernels.lore import new_lore
from gsc_hpc.network.model import Network
from gsc_hpc.outcome import Outcome, Watcher
from gsc_hpc.settings import Settings

FIRST_SHIFT, FULL_SHIFT = 30_000_000, 250_000_000  # short at first, so that small networks finish soon
WORK_PER_ARC = 200  # a shift on a large network is at least this long
ROOT_SHARE, LEAST_SHARE, LONGEST_PROOF_SHIFT = 0.5, 0.15, 2.0
QUIET_EPOCHS = 20  # with no limit given, a run ends after this many epochs, or half of all, with no gain


def run_search(
    network: Network, settings: Settings, clock: Clock, watcher: Watcher, workers: Workers
) -> Outcome:
    record = Record(clock, watcher)
    try:
        with clock.paused():
            workers.compile()
        search = Search(Worksite(network), settings, record, workers)
        while not search.is_done():
            search.run_epoch()
        search.finish()
    except TimeoutError:
        pass  # the limit has passed, and the record holds all that came back in time
    except KeyboardInterrupt:
        record.outcome.interrupted = True
    return record.outcome


class Search:
    def __init__(self, worksite: Worksite, settings: Settings, record: Record, workers: Workers) -> None:
        workers.share(worksite)
        self.problem, self.settings, self.record, self.workers = worksite.problem, settings, record, workers
        self.recipe = Recipe.of(settings)
        self.islands = [
            Island(random, new_lore(self.problem.graph))
            for random in np.random.default_rng(settings.seed).spawn(self.recipe.islands)
        ]
        self.proof = Proof.begin(self.problem) if self.recipe.fast else None
        self.core = CoreSearch(self.problem, settings, record, workers)
        self.epoch = self.last_gain = 0
        self._preference = preference(self.problem)

    def is_done(self) -> bool:
        record, recipe = self.record, self.recipe
        is_unlimited = recipe.generations is None and self.settings.time_limit is None
        return (
            record.outcome.infeasible
            or record.gap <= self.settings.gap
            or record.clock.remaining <= 0
            or all(island.is_finished(recipe) for island in self.islands)
            or (is_unlimited and self.epoch - self.last_gain > max(QUIET_EPOCHS, self.last_gain))
        )

    def run_epoch(self) -> None:
        record, proof, workers = self.record, self.proof, self.workers
        work = max(
            min(FIRST_SHIFT << min(self.epoch // 2, 8), FULL_SHIFT),
            WORK_PER_ARC * len(self.problem.graph.tail),
        )
        shift = Shift(work, time.time() + record.clock.remaining)
        guide = make_guide(self.problem, self._preference, proof, record.best)
        before = record.value
        provers = []
        if proof:
            best = min(record.value, self.problem.ceiling)
            brief = Brief(best, proof.gains, self.recipe.flow, "branching" not in self.settings.without)
            hands = proof.deal(len(self.islands))
            effort = min(self._proving_share() * len(self.islands) / max(len(hands), 1), LONGEST_PROOF_SHIFT)
            proof_shift = shift._replace(work=int(effort * work))
            provers = [
                workers.submit(f"bound-{n}", explore, hand, brief, proof_shift)
                for n, hand in enumerate(hands)
            ]
        islands = [
            workers.submit(f"island-{number}", advance, island, self.recipe, guide, shift)
            for number, island in enumerate(self.islands)
        ]
        for number, task in enumerate(islands):
            self.islands[number] = record.wait_for(task)
            record.offer(self.islands[number].found, "islands")
        self._absorb([record.wait_for(task) for task in provers])
        migrate(self.islands, self.recipe)
        self.epoch += 1
        if self.epoch == 1 and record.best is None and record.clock.remaining > 0:
            record.outcome.infeasible |= record.wait_for(workers.submit("reach", cannot_deliver))
        if record.value < before * (1 - 1e-5):
            self.last_gain = self.epoch
        if found := self.core.tend(self.islands, proof, self.epoch - self.last_gain):
            self.islands[self.epoch % len(self.islands)].arrivals.append(found.design)
        record.note(self.islands, proof)

    def finish(self) -> None:
        self.core.last_resort()
        self.record.note(self.islands, self.proof)

    def _proving_share(self) -> float:
        """The bound's work beside the islands': little while they gain, more as they go quiet."""
        if self.proof and not self.proof.is_branching:
            return ROOT_SHARE
        quiet = self.epoch - self.last_gain
        return min(LEAST_SHARE + 2 * (quiet / max(self.epoch, QUIET_EPOCHS)) ** 2, LONGEST_PROOF_SHIFT)

    def _absorb(self, reports: list[Findings]) -> None:
        if self.proof is None:
            return
        for number, findings in enumerate(reports):
            self.proof.absorb(findings, self.problem)
            self.record.offer(findings.best, "bound")
            self.record.other_evaluations += findings.evaluations
            island = self.islands[(self.epoch * len(reports) + number) % len(self.islands)]
            island.arrivals = [design for _, design in reversed(findings.designs[:2])]
        self.record.raise_bound(self.proof.bound, self.problem.ceiling)

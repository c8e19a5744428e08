"""The problems solved so far, kept on disk so that a front can be resumed."""

import logging
from collections.abc import Iterator
from pathlib import Path

from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, as_block_plan
from gsc_hpc.search.checkpoint_formats import PLAN
from gsc_hpc.search.codec import RecordNames
from gsc_hpc.solver.task_checkpoint import TaskCheckpoint
from gsc_hpc.studies.front.point import EpsilonProblem, EpsilonResult, audited_totals
from gsc_hpc.studies.front.request import Request
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
FILE = "checkpoint.front.zip"
FORMATS: dict[int, RecordNames] = {  # by the rules of `search.checkpoint_formats`
    1: {
        "Answer": (
            EpsilonResult,
            "question plan totals bound infeasible generations evaluations limit_prices",
        ),
        "Question": (EpsilonProblem, "least caps nudges is_thorough"),
        "Plan": PLAN,
    },
    2: {
        "point": (
            EpsilonResult,
            "problem plan totals bound infeasible generations evaluations limit_prices plan_failure",
        ),
        "problem": (EpsilonProblem, "minimised caps augmentation is_thorough"),
        "plan": PLAN,
        "block_plan": (BlockPlan, "plans"),
    },
}


class FrontCheckpoint(TaskCheckpoint):
    def __init__(self, folder: Path, network: Network, request: Request, clock: Clock) -> None:
        metrics = [
            name if request.period is None else f"{name} in {request.period}" for name in request.metrics
        ]
        super().__init__(folder / FILE, FORMATS, network, clock, metrics=metrics)

    def load(self) -> list[EpsilonResult]:
        if (solved := self.read()) is None:
            LOG.info(
                "There is no checkpoint in %s, so the front starts from the beginning.", self.path.parent
            )
            return []
        LOG.info("Resuming after %d answers, at %.0f s.", len(solved), self.clock.elapsed)
        # Earlier releases stored the plan of a network without periods or scenarios as its one block.
        solved = [found._replace(plan=found.plan and as_block_plan(found.plan)) for found in solved]
        return list(self._revalued(solved) if self.must_revalue else solved)

    def _revalued(self, solved: list[EpsilonResult]) -> Iterator[EpsilonResult]:
        """The plans that pass the audit, with their totals as they are now, and no bound or verdict."""
        for found in solved:
            if found.plan is None:
                continue
            totals, violations = audited_totals(self.network, found.plan, found.problem.caps)
            if not violations:
                yield found._replace(totals=totals, bound=None, limit_prices=None)

    def save(self, solved: list[EpsilonResult]) -> None:
        self.write(solved)

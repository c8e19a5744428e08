"""What a comparison has found so far, and its checkpoint."""

import logging
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.model.network import Limit, Network
from gsc_hpc.search.checkpoint import INTERVAL_SECONDS, OVERHEAD
from gsc_hpc.search.codec import RecordNames
from gsc_hpc.solver.task_checkpoint import TaskCheckpoint
from gsc_hpc.studies.comparison.what_ifs import Solved
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.recourse import ExpectedLimit, Outcome, Recourse
from gsc_hpc.studies.shortfalls import RuleShortfall
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
FILE = "checkpoint.comparison.zip"


class DesignTrial(NamedTuple):
    """A design in the scenarios from `first` on."""

    design: Design
    first: int
    recourse: Recourse


@dataclass
class State:
    """It can always be made into a comparison, so an interruption loses only the tasks under way."""

    solved: dict[int, Solved] = field(default_factory=dict)  # by scenario, MEAN or HEDGED
    trials: list[DesignTrial] = field(default_factory=list)
    allowances: list[tuple[Limit, ...]] = field(default_factory=list)  # once the hedged problem is over
    starts: dict[int, Design] = field(default_factory=dict)  # by problem, still to be valued; not stored

    @property
    def has_design(self) -> bool:
        return any(found.design for found in self.solved.values())


FORMATS: dict[int, RecordNames] = {  # by the rules of `search.checkpoint_formats`
    1: {
        "solved": (Solved, "design objective bound infeasible recourse plan_failure offset"),
        "design": (Design, "options suppliers"),
        "trial": (DesignTrial, "design first recourse"),
        "recourse": (Recourse, "outcomes expected"),
        "outcome": (Outcome, "demand unserved shortfalls value cost co2 water weight_km revenue trading"),
        "shortfall": (RuleShortfall, "kind subject period amount"),
        "expected_limit": (ExpectedLimit, "name period min max figure shortfall"),
        "limit": (
            Limit,
            "scope metric max min node group km period scenario excess_cost surplus_value share share_of",
        ),
    }
}


class ComparisonCheckpoint(TaskCheckpoint):
    def __init__(self, folder: Path, network: Network, clock: Clock) -> None:
        super().__init__(folder / FILE, FORMATS, network, clock)
        self._due = 0.0

    def load(self) -> State:
        if (content := self.read()) is None:
            return State()
        solved, trials, allowances = content
        if self.must_revalue:
            return State(starts={problem: found.design for problem, found in solved if found.design})
        LOG.info("Resuming with %d problems solved, at %.0f s.", len(solved), self.clock.elapsed)
        return State(dict(solved), trials, allowances)

    def remove(self) -> None:
        """An earlier run's must not be taken for this one's."""
        self.path.unlink(missing_ok=True)

    def save(self, state: State, if_due: bool = False) -> None:
        if (started := time.monotonic()) >= self._due or not if_due:
            self.write((list(state.solved.items()), state.trials, state.allowances))
            self._due = time.monotonic() + max(INTERVAL_SECONDS, (time.monotonic() - started) / OVERHEAD)

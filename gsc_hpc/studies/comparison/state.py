"""What a comparison has found so far, and its checkpoint."""

import logging
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.search.archive import DAMAGE, archived, read_archive
from gsc_hpc.search.checkpoint import INTERVAL_SECONDS, OVERHEAD
from gsc_hpc.search.codec import RecordNames
from gsc_hpc.studies.comparison.what_ifs import Solved
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.recourse import ExpectedLimit, Outcome, Recourse
from gsc_hpc.studies.shortfalls import RuleShortfall
from gsc_hpc.util.atomic import replace_files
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

    @property
    def has_design(self) -> bool:
        return any(found.design for found in self.solved.values())


FORMATS: dict[int, RecordNames] = {  # by the rules of `search.checkpoint_formats`
    1: {
        "solved": (Solved, "design objective bound infeasible recourse"),
        "design": (Design, "options suppliers"),
        "trial": (DesignTrial, "design first recourse"),
        "recourse": (Recourse, "outcomes expected"),
        "outcome": (Outcome, "demand unserved shortfalls value cost co2 water weight_km"),
        "shortfall": (RuleShortfall, "kind subject period amount"),
        "expected_limit": (ExpectedLimit, "name period min max figure shortfall"),
        "limit": (Limit, "scope metric max min node group km period scenario"),
    }
}


class Checkpoint:
    """Any design and bound stay true under other settings, so only the network must match."""

    def __init__(self, folder: Path, network: Network, clock: Clock) -> None:
        self._path, self._digests, self._clock = folder / FILE, network.digests, clock
        self._due, self._has_failed = 0.0, False

    def load(self) -> State:
        try:
            header, (solved, trials, allowances) = read_archive(self._path, FORMATS)
            state, seconds, digests = (
                State(dict(solved), trials, allowances),
                header["seconds"],
                header["network"],
            )
        except FileNotFoundError:
            return State()
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(
                f"{self._path}: is damaged ({error}). Leave out --resume to start again."
            ) from error
        if digests != self._digests:
            raise InputError("Cannot resume: the network changed since the checkpoint.")
        self._clock.carry_over(seconds)
        LOG.info("Resuming with %d problems solved, at %.0f s.", len(state.solved), self._clock.elapsed)
        return state

    def remove(self) -> None:
        """An earlier run's must not be taken for this one's."""
        self._path.unlink(missing_ok=True)

    def save(self, state: State, if_due: bool = False) -> None:
        if (started := time.monotonic()) < self._due and if_due:
            return
        header = {"seconds": self._clock.elapsed, "network": self._digests}
        content = list(state.solved.items()), state.trials, state.allowances
        try:
            replace_files(self._path.parent, {FILE: archived(header, content, FORMATS)})
        except OSError as error:
            if not self._has_failed:
                LOG.warning("A checkpoint could not be written: %s. The run goes on.", error.strerror)
            self._has_failed = True
        self._due = time.monotonic() + max(INTERVAL_SECONDS, (time.monotonic() - started) / OVERHEAD)

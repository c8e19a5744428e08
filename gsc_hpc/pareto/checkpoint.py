"""The problems solved so far, kept on disk so that a front can be resumed."""

import logging
from pathlib import Path
from typing import Any

from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.pareto.point import EpsilonProblem, EpsilonResult
from gsc_hpc.pareto.request import Request
from gsc_hpc.search.archive import DAMAGE, archived, read_archive
from gsc_hpc.search.checkpoint_formats import PLAN
from gsc_hpc.search.codec import RecordNames
from gsc_hpc.util.atomic import replace_files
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
        "point": (EpsilonResult, "problem plan totals bound infeasible generations evaluations limit_prices"),
        "problem": (EpsilonProblem, "minimised caps augmentation is_thorough"),
        "plan": PLAN,
        "block_plan": (BlockPlan, "plans"),
    },
}


class FrontCheckpoint:
    """Any plan and bound stay true under other settings, so only the network and the metrics must match."""

    def __init__(self, folder: Path, network: Network, request: Request, clock: Clock) -> None:
        self._path, self._clock, self._has_failed = folder / FILE, clock, False
        self._subject: dict[str, Any] = {"network": network.digests, "metrics": list(request.metrics)}

    def load(self) -> list[EpsilonResult]:
        try:
            header, solved = read_archive(self._path, FORMATS)
            self._check(header)
        except FileNotFoundError:
            LOG.info(
                "There is no checkpoint in %s, so the front starts from the beginning.", self._path.parent
            )
            return []
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(
                f"{self._path}: is damaged ({error}). Leave out --resume to start again."
            ) from error
        self._clock.carry_over(header["seconds"])
        LOG.info("Resuming after %d answers, at %.0f s.", len(solved), self._clock.elapsed)
        return solved

    def save(self, solved: list[EpsilonResult]) -> None:
        header = {"seconds": self._clock.elapsed} | self._subject
        try:
            replace_files(self._path.parent, {FILE: archived(header, solved, FORMATS)})
        except OSError as error:
            if not self._has_failed:
                LOG.warning("A checkpoint could not be written: %s. The run goes on.", error.strerror)
            self._has_failed = True

    def _check(self, header: dict[str, Any]) -> None:
        if changed := [name for name, value in self._subject.items() if header[name] != value]:
            raise InputError(f"Cannot resume: the {' and the '.join(changed)} changed since the checkpoint.")

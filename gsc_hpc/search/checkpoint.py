"""The state of a search between two epochs, kept on disk so that the run can go on from there."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from gsc_hpc.config.constants import THRESHOLDS
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import as_block_plan
from gsc_hpc.search.archive import DAMAGE, archived, read_archive
from gsc_hpc.search.checkpoint_formats import FORMATS, Snapshot
from gsc_hpc.util.atomic import replace_files

LOG = logging.getLogger("gsc_hpc")
LATEST, PREVIOUS = "checkpoint.zip", "checkpoint.previous.zip"
INTERVAL_SECONDS = 3.0
OVERHEAD = 0.01  # where writing is slow, checkpoints are spaced out to cost this share of the time
DECISIVE = ("seed", "method", "preset", "flow", "islands", "generations", "without", "thresholds")

REVALUED = (
    "The checkpoint is from an earlier release, whose hash of the lanes depends on the processor. "
    "Either the processor or the lanes differ now. "
    "Its designs are kept and valued again, and its bounds are dropped."
)


class Stored(NamedTuple):
    network: dict[str, str]  # a hash of each table
    settings: dict[str, Any]
    snapshot: Snapshot
    decomposition: str  # as in `DesignSpace`


def _read(path: Path) -> Stored:
    header, snapshot = read_archive(path, FORMATS)
    if best := snapshot.statistics.best:  # earlier releases stored the plan of a single block bare
        best = best._replace(plan=as_block_plan(best.plan))
        snapshot = snapshot._replace(statistics=snapshot.statistics._replace(best=best))
    settings = {"thresholds": list(THRESHOLDS)} | header["settings"]
    return Stored(header["network"], settings, snapshot, header.get("decomposition", ""))


def find_checkpoint(folder: Path) -> Stored | None:
    """The last checkpoint that is whole, or None if there never was one."""
    damaged = []
    for path in (folder / LATEST, folder / PREVIOUS):
        try:
            return _read(path)
        except FileNotFoundError:
            continue
        except InputError:
            raise
        except DAMAGE as error:
            damaged.append(f"{path}: is damaged ({error}).")
            if path.name == LATEST:
                LOG.warning("%s Trying the checkpoint before it.", damaged[-1])
    if damaged:
        raise InputError(*damaged, "Leave out --resume to start again.")
    LOG.info("There is no checkpoint in %s, so the run starts from the beginning.", folder)
    return None


def _decisive(settings: Settings) -> dict[str, Any]:
    values = {name: getattr(settings, name) for name in DECISIVE}
    lists = {"without": sorted(settings.without), "thresholds": list(settings.thresholds)}
    width = None if settings.fills_cores else settings.width_on(settings.cores)
    return values | lists | {"islands": settings.island_count, "width": width}


def check_unchanged(stored: Stored, network: Network, settings: Settings) -> None:
    problems = [
        f"Cannot resume: the network's {name} changed since the checkpoint."
        for name in network.hashes.changed(stored.network)
    ]
    problems += [
        f"Cannot resume: {name} is {value}, but the checkpoint has {stored.settings[name]}."
        for name, value in _decisive(settings).items()
        if stored.settings.get(name, value) != value  # formats 1 and 2 have no width
        and not (name == "width" and None in (value, stored.settings[name]))
    ]
    if problems:
        raise InputError(*problems)


class Checkpoints:
    decomposition = ""  # of the problem, once that is built

    def __init__(self, folder: Path, network: Network, settings: Settings, is_resumed: bool) -> None:
        self._folder, self._network, self.settings = folder, network, settings
        self._due = time.monotonic() + INTERVAL_SECONDS
        self._latest_is_ours = self._has_failed = False
        self.seconds = 0.0
        if not is_resumed:  # those of an earlier run must not be taken for this one's
            for name in (LATEST, PREVIOUS):
                (folder / name).unlink(missing_ok=True)

    def save_if_due(self, snapshot: Callable[[], Snapshot]) -> None:
        started = time.monotonic()
        if started < self._due:
            return
        try:
            self._save(snapshot())
        except OSError as error:
            if not self._has_failed:
                LOG.warning("A checkpoint could not be written: %s. The run goes on.", error.strerror)
            self._has_failed = True
        took = time.monotonic() - started
        self.seconds, self._due = (
            self.seconds + took,
            time.monotonic() + max(INTERVAL_SECONDS, took / OVERHEAD),
        )

    def _save(self, snapshot: Snapshot) -> None:
        header: dict[str, Any] = {"network": self._network.digests, "settings": _decisive(self.settings)}
        if self.decomposition:
            header["decomposition"] = self.decomposition
        content = archived(header, snapshot, FORMATS)
        # One that was here before may be the damaged one, which must not replace a whole one.
        if self._latest_is_ours:
            (self._folder / LATEST).replace(self._folder / PREVIOUS)
            self._latest_is_ours = False
        replace_files(self._folder, {LATEST: content})
        self._latest_is_ours = True

"""The results of whole tasks so far, kept on disk so that a front or a comparison can be resumed."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gsc_hpc.errors import InputError
from gsc_hpc.model.digests import Match
from gsc_hpc.model.network import Network
from gsc_hpc.search.archive import DAMAGE, archived, read_archive
from gsc_hpc.search.checkpoint import REVALUED
from gsc_hpc.search.codec import RecordNames
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")


class TaskCheckpoint:
    """Any plan and bound stay true under other settings, so only the network and `subject` must match."""

    def __init__(
        self, path: Path, formats: Mapping[int, RecordNames], network: Network, clock: Clock, **subject: Any
    ) -> None:
        self.path = path
        self.clock = clock
        self.network = network
        self.must_revalue = False  # what was read
        self._formats = formats
        self._subject = subject
        self._has_failed = False

    def read(self) -> Any:
        """None if there is none. The clock goes on from where it stood."""
        try:
            header, content = read_archive(self.path, self._formats)
            match = self.network.hashes.match(header["network"])
            changed = ["network"] if match is Match.CHANGED else []
            changed += [name for name, value in self._subject.items() if header[name] != value]
        except FileNotFoundError:
            return None
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(
                f"{self.path}: is damaged ({error}). Leave out --resume to start again."
            ) from error
        if changed:
            raise InputError(f"Cannot resume: the {' and the '.join(changed)} changed since the checkpoint.")
        self.must_revalue = match is Match.UNVERIFIABLE
        if self.must_revalue:
            LOG.warning("%s", REVALUED)
        self.clock.carry_over(header["seconds"])
        return content

    def write(self, content: Any) -> None:
        header = {"seconds": self.clock.elapsed, "network": self.network.digests} | self._subject
        try:
            replace_files(self.path.parent, {self.path.name: archived(header, content, self._formats)})
        except OSError as error:
            if not self._has_failed:
                LOG.warning("A checkpoint could not be written: %s. The run goes on.", error.strerror)
            self._has_failed = True

"""Collects everything wrong with the input, so that the user hears it all at once."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gsc_hpc.errors import InputError

log = logging.getLogger("gsc_hpc")

REPEATS_SHOWN = 10


class Problems:
    def __init__(self) -> None:
        self._messages: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, where: str, what: str) -> None:
        self._messages.append(f"{where}: {what}")

    def add_many(
        self, source: str, cases: Sequence[Any] | np.ndarray, describe: Callable[[Any], tuple[str, str]]
    ) -> None:
        """Problems of one kind: the first few in full, and a count of the rest."""
        for case in cases[:REPEATS_SHOWN]:
            self.add(*describe(case))
        if len(cases) > REPEATS_SHOWN:
            self.add(source, f"and {len(cases) - REPEATS_SHOWN:,} more like the last.")

    def warn(self, where: str, what: str) -> None:
        log.warning("%s: %s", where, what)

    def unknown_name(self, where: str, subject: str, misspelt: str | None, closest: str) -> None:
        """A near miss is an error, because ignoring `capacty` would mean unlimited capacity."""
        if misspelt:
            self.add(where, f"unknown {subject}. Did you mean '{misspelt}'? If not, rename or remove it.")
        else:
            self.warn(where, f"unknown {subject} is ignored. The nearest known name is '{closest}'.")

    def raise_if_any(self) -> None:
        if self._messages:
            raise InputError(*dict.fromkeys(self._messages))

"""Collects everything wrong with the input, so that the user hears it all at once."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.errors import InputError

log = logging.getLogger("gsc_hpc")

REPEATS_SHOWN = 10


class Reading(NamedTuple):
    """How a table (with no `column`), a column or a `value` was read. A blank `read_as` is undecided."""

    source: str
    column: str
    read_as: str
    note: str
    value: str = ""


class ValidationErrors:
    def __init__(self, is_logged: bool = True) -> None:
        self._is_logged = is_logged
        self._messages: list[str] = []
        self._first: list[str] = []
        self.warnings: list[str] = []
        self.readings: list[Reading] = []
        self.mapping = "mapping.csv"  # where the user's mapping is, or would be
        self.used_rules: set[str] = set()  # its rows that fitted something
        self.has_unplaced_table = False  # one was refused, and may be any that seems to be missing

    def __bool__(self) -> bool:
        return bool(self._messages or self._first)

    def add(self, where: str, what: str) -> None:
        self._messages.append(f"{where}: {what}")

    def add_first(self, where: str, what: str) -> None:
        """For what the model lacks: mending the rest is wasted work if the user needs that."""
        self._first.append(f"{where}: {what}")

    def add_many(
        self,
        source: str,
        cases: Sequence[Any] | np.ndarray,
        describe: Callable[[Any], tuple[str, str]],
        first: bool = False,
    ) -> None:
        """Problems of one kind: the first few in full, and a count of the rest."""
        add = self.add_first if first else self.add
        for case in cases[:REPEATS_SHOWN]:
            add(*describe(case))
        if len(cases) > REPEATS_SHOWN:
            add(source, f"and {len(cases) - REPEATS_SHOWN:,} more like the last.")

    def warn(self, where: str, what: str) -> None:
        if (warning := f"{where}: {what}") not in self.warnings:
            self.warnings.append(warning)
            if self._is_logged:
                log.warning("%s: %s", where, what)

    def raise_if_any(self) -> None:
        if self:
            raise InputError(*dict.fromkeys(self._first + self._messages))

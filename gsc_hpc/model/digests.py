"""Hashes of a network's parts, by which stored work is matched to its network."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

MODES = "modes"


class Match(Enum):
    SAME = auto()
    UNVERIFIABLE = auto()  # all is the same, except perhaps what an earlier release hashed with measured km
    CHANGED = auto()


class Digests(NamedTuple):
    """By the name of each part. They are the same whichever file format it was read from."""

    written: dict[str, str]  # of what the user wrote
    # Releases before this hash took in the km measured from coordinates, whose last bits depend on the
    # processor. Only such a network has the part MODES, so its absence marks their hashes.
    measured: dict[str, str]

    def changed(self, stored: Mapping[str, str]) -> list[str]:
        """The parts that are known to differ."""
        if MODES in stored or MODES not in self.written:
            return _differing(stored, self.written)
        differing = _differing(stored, self.measured)
        return [name for name in differing if name not in stored or self._is_portable(name)]

    def match(self, stored: Mapping[str, str]) -> Match:
        if stored in (self.written, self.measured):
            return Match.SAME
        return Match.CHANGED if self.changed(stored) else Match.UNVERIFIABLE

    def _is_portable(self, name: str) -> bool:
        return self.written.get(name) == self.measured.get(name)


def _differing(one: Mapping[str, str], other: Mapping[str, str]) -> list[str]:
    return [name for name in {**one, **other} if one.get(name) != other.get(name)]


def digest_of(values: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for value in values:
        is_array = isinstance(value, np.ndarray)
        digest.update(np.ascontiguousarray(value).data if is_array else repr(value).encode())
    return digest.hexdigest()


def digest_of_part(part: Any) -> str:
    """Of a dataclass, only the fields that are compared count."""
    if is_dataclass(part):
        return digest_of(getattr(part, field.name) for field in fields(part) if field.compare)
    return digest_of([part])

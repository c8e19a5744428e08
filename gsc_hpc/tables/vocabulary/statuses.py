"""Words for whether a row is in use.

A status is known by its structure. These words only find one under a heading that seems to describe, as
`Type` does, and let a column pass in which every row is plainly in use.
"""

import re
from collections.abc import Sequence

from gsc_hpc.tables.vocabulary.keywords import NO, YES
from gsc_hpc.tables.vocabulary.words import TIERS, word_set, words

STATUS = word_set("status statut stato statuscode zustand inclusion lifecycle flag")
OFF = word_set(
    "close closed shut inactive disabled deactivated exclude excluded drop dropped remove removed delete "
    "deleted cancelled canceled blocked banned barred forbidden prohibited infeasible unavailable suspended "
    "discontinued decommissioned mothballed retired obsolete terminated expired sold lost churned dormant "
    "shuttered idle frozen divest divested rejected invalid ignore skip off offline "
    "geschlossen gesperrt inaktiv stillgelegt ferme fermee inactif "
    "exclu cerrado cerrada inactivo excluido chiuso fechado inativo gesloten"
)
ON = word_set(
    "open active enabled include included available allowed approved feasible valid operational operating "
    "running live use used usable service scope ok aktiv offen actif ouvert activo abierto"
)
FORCED = word_set("must force forced mandatory required keep locked")
_OTHER_SENSES = word_set("ok service use live")  # a state, a sector and so on
_EXISTING = word_set("existing exist current")
_CANDIDATE = word_set("candidate potential new proposed greenfield")
_NEGATIONS = word_set("not no non never out don")
_FILLER = TIERS | word_set(
    "site facility lane route is in of to be do t for down permanently temporarily now since longer"
)


def _core(text: str) -> set[str]:
    return {word for word in words(text) if not word.isdigit()} - _FILLER


def flag_of(cell: str) -> bool | None:
    typed = re.sub(r"^([01])[.,]0+$", r"\1", cell.casefold())
    return True if typed in YES else False if typed in NO else None


def says_off(cell: str) -> bool:
    """`Closed in 2024` and `do not use` do, but `closed on Sundays` does not."""
    return any(map(_is_off, re.split(r"[,;:.(]|\s[-–]\s", cell)))


def _is_off(clause: str) -> bool:
    core = _core(clause)
    if core & _NEGATIONS:
        rest = core - _NEGATIONS
        return bool(rest) and rest <= ON
    return bool(core) and core <= OFF


def says_on(cell: str) -> bool:
    core = _core(cell)
    return bool(core) and core <= ON


def is_one_side(values: Sequence[str]) -> bool:
    """Whether some values say that a row is in use, so that the others may say that it is not."""
    is_on = [says_on(value) and not _core(value) <= _OTHER_SENSES for value in values]
    return any(is_on) and not all(map(says_on, values))


def says_existing(cell: str) -> bool | None:
    """True of a site that runs today, False of a candidate, and None of any other cell."""
    core = _core(cell)
    if core and core <= _EXISTING:
        return True
    return False if core and core <= _CANDIDATE else None

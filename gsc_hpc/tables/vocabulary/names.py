"""Matching the names that people type to the names that we know."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher, get_close_matches
from functools import cache, lru_cache

from gsc_hpc.model.column import Column
from gsc_hpc.tables.vocabulary.column import Schema
from gsc_hpc.tables.vocabulary.keywords import CO2_WORDS, KEYWORDS, NO, YES
from gsc_hpc.util.wording import quoted

_TRAILING_UNIT = re.compile(r"(?<=\S)\s*(\([^()]*\)|\[[^\[\]]*\])\s*$")
_MEANINGS = ("min", "max", "mi", "km", "cost", "co2", "water", "fix", "unit")  # no slip of the keys adds one


@lru_cache(maxsize=4096)  # every Vocabulary folds the same known names
def fold(name: str) -> str:
    """A name without its case, spacing and punctuation; `CO₂` becomes `co2`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


class Vocabulary:
    """Known names, found under any case or spacing, under a synonym, or under a stand-in."""

    def __init__(self, entries: Iterable[Column | Schema | str]) -> None:
        self._names: dict[str, str] = {}
        self._stand_ins: dict[str, str] = {}
        for entry in entries:
            if isinstance(entry, str):
                name, stand_ins = entry, KEYWORDS.get(entry, ())
                self._names[fold(name)] = name
            else:
                name, stand_ins = entry.name, entry.stand_ins
                self._names |= {fold(spelling): name for spelling in (name, *entry.synonyms)}
            self._stand_ins |= {
                fold(spelling.replace("co2", word)): name
                for spelling in (name, *stand_ins)
                for word in ("co2", *CO2_WORDS)
                if word != "co2" or spelling != name
            }

    def find(self, typed: str) -> str | None:
        return self._names.get(fold(typed))

    def find_any(self, typed: str) -> str | None:
        """As `find`, allowing a stand-in."""
        return self.find(typed) or self._stand_ins.get(fold(typed))

    def find_heading(self, typed: str, stand_ins: bool = False) -> str | None:
        """As `find`, allowing a unit after the name: `Demand (t)`."""
        find = self.find_any if stand_ins else self.find
        return find(typed) or (find(_TRAILING_UNIT.sub("", typed)) if typed.endswith((")", "]")) else None)

    def match(self, headings: Sequence[str]) -> list[str | None]:
        """The name of each heading. A stand-in gives way to the real thing: `volume` beside `demand`."""
        firm = [self.find_heading(heading) for heading in headings]
        taken = set(firm)
        loose = (self.find_heading(heading, stand_ins=True) for heading in headings)
        return [name or (None if other in taken else other) for name, other in zip(firm, loose, strict=True)]

    def misspelt(self, typed: str, cutoff: float = 0.75) -> str | None:
        """The name that `typed` is a slip of the keys for. One that means something else is never offered."""
        bare = fold(_TRAILING_UNIT.sub("", typed))[:100]
        spellings = self._stand_ins | self._names
        for close in get_close_matches(bare, spellings, n=3, cutoff=cutoff):
            is_slip = abs(len(close) - len(bare)) <= 2 and all(m in close for m in _MEANINGS if m in bare)
            if is_slip and (close in self._names or SequenceMatcher(None, bare, close).ratio() >= 0.85):
                return spellings[close]
        return None


def choice_of(column: Column, typed: str) -> str:
    """The choice that a cell stands for, or nothing."""
    flag = re.sub(r"^([01])[.,]0+$", r"\1", typed.casefold())
    return _vocabulary(column.choices).find_any("yes" if flag in YES else "no" if flag in NO else typed) or ""


@cache
def _vocabulary(choices: tuple[str, ...]) -> Vocabulary:
    return Vocabulary(choices)


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest of the `known` ids, or nothing."""
    by_case = {name.casefold(): name for name in known}
    close = [name for name in by_case if typed.isdigit() and name.lstrip("0") == typed.lstrip("0")]
    close = close or get_close_matches(typed.casefold()[:100], by_case, n=1, cutoff=0.7)
    return f" Did you mean {quoted(by_case[close[0]])}?" if close else ""


def unknown_partner(kind: str, typed: str, known: Iterable[str]) -> str:
    """For a row about a supplier or site that its own table lacks, often after a renaming or deletion."""
    return f"unknown {kind} {quoted(typed)}.{suggestion(typed, known)} Correct the id, or delete this row."

"""Matching the names that people type to the names that we know."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from gsc_hpc.tables.schema import Column, Schema

_TRAILING_UNIT = re.compile(r"(?<=\S)\s*(\([^()]*\)|\[[^\[\]]*\])\s*$")
_TOO_COMMON = {"id", "name"}  # "country_name" is no misspelling of "name"


def fold(name: str) -> str:
    """A name without its case, spacing and punctuation; `CO₂` becomes `co2`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


class Vocabulary:
    """Known names, found under any case or spacing, or under a synonym."""

    def __init__(self, entries: Iterable[Column | Schema | str]) -> None:
        self._names: dict[str, str] = {}
        for entry in entries:
            spellings = (entry,) if isinstance(entry, str) else (entry.name, *entry.synonyms)
            self._names |= {fold(spelling): spellings[0] for spelling in spellings}

    def find(self, typed: str) -> str | None:
        return self._names.get(fold(typed))

    def find_heading(self, typed: str) -> str | None:
        """As `find`, allowing a unit after the name: `Demand (t)`."""
        return self.find(typed) or self.find(_TRAILING_UNIT.sub("", typed))

    def nearest(self, typed: str) -> str | None:
        """The name that `typed` misspells, abbreviates or extends, if there is one."""
        folded = fold(typed)
        if close := get_close_matches(folded, self._names, n=1, cutoff=0.75):
            return self._names[close[0]]
        words = set(re.split(r"[\W_]+", typed.casefold())) - {""}
        for name in self._names.values():
            parts = set(name.split("_"))
            abbreviated = len(folded) >= 3 and fold(name).startswith(folded)
            if name not in _TOO_COMMON and words and (parts <= words or words <= parts or abbreviated):
                return name
        return None


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest of the `known` ids, or nothing."""
    by_case = {name.casefold(): name for name in known}
    close = get_close_matches(typed.casefold()[:100], by_case, n=1, cutoff=0.7)
    return f" Did you mean {quoted(by_case[close[0]])}?" if close else ""


def listed(texts: Sequence[str], most: int = 5) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more


def quoted(text: str) -> str:
    """A user's text, short enough and safe to print."""
    return repr(text if len(text) <= 60 else text[:57] + "...")

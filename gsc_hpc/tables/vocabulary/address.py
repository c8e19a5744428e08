"""The columns that place a row without coordinates.

They are matched apart from the schema's own, since a heading such as `Town` may be the id as well, and
since nothing in them is a fault until a length depends on it.
"""

from collections.abc import Sequence

from gsc_hpc.tables.vocabulary.column import text_column
from gsc_hpc.tables.vocabulary.words import TIERS, word_set, words

ADDRESS = {
    column.name: column
    for column in (
        text_column("town", "Town that places the row if it has no coordinates", "city"),
        text_column("region", "State or province of the town", "state", "province"),
        text_column("country", "Country of the town, by its name or ISO code"),
    )
}
_NOUNS = {  # the best first
    "town": (word_set("town city"), word_set("municipality")),
    "region": (word_set("state province"), word_set("region")),
    "country": (word_set("country"),),
}
_FILLER = TIERS | word_set("name code iso site location address ship to delivery or 2 3")


def address_positions(headings: Sequence[str | None], stated: Sequence[str]) -> dict[str, int]:
    """`stated` has what the mapping reads each heading as. Without a town, the others place nothing."""
    said = [set(words(heading or "")) - _FILLER for heading in headings]
    positions = {}
    for name, choices in _NOUNS.items():
        allowed = frozenset().union(*choices)
        fitting = [n for n, read_as in enumerate(stated) if address_named(read_as) == name]
        for nouns in choices:
            fitting += [n for n, found in enumerate(said) if found & nouns and found <= allowed]
        if fitting := [n for n in fitting if address_named(stated[n]) in ("", name)]:
            positions[name] = fitting[0]
    return positions if "town" in positions else {}


def address_named(read_as: str) -> str:
    typed = read_as.casefold()
    return next((name for name, column in ADDRESS.items() if typed in (name, *column.synonyms)), "")

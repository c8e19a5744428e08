"""Whether a column that is not read may say which rows are in use."""

import re
from collections.abc import Sequence

import polars as pl

from gsc_hpc.tables.headings import heading_words
from gsc_hpc.tables.vocabulary.schema import TIER_TABLES
from gsc_hpc.tables.vocabulary.statuses import (
    FORCED,
    OFF,
    ON,
    STATUS,
    flag_of,
    is_one_side,
    says_existing,
    says_off,
    says_on,
)
from gsc_hpc.tables.vocabulary.units import UNIT_WORDS
from gsc_hpc.tables.vocabulary.words import word_set, words

FEW = 8  # the most values that a status takes
SITES = ("plants", "dcs")
_SAMPLE = 2000
_SHORT_TABLE = 4  # rows; too few for a status to show itself by repeating
_COMPASS = word_set("north south east west central northeast northwest southeast southwest nord sud ost")


def may_be_status(table: str, heading: str, cells: pl.Series) -> bool:
    """Among places and lanes, a few repeated values are a status unless something shows that they are not."""
    values = cells.drop_nulls().unique(maintain_order=True).head(_SAMPLE).to_list()
    if not values:
        return False
    found = set(words(heading))
    has_blanks = cells.null_count() > 0
    is_strict = table in (*TIER_TABLES, "lanes")
    is_label = heading_words.is_label(table, heading)
    flags = {flag_of(value) for value in values}
    if None not in flags:
        if True in flags and (False in flags or has_blanks):
            is_switch = bool(found & (STATUS | ON | OFF | FORCED))
            return is_switch or (is_strict and not heading_words.is_only_label(heading))
        if True in flags:
            return bool(found & (OFF | FORCED)) or (table in SITES and bool(found & {"open", "existing"}))
        is_lone_no = is_strict and len(cells) == 1 and not is_label and values[0].isalpha()
        return bool(found & (STATUS | ON)) or is_lone_no
    is_of_rows = is_strict or table == "demand"
    if (is_of_rows or not is_label) and any(map(says_off, values)):
        return True
    if not is_of_rows:
        return False
    if table in SITES and not is_label and any(map(says_existing, values)):
        return True
    if all(map(says_on, values)) and not has_blanks:
        return False
    if found & STATUS or (found & OFF and has_blanks):
        return True
    count = len(values) + has_blanks
    is_repeated = 1 < count <= FEW and (count < len(cells) or len(cells) <= _SHORT_TABLE)
    if not is_repeated:
        return False
    is_state = "state" in found and ("order" in found or all(len(value) == 1 for value in values))
    if is_one_side(values) or is_state:
        return True
    return is_strict and not is_label and not _are_labels(values)


def _are_labels(values: Sequence[str]) -> bool:
    """Figures, dates, addresses, sentences, units or points of the compass."""
    if all("@" in value or len(value.split()) > 3 for value in values):
        return True
    stems = {tuple(re.findall(r"[^\W\d]{3,}", value)) for value in values}
    if len(stems) == 1 and all(re.search(r"\d", value) for value in values):
        return True  # they differ only as codes or numbers do
    said = [set(words(value)) for value in values]
    return all(found & _COMPASS for found in said) or all(found and found <= UNIT_WORDS for found in said)


def as_existing(table: str, cells: pl.Series) -> dict[str, str]:
    """1 or 0 for each value, if they only tell today's sites from candidates."""
    values = cells.drop_nulls().unique(maintain_order=True).head(FEW + 1).to_list()
    said = {value: says_existing(value) for value in values}
    if table not in SITES or None in said.values() or not any(said.values()):
        return {}
    return {value: "1" if is_existing else "0" for value, is_existing in said.items()}

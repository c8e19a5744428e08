"""Finds the key columns of a list of lanes or orders by the ids that they hold, whatever their headings."""

from collections.abc import Callable, Collection, Mapping, Sequence

import polars as pl

from gsc_hpc.model.network import NODE_TYPES
from gsc_hpc.tables.headings import heading_words
from gsc_hpc.tables.vocabulary import unmodelled

# For each type of place, or each key column of demand, whether a cell is such an id.
KnownIds = Mapping[str, Callable[[str], bool]]
Cells = Callable[[int], pl.Series]  # under the heading at a position

ENDS = ("origin", "destination")
_SAMPLE = 200


def keys_by_ids(
    table: str,
    headings: Sequence[str | None],
    names: Sequence[str | None],
    guessed: Collection[int],
    cells: Cells,
    ids: KnownIds,
) -> dict[str, int]:
    """The positions of the keys that the headings leave open, or that their words got the wrong way round."""
    free = {n: heading for n, heading in enumerate(headings) if heading and names[n] is None}
    if table == "demand":
        return _of_demand(free, [key for key in ids if key not in names], cells, ids)
    found = [n for n, name in enumerate(names) if name in ENDS]
    if len(found) == 2:
        is_open = all(n in guessed and not heading_words.end_named(headings[n] or "") for n in found)
        return _directed(found[0], found[1], cells, ids) if is_open else {}
    places = [n for n in free if _holds(cells(n), lambda cell: bool(_levels(cell, ids)))]
    if len(found) + len(places) != 2:
        return {}
    if found:
        return {end: places[0] for end in ENDS if end not in names}
    named = {end: n for n in places if (end := heading_words.end_named(free[n]))}
    return named if len(named) == 2 else _directed(places[0], places[1], cells, ids)


def _values(cells: pl.Series) -> list[str]:
    return cells.drop_nulls().unique(maintain_order=True).head(_SAMPLE).to_list()


def _holds(cells: pl.Series, is_id: Callable[[str], bool]) -> bool:
    """The other values are slips, and are reported as such. Numbers may match by chance, so more must."""
    values = _values(cells)
    share = 0.75 if all(value.isdigit() for value in values) else 0.5
    return sum(map(is_id, values)) >= share * len(values) > 0


def _levels(cell: str | None, ids: KnownIds) -> list[int]:
    return [level for level, kind in enumerate(NODE_TYPES) if cell and ids[kind](cell)]


def _directed(first: int, second: int, cells: Cells, ids: KnownIds) -> dict[str, int]:
    """The ends, if some rows lead towards the customers only one way round, and none only the other way."""
    step = max(1, len(cells(first)) // _SAMPLE)
    origins = set()
    for a, b in zip(cells(first).gather_every(step), cells(second).gather_every(step), strict=True):
        rises = [to - start for start in _levels(a, ids) for to in _levels(b, ids)]
        is_forward = any(rise > 0 for rise in rises)
        is_backward = any(rise < 0 for rise in rises)
        if is_forward != is_backward:
            origins.add(first if is_forward else second)
    if len(origins) != 1:
        return {}
    return dict(zip(ENDS, (first, second) if first in origins else (second, first), strict=True))


def _of_demand(free: Mapping[int, str], missing: list[str], cells: Cells, ids: KnownIds) -> dict[str, int]:
    fitting = {
        key: [n for n, heading in free.items() if _is_key(key, heading, cells(n), ids[key])]
        for key in missing
    }
    keys = {key: positions[0] for key, positions in fitting.items() if len(positions) == 1}
    return keys if len(set(keys.values())) == len(keys) else {}


def _is_key(key: str, heading: str, cells: pl.Series, is_id: Callable[[str], bool]) -> bool:
    """Small numbers and years may match by chance, so then the heading must not speak against it."""
    values = _values(cells)
    if len(values) < 2 or not all(map(is_id, values)):
        return False
    feature = unmodelled.for_column("demand", heading)
    if feature and key in feature.name:
        return True
    if not all(value.isdigit() for value in values):
        return key == "customer" or not heading_words.is_descriptive("demand", heading)
    return all(len(value) > 2 for value in values) and not heading_words.is_descriptive("demand", heading)

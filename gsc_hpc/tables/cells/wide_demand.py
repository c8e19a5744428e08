"""Finds demand by period or scenario that is laid out wide: key columns at the side, and ids along the top.

The top may hold periods, scenarios or both in two rows; or products or customers, beside a column of either.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from gsc_hpc.tables.cells.matrix import Top
from gsc_hpc.tables.grid import Grid
from gsc_hpc.tables.headings import heading_words
from gsc_hpc.tables.headings.columns import holds_numbers, name_headings
from gsc_hpc.tables.headings.key_columns import KnownIds
from gsc_hpc.tables.vocabulary import unmodelled
from gsc_hpc.tables.vocabulary.column import Schema
from gsc_hpc.tables.vocabulary.names import Vocabulary
from gsc_hpc.tables.vocabulary.schema import SCHEMAS
from gsc_hpc.tables.vocabulary.words import words

_BLOCK_KEYS = ("period", "scenario")
_LABELS = r"(?:demand|quantity|qty|volume|forecast|scenario|period|year|fy|cy)"
_LABELLED = re.compile(rf"(?is)(?:{_LABELS}[\W_]*)*(.+?)(?:[\W_]+{_LABELS})?")
UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])$")
_ROWS_SEARCHED, _CELLS_SAMPLED = 10, 50


class WideDemand(NamedTuple):
    header: int  # the row of the key columns' headings
    last_header: int  # the data start below it
    headings: list[str | None]  # of the columns that are not along the top
    along: dict[str, dict[int, str | None]]  # for each key along the top, its cell by position
    rivals: list[str]  # the other keys whose ids fit the top as well


def find_wide_demand(
    grid: Grid, text: pl.DataFrame, top: Top, schema: Schema, ids: KnownIds
) -> WideDemand | None:
    for header in list(top)[:_ROWS_SEARCHED]:
        cells = top[header]
        if any(cells[1:]) and (found := _under(header, grid, text, top, schema, ids)):
            return found
        if {"customer", "quantity"} <= {
            *name_headings(schema.name, schema.columns, cells[:_CELLS_SAMPLED], grid)[0]
        }:
            break  # the header of a list
    return None


def _under(
    header: int, grid: Grid, text: pl.DataFrame, top: Top, schema: Schema, ids: KnownIds
) -> WideDemand | None:
    cells, vocabulary = top[header], Vocabulary(schema.columns)
    free = {n: c for n, c in enumerate(cells) if c and not vocabulary.find(c) and not grid.rule(c).read_as}
    fits = {key: {n: id_ for n, cell in free.items() if (id_ := _id_in(cell, ids[key]))} for key in ids}
    if not any(fits.values()) or 0 in fits["customer"] or 0 in fits["product"]:
        return None  # a title, or a row of data
    start = min(n for found in fits.values() for n in found)
    side = [cell if n < start or n not in free else None for n, cell in enumerate(cells)]
    names = name_headings(schema.name, schema.columns, side, grid)[0]
    for n in (n for n in range(start) if names[n] is None):  # as under a corner that is blank or names both
        sample = (
            text.to_series(n)[header + 1 :]
            .drop_nulls()
            .unique(maintain_order=True)
            .head(_CELLS_SAMPLED)
            .to_list()
        )
        keys = (key for key in ids if key not in names and 2 * sum(map(ids[key], sample)) > len(sample))
        if (not cells[n] or ids.keys() & set(words(cells[n] or ""))) and (key := next(keys, None)):
            names[n] = side[n] = key

    counts = {key: len(found) for key, found in fits.items() if found and key not in names}
    best = [key for key, count in counts.items() if count == max(counts.values())]
    said = {
        word for row in top if row <= header for cell in top[row][: start + 1] for word in words(cell or "")
    }
    best = [key for key in best if key in said or (key == "period" and "year" in said)] or best
    if not any(name in ids for name in names) or not best:
        return None
    if set(best).isdisjoint(_BLOCK_KEYS) and ("quantity" in names or set(names).isdisjoint(_BLOCK_KEYS)):
        return None  # a list, or a plain matrix of customers and products
    key, *rivals = best
    along: dict[int, str | None] = dict(fits[key])
    for n, cell in free.items():
        if n not in along and n > start and _is_misnamed(cell, text.to_series(n)[header + 1 :]):
            along[n] = cell  # and so is reported as unknown
        elif n not in along and n > start:
            side[n] = cell
    taken = {key, *filter(None, names)}
    wide = WideDemand(header, header, side, {key: dict(sorted(along.items()))}, rivals)
    return _with_second_row(wide, top, start, {other: ids[other] for other in ids if other not in taken})


def _id_in(cell: str, is_id: Callable[[str], bool]) -> str | None:
    """`Demand 2027 (t)` gives 2027."""
    bare = UNIT.sub("", cell[:200])
    labelled = _LABELLED.fullmatch(bare)
    return next((id_ for id_ in (cell, bare, labelled and labelled[1]) if id_ and is_id(id_)), None)


def _is_misnamed(heading: str, cells: pl.Series) -> bool:
    """Figures among those along the top, under a heading that means nothing else."""
    feature = unmodelled.for_column("demand", heading)
    is_other = Vocabulary(SCHEMAS["customers"].columns).find_heading(heading) or (
        heading_words.is_descriptive("demand", heading) and not heading[0].isdigit()
    )
    return holds_numbers(cells) and not is_other and (feature is None or feature.needs_several)


def _with_second_row(wide: WideDemand, top: Top, start: int, ids: KnownIds) -> WideDemand:
    """A row of other ids above or below. In the upper of the two, an id holds for the blanks to its right."""
    ((key, along),) = wide.along.items()
    for row in (row for row in (wide.header + 1, wide.header - 1) if row in top):
        cells, is_below = top[row], row > wide.header
        if is_below and any(
            cell and cell != top[wide.header][n] and not _is_key(cell) for n, cell in enumerate(cells[:start])
        ):
            continue  # a row of data
        for other, is_id in ids.items():
            found: dict[int, str | None] = {
                n: _id_in(c, is_id) or c for n, c in enumerate(cells) if c and n >= start
            }
            if not any(is_id(cell or "") for cell in found.values()):
                continue
            upper, lower = (along, found) if is_below else (found, along)
            upper = {n: upper.get(max((m for m in upper if m <= n), default=n)) for n in lower}
            both = {key: upper, other: lower} if is_below else {key: lower, other: upper}
            headings = list(wide.headings)
            if is_below:
                headings[:start] = [new or old for new, old in zip(cells[:start], headings, strict=False)]
            return WideDemand(
                wide.header, max(row, wide.header), headings, both, [r for r in wide.rivals if r != other]
            )
    return wide


def _is_key(cell: str) -> bool:
    return Vocabulary(SCHEMAS["demand"].columns).find_heading(cell, stand_ins=True) is not None

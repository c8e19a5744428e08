"""The hierarchy of criteria, from its table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from gsc_hpc.model.scorecard import TOP
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.names import fold, suggestion
from gsc_hpc.util.wording import quoted


@dataclass(frozen=True)
class Hierarchy:
    """Criteria in outline order: each comes before those under it."""

    ids: tuple[str, ...] = ()
    parent: tuple[int, ...] = ()
    rows: tuple[int, ...] = ()  # of the criteria table
    is_sound: bool = True  # if not, other tables cannot be checked against it

    @cached_property
    def _index(self) -> dict[str, int]:
        return {fold(id_): criterion for criterion, id_ in enumerate(self.ids)}

    @cached_property
    def leaves(self) -> list[int]:
        return sorted(set(range(len(self.ids))) - set(self.parent))

    def find(self, typed: str) -> int | None:
        """Criteria head columns, so like other headings they are found under any case or spacing."""
        return self._index.get(fold(typed))


def flat_hierarchy(names: Sequence[str]) -> Hierarchy:
    ids = tuple({fold(name): name for name in names if name}.values())
    return Hierarchy(ids, (TOP,) * len(ids))


def read_hierarchy(table: Table) -> Hierarchy:
    ids, parents = table.texts("id"), table.texts("parent")
    keys = [fold(id_) or None for id_ in ids]
    table.report(
        [bool(id_) and not fold(id_) for id_ in ids],
        "id",
        lambda i: f"{quoted(ids[i])} has no letter or digit.",
    )
    table.report_repeats(
        [pl.Series(keys, dtype=pl.String)],
        "id",
        lambda i: f"criterion {quoted(ids[i])} (case, spacing and punctuation do not count)",
    )
    row_of = {key: row for row, key in enumerate(keys) if key is not None}
    if not table.complete or len(row_of) < len(ids):
        return Hierarchy(is_sound=False)

    unknown = [bool(parent) and fold(parent) not in row_of for parent in parents]
    table.report(
        unknown,
        "parent",
        lambda i: (
            f"unknown criterion {quoted(parents[i])}."
            + (suggestion(parents[i], ids) or " Give it a row of its own.")
        ),
    )
    above = [row_of.get(fold(parent), TOP) if parent else TOP for parent in parents]
    rows = _outline(above)
    table.report(
        _on_cycle(above, set(rows)),
        "parent",
        lambda i: f"{quoted(ids[i])} ends up under itself. Leave parent blank for a criterion at the top.",
    )
    if any(unknown) or len(rows) < len(ids):
        return Hierarchy(is_sound=False)

    table.report(
        np.isin(np.arange(len(ids)), above) & ~table.blank("better"),
        "better",
        lambda i: f"{quoted(ids[i])} has criteria under it, so it is no indicator. Leave this blank.",
    )
    place = {row: criterion for criterion, row in enumerate(rows)} | {TOP: TOP}
    return Hierarchy(tuple(ids[row] for row in rows), tuple(place[above[row]] for row in rows), tuple(rows))


def _outline(above: list[int]) -> list[int]:
    """The rows that can be reached from the top, depth first."""
    children: dict[int, list[int]] = {}
    for row, parent in enumerate(above):
        children.setdefault(parent, []).append(row)
    rows, waiting = [], [TOP]
    while waiting:
        rows.append(waiting.pop())
        waiting += reversed(children.get(rows[-1], []))
    return rows[1:]


def _on_cycle(above: list[int], reached: set[int]) -> np.ndarray:
    stranded = set(range(len(above))) - reached
    while (parents := {above[row] for row in stranded}) != stranded:  # sheds those that only hang from one
        stranded = parents
    return np.isin(np.arange(len(above)), list(stranded))

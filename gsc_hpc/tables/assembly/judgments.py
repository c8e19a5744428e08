"""Pairwise judgments between sibling criteria, from their table."""

import numpy as np
import polars as pl

from gsc_hpc.model.scorecard import TOP, Judgment, linked_to
from gsc_hpc.tables.assembly.criteria import Hierarchy
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.names import suggestion
from gsc_hpc.util.wording import quoted

_END_OF_SCALE = 9.1  # Saaty's 9, with room for 0.11
# A reciprocal may be cut to two decimals: 0.16 passes for 1/6, but 0.12 does not for 1/9.
_ROUNDING, _RELATIVE_ROUNDING = 0.01, 0.045


def read_judgments(table: Table, hierarchy: Hierarchy) -> tuple[Judgment, ...]:
    """One judgment for each pair that is compared."""
    if not (table.complete and hierarchy.is_sound and len(table)):
        return ()
    first, second = (_criteria(table, name, hierarchy) for name in ("criterion", "versus"))
    importance = table.numbers("importance")
    stated: dict[tuple[int, int], int] = {}
    usable = _check_pairs(table, hierarchy, first, second) & np.isfinite(importance)
    for row in np.flatnonzero(usable).tolist():
        stated.setdefault((int(first[row]), int(second[row])), row)

    judgments = []
    for (one, other), row in sorted(stated.items()):
        mirror = stated.get((other, one), row)
        if mirror < row and not _are_reciprocal(importance[row], importance[mirror]):
            table.problems.add(
                table.where(row, "importance"),
                f"{importance[row]:.3g} contradicts row {table.row(mirror)}, whose {importance[mirror]:.3g} "
                f"the other way round means {1 / importance[mirror]:.3g} here. Correct or remove one.",
            )
        # Of a pair given both ways, the figure above 1 is the one that was not rounded.
        if mirror == row or (importance[row], other) > (importance[mirror], one):
            judgments.append(Judgment(one, other, float(importance[row]), table.where(row, "importance")))
    for judgment in judgments:
        if not 1 / _END_OF_SCALE <= judgment.importance <= _END_OF_SCALE:
            table.problems.warn(
                judgment.where, f"{judgment.importance:g} is beyond the usual 1/9 to 9. It is used as it is."
            )
    if (usable | ((first == second) & (first >= 0))).all():
        _check_linked(table, hierarchy, judgments)
    return tuple(judgments)


def _criteria(table: Table, name: str, hierarchy: Hierarchy) -> np.ndarray:
    """The criterion in each cell of a column, or -1."""
    typed = table.texts(name)
    found = [hierarchy.find(text) if text else None for text in typed]
    table.report(
        [bool(text) and criterion is None for text, criterion in zip(typed, found, strict=True)],
        name,
        lambda i: f"unknown criterion {quoted(typed[i])}.{suggestion(typed[i], hierarchy.ids)}",
    )
    return np.array([-1 if criterion is None else criterion for criterion in found])


def _check_pairs(table: Table, hierarchy: Hierarchy, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Which rows compare two different siblings."""
    ids, parent = hierarchy.ids, np.array([*hierarchy.parent, TOP])
    known, importance = (first >= 0) & (second >= 0), table.numbers("importance")

    def place(criterion: int) -> str:
        above = parent[criterion]
        return (
            f"{quoted(ids[criterion])} is {'at the top' if above == TOP else f'under {quoted(ids[above])}'}"
        )

    apart = known & (parent[first] != parent[second])
    table.report(
        apart,
        "versus",
        lambda i: f"{place(first[i])} and {place(second[i])}. Compare only criteria with the same parent.",
    )
    itself = known & (first == second)
    table.report(
        itself & np.isfinite(importance) & (importance != 1),
        "importance",
        lambda i: f"compares {quoted(ids[first[i]])} with itself, so it can only be 1.",
    )
    table.report_repeats(
        [pl.Series(first).set(pl.Series(~known), None), pl.Series(second)],
        "versus",
        lambda i: f"judgment of {quoted(ids[first[i]])} versus {quoted(ids[second[i]])}",
    )
    return known & ~apart & ~itself


def _are_reciprocal(one: float, other: float) -> bool:
    small, large = sorted((one, other))
    return abs(small - 1 / large) <= min(_ROUNDING, _RELATIVE_ROUNDING / large)


def _check_linked(table: Table, hierarchy: Hierarchy, judgments: list[Judgment]) -> None:
    """Missing pairs can be inferred only along a chain of judgments."""
    for parent, start in {hierarchy.parent[j.first]: j.first for j in reversed(judgments)}.items():
        linked = linked_to(start, judgments)
        siblings = (criterion for criterion, above in enumerate(hierarchy.parent) if above == parent)
        if loose := [quoted(hierarchy.ids[criterion]) for criterion in siblings if criterion not in linked]:
            table.problems.add(
                table.source,
                f"no chain of judgments links {', '.join(loose)} to {quoted(hierarchy.ids[start])}, so they "
                f"cannot be weighed. Add a row that compares {loose[0]} with {quoted(hierarchy.ids[start])}.",
            )

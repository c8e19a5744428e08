"""Puts the three tables of partner evaluation together."""

from collections.abc import Mapping, Sequence

import numpy as np

from gsc_hpc.model.scorecard import Scorecard
from gsc_hpc.tables.assembly.criteria import Hierarchy, flat_hierarchy, read_hierarchy
from gsc_hpc.tables.assembly.indicators import indicator_schema, is_reserved, read_values
from gsc_hpc.tables.assembly.judgments import read_judgments
from gsc_hpc.tables.assembly.places import Tier
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.grid import Grid
from gsc_hpc.util.wording import quoted


def make_scorecard(
    tables: Mapping[str, Table], indicators: Grid | None, partners: Sequence[Tier], ahp_share: float
) -> Scorecard | None:
    """The indicators come as a grid, because their columns are known only once the criteria are read."""
    criteria, judgments = tables["criteria"], tables["judgments"]
    if len(criteria) or not criteria.complete:
        hierarchy = read_hierarchy(criteria)
    elif indicators is not None:
        criteria.problems.add(
            indicators.source,
            "nothing says whether more or less of each indicator is better. "
            "Add a criteria table with the columns id and better, and a row for each indicator.",
        )
        return None
    else:
        hierarchy = flat_hierarchy(judgments.texts("criterion") + judgments.texts("versus"))
    if not hierarchy.ids:
        return None

    values = np.full((sum(map(len, partners)), len(hierarchy.ids)), np.nan)
    if indicators is not None and _check_leaves(criteria, hierarchy):
        table = Table(indicator_schema(hierarchy), indicators, criteria.problems, present=True)
        values = read_values(table, hierarchy, partners)
    better = criteria.texts("better")
    return Scorecard(
        hierarchy.ids,
        np.array(hierarchy.parent, np.int32),
        tuple(better[row] for row in hierarchy.rows) or ("",) * len(hierarchy.ids),
        read_judgments(judgments, hierarchy),
        values,
        ahp_share,
    )


def _check_leaves(criteria: Table, hierarchy: Hierarchy) -> bool:
    """Whether every leaf can head a column of indicators."""
    ids = criteria.texts("id")
    is_leaf = np.isin(np.arange(len(ids)), [hierarchy.rows[leaf] for leaf in hierarchy.leaves])
    criteria.report(
        is_leaf & criteria.blank("better"),
        "better",
        lambda i: f"{quoted(ids[i])} is an indicator, as nothing is under it. Write more or less.",
    )
    clashes = is_leaf & np.array([is_reserved(id_) for id_ in ids])
    criteria.report(
        clashes, "id", lambda i: f"{quoted(ids[i])} already names a column of indicators. Choose another id."
    )
    return not clashes.any()

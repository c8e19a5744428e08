"""Tariffs, and the rows of other tables that name them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.blocks import ChangeRow
from gsc_hpc.model.operations import NO_TARIFF, Tariffs
from gsc_hpc.tables.assembly.change_rows import tariff_index
from gsc_hpc.tables.assembly.places import distinct_ids, known_ids, lookup
from gsc_hpc.tables.assembly.text_columns import refuse_hidden_column
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.names import fold
from gsc_hpc.tables.vocabulary.operation_schema import ALL_UNITS
from gsc_hpc.util.arrays import Index, Ints, Mask
from gsc_hpc.util.wording import quoted


class TariffIndex(NamedTuple):
    tariffs: Tariffs
    table: Table
    is_by_km: Mask  # (tariffs,) in any block
    table_rows: Index  # (steps,)

    def numbers(self, table: Table) -> Ints:
        """The tariff that each row names, or NO_TARIFF. Unknown ones are reported."""
        if not table.has("tariff"):
            return np.broadcast_to(np.int32(NO_TARIFF), len(table))
        return np.maximum(known_ids(table, "tariff", self.tariffs.ids, self.table), NO_TARIFF)

    def charges_by_km(self, numbers: Ints) -> Mask:
        return np.append(self.is_by_km, False)[numbers]


def read_tariffs(table: Table, changes: Sequence[ChangeRow]) -> TariffIndex:
    ids = distinct_ids(table, "tariff")
    tariff = lookup(table.series("tariff"), {id_: number for number, id_ in enumerate(ids)})
    rows = np.flatnonzero(tariff >= 0)
    rows = rows[np.argsort(tariff[rows], kind="stable")]
    _check_steps(table, tariff, rows)
    figures = (table.numbers(name)[rows] for name in ("from", "unit_cost", "cost_per_km", "step_cost"))
    tariffs = Tariffs(ids, _are_all_units(table, tariff, len(ids)), tariff[rows], *figures)
    is_by_km = tariffs.cost_per_km > 0
    index = tariff_index(tariffs)
    for change in changes:
        if (change.table, change.column) == ("tariffs", "cost_per_km") and change.value > 0:
            is_by_km[index.pick(change)] = True
    return TariffIndex(tariffs, table, np.bincount(tariffs.tariff, is_by_km, len(ids)) > 0, rows)


def _check_steps(table: Table, tariff: Ints, rows: Index) -> None:
    """`rows` are by tariff, and then as the table has them."""
    start = table.numbers("from")
    names = table.series("tariff")
    before = np.full(len(table), -1)  # the row of the step before
    before[rows[1:]] = np.where(np.diff(tariff[rows]) == 0, rows[:-1], -1)
    table.report(
        (tariff >= 0) & (before < 0) & (start > 0),
        "from",
        lambda i: f"the first step of {quoted(names[i])} must be from 0. List its steps in rising order.",
    )
    table.report(
        (before >= 0) & (start <= start[before]),
        "from",
        lambda i: (
            f"the steps of {quoted(names[i])} are out of order: {start[i]:g} is not above "
            f"{start[before[i]]:g}, in row {table.row(before[i])}."
        ),
    )


def _are_all_units(table: Table, tariff: Ints, count: int) -> Mask:
    """(tariffs,) a kind on any row holds for the whole tariff."""
    typed = {cell for cells in table.left_out.values() for cell in cells.drop_nulls().unique()}
    if not table.has("kind"):
        refuse_hidden_column(table, "kind", [cell for cell in typed if "allunit" in fold(cell)])
    kinds = np.array(table.texts("kind"), str)
    given = np.flatnonzero((kinds != "") & (tariff >= 0))
    stated, first = np.unique(tariff[given], return_index=True)
    first_row = np.zeros(count, int)
    first_row[stated] = given[first]
    differs = np.zeros(len(table), bool)
    differs[given] = kinds[given] != kinds[first_row[tariff[given]]]
    table.report(
        differs,
        "kind",
        lambda i: f"conflicts with row {table.row(first_row[tariff[i]])}, and a tariff has one kind.",
    )
    return np.isin(np.arange(count), tariff[kinds == ALL_UNITS])

"""The groups of customers, from their columns group and country."""

from collections.abc import Sequence

import numpy as np

from gsc_hpc.model.customer_groups import GROUP_COLUMNS, CustomerGroups
from gsc_hpc.model.network import Limit
from gsc_hpc.tables.assembly.places import lookup
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.util.wording import quoted


def read_customer_groups(customers: Table) -> CustomerGroups | None:
    """Over the table's rows. None if no customer has one."""
    given = [customers.series(column) for column in GROUP_COLUMNS if customers.has(column)]
    names = sorted({name for cells in given for name in cells.unique()} - {""})
    if not names:
        return None
    numbers = {name: number for number, name in enumerate(names)}
    cells = [lookup(customers.series(column), numbers) for column in GROUP_COLUMNS]
    return CustomerGroups(tuple(names), np.array(cells, np.int32))


def check_customer_groups(customers: Table, groups: CustomerGroups, limits: Sequence[Limit]) -> None:
    """No customer may drop out of a limit through a broken cell, or unnoticed through its capitals."""
    named = {limit.group for limit in limits if limit.scope == "customers" and limit.group}
    by_case = {name.casefold(): name for name in sorted(named)}
    for column, number in zip(GROUP_COLUMNS, groups.number, strict=True):
        own = {groups.names[n]: n for n in np.unique(number[number >= 0]).tolist()} if named else {}
        if named.isdisjoint(own):
            continue
        customers.check_labels(column)
        for name, n in own.items():
            if name not in named and (meant := by_case.get(name.casefold())):
                what = f"{quoted(name)} is another {column} than {quoted(meant)}, which a limit names."
                customers.problems.warn(customers.where(int(np.argmax(number == n)), column), what)

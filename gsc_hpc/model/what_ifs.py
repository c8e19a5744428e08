"""The table what_ifs. It is no part of the problem, and so is not hashed."""

from collections import defaultdict
from typing import NamedTuple

EMPTIED = "(blank)"  # the value that empties a cell


class WhatIfRow(NamedTuple):
    """Under the standard names, and in the units of `Network.table`."""

    case: str
    table: str
    column: str
    keys: dict[str, str]  # the key columns that are filled in, with the period and the scenario
    value: str  # "" where there is a factor
    factor: float | None
    cells: dict[str, str]  # for messages: where each of its columns is

    def where(self, column: str) -> str:
        """That cell, or else the one that holds the new figure."""
        return self.cells.get(column) or self.cells["value" if self.factor is None else "factor"]


class Case(NamedTuple):
    name: str
    rows: tuple[WhatIfRow, ...] = ()  # in the order in which they apply


class WhatIfs(NamedTuple):
    rows: tuple[WhatIfRow, ...]
    problems: tuple[str, ...] = ()  # they stop a study of the cases, and nothing else

    @property
    def cases(self) -> list[Case]:
        """In order of first appearance."""
        by_name = defaultdict(list)
        for row in self.rows:
            by_name[row.case].append(row)
        return [Case(name, tuple(rows)) for name, rows in by_name.items()]

"""The ids of periods and scenarios, and the cells of other tables that name them."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.tables.assembly.places import lookup
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.sizes import too_many_blocks
from gsc_hpc.tables.vocabulary.horizon_schema import ALL_PERIODS, EXPECTED
from gsc_hpc.tables.vocabulary.names import suggestion
from gsc_hpc.util.arrays import Ints
from gsc_hpc.util.wording import quoted

UNKNOWN = -3  # in place of a period's or a scenario's number
_WHOLE = re.compile(r"(0|[1-9]\d*)[.,]0{1,2}|([12])[,.' ](\d{3})(?:[.,]0+)?")
_MIDNIGHT = r"(?:[ T]0?0:00(?::00(?:\.0+)?)?(?:Z|\+00:00)?| 12:00(?::00)? AM)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _MIDNIGHT)
_YEAR_LAST = re.compile(r"(\d\d?[-/. ](?:\d\d?|[^\W\d]{3,9})[-/. ])(\d{4})" + _MIDNIGHT)


class _Date(NamedTuple):
    year: str
    day: str  # of the year
    text: str  # without a time of day


def _date(cell: str) -> _Date | None:
    if found := _YEAR_FIRST.fullmatch(cell):
        day = f"{found[2]:0>2}-{found[3]:0>2}"
        return _Date(found[1], day, f"{found[1]}-{day}")
    if found := _YEAR_LAST.fullmatch(cell):
        return _Date(found[2], found[1], found[1] + found[2])
    return None


def _plain(cell: str) -> str:
    """Without what a spreadsheet adds: 2027.0 and 2,027 give 2027, and a date loses its midnight."""
    if whole := _WHOLE.fullmatch(cell):
        return whole[1] or whole[2] + whole[3]
    return date.text if (date := _date(cell)) else cell


def _period_ids(cells: Sequence[str]) -> list[str]:
    """Dates that differ in nothing but the year stand for their years."""
    dates = [date for cell in cells if (date := _date(cell))]
    if len(dates) == len(cells) and len({date.day for date in dates}) == 1:
        return [date.year for date in dates]
    # 1.0 beside 1.1 is a label, and no year
    is_fraction = any(re.fullmatch(r"\d+[.,]\d+", cell) and _plain(cell) == cell for cell in cells)
    return list(cells) if is_fraction else [_plain(cell) for cell in cells]


class Axis:
    """The periods, or the scenarios. Without a table of them there is one, of id ""."""

    def __init__(self, name: str, table: Table) -> None:
        self.name, self.table, self.is_given = name, table, len(table) > 0
        self.pooled = ALL_PERIODS if name == "period" else EXPECTED
        self._typed = table.texts("id")
        self.ids = tuple(_period_ids(self._typed) if name == "period" else self._typed) or ("",)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def _spellings(self) -> list[dict[str, int]]:
        """From the firmest to the loosest. One that several share names none."""
        levels: list[dict[str, int]] = [{}, {}, {}]
        for number, (id_, typed) in enumerate(zip(self.ids, self._typed, strict=False)):
            date = _date(typed) if self.name == "period" else None
            loose = {_plain(id_).casefold(), _plain(typed).casefold()}
            for level, spellings in zip(levels, ({id_}, loose, {date.year} if date else ()), strict=True):
                for spelling in spellings:
                    level[spelling] = UNKNOWN if spelling in level and level is not levels[0] else number
        return levels

    def find(self, cell: str) -> int:
        exact, loose, by_year = self._spellings
        if cell in exact:
            return exact[cell]
        plain, date = _plain(cell).casefold(), _date(cell) if self.name == "period" else None
        return loose.get(plain, exact.get(date.year, UNKNOWN) if date else by_year.get(plain, UNKNOWN))

    def has(self, cell: str) -> bool:
        return self.find(cell) != UNKNOWN

    def numbers(self, table: Table, may_pool: bool = False, may_be_idle: bool = True) -> Ints:
        """What each row of a table names: a number, EACH, POOLED, or UNKNOWN, which is reported.

        Where there is no table of ids, one name on every row says nothing if it `may_be_idle`.
        """
        name, cells = self.name, table.series(self.name)
        if not table.has(name):
            return np.full(len(table), EACH, np.int32)
        known = {cell: self.find(cell) for cell in cells.unique()}
        known |= {cell: POOLED for cell in known if may_pool and cell.casefold() == self.pooled}
        if may_be_idle and not self.is_given and self.table.complete and [*known.values()] == [UNKNOWN]:
            if cells[0]:
                what = (
                    f"column {quoted(table.heading(name) or name)} is ignored, as there is only one {name}."
                )
                table.problems.warn(table.source, what)
            return np.full(len(table), EACH, np.int32)
        found = lookup(cells, known | {"": EACH})
        if self.table.complete:
            is_first = cells.is_first_distinct().to_numpy()
            table.report((found == UNKNOWN) & is_first, name, lambda i: self._unknown(cells[i], may_pool))
        return found

    def _unknown(self, cell: str, may_pool: bool) -> str:
        hint = suggestion(cell, self.ids) if not cell.isdigit() else ""
        if cell.casefold() in (ALL_PERIODS, EXPECTED, "each", "every", "any", "total", "mean", "average"):
            pooled = "their sum" if self.name == "period" else "their expectation"
            hint = f" Leave it blank for each{f', or write {self.pooled} for {pooled}' * may_pool}."
        elif not self.is_given:
            hint = f" Add a table {self.name}s that lists them{' in order' * (self.name == 'period')}."
        return f"unknown {self.name} {quoted(cell)}.{hint or f' Add it to the {self.name}s table.'}"


class Axes(NamedTuple):
    periods: Axis
    scenarios: Axis

    def check_size(self, **counts: int) -> None:
        """Raises at once, as what follows would be too large."""
        if fault := too_many_blocks(len(self.periods), len(self.scenarios), **counts):
            table = max(self, key=len).table
            table.problems.add(table.source, fault)
            table.problems.raise_if_any()

    def name(self, period: int, scenario: int) -> str:
        """As " in 2031, in scenario flood", to follow a noun."""
        parts = [f" in {self.periods.ids[period]}"] if period >= 0 and self.periods.is_given else []
        if scenario >= 0 and self.scenarios.is_given:
            parts.append(f" in scenario {self.scenarios.ids[scenario]}")
        return ",".join(parts)

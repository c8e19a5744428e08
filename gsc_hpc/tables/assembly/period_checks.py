"""Warns where the periods are not the equal steps, in order of time, that the model takes them for."""

import re
from collections.abc import Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from gsc_hpc.tables.assembly.horizon_ids import Axis
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.time_spans import DAYS_IN, YEAR, Span, readings
from gsc_hpc.tables.vocabulary.unit_text import TIME, things_in, time_base
from gsc_hpc.util.wording import counted, quoted

_SAME_LENGTH = 1.15  # the most that two lengths may differ by: months have 28 to 31 days
_BY_PERIOD = (
    "max",
    "min",
    "loss",
    "from",
    "step_cost",
    "holding_cost",
    "holding_co2",
    "holding_water",
)
_MOST_COLUMNS = 8  # of dates, that are looked at


class _Timeline(NamedTuple):
    steps: list[float]  # days from each period's start to the next one's
    lengths: list[float]  # days; the last is left out where nothing gives it

    @property
    def out_of_order(self) -> int | None:
        return next((row for row, step in enumerate(self.steps, 1) if step < 0), None)

    @property
    def uneven(self) -> int | None:
        return next((row for row, days in enumerate(self.lengths) if _differ(days, self.lengths[0])), None)

    @property
    def after_gap(self) -> int | None:
        pairs = enumerate(zip(self.steps, self.lengths, strict=False), 1)
        return next((row for row, (step, days) in pairs if step > days and _differ(step, days)), None)


def check_periods(periods: Axis, tables: Sequence[Table]) -> None:
    ids, table = periods.ids, periods.table
    if not periods.is_given or len(set(ids)) < len(ids):
        return
    timeline = _find_timeline(periods)
    is_implied = table.blank("years").all()  # that each is a year long
    row = timeline.out_of_order if timeline else _out_of_sequence(ids)
    if row is not None:
        what = f"{ids[row]} comes after {ids[row - 1]}, as the periods are taken in the order of the rows."
        table.problems.warn(table.where(row, "id"), what)
    elif is_implied and timeline and (row := timeline.uneven) is not None:
        first, other = (_length(timeline.lengths[n]) for n in (0, row))
        table.problems.warn(
            table.where(row, "id"),
            f"the periods differ in length: {quoted(ids[0])} is {first}, and {quoted(ids[row])} is {other}. "
            "Each counts once, and is discounted by one step from the last. Give each its years, and scale "
            "the demand, capacities and fixed costs of each through a table changes.",
        )
    elif is_implied and timeline and (row := timeline.after_gap) is not None:
        skipped = "years are" if not _differ(timeline.lengths[0], YEAR) else "some time is"
        what = f"{skipped} skipped. Each row counts once, and is discounted by one step from the last."
        table.problems.warn(table.where(row, "id"), what)
    if not is_implied:
        lengths = (np.nan_to_num(table.numbers("years")) * YEAR).tolist()
        _check_time_bases(_Timeline([], lengths), ids, tables, _BY_PERIOD)
    elif timeline:
        _check_time_bases(timeline, ids, tables, (*_BY_PERIOD, "discount_rate"))


def _differ(first: float, second: float) -> bool:
    return max(first, second) > _SAME_LENGTH * min(first, second)


def _length(days: float) -> str:
    """In the largest unit that it is a whole number of."""
    for unit in ("year", "month", "week"):
        count = days / DAYS_IN[unit]
        if count > 0.9 and abs(count - round(count)) < 0.1:
            return counted(round(count), unit)
    return counted(round(days), "day")


def _find_timeline(periods: Axis) -> _Timeline | None:
    """From two columns that can be starts and ends, whatever their headings; else the ids, or one column."""
    table = periods.table
    by_id = readings(periods.ids, table.heading("id"))
    as_typed = readings(table.texts("id"))  # the ids of yearly dates are their years
    others = [cells for cells in table.left_out.values() if not cells.null_count()]
    columns = [found for cells in [*others, table.series("name")] if (found := readings(cells.to_list()))]
    columns = [found for found in columns if len(set(found[0])) == len(periods)][:_MOST_COLUMNS]
    bounded = [
        spans
        for starts, ends in [*permutations(columns, 2), *((as_typed, column) for column in columns)]
        for first in starts
        for last in ends
        if (spans := _between(first, last))
    ]
    timelines = [_timeline(spans) for spans in bounded or by_id or (columns[0] if columns else [])]
    # Of several readings, the one with least to warn of.
    return min(
        timelines,
        key=lambda line: [row is not None for row in (line.out_of_order, line.uneven, line.after_gap)],
        default=None,
    )


def _between(starts: Sequence[Span], ends: Sequence[Span]) -> list[Span]:
    """Empty unless each end is of the same sort as its start, and follows it."""
    spans = []
    for start, end in zip(starts, ends, strict=True):
        if start.is_cyclic != end.is_cyclic or start.days != end.days or end.start < start.start:
            return []
        spans.append(start._replace(days=end.start - start.start + (end.days or 1)))
    if all(end.start == start.start for end, start in zip(ends, starts[1:], strict=False)):  # ends are open
        spans = [
            span._replace(days=span.days - (end.days or 1)) for span, end in zip(spans, ends, strict=True)
        ]
    return spans if starts != ends else []


def _timeline(spans: Sequence[Span]) -> _Timeline:
    steps = [after.start - before.start for before, after in pairwise(spans)]
    if len({span.is_cyclic for span in spans}) > 1:  # Q1 beside 2028 has a length, but no order
        return _Timeline([], [span.days for span in spans if span.days])
    if spans[0].is_cyclic and steps:
        around = [step % YEAR for step in steps]
        if sum(around) < YEAR and not _differ(min(around), max(around)):  # a year that starts in April
            steps = around
    if all(span.days for span in spans):
        return _Timeline(steps, [span.days for span in spans])
    starts = sorted(span.start for span in spans)
    is_ordered = all(step >= 0 for step in steps)
    return _Timeline(steps, steps if is_ordered else [after - before for before, after in pairwise(starts)])


def _out_of_sequence(ids: Sequence[str]) -> int | None:
    """Of ids that differ only in their numbers, as P1 and P2 do."""
    if len({re.sub(r"\d+", "0", id_) for id_ in ids}) > 1:
        return None
    numbers = [[int(digits[:18]) for digits in re.findall(r"\d+", id_)] for id_ in ids]
    if numbers == sorted(numbers, key=lambda parts: parts[::-1]):  # P12 2027, then P1 2028
        return None
    return next((row for row in range(1, len(ids)) if numbers[row] < numbers[row - 1]), None)


def _check_time_bases(
    timeline: _Timeline, ids: Sequence[str], tables: Sequence[Table], columns: Sequence[str]
) -> None:
    """A figure for a year is still counted once in every period, however long that is."""
    for table in tables:
        for where, column, text in table.stated:
            is_by_period = things_in(column)[1] == TIME or column in columns
            if not is_by_period or not (base := time_base(text)):
                continue
            row = next((n for n, days in enumerate(timeline.lengths) if _differ(days, DAYS_IN[base])), None)
            if row is not None:
                table.problems.warn(
                    where,
                    f"{quoted(text)} is for one {base}, but the period {quoted(ids[row])} is "
                    f"{_length(timeline.lengths[row])}, and the figure counts in full in each period. "
                    f"Give it for one period, or give the column a factor in {table.problems.mapping}.",
                )

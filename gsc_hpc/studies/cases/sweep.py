"""A sweep of one or two figures over a range, as cases."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from gsc_hpc.errors import InputError
from gsc_hpc.model.what_ifs import Case, WhatIfRow
from gsc_hpc.results.side_by_side.wording import number
from gsc_hpc.tables.assembly.what_ifs import frame_what_ifs
from gsc_hpc.tables.vocabulary.names import Vocabulary
from gsc_hpc.tables.vocabulary.what_if_schema import WHAT_IF_SCHEMA
from gsc_hpc.util.wording import quoted

MOST_POINTS = 1000
USUAL_STEPS = 4
_FORM = re.compile(
    r"(?P<name>(?:(?P<table>\w+)\.)?(?P<column>\w+)\s*(?:\[(?P<keys>.*)\])?)\s*(?P<times>\*?)=(?P<range>[^=]+)"
)
_KEY = re.compile(r"\s*(\w+)\s*=(.+?)(?:,(?=\s*\w+\s*=)|$)")
_EXAMPLES = "Write it as co2_price=0:200:50, or as dcs.fixed_cost[id=Lyon]*=0.5,1,2."


class SweepAxis(NamedTuple):
    name: str
    row: WhatIfRow
    values: list[float]

    def at(self, value: float) -> WhatIfRow:
        if self.row.factor is None:
            return self.row._replace(value=repr(value))
        return self.row._replace(factor=value)


class Sweep:
    """Raises InputError unless each text is TABLE.COLUMN[KEY=ID,...] with = or *= and a range."""

    def __init__(self, texts: Sequence[str]) -> None:
        if len(texts) > 2:
            raise InputError(f"vary takes one or two figures, not {len(texts)}.")
        self.axes = [_axis(text) for text in texts]
        if len(set(self.names)) < len(texts):
            raise InputError(f"vary names {self.names[0]} twice.")
        if (count := math.prod(len(axis.values) for axis in self.axes)) > MOST_POINTS:
            raise InputError(f"vary gives {count:,} points, and the most is {MOST_POINTS:,}.")

    @property
    def names(self) -> list[str]:
        return [axis.name for axis in self.axes]

    @property
    def points(self) -> list[tuple[float, ...]]:
        return list(product(*(axis.values for axis in self.axes))) if self.axes else []

    def case(self, point: tuple[float, ...]) -> Case:
        pairs = list(zip(self.axes, point, strict=True))
        name = ", ".join(f"{axis.name} {number(value)}" for axis, value in pairs)
        return Case(name, tuple(axis.at(value) for axis, value in pairs))


def _axis(text: str) -> SweepAxis:
    where = f"vary {quoted(text)}"
    if not (form := _FORM.fullmatch(text.strip())) or _KEY.sub("", form["keys"] or ""):
        raise InputError(f"{where}: is not a figure and its range. {_EXAMPLES}")
    values = _values(form["range"], where)
    cells = {"case": "sweep", "table": form["table"] or "settings", "column": form["column"]}
    headings = Vocabulary(WHAT_IF_SCHEMA.columns)
    for typed, id_ in _KEY.findall(form["keys"] or ""):
        if (key := headings.find_any(typed)) in (None, "value", "factor", *cells):
            raise InputError(f"{where}: {quoted(typed)} is not a column that picks rows, or is given twice.")
        cells[key or ""] = id_.strip()
    rows = [cells | {"factor" if form["times"] else "value": value} for value in (values[0], values[-1])]
    found = frame_what_ifs(rows)
    if found.problems:
        raise InputError(*dict.fromkeys(f"{where}: {text.partition(': ')[2]}" for text in found.problems))
    row = found.rows[0]._replace(cells=dict.fromkeys(("case", "value", "factor"), where))
    return SweepAxis(form["name"].strip() + " ×" * bool(form["times"]), row, values)


def _values(text: str, where: str) -> list[float]:
    """In rising order. They are counted in decimals, so that three steps of 0.1 are 0.3."""
    is_range = ":" in text
    try:
        numbers = [Decimal(part) for part in text.split(":" if is_range else ",")]
        is_sound = all(math.isfinite(each) for each in numbers) and not (is_range and len(numbers) > 3)
    except (ArithmeticError, ValueError):
        is_sound = False
    if not is_sound:
        raise InputError(f"{where}: the range must be FROM:TO:STEP, or numbers with commas between them.")
    if is_range:
        low, high = sorted(numbers[:2])
        step = abs(numbers[2]) if len(numbers) > 2 else (high - low) / USUAL_STEPS
        if low == high or high - low > step * MOST_POINTS:
            raise InputError(f"{where}: the range must have from 2 to {MOST_POINTS:,} points.")
        numbers = [*(low + step * count for count in range(math.ceil((high - low) / step))), high]
    return sorted({float(number(float(each))) for each in numbers})

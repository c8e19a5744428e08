"""Rows that stand in a table without being data: units under the header; totals and notes at the foot."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from gsc_hpc.model.column import Kind
from gsc_hpc.tables.cells import number_formats
from gsc_hpc.tables.cells.money import without_symbols
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.column import Schema
from gsc_hpc.util.wording import quoted

_FOOT_ROWS = 50
_FIGURES = (Kind.NUMBER, Kind.RATIO)
_TOTAL = re.compile(
    r"(grand |sub-?)?totals?( .*)?|sum|summe|gesamt(ergebnis|summe)?|ergebnis|totale|totaal|suma|razem|итого"
    r"|合計|合计|总计",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"((data )?sources?|(foot)?notes?|n\.?b\.?|remarks?|comments?|quelle|author"
    r"|(prepared|exported|generated|printed|(last )?updated)( \w+)?) ?\d*:(\s|$)",
    re.IGNORECASE,
)
_NOTE_MARK = re.compile(r"[*†‡¹²³※]|#\s|\(?\d\)\s|\[\d\]\s|\d\.\s|(see )?notes?\b|end of\b", re.IGNORECASE)
_RULE = re.compile(r"[-=_`~]{3,}")
_UNIT_LABEL = re.compile(r"units?:?|uom|text|[-–—]|\(.*\)|\[.*\]", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[^\d\s.,].*[)\]]|(?:[^\d#]|(?<=[mMoO])[23])+")  # digits only as in m3 and CO2

Cells = Sequence[str | None]


@dataclass(frozen=True)
class NonDataRows:
    """Every row that is left out gets a warning, so a wrong call is never silent."""

    source: str
    text: pl.DataFrame
    schema: Schema
    problems: ValidationErrors
    is_on_a_lane: Callable[[str], bool]  # such an id is a place, whatever it looks like
    units: dict[int, str] = field(default_factory=dict)  # by position, from a row of units

    def trimmed(self, header: int, body: np.ndarray, positions: Mapping[str, int]) -> np.ndarray:
        columns = [column for column in self.schema.columns if column.name in positions]
        keys = [positions[column.name] for column in columns if column.required and column.kind is Kind.TEXT]
        figures = [positions[column.name] for column in columns if column.kind in _FIGURES]
        if len(body) > 1 and self._cells(body[0]) == self._cells(header):  # a header merged over two rows
            body = body[1:]
        if (
            len(body) > 1
            and keys
            and self._is_units(self._cells(body[0]), self._cells(header), keys, figures)
        ):
            self._warn(body[0], "is taken for a row of units and left out.")
            self.units.update((n, unit) for n, unit in enumerate(self._cells(body[0])) if unit)
            body = body[1:]
        for _ in range(min(_FOOT_ROWS, len(body) - 1) if keys else 0):
            cells = self._cells(body[-1])
            if any(self.is_on_a_lane(cells[key] or "") for key in keys):
                break
            if self._is_note(cells, body):
                self._warn(body[-1], "is taken for a note and left out.")
            elif not self._is_located(body, positions) and self._is_total(cells, body, keys, figures):
                self._warn(body[-1], "is taken for a row of totals and left out.")
            else:
                break
            body = body[:-1]
        return body

    def trimmed_matrix(self, header: int, body: np.ndarray, side: int) -> tuple[np.ndarray, int]:
        """The rows without one of totals, and the column after the last that is not one of totals."""
        headings = self._cells(header)
        end = max(position for position, heading in enumerate(headings) if heading)
        for _ in range(min(_FOOT_ROWS, len(body) - 1)):
            if any(self._cells(body[-1])[side + 1 :]):
                break
            body = body[:-1]  # an origin with no lanes, or a note
        foot = self._cells(body[-1]) if len(body) > 2 else ()
        if foot and _is_total_label(foot[side]):
            summed = [position for position in range(side + 1, end + 1) if foot[position]]
            if all(_ends_in_sum(self.text.to_series(position).gather(body)) for position in summed):
                self._warn(body[-1], "is taken for a row of totals and left out.")
                body = body[:-1]
        if end > side + 2 and _is_total_label(headings[end]):
            lines = (pl.Series(self._cells(row)[side + 1 : end + 1], dtype=pl.String) for row in body)
            if all(line[-1] in (None, "0") or _ends_in_sum(line) for line in lines):
                what = f"{quoted(headings[end] or '')} is taken for a column of totals and left out."
                self.problems.warn(f"{self.source}, row {header + 1}", what)
                return body, end
        return body, self.text.width

    def _cells(self, row: int) -> Cells:
        return self.text.row(int(row))

    def _warn(self, row: int, what: str) -> None:
        first = next(filter(None, self._cells(row)))
        self.problems.warn(f"{self.source}, row {row + 1}", f"{quoted(first)} {what}")

    def _is_units(self, cells: Cells, headings: Cells, keys: list[int], figures: list[int]) -> bool:
        labels = [label for key in keys if (label := cells[key]) and label != headings[key]]
        units = [unit for position in figures if (unit := cells[position])]
        has_no_id = all(_UNIT_LABEL.fullmatch(label) and not self.is_on_a_lane(label) for label in labels)
        return has_no_id and bool(units) and all(map(_UNIT.fullmatch, units))

    def _is_note(self, cells: Cells, body: np.ndarray) -> bool:
        first, *others = filter(None, cells)
        if _NOTE.match(first):
            return True
        if any(re.search(r"\d", cell) for cell in others) or self.schema.name == "criteria":
            return False  # a criterion at the top is rightly alone in its row
        words, is_apart = len(first.split()), body[-1] - body[-2] > 1
        if others:  # a sentence, split at its commas
            return bool(is_apart and words > 2 and (_NOTE_MARK.match(first) or others[-1].endswith(".")))
        is_long = words >= 6 and self.schema.name != "scenarios"  # where an id may be a phrase, and alone
        is_prose = is_long or (words >= 4 and first.endswith(".")) or (is_apart and words >= 3)
        return bool(
            _NOTE_MARK.match(first) or _RULE.fullmatch(first) or is_prose or (is_apart and ": " in first)
        )

    def _is_located(self, body: np.ndarray, positions: Mapping[str, int]) -> bool:
        """Whether the last row has a latitude of its own, as a firm named Total would."""
        if "lat" not in positions or not self._cells(body[-1])[positions["lat"]]:
            return False
        return not _ends_in_sum(self.text.to_series(positions["lat"]).gather(body))

    def _is_total(self, cells: Cells, body: np.ndarray, keys: list[int], figures: list[int]) -> bool:
        if self.schema.name == "limits" or not figures:  # where total is a scope
            return False
        is_labelled, ids = _is_total_label(next(filter(None, cells))), [cells[key] for key in keys]
        if is_labelled and not all(ids):
            return True
        if not is_labelled and (any(ids) or len(body) < 3):
            return False
        if len(keys) > 1 and all(ids):  # a lane from a supplier named Total
            return False
        if any(_ends_in_sum(self.text.to_series(position).gather(body)) for position in figures):
            return True
        if is_labelled:
            self._warn(body[-1], "is not the sum of the rows above, so it is read as data.")
        return False


def _is_total_label(cell: str | None) -> bool:
    return bool(cell and _TOTAL.fullmatch(cell.rstrip(": ")))


def _ends_in_sum(cells: pl.Series) -> bool:
    """Under either decimal mark, and allowing for figures that were rounded for show."""
    bare, _ = without_symbols(cells.str.strip_suffix("%"), is_money=True)
    for point in (True, False):
        values = number_formats.parse(bare, number_formats.Convention(point, not point))[0].to_numpy()
        above = values[:-1][np.isfinite(values[:-1])]
        if 0 < abs(values[-1]) < np.inf and np.isclose(values[-1], above.clip(-1e30, 1e30).sum(), rtol=1e-3):
            return True
    return False

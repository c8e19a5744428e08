"""The user's own account of their files, sheets and columns, which is kept beside the data."""

import csv
import io
import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gsc_hpc.tables.grid import IGNORE, KEEP, LEAVE_OUT, Grid, Rule, Source, ValueRule, rule_key, value_key
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.names import fold
from gsc_hpc.tables.vocabulary.words import REMARKS, words
from gsc_hpc.util.wording import quoted

HEADINGS = ("file", "sheet", "column", "read_as", "unit", "factor", "value", "note")
UNDECIDED = "?"
_FOR_VALUES = {"keep": KEEP, "leaveout": LEAVE_OUT, "blank": IGNORE, IGNORE: IGNORE}


def mapping_path(network: Path) -> Path:
    return network / "mapping.csv" if network.is_dir() else network.with_suffix(".mapping.csv")


@dataclass
class UserMapping:
    rules: dict[tuple[str, str, str, str], Rule] = field(
        default_factory=dict
    )  # by file, sheet, column, value

    def names(self, file: str) -> bool:
        return any(_is_file(typed, file) for typed, *_ in self.rules if typed)

    def for_source(self, file: str, sheet: str) -> dict[str, Rule]:
        """By column, with "" for the table itself. A blank file or sheet means any; the narrower row wins."""
        keys = sorted(self.rules, key=lambda key: (bool(key[1]), bool(key[0])))
        fitting = {
            key[2:]: self.rules[key]
            for key in keys
            if (key[0] in ("", rule_key(sheet)) or _is_file(key[0], file)) and key[1] in ("", rule_key(sheet))
        }
        rules = {column: rule for (column, value), rule in fitting.items() if not value}
        for (column, value), rule in fitting.items():
            if value:
                own = rules.get(column, Rule())
                rules[column] = own._replace(values=(*own.values, ValueRule(rule.where, value, rule.read_as)))
        return rules

    def check_used(self, problems: ValidationErrors) -> None:
        """A row that fits nothing is often a slip, and what it says would be lost."""
        for (_, _, column, _), rule in self.rules.items():
            if rule.where not in problems.used_rules and rule.read_as != IGNORE:
                what = "fits no column that is read" if column else "fits no file or sheet"
                problems.add(rule.where, f"{what}. Correct the row, or delete it.")


def _is_file(typed: str, file: str) -> bool:
    return typed in (rule_key(file), rule_key(Path(file).stem))


def is_mapping(grid: Grid) -> bool:
    return _header(grid) is not None


def _header(grid: Grid) -> int | None:
    rows = enumerate(grid.text.head(10).rows())
    return next((n for n, row in rows if "readas" in (fold(cell or "") for cell in row)), None)


def read_mapping(grid: Grid, problems: ValidationErrors) -> UserMapping:
    mapping, header = UserMapping(), _header(grid) or 0
    headings, *rows = ([(cell or "").strip() for cell in row] for row in grid.text[header:].rows())
    for heading in headings:
        if heading and fold(heading) not in map(fold, HEADINGS) and REMARKS.isdisjoint(words(heading)):
            what = f"unknown column {quoted(heading)}. A mapping has {', '.join(HEADINGS)}."
            problems.add(f"{grid.source}, row {header + 1}", what)
    for number, row in enumerate(rows, header + 2):
        cells = dict(zip(map(fold, headings), row, strict=True))
        file, sheet, column, read_as, unit, factor, value, _ = (cells.get(fold(n), "") for n in HEADINGS)
        where = f"{grid.source}, row {number}"
        if value:
            read_as = _meaning_of_value(read_as)
        elif fold(read_as) in (IGNORE, "ignored", "skip"):
            read_as = IGNORE
        else:
            read_as = read_as.replace(UNDECIDED, "")
        if not (read_as or unit or factor):
            continue
        file, sheet, column = (rule_key(_unguarded(cell)) for cell in (file, sheet, column))
        key = (file, sheet, column, value_key(_unguarded(value)))
        if not (file or sheet or column):
            problems.add(where, "names no file, sheet or column.")
        elif value and not column:
            problems.add(where, "a value needs the column that it is in.")
        elif value and (unit or factor):
            problems.add(where, "a unit or a factor is for a whole column. Give it in a row with no value.")
        elif not column and (unit or factor):
            problems.add(where, "a unit or a factor needs a column. For a matrix, write (cells) there.")
        elif key in mapping.rules:
            problems.add(where, f"is about the same thing as {mapping.rules[key].where}.")
        else:
            mapping.rules[key] = Rule(where, read_as, unit, _factor(factor, where, problems))
    return mapping


def _meaning_of_value(read_as: str) -> str:
    return "" if read_as == UNDECIDED else _FOR_VALUES.get(fold(read_as), _unguarded(read_as))


def _factor(typed: str, where: str, problems: ValidationErrors) -> float | None:
    if not typed:
        return None
    typed = unicodedata.normalize("NFKC", typed)
    above, _, below = typed.partition("/")
    is_unclear = typed.count(",") == 1 and len(typed.split(",")[1]) == 3 and not typed.startswith("0")
    try:
        factor = float(above.replace(",", ".")) / float(below.replace(",", ".") or 1)
    except (ValueError, ZeroDivisionError):
        factor = math.nan
    if is_unclear or not 1e-15 <= factor <= 1e15:
        problems.add(
            f"{where}, column factor", f"{quoted(typed)} is not a number such as 1000, 0.001 or 1/12."
        )
        return None
    return factor


def _guarded(cell: str) -> str:
    """So that a spreadsheet does not take a heading for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell


def _unguarded(cell: str) -> str:
    return cell[1:] if _guarded(cell[1:]) == cell else cell


def draft(sources: Sequence[Source], problems: ValidationErrors, only_undecided: bool = False) -> str:
    """A mapping that says how everything was read, with a question mark where nothing was decided."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(HEADINGS)
    is_one_workbook = len({source.file for source in sources}) == 1  # which may then be renamed
    for source in sources:
        readings = {
            (rule_key(r.column), value_key(r.value)): r for r in problems.readings if r.source == source.name
        }
        for reading in readings.values():
            if not (only_undecided and reading.read_as):
                names = map(
                    _guarded,
                    ("" if is_one_workbook and source.sheet else source.file, source.sheet, reading.column),
                )
                writer.writerow(
                    [*names, reading.read_as or UNDECIDED, "", "", _guarded(reading.value), reading.note]
                )
    return text.getvalue()

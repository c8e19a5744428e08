"""A table whose cells have been read and checked against the schema."""

from collections.abc import Callable, Collection

import numpy as np
import polars as pl

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.customer_groups import GROUP_COLUMNS
from gsc_hpc.model.network import METRICS
from gsc_hpc.tables.cells import money, number_formats
from gsc_hpc.tables.cells.layout import find_layout
from gsc_hpc.tables.cells.mapped_values import translated
from gsc_hpc.tables.cells.ratios import parse_ratio
from gsc_hpc.tables.cells.table_layout import TableLayout
from gsc_hpc.tables.grid import LEAVE_OUT, REPEATS, UNSAVED_FORMULA, Grid, Rule, column_letters
from gsc_hpc.tables.headings.key_columns import KnownIds
from gsc_hpc.tables.headings.status_columns import FEW
from gsc_hpc.tables.validation import Reading, ValidationErrors
from gsc_hpc.tables.vocabulary import units, unmodelled
from gsc_hpc.tables.vocabulary.address import ADDRESS
from gsc_hpc.tables.vocabulary.column import Schema
from gsc_hpc.tables.vocabulary.keywords import NO, YES
from gsc_hpc.tables.vocabulary.names import choice_of, fold
from gsc_hpc.tables.vocabulary.schema import TIER_TABLES
from gsc_hpc.util.arrays import Floats, Index
from gsc_hpc.util.wording import quoted

_PLACE_KEYS = ("origin", "destination", "customer", "site", "plant")
_SUMMED = {"demand": "quantity", "customers": "demand"}  # the tables whose repeated lines may be added up
_ERROR_VALUE = (  # with the names that Excel gives them in some other languages
    r"^#(N/[ABD]|NV|Н/Д|(NAME|NOM|NOME|NAAM|¿NOMBRE|ИМЯ)\?|¡?(DIV/0|ДЕЛ/0|NULL|NUM|ZAHL|REF|BEZUG|RIF|ССЫЛКА"
    r"|VALUE|WERT|VALEUR|VALORE?|ЗНАЧ|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|ERROR|UNSAVED)!)$"
)


class Table:
    """Bad cells are reported and then hold nan or "", so that checks across tables can go on.

    A table that is absent has no rows. One that is not `complete` lacks a required column or cannot be read.
    """

    def __init__(
        self,
        schema: Schema,
        grid: Grid | None,
        problems: ValidationErrors,
        present: bool,
        is_on_a_lane: Callable[[str], bool] = lambda _: False,
        are_ids: Callable[[list[str]], bool] = lambda _: False,
        known_ids: KnownIds | None = None,
        places_left_out: Collection[str] = (),
    ) -> None:
        self.problems = problems
        self.present = present
        self.source = grid.source if grid else schema.name
        self._in_workbook = grid is not None and grid.numbers is not None
        self._layout = (
            find_layout(grid, schema, problems, is_on_a_lane, are_ids, known_ids)
            if grid
            else TableLayout(np.empty(0, np.int64), complete=not present)
        )
        self.complete = self._layout.complete
        self.grid = grid
        self.label, self.is_guessed = (grid.label, grid.is_guessed) if grid else ("", False)
        self.is_matrix, self.corner = self._layout.matrix_header is not None, self._layout.corner
        self.guessed, self.left_out = self._layout.guessed, self._layout.left_out
        self.factors: dict[str, float] = {}  # by which columns were converted
        self.stated: list[units.Stated] = []
        self._absence = (
            "order" if schema.name == "demand" else "lane"
        )  # what a blank in a matrix is the lack of
        address = ADDRESS if schema.name in TIER_TABLES else {}
        self._columns = {column.name: column for column in schema.columns} | address
        self._labels = {*address, *GROUP_COLUMNS * (schema.name == "customers")}
        self._mixed_labels: dict[str, set[str]] = {}  # by column, those of summed rows that disagree
        self._summed = _SUMMED.get(schema.name, "")
        self.ids_left_out = self._layout.ids_left_out
        self._translate()
        self._leave_out(places_left_out)
        for name, cells in self._layout.text.items():
            if blanks := self._columns[name].blanks:
                self._layout.text[name] = cells.set(
                    cells.str.to_lowercase().is_in(blanks).fill_null(False), None
                )
        self._blank = {name: cells.is_null().to_numpy() for name, cells in self._layout.text.items()}
        self._text: dict[str, pl.Series] = {}
        self._numbers: dict[str, Floats] = {}

        # Columns of text in which some rows hold numbers. Without tariffs, a change's `from` is always an id.
        mixed = ("value", "from") if grid and grid.is_circular else ("value",)
        numeric = [n for n in self._layout.text if self._columns[n].kind is Kind.NUMBER or n in mixed]
        self.currencies: dict[str, str] = {}  # where each is first used
        self._bare = {name: self._without_symbols(name) for name in numeric}
        point_by_default = grid is not None and grid.point_is_decimal
        self._convention = number_formats.infer_convention(self._bare.values(), point_by_default)
        for name in self._layout.text:
            if name in self._labels:  # which is checked only where it is used
                self._text[name] = _composed(self._layout.text[name].fill_null(""))
                continue
            self._read(self._columns[name])
            if self._columns[name].kind is Kind.NUMBER and schema.name != "indicators":
                factor = self.factor(name, self.heading(name), self.stated_unit(name) or "")
                if factor != 1:
                    self._numbers[name], self.factors[name] = self._numbers[name] * factor, factor

    def __len__(self) -> int:
        return len(self._layout.rows)

    def has(self, name: str) -> bool:
        return name in self._layout.text

    def heading(self, name: str) -> str:
        return self._layout.headings.get(name, "")

    def rule(self, heading: str) -> Rule:
        rule = self.grid.rule(heading) if self.grid else Rule()
        self.problems.used_rules.add(rule.where)
        return rule

    def _translate(self) -> None:
        layout = self._layout
        for name, heading in layout.headings.items():
            if self.grid and (rule := self.grid.rule(heading)).values:
                layout.text[name], is_changed = translated(layout.text[name], rule)
                if name in layout.numbers:
                    layout.numbers[name] = layout.numbers[name].set(is_changed, None)
                # A matrix has no rows to leave out, so such a rule fits nothing there.
                self.problems.used_rules.update(v.where for v in rule.values if v.read_as != LEAVE_OUT)

    def _leave_out(self, places: Collection[str]) -> None:
        """A place that the mapping leaves out takes its lanes, orders and other rows with it."""
        keys = [self._layout.text[name] for name in _PLACE_KEYS if self.has(name)]
        if places and keys:
            is_named = [cells.is_in(list(places)).fill_null(False).to_numpy() for cells in keys]
            self._layout.keep(np.flatnonzero(~np.any(is_named, axis=0)))

    def choice(self, heading: str, choices: tuple[str, ...]) -> str | None:
        """What the mapping says of the table as a whole."""
        rule = self.rule(heading)
        chosen = next(
            (
                choice
                for choice in choices
                if fold(rule.read_as).removesuffix("s") == fold(choice).removesuffix("s")
            ),
            None,
        )
        if rule.read_as and not chosen:
            self.problems.add(
                rule.where, f"{heading} is read as {' or '.join(choices)}, not {quoted(rule.read_as)}."
            )
        return chosen

    def stated_unit(self, name: str) -> str | None:
        """The text that may give a column's unit; None where the mapping gives a factor."""
        rule = self.rule(self.heading(name))
        said = rule.unit or self._layout.units.get(name, "")
        if name == "km" and rule.read_as and not rule.unit:
            is_miles = units.distance_units(rule.read_as) - {1.0}
            said = rule.read_as if is_miles or not units.distance_units(said) else said
        return None if rule.factor else said

    def factor(self, name: str, heading: str, said: str) -> float:
        """What the figures under a heading are multiplied by: the user's factor, or the km in their unit."""
        rule, where = self.rule(heading), f"{self.source}, column {name}"
        if rule.factor:
            return rule.factor
        said = rule.unit or said
        factor = units.to_km(name, said)
        is_by_km = name in units.DISTANCES or name.endswith("_per_km")
        if factor is None:
            what = f"Keep the true one, or give it as the unit in {self.problems.mapping}."
            self.problems.add(where, f"{quoted(said)} names two units of distance. {what}")
        elif rule.unit and name in units.DISTANCES and not units.distance_units(rule.unit):
            self.problems.add(
                rule.where, f"{quoted(rule.unit)} is not km, miles, m or nmi. Give a factor instead."
            )
        elif not is_by_km and units.is_per_distance(said) and not self.is_matrix:
            what = "but this column is not by distance. Such rates are cost_per_km and the like, in modes."
            self.problems.add(where, f"{quoted(said)} is a rate by distance, {what}")
        elif factor != 1 and not (rule.unit or rule.read_as):
            self.problems.warn(
                where, f"{quoted(said)} is converted to km: its figures are multiplied by {factor:.7g}."
            )
        self.stated.append(units.Stated(where, name, said))
        return factor or 1.0

    def take(self, rows: np.ndarray, turned: np.ndarray) -> None:
        """Keep these rows of a table of lanes, with the two ends exchanged in those that are `turned`."""
        self._keep(rows)
        for a, b in (("origin", "destination"), ("origin_type", "destination_type")):
            first, second, mask = self.series(a), self.series(b), pl.Series(turned)
            self._text[a], self._text[b] = second.zip_with(mask, first), first.zip_with(mask, second)

    def _keep(self, rows: np.ndarray) -> None:
        self._layout.keep(rows)
        self._blank = {name: blank[rows] for name, blank in self._blank.items()}
        self._numbers = {name: values[rows] for name, values in self._numbers.items()}
        self._text = {name: cells.gather(rows) for name, cells in self._text.items()}

    def sums_repeats(self) -> bool:
        return self.choice(REPEATS, ("sum",)) is not None

    def sum_repeats(self, key: str) -> None:
        """Make one row of those with the same `key`. Their other cells must agree, or be blank."""
        first = first_rows([self.series(key)])
        for name in self._layout.text.keys() - {key, self._summed}:
            if name in self._labels:
                own = self._text[name]
                self._text[name] = said = _all_said(own, first)
                self._mixed_labels[name] = set(said.filter((own != "") & (own != said)))
                self._blank[name] = (self._text[name] == "").to_numpy()
                continue
            cells = self._text[name].to_numpy() if name in self._text else self._numbers[name]
            differs = ~self.blank(name) & (cells != cells[first]) & (first != np.arange(len(self)))
            self.report(
                differs, name, lambda i: f"differs from row {self.row(first[i])}, to which it is added."
            )
        if self.has(self._summed):
            self._numbers[self._summed] = np.bincount(first, self.numbers(self._summed), len(self)).astype(
                float
            )
            self._blank[self._summed] = np.bincount(first, ~self.blank(self._summed), len(self)) == 0
        self._keep(np.unique(first))

    def check_labels(self, name: str) -> None:
        """For a column of labels, once the plan is known to depend on it."""
        cells = self.series(name)
        failed = cells.str.contains(_ERROR_VALUE).to_numpy()
        self.report(failed, name, lambda index: _explain_error_value(cells[index]))
        if mixed := self._mixed_labels.get(name):
            what = "in the rows that are added up here. They must agree."
            self.report(cells.is_in(mixed).to_numpy(), name, lambda index: f"is {cells[index]} {what}")

    def unfilled(self, name: str) -> np.ndarray:
        """Which cells are blank or hold a dash."""
        return self._layout.text[name].str.contains(r"^[^\d]*$").fill_null(True).to_numpy()

    def series(self, name: str) -> pl.Series:
        """A text or choice column, with "" for a blank."""
        return self._text[name] if name in self._text else pl.repeat("", len(self), eager=True)

    def texts(self, name: str) -> list[str]:
        return self.series(name).to_list()

    def numbers(self, name: str) -> Floats:
        return (
            self._numbers[name] if name in self._numbers else np.full(len(self), self._columns[name].default)
        )

    def charges(self, pattern: str) -> Floats:
        """The cost, CO2 and water columns named by a pattern such as `unit_{}`."""
        return np.column_stack([self.numbers(pattern.format(metric)) for metric in METRICS])

    def charged(self, *patterns: str) -> np.ndarray:
        """(metrics,) whether any row has a figure in the columns of any of the patterns."""
        names = ([pattern.format(metric) for pattern in patterns] for metric in METRICS)
        return np.array([any(self.has(name) and self.numbers(name).any() for name in part) for part in names])

    def blank(self, name: str) -> np.ndarray:
        return self._blank[name] if name in self._blank else np.ones(len(self), bool)

    def percentages(self, name: str) -> np.ndarray:
        """Which cells were typed with a per cent sign."""
        if name not in self._layout.text:
            return np.zeros(len(self), bool)
        return self._typed(name).str.ends_with("%").fill_null(False).to_numpy()

    def shown_as_percentages(self, name: str) -> np.ndarray:
        """Those, and the numbers that a workbook formats with one."""
        typed = self.percentages(name)
        if not (self.grid and self.grid.percent_cells and self.has(name)):
            return typed
        cells = zip((self._layout.rows - 1).tolist(), self._layout.positions[name].tolist(), strict=True)
        return typed | np.array([cell in self.grid.percent_cells for cell in cells], bool)

    def row(self, index: int) -> int:
        return int(self._layout.rows[index])

    def where(self, index: int, name: str) -> str:
        matrix_header = self._layout.matrix_header
        row = matrix_header if matrix_header and name == self._layout.along_top else self.row(index)
        place = f"{self.source}, row {row}, column {name}"
        if (self._in_workbook or matrix_header) and name in self._layout.positions:
            place += f" (cell {column_letters(int(self._layout.positions[name][index]))}{row})"
        return place

    def report(
        self, wrong: np.ndarray | list[bool], name: str, what: str | Callable[[int], str], first: bool = False
    ) -> None:
        """Record a problem in column `name` of each row that is `wrong`."""
        self.problems.add_many(
            self.source,
            np.flatnonzero(wrong),
            lambda index: (self.where(index, name), what if isinstance(what, str) else what(int(index))),
            first,
        )

    def report_repeats(self, keys: list[pl.Series], name: str, subject: Callable[[int], str]) -> None:
        """Record each row whose keys an earlier row has too. A null in the first key exempts a row."""
        first = first_rows(keys)
        repeated = (first != np.arange(len(self))) & keys[0].is_not_null().to_numpy()
        if self._layout.may_lack_key or not repeated.any():
            return
        how = ""
        if self.has(self._summed):
            how = f" To add up such lines, read {REPEATS} as sum in {self.problems.mapping}."
            self.problems.readings.append(Reading(self.source, REPEATS, "", "sum, to add up repeated lines"))
        self.report(
            repeated, name, lambda i: f"duplicate {subject(i)}, first in row {self.row(first[i])}.{how}"
        )

    def read_numbers(self, name: str, rule: Column, wanted: np.ndarray) -> Floats:
        """The `wanted` cells of a column as numbers within the bounds of `rule`; nan elsewhere."""
        shown, typed = self._layout.text[name], self._bare[name]
        percent = self.percentages(name) if rule.share else False
        if rule.share:
            typed = typed.str.replace(r"\s*%$", "")
        convention = number_formats.ALWAYS_FRACTIONS if rule.high < 1000 else self._convention
        parsed, two_readings = number_formats.parse(typed, convention)
        if name in self._layout.numbers:
            parsed = parsed.fill_null(self._layout.numbers[name])
        values = parsed.to_numpy() / np.where(percent, 100, 1) + 0.0  # adding 0 turns -0 into 0
        ambiguous, finite = two_readings.to_numpy(), np.isfinite(values)

        def complain(wrong: np.ndarray, what: str) -> None:
            self.report(wrong & wanted, name, lambda index: f"{quoted(shown[index])} {what}")

        unbounded = " Leave the cell blank for no bound." if np.isinf(rule.default) else ""
        complain(ambiguous, "could be thousands or a fraction. Drop the separator, or add a fourth decimal.")
        unread = wanted & ~finite & ~ambiguous
        if unread.any():
            dash = unread & shown.str.contains(money.DASH).fill_null(False).to_numpy()
            if rule.default == 0 and not rule.required and not self._layout.matrix_header:
                values[dash], finite[dash] = 0, True  # whether it stands for zero or for a blank
            else:
                no_lane = f" Leave the cell blank for no {self._absence}." if self.is_matrix else unbounded
                complain(dash, f"is not a finite number. Write 0 if that is meant.{no_lane}")
            complain(unread & ~dash, f"is not a finite number.{unbounded}")
        complain((values != 0) & (np.abs(values) < 1e-300), "is too small to compute with. Write 0.")
        outside = finite & ((values < rule.low) | (values > rule.high))
        if rule.low == 0:
            complain(outside & (values < 0), "is negative.")
            complain(outside & (values > 0), f"is larger than {rule.high:g}.{unbounded}")
        else:
            complain(outside, f"is not between {rule.low:g} and {rule.high:g}.")
        return np.where(wanted & finite & ~outside, values, np.nan)

    def _without_symbols(self, name: str) -> pl.Series:
        bare, currency = money.without_symbols(self._typed(name), self._columns[name].money)
        if currency is not None:
            for index in currency.arg_unique():
                if currency[index]:
                    self.currencies.setdefault(currency[index], self.where(index, name))
        return bare

    def _typed(self, name: str) -> pl.Series:
        """The cells that hold text, leaving out those that a workbook stores as numbers."""
        cells, stored = self._layout.text[name], self._layout.numbers.get(name)
        return cells if stored is None else pl.select(pl.when(stored.is_null()).then(cells)).to_series()

    def _read(self, column: Column) -> None:
        name = column.name
        cells, blank = self._layout.text[name], self._blank[name]
        if column.required:
            self.report(blank, name, "may not be blank.")
        failed = cells.str.starts_with("#").fill_null(False)
        if failed.any():
            failed = cells.str.contains(_ERROR_VALUE).fill_null(False)
        self.report(failed.to_numpy(), name, lambda index: _explain_error_value(cells[index]))
        usable = ~blank & ~failed.to_numpy()
        if column.kind is Kind.NUMBER:
            self._numbers[name] = np.where(blank, column.default, self.read_numbers(name, column, usable))
        elif column.kind is Kind.RATIO:
            ratios = [parse_ratio(cell or "") for cell in cells]
            self._numbers[name] = np.array([value for value, _ in ratios], float)
            wrong = usable & np.isnan(self._numbers[name])
            self.report(wrong, name, lambda index: f"{quoted(cells[index])} {ratios[index][1]}")
        elif column.kind is Kind.TEXT:
            self._text[name] = _composed((cells.set(failed, None) if failed.any() else cells).fill_null(""))
        elif column.kind is Kind.FLAG:
            words = cells.str.to_lowercase().str.replace(r"^([01])[.,]0+$", "$1").fill_null(NO[0])
            wrong = usable & ~words.is_in(YES + NO).to_numpy()
            self._report_values(wrong, name, "1, 0, yes or no", "1 or 0")
            self._numbers[name] = words.is_in(YES).to_numpy().astype(float)
        else:
            found = {typed: choice_of(column, typed) for typed in cells.drop_nulls().unique()}
            self._text[name] = cells.fill_null("").replace(found)
            wrong = usable & (self._text[name] == "").to_numpy()
            for typed in found if name == "metric" else ():
                if not found[typed] and (feature := unmodelled.for_metric(typed)):
                    asks = (cells == typed).fill_null(False).to_numpy()
                    self.report(asks, name, unmodelled.refusal(quoted(typed), feature), first=True)
                    wrong &= ~asks
            choices = ", ".join(column.choices)
            self._report_values(wrong, name, f"one of {choices}", f"{choices} or blank")

    def _report_values(self, wrong: np.ndarray, name: str, allowed: str, offered: str) -> None:
        """Cells that are none of a column's few values, which the mapping can translate."""
        cells = self._layout.text[name]
        how = f"Correct it, or say in {self.problems.mapping} what this value stands for."
        self.report(wrong, name, lambda index: f"{quoted(cells[index])} is not {allowed}. {how}")
        for value in cells.filter(wrong).unique(maintain_order=True).head(FEW):
            self.problems.readings.append(Reading(self.source, self.heading(name), "", offered, value))


def first_rows(keys: list[pl.Series]) -> Index:
    """For each row, the first that has the same keys."""
    frame = pl.DataFrame({str(number): key for number, key in enumerate(keys)})
    return frame.with_row_index().select(pl.col("index").min().over(frame.columns)).to_series().to_numpy()


def _all_said(text: pl.Series, group: Index) -> pl.Series:
    """For each row, the different texts of its group. Two towns thus make a name that matches neither."""
    said = pl.col("text").replace("", None).drop_nulls().unique(maintain_order=True).str.join(" or ")
    return pl.DataFrame({"text": text, "group": group}).select(said.over("group")).to_series()


def _composed(text: pl.Series) -> pl.Series:
    """One spelling for each accented letter and for a space, so that ids which look the same are the same."""
    is_ascii = text.str.len_bytes().sum() == text.str.len_chars().sum()
    return text if is_ascii else text.str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ")


def _explain_error_value(value: str) -> str:
    if value == UNSAVED_FORMULA:
        return "the formula has no saved value. Open the workbook in a spreadsheet, recalculate and save it."
    return f"holds the spreadsheet error {value}."

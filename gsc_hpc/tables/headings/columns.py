"""Decides what each column of a table is: read, ignored or refused. The keys of settings go the same way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.model.figures import QUANTITY_COLUMNS
from gsc_hpc.tables.grid import IGNORE, KEEP, LEAVE_OUT, Grid, Rule
from gsc_hpc.tables.headings import heading_words, rule_words, status_columns
from gsc_hpc.tables.headings.key_columns import ENDS
from gsc_hpc.tables.validation import Reading, ValidationErrors
from gsc_hpc.tables.vocabulary import unmodelled
from gsc_hpc.tables.vocabulary.address import address_named, address_positions
from gsc_hpc.tables.vocabulary.names import Vocabulary, fold
from gsc_hpc.tables.vocabulary.schema import TIER_TABLES
from gsc_hpc.tables.vocabulary.statuses import flag_of
from gsc_hpc.tables.vocabulary.units import KM_IN, distance_units
from gsc_hpc.tables.vocabulary.words import REMARKS, TIERS, word_set, words
from gsc_hpc.util.wording import quoted, quoted_list

_NUMERAL = r"^(?:[A-Z]{3}|\W{0,3})\s*\d[\d.,'’\s]*(?:[eE][+-]?\d+)?\s*[^\d\s]{0,8}$"
_SAMPLE = 2000
EVALUATION = ("criteria", "judgments", "indicators")  # these never change the optimum


@dataclass
class Matched:
    positions: dict[str, int] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)  # read from their words alone
    reported: set[str] = field(default_factory=set)  # absent, but a message already offers them
    left_out: dict[str, pl.Series] = field(default_factory=dict)  # by heading
    values: dict[str, dict[str, str]] = field(default_factory=dict)  # what the words in a column stand for
    address: dict[str, int] = field(default_factory=dict)  # the positions of town, region and country
    may_lack_key: bool = False  # a column that was refused may tell its rows apart


def name_headings(
    table: str, columns: Sequence[Column], headings: Sequence[str | None], grid: Grid
) -> tuple[list[str | None], set[int]]:
    """Our name for each heading, and the positions where it is a guess. The user's mapping comes first."""
    vocabulary, kinds = Vocabulary(columns), {column.name: column.kind for column in columns}
    rules = [grid.rule(heading) for heading in headings]
    stated = [rule.read_as and (_stated_name(vocabulary, rule) or IGNORE) for rule in rules]
    own = vocabulary.match([name or heading or "" for name, heading in zip(stated, headings, strict=True)])
    names = [name or (None if other in stated else other) for name, other in zip(stated, own, strict=True)]
    if table in EVALUATION:
        return names, set()
    for n, heading in enumerate(headings):
        if names[n] in ("capacity", "demand") and not stated[n] and "min" in words(heading or ""):
            names[n] = None  # Capacity (min)
    free = {n: heading for n, heading in enumerate(headings) if heading and not names[n]}
    asked = {n: unmodelled.for_column(table, heading) for n, heading in free.items()}
    free = {n: heading for n, heading in free.items() if asked[n] not in unmodelled.FEATURES}
    meant = {
        n: rule_words.guess(table, heading) or (None if asked[n] else heading_words.guess(table, heading))
        for n, heading in free.items()
    }
    guesses = rule_words.guess_keys(table, free)
    for name in (name for name, kind in kinds.items() if kind in (Kind.NUMBER, Kind.CHOICE)):
        rivals = [n for n in meant if meant[n] == name]
        if len(rivals) > 1:  # `fixedCosts` beside `fixed`; the other is judged as any unknown column is
            rivals = [n for n in rivals if set(words(name)) <= set(words(free[n]))]
        if len(rivals) == 1:
            guesses[name] = rivals[0]
    free = {n: heading for n, heading in free.items() if not asked[n]}
    if table == "lanes":
        guesses |= heading_words.guess_ends(free, [end for end in ENDS if end not in names])
    elif "id" in kinds and "id" not in names:
        nouns = {"vehicle", "transport", "type", "mode"} if table == "modes" else _nouns(table)
        labels = free | {
            n: headings[n] or "" for n, name in enumerate(names) if name == "name" and not stated[n]
        }
        if (best := heading_words.guess_id(labels, nouns)) is not None:
            guesses["id"] = best
    guesses = {name: n for name, n in guesses.items() if name not in names}
    for name, n in guesses.items():
        names[n] = name
    return names, set(guesses.values())


def _stated_name(vocabulary: Vocabulary, rule: Rule) -> str | None:
    return vocabulary.find_any("km" if words(rule.read_as) == ("mile",) else rule.read_as)


def as_read(source: str, heading: str, name: str, said: str, note: str) -> Reading:
    """Distances are shown in the unit that is `said`, so that a drafted mapping never turns miles into km."""
    if name != "km" or (sizes := distance_units(said)) == {1.0}:
        return Reading(source, heading, name, note)
    if sizes == {KM_IN["mile"]}:
        return Reading(source, heading, "miles", "converted to km")
    return Reading(source, heading, "", "distances: km, miles, or km with a unit")


def _nouns(table: str) -> set[str]:
    if table == "products":
        return set(rule_words.PRODUCT_WORDS)
    if table == "periods":
        return set(rule_words.PERIOD_WORDS)
    return {"plant", "dc"} if table in ("plants", "dcs") else {table.removesuffix("s")}


def holds_numbers(cells: pl.Series) -> bool:
    sample = cells.drop_nulls().head(_SAMPLE)
    return len(sample) > 0 and 3 * sample.str.contains(_NUMERAL).sum() >= len(sample)


def mixes_tiers(cells: pl.Series) -> bool:
    return len({words(value) for value in cells.drop_nulls().unique().head(_SAMPLE)} & _TIER_NAMES) > 1


def with_keys(names: Sequence[str | None], keys: Mapping[str, int]) -> list[str | None]:
    by_position = {position: name for name, position in keys.items()}
    return [by_position.get(position, name) for position, name in enumerate(names)]


@dataclass
class Matcher:
    table: str
    columns: Sequence[Column]
    grid: Grid
    problems: ValidationErrors
    where: Callable[[int], str]  # of the heading at a position
    cells: Callable[[int], pl.Series]  # under it
    noun: str = "column"

    def match(self, headings: Sequence[str | None], keys: Mapping[str, int] | None = None) -> Matched:
        """`keys` are the positions of the columns that are known by the ids that they hold."""
        names, guessed = name_headings(self.table, self.columns, headings, self.grid)
        keys = keys or {}
        names = with_keys(names, keys)
        guessed.update(keys.values())
        plane = [n for n, name in enumerate(names) if name in ("x", "y") and self.table in TIER_TABLES]
        if len(plane) != 2 or not all(self._is_plane(n) for n in plane):
            names = [None if n in plane else name for n, name in enumerate(names)]
        names = [None if self._marks_existing(name, headings[n], n) else name for n, name in enumerate(names)]
        self._check_rules(headings)
        matched = Matched(address=self._address(headings, names))
        for n, (heading, name) in enumerate(zip(headings, names, strict=True)):
            if not heading or name is None:
                continue
            if name == IGNORE:
                part = self._address_stated(heading)
                self._record(heading, part or IGNORE, "" if part else "as the mapping says")
                if self._has_new_values(heading, n):
                    self._refuse_status(heading, n)
            elif name in matched.positions:
                self._report_twice(name, headings[matched.positions[name]] or "", heading, n)
            else:
                matched.positions[name] = n
                clue = "ids" if name in keys else "words"
                self._record(heading, name, f"going by its {clue}" if n in guessed else "")
                if n in guessed:
                    matched.guessed.add(name)
                    self._announce(heading, name, n)
        for n, heading in enumerate(headings):
            if heading and names[n] is None and not self._is_read_by_value(heading, n, matched):
                matched.left_out[heading] = self.cells(n)
                self._judge(heading, n, matched)
        return matched

    def _address(self, headings: Sequence[str | None], names: Sequence[str | None]) -> dict[str, int]:
        """A column that is read as a label may be a part of the address as well."""
        if self.table not in TIER_TABLES:
            return {}
        is_free = [name in (None, "id", "name", "group") for name in names]
        free = [heading if is_free[n] else None for n, heading in enumerate(headings)]
        for n in address_positions(free, [""] * len(free)).values():
            if status_columns.as_existing(self.table, self.cells(n)):
                free[n] = None  # a `State` of Existing or Candidate
        return address_positions(free, [self._address_stated(heading) for heading in headings])

    def _address_stated(self, heading: str | None) -> str:
        return address_named(self.grid.rule(heading).read_as) if self.table in TIER_TABLES else ""

    def _marks_existing(self, name: str | None, heading: str | None, position: int) -> bool:
        """Whether a column headed status or existing has words such as Existing and Candidate instead."""
        if name not in ("status", "existing") or self.grid.rule(heading) != Rule():
            return False
        return bool(status_columns.as_existing(self.table, self.cells(position)))

    def _has_new_values(self, heading: str, position: int) -> bool:
        """A mapping that lists the values to keep has not said to keep any others."""
        rule = self.grid.rule(heading)
        return any(value.read_as == KEEP for value in rule.values) and bool(
            rule.undecided(self.cells(position))
        )

    def _is_read_by_value(self, heading: str, position: int, matched: Matched) -> bool:
        """Whether the mapping settles each of its values, or they plainly mark the sites that run today."""
        cells = self.cells(position)
        rule = self.grid.rule(heading)
        if rule.values:
            if any(value.read_as not in (KEEP, LEAVE_OUT, IGNORE) for value in rule.values):
                what = f"Say in {self.problems.mapping} which column it is, in a row with no value."
                self.problems.add(
                    self.where(position), f"{quoted(heading)} has its values translated. {what}"
                )
                self._record(heading, "", "which column is it?")
            elif rule.undecided(cells):
                self._refuse_status(heading, position)
            else:
                self._record(heading, IGNORE, "the mapping says which rows to keep")
            return True
        if "existing" in matched.positions or not (values := status_columns.as_existing(self.table, cells)):
            return False
        matched.positions["existing"] = position
        matched.values["existing"] = values
        self._announce(heading, "existing", position)
        self._record(heading, "existing", "going by its values")
        self.problems.readings += [Reading(self.grid.source, heading, values[v], "", v) for v in values]
        return True

    def _refuse_status(self, heading: str, position: int) -> None:
        values = self.grid.rule(heading).undecided(self.cells(position))
        what = f"it may say which rows are in use, as it holds {quoted_list(values)}."
        how = f"In {self.problems.mapping}, read each value as {KEEP} or {LEAVE_OUT}"
        of_column = f"{IGNORE}, once its values are settled or if it only describes"
        of_value = f"{KEEP} or {LEAVE_OUT}"
        if self.table in TIER_TABLES[:-1]:
            of_sites = " or existing (1, 0)" if self.table in status_columns.SITES else ""
            how += f", or the column as status (open, closed, blank){of_sites}"
            of_column = f"status{of_sites and ', existing'} or {IGNORE}"
            of_value += f"; of a status, open, closed or blank{of_sites and '; of existing, 1 or 0'}"
        how += f". If it only describes them, remove it or mark it {IGNORE}."
        self.problems.add(
            self.where(position), f"unknown column {quoted(heading)} could change the plan: {what} {how}"
        )
        self._record(heading, "", of_column)
        offered = values[: 3 * status_columns.FEW]
        self.problems.readings += [Reading(self.grid.source, heading, "", of_value, v) for v in offered]

    def _is_plane(self, position: int) -> bool:
        return holds_numbers(cells := self.cells(position)) or cells.is_null().all()

    def _announce(self, heading: str, name: str, position: int) -> None:
        meaning = next(column.meaning for column in self.columns if column.name == name)
        is_glossed = name.endswith(("cost", "capacity", "load", *QUANTITY_COLUMNS))
        gloss = f" ({meaning[0].lower()}{meaning[1:]})" if is_glossed else ""
        self.problems.warn(self.where(position), f"{self.noun} {quoted(heading)} is read as {name}{gloss}.")

    def _report_twice(self, name: str, first: str, second: str, position: int) -> None:
        what = f"column {name} appears twice, as {quoted(first)} and {quoted(second)}. Rename or remove one."
        if self.noun == "setting":
            what = f"duplicate setting {name}, also given as {quoted(first)}."
        self.problems.add(self.where(position), what)
        self._record(second, "", f"a second {name}")

    def _check_rules(self, headings: Sequence[str | None]) -> None:
        vocabulary = Vocabulary(self.columns)
        for rule in {self.grid.rule(heading) for heading in headings} - {Rule()}:
            self.problems.used_rules.update(rule.rows)
            is_theirs = self.table == "settings" and self.noun == "column"
            is_theirs |= self.table in TIER_TABLES and bool(address_named(rule.read_as))
            if rule.read_as not in ("", IGNORE) and not _stated_name(vocabulary, rule) and not is_theirs:
                if feature := unmodelled.for_column(self.table, rule.read_as):
                    self.problems.add_first(rule.where, unmodelled.refusal(quoted(rule.read_as), feature))
                else:
                    known = ", ".join(column.name for column in self.columns)
                    self.problems.add(rule.where, f"{quoted(rule.read_as)} is not ignore or one of {known}.")

    def _record(self, heading: str, read_as: str, note: str) -> None:
        rule = self.grid.rule(heading)
        said = rule.unit or (heading if distance_units(heading) else rule.read_as)
        self.problems.readings.append(as_read(self.grid.source, heading, read_as, said, note))

    def _judge(self, heading: str, position: int, matched: Matched) -> None:
        """A column that is not read: it is ignored only if it cannot change the plan."""
        where, subject, cells = self.where(position), f"{self.noun} {quoted(heading)}", self.cells(position)
        values = cells.drop_nulls().unique(maintain_order=True).head(_SAMPLE).to_list()
        is_free = self.table in EVALUATION
        feature = None if is_free else unmodelled.for_column(self.table, heading)
        found, has_figures = set(words(heading)), holds_numbers(cells)
        is_label = "product" in matched.positions and bool(found & {"name", "description"})
        if (found & REMARKS or is_label) and not has_figures:
            feature = None
        is_wide = bool(feature and feature.needs_several and has_figures and not found <= _ROW_LABELS)
        if is_wide and found & {"cost", "price", "co2", "water"}:
            feature = None  # `Product cost` is a charge, whereas `Product A` is one product's figures
        if feature and (is_wide or not unmodelled.is_idle(feature, values)):
            self.problems.add_first(where, unmodelled.refusal(subject, feature, self.problems.mapping))
            self._record(heading, "", unmodelled.note(feature))
            matched.may_lack_key |= feature.needs_several
            return
        is_descriptive = not is_free and heading_words.is_descriptive(self.table, heading)
        misspelt = None if feature or is_descriptive else self._misspelt(heading, cells, matched.positions)
        if misspelt:
            matched.reported.add(misspelt)
            self.problems.add(where, f"unknown {subject}. Did you mean '{misspelt}'? If not, {self._ways()}")
            self._record(heading, "", f"perhaps {misspelt}")
        elif self.table in ("plants", "dcs") and mixes_tiers(cells):
            self._refuse(
                heading, position, "puts several tiers in one table", "Give each tier its own table."
            )
        elif not (is_free or feature) and self._may_be_status(heading, cells, matched):
            self._refuse_status(heading, position)
        elif not (is_free or feature or is_descriptive) and self._matters(heading, cells, values, matched):
            fault = "could change the plan, and has no single reading"
            self._refuse(heading, position, fault, heading_words.advice(self.table, heading))
        elif self._lacks_required(matched):
            self._record(heading, "", "")
        elif parts := [name for name, at in matched.address.items() if at == position]:
            self._record(heading, parts[0], "")
        else:
            why = " There is no table tariffs for it to name." * (
                fold(heading) == "tariff" and not self.grid.is_circular
            )
            self.problems.warn(where, f"unknown {subject} is ignored.{why}")
            self._record(heading, IGNORE, "taken not to bear on the plan")

    def _may_be_status(self, heading: str, cells: pl.Series, matched: Matched) -> bool:
        if self.noun != "column" or self._lacks_required(matched):
            return False
        is_figure = holds_numbers(cells) and not heading_words.PLAN_WORDS.isdisjoint(words(heading))
        return not is_figure and status_columns.may_be_status(self.table, heading, cells)

    def _lacks_required(self, matched: Matched) -> bool:
        """Then any column may be the one that is missing."""
        return any(column.required and column.name not in matched.positions for column in self.columns)

    def _refuse(self, heading: str, position: int, fault: str, advice: str) -> None:
        if not advice and self.noun == "column":
            figures = [column.name for column in self.columns if column.kind is Kind.NUMBER]
            figures = [name for name in figures if name not in ("lat", "lon", "x", "y")]
            figures = [name for name in figures if "co2" not in name and not name.endswith("water")]
            advice = f"The figures of this table include {', '.join(figures)}." if figures else ""
        parts = [f"unknown {self.noun} {quoted(heading)} {fault}.", advice, f"Otherwise {self._ways()}"]
        self.problems.add(self.where(position), " ".join(filter(None, parts)))
        self._record(heading, "", advice)

    def _ways(self) -> str:
        return f"remove it, or say in {self.problems.mapping} what it is, or to ignore it."

    def _misspelt(self, heading: str, cells: pl.Series, present: Mapping[str, int]) -> str | None:
        """Never a column that is there already, nor one of text for one of numbers.

        Nor the customers' group, which matters only to a limit that names one, and is missed there.
        """
        name = Vocabulary(self.columns).misspelt(heading)
        column = next((column for column in self.columns if column.name == name), None)
        if column is None or name in present or (self.table, name) == ("customers", "group"):
            return None
        is_figure = column.kind is Kind.NUMBER
        is_id = column.required and column.kind is Kind.TEXT
        fits = is_id or column.kind is not Kind.TEXT or not holds_numbers(cells)
        return name if fits and (not is_figure or holds_numbers(cells) or cells.is_null().all()) else None

    def _matters(self, heading: str, cells: pl.Series, values: list[str], matched: Matched) -> bool:
        found = set(words(heading))
        if self.noun == "setting" and any(flag_of(v) is not None or v.casefold() in _STATES for v in values):
            return True
        has_figures = holds_numbers(cells) or (
            bool(found & heading_words.PLAN_WORDS) and bool(cells.str.contains(_NUMERAL).any())
        )
        if not has_figures:
            return False
        if all(map(unmodelled.is_zero, values)):
            return bool(found & {"max", "capacity", "limit"})
        if found & heading_words.FLOOR_AREA and not found & heading_words.PLAN_WORDS:
            return self.table != "customers" and "capacity" not in matched.positions
        twin = Vocabulary(self.columns).find_heading(heading, stand_ins=True)
        twin = twin or heading_words.guess(self.table, heading)
        if twin not in matched.positions:
            return True
        is_other_measure = twin in ("id", "km", *ENDS) or (
            twin in ("demand", "quantity") and "demand" not in found
        )
        return not is_other_measure and not cells.equals(self.cells(matched.positions[twin]))


_STATES = ("open", "closed")
_TIER_NAMES = {(tier,) for tier in TIERS}
_ROW_LABELS = word_set(
    "product sku commodity material article period season year quarter month week time scenario probability "
    "id code number no"
)

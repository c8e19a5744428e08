"""A file or sheet that is no known table is ignored only if what it holds cannot change the plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import polars as pl

from gsc_hpc.tables.grid import IGNORE, TABLES, Grid, Source
from gsc_hpc.tables.headings import heading_words
from gsc_hpc.tables.headings.columns import EVALUATION, holds_numbers, mixes_tiers
from gsc_hpc.tables.headings.homonyms import HOMONYM_TABLES, table_meant
from gsc_hpc.tables.headings.key_columns import ENDS
from gsc_hpc.tables.headings.look import Look, look_at
from gsc_hpc.tables.headings.status_columns import may_be_status
from gsc_hpc.tables.validation import Reading, ValidationErrors
from gsc_hpc.tables.vocabulary import unmodelled
from gsc_hpc.tables.vocabulary.horizon_schema import BLOCK_SCHEMAS
from gsc_hpc.tables.vocabulary.names import fold
from gsc_hpc.tables.vocabulary.product_schema import PRODUCT_SCHEMAS
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, TIER_TABLES
from gsc_hpc.tables.vocabulary.statuses import FORCED, OFF
from gsc_hpc.tables.vocabulary.words import TIERS, word_set, words
from gsc_hpc.util.wording import joined, quoted

SPARE = word_set(  # by these the user says that a table is no input
    "old copy backup bak archive archived previous prev draft unused original note readme about instruction "
    "result solution history historical pivot chart scratch"
)
WORKINGS = word_set("output summary report calc calculation log")  # no known table, but may hold input
VERSION = word_set("v version rev new final")
_RESULTS = {  # a word of the name of each file that gsc writes, and some of its headings
    "site": ("id type open throughput change", "wanted what_ifs", "design id option"),
    "flow": ("origin origin_type destination destination_type mode quantity",),
    "customer": ("id demand objective",),
    "order": ("customer unserved objective",),
    "made": ("site product quantity",),
    "unserved": ("customer product quantity",),
    "run": ("site recipe quantity",),
    "uncollected": ("customer product quantity",),
    "binding": ("bound shadow_price",),
    "limit": ("value binds",),
    "total": ("period scenario objective",),
    "outage": ("capacity_left share_lost",),
    "ranking": ("rank preference efficiency",),
    "if": ("scenario probability design",),
    "outcome": ("design regret",),
}
_KEYED = (*TIER_TABLES, "products", "modes", "periods", "scenarios")
_COORDINATES = {"lat", "lon", "x", "y"}
_PLACE_FIGURES = {"demand", "capacity", "fixed_cost", "open_cost", "unit_cost"}


@dataclass
class UnknownTables:
    grids: Mapping[str, Sequence[Grid | None]]  # of the tables that are read
    problems: ValidationErrors

    def judge(self, source: Source) -> str | None:
        """Refuses it, or ignores it with a warning. Gives the table that it may be."""
        subject = f"table {quoted(source.label)}"
        ways = f"say in {self.problems.mapping} which table it is, or to ignore it."
        look = look_at(source)
        if misspelt := self._misspelt(source.label, look):
            self.problems.add(source.name, f"unknown {subject}. Did you mean '{misspelt}'? If not, {ways}")
            self._record(source, "", f"perhaps {misspelt}")
            return misspelt
        found = set(words(source.label))
        if look and not found & SPARE and not _is_result(found, look):
            feature = None if found & WORKINGS else unmodelled.for_table(source.label)
            if feature:
                self.problems.add_first(
                    source.name, unmodelled.refusal(subject, feature, self.problems.mapping)
                )
                self._record(source, "", unmodelled.note(feature))
                return None
            if why := self._why_it_matters(found, look):
                self.problems.add(source.name, f"unknown {subject} could change the plan. {why}, or {ways}")
                self._record(source, "", "which table is it?")
                if look.grid.text.width <= 30:
                    self.problems.readings += [Reading(source.name, h, "", "") for h in look.headings if h]
                self.problems.has_unplaced_table = True
                return None
        self.problems.warn(source.name, f"unknown {subject} is ignored.")
        self._record(source, IGNORE, "taken not to bear on the plan")
        return None

    def _record(self, source: Source, read_as: str, note: str) -> None:
        self.problems.readings.append(Reading(source.name, "", read_as, note))

    @cached_property
    def _known(self) -> dict[str, Look]:
        firsts = ((name, grids[0]) for name, grids in self.grids.items())
        return {name: Look(grid) for name, grid in firsts if grid and not grid.text.is_empty()}

    @cached_property
    def _ids(self) -> dict[str, set[str]]:
        """By table, without their case."""
        ids = {}
        for table, look in self._known.items():
            if table in _KEYED and "id" in (names := look.names(table)):
                ids[table] = _folded(look.cells(names.index("id"), most=None))
        return ids

    def _misspelt(self, label: str, look: Look | None) -> str | None:
        """Never a table that its headings fit worse than they do one of places, as with nodes and modes."""
        meant = TABLES.misspelt(label)
        if any(schema.name == meant for schema in (*PRODUCT_SCHEMAS, *BLOCK_SCHEMAS)):
            meant = TABLES.misspelt(label, cutoff=0.85)  # production and projects are no slips
        if meant in HOMONYM_TABLES and (look is None or table_meant(meant, look) != meant):
            return None
        if meant == "demand" and "customers" not in self.grids:
            meant = "customers"
        if meant is None or meant in self.grids or unmodelled.for_table(label):
            return None
        if look is None or meant in TIER_TABLES:
            return meant
        fits = {table: sum(map(bool, look.names(table))) for table in (meant, *TIER_TABLES)}
        is_of_places = fits[meant] < max(fits.values()) > 1 or any(map(mixes_tiers, look.columns))
        return None if is_of_places else meant

    def _why_it_matters(self, found: set[str], look: Look) -> str:
        """The reason and the first remedy, or nothing if it is harmless. `found` is from its name."""
        tables = joined([name for name in SCHEMAS if name not in EVALUATION])
        rename = f"The tables are {tables}. Rename it, move its columns into one of them"
        has_numbers = any(map(holds_numbers, look.columns))
        is_named = not found & WORKINGS
        if is_named and has_numbers and self._lacks_places and any(map(mixes_tiers, look.columns)):
            return f"It puts several tiers in one table. Give each its own, named {joined(TIER_TABLES)}"
        if is_named and has_numbers and self._is_wanted(found):
            return rename
        if self._is_version(found, look):
            return ""
        if keyed := self._keyed_by(found, look):
            return f"It has data for the ids in {self._known[keyed].grid.source}. {rename}"
        if is_named and has_numbers and self._may_be_places(look):
            return f"It may be a table of places. {rename}"
        may_be_lanes = "modes" not in self.grids or {*ENDS} <= {*look.names("lanes")}
        return rename if is_named and has_numbers and "lanes" not in self.grids and may_be_lanes else ""

    @property
    def _lacks_places(self) -> bool:
        return "customers" not in self.grids or self.grids.keys().isdisjoint(TIER_TABLES[:-1])

    def _is_wanted(self, found: set[str]) -> bool:
        """Whether a table is missing that this may be, or its name speaks of the plan's own figures."""
        tiers = found & TIERS | ({"dc"} if found & {"site", "facility"} else set())
        if self._lacks_places or any(f"{tier}s" not in self.grids for tier in tiers):
            return True
        return bool(
            found & (heading_words.PLAN_WORDS | word_set("vehicle truck fleet mode constraint order"))
        )

    def _is_version(self, found: set[str], look: Look) -> bool:
        """As `dcs_2024` is: named after a table that is read, with some of its rows and no other columns."""
        for word in found:
            table = TABLES.find_any(word)
            if table is None or table not in self._known:
                continue
            is_marked = {other for other in found if not other.isdigit()} - {word} <= VERSION
            has_its_headings = {*map(fold, look.headings)} <= {*map(fold, self._known[table].headings)}
            ids = self._ids.get(table)
            # New places cannot be used without lanes, and a lane that names one is refused.
            has_its_rows = (
                "lanes" in self.grids or not ids or any(ids & _folded(cells) for cells in look.columns)
            )
            if (is_marked or has_its_headings) and has_its_rows:
                return True
        return False

    def _keyed_by(self, found: set[str], look: Look) -> str | None:
        """The table whose ids it has down a column or along its top, beside something that is no label."""
        every = set().union(*self._ids.values())
        columns = [_folded(cells) for cells in look.columns]
        along = _folded(pl.Series(look.headings[1:], dtype=pl.String))
        is_barred = bool(found & (OFF | FORCED))
        is_of_lanes = {*ENDS} <= {*map(heading_words.end_named, look.headings)} and len(columns) == 2
        for table, ids in self._ids.items():
            if _are_ids(along, ids, every) and any(map(holds_numbers, look.columns[1:])):
                return table
            for key in (n for n, values in enumerate(columns) if _are_ids(values, ids, every)):
                if _counts_rows(look.columns[key]) and sum(map(holds_numbers, look.columns)) == 1:
                    continue  # a numbered list
                others = (n for n in range(len(columns)) if n != key)
                if (
                    is_barred
                    or is_of_lanes
                    or any(
                        _bears_on(
                            table, look.headings[n], look.columns[n], _are_ids(columns[n], every, every)
                        )
                        for n in others
                    )
                ):
                    return table
        return None

    def _may_be_places(self, look: Look) -> bool:
        """It has a place's figures, or the coordinates from which lanes would be built."""
        names = {name for table in ("dcs", "customers") for name in look.names(table)}
        if "id" in names and any(unmodelled.for_column("dcs", heading) for heading in look.headings):
            return True
        if names & _PLACE_FIGURES and ("id" in names or "lanes" not in self.grids):
            return True
        if "lanes" in self.grids:
            return False
        if len(names & _COORDINATES) > 1:
            return True
        pairs = pairwise(map(_figures, look.columns))
        return any(self._is_in_our_area(a, b) or self._is_in_our_area(b, a) for a, b in pairs)

    @cached_property
    def _area(self) -> list[tuple[float, float]]:
        """The range of each of the places' two coordinates, widened all round by the larger range."""
        figures: dict[str, list[float]] = {}
        for table in self._known.keys() & TIER_TABLES:
            for name, cells in zip(self._known[table].names(table), self._known[table].columns, strict=True):
                if name in _COORDINATES:
                    figures.setdefault(name, []).extend(_figures(cells))
        axes = ("lat", "lon") if figures.get("lat") else ("x", "y")
        ranges = [(min(figures[axis]), max(figures[axis])) for axis in axes if figures.get(axis)]
        margin = max([1.0, *(high - low for low, high in ranges)])
        return [(low - margin, high + margin) for low, high in ranges]

    def _is_in_our_area(self, first: list[float], second: list[float]) -> bool:
        if not (first and second and len(self._area) == 2):
            return False
        sides = zip((first, second), self._area, strict=True)
        return all(low <= min(values) and max(values) <= high for values, (low, high) in sides)


def _figures(cells: pl.Series) -> list[float]:
    return cells.str.replace(",", ".").cast(pl.Float64, strict=False).drop_nulls().to_list()


def _is_result(found: set[str], look: Look) -> bool:
    marks = (headings for word in found for headings in _RESULTS.get(word, ()))
    return any(word_set(headings) <= set(look.headings) for headings in marks)


def _folded(cells: pl.Series) -> set[str]:
    return set(cells.drop_nulls().str.to_lowercase()) - {""}


def _are_ids(values: set[str], own: set[str], every: set[str]) -> bool:
    """Whether half of the values are ids, some of them `own`, or the values take in half of those."""
    shared = len(values & own)
    return shared > 0 and (2 * len(values & every) >= len(values) or (shared > 1 and 2 * shared >= len(own)))


def _counts_rows(cells: pl.Series) -> bool:
    return all(cell == str(number) for number, cell in enumerate(cells.drop_nulls(), 1))


def _bears_on(table: str, heading: str, cells: pl.Series, is_key: bool) -> bool:
    if holds_numbers(cells) and not (heading and heading_words.is_descriptive(table, heading)):
        return True
    return not is_key and may_be_status(table, heading, cells)

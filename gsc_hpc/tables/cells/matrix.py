"""A table laid out as a matrix: where its corner is, what its cells hold, and a row for each cell."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import islice

import polars as pl

from gsc_hpc.model.network import NODE_TYPES
from gsc_hpc.tables.cells.money import without_symbols
from gsc_hpc.tables.grid import CELLS, Grid
from gsc_hpc.tables.headings.columns import as_read, holds_numbers
from gsc_hpc.tables.headings.table_names import names_lanes_or_freight
from gsc_hpc.tables.validation import Reading, ValidationErrors
from gsc_hpc.tables.vocabulary import unmodelled
from gsc_hpc.tables.vocabulary.column import Schema
from gsc_hpc.tables.vocabulary.names import Vocabulary
from gsc_hpc.tables.vocabulary.units import CURRENCIES, is_per_distance
from gsc_hpc.tables.vocabulary.words import word_set, words
from gsc_hpc.util.wording import quoted

Top = Mapping[int, tuple[str | None, ...]]
_CONTENTS = ("unit_cost", "unit_co2", "unit_water", "km")
_LIST_COLUMNS = 30  # how far along the second end of a lane is looked for
_TIMES = word_set("day hour minute time")
_MONEY = CURRENCIES | word_set("cost price")


def find_corner(
    text: pl.DataFrame, top: Top, schema: Schema, has_headings: bool, are_ids: Callable[[list[str]], bool]
) -> tuple[int, int] | None:
    """The row and column of a matrix's corner, which need not be in column A.

    `are_ids` knows the places for a matrix of lanes, and the products for one of demand.
    """
    last = max(top)
    sides = (position for position, cells in enumerate(text) if cells.null_count() < len(cells))
    for side in islice(sides, 2):  # the first may hold only a title
        row = next((row for row, cells in top.items() if any(cells[side + 1 :])), last)
        if any(cells[side] for below, cells in top.items() if below > row):
            break
    if schema.name == "demand":
        first, *others = top[row][side:]
        down = [cell for below, cells in top.items() if below > row and (cell := cells[side])]
        names_both = {"customer", "product"} <= set(words(first or ""))
        is_matrix = names_both or are_ids(list(filter(None, others))) or are_ids(down)
        return (row, side) if is_matrix and any(others) else None
    if schema.name == "lanes":  # whatever is in the corner or above it, places along the top make a matrix
        if all(top[row][side:]) and _is_list(top, row, side, are_ids):
            return None
        for titled in islice((below for below in top if row <= below < last), 4):
            along = list(filter(None, top[titled][side + 1 :]))
            if (first := top[titled][side]) and are_ids([first]):
                break  # a row of figures
            if along and are_ids(along) and not _is_list(top, titled, side, are_ids):
                return titled, side
        if _is_list(top, row, side, are_ids):
            return None
    corner, *cells = top[row][side:]
    if has_headings or not any(cells):
        return None
    starts = ("origin", "from") if schema.name == "lanes" else ("criterion", "criteria")
    if corner is None or corner.casefold().startswith(starts) or "\\" in corner:
        return row, side
    tiers = Vocabulary(NODE_TYPES)  # as in "DC / customer", but not in a list headed DC, customer
    names_a_tier = tiers.find_any(corner.split("/")[0]) and not any(tiers.find_any(c or "") for c in cells)
    return (row, side) if names_a_tier else None


def _is_list(top: Top, header: int, side: int, are_ids: Callable[[list[str]], bool]) -> bool:
    """Whether a second column holds places. Numbers may be costs, unless no place is along the top."""
    along = top[header][side + 1 : side + _LIST_COLUMNS]
    has_no_place = not any(are_ids([cell]) for cell in along if cell)
    for position in range(side + 1, side + 1 + len(along)):
        cells = [cell for below, row in top.items() if below > header and (cell := row[position])]
        if are_ids(cells) and (has_no_place or not holds_numbers(pl.Series(cells))):
            return True
    return False


def customers_first(
    headings: Sequence[str | None], schema: Schema, are_products: Callable[[list[str]], bool]
) -> list[int]:
    """The columns of a matrix of demand in a new order, if products stand to the left of the customers."""
    names = Vocabulary(schema.columns).match([heading or "" for heading in headings])
    side = names.index("customer") if "customer" in names else 0
    if not are_products(list(filter(None, headings[:side]))):
        return []
    return [side, *(position for position in range(len(headings)) if position != side)]


def has_products_down(
    corner: str, down: list[str], along: list[str], are_products: Callable[[list[str]], bool]
) -> bool:
    """Of a matrix of demand. The ids decide, and failing them the corner."""
    if are_products(down) != are_products(along):
        return are_products(down)
    return [word for word in words(corner) if word in ("customer", "product")] == ["product", "customer"]


def lane_contents(
    grid: Grid,
    corner: str,
    titles: Sequence[str],
    cells: pl.Series,
    schema: Schema,
    problems: ValidationErrors,
) -> tuple[str, str]:
    """The column that the cells stand for, and the text that says so, which is blank if none does.

    `cells` are some of its figures.
    """
    rule, where = grid.rule(CELLS), grid.source
    problems.used_rules.add(rule.where)
    name, said = "unit_cost", ""
    if rule.read_as:
        name, said = Vocabulary(schema.columns).find_any(rule.read_as) or "", rule.read_as
        if "mile" in words(rule.read_as):
            name = "km"
        if name not in _CONTENTS:
            problems.add(rule.where, f"{quoted(rule.read_as)} is not one of {', '.join(_CONTENTS)}, miles.")
            name = "unit_cost"
        problems.readings.append(Reading(where, CELLS, rule.read_as, ""))
        return name, said if "mile" in words(said) else corner
    is_refused = False
    for text in (rule.unit, corner, *reversed(titles), grid.label):
        found = set(words(re.sub(r"\d\s*(km|miles?)\b", "", text)))  # "within 500 km" names no unit
        feature = unmodelled.for_column("lanes", text) if text == corner else None
        if feature is None and found & word_set("hour minute time") and not found & _MONEY and text == corner:
            feature = unmodelled.for_column("lanes", "lead time")
        if feature is None and not found & (_MONEY | {"rate", "co2", "water", "km", "mile", "distance"}):
            is_time = unmodelled.for_column("lanes", text) is unmodelled.LEAD_TIMES
            is_time = is_time or (text == grid.label and grid.is_guessed and bool(found & _TIMES))
            feature = unmodelled.LEAD_TIMES if is_time and not said else None
        if feature and not feature.needs_several:
            is_refused = True
            subject = f"the matrix of {quoted(text)}"
            problems.add_first(where, unmodelled.refusal(subject, feature, problems.mapping))
        elif is_per_distance(text) and found & (_MONEY | {"rate", "co2"}):
            what = "Rates by distance belong in the modes table, and the matrix then holds km."
            problems.add(where, f"a matrix cannot hold {quoted(text)}. {what}")
        elif found & {"capacity", "demand", "flow", "volume"} and not found & _MONEY and text == corner:
            what = "List the lanes, with a column for each figure."
            problems.add(where, f"a matrix holds costs, CO2, water or distances, not {quoted(text)}. {what}")
        kinds = {"unit_cost": _MONEY, "unit_co2": {"co2"}, "unit_water": {"water"}}
        kinds |= {"km": {"km", "mile", "distance", "metre"}}
        if kind := next((kind for kind, marks in kinds.items() if found & marks), None):
            if not said:
                name, said = kind, text
            elif kind == name == "km":
                said = said if set(words(said)) & {"km", "mile", "metre", "m"} else text
        elif (
            not said and found & {"freight", "rate"} and (text != grid.label or names_lanes_or_freight(text))
        ):
            said = text
    is_unsaid = grid.is_guessed and not said and not names_lanes_or_freight(grid.label)
    if is_unsaid and without_symbols(cells, is_money=True)[1] is None:
        if not is_refused:
            what = "Write cost, km, miles, CO2 or water in its corner"
            how = f"or say in {problems.mapping} what {CELLS} are, or to ignore the table."
            problems.add(where, f"nothing says what the matrix {quoted(grid.label)} holds. {what}, {how}")
        problems.readings.append(Reading(where, "", "", "lanes, or ignore"))
        problems.readings.append(Reading(where, CELLS, "", f"{', '.join(_CONTENTS)} or miles"))
        return name, said
    if name != "unit_cost":
        problems.warn(where, f"the matrix is read as {name}, going by {quoted(said)}.")
    elif not said and corner and not set(words(corner)) & {"from", "origin", "to", *NODE_TYPES}:
        problems.warn(
            where, f"the matrix is read as unit_cost. If it is not, write km or miles for {quoted(corner)}."
        )
    problems.readings.append(as_read(where, CELLS, name, said, ""))
    return name, said

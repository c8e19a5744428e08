"""Compares the units that the tables state. Two that differ are refused, and two that may get a warning."""

import math
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from gsc_hpc.model.optional import Products
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.tables.assembly.text_columns import stated_in_cells, unit_columns
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.headings import heading_words
from gsc_hpc.tables.headings.columns import holds_numbers
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.schema import SCHEMAS
from gsc_hpc.tables.vocabulary.unit_text import (
    DISTANCE,
    MONEY,
    QUANTITY,
    SIGNS,
    TIME,
    Unit,
    things_in,
    units_in,
    without_units,
)
from gsc_hpc.tables.vocabulary.units import Stated
from gsc_hpc.util.wording import quoted

_OF_PRODUCT = "a product's quantity"
_VAGUE = frozenset({"unit", "case", "carton", "vehicle"})  # may be other words for the same thing
_OF_ANY_AMOUNT = ("site_recipes", "tariffs")  # their figures are for runs or hours as well as for goods
_LABELS = {"cost_unit": "cost", "co2_unit": "co2", "water_unit": "water", "quantity_unit": "load"}
_LIMITED = {"cost": "cost", "co2": "co2", "water": "water", "throughput": "capacity"}  # as which column
_LIMITED |= dict.fromkeys(SCOPE_METRICS, "co2")


class _Agreement(Enum):
    SAME = auto()
    UNSURE = auto()
    DIFFERENT = auto()


class _Claim(NamedTuple):
    entry: Stated
    thing: str
    unit: Unit
    is_sure: bool = True  # that the text is about these figures
    has_scale: bool = True  # a currency sign in a cell says nothing of thousands


def check_stated_units(
    tables: Mapping[str, Table], lanes: Sequence[Table], products: Products, labels: Mapping[str, str]
) -> None:
    problems = tables["customers"].problems
    # Where products have weights, each is counted in a unit of its own.
    named = ["baseline"] * (not tables["baseline"].blank("product").all())  # else its quantities are weights
    by_product = (
        ("demand", "site_products", "returns", "stock", *named) if (products.weight != 1).any() else ()
    )
    claims: list[_Claim] = []
    unstated: dict[str, str] = {}  # for each thing, the first column that gives it no unit
    converted: set[str] = set()
    for name in (name for name in tables if name not in ("bom", "recipes")):
        for table in lanes if name == "lanes" else [tables[name]]:
            found = list(_claims_of(name, table, lanes, name in by_product))
            if name in _OF_ANY_AMOUNT:
                found = [claim for claim in found if claim.thing != QUANTITY]
            elif name == "products" and by_product:  # a price is for the product's own unit
                found = [claim for claim in found if (claim.entry.column, claim.thing) != ("price", QUANTITY)]
            claims += found
            for thing, where in _unstated(table, found, name in (*by_product, *_OF_ANY_AMOUNT)):
                unstated.setdefault(thing, where)
            mapped = [c.name for c in SCHEMAS[name].columns if table.has(c.name)]
            converted.update(*(things_in(column) for column in mapped if table.stated_unit(column) is None))
    labelled = [
        claim
        for key in _LABELS
        if key in labels
        for claim in _claims(Stated(f"{tables['settings'].source}, {key}", _LABELS[key], labels[key]), False)
    ]
    told = _compare([*claims, *(claim._replace(is_sure=False) for claim in labelled)], problems)
    told |= {claim.thing for claim in labelled} - {MONEY}  # what bare figures are in is then known
    if len(tables["periods"]):
        told.add(TIME)  # which is compared with their length
    for claim in claims:
        if claim.thing not in told and _is_unusual(claim, claims):
            _warn_of_unusual(claim, unstated, converted, problems)
            told.add(claim.thing)


def _claims(entry: Stated, is_heading: bool) -> list[_Claim]:
    return [_Claim(entry, *found) for found in units_in(entry.column, entry.text, is_heading).items()]


def _claims_of(name: str, table: Table, lanes: Sequence[Table], is_by_product: bool) -> Iterator[_Claim]:
    for entry in table.stated:
        is_heading = table.rule(table.heading(entry.column)).unit != entry.text
        columns = _meant_by_rows(name, table) if entry.column in ("max", "min") else [entry.column]
        for column in columns if len(set(columns)) == 1 else ():
            for claim in _claims(entry._replace(column=column), is_heading):
                is_own = is_by_product and claim.thing == QUANTITY
                yield claim._replace(thing=_OF_PRODUCT, is_sure=False) if is_own else claim
    for heading, cells in table.left_out.items():
        # `Fixed cost MSEK` is refused as it stands. Its unit is the more useful thing to hear of.
        meant = heading_words.guess(name, without_units(heading)) if table.problems else None
        if meant and not table.has(meant) and holds_numbers(cells):
            yield from _claims(Stated(table.source, meant, heading), is_heading=True)
    yield from _claims_in_cells(name, table, lanes, is_by_product)


def _claims_in_cells(
    name: str, table: Table, lanes: Sequence[Table], is_by_product: bool
) -> Iterator[_Claim]:
    for column in unit_columns(table):
        stated = stated_in_cells(table, column, lanes)
        if name in ("limits", "changes"):
            rows = dict.fromkeys(zip(_meant_by_rows(name, table), column.cells, strict=False))
            stated = [Stated(column.where, meant, text) for meant, text in rows if text]
        for claim in (claim for entry in stated for claim in _claims(entry, is_heading=False)):
            if not (is_by_product and claim.thing == QUANTITY):
                yield claim._replace(
                    is_sure=column.is_sure, has_scale=claim.thing != MONEY or _has_scale(table, claim)
                )
    signs = {} if table.problems else table.currencies  # two different signs are refused already
    for sign, where in signs.items():
        for claim in _claims(Stated(where, "cost", sign), is_heading=False):
            yield claim._replace(has_scale=False)


def _has_scale(table: Table, claim: _Claim) -> bool:
    """A column of currencies leaves the scale to a heading that gives one, as `Fixed cost (000s)` does."""
    own = units_in(claim.entry.column, table.stated_unit(claim.entry.column) or "").get(MONEY, Unit())
    return claim.unit.scale != 1 or own.scale == 1


def _meant_by_rows(name: str, table: Table) -> list[str]:
    """In limits and changes each row says what its figure is."""
    if name == "limits":
        is_mapped = table.stated_unit("max") is None or table.stated_unit("min") is None
        return ["" if is_mapped else _LIMITED.get(metric, "") for metric in table.texts("metric")]
    return ["initial"] if name == "stock" else table.texts("column")


def _unstated(table: Table, claims: Sequence[_Claim], is_by_product: bool) -> Iterator[tuple[str, str]]:
    stated = {(claim.entry.column, claim.thing) for claim in claims}
    for entry in table.stated:
        for thing in things_in(entry.column):
            is_bare = (entry.column, thing) not in stated and not (is_by_product and thing == QUANTITY)
            if thing and is_bare and table.has(entry.column) and _has_figures(table, entry.column):
                yield thing, entry.where


def _has_figures(table: Table, column: str) -> bool:
    return bool((table.numbers(column)[~table.blank(column)] > 0).any())


def _compare(claims: Sequence[_Claim], problems: ValidationErrors) -> set[str]:
    """Each claim with the earlier ones about the same thing. Gives the things that got a message."""
    told = set()
    earlier: dict[tuple[str, Unit, bool, bool], _Claim] = {}
    for claim in claims:
        others = [other for other in earlier.values() if other.thing == claim.thing != DISTANCE]
        verdicts = [(_verdict(claim, other), other) for other in others]
        verdict, other = max(verdicts, key=lambda pair: pair[0].value, default=(_Agreement.SAME, claim))
        if verdict is _Agreement.SAME:
            earlier.setdefault(claim[1:], claim)
            continue
        is_refused = verdict is _Agreement.DIFFERENT
        what = (
            f"{quoted(claim.entry.text)} {'states' if is_refused else 'may state'} another unit of "
            f"{claim.thing} than {quoted(other.entry.text)} ({other.entry.where}). Only distances are "
            f"converted. Use one unit, or give the column a factor in {problems.mapping}."
        )
        (problems.add if is_refused else problems.warn)(claim.entry.where, what)
        told.add(claim.thing)
        if not is_refused:
            earlier.setdefault(claim[1:], claim)
    return told


def _verdict(first: _Claim, second: _Claim) -> _Agreement:
    a, b = first.unit, second.unit
    verdict = _compare_kinds(a.kind, b.kind)
    if verdict is _Agreement.SAME and first.has_scale and second.has_scale:
        verdict = _compare_sizes(a, b)
    if verdict is _Agreement.SAME and a.unknown != b.unknown:
        verdict = _Agreement.UNSURE
    if verdict is _Agreement.DIFFERENT and not (first.is_sure and second.is_sure):
        return _Agreement.UNSURE
    return verdict


def _compare_kinds(a: str, b: str) -> _Agreement:
    if a == b or not a or not b:
        return _Agreement.SAME
    for sign, code in ((a, b), (b, a)):
        plain, possible = SIGNS.get(sign, ((), ()))
        if code in plain + possible:
            return _Agreement.SAME if code in plain else _Agreement.UNSURE
    return _Agreement.UNSURE if _VAGUE & {a, b} else _Agreement.DIFFERENT


def _compare_sizes(a: Unit, b: Unit) -> _Agreement:
    """A word that is not known may be a base with a scale of its own."""
    if not (a.kind and b.kind):  # "thousands" is thousands of the other's base
        a = a._replace(size=1.0)
        b = b._replace(size=1.0)
    if math.isclose(a.size * a.scale, b.size * b.scale):
        return _Agreement.SAME
    may_agree = not (a.kind and b.kind) and a.unknown != b.unknown
    return _Agreement.UNSURE if may_agree else _Agreement.DIFFERENT


def _is_unusual(claim: _Claim, claims: Sequence[_Claim]) -> bool:
    """Whether a column that states no unit is unlikely to be in this one."""
    unit = claim.unit
    is_by_vehicle = unit.kind == "vehicle" and claim.entry.column.startswith("unit_")
    is_short = claim.thing == TIME and unit.kind != "year"
    is_shared = claim.thing != MONEY and sum(other[1:3] == claim[1:3] for other in claims) > 1
    is_strange = bool(unit.unknown) and not (is_shared and claim.thing != DISTANCE)
    return claim.has_scale and (unit.scale != 1 or is_strange or is_by_vehicle or is_short)


def _warn_of_unusual(
    claim: _Claim, unstated: Mapping[str, str], converted: set[str], problems: ValidationErrors
) -> None:
    where, _, text = claim.entry
    if claim.thing == DISTANCE:
        what = f"is read as km. If it is in another unit, give the column a factor in {problems.mapping}."
        problems.warn(where, f"{quoted(text)} {what}")
    elif claim.thing in unstated and claim.thing not in converted:
        what = f"is read as it stands, so the other figures must be in the same unit of {claim.thing}."
        problems.warn(where, f"{quoted(text)} {what} None is stated in {unstated[claim.thing]}.")

"""Columns of text, and settings, that are not ours and yet say what the figures beside them mean."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from gsc_hpc.model.figures import QUANTITY_COLUMNS
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.unit_text import is_plain_unit, names_money
from gsc_hpc.tables.vocabulary.units import DISTANCES, VEHICLES, Stated, distance_units
from gsc_hpc.tables.vocabulary.words import word_set, words
from gsc_hpc.util.wording import quoted, quoted_list

_MARKS = word_set("unit uom currency ccy basis")
_ABOUT = word_set(
    "of measure measurement code demand quantity capacity weight cost price rate distance length "
    "fixed variable freight volume time co2 water"
)
_QUANTITIES = ("demand", "quantity", "capacity", "load", "weight", *QUANTITY_COLUMNS)
_MOST = 20  # different values in a column of units


class UnitColumn(NamedTuple):
    where: str
    heading: set[str]  # its words
    cells: pl.Series
    is_sure: bool  # or else only its cells suggest that it holds units


def unit_columns(table: Table) -> Iterator[UnitColumn]:
    """Known by a heading such as `UoM` or `Currency`, or under any heading by cells that are all units."""
    for heading, cells in table.left_out.items():
        found = set(words(heading.replace("UoM", "Uom")))
        is_sure = bool(found & _MARKS and found <= _MARKS | _ABOUT) or found == {"rate", "type"}
        values = cells.drop_nulls().unique().head(_MOST + 1)
        if is_sure or (0 < len(values) <= _MOST and all(map(is_plain_unit, values))):
            yield UnitColumn(f"{table.source}, {quoted(heading)}", found, cells, is_sure)


def stated_in_cells(table: Table, column: UnitColumn, lanes: Sequence[Table]) -> list[Stated]:
    """Each unit in the column for each figure that it is about, to be compared as those of headings are."""
    stated = []
    for value in column.cells.drop_nulls().unique(maintain_order=True).head(_MOST):
        said = set(words(value))
        is_by_trip = said & {"flat", "lump"} or (said & VEHICLES and column.heading & {"rate", "basis"})
        if is_by_trip and table.has("unit_cost") and column.is_sure:
            what = f"{quoted(value)} asks for charges for each trip, but unit_cost is for each unit."
            table.problems.add_first(column.where, f"{what} Put those under trip_cost, with a load.")
        elif said & {"mile", "metre"} and column.is_sure:
            _check_distances(column.where, value, [table] if table.has("km") else lanes)
        else:
            names = _figures_meant(table, column.heading, value)
            stated += [Stated(column.where, name, value) for name in names]
    return stated


def _figures_meant(table: Table, heading: set[str], value: str) -> list[str]:
    """The columns that a unit is about. One that the mapping gives a factor is settled."""
    names = [entry.column for entry in table.stated]
    said = heading | set(words(value))
    if "km" in said or heading & {"distance", "length"}:
        meant = [name for name in names if name.endswith("per_km" if "per" in said else "km")]
        meant = [name for name in meant if "per" in said or name in DISTANCES]
    elif metrics := said & {"co2", "water"}:
        meant = [name for name in names if metrics & set(name.split("_"))]
    elif names_money(value) or heading & {"currency", "ccy", "cost", "price", "rate", "freight"}:
        meant = [name for name in names if "cost" in name]
    else:
        quantities = [name for name in _QUANTITIES if table.has(name)]
        meant = [name for name in names if name in (quantities or ["unit_cost"])]
    named = [name for name in meant if (heading - _MARKS - {"cost"}) & set(words(table.heading(name)))]
    return named or meant


def _check_distances(where: str, value: str, tables: Sequence[Table]) -> None:
    """A unit of distance counts only in a heading or the mapping, so one given elsewhere must agree."""
    for table in (table for table in tables if table.has("km") and not table.blank("km").all()):
        said = table.stated_unit("km")
        if said is not None and (distance_units(said) or {1.0}) != distance_units(value):
            what = (
                f"but {table.source} does not. Put the unit in its heading, or in {table.problems.mapping}."
            )
            table.problems.add(where, f"says that distances are in {quoted(value)}, {what}")


def refuse_hidden_column(table: Table, name: str, ids: Sequence[str]) -> bool:
    """Whether a column that is not read holds the ids that belong in `name`, as `vehicle` may hold modes."""
    for heading, cells in table.left_out.items():
        if named := cells.filter(cells.is_in(list(ids))).unique(maintain_order=True).to_list():
            what = f"Head it {name}, or say in {table.problems.mapping} what it is, or to ignore it."
            table.problems.add(
                table.source, f"column {quoted(heading)} names {name}s ({quoted_list(named)}). {what}"
            )
            return True
    return False

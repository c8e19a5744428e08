"""Reads each grid as its table. The ids in some tables tell the layout of others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from gsc_hpc.tables.assembly.block_ids import Axis
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.cells.wide_demand import KnownIds
from gsc_hpc.tables.grid import Grid
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, TIER_TABLES


def read_tables(
    parts: Mapping[str, Sequence[Grid | None]], problems: ValidationErrors
) -> tuple[dict[str, Table], list[Table]]:
    """Each table by name, and all those of lanes."""
    grids = {name: part[0] for name, part in parts.items()}

    @cache
    def ids_in(*columns: tuple[str, str]) -> set[str]:
        """A first look, since a matrix is known by the ids of tables that are read for good only later."""
        quiet = ValidationErrors(is_logged=False)
        return {
            id_
            for name, key in columns
            for id_ in Table(SCHEMAS[name], grids.get(name), quiet, True).texts(key)
        }

    of_places = [(name, "id") for name in TIER_TABLES]

    def are_places(cells: list[str]) -> bool:
        return 2 * sum(cell in ids_in(*of_places) for cell in cells) >= len(cells) > 0

    @cache
    def product_ids() -> set[str]:
        return set(
            map(str.casefold, ids_in(("products", "id"), ("bom", "product"), ("site_products", "product")))
        )

    def are_products(cells: list[str]) -> bool:
        return 2 * sum(cell.casefold() in product_ids() for cell in cells) >= len(cells) > 0

    known_ids = _block_ids(grids)
    if known_ids:
        known_ids = {
            "customer": lambda cell: cell in ids_in(("customers", "id")),
            "product": lambda cell: cell.casefold() in product_ids(),
            **known_ids,
        }
    listed = [
        Table(SCHEMAS["lanes"], grid, problems, "lanes" in grids, are_ids=are_places)
        for grid in parts.get("lanes", [None])
    ]

    def is_on_a_lane(id_: str) -> bool:
        ends = (table.series(end) for table in listed for end in ("origin", "destination", "mode"))
        return bool(id_) and any((cells == id_).any() for cells in ends)

    demand = Table(
        SCHEMAS["demand"],
        grids.get("demand"),
        problems,
        "demand" in grids,
        is_on_a_lane,
        are_products,
        known_ids,
    )

    changes = Table(SCHEMAS["changes"], grids.get("changes"), problems, "changes" in grids)

    def is_in_use(id_: str) -> bool:
        named = [demand.series(name) for name in ("customer", "product")]
        named += [table.series(name) for table in (demand, changes) for name in ("period", "scenario")]
        return is_on_a_lane(id_) or (bool(id_) and any((cells == id_).any() for cells in named))

    read = {"lanes": max(listed, key=lambda table: (not table.complete, len(table))), "demand": demand}
    read["changes"], schemas = changes, dict(SCHEMAS)
    if len(demand) or not demand.complete:
        columns = (replace(c, required=c.name == "id") for c in SCHEMAS["customers"].columns)
        schemas["customers"] = replace(SCHEMAS["customers"], columns=tuple(columns))
    tables = {
        name: read[name]
        if name in read
        else Table(schema, grids.get(name), problems, name in grids, is_in_use)
        for name, schema in schemas.items()
        if name != "indicators"
    }
    return tables, listed


def _block_ids(grids: Mapping[str, Grid | None]) -> KnownIds:
    """From a first look at their tables."""
    quiet = ValidationErrors(is_logged=False)
    known: dict[str, Callable[[str], bool]] = {}
    for name in ("period", "scenario"):
        if "demand" in grids and (grid := grids.get(f"{name}s")):
            axis = Axis(name, Table(SCHEMAS[f"{name}s"], grid, quiet, True))
            known |= {name: axis.has} if axis.is_given else {}
    return known

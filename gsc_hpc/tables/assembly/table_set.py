"""Reads each grid as its table. The ids in some tables tell the layout of others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

from gsc_hpc.model.network import NODE_TYPES
from gsc_hpc.tables.assembly.horizon_ids import Axis
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.grid import LEAVE_OUT, Grid
from gsc_hpc.tables.headings.key_columns import KnownIds
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.operation_schema import OPERATION_TABLES
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, TIER_TABLES
from gsc_hpc.util.wording import quoted_list


def read_tables(
    parts: Mapping[str, Sequence[Grid | None]], problems: ValidationErrors
) -> tuple[dict[str, Table], list[Table]]:
    """Each table by name, and all those of lanes."""
    if not parts.keys().isdisjoint(OPERATION_TABLES):
        parts = {
            name: [grid and replace(grid, is_circular=True) for grid in part] for name, part in parts.items()
        }
    grids = {name: part[0] for name, part in parts.items()}

    @cache
    def first_look(name: str) -> Table:
        """A layout is known by the ids of tables that are read for good only later."""
        return Table(SCHEMAS[name], grids.get(name), ValidationErrors(is_logged=False), True)

    @cache
    def ids_in(*columns: tuple[str, str]) -> set[str]:
        tables = [(first_look(name), key) for name, key in columns]
        return {id_ for table, key in tables for id_ in (*table.texts(key), *table.ids_left_out)}

    def is_id_of(name: str, cell: str) -> bool:
        return cell in ids_in((name, "id"))

    gone = _places_left_out(grids, first_look, problems)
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

    of_tiers: KnownIds = {
        kind: partial(is_id_of, name) for kind, name in zip(NODE_TYPES, TIER_TABLES, strict=True)
    }
    known_ids: KnownIds = {
        "customer": of_tiers["customer"],
        "product": lambda cell: cell.casefold() in product_ids(),
        **_block_ids(grids),
    }
    listed = [
        Table(
            SCHEMAS["lanes"],
            grid,
            problems,
            "lanes" in grids,
            are_ids=are_places,
            known_ids=of_tiers,
            places_left_out=gone,
        )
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
        gone,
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
        else Table(schema, grids.get(name), problems, name in grids, is_in_use, places_left_out=gone)
        for name, schema in schemas.items()
        if name not in ("indicators", "what_ifs")
    }
    if tables["customers"].sums_repeats():
        tables["customers"].sum_repeats("id")
    return tables, listed


def _places_left_out(
    grids: Mapping[str, Grid | None], first_look: Callable[[str], Table], problems: ValidationErrors
) -> set[str]:
    """The ids of the places whose every row the mapping leaves out."""
    rules = (rule for name in TIER_TABLES if (grid := grids.get(name)) for rule in grid.rules.values())
    if not any(value.read_as == LEAVE_OUT for rule in rules for value in rule.values):
        return set()
    tables = [first_look(name) for name in TIER_TABLES]
    kept = {id_ for table in tables for id_ in table.texts("id")}
    gone: set[str] = set()
    for table in tables:
        own = table.ids_left_out - set(table.texts("id"))
        if "lanes" in grids and (shared := sorted(own & kept)):
            what = "since another table of places has the same id, and their lanes cannot be told apart."
            how = "Read the column as a status, or delete the rows and their lanes."
            problems.add(table.source, f"{quoted_list(shared)} cannot be left out, {what} {how}")
        gone |= own - kept
    return gone


def _block_ids(grids: Mapping[str, Grid | None]) -> KnownIds:
    """From a first look at their tables."""
    quiet = ValidationErrors(is_logged=False)
    known: dict[str, Callable[[str], bool]] = {}
    for name in ("period", "scenario"):
        if "demand" in grids and (grid := grids.get(f"{name}s")):
            axis = Axis(name, Table(SCHEMAS[f"{name}s"], grid, quiet, True))
            known |= {name: axis.has} if axis.is_given else {}
    return known

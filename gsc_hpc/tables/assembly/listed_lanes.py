"""Lanes from the tables of lanes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from gsc_hpc.model.missing_costs import LaneRows
from gsc_hpc.model.operations import NO_TARIFF
from gsc_hpc.model.optional import LaneProducts
from gsc_hpc.model.places_and_lanes import Lanes
from gsc_hpc.tables.assembly import lane_rules
from gsc_hpc.tables.assembly.lane_direction import name_lane
from gsc_hpc.tables.assembly.lane_ends import lane_ends
from gsc_hpc.tables.assembly.lane_modes import (
    check_unlisted_modes,
    modes_of_rows,
    warn_of_idle_modes,
    warn_of_mode_types,
)
from gsc_hpc.tables.assembly.lane_rules import OwnLaneRules
from gsc_hpc.tables.assembly.legs import LaneContext
from gsc_hpc.tables.assembly.missing_costs import has_no_rate, unfilled
from gsc_hpc.tables.assembly.modes import Modes, charges_of_lanes, of_lanes
from gsc_hpc.tables.assembly.places import BLANK, UNKNOWN, lookup
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.grid import BLANKS, IGNORE
from gsc_hpc.tables.validation import Reading
from gsc_hpc.tables.vocabulary.units import distance_units
from gsc_hpc.tables.vocabulary.words import word_set, words
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask
from gsc_hpc.util.wording import quoted

_VERSION = word_set("lane route v version rev new final")


class _Rows(NamedTuple):
    origin: Ints  # (rows,)
    destination: Ints  # (rows,)
    mode: Ints  # (rows,)
    km: Floats  # (rows,)
    capacity: Floats  # (rows,)
    unit: Floats  # (rows, metrics) with the mode's charges
    is_km_given: Mask  # (rows,)


def listed_lanes(
    tables: Sequence[Table], context: LaneContext
) -> tuple[Lanes, OwnLaneRules | None, LaneRows]:
    """Rows with the same ends and mode are one lane. It has rules of its own only if some row gives any.

    The last part has the rows that give no cost.
    """
    tiers, modes, coordinates, products = context[:4]
    firm = [table for table in tables if not table.is_guessed]
    tables = [
        table for table in tables if not (firm and table.is_guessed and _is_spare(table, firm, context))
    ]
    ends = [lane_ends(table, tiers, len(context.returned) > 0) for table in tables]
    cells = [modes_of_rows(table, modes, coordinates) for table in tables]
    names = (*modes.names, *sorted({name for part in cells for name in part.unique()} - set(modes.names)))
    by = [lookup(part, {name: index for index, name in enumerate(names)}) for part in cells]
    carried = lane_rules.products_of_rows(tables, products)
    # A row's key orders it by origin, destination and mode. It is negative where the ends are unknown.
    keys: list[np.ndarray] = [
        (a.astype(np.int64) * len(context.needs_km) + b) * len(names) + mode
        for (a, b), mode in zip(ends, by, strict=True)
    ]
    lane_rules.check_first_tier(tables, [b for _, b in ends], keys, carried, context)
    for table, (origin, _), of_rows in zip(tables, ends, carried, strict=True):
        lane_rules.check_returned_products(table, origin, of_rows, context)
    tariffs = [context.tariffs.numbers(table) for table in tables]
    has_rules = [
        lane_rules.check_shared_columns(*part, modes) for part in zip(tables, carried, by, strict=True)
    ]
    has_products = any((product != BLANK).any() for product in carried)
    given_km = (
        lane_rules.shared_km(tables, keys) if has_products else [table.numbers("km") for table in tables]
    )
    parts = [
        _priced(table, ends[n], by[n], carried[n], tariffs[n], given_km[n], names, context)
        for n, table in enumerate(tables)
    ]
    rows = parts[0] if len(parts) == 1 else _Rows(*map(np.concatenate, zip(*parts, strict=True)))

    key, product = keys[0] if len(keys) == 1 else np.concatenate(keys), np.concatenate(carried)
    order = np.lexsort((product, key)) if has_products else np.argsort(key)  # equal rows are refused
    is_first = np.diff(key[order], prepend=key.min(initial=0) - 1) != 0
    product = product[order] if has_products else product
    if not is_first.all():
        for part in zip(tables, keys, by, carried, strict=True):
            _report_repeats(*part, names)
    if len(tables) > 1:
        _report_overlap(tables, key[order], product, order, names)
    if not tables[0].problems:
        if not coordinates.is_used and (detours := np.flatnonzero(modes.circuity != 1)).size:
            what = "circuity is used by nothing, as a km that is given is used as it is."
            modes.table.problems.warn(modes.table.where(int(detours[0]), "circuity"), what)
        warn_of_idle_modes(modes, rows.mode, rows.km, [table for table in tables if table.is_matrix])
        warn_of_mode_types(context, rows.origin, rows.destination, rows.mode)

    products.check_size(int(np.count_nonzero(is_first)), "lanes")

    lanes = _Rows._make(np.take(column, order[is_first], 0) for column in rows)
    own, rules = None, None
    if has_products or any(has_rules):
        own, rules = _merge_rows(tables, rows, order, is_first, product, tariffs, lanes, modes)
    elif modes.rates.has_charges and any(table.charged("unit_{}").any() for table in tables):
        own = np.concatenate([table.charges("unit_{}") for table in tables])[order[is_first]]
    unpriced = [_unpriced(*part, modes) for part in zip(tables, ends, by, carried, strict=True)]
    listed = Lanes(
        *(lanes.origin, lanes.destination, lanes.mode, names, lanes.km, lanes.capacity, lanes.unit),
        rates=modes.rates,
        own_unit=own if own is not None and modes.rates.has_charges and own.any() else None,
        is_km_given=None if lanes.is_km_given.all() else lanes.is_km_given,
    )
    return listed, rules, LaneRows._make(map(np.concatenate, zip(*unpriced, strict=True)))


def _unpriced(table: Table, ends: tuple[Ints, Ints], mode: Ints, product: Ints, modes: Modes) -> LaneRows:
    rows = np.flatnonzero(has_no_rate(modes.table, mode) & unfilled(table, "unit_cost", "trip_cost"))
    if table.choice(BLANKS, ("no lane", "free")) == "free":
        rows = rows[:0]
    return LaneRows(ends[0][rows], ends[1][rows], mode[rows], product[rows])


def _merge_rows(
    tables: Sequence[Table],
    rows: _Rows,
    order: Index,
    is_first: Mask,
    product: Ints,
    tariffs: Sequence[Ints],
    lanes: _Rows,
    modes: Modes,
) -> tuple[Floats, OwnLaneRules]:
    """The lanes' own unit charges and rules. `is_first` and `product` are of the rows in `order`.

    `lanes` has the first row of each. Where that names a product, it is changed to a row with no figures.
    """
    own = np.concatenate([table.charges("unit_{}") for table in tables])
    is_named, is_bare = product >= 0, product[is_first] != BLANK
    lane, at = (np.cumsum(is_first, dtype=np.int32) - 1)[is_named], order[is_named]
    named = LaneProducts(lane, product[is_named], rows.capacity[at], rows.unit[at], own[at])
    lanes.capacity[is_bare] = np.inf
    lanes.unit[is_bare] = charges_of_lanes(modes.unit, modes.per_km, lanes.mode[is_bare], lanes.km[is_bare])
    rules = lane_rules.own_rules(tables, order[is_first], ~is_bare, named, tariffs)
    return np.where(is_bare[:, None], 0.0, own[order[is_first]]), rules


def _is_spare(table: Table, firm: Sequence[Table], context: LaneContext) -> bool:
    """Beside the real lanes: another version of them, or distances that nothing charges for."""

    def pairs(lanes: Table) -> pl.Series:
        return lanes.series("origin") + "\n" + lanes.series("destination")

    is_km_needed = context.modes.charges_by_km.any() or context.needs_km.any()
    has_charges = table.charged("unit_{}", "trip_{}").any() or not table.blank("tariff").all()
    is_version = {word for word in words(table.label) if not word.isdigit()} <= _VERSION
    if is_version and any(pairs(table).is_in(pairs(other).to_list()).any() for other in firm):
        why = f"it is taken for another version of {firm[0].source}"
    elif table.has("km") and not has_charges and not is_km_needed:
        why = "it holds distances, and no mode has a rate for them"
    else:
        return False
    table.problems.warn(table.source, f"is left out after all: {why}.")
    table.problems.readings.append(Reading(table.source, "", IGNORE, why))
    table.problems.used_rules.update(rule.where for rule in (table.grid.rules if table.grid else {}).values())
    return True


def _priced(
    table: Table,
    ends: tuple[Ints, Ints],
    mode: Ints,
    product: Ints,
    tariff: Ints,
    given_km: Floats,
    names: tuple[str, ...],
    context: LaneContext,
) -> _Rows:
    (origin, destination), modes = ends, context.modes
    unit, km = table.charges("unit_{}"), given_km.copy()
    check_unlisted_modes(table, names, mode, modes, unit)
    is_km_used = of_lanes(modes.charges_by_km, mode)
    has_tariff = np.zeros(len(table), bool)
    if context.tariffs.tariffs.ids:
        is_own = tariff != NO_TARIFF
        by_own = context.tariffs.charges_by_km(tariff) | of_lanes(modes.has_rate_by_km, mode)
        is_km_used = np.where(is_own, by_own, is_km_used)
        has_tariff = is_own | of_lanes(~modes.table.blank("tariff"), mode)
    if context.needs_km.any():
        is_km_used |= context.needs_km[destination]
    measure = (origin >= 0) & table.blank("km") & np.isnan(km) & is_km_used
    if measure.any():
        km[measure] = _direct_km(table, context, ends, mode, measure) * of_lanes(
            modes.circuity, mode[measure], 1
        )
    if modes.rates.has_charges:
        by_mode = charges_of_lanes(modes.unit, modes.per_km, mode, km)
        named = np.flatnonzero(product >= 0)
        by_mode[named] *= context.products.products.weight[product[named], None]
        unit += by_mode
    if table.has("km"):
        _check_km(table, is_km_used)
        if "km" in table.guessed and not is_km_used.any():
            km[:] = np.nan  # a guess that nothing needs is kept out of the network
    by_trip = (modes.trips.trip + modes.trips.trip_per_km)[:, 0] > 0
    is_free = (unit[:, 0] == 0) & (table.numbers("trip_cost") == 0) & ~of_lanes(by_trip, mode)
    _warn_of_free_lanes(table, is_free & ~has_tariff)
    return _Rows(origin, destination, mode, km, table.numbers("capacity"), unit, ~measure)


def _check_km(table: Table, by_km: np.ndarray) -> None:
    given, said = ~table.blank("km"), table.stated_unit("km")
    if (given & by_km).any() and said is not None and not distance_units(said):
        how = (
            "Write km or miles in the corner"
            if table.is_matrix
            else "Head it km or miles, whichever it holds"
        )
        what = f"{how}, or give its unit in {table.problems.mapping}."
        table.problems.add(
            table.source, f"{quoted(said)} does not say in what unit the distances are. {what}"
        )
    if (idle := given & ~by_km).any() and not table.problems:
        table.problems.warn(
            table.where(int(np.argmax(idle)), "km"),
            f"km is priced by nothing on {idle.sum():,} of {len(table):,} lanes. "
            "To charge for it, give them a mode that has a cost_per_km or co2_per_km in the modes table.",
        )


def _warn_of_free_lanes(table: Table, free: Mask) -> None:
    """In a matrix a blank is no lane, and people who keep lists often mean the same."""
    if table.choice(BLANKS, ("no lane", "free")) or table.is_matrix or not table.has("unit_cost"):
        return
    if free.any() and not free.all() and (free := free & table.unfilled("unit_cost")).any():
        table.problems.readings.append(Reading(table.source, BLANKS, "", "no lane or free"))
        table.problems.warn(
            table.where(int(np.argmax(free)), "unit_cost"),
            f"a blank or a dash is read as 0, so {free.sum():,} of {len(table):,} lanes are free. "
            f"If it means no lane, delete those rows, or read {BLANKS} as no lane in "
            f"{table.problems.mapping}.",
        )


def _report_repeats(table: Table, key: Longs, mode: Ints, product: Ints, names: tuple[str, ...]) -> None:
    def subject(row: int) -> str:
        named = f" for {quoted(table.series('product')[row])}" if product[row] >= 0 else ""
        return name_lane(table, row, names[mode[row]]) + named

    keys = pl.Series(key).set(pl.Series((key < 0) | (product == UNKNOWN)), None)
    table.report_repeats([keys, pl.Series(np.array(product))], "destination", subject)


def _report_overlap(
    tables: Sequence[Table], key: Longs, product: Ints, order: Index, names: tuple[str, ...]
) -> None:
    """Two tables may join the same places only by different modes, or for different products.

    Else they may be halves of one lane. `key` and `product` are those of the rows in `order`.
    """
    starts = np.cumsum([0, *map(len, tables)])
    owner = np.searchsorted(starts, order, side="right") - 1
    pair, mode = np.divmod(key, max(1, len(names)))
    is_modeless = mode == (names.index("") if "" in names else -1)
    same = np.where(np.diff(mode) == 0, np.diff(product) == 0, is_modeless[1:] | is_modeless[:-1])
    clashes = np.flatnonzero((np.diff(pair) == 0) & (pair[1:] >= 0) & (np.diff(owner) != 0) & same)
    if len(clashes):
        at = clashes[0]
        table, other = tables[owner[at]], tables[owner[at + 1]]
        table.problems.add(
            table.source,
            f"the {name_lane(table, order[at] - starts[owner[at]])} is also in {other.source}. "
            "Put a lane's figures in one row of one table, give each table its mode, "
            f"or mark one ignore in {table.problems.mapping}.",
        )


def _direct_km(
    table: Table, context: LaneContext, ends: tuple[Ints, Ints], mode: Ints, wanted: Mask
) -> Floats:
    coordinates, (origin, destination) = context.coordinates, ends
    a, b, given = origin[wanted], destination[wanted], coordinates.is_located
    unlocated = np.zeros(len(table), bool)
    unlocated[wanted] = ~(given[a] & given[b])

    def explain(index: int) -> str:
        place = quoted(table.series("destination" if given[origin[index]] else "origin")[index])
        is_charged = of_lanes(context.modes.charges_by_km, mode[index])
        why = (
            "the mode charges by km" if is_charged else "the customer's max_km or a limit on service needs it"
        )
        if context.tariffs.charges_by_km(context.tariffs.numbers(table))[index]:
            why = "its tariff has a cost_per_km"
        return f"is blank and {place} has no {' and '.join(coordinates.axes)}, but {why}."

    table.report(unlocated, "km", explain)
    coordinates.require(np.append(a, b))
    return coordinates.km(a, b)

"""What rows of lanes say beyond one product's charges: products, least flows and trips."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.figures import figures_of
from gsc_hpc.model.network import METRICS
from gsc_hpc.model.operations import NO_TARIFF
from gsc_hpc.model.optional import LaneProducts, LaneRules
from gsc_hpc.model.places_and_lanes import Lanes
from gsc_hpc.tables.assembly.lane_direction import name_lane
from gsc_hpc.tables.assembly.legs import CUSTOMER, INTO_FIRST_TIER, LaneContext
from gsc_hpc.tables.assembly.modes import Modes, charges_of_lanes, of_lanes, read_loads
from gsc_hpc.tables.assembly.places import BLANK, UNKNOWN
from gsc_hpc.tables.assembly.products import ProductIndex
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.units import VEHICLES
from gsc_hpc.tables.vocabulary.words import words
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask
from gsc_hpc.util.wording import quoted

_TRIP_COLUMNS = tuple(f"trip_{metric}" for metric in METRICS)


class OwnLaneRules(NamedTuple):
    """(lanes,) as the rows give them, before their modes' are added."""

    carries_all: Mask
    load: Floats
    trip: Floats  # (lanes, metrics)
    named: LaneProducts
    figures: dict[str, Floats]
    tariff: Ints | None = None  # None where no row names one


def products_of_rows(tables: Sequence[Table], products: ProductIndex) -> list[Ints]:
    """Where there is only the nameless product, the lanes may give it a name."""
    named = {id_ for table in tables if table.has("product") for id_ in table.series("product").unique()} - {
        ""
    }
    if not products.by_id and len(named) < 2:
        for table in (table for table in tables if not table.blank("product").all()):
            what = f"column {quoted(table.heading('product'))} is ignored, as there is only one product."
            table.problems.warn(table.source, what)
    elif named:
        return [products.numbers(table, "product") for table in tables]
    return [np.broadcast_to(np.int32(BLANK), len(table)) for table in tables]


def check_shared_columns(table: Table, product: Ints, mode: Ints, modes: Modes) -> bool:
    """Whether any row has one of FIGURES, a load, a charge for each trip or a tariff."""
    blanks = {x.name: x.default for x in figures_of("lanes").values()} | dict.fromkeys(
        ("load", *_TRIP_COLUMNS), 0
    )
    given = {name: _is_given(table.numbers(name), blank) for name, blank in blanks.items() if table.has(name)}
    if table.has("tariff"):
        given["tariff"] = ~table.blank("tariff")
    if not given:
        return False
    if "load" in given:
        given["load"] = np.isfinite(read_loads(table))
    for name, is_given in given.items():
        what = "is shared by all products, so it belongs on the lane's row that names no product."
        table.report(is_given & (product != BLANK), name, what)
    has_load = np.isfinite(table.numbers("load")) | np.isfinite(of_lanes(modes.trips.load, mode, np.inf))
    for name in table.guessed.intersection(_TRIP_COLUMNS):
        heading = quoted(table.heading(name))
        if VEHICLES.isdisjoint(words(table.heading(name))):
            what = f"{heading} could be charged once, or for each load. If for each, head it {name}."
            table.report(given[name] & has_load, name, what)
        elif (once := given[name] & ~has_load).any():
            what = f"there is no load, so one trip carries everything and {heading} is charged once."
            table.problems.warn(table.where(int(np.argmax(once)), name), what)
    if (is_shut := table.numbers("min_flow") > table.numbers("capacity")).any():
        what = f"is above the capacity on {is_shut.sum():,} of {len(table):,} lanes, which can never be used."
        table.problems.warn(table.where(int(np.argmax(is_shut)), "min_flow"), what)
    return any(is_given.any() for is_given in given.values())


def _is_given(values: Floats, blank: float) -> Mask:
    """A bad cell is nan, and is reported already."""
    is_given: Mask = (values != blank) & ~np.isnan(values)
    return is_given


def shared_km(tables: Sequence[Table], lanes: Sequence[Longs]) -> list[Floats]:
    """The km given for each row's lane, on any of its rows. `lanes` has each row's key."""
    key, km = np.concatenate(lanes), np.concatenate([table.numbers("km") for table in tables])
    given = np.flatnonzero(~np.isnan(km) & (key >= 0))
    keys, first = np.unique(key[given], return_index=True)
    if len(keys):
        at = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
        km = np.where(keys[at] == key, km[given[first[at]]], km)
    parts = np.split(km, np.cumsum([len(table) for table in tables])[:-1])
    for table, part in zip(tables, parts, strict=True):
        _report_other_km(table, part)
    return parts


def _report_other_km(table: Table, km: Floats) -> None:
    own = table.numbers("km")
    table.report(
        ~np.isnan(own) & (own != km),
        "km",
        lambda i: f"the {name_lane(table, i)} has one length, and an earlier row of it gives {km[i]:g}.",
    )


def check_first_tier(
    tables: Sequence[Table],
    destinations: Sequence[Ints],
    lanes: Sequence[Longs],
    products: Sequence[Ints],
    context: LaneContext,
) -> None:
    first, taken = context.tiers[context.first_tier], context.taken_in_first_tier
    entering = [(end >= 0) & (end < len(first)) for end in destinations]
    if not any(map(np.any, entering)) or not all(tier.table.complete for tier in context.tiers):
        return
    useful = [*taken, BLANK, UNKNOWN] if len(taken) else []
    allowed = np.concatenate(
        [lane[np.isin(product, useful)] for lane, product in zip(lanes, products, strict=True)]
    )
    for table, is_entering, lane in zip(tables, entering, lanes, strict=True):
        _report_entering(table, is_entering & ~np.isin(lane, allowed))


def _report_entering(table: Table, wrong: Mask) -> None:
    table.report(wrong, "destination", lambda i: f"the {name_lane(table, i)} leads {INTO_FIRST_TIER}")


def check_returned_products(table: Table, origin: Ints, product: Ints, context: LaneContext) -> None:
    if len(context.returned) and (context.returned >= 0).all():
        is_back = origin >= context.tiers[CUSTOMER].first_node
        table.report(
            is_back & (product >= 0) & ~np.isin(product, context.returned),
            "product",
            lambda i: (
                f"a lane from a customer carries only returns, and {quoted(table.series('product')[i])} "
                "is never returned."
            ),
        )


def own_rules(
    tables: Sequence[Table],
    first_rows: Index,
    carries_all: Mask,
    named: LaneProducts,
    tariffs: Sequence[Ints],
) -> OwnLaneRules:
    """`first_rows` has the first row of each lane, counted through all the tables."""

    def column(name: str) -> Floats:
        return np.concatenate([table.numbers(name) for table in tables])[first_rows]

    trip = np.column_stack([column(name) for name in _TRIP_COLUMNS])
    figures = {name: column(x.name) for name, x in figures_of("lanes").items()}
    is_named = any((numbers != NO_TARIFF).any() for numbers in tariffs)
    tariff = np.concatenate(tariffs)[first_rows] if is_named else None
    return OwnLaneRules(carries_all, column("load"), trip, named, figures, tariff)


def with_modes(lanes: Lanes, own: OwnLaneRules, modes: Modes) -> LaneRules:
    trips = modes.trips
    load = np.where(np.isfinite(own.load), own.load, of_lanes(trips.load, lanes.mode, np.inf))
    trip = own.trip + charges_of_lanes(trips.trip, trips.trip_per_km, lanes.mode, lanes.km)
    return LaneRules(own.carries_all, load, trip, own.load, own.trip)

"""Lanes for a network with no lanes table: every pair of places on a mode's legs that is within its range."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.model.network import METRICS, NODE_TYPES
from gsc_hpc.model.places_and_lanes import Lanes
from gsc_hpc.tables.assembly.legs import CUSTOMER, INTO_FIRST_TIER, LaneContext, consecutive_legs
from gsc_hpc.tables.sizes import MAX_LANES
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.util.arrays import Floats, Index, Mask
from gsc_hpc.util.wording import quoted

_BLOCK = 1 << 16  # pairs handled at a time, so that temporaries stay small


def check_coordinate_lanes(context: LaneContext, problems: ValidationErrors) -> None:
    tiers, modes, coordinates = context[:3]
    legs, axes = _legs(context), " and ".join(coordinates.axes)
    both = f"an {axes}" if coordinates.is_plane else f"a {axes}"
    or_town = "" if coordinates.is_plane else " or a town"
    is_by_km = modes.charges_by_km.any() or (modes.min_km > 0).any() or np.isfinite(modes.max_km).any()
    for level, tier in enumerate(tiers):
        is_needed = context.needs_km[tier.first_node + tier.place_of_row] | is_by_km
        is_needed |= context.needs_km.any() and legs[level, CUSTOMER].any()
        nodes = tier.first_node + tier.place_of_row
        coordinates.require(nodes[is_needed])
        unlocated = ~coordinates.is_located[nodes] & is_needed
        if len(unlocated) and unlocated.all() and is_by_km:
            problems.add(tier.table.source, f"no row has {both}. Give them{or_town}, or add a lanes table.")
        else:
            use = "" if is_by_km else " for max_km or a limit on service"
            what = f"{axes} are needed{use}, because there is no lanes table."
            tier.table.report(unlocated, coordinates.axes[0], what)
    first = context.first_tier
    if not len(context.taken_in_first_tier) and all(tier.table.complete for tier in tiers):
        modes.table.report(
            legs[:, first].sum(axis=0) > 0, "destination_type", f"would build lanes {INTO_FIRST_TIER}"
        )
    count = _candidates(context)
    if count > MAX_LANES:
        problems.add(
            "lanes", f"coordinates would give {count:,} lanes, over {MAX_LANES:,}. List them in a table."
        )


def coordinate_lanes(context: LaneContext) -> Lanes:
    """Blocks come in order of origin, so the lanes need no sort."""
    # Sized for every candidate: pages that are never written cost no memory.
    modes, most = context.modes, _candidates(context)
    origin, destination, mode = (np.empty(most, np.int32) for _ in range(3))
    km, unit = np.empty(most), np.empty((most, len(METRICS)))
    count = 0
    for origins, destinations, is_on_leg, direct in _blocks(context):
        travelled = direct[:, :, None] * modes.circuity
        in_range = ~((travelled < modes.min_km) | (travelled > modes.max_km))  # an unknown km passes
        if not is_on_leg.all():
            in_range &= is_on_leg
        if destinations[0] <= origins[-1]:
            in_range[origins[:, None] == destinations] = False
        rows, columns, by = np.nonzero(in_range)
        block = slice(count, count + len(by))
        origin[block], destination[block], mode[block] = origins[rows], destinations[columns], by
        km[block] = travelled[in_range]
        charged = np.nan_to_num(km[block])
        for metric in range(len(METRICS)):
            unit[block, metric] = modes.unit[:, metric][by] + charged * modes.per_km[:, metric][by]
        count = block.stop
        context.products.check_size(count, "lanes")
        modes.table.problems.raise_if_any()
    has_pairs = _legs(context).sum(axis=(0, 1)) > 0
    for index in np.flatnonzero(np.bincount(mode[:count], minlength=len(modes.names)) == 0).tolist():
        why = "is within its range" if has_pairs[index] else "is of its types"
        why = f"no pair of places {why}"
        if modes.trips.origin_type[index] == "customer" and not len(context.returned):
            why = "there is no table of returns"
        what = f"no lane takes {quoted(modes.names[index])}, as {why}."
        modes.table.problems.warn(modes.table.where(index, "id"), what)
    return Lanes(
        origin[:count],
        destination[:count],
        mode[:count],
        modes.names,
        km[:count],
        np.full(count, np.inf),
        unit[:count],
        modes.rates,
        is_listed=False,
    )


def _pairs(context: LaneContext) -> Index:
    """(tiers, tiers) how many pairs of different places there are."""
    sizes = np.array([len(tier) for tier in context.tiers], np.int64)
    return np.outer(sizes, sizes) - np.diag(sizes)


def _legs(context: LaneContext) -> Mask:
    """(tiers, tiers, modes) whether the mode joins the two: its own types, or else each tier to the next."""
    trips = context.modes.trips
    legs = np.zeros((len(NODE_TYPES), len(NODE_TYPES), len(trips.load)), bool)
    consecutive = consecutive_legs([len(tier) for tier in context.tiers])
    for mode, (start, end) in enumerate(zip(trips.origin_type, trips.destination_type, strict=True)):
        for a, b in [(NODE_TYPES.index(start), NODE_TYPES.index(end))] if start and end else consecutive:
            legs[a, b, mode] = True
    legs[CUSTOMER] &= len(context.returned) > 0
    return legs & (_pairs(context) > 0)[:, :, None]


def _candidates(context: LaneContext) -> int:
    return int((_pairs(context) * _legs(context).sum(axis=2)).sum())


def _blocks(context: LaneContext) -> Iterator[tuple[Index, Index, Mask, Floats]]:
    """A few origins, all their destinations, the modes that lead to each, and the straight distances."""
    level = np.repeat(np.arange(len(NODE_TYPES)), [len(tier) for tier in context.tiers])
    for tier, legs in zip(context.tiers, _legs(context), strict=True):
        destinations = np.flatnonzero(legs.any(axis=1)[level])
        if not len(destinations):
            continue
        is_on_leg, step = legs[level[destinations]], max(1, _BLOCK // len(destinations))
        for start in range(0, len(tier), step):
            origins = tier.first_node + np.arange(start, min(start + step, len(tier)))
            yield origins, destinations, is_on_leg, context.coordinates.km(origins[:, None], destinations)

"""Lanes from the lanes table."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from gsc_hpc.network.model import NODE_TYPES, Floats, Ints, Lanes
from gsc_hpc.tables.modes import Modes, great_circle_km
from gsc_hpc.tables.names import quoted, suggestion
from gsc_hpc.tables.places import Tier
from gsc_hpc.tables.problems import REPEATS_SHOWN
from gsc_hpc.tables.table import Table

_PLANT, _CUSTOMER = NODE_TYPES.index("plant"), NODE_TYPES.index("customer")


def listed_lanes(table: Table, tiers: Sequence[Tier], modes: Modes) -> Lanes:
    origin, destination = _ends(table, tiers)
    unit = table.charges("unit_{}")
    mode, mode_names = _mode_indices(table, modes, unit)
    resolved = origin >= 0

    unlisted = len(mode_names) - len(modes.names)  # these add no charge
    per_km, per_unit = (np.pad(charges, ((0, unlisted), (0, 0))) for charges in (modes.per_km, modes.unit))
    km = table.numbers("km").copy()
    measure = resolved & table.blank("km") & (per_km.sum(axis=1) > 0)[mode]
    km[measure] = _direct_km(table, tiers, origin, destination, measure) * modes.circuity[mode[measure]]
    for metric in np.flatnonzero(per_unit.any(axis=0) | per_km.any(axis=0)):
        unit[:, metric] += per_unit[:, metric][mode] + np.nan_to_num(km) * per_km[:, metric][mode]

    key = (origin.astype(np.int64) * sum(map(len, tiers)) + destination) * len(mode_names) + mode
    order = np.argsort(key)  # equal keys are refused, so their order does not matter
    if (np.diff(key[order]) == 0).any():
        keys = pl.Series(key).set(pl.Series(~resolved), None)
        table.report_repeats([keys], "destination", lambda i: _name_lane(table, i, mode_names[mode[i]]))
    if not table.problems:
        _warn_of_unconnected(tiers, origin, destination)
    capacity = table.numbers("capacity")
    return Lanes(
        origin[order],
        destination[order],
        mode[order],
        mode_names,
        km[order],
        capacity[order],
        unit.take(order, 0),
    )


def _warn_of_unconnected(tiers: Sequence[Tier], origin: Ints, destination: Ints) -> None:
    """Such a place is allowed, but is often a slip."""
    connected = np.zeros(sum(map(len, tiers)), bool)
    connected[origin] = connected[destination] = True
    for tier in tiers:
        places = np.flatnonzero(~connected[tier.first_node : tier.first_node + len(tier)])
        if len(places):
            where = tier.table.where(int(np.argmax(tier.place_of_row == places[0])), "id")
            others = f", nor are {len(places) - 1:,} more" if len(places) > 1 else ""
            tier.table.problems.warn(where, f"{quoted(tier.ids[places[0]])} is on no lane{others}.")


def _name_lane(table: Table, index: int, mode: str = "") -> str:
    origin, destination = (quoted(table.series(end)[index]) for end in ("origin", "destination"))
    return f"lane from {origin} to {destination}" + (f" by {quoted(mode)}" if mode else "")


def _lookup(cells: pl.Series, numbers: dict[str, int]) -> Ints:
    if not numbers or cells.is_empty():
        return np.full(len(cells), -1, np.int32)
    return cells.replace_strict(numbers, default=-1, return_dtype=pl.Int32).to_numpy()


def _candidates(table: Table, end: str, tiers: Sequence[Tier]) -> Ints:
    """For each tier and lane, the node that this end could be, or -1."""
    ids, types = table.series(end), table.series(f"{end}_type")
    numbers = {id_: n for n, id_ in enumerate({id_ for tier in tiers for id_ in tier.index if id_})}
    nodes = np.full((len(tiers), len(numbers) + 1), -1, np.int32)  # the last column is for unknown ids
    for level, tier in enumerate(tiers):
        for id_, place in tier.index.items():
            if id_:
                nodes[level, numbers[id_]] = tier.first_node + place
    candidates = nodes[:, _lookup(ids, numbers)]
    if not table.blank(f"{end}_type").all():
        for level, kind in enumerate(NODE_TYPES):
            candidates[level, ~types.is_in(["", kind]).to_numpy()] = -1

    def unknown(index: int) -> str:
        id_, kind = ids[index], types[index]
        known = tiers[NODE_TYPES.index(kind)].index if kind else numbers
        return f"unknown {kind or 'id'} {quoted(id_)}.{suggestion(id_, known)}"

    if all(tier.table.complete for tier in tiers):
        table.report((candidates < 0).all(axis=0) & (ids != "").to_numpy(), end, unknown)
    return candidates


def _ends(table: Table, tiers: Sequence[Tier]) -> tuple[Ints, Ints]:
    """The nodes that each lane joins, or -1 where it has no single reading."""
    origins, destinations = (_candidates(table, end, tiers) for end in ("origin", "destination"))
    present = [level for level, tier in enumerate(tiers) if len(tier)]
    steps = sorted({*pairwise(present), (_PLANT, _CUSTOMER)})
    fits = np.array([(origins[a] >= 0) & (destinations[b] >= 0) for a, b in steps])
    readings = fits.sum(axis=0)

    def misplaced(index: int) -> str:
        a, b = int(np.argmax(origins[:, index] >= 0)), int(np.argmax(destinations[:, index] >= 0))
        fault = "skips a tier" if a < b else "goes backwards" if a > b else "stays within a tier"
        return f"the {_name_lane(table, index)} {fault} ({NODE_TYPES[a]} to {NODE_TYPES[b]})."

    def ambiguous(index: int) -> str:
        ways = (step for step, fit in zip(steps, fits[:, index], strict=True) if fit)
        either = " or ".join(f"{NODE_TYPES[a]} to {NODE_TYPES[b]}" for a, b in ways)
        return f"the {_name_lane(table, index)} could be {either}. Give origin_type and destination_type."

    if all(tier.table.complete for tier in tiers):
        known = (origins >= 0).any(axis=0) & (destinations >= 0).any(axis=0)
        table.report(known & (readings == 0), "destination", misplaced)
    table.report(readings > 1, "destination", ambiguous)
    origin, destination = np.full((2, len(table)), -1, np.int32)
    for (a, b), fit in zip(steps, fits & (readings == 1), strict=True):
        origin[fit], destination[fit] = origins[a, fit], destinations[b, fit]
    return origin, destination


def _mode_indices(table: Table, modes: Modes, own_charges: Floats) -> tuple[Ints, tuple[str, ...]]:
    cells = table.series("mode")
    unlisted = sorted(set(cells.unique()) - set(modes.names))
    names = (*modes.names, *unlisted)
    mode = _lookup(cells, {name: index for index, name in enumerate(names)})
    if modes.names:
        for name in list(filter(None, unlisted))[:REPEATS_SHOWN]:
            _check_unlisted_mode(table, name, mode == names.index(name), modes, own_charges)
    return mode, names


def _check_unlisted_mode(
    table: Table, name: str, uses: np.ndarray, modes: Modes, own_charges: Floats
) -> None:
    """A mode need not be listed, but a misspelt one would silently drop its charges."""
    what, hint = f"mode {quoted(name)} is not in the modes table", suggestion(name, modes.names)
    other_case = name.casefold() in map(str.casefold, modes.names)
    if other_case or (hint and not own_charges[uses].any()):
        table.report(uses, "mode", f"{what}.{hint}")
    else:
        where = table.where(int(np.argmax(uses)), "mode")
        table.problems.warn(where, f"{what}, so its lanes have only their own charges.{hint}")


def _direct_km(
    table: Table, tiers: Sequence[Tier], origin: Ints, destination: Ints, wanted: np.ndarray
) -> Floats:
    lat = np.concatenate([tier.lat for tier in tiers])
    lon = np.concatenate([tier.lon for tier in tiers])
    a, b = origin[wanted], destination[wanted]
    given = np.concatenate([tier.has_coordinates for tier in tiers])
    unlocated = np.zeros(len(table), bool)
    unlocated[wanted] = ~(given[a] & given[b])

    def explain(index: int) -> str:
        end = "destination" if given[origin[index]] else "origin"
        return (
            f"is blank and {quoted(table.series(end)[index])} has no lat and lon, but the mode charges by km."
        )

    table.report(unlocated, "km", explain)
    return great_circle_km(lat[a], lon[a], lat[b], lon[b])

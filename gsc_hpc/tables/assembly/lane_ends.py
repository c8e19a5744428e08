"""The nodes that the rows of a table of lanes join."""

from collections.abc import Sequence

import numpy as np

from gsc_hpc.model.network import NODE_TYPES
from gsc_hpc.tables.assembly.lane_direction import (
    has_destinations_down,
    has_reverse,
    name_lane,
    warn_of_one_way,
)
from gsc_hpc.tables.assembly.legs import CUSTOMER, LEGS, RETURN_LEGS, Leg, name_leg, standard_legs
from gsc_hpc.tables.assembly.places import Tier, lookup
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.grid import PAIRS
from gsc_hpc.tables.headings.heading_words import end_named
from gsc_hpc.tables.vocabulary.names import suggestion
from gsc_hpc.tables.vocabulary.words import TIERS, tiers_in, words
from gsc_hpc.util.arrays import Ints, Mask
from gsc_hpc.util.wording import quoted


def lane_ends(table: Table, tiers: Sequence[Tier], has_returns: bool) -> tuple[Ints, Ints]:
    """The nodes that each row joins, or -1 where it has no single reading. Rows may come and go.

    A leg that the table names wins over the standard legs, those over the others, and those over returns.
    """
    standard = standard_legs([len(tier) for tier in tiers])
    others = [leg for leg in LEGS if leg not in standard]
    back = list(RETURN_LEGS) if has_returns else []
    meant = _named_leg(table)
    if (labelled := _labelled_leg(table)) in back and _is_headed_backwards(table, labelled):
        table.take(np.arange(len(table)), np.ones(len(table), bool))
        meant = labelled
    named = [leg for leg in others + back if leg == meant]
    unnamed = ([leg for leg in legs if leg not in named] for legs in (standard, others, back))
    ranked = [legs for legs in (named, *unnamed) if legs]
    origins, destinations = (_candidates(table, end, tiers) for end in ("origin", "destination"))
    for level in (a for a, b in named if a == b):  # then a place and itself have no other reading
        is_other = (np.arange(len(tiers)) != level)[:, None]
        is_same = (origins[level] == destinations[level]) & (origins[level] >= 0)
        origins, destinations = (np.where(is_other & is_same, -1, end) for end in (origins, destinations))
    pairs = table.choice(PAIRS, ("both ways", "one way"))
    if table.is_matrix or pairs == "both ways":
        origins, destinations = _directed(table, origins, destinations, ranked, pairs == "both ways")

    legs: list[Leg] = []
    fits = np.zeros((0, len(table)), bool)
    for rank in ranked:
        if not (is_read := fits.any(axis=0)).all():
            legs, fits = legs + rank, np.vstack([fits, _fitting(origins, destinations, rank) & ~is_read])
    if (fits.sum(axis=0) > 1).any():
        for side, kind in _named_ends(table):
            as_named = fits & np.array([NODE_TYPES[leg[side]] == kind for leg in legs])[:, None]
            fits = np.where(as_named.any(axis=0), as_named, fits)
    readings = fits.sum(axis=0)

    def ambiguous(index: int) -> str:
        either = " or ".join(name_leg(leg) for leg, fit in zip(legs, fits[:, index], strict=True) if fit)
        how = "Give each leg a table of its own, named as in dc_to_customer."
        how = how if table.is_matrix else "Give origin_type and destination_type."
        return f"the {name_lane(table, index)} could be {either}. {how}"

    if all(tier.table.complete for tier in tiers) and not readings.all():
        _report_stray(table, origins, destinations, readings == 0, standard)
    table.report(readings > 1, "destination", ambiguous)
    origin, destination = np.full((2, len(table)), -1, np.int32)
    for (a, b), fit in zip(legs, fits & (readings == 1), strict=True):
        origin[fit], destination[fit] = origins[a, fit], destinations[b, fit]
    if not pairs:
        reversible = np.zeros(len(table), bool)
        for (a, b), fit in zip(legs, fits, strict=True):
            if (a, b) in standard:
                reversible |= (
                    fit & (destinations[a] >= 0) & (origins[b] >= 0) & (origins[a] != destinations[a])
                )
        warn_of_one_way(table, reversible)
    return origin, destination


def _fitting(origins: Ints, destinations: Ints, legs: Sequence[Leg]) -> Mask:
    """(legs, rows). No lane joins a place to itself."""
    return np.array(
        [
            (origins[a] >= 0) & (destinations[b] >= 0) & (a != b or origins[a] != destinations[b])
            for a, b in legs
        ]
    )


def _directed(
    table: Table, origins: Ints, destinations: Ints, ranked: Sequence[Sequence[Leg]], is_both_ways: bool
) -> tuple[Ints, Ints]:
    """Turns, doubles and drops the rows of a matrix or of pairs, going by the first legs that fit any."""

    def take(kept: np.ndarray, turned: np.ndarray) -> tuple[Ints, Ints]:
        table.take(np.concatenate([kept, turned]), np.arange(len(kept) + len(turned)) >= len(kept))
        return np.hstack([origins[:, kept], destinations[:, turned]]), np.hstack(
            [destinations[:, kept], origins[:, turned]]
        )

    for legs in ranked:
        forward = np.asarray(_fitting(origins, destinations, legs).any(axis=0))
        backward = np.asarray(_fitting(destinations, origins, legs).any(axis=0))
        if forward.any() or backward.any():
            break
    rows, turned = np.arange(len(table)), np.zeros(0, int)
    if table.is_matrix and has_destinations_down(table, forward, backward, is_both_ways):
        origins, destinations = take(turned, rows)
        forward, backward = backward, forward
    is_diagonal = ((origins == destinations) & (origins >= 0)).any(axis=0) & ~forward
    if table.is_matrix and is_diagonal.any():
        is_diagonal &= ~_fitting(origins, destinations, LEGS).any(axis=0)
        rows = rows[~is_diagonal]
    if is_both_ways:
        turned = np.flatnonzero(backward & ~has_reverse(table))
    if (is_both_ways or table.has("km")) and (forward.any() or len(turned)):
        is_known = (origins >= 0).any(axis=0) & (destinations >= 0).any(axis=0)
        listed, rows = (
            len(rows),
            np.flatnonzero(forward | ~is_known),
        )  # distances may be of any pair of places
        if spare := listed - len(np.union1d(rows, turned)):
            what = "do not lead from one tier to the next, and are left out."
            how = "Other lanes need a table of their own, named as in dc_to_dc."
            table.problems.warn(table.source, f"{spare:,} of its pairs {what} {how}")
    return take(rows, turned) if len(turned) or len(rows) < len(table) else (origins, destinations)


def _report_stray(
    table: Table, origins: Ints, destinations: Ints, is_unread: Mask, standard: Sequence[Leg]
) -> None:
    """Rows between known places that no lane can join."""

    def fault(index: int) -> str:
        what = f"the {name_lane(table, index)}"
        if (origins[:CUSTOMER, index] < 0).all():
            how = "A lane starts at a supplier, plant or DC, unless it takes returns to a plant or DC."
            return f"{what} leaves a customer. {how}"
        if table.series("origin")[index] == table.series("destination")[index]:
            return f"{what} joins a place to itself."
        return f"{what} leads to a supplier. A lane ends at a plant, DC or customer."

    stray = (origins >= 0).any(axis=0) & (destinations >= 0).any(axis=0) & is_unread
    is_reversed = _fitting(destinations, origins, standard).any(axis=0) & ~_fitting(
        origins, destinations, standard
    ).any(axis=0)
    if len(table) > 1 and stray.any() and is_reversed.all():
        what = "every lane goes backwards. Swap the headings of origin and destination."
        table.problems.add(
            table.source, f"{what} In a matrix, origins go down the side." if table.is_matrix else what
        )
    else:
        table.report(stray, "destination", fault)


def _candidates(table: Table, end: str, tiers: Sequence[Tier]) -> Ints:
    """For each tier and lane, the node that this end could be, or -1."""
    ids, types = table.series(end), table.series(f"{end}_type")
    numbers = {id_: n for n, id_ in enumerate({id_ for tier in tiers for id_ in tier.index if id_})}
    nodes = np.full((len(tiers), len(numbers) + 1), -1, np.int32)  # the last column is for unknown ids
    for level, tier in enumerate(tiers):
        for id_, place in tier.index.items():
            if id_:
                nodes[level, numbers[id_]] = tier.first_node + place
    candidates = nodes[:, lookup(ids, numbers)]
    if not table.blank(f"{end}_type").all():
        for level, kind in enumerate(NODE_TYPES):
            candidates[level, ~types.is_in(["", kind]).to_numpy()] = -1

    def unknown(index: int) -> str:
        id_, kind = ids[index], types[index]
        known = tiers[NODE_TYPES.index(kind)].index if kind else numbers
        named = [tier.ids[tier.names.index(id_)] for tier in tiers if id_ in tier.names]
        hint = (
            f" That is the name of {quoted(named[0])}, and lanes go by id."
            if named
            else suggestion(id_, known)
        )
        if table.is_matrix and {"demand", "supply", "capacity"} & set(words(id_)):
            hint = " Demands and capacities belong in the tables of places, so take them out of the matrix."
        return f"unknown {kind or 'id'} {quoted(id_)}.{hint}"

    if all(tier.table.complete for tier in tiers):
        table.report((candidates < 0).all(axis=0) & (ids != "").to_numpy(), end, unknown)
    return candidates


def _named_ends(table: Table) -> list[tuple[int, str]]:
    """The types of origin (0) and destination (1) that the headings, the corner or the table's name give."""
    named = [(side, tiers_in(table.heading(end))) for side, end in enumerate(("origin", "destination"))]
    leg = [(side, kinds[0]) for side, kinds in named if len(kinds) == 1]
    for text in (table.corner, table.label):
        if len(kinds := sorted(tiers_in(text), key=NODE_TYPES.index)) == 2:
            leg += enumerate(kinds)
    return leg


def _named_leg(table: Table) -> Leg | None:
    """The leg that both headings, the corner or the table's name give: `From DC, To DC`, or `dc_to_plant`."""
    ends = [tiers_in(table.heading(end)) for end in ("origin", "destination")]
    if all(len(kinds) == 1 for kinds in ends):
        return NODE_TYPES.index(ends[0][0]), NODE_TYPES.index(ends[1][0])
    return _labelled_leg(table)


def _is_headed_backwards(table: Table, leg: Leg | None) -> bool:
    """Ends that are headed by their tiers alone have been taken to run towards the customers."""
    is_directed = any(end_named(table.heading(end)) for end in ("origin", "destination"))
    return not is_directed and leg is not None and _named_leg(table) == leg[::-1]


def _labelled_leg(table: Table) -> Leg | None:
    for text in (table.corner, table.label):
        said = [word for word in words(text) if word in TIERS or word in ("from", "to", "and", "or")]
        levels = [NODE_TYPES.index(word) for word in said if word in TIERS]
        if len(levels) == 2 and {"and", "or"}.isdisjoint(said):
            is_in_order = said[-3:-1] == [NODE_TYPES[levels[0]], "to"]
            return (levels[0], levels[1]) if is_in_order else (min(levels), max(levels))
    return None

"""Moves in time: one site, or two, make another choice in every period of a window.

That covers opening, resizing or closing earlier, later or from then on. For each choice or pair of choices,
the window with the least score is found in one pass over the periods, as a maximum subarray is. A score is
the exact change in the design's own charges, plus the estimated change in the flows and its expected error.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.blocks.estimates import COST, REROUTED, Estimates, move_estimate
from gsc_hpc.kernels.graph import NONE, Graph, is_open
from gsc_hpc.kernels.jit import inline, internal, kernel, signed
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel, error_slope
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask, Records

RUNNING, OPENING, CLOSING = range(3)  # as in `compile.blocks.data`
WITHIN, ENTRY, EXIT = range(3)  # the change in charges for a period of a window, for its start and its end
# `other` is NONE or a choice of a second site. `delta` is the estimate without its expected error.
MOVE = np.dtype(
    [("score", "f8"), ("delta", "f8")] + [(name, "i8") for name in ("one", "other", "first", "last")]
)
ERROR_DECAY = 0.9  # of a remembered error, so that the move is tried again in time


class Viability(NamedTuple):
    """What a period's design can give up or take on. After the echelons comes their total."""

    capacity: Floats  # (periods, rows, choices) in the cover rows
    slack: Floats  # (periods, rows, echelons)
    fewer: Longs  # (periods, echelons + 1) sites
    more: Longs  # (periods, echelons + 1)


class TimedMoves(NamedTuple):
    design: Ints  # (periods, sites)
    allowed: Mask  # (periods, choices)
    charges: Floats  # (3, periods, choices) discounted, over all scenarios
    viability: Viability
    estimates: Estimates  # by period
    error_model: ErrorModel
    change: Floats  # (choices, periods, 3) scratch; inf where the choice is not allowed
    moves: Records  # MOVE, the result, by score
    work: Longs


@inline
def transition(graph: Graph, charges: Floats, period: int, before: int, after: int) -> float:
    if before == after:
        return 0.0
    return charges[OPENING, period, after] if is_open(graph, after) else charges[CLOSING, period, before]


@inline
def error_key(graph: Graph, design: Ints, period: int, move: tuple[int, int]) -> np.uint64:
    """`design` is the period's."""
    bits = np.uint64(0)
    for choice in move:
        if choice != NONE:
            bits += graph.zobrist_key[choice] - graph.zobrist_key[design[graph.choice_site[choice]]]
    return bits * np.uint64(2 * period + 1)


@inline
def _set_changes(graph: Graph, listing: TimedMoves) -> None:
    design, charges, last = listing.design, listing.charges, len(listing.design) - 1
    for choice in range(len(graph.choice_site)):
        site = graph.choice_site[choice]
        for period in range(last + 1):
            change, present = listing.change[choice, period], design[period, site]
            before, after = design[max(period - 1, 0), site], design[min(period + 1, last), site]
            change[WITHIN] = charges[RUNNING, period, choice] - charges[RUNNING, period, present]
            change[WITHIN] -= transition(graph, charges, period, before, present)
            change[ENTRY], change[EXIT] = transition(graph, charges, period, before, choice), 0.0
            if period < last:
                change[EXIT] = transition(graph, charges, period + 1, choice, after)
                change[EXIT] -= transition(graph, charges, period + 1, present, after)
            if not (listing.allowed[period, choice] or choice == present):
                change[WITHIN] = np.inf


@inline
def _is_viable(graph: Graph, listing: TimedMoves, period: int, move: tuple[int, int]) -> bool:
    rules, echelon = listing.viability, graph.site_echelon[graph.choice_site[move[0]]]
    count = 0
    for choice in move:
        if choice != NONE:
            present = listing.design[period, graph.choice_site[choice]]
            count += signed(is_open(graph, choice)) - signed(is_open(graph, present))
    fewer, more = rules.fewer[period], rules.more[period]
    is_viable = -min(fewer[echelon], fewer[-1]) <= count <= min(more[echelon], more[-1])
    row = 0
    while is_viable and row < rules.slack.shape[1]:
        capacity = rules.slack[period, row, echelon]
        for choice in move:
            if choice != NONE:
                present = listing.design[period, graph.choice_site[choice]]
                capacity += rules.capacity[period, row, choice] - rules.capacity[period, row, present]
        is_viable = capacity >= 0
        row += 1
    return is_viable


@inline
def _expected_error(graph: Graph, listing: TimedMoves, period: int, move: tuple[int, int]) -> float:
    model, design = listing.error_model, listing.design[period]
    key = error_key(graph, design, period, move)
    slot = (key >> np.uint64(8)) % np.uint64(len(model.keys))
    if model.keys[slot] == np.uint32(key >> np.uint64(32)):
        return ERROR_DECAY * model.errors[slot]
    rerouted = move_estimate(graph, listing.estimates, (period, period), design, move, REROUTED)
    return error_slope(model, graph.site_echelon[graph.choice_site[move[0]]]) * max(rerouted, 0.0)


@inline
def _best_window(
    graph: Graph, listing: TimedMoves, move: tuple[int, int], with_errors: bool
) -> tuple[float, float, int, int]:
    """The score, the estimate, and the first and last period. Each choice changes something at one end."""
    (one, other), best = move, (np.inf, np.inf, 0, 0)
    score, delta, first = np.inf, np.inf, 0
    for period in range(len(listing.design)):
        design, change = listing.design[period], listing.change[one, period]
        within, entry, leaving = change[WITHIN], change[ENTRY], change[EXIT]
        changed = signed(design[graph.choice_site[one]] != one)
        if other != NONE:
            change = listing.change[other, period]
            within, entry, leaving = within + change[WITHIN], entry + change[ENTRY], leaving + change[EXIT]
            changed += design[graph.choice_site[other]] != other
        if within == np.inf or not _is_viable(graph, listing, period, move):
            score = np.inf
            continue
        if entry < score and changed > 0:
            score, delta, first = entry, entry, period
        within += move_estimate(graph, listing.estimates, (period, period), design, move, COST)
        score, delta = score + within, delta + within
        if with_errors and changed > 0:
            score += _expected_error(graph, listing, period, move)
        if score + leaving < best[0] and changed > (other != NONE):
            best = score + leaving, delta + leaving, first, period
    return best


@internal
def _add_move(graph: Graph, listing: TimedMoves, move: tuple[int, int], tolerance: float) -> None:
    moves, row = listing.moves, len(listing.moves) - 1
    if _best_window(graph, listing, move, False)[0] >= min(tolerance, moves[row].score):
        return
    score, delta, first, last = _best_window(graph, listing, move, True)
    listing.work[SPENT] += 30 * len(listing.design)
    if score < moves[row].score and delta < tolerance:
        while row > 0 and score < moves[row - 1].score:
            moves[row] = moves[row - 1]
            row -= 1
        entry = moves[row]
        entry.score, entry.delta, entry.first, entry.last = score, delta, first, last
        entry.one, entry.other = move


@inline
def _ever_runs(graph: Graph, design: Ints, site: int) -> bool:
    runs = False
    for period in range(len(design)):
        runs |= design[period, site] != graph.choice_start[site]
    return runs


@kernel
def rank_timed_moves(graph: Graph, listing: TimedMoves, tolerance: float) -> int:
    """List the moves whose estimate is below `tolerance`, and count them."""
    _set_changes(graph, listing)
    for entry in listing.moves:
        entry.score = np.inf
    for choice in range(len(graph.choice_site)):
        _add_move(graph, listing, (choice, NONE), tolerance)
    for site in range(listing.design.shape[1]):
        if not _ever_runs(graph, listing.design, site):
            continue
        echelon, closed = graph.site_echelon[site], signed(graph.choice_start[site])
        for partner in range(graph.echelon_start[echelon], graph.echelon_start[echelon + 1]):
            is_earlier_pair = partner > site and _ever_runs(graph, listing.design, partner)
            for one in range(
                graph.choice_start[partner] + 1, graph.choice_start[partner + 1] * (partner != site)
            ):
                for other in range(closed, closed + 1 if is_earlier_pair else graph.choice_start[site + 1]):
                    _add_move(graph, listing, (signed(one), signed(other)), tolerance)
                    listing.work[SPENT] += 10 + 10 * len(listing.design)
    count = 0
    while count < len(listing.moves) and listing.moves[count].score < np.inf:
        count += 1
    return count

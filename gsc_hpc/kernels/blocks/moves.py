"""Moves in time: one site, or two, make another choice in every period of a window.

That covers opening, resizing or closing earlier, later or from then on. For each choice or pair of choices,
the window with the least score is found in one pass over the periods, as a maximum subarray is. A score is
the exact change in the design's own charges, plus the estimated change in the flows and its expected error.

Such a move is a step. Where an echelon has several cover rows, few steps keep them all, so two steps are also
paired if only together they do.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.blocks.estimates import COST, REROUTED, Estimates, move_estimate
from gsc_hpc.kernels.graph import NONE, Graph, echelon_sites, is_open, n_echelons
from gsc_hpc.kernels.jit import inline, internal, kernel, signed
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel, error_slope
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask, Records

RUNNING, OPENING, CLOSING = range(3)  # as in `compile.model`
WITHIN, ENTRY, EXIT = range(3)  # the change in charges for a period of a window, for its start and its end
# A step is a choice, and NONE or a choice of a second site. `third` and `fourth` are a second step, or NONE.
# `delta` is the estimate without its expected error.
MOVE = np.dtype(
    [("score", "f8"), ("delta", "f8")]
    + [(name, "i8") for name in ("one", "other", "third", "fourth", "first", "last")]
)
Choices = tuple[int, int, int, int]
ERROR_DECAY = 0.9  # of a remembered error, so that the move is tried again in time


class Viability(NamedTuple):
    """What a period's design can give up or take on. After the echelons comes their total."""

    capacity: Floats  # (periods, rows, choices) in the cover rows
    slack: Floats  # (periods, rows, echelons)
    fewer: Longs  # (periods, echelons + 1) sites
    more: Longs  # (periods, echelons + 1)
    share: Floats  # (choices,) of the rows' requirements that each gives, on average


class TimedMoves(NamedTuple):
    design: Ints  # (periods, sites)
    allowed: Mask  # (periods, choices)
    charges: Floats  # (3, periods, choices) discounted, over all scenarios
    viability: Viability
    estimates: Estimates  # by period
    error_model: ErrorModel
    change: Floats  # (choices, periods, 3) scratch; inf where the choice is not allowed
    moves: Records  # MOVE, the result, by score
    steps: Records  # MOVE, scratch for an echelon's best steps, viable or not; empty if none are paired
    work: Longs


@inline
def transition(graph: Graph, charges: Floats, period: int, before: int, after: int) -> float:
    if before == after:
        return 0.0
    return charges[OPENING, period, after] if is_open(graph, after) else charges[CLOSING, period, before]


@inline
def choices_of(move: np.record) -> Choices:
    return move.one, move.other, move.third, move.fourth


@inline
def estimate_of(
    graph: Graph, estimates: Estimates, at: tuple[int, int], design: Ints, move: Choices, figure: int
) -> float:
    """As `move_estimate`, summed over the steps."""
    total = move_estimate(graph, estimates, at, design, (move[0], move[1]), figure)
    if move[2] != NONE:
        total += move_estimate(graph, estimates, at, design, (move[2], move[3]), figure)
    return total


@inline
def error_key(graph: Graph, design: Ints, period: int, move: Choices) -> np.uint64:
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
def _is_viable(graph: Graph, listing: TimedMoves, period: int, move: Choices) -> bool:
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
def _expected_error(graph: Graph, listing: TimedMoves, period: int, move: Choices) -> float:
    model, design = listing.error_model, listing.design[period]
    key = error_key(graph, design, period, move)
    slot = (key >> np.uint64(8)) % np.uint64(len(model.keys))
    if model.keys[slot] == np.uint32(key >> np.uint64(32)):
        return ERROR_DECAY * model.errors[slot]
    rerouted = estimate_of(graph, listing.estimates, (period, period), design, move, REROUTED)
    return error_slope(model, graph.site_echelon[graph.choice_site[move[0]]]) * max(rerouted, 0.0)


@inline
def _best_window(
    graph: Graph, listing: TimedMoves, move: Choices, with_errors: bool, any_capacity: bool
) -> tuple[float, float, int, int]:
    """The score, the estimate, and the first and last period. Each choice changes something at one end."""
    best = np.inf, np.inf, 0, 0
    score = delta = np.inf
    first = 0
    for period in range(len(listing.design)):
        design = listing.design[period]
        within = entry = leaving = 0.0
        changed = unchanged = 0
        for choice in move:
            if choice != NONE:
                within += listing.change[choice, period, WITHIN]
                entry += listing.change[choice, period, ENTRY]
                leaving += listing.change[choice, period, EXIT]
                changed += design[graph.choice_site[choice]] != choice
                unchanged += design[graph.choice_site[choice]] == choice
        if within == np.inf or not (any_capacity or _is_viable(graph, listing, period, move)):
            score = np.inf
            continue
        if entry < score and changed > 0:
            score = delta = entry
            first = period
        within += estimate_of(graph, listing.estimates, (period, period), design, move, COST)
        score += within
        delta += within
        if with_errors and changed > 0:
            score += _expected_error(graph, listing, period, move)
        if score + leaving < best[0] and unchanged == 0:
            best = score + leaving, delta + leaving, first, period
    return best


@inline
def _insert(moves: Records, move: Choices, window: tuple[float, float, int, int]) -> None:
    """In order of score, in place of the last."""
    row = len(moves) - 1
    while row > 0 and window[0] < moves[row - 1].score:
        moves[row] = moves[row - 1]
        row -= 1
    entry = moves[row]
    entry.score, entry.delta, entry.first, entry.last = window
    entry.one, entry.other, entry.third, entry.fourth = move


@internal
def _add_move(graph: Graph, listing: TimedMoves, move: Choices, tolerance: float) -> None:
    worst = listing.moves[len(listing.moves) - 1].score
    if _best_window(graph, listing, move, False, False)[0] >= min(tolerance, worst):
        return
    window = _best_window(graph, listing, move, True, False)
    listing.work[SPENT] += 30 * len(listing.design)
    if window[0] < worst and window[1] < tolerance:
        _insert(listing.moves, move, window)


@internal
def _step_figures(graph: Graph, listing: TimedMoves, step: Choices) -> tuple[float, float, int, int]:
    """As `_best_window` without the cover rows, but with the share of them that it adds as the second."""
    score, _, first, last = _best_window(graph, listing, step, True, True)
    added = 0.0
    for choice in step:
        if choice != NONE:
            present = listing.design[last, graph.choice_site[choice]]
            added += listing.viability.share[choice] - listing.viability.share[present]
    listing.work[SPENT] += 40 * len(listing.design)
    return score, added, first, last


@inline
def _single(choice: int) -> Choices:
    return signed(choice), signed(NONE), signed(NONE), signed(NONE)


@inline
def _add_step(graph: Graph, listing: TimedMoves, step: Choices, tolerance: float, price: float) -> None:
    """Among the moves; and among the steps, less the worth of the capacity that it adds at this price."""
    _add_move(graph, listing, step, tolerance)
    if len(listing.steps) > 0:
        score, added, first, last = _step_figures(graph, listing, step)
        if score - price * added < listing.steps[len(listing.steps) - 1].score:
            _insert(listing.steps, step, (score - price * added, score, first, last))


@inline
def _capacity_price(graph: Graph, listing: TimedMoves, echelon: int) -> float:
    """The least that one more share of the echelon's cover rows would cost."""
    price = np.inf
    first, last = echelon_sites(graph, echelon)
    for choice in range(graph.choice_start[first], graph.choice_start[last]):
        score, added, _, _ = _step_figures(graph, listing, _single(choice))
        if added > 0:
            price = min(price, score / added)
    return max(price, 0.0) if price < np.inf else 0.0


@inline
def _share_a_site(graph: Graph, step: np.record, other: np.record) -> bool:
    shares = False
    for first in (step.one, step.other):
        for second in (other.one, other.other):
            shares |= (
                first != NONE and second != NONE and graph.choice_site[first] == graph.choice_site[second]
            )
    return shares


@internal
def _pair_steps(graph: Graph, listing: TimedMoves, tolerance: float) -> None:
    """Those of which at least one is not viable alone. Two single choices are a step already."""
    steps = listing.steps
    worst = listing.moves[len(listing.moves) - 1 :]
    for index in range(len(steps)):
        step = steps[index]
        if step.score == np.inf or _is_viable(graph, listing, step.last, choices_of(step)):
            continue
        for place in range(len(steps)):
            other = steps[place]
            if (
                other.score < np.inf
                and step.delta + other.delta < worst[0].score
                and (step.other != NONE or other.other != NONE)
                and not _share_a_site(graph, step, other)
                and (place < index or _is_viable(graph, listing, other.last, choices_of(other)))
            ):
                _add_move(graph, listing, (step.one, step.other, other.one, other.other), tolerance)
                listing.work[SPENT] += 40 * len(listing.design)
        listing.work[SPENT] += 3 * len(steps)


@inline
def _ever_runs(graph: Graph, design: Ints, site: int) -> bool:
    runs = False
    for period in range(len(design)):
        runs |= design[period, site] != graph.choice_start[site]
    return runs


@internal
def _list_steps(
    graph: Graph, listing: TimedMoves, sites: tuple[int, int], tolerance: float, price: float
) -> None:
    for choice in range(graph.choice_start[sites[0]], graph.choice_start[sites[1]]):
        _add_step(graph, listing, _single(choice), tolerance, price)
    for site in range(sites[0], sites[1]):
        if not _ever_runs(graph, listing.design, site):
            continue
        first, last = echelon_sites(graph, graph.site_echelon[site])
        closed = signed(graph.choice_start[site])
        for partner in range(first, last):
            is_earlier_pair = partner > site and _ever_runs(graph, listing.design, partner)
            for one in range(
                graph.choice_start[partner] + 1, graph.choice_start[partner + 1] * (partner != site)
            ):
                for other in range(closed, closed + 1 if is_earlier_pair else graph.choice_start[site + 1]):
                    step = signed(one), signed(other), signed(NONE), signed(NONE)
                    _add_step(graph, listing, step, tolerance, price)
                    listing.work[SPENT] += 10 + 10 * len(listing.design)


@kernel
def rank_timed_moves(graph: Graph, listing: TimedMoves, tolerance: float) -> int:
    """List the moves whose estimate is below `tolerance`, and count them."""
    _set_changes(graph, listing)
    for entry in listing.moves:
        entry.score = np.inf
    if len(listing.steps) == 0:
        _list_steps(graph, listing, (signed(0), listing.design.shape[1]), tolerance, 0.0)
    for echelon in range(n_echelons(graph) * (len(listing.steps) > 0)):
        for entry in listing.steps:
            entry.score = np.inf
        price = _capacity_price(graph, listing, echelon)
        _list_steps(graph, listing, echelon_sites(graph, echelon), tolerance, price)
        _pair_steps(graph, listing, tolerance)
    count = 0
    while count < len(listing.moves) and listing.moves[count].score < np.inf:
        count += 1
    return count

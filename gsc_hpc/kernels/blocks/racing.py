"""Try moves subproblem by subproblem, and give each up as soon as it is unlikely to gain.

    projection = estimate + error so far + share × (error so far / size so far) × size to come

where an error is a subproblem's true change less its estimate. Estimates are mostly optimistic, so the first
two terms alone rarely reject a good move.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.blocks.estimates import COST, REROUTED, Estimates
from gsc_hpc.kernels.blocks.flows import BlockBases, solve_trial
from gsc_hpc.kernels.blocks.graphs import BlockGraphs
from gsc_hpc.kernels.blocks.moves import TimedMoves, choices_of, error_key, estimate_of
from gsc_hpc.kernels.graph import NONE, Graph
from gsc_hpc.kernels.jit import inline, internal, kernel
from gsc_hpc.kernels.neighbourhood.error_model import ERROR, QUANTITY
from gsc_hpc.kernels.work import BUDGET, EVALUATIONS, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask, Records

SLOPE_DECAY = 0.02


class Race(NamedTuple):
    estimates: Estimates  # by subproblem
    weight: Floats  # (periods, subproblems of a period) in the objective
    size: Floats  # the weight times each one's share of its block's demand
    order: Longs  # (subproblems of a period,) in which they are solved
    trial: Ints  # (periods, sites) left with the design of the move that won
    is_changed: Mask  # (periods,)
    seen: Floats  # (periods, 2) scratch: the weighted error, and the size
    min_blocks: int  # that are solved before their error is extrapolated
    extrapolation: float  # the share above
    max_error: float  # from which the slope learns


@inline
def _prepare(graph: Graph, design: Ints, race: Race, move: np.record) -> float:
    """Returns the size of the subproblems that the move changes."""
    size = 0.0
    for period in range(len(design)):
        trial = race.trial[period]
        race.is_changed[period], race.seen[period, 0], race.seen[period, 1] = False, 0.0, 0.0
        for site in range(len(trial)):
            trial[site] = design[period, site]
        for choice in choices_of(move):
            if (
                choice != NONE
                and move.first <= period <= move.last
                and trial[graph.choice_site[choice]] != choice
            ):
                trial[graph.choice_site[choice]], race.is_changed[period] = choice, True
        for place in range(len(race.order) * race.is_changed[period]):
            size += race.size[period, place]
    return size


@internal
def _run(
    graphs: BlockGraphs, bases: BlockBases, design: Ints, race: Race, move: np.record, tolerance: float
) -> bool:
    total = _prepare(graphs.graph, design, race, move)
    error = solved_size = 0.0
    solved = 0
    for place in race.order:
        for period in range(move.first, move.last + 1):
            if not race.is_changed[period]:
                continue
            block = period * len(race.order) + place
            size = race.size[period, place]
            solve_trial(graphs, bases, block, race.trial[period])
            present = bases.slot[block]
            trial = present ^ 1
            if bases.unmet[trial] > 0 and bases.unmet[present] == 0:
                race.seen[period, 0] += 2 * abs(move.delta)
                race.seen[period, 1] += size
                return False
            estimate = estimate_of(
                graphs.graph, race.estimates, (block, period), design[period], choices_of(move), COST
            )
            missed = race.weight[period, place] * (bases.value[trial] - bases.value[present] - estimate)
            race.seen[period, 0] += missed
            race.seen[period, 1] += size
            error += missed
            solved_size += size
            solved += 1
            projection = move.delta + error
            if solved >= race.min_blocks and solved_size > 0:
                projection += race.extrapolation * error / solved_size * (total - solved_size)
            if projection >= tolerance or bases.simplex.work[BUDGET] < 0:
                return False
    return True


@inline
def _learn(graph: Graph, listing: TimedMoves, race: Race, move: np.record) -> None:
    model = listing.error_model
    choices = choices_of(move)
    totals = model.totals[graph.site_echelon[graph.choice_site[move.one]]]
    for period in range(move.first, move.last + 1):
        if race.seen[period, 1] > 0:
            design = listing.design[period]
            size = 0.0
            for place in race.order:
                size += race.size[period, place]
            error, key = (
                max(race.seen[period, 0] / race.seen[period, 1] * size, 0.0),
                error_key(graph, design, period, choices),
            )
            slot = (key >> np.uint64(8)) % np.uint64(len(model.keys))
            model.keys[slot], model.errors[slot] = np.uint32(key >> np.uint64(32)), min(error, 1e38)
            rerouted = estimate_of(graph, listing.estimates, (period, period), design, choices, REROUTED)
            if error < race.max_error:  # or else it is one of big-M
                totals[ERROR] = (1 - SLOPE_DECAY) * totals[ERROR] + error
                totals[QUANTITY] = (1 - SLOPE_DECAY) * totals[QUANTITY] + max(rerouted, 0.0)


@kernel
def first_winner(
    graphs: BlockGraphs, bases: BlockBases, listing: TimedMoves, race: Race, moves: Records, tolerance: float
) -> int:
    """The row of the first move that changes the value by less than `tolerance`, or NONE.

    Its flows are left in the trial slots of the periods that it changes.
    """
    for row in range(len(moves)):
        if listing.work[SPENT] > listing.work[BUDGET]:
            break
        listing.work[EVALUATIONS] += 1
        has_won = _run(graphs, bases, listing.design, race, moves[row], tolerance)
        _learn(graphs.graph, listing, race, moves[row])
        if has_won:
            return row
    return NONE

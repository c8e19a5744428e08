"""Rank the moves of the local search by their estimated change in cost, without solving a flow.

A step opens, closes or converts one site, or swaps one for another. A move is a step or two of them,
which gives one for two, two for one, two for two, and a plant together with a DC that it would feed.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.basis import NONE
from gsc_hpc.kernels.estimates import (
    Market,
    PricedFlow,
    clearing_margin,
    collect_bids,
    making_cost,
    new_market,
    survey,
)
from gsc_hpc.kernels.graph import (
    BOTH,
    DCS,
    PLANTS,
    SPENT,
    Array,
    Graph,
    find_lane,
    is_open,
    tier_of,
    tier_sites,
    tier_totals,
)
from gsc_hpc.kernels.jit import helper, inline, kernel

STEPS_PER_TIER = 64
STEP = np.dtype(
    [(name, "f8") for name in ("rank", "change", "room")] + [(name, "i8") for name in ("count", "on", "off")],
    align=True,
)


class Ranking(NamedTuple):
    market: Market
    change: Array  # for each choice, if it alone were made
    gate: Array  # for each choice, the price at which its output would clear
    overlap: Array  # for each closed choice and running site, what closing that site adds to its gain
    spare: Array  # each tier's room beyond its need
    running: Array  # how many plants and DCs run
    steps: Array  # the best of each tier, by rank
    moves: Array  # the result: rows of up to four choices
    estimate: Array  # for each of them, ascending
    meter: Array


def new_ranking(graph: Graph, length: int, meter: Array) -> Ranking:
    choices, sites = len(graph.choice_site), len(graph.choice_start) - 1
    return Ranking(
        market=new_market(graph),
        change=np.zeros(choices),
        gate=np.zeros(choices),
        overlap=np.zeros((choices, sites)),
        spare=np.zeros(2),
        running=np.zeros(2, np.int64),
        steps=np.zeros((2, STEPS_PER_TIER), STEP),
        moves=np.zeros((length, 4), np.int32),
        estimate=np.zeros(length),
        meter=meter,
    )


@helper
def _appraise_site(graph: Graph, flow: PricedFlow, ranking: Ranking, allowed: Array, site: int) -> None:
    """Estimate every choice of one site against its present one."""
    closed, end, present = graph.choice_start[site], graph.choice_start[site + 1], flow.design[site]
    arrival, floor, alternatives = ranking.market.arrival[graph.first_site + site], np.inf, 0
    for choice in range(closed, end):
        alternatives += allowed[choice] and choice != present
        ranking.change[choice] = graph.fixed[choice]
        if choice != closed and (allowed[choice] or choice == present):
            ranking.gate[choice] = arrival + making_cost(graph, choice)
            floor = min(floor, ranking.gate[choice])
    if alternatives > 0 and floor < np.inf:
        bids, count = ranking.market.bids, collect_bids(graph, flow, ranking.market, site, floor)
        node = graph.first_site + site
        ranking.meter[SPENT] += 2 * (graph.out_start[node + 1] - graph.out_start[node])
        for choice in range(closed + 1, end):
            if allowed[choice] or choice == present:
                overlap, cost = ranking.overlap[choice], ranking.gate[choice]
                ranking.gate[choice] = gate = clearing_margin(bids, count, graph.room[choice], cost)
                gain = (gate - cost) * graph.room[choice]
                for other in range(len(overlap)):
                    overlap[other] = 0.0
                for index in range(count):
                    bid = bids[index]
                    now = max(bid.margin - gate, 0.0)
                    gain += bid.amount * now
                    if bid.server >= 0:
                        overlap[bid.server] += bid.amount * (max(bid.raised - gate, 0.0) - now)
                ranking.change[choice] -= gain
                ranking.meter[SPENT] += 25 * count + 4 * len(overlap)
    base = ranking.change[present]
    for choice in range(closed, end):
        ranking.change[choice] = ranking.change[choice] - base if allowed[choice] and choice != present else np.inf


@inline
def _is_viable(graph: Graph, ranking: Ranking, tier: int, room: float, count: int) -> bool:
    after, in_all = ranking.running[tier] + count, ranking.running[PLANTS] + ranking.running[DCS] + count
    return (
        ranking.spare[tier] + room >= 0
        and graph.fewest[tier] <= after <= graph.most[tier]
        and graph.fewest[BOTH] <= in_all <= graph.most[BOTH]
    )


@helper
def _keep_move(moves: Array, estimate: Array, change: float, choices: tuple[int, int, int, int]) -> None:
    place = len(estimate) - 1
    while place > 0 and change < estimate[place - 1]:
        place -= 1
    if place > 0 and change - estimate[place - 1] <= 1e-12 * abs(change):
        same = 0
        for column in range(4):
            same += choices[column] - moves[place - 1, column]
        if same == 0:  # the same choices, reached through other steps
            return
    for later in range(len(estimate) - 1, place, -1):
        estimate[later] = estimate[later - 1]
        for column in range(4):
            moves[later, column] = moves[later - 1, column]
    estimate[place] = change
    for column in range(4):
        moves[place, column] = choices[column]


@inline
def _keep_step(graph: Graph, design: Array, ranking: Ranking, step: tuple[float, int, int], rent: float) -> None:
    """File a step under moves, if it is viable alone, and under steps, with room valued at `rent`."""
    change, on, off = step
    before = design[graph.choice_site[on]]
    tier, room = tier_of(graph, graph.choice_site[on]), graph.room[on] - graph.room[before]
    count = np.int64(is_open(graph, on)) - np.int64(is_open(graph, before))
    if off != NONE:
        room, count = room - graph.room[design[graph.choice_site[off]]], count - 1
    if change < ranking.estimate[-1] and _is_viable(graph, ranking, tier, room, count):
        _keep_move(ranking.moves, ranking.estimate, change, (on, off, np.int64(NONE), np.int64(NONE)))
    steps, rank, place = ranking.steps[tier], change - rent * room, STEPS_PER_TIER - 1
    if rank < steps[place].rank:
        while place > 0 and rank < steps[place - 1].rank:
            steps[place] = steps[place - 1]
            place -= 1
        entry = steps[place]
        entry.rank, entry.change, entry.room, entry.count, entry.on, entry.off = rank, change, room, count, on, off


@helper
def _list_steps(graph: Graph, design: Array, ranking: Ranking, tier: int) -> None:
    first, last = tier_sites(graph, tier)
    rent = np.inf  # the cheapest way to buy a unit of room
    for choice in range(graph.choice_start[first], graph.choice_start[last]):
        added = graph.room[choice] - graph.room[design[graph.choice_site[choice]]]
        if added > 0:
            rent = min(rent, ranking.change[choice] / added)
    rent = max(rent, 0.0) if rent < np.inf else 0.0
    for place in range(STEPS_PER_TIER):
        ranking.steps[tier, place].rank = np.inf
    for choice in range(graph.choice_start[first], graph.choice_start[last]):
        site, change = graph.choice_site[choice], ranking.change[choice]
        if change == np.inf:
            continue
        opens = design[site] == graph.choice_start[site]
        for other in range(first - 1, last if opens else first):
            off = np.int64(graph.choice_start[other]) if other >= first else NONE
            if off == NONE or ranking.change[off] < np.inf:
                extra = 0.0 if off == NONE else ranking.change[off] - ranking.overlap[choice, other]
                _keep_step(graph, design, ranking, (change + extra, np.int64(choice), off), rent)


@inline
def _share_a_site(graph: Graph, one: np.record, other: np.record) -> bool:
    site = graph.choice_site
    return (
        site[one.on] == site[other.on]
        or (one.off != NONE and (one.off == other.off or site[one.off] == site[other.on]))
        or (other.off != NONE and site[other.off] == site[one.on])
    )


@helper
def _pair_within(graph: Graph, ranking: Ranking, tier: int) -> None:
    """Pairs in which one step makes up for the room or the count that the other breaks."""
    steps = ranking.steps[tier]
    for index in range(STEPS_PER_TIER):
        one = steps[index]
        if one.rank == np.inf:
            return
        alone = _is_viable(graph, ranking, tier, one.room, one.count)
        for other in steps[:index]:
            change = one.change + other.change
            if (
                change < ranking.estimate[-1]
                and _is_viable(graph, ranking, tier, one.room + other.room, one.count + other.count)
                and not (alone and _is_viable(graph, ranking, tier, other.room, other.count))
                and not (one.off == NONE and other.off == NONE and one.count * other.count < 0)  # a swap
                and not _share_a_site(graph, one, other)
            ):
                _keep_move(ranking.moves, ranking.estimate, change, (one.on, one.off, other.on, other.off))


@helper
def _pair_across(graph: Graph, design: Array, ranking: Ranking) -> None:
    """A new plant with a new DC that it would feed more cheaply than any running plant."""
    for plant in ranking.steps[PLANTS, : STEPS_PER_TIER // 2]:
        if plant.rank == np.inf or not _is_viable(graph, ranking, PLANTS, plant.room, plant.count):
            continue
        for dc in ranking.steps[DCS]:
            if dc.rank == np.inf or not _is_viable(graph, ranking, DCS, dc.room, dc.count):
                continue
            origin, site = graph.choice_site[plant.on], graph.choice_site[dc.on]
            lane = find_lane(graph, graph.first_site + origin, graph.first_site + site)
            if lane < 0 or is_open(graph, design[origin]) or is_open(graph, design[site]):
                continue
            saving = ranking.market.arrival[graph.first_site + site] - ranking.gate[plant.on] - graph.cost[lane]
            change = plant.change + dc.change - saving * min(graph.room[dc.on], graph.room[plant.on])
            if saving > 0 and change < ranking.estimate[-1]:
                _keep_move(ranking.moves, ranking.estimate, change, (plant.on, plant.off, dc.on, dc.off))


@kernel
def rank_moves(graph: Graph, flow: PricedFlow, ranking: Ranking, allowed: Array, worst: float) -> int:
    """List the most promising moves whose estimated change is below `worst`, and count them."""
    ranking.meter[SPENT] += survey(graph, flow, ranking.market) + 40_000
    for place in range(len(ranking.estimate)):
        ranking.estimate[place] = worst
    for site in range(len(flow.design)):
        _appraise_site(graph, flow, ranking, allowed, site)
    for tier in range(2):
        room, ranking.running[tier] = tier_totals(graph, flow.design, tier)
        ranking.spare[tier] = room - graph.need[tier]
    for tier in range(2):
        _list_steps(graph, flow.design, ranking, tier)
        _pair_within(graph, ranking, tier)
    _pair_across(graph, flow.design, ranking)
    count = 0
    while count < len(ranking.estimate) and ranking.estimate[count] < worst:
        count += 1
    return count

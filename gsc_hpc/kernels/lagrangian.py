"""A Lagrangian relaxation of the whole model.

Orders, supplier capacities, the balance at each DC and the limits are priced rather than enforced. Each
site then trades alone, buying and selling at those prices, with no lane carrying more than its far end
can take. Each tier must still have room for the demand. Any multipliers give a valid lower bound.

The multipliers are one vector: an entry for each network node, then one for each limit row.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.charges import (
    COUNT,
    Charges,
    charge_arc,
    charge_choice,
    cheapest_variant,
    fixed_cost,
    limit_activity,
    set_weights,
)
from gsc_hpc.kernels.cover import Cover, new_cover, solve_cover
from gsc_hpc.kernels.graph import SPENT, Array, Graph, is_open
from gsc_hpc.kernels.jit import helper, inline, kernel
from gsc_hpc.kernels.shortlists import (
    ENERGY,
    IN,
    NO_ARC,
    OUT,
    Shortlists,
    bring_forward,
    new_shortlists,
    sort_items,
)


class Relaxation(NamedTuple):
    lists: Shortlists
    cover: Cover
    allowed: Array
    priced: bool  # whether limits change what arcs cost
    toll: Array  # see `load_items` for how these three are indexed
    reach: Array  # the most that one lane can trade there
    traded: Array
    weights: Array
    usage: Array
    gradient: Array
    meter: Array


def new_relaxation(graph: Graph, charges: Charges, meter: Array) -> Relaxation:
    toll, reach, traded = np.zeros((3, 2 * graph.first_exit + 1))
    weights, usage = np.zeros((2, graph.first_customer + 1, COUNT + 1))
    gradient = np.zeros(graph.first_exit + len(charges.bound))
    allowed, priced = np.ones(len(graph.choice_site), np.bool_), bool((charges.metric != COUNT).any())
    lists, cover = new_shortlists(graph), new_cover(graph)
    return Relaxation(lists, cover, allowed, priced, toll, reach, traded, weights, usage, gradient, meter)


@inline
def _cost(graph: Graph, charges: Charges, relaxation: Relaxation, arc: int) -> float:
    return cheapest_variant(graph, charges, relaxation.weights, arc)[1] if relaxation.priced else graph.cost[arc]


@helper
def _set_tolls(graph: Graph, charges: Charges, relaxation: Relaxation, multipliers: Array) -> float:
    """Returns the part of the bound that does not depend on the sites."""
    nodes, toll, reach, constant = graph.first_exit, relaxation.toll, relaxation.reach, 0.0
    set_weights(charges, multipliers[nodes:], relaxation.weights)
    reach[2 * nodes] = np.inf
    for node in range(nodes):
        toll[node], toll[nodes + node] = multipliers[node], -multipliers[node]
        reach[node] = reach[nodes + node] = np.inf
        if node < graph.first_site:
            toll[node] += _cost(graph, charges, relaxation, graph.first_feed + node)
            reach[node] = graph.capacity[graph.first_feed + node] * graph.grain
            constant -= multipliers[node] * reach[node]
        elif node < graph.first_customer:
            site, room = node - graph.first_site, 0.0
            for choice in range(graph.choice_start[site], graph.choice_start[site + 1]):
                room = max(room, graph.room[choice] * relaxation.allowed[choice])
            reach[nodes + node] = room
            if room == 0:
                toll[nodes + node] = np.inf
        else:
            constant += multipliers[node] * graph.demand[node] * graph.grain
    for row in range(len(charges.bound)):
        constant -= multipliers[nodes + row] * charges.bound[row]
    return constant


@helper
def _update_list(graph: Graph, charges: Charges, relaxation: Relaxation, index: int, wanted: int) -> None:
    """Re-sort a list's front, or with `wanted` above 0, choose a front of that length from the whole list."""
    lists, toll = relaxation.lists, relaxation.toll
    first, last, front = lists.start[index], lists.start[index + 1], lists.length[index]
    end = last if wanted > 0 else first + front
    if relaxation.priced:
        for item in lists.items[first:end]:
            if item.arc != NO_ARC:
                item.cost = cheapest_variant(graph, charges, relaxation.weights, np.int64(item.arc))[1]
        relaxation.meter[SPENT] += 6 * (end - first)
    for place in range(np.uint64(first), np.uint64(end)):
        item = lists.items[place]
        item.key = item.cost + toll[item.toll]
    if wanted > 0:
        lists.length[index] = min(wanted, last - first)
        bring_forward(lists.items, first, last, front, lists.length[index])
    else:
        sort_items(lists.items, first, end)
    relaxation.meter[SPENT] += 3 * (end - first) + 10 * front


@inline
def _record(graph: Graph, charges: Charges, relaxation: Relaxation, item: np.record, amount: float) -> None:
    relaxation.traded[item.toll] += amount
    if relaxation.priced and item.arc != NO_ARC:
        charge_arc(graph, charges, relaxation.weights, np.int64(item.arc), amount, relaxation.usage)


@helper
def _trade(graph: Graph, charges: Charges, relaxation: Relaxation, choice: int, record: bool) -> float:
    """The (negative) cost of a site's best trades: its best sales, from its cheapest supply and energy."""
    lists, reach, base = relaxation.lists, relaxation.reach, 3 * np.int64(graph.choice_site[choice])
    items, start, length = lists.items, lists.start, lists.length
    unit = _cost(graph, charges, relaxation, graph.first_choice_arc + choice)
    sale, supply, power = start[base + OUT], start[base + IN], start[base + ENERGY]
    ends = sale + length[base + OUT], supply + length[base + IN], power + length[base + ENERGY]
    room, total, sold, supplied, powered = graph.room[choice], 0.0, 0.0, 0.0, 0.0
    while room > 0 and sale < ends[0] and supply < ends[1] and power < ends[2]:
        margin = items[sale].key + items[supply].key + items[power].key + unit
        if margin >= 0:
            break
        to_sell = min(items[sale].most, reach[items[sale].toll]) - sold
        to_supply = min(items[supply].most, reach[items[supply].toll]) - supplied
        to_power = items[power].most - powered
        amount = min(min(room, to_sell), min(to_supply, to_power))
        room, total = room - amount, total + margin * amount
        if record:
            for place in (sale, supply, power):
                _record(graph, charges, relaxation, items[place], amount)
        sale, sold = (sale + 1, 0.0) if amount == to_sell else (sale, sold + amount)
        supply, supplied = (supply + 1, 0.0) if amount == to_supply else (supply, supplied + amount)
        power, powered = (power + 1, 0.0) if amount == to_power else (power, powered + amount)
    for side, place in enumerate((sale, supply, power)):
        lists.reached[base + side] = max(lists.reached[base + side], place - start[base + side])
    if record and relaxation.priced:
        arc = graph.first_choice_arc + choice
        charge_arc(graph, charges, relaxation.weights, arc, graph.room[choice] - room, relaxation.usage)
    relaxation.meter[SPENT] += 30 + 6 * (sale - start[base + OUT])
    return total


@helper
def _value_site(graph: Graph, charges: Charges, relaxation: Relaxation, site: int, exact: bool) -> None:
    """Value each allowed choice. If `exact`, no item outside the fronts could have changed a value."""
    lists, value = relaxation.lists, relaxation.cover.value
    closed, end = np.int64(graph.choice_start[site]), graph.choice_start[site + 1]
    for choice in range(closed, end):
        value[choice] = fixed_cost(graph, charges, relaxation.weights, choice) if relaxation.allowed[choice] else np.inf
    if relaxation.reach[graph.first_exit + graph.first_site + site] == 0:
        return
    settled = False
    while not settled:
        for index in range(3 * site, 3 * site + 3):
            wanted = lists.reached[index] * 3 // 2 + 6 if exact else 0
            _update_list(graph, charges, relaxation, index, wanted)
            lists.reached[index] = 0
        for choice in range(closed + 1, end):
            if relaxation.allowed[choice]:
                gain = _trade(graph, charges, relaxation, choice, np.bool_(False))
                value[choice] = fixed_cost(graph, charges, relaxation.weights, choice) + gain
        settled = True
        for index in range(3 * site, 3 * site + 3):
            if exact and lists.reached[index] == lists.length[index] < lists.start[index + 1] - lists.start[index]:
                settled, lists.reached[index] = False, 2 * lists.reached[index]


@helper
def _set_gradient(graph: Graph, charges: Charges, relaxation: Relaxation) -> None:
    """How far the sites' trades are from meeting each priced constraint."""
    nodes, traded, usage = graph.first_exit, relaxation.traded, relaxation.usage
    for index in range(len(traded)):
        traded[index] = 0.0
    for account in range(len(usage)):
        for metric in range(COUNT + 1):
            usage[account, metric] = 0.0
    for choice in relaxation.cover.design:
        charge_choice(graph, charges, choice, usage)
        if is_open(graph, choice) and graph.room[choice] > 0:
            _trade(graph, charges, relaxation, np.int64(choice), np.bool_(True))
    for node in range(nodes):
        relaxation.gradient[node] = traded[node] - traded[nodes + node] + graph.demand[node] * graph.grain
        if node < graph.first_site:
            relaxation.gradient[node] -= relaxation.reach[node]
            charge_arc(graph, charges, relaxation.weights, graph.first_feed + node, traded[node], usage)
    for row in range(len(charges.bound)):
        relaxation.gradient[nodes + row] = limit_activity(charges, usage, row) - charges.bound[row]


@kernel
def evaluate(
    graph: Graph, charges: Charges, relaxation: Relaxation, multipliers: Array, exact: bool
) -> tuple[float, float]:
    """The relaxation's value, which is a valid bound if `exact`, and the part of it owed to whole sites.

    The value less that part, plus a choice's regret, bounds every design that makes the choice.
    """
    value, wholeness = _set_tolls(graph, charges, relaxation, multipliers), 0.0
    for site in range(len(relaxation.cover.design)):
        _value_site(graph, charges, relaxation, site, exact)
    for tier in range(2):
        bound, excess = solve_cover(graph, relaxation.cover, tier)
        value, wholeness = value + bound, wholeness + excess
    if value < np.inf:
        _set_gradient(graph, charges, relaxation)
    relaxation.meter[SPENT] += 40 * len(graph.choice_site) + 10 * len(multipliers)
    return value, wholeness

"""The network as kernels see it.

Nodes keep the network's numbers (suppliers, plants, DCs, customers). A site's number is where goods
arrive; they pass through its energy arcs, if any, and the arc of one choice to its exit node. The root,
which feeds the first tier, comes last.

A choice is one way to treat a site: first "closed", then each option. A design is one choice per site.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.kernels.jit import inline, signed

Array = NDArray[Any]

UNBOUNDED = 2**62  # the capacity, in grains, of an arc that has none
PLANTS, DCS, BOTH = 0, 1, 2
SPENT, BUDGET, EVALUATIONS = 0, 1, 2  # slots of a meter, which counts work in about nanoseconds


def endless_meter() -> Array:
    return np.array([0, 2**60, 0])


class Graph(NamedTuple):
    first_site: int
    first_dc: int
    first_customer: int
    first_exit: int
    root: int
    # Arcs: lanes by origin and destination, then choices, energy sources and feeds from the root.
    tail: Array
    head: Array
    cost: Array
    capacity: Array  # in grains: flows are whole numbers, so pivots are exact
    first_choice_arc: int
    first_feed: int  # the feed of source node n is arc first_feed + n
    out_start: Array  # a supplier's or site's lanes are arcs out_start[node]:out_start[node + 1]
    in_start: Array  # the lanes into a node are in_arcs[in_start[node]:in_start[node + 1]]
    in_arcs: Array
    energy_start: Array  # a site's energy arcs
    demand: Array  # in grains, for each network node
    grain: float
    penalty: float  # the cost of a unit that finds no way, dearer than any way
    # Choices.
    choice_start: Array
    choice_site: Array
    fixed: Array
    room: Array  # the most that can pass through
    key: Array  # random bits; those of a design's choices add up to its hash
    # What any feasible design satisfies, for PLANTS, DCS and (counts only) BOTH.
    need: Array
    fewest: Array
    most: Array


@inline
def is_open(graph: Graph, choice: int) -> bool:
    return choice != graph.choice_start[graph.choice_site[choice]]


@inline
def tier_of(graph: Graph, site: int) -> int:
    return PLANTS if site + graph.first_site < graph.first_dc else DCS


@inline
def tier_sites(graph: Graph, tier: int) -> tuple[int, int]:
    plants = graph.first_dc - graph.first_site
    return (0, plants) if tier == PLANTS else (plants, graph.first_customer - graph.first_site)


@inline
def exit_of(graph: Graph, node: int) -> int:
    """The node at which the lanes of a supplier or site start."""
    return node if node < graph.first_site else node - graph.first_site + graph.first_exit


@inline
def origin_of(graph: Graph, lane: int) -> int:
    tail = signed(graph.tail[lane])
    return tail if tail < graph.first_site else tail - graph.first_exit + graph.first_site


@inline
def find_lane(graph: Graph, origin: int, destination: int) -> int:
    """The first arc between two network nodes, or -1."""
    low, high = signed(graph.out_start[origin]), signed(graph.out_start[origin + 1])
    end = high
    while low < high:
        middle = (low + high) // 2
        if graph.head[middle] < destination:
            low = middle + 1
        else:
            high = middle
    return low if low < end and graph.head[low] == destination else -1


@inline
def tier_totals(graph: Graph, design: Array, tier: int) -> tuple[float, int]:
    """The room and the number of the tier's running sites."""
    first, last = tier_sites(graph, tier)
    room, count = 0.0, 0
    for site in range(first, last):
        room += graph.room[design[site]]
        count += design[site] != graph.choice_start[site]
    return room, count


@inline
def uniform(random: Array) -> float:
    """The next number in [0, 1) of the SplitMix64 stream whose state is `random[0]`."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inline
def is_viable(graph: Graph, design: Array) -> bool:
    """Whether a design has the room and the site counts that a feasible one must have."""
    in_all = 0
    for tier in range(2):
        room, count = tier_totals(graph, design, tier)
        if room < graph.need[tier] or not graph.fewest[tier] <= count <= graph.most[tier]:
            return False
        in_all += count
    return graph.fewest[BOTH] <= in_all <= graph.most[BOTH]

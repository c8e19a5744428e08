"""Candidate-list pricing: each destination's few cheapest inbound arcs, with a full pass to confirm.

The list is a heuristic, built in one sweep in location order. Only the full pass decides optimality.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import CANDIDATES_PER_NODE
from gsc_hpc.kernels.graph import NONE, Graph, is_source, origin_of, out_node
from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.kernels.simplex.basis import Basis, potential_of
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask, Records

DUAL_TOLERANCE = 1e-12  # of the potentials at an arc's ends

CANDIDATE = np.dtype([("cost", "f8"), ("tail", "u4"), ("head", "u4"), ("arc", "i8")], align=True)
INBOUND = np.dtype([("cost", "f8"), ("arc", "i8")], align=True)
# Slots of `state`: the list's length, the part kept between moves, where pricing is, and if it is up to date.
LENGTH, KEPT, CURSOR, IS_CURRENT = 0, 1, 2, 3


class ArcList(NamedTuple):
    arcs: Records  # CANDIDATE
    state: Longs  # with the slots LENGTH and CURSOR


class CandidateList(NamedTuple):
    arcs: Records  # CANDIDATE
    state: Longs  # (4,)
    is_live: Mask  # (nodes,) takes part in the design
    outbound_cost: Floats  # (locations,) of a unit leaving each
    inbound: Records  # (locations, CANDIDATES_PER_NODE) INBOUND, cheapest first
    threshold: Floats  # (locations,) the cost of the last of those
    to_beat: Floats  # (locations,) in a full pass, the least cost of arriving so far
    entering: Longs  # (locations,) and the arc that gives it


def new_candidate_list(graph: Graph) -> CandidateList:
    locations, inner_arcs = graph.n_locations, len(graph.tail) - graph.first_choice_arc
    return CandidateList(
        arcs=np.zeros((CANDIDATES_PER_NODE + 8) * locations + 2 * inner_arcs, CANDIDATE),
        state=np.zeros(4, np.int64),
        is_live=np.ones(graph.super_source + 1, np.bool_),
        outbound_cost=np.zeros(locations),
        inbound=np.zeros((locations, CANDIDATES_PER_NODE), INBOUND),
        threshold=np.zeros(locations),
        to_beat=np.zeros(locations),
        entering=np.zeros(locations, np.int64),
    )


@inline
def append_arc(graph: Graph, candidates: ArcList | CandidateList, arc: int) -> None:
    entry = candidates.arcs[candidates.state[LENGTH]]
    entry.cost, entry.tail, entry.head, entry.arc = graph.cost[arc], graph.tail[arc], graph.head[arc], arc
    candidates.state[LENGTH] += 1


@inline
def set_live(graph: Graph, candidates: CandidateList, site: int, choice: int) -> None:
    runs = choice != graph.choice_start[site]
    candidates.is_live[graph.first_site + site] = candidates.is_live[graph.n_locations + site] = runs


@internal
def append_inner_arcs(graph: Graph, candidates: CandidateList, choice: int) -> None:
    site = graph.choice_site[choice]
    append_arc(graph, candidates, graph.first_choice_arc + choice)
    for arc in range(graph.energy_start[site], graph.energy_start[site + 1]):
        append_arc(graph, candidates, arc)
    if is_source(graph, graph.first_site + site):
        append_arc(graph, candidates, graph.first_source_arc + graph.first_site + site)


@inline
def _first_unit_cost(graph: Graph, choice: int) -> float:
    """Of passing a site, on its cheapest energy."""
    site = graph.choice_site[choice]
    first, last = graph.energy_start[site], graph.energy_start[site + 1]
    energy = 0.0 if first == last else np.inf
    for arc in range(first, last):
        energy = min(energy, graph.cost[arc])
    return energy + graph.cost[graph.first_choice_arc + choice]


@inline
def _rank_lanes(graph: Graph, candidates: CandidateList, origin: int) -> int:
    """Insert the origin's lanes among their destinations' cheapest. Returns how many it has."""
    outbound, threshold = candidates.outbound_cost[origin], candidates.threshold
    first, last = graph.out_start[origin], graph.out_start[origin + 1]
    for arc in range(first, last):
        head, cost = graph.head[arc], outbound + graph.cost[arc]
        if cost < threshold[head]:
            inbound, rank = candidates.inbound[head], CANDIDATES_PER_NODE - 1
            while rank > 0 and cost < inbound[rank - 1].cost:
                inbound[rank] = inbound[rank - 1]
                rank -= 1
            inbound[rank].cost, inbound[rank].arc = cost, arc
            threshold[head] = inbound[CANDIDATES_PER_NODE - 1].cost
    return last - first


@internal
def rebuild(graph: Graph, basis: Basis, candidates: CandidateList, design: Ints) -> int:
    """List the arcs for a design, judging by the potentials of the basis. Returns the work done."""
    candidates.state[LENGTH] = candidates.state[CURSOR] = work = 0
    inbound = candidates.inbound
    for site in range(len(design)):
        set_live(graph, candidates, site, design[site])
    for node in range(graph.n_locations):
        if node >= graph.first_customer:
            candidates.is_live[node] = graph.demand[node] > 0
        candidates.threshold[node] = np.inf if candidates.is_live[node] else -np.inf
        for rank in range(CANDIDATES_PER_NODE):
            inbound[node, rank].cost, inbound[node, rank].arc = np.inf, NONE
    for node in range(graph.first_customer):
        if not candidates.is_live[node]:
            continue
        site, potential = node - graph.first_site, basis.potential[out_node(graph, node)].value
        if site < 0:
            cost = graph.cost[graph.first_source_arc + node]
            append_arc(graph, candidates, graph.first_source_arc + node)
        else:
            cost = _first_unit_cost(graph, design[site]) + (
                0.0 if is_source(graph, node) else inbound[node, 0].cost
            )
            append_inner_arcs(graph, candidates, signed(design[site]))
        is_known = potential < graph.big_m / 2 and (site < 0 or basis.design[site] == design[site])
        candidates.outbound_cost[node] = max(cost, potential) if is_known else cost
        work += _rank_lanes(graph, candidates, node)
    for node in range(graph.first_site, graph.n_locations):
        for rank in range(CANDIDATES_PER_NODE):
            if inbound[node, rank].arc != NONE:
                append_arc(graph, candidates, inbound[node, rank].arc)
    candidates.state[KEPT] = candidates.state[LENGTH]
    return 3 * work + 100 * graph.n_locations


@internal
def append_opened_lanes(graph: Graph, candidates: CandidateList, choice: int) -> None:
    """Add the promising lanes of a site that has just opened."""
    node = graph.first_site + graph.choice_site[choice]
    if candidates.state[LENGTH] > candidates.state[KEPT] + 4 * graph.n_locations:
        return  # a full pass will find them
    free = graph.n_locations
    inbound = 0.0 if is_source(graph, node) else np.inf
    for index in range(graph.in_start[node], graph.in_start[node + 1]):
        arc = signed(graph.in_arcs[index])
        if candidates.is_live[graph.tail[arc]] and free > 0:
            inbound = min(inbound, candidates.outbound_cost[origin_of(graph, arc)] + graph.cost[arc])
            append_arc(graph, candidates, arc)
            free -= 1
    candidates.outbound_cost[node] = outbound = inbound + _first_unit_cost(graph, choice)
    for arc in range(graph.out_start[node], graph.out_start[node + 1]):
        if outbound + graph.cost[arc] <= candidates.threshold[graph.head[arc]] and free > 0:
            append_arc(graph, candidates, signed(arc))
            free -= 1


@internal
def full_pricing(graph: Graph, basis: Basis, candidates: CandidateList, noise: float) -> tuple[int, int]:
    """Add each destination's lane of most negative reduced cost. Returns how many, and the work done."""
    to_beat, entering = candidates.to_beat, candidates.entering
    for node in range(graph.n_locations):
        potential = potential_of(basis.potential, node)
        potential = potential - 4 * DUAL_TOLERANCE * abs(potential) - 2 * noise
        to_beat[node], entering[node] = potential if candidates.is_live[node] else -np.inf, NONE
    work = 10 * graph.n_locations
    for origin in range(graph.first_customer):
        if candidates.is_live[origin]:
            outbound = basis.potential[out_node(graph, origin)].value
            outbound += 4 * DUAL_TOLERANCE * abs(outbound)
            first, last = graph.out_start[origin], graph.out_start[origin + 1]
            work += last - first
            for arc in range(first, last):
                head, cost = graph.head[arc], outbound + graph.cost[arc]
                if cost < to_beat[head] and basis.upper_slot[arc] == 0:
                    to_beat[head], entering[head] = cost, arc
    if candidates.state[LENGTH] + graph.n_locations > len(candidates.arcs):
        # Out of space: drop added lanes, but not the arcs within sites, which no pass would find again.
        length, candidates.state[LENGTH] = candidates.state[LENGTH], candidates.state[KEPT]
        for index in range(candidates.state[KEPT], length):
            if candidates.arcs[index].arc >= graph.first_choice_arc:
                append_arc(graph, candidates, candidates.arcs[index].arc)
    found = 0
    for node in range(graph.n_locations):
        if entering[node] != NONE:
            append_arc(graph, candidates, entering[node])
            found += 1
    return found, work

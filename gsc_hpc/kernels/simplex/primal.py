"""The primal network simplex, warm from the last design: one solve, or a first-improvement run of moves."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import (
    EVALUATION_CACHE_SIZE,
    PIVOT_BATCH,
    SIFTING_LENGTH,
    SIFTING_SCAN,
)
from gsc_hpc.kernels.graph import NONE, Graph, is_viable
from gsc_hpc.kernels.jit import inline, internal, kernel, kernel_with_gil, signed
from gsc_hpc.kernels.simplex.basis import (
    Basis,
    arc_cost,
    cold_basis,
    copy_basis,
    is_disabled,
    pivot,
    potential_of,
    reload_arc,
    reload_costs,
)
from gsc_hpc.kernels.simplex.pricing import (
    CANDIDATE,
    CURSOR,
    DUAL_TOLERANCE,
    IS_CURRENT,
    KEPT,
    LENGTH,
    ArcList,
    CandidateList,
    append_inner_arcs,
    append_opened_lanes,
    full_pricing,
    new_candidate_list,
    rebuild,
    set_live,
)
from gsc_hpc.kernels.simplex.sifting import new_working_set, sift
from gsc_hpc.kernels.work import BUDGET, EVALUATIONS, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Records

EVALUATION = np.dtype([("hash", "u8"), ("value", "f8")])


class Simplex(NamedTuple):
    basis: Basis
    saved: Basis  # that of the design from which moves are tried
    candidates: CandidateList
    working: ArcList  # of sifting
    batch: Records  # (2 × PIVOT_BATCH,) CANDIDATE; an arc at its upper bound is held as ~arc
    cache: Records  # (EVALUATION_CACHE_SIZE,) EVALUATION, by Zobrist hash
    work: Longs


class SolvedFlow(NamedTuple):
    design: Ints  # (sites,)
    arcs: Ints  # those that carry something
    quantity: Floats  # for each of `arcs`
    potential: Floats  # (locations,) the marginal cost of a unit arriving


def new_simplex(graph: Graph, work: Longs) -> Simplex:
    upper_slot = np.zeros(len(graph.tail), np.int32)
    bases = cold_basis(graph, upper_slot), cold_basis(graph, upper_slot)
    batch, cache = np.zeros(2 * PIVOT_BATCH, CANDIDATE), np.zeros(EVALUATION_CACHE_SIZE, EVALUATION)
    candidates = new_candidate_list(graph)
    return Simplex(*bases, candidates, new_working_set(candidates), batch, cache, work)


@inline
def _violation(potential: Records, entry: np.record, noise: float) -> float:
    """What a unit moved off the arc's bound would save, less rounding error. It is eligible if above 0."""
    start, end = potential[entry.tail].value, potential_of(potential, entry.head)
    saving = end - start - entry.cost if entry.arc >= 0 else start + entry.cost - end
    return saving - DUAL_TOLERANCE * (abs(start) + abs(end)) - noise


@inline
def _gather(graph: Graph, simplex: Simplex, listed: ArcList, noise: float) -> tuple[int, int]:
    """Fill the batch with eligible arcs, going round the list from where the last call stopped.

    Returns how many it found, and how many it looked at.
    """
    basis, (arcs, state), is_live = simplex.basis, listed, simplex.candidates.is_live
    potential, count = basis.potential, 0
    for slot in range(1, basis.at_upper[0] + 1):
        arc, entry = signed(basis.at_upper[slot]), simplex.batch[count]
        entry.tail, entry.head, entry.arc = graph.tail[arc], graph.head[arc], ~arc
        entry.cost = arc_cost(graph, basis.design, arc)
        count += _violation(potential, entry, noise) > 0
        if count == PIVOT_BATCH:
            break
    length, cursor, scanned = state[LENGTH], state[CURSOR], 0
    while scanned < length and count < PIVOT_BATCH:
        cursor = cursor if cursor < length else 0
        stop = min(length, cursor + length - scanned, cursor + PIVOT_BATCH)
        for index in range(np.uint64(cursor), np.uint64(stop)):
            entry = arcs[index]
            if (
                potential_of(potential, entry.head) - potential[entry.tail].value > entry.cost + noise
                and is_live[entry.tail]
                and is_live[entry.head]
                and basis.upper_slot[entry.arc] == 0
                and _violation(potential, entry, noise) > 0
                and not is_disabled(graph, basis.design, entry.arc)
                and graph.capacity[entry.arc] > 0
            ):
                simplex.batch[count] = entry
                count += 1
        scanned, cursor = scanned + stop - cursor, stop
    state[CURSOR] = cursor
    simplex.work[SPENT] += 2 * scanned + 8 * basis.at_upper[0] + 20 * count
    return count, scanned


@internal
def _largest_saving(graph: Graph, simplex: Simplex, count: int) -> float:
    """Σ violation × the most that the arc could carry, over the batch."""
    design, total = simplex.basis.design, 0.0
    for entry in simplex.batch[:count]:
        most = graph.capacity[max(entry.arc, ~entry.arc)] * graph.flow_scale
        if graph.first_customer <= entry.head < graph.n_locations:
            most = min(most, graph.demand[entry.head] * graph.flow_scale)
        elif graph.first_site <= entry.head < graph.first_customer and entry.arc >= 0:
            most = min(most, graph.effective_capacity[design[entry.head - graph.first_site]])
        elif entry.arc >= graph.first_choice_arc and entry.tail < graph.first_customer:
            most = min(most, graph.effective_capacity[design[entry.tail - graph.first_site]])
        total += most * _violation(simplex.basis.potential, entry, 0.0)
    return total


@inline
def _is_hopeless(graph: Graph, simplex: Simplex, count: int, cutoff: float) -> bool:
    """Whether the batch holds every eligible arc of the list, and they cannot bring the value to `cutoff`."""
    if count >= PIVOT_BATCH or cutoff == np.inf:
        return False
    value, unmet = _value(graph, simplex.basis)
    simplex.work[SPENT] += 2 * graph.super_source
    return unmet == 0 and value - _largest_saving(graph, simplex, count) > cutoff


@internal
def _pivot_on_candidates(graph: Graph, simplex: Simplex, noise: float, cutoff: float) -> float:
    """Pivot until no listed arc is eligible, or those that are cannot bring the value below `cutoff`.

    Returns the noise level that it took.
    """
    batch, pivots, is_sifting, sparse_scans = simplex.batch, 0, False, 0
    whole = ArcList(simplex.candidates.arcs, simplex.candidates.state)
    while True:
        count, scanned = _gather(graph, simplex, simplex.working if is_sifting else whole, noise)
        if is_sifting:
            is_sifting = count > 0
        elif count == 0 or _is_hopeless(graph, simplex, count, cutoff):
            return noise
        else:  # a sift takes one more pass, so it waits until sparse scans have taken as long
            sparse_scans += scanned * (scanned > SIFTING_SCAN * count)
            if sparse_scans >= whole.state[LENGTH] >= SIFTING_LENGTH:
                simplex.work[SPENT] += sift(graph, simplex.basis, whole, simplex.working)
                is_sifting, sparse_scans = True, 0
        while count > 0:  # Dantzig's rule within the batch
            best, largest, kept = 0, 0.0, 0
            for index in range(count):
                violation = _violation(simplex.basis.potential, batch[index], noise)
                if violation > 0:
                    batch[kept] = batch[index]
                    if violation > largest:
                        best, largest = kept, violation
                    kept += 1
            if kept == 0:
                break
            arc, count = batch[best].arc, kept - 1
            batch[best] = batch[count]
            if (arc < 0) == (simplex.basis.upper_slot[max(arc, ~arc)] != 0):  # an arc may be listed twice
                simplex.work[SPENT] += 150 + 5 * count + 6 * pivot(graph, simplex.basis, max(arc, ~arc))
            pivots += 1
            if pivots % (50 * graph.super_source + 10_000) == 0:
                # Rounding in potentials that passed through big-M can make a useless arc look eligible.
                noise = max(10 * noise, 1e-16 * graph.big_m)


@internal
def _value(graph: Graph, basis: Basis) -> tuple[float, float]:
    """Fixed plus flow costs, big-M included; and the unmet demand, which is the flow on big-M arcs."""
    variable, fixed, unmet = 0.0, 0.0, 0.0
    for node in range(graph.super_source):
        entry = basis.tree[node]
        variable += entry.flow * entry.cost
        if entry.cost == graph.big_m:
            unmet += entry.flow
    for slot in range(1, basis.at_upper[0] + 1):
        arc = signed(basis.at_upper[slot])
        variable += graph.capacity[arc] * arc_cost(graph, basis.design, arc)
        if is_disabled(graph, basis.design, arc):
            unmet += graph.capacity[arc]
    for site in range(len(basis.design)):
        fixed += graph.fixed_cost[basis.design[site]]
    return fixed + variable * graph.flow_scale, unmet * graph.flow_scale


@internal
def _optimise(graph: Graph, simplex: Simplex, cutoff: float) -> tuple[float, float]:
    """Pivot to the optimum, or only over the listed arcs if that leaves the value above `cutoff`."""
    noise = 0.0
    simplex.work[EVALUATIONS] += 1
    while True:
        noise = _pivot_on_candidates(graph, simplex, noise, cutoff)
        value, unmet = _value(graph, simplex.basis)
        simplex.work[SPENT] += 8 * graph.super_source
        if value > cutoff and unmet == 0:
            return value, unmet
        found, work = full_pricing(graph, simplex.basis, simplex.candidates, noise)
        simplex.work[SPENT] += work
        if found == 0:
            return value, unmet


@kernel
def solve_design(graph: Graph, simplex: Simplex, design: Ints) -> tuple[float, float]:
    """The exact value of a design, and the demand that it cannot meet."""
    simplex.work[SPENT] += rebuild(graph, simplex.basis, simplex.candidates, design)
    for site in range(len(design)):
        simplex.basis.design[site] = design[site]
    reload_costs(graph, simplex.basis)
    simplex.candidates.state[IS_CURRENT] = False
    return _optimise(graph, simplex, np.inf)


@inline
def _apply(graph: Graph, simplex: Simplex, move: Ints) -> None:
    design = simplex.basis.design
    for choice in move:
        if choice != NONE:
            site = signed(graph.choice_site[choice])
            before, design[site] = design[site], choice
            set_live(graph, simplex.candidates, site, choice)
            reload_arc(graph, simplex.basis, graph.first_choice_arc + before)
            reload_arc(graph, simplex.basis, graph.first_choice_arc + choice)
            if choice != graph.choice_start[site]:
                append_inner_arcs(graph, simplex.candidates, signed(choice))
                if before == graph.choice_start[site]:
                    append_opened_lanes(graph, simplex.candidates, signed(choice))


@inline
def _undo(graph: Graph, simplex: Simplex, move: Ints) -> None:
    copy_basis(simplex.saved, simplex.basis)
    simplex.candidates.state[LENGTH] = simplex.candidates.state[KEPT]
    for choice in move:
        if choice != NONE:
            site = signed(graph.choice_site[choice])
            set_live(graph, simplex.candidates, site, simplex.basis.design[site])


@inline
def _hash_after(graph: Graph, design: Ints, move: Ints) -> np.uint64:
    total = np.uint64(0)
    for choice in design:
        total += graph.zobrist_key[choice]
    for choice in move:
        if choice != NONE:
            total += graph.zobrist_key[choice] - graph.zobrist_key[design[graph.choice_site[choice]]]
    return total


@kernel
def first_improvement(
    graph: Graph, simplex: Simplex, moves: Ints, values: Floats, target: float, cutoff: float
) -> tuple[int, float, float]:
    """Try moves (rows of choices) from the solved design, and stay at the first that beats `target`.

    Returns its row, value and unmet demand; the row is NONE if there is none, or if the budget ran out.
    The value of each move that was solved is left in `values`.
    """
    basis, state = simplex.basis, simplex.candidates.state
    if not state[IS_CURRENT]:
        simplex.work[SPENT] += rebuild(graph, basis, simplex.candidates, basis.design)
        copy_basis(basis, simplex.saved)
        state[IS_CURRENT] = True
    for row in range(len(moves)):
        if simplex.work[SPENT] > simplex.work[BUDGET]:
            break
        design_hash = _hash_after(graph, basis.design, moves[row])
        cached = simplex.cache[design_hash % np.uint64(EVALUATION_CACHE_SIZE)]
        if cached.hash == design_hash and cached.value >= target:
            values[row] = cached.value if cached.value < 2 * target else np.inf
            continue
        _apply(graph, simplex, moves[row])
        value, unmet = _optimise(graph, simplex, cutoff) if is_viable(graph, basis.design) else (np.inf, 0.0)
        cached.hash, cached.value = design_hash, value
        values[row] = value if unmet == 0 else np.inf
        if value < target:
            state[IS_CURRENT] = False
            return row, value, unmet
        _undo(graph, simplex, moves[row])
    return NONE, target, 0.0


@kernel_with_gil
def read_flow(graph: Graph, basis: Basis, arcs: Ints, quantity: Floats, potential: Floats) -> int:
    """Write out the arcs that carry flow and each location's potential. Returns the number of arcs."""
    count = 0
    for node in range(graph.super_source):
        entry = basis.tree[node]
        if entry.flow > 0 and entry.arc != NONE:
            arcs[count], quantity[count] = entry.arc, entry.flow * graph.flow_scale
            count += 1
    for arc in basis.at_upper[1 : basis.at_upper[0] + 1]:
        arcs[count], quantity[count] = arc, graph.capacity[arc] * graph.flow_scale
        count += 1
    for node in range(graph.n_locations):
        potential[node] = potential_of(basis.potential, node)
    return count

"""What can be ruled out before any solve: choices, lanes and counts of sites."""

import math

import numpy as np

from gsc_hpc.compile.problem import NO_RESOURCE, ProblemData
from gsc_hpc.model.limit_rows import TRANSPORT
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.util.arrays import Index, Ints, Longs, Mask


def admissible_choices(problem: ProblemData) -> Mask:
    """Those that status permits, and that break no limit by themselves. No coefficient is negative."""
    decisions = problem.decisions
    admissible = decisions.permitted.copy()
    for scope, metric, bound in zip(*problem.limits, strict=True):
        weight = scope[problem.throughput.account]
        usage = decisions.is_open if metric == SITE_COUNT else decisions.coefficients[:, metric]
        if scope.min() >= 0 or (np.count_nonzero(scope) == 1 and metric == SITE_COUNT):
            admissible &= (weight == 0) | (weight * usage <= bound + 1e-9 * abs(bound))
    return admissible


def site_count_bounds(problem: ProblemData) -> tuple[Longs, Longs]:
    """(echelons + 1,) the fewest and the most sites that the limits let run in each, and last in all."""
    starts = problem.balances.layer_start[1:-1]
    sites = np.arange(starts[0], starts[-1])
    scopes = np.vstack([(starts[:-1, None] <= sites) & (sites < starts[1:, None]), sites >= 0])
    fewest = np.zeros(len(scopes), np.int64)
    most = np.full(len(scopes), len(sites), np.int64)
    for scope, metric, bound in zip(*problem.limits, strict=True):
        if metric != SITE_COUNT:
            continue
        is_counted = scope[sites] != 0
        if bound < 0 and not is_counted.any():  # a minimum over no sites
            fewest[-1] = len(sites) + 1
        for row in np.flatnonzero((scopes == is_counted).all(axis=1) & is_counted.any())[:1]:
            if scope.min() < 0:
                fewest[row] = math.ceil(min(max(fewest[row], -bound), len(sites) + 1))
            else:
                most[row] = math.floor(min(most[row], bound))
    return fewest, most


def live_nodes(problem: ProblemData, allowed: Mask) -> Mask:
    """(nodes,) all but those of the sites that no allowed choice runs."""
    balances = problem.balances
    is_live = np.ones(balances.n_locations + 1, bool)  # the last is the super-source's
    is_live[balances.first_site : balances.first_customer] = problem.decisions.may_run(allowed)
    return is_live[balances.location]


def usable_lanes(problem: ProblemData, allowed: Mask) -> Index:
    """The lanes, ascending, that have some capacity and no end at a site that cannot run."""
    is_live, lanes = live_nodes(problem, allowed), problem.transport
    return np.flatnonzero(is_live[lanes.tail] & is_live[lanes.head] & (lanes.upper > 0))


def usable_network_lanes(problem: ProblemData, allowed: Mask) -> Index:
    """As `usable_lanes`, but always as rows of the network's lanes, though each has several products."""
    lanes = problem.network_lanes(usable_lanes(problem, allowed))
    return np.unique(lanes) if problem.products else lanes


def limited_on_lanes(problem: ProblemData) -> Mask:
    """(metrics,) whether a limit counts what the lanes are charged."""
    return np.isin(
        np.arange(problem.transport.coefficients.shape[1]),
        problem.limits.metric[problem.limits.scope[:, TRANSPORT] != 0],
    )


def starts_pair(tail: Index, head: Index) -> Mask:
    """Whether each lane is the first of those with its ends."""
    return np.append(True, (tail[1:] != tail[:-1]) | (head[1:] != head[:-1]))[: len(tail)]


def undominated_lanes(problem: ProblemData, rows: Index, metrics: Mask) -> Index:
    """Drop each lane with a parallel one that never fills, and is no worse in the objective or `metrics`."""
    if starts_pair(problem.transport.tail[rows], problem.transport.head[rows]).all():
        return rows
    lanes = problem.transport.take(rows)
    criteria = np.column_stack([problem.weighted(lanes.coefficients), lanes.coefficients[:, metrics]])
    never_fills = (lanes.upper >= problem.balances.total_demand) & (lanes.resource == NO_RESOURCE)
    if products := problem.products:
        has_rules = products.lanes.has_trips | (products.lanes.min_flow > 0)
        never_fills = np.isinf(lanes.upper) & ~has_rules[products.lane[rows]]
        never_fills &= ~problem.side_rows.caps(lanes.column)
        never_fills &= ~problem.steps.amounts.caps(lanes.column)
    pair = np.cumsum(starts_pair(lanes.tail, lanes.head))
    dominated = np.zeros(len(rows), bool)
    for distance in range(1, np.bincount(pair).max(initial=0)):
        first = np.flatnonzero(pair[:-distance] == pair[distance:])
        second = first + distance
        excess = criteria[first] - criteria[second]
        first_wins = never_fills[first] & (excess <= 0).all(axis=1)
        dominated[second[first_wins]] = True
        dominated[first[~first_wins & never_fills[second] & (excess >= 0).all(axis=1)]] = True
    if products:  # other products may need it to reach a least flow
        dominated &= products.lanes.min_flow[products.lane[rows]] == 0
        dominated &= ~problem.side_rows.forces(lanes.column)
        dominated &= ~problem.steps.amounts.forces(lanes.column)
    return rows[~dominated]


def merge_parallel_lanes(problem: ProblemData, prices_differ: bool = False) -> tuple[Ints, Index]:
    """The lanes worth keeping, and where each run of them that can share one arc starts.

    Parallel lanes with no capacity share an arc, on which the cheapest at the present prices is used. Unless
    `prices_differ` or a limit covers transport, prices never change and only that one is kept.
    """
    lanes = problem.transport
    usable = lanes.upper > 0
    kept = np.arange(len(usable), dtype=np.int32) if usable.all() else np.flatnonzero(usable).astype(np.int32)
    rows = slice(None) if usable.all() else kept
    starts, is_bounded = starts_pair(lanes.tail[rows], lanes.head[rows]), np.isfinite(lanes.upper[rows])
    is_bounded |= lanes.resource[rows] != NO_RESOURCE
    starts[1:] |= is_bounded[1:] | is_bounded[:-1]
    start = np.flatnonzero(starts)
    if starts.all() or prices_differ or limited_on_lanes(problem).any():
        return kept, start
    cost, arc = problem.weighted(lanes.coefficients)[rows], np.cumsum(starts, dtype=np.int32) - 1
    cheapest = np.flatnonzero(cost == np.minimum.reduceat(cost, start)[arc])
    return kept[cheapest[np.diff(arc[cheapest], prepend=-1) > 0]], np.arange(len(start))

"""Tariffs in the path relaxation. One on throughput is exact in its site's knapsack, and any other enters
by its convex envelope. No limit sees these charges, which only relaxes it."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.path_sources import starts
from gsc_hpc.compile.problem import NO_PRODUCT, Operation, ProblemData
from gsc_hpc.compile.recipes import matches
from gsc_hpc.compile.steps import NO_CHOICE, ON_BREAK, Steps
from gsc_hpc.kernels.lagrangian.path_arrays import Bands
from gsc_hpc.util.arrays import Floats, Index


class Kinks(NamedTuple):
    """(kinks,) where an envelope's slope rises. Each adds  rise × (amount − at)⁺  to the charge."""

    amount: Index
    at: Floats
    rise: Floats


class Intake(NamedTuple):
    """(sites,) the weight that arrives at one that runs is at most  ratio × throughput + waiting."""

    ratio: Floats
    waiting: Floats


class SizeCharges(NamedTuple):
    """A lane into a small option cannot reach the discount that it could into a larger one.

    Each row adds  rise × (amount − the intake of the larger choices)⁺  to the charge.
    """

    amount: Index  # (rows,)
    rise: Floats  # (rows,)
    row: Index  # (larger choices,)
    choice: Index  # (larger choices,)
    intake: Intake


def throughput_bands(problem: ProblemData, minimum: Floats, capacity: Floats) -> Bands:
    """`minimum` and `capacity` are each choice's."""
    steps = problem.steps
    charged = steps.choice[steps.choice != NO_CHOICE]
    own = np.flatnonzero(steps.choice[steps.amount] != NO_CHOICE)
    choice = steps.choice[steps.amount[own]]
    may_lose = minimum > 0
    may_lose[choice[steps.jump[own] < 0]] = True
    least = np.maximum(steps.start[own], minimum[choice])
    most = np.minimum(steps.end[own], capacity[choice])
    is_reached = least <= most * (1 + ON_BREAK)
    fixed = steps.base[own] - steps.rate[own] * steps.start[own]
    of_steps = np.array([choice, np.minimum(least, most), most, fixed, steps.rate[own]])[:, is_reached]

    # The band that pays nothing is all of the range or, with a tariff, a throughput of 0.
    is_charged = np.isin(np.arange(len(capacity)), charged)
    free = np.flatnonzero(problem.decisions.is_open & ~(is_charged & (minimum > 0)))
    nothing = np.zeros(len(free))
    unpaid = np.array([free, minimum[free], np.where(is_charged, 0.0, capacity)[free], nothing, nothing])
    bands = np.hstack([unpaid, of_steps])
    choice, least, most, fixed, rate = np.ascontiguousarray(bands[:, np.argsort(bands[0], kind="stable")])
    return Bands(starts(choice, len(capacity)), least, most, fixed, rate, may_lose)


def envelopes(problem: ProblemData, capacity: Floats) -> tuple[Floats, Kinks, SizeCharges]:
    """The first slope of each amount but the throughputs, and what adds to it. `capacity` is (choices,)."""
    steps = problem.steps
    intake = _intake(problem)
    lane, origin, head = _charged_lanes(problem)
    site = problem.decisions.site
    first_choices = problem.decisions.start[:-1]
    room = intake.ratio[site] * capacity + intake.waiting[site] * problem.decisions.is_open
    sent = np.maximum.reduceat(capacity, first_choices) + _stock_weight(problem, Operation.FROM_STOCK)
    largest = np.append(np.maximum.reduceat(room, first_choices), np.inf)
    most = steps.amounts.upper.copy()
    most[lane] = np.minimum(most[lane], np.minimum(np.append(sent, np.inf)[origin], largest[head]))
    first_slope, kinks = _envelope_within(steps, most)

    # For each size of a lane's head from the largest down, the slope that its smaller range adds.
    is_straight = ~np.isin(lane, kinks.amount)
    parts = [(lane[:0], head[:0], np.zeros(0), np.zeros(0))]
    slope = first_slope
    while True:
        smaller = np.where(room < largest[site], room, 0.0)
        largest = np.append(np.maximum.reduceat(smaller, first_choices), 0.0)
        own = np.flatnonzero(is_straight & (largest[head] > 0))
        if not len(own):
            break
        most[lane[own]] = np.minimum(most[lane[own]], largest[head[own]])
        steeper = _envelope_within(steps, most)[0]
        own = own[(steeper > slope * (1 + ON_BREAK))[lane[own]]]
        parts.append((lane[own], head[own], largest[head[own]], (steeper - slope)[lane[own]]))
        slope = steeper
    amount, at, size, rise = map(np.concatenate, zip(*parts, strict=True))
    row, choice = matches(site, at)
    is_larger = room[choice] > size[row]
    return first_slope, kinks, SizeCharges(amount, rise, row[is_larger], choice[is_larger], intake)


def _charged_lanes(problem: ProblemData) -> tuple[Index, Index, Index]:
    """The amounts that are lanes, and the sites at their ends. Any customer is the number after the last."""
    amounts = problem.steps.amounts
    is_lane = np.array([figure == "lanes.tariff" for figure in amounts.figures], bool)
    amount = np.flatnonzero(is_lane[amounts.family])
    lanes = problem.network.lanes
    ends = np.array([lanes.origin[amounts.subject[amount]], lanes.destination[amounts.subject[amount]]])
    origin, head = np.minimum(ends, problem.balances.first_customer)
    return amount, origin, head


def _intake(problem: ProblemData) -> Intake:
    assert problem.products
    product = problem.products.node_product
    weight = np.append(problem.products.weight, 0.0)[product]
    ratio = np.ones(problem.balances.first_customer)
    tables = [(problem.handling, problem.inputs)]
    if problem.operation_flows:
        tables.append((problem.operations, problem.operation_flows.inputs))
    for table, (activity, node, amount) in tables:
        taken = np.bincount(activity, np.maximum(amount, 0.0) * weight[node], len(table.tail))
        counted = np.bincount(activity, amount * (product[node] == NO_PRODUCT), len(table.tail))
        takes = taken > 0
        with np.errstate(divide="ignore"):
            np.maximum.at(ratio, table.account[takes], np.minimum(taken[takes] / counted[takes], 1e30))
    return Intake(ratio, _stock_weight(problem, Operation.WAIT))


def _stock_weight(problem: ProblemData, kind: Operation) -> Floats:
    """(sites,) the most of this kind."""
    weight = np.zeros(problem.balances.first_customer)
    if problem.products and (flows := problem.operation_flows):
        own = flows.of_kind(kind)
        np.add.at(weight, flows.place[own], flows.most[own] * problem.products.weight[flows.product[own]])
    return weight


def _envelope_within(steps: Steps, most: Floats) -> tuple[Floats, Kinks]:
    """The less that an amount can be, the nearer is the envelope of a discount to its charge."""
    reach = most[steps.amount] * (1 + ON_BREAK)
    kept = steps.start <= reach
    within = steps._replace(
        amount=steps.amount[kept],
        start=steps.start[kept],
        end=np.minimum(steps.end, reach)[kept],
        base=steps.base[kept],
        rate=steps.rate[kept],
    )
    amount, start, _, slope = within.envelope()
    slope = slope * (steps.choice[amount] == NO_CHOICE)
    is_first = np.diff(amount, prepend=-1) > 0
    rise = np.diff(slope, prepend=0.0)
    is_kink = ~is_first & (rise > 0)
    first_slope = np.bincount(amount[is_first], slope[is_first], steps.n_amounts).astype(float)
    return first_slope, Kinks(amount[is_kink], start[is_kink], rise[is_kink])

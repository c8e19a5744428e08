"""Cover rows over several periods of a stage, for networks in which stock lets a period off its own.

Let φ_t be the least weight that a unit at each node has taken through an echelon, with no opening stock. In
any run of periods, what passes the echelon is at least

    Σ_t φ_t · orders that must be served − Σ_t (φ_t − φ_t−1)⁺ · opening stock

where φ is 0 before the run. A site's opening stock is at most its bound, and is 0 unless the site runs.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.covers import shortest_hyperpaths
from gsc_hpc.compile.problem import Operation, ProblemData
from gsc_hpc.config.block_constants import LONGEST_PEAK
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Ints, Mask


class CumulativeCover(NamedTuple):
    """Σ capacity × y ≥ required, as a mean over the periods of its run."""

    echelon: int
    capacity: Floats  # (choices,) 0 outside the echelon
    required: float

    def strain(self, allowed: Mask) -> float:
        return self.required / max(dot(self.capacity, allowed), 1e-100)


class _Period(NamedTuple):
    """What one adds to an echelon's row."""

    load: float
    capacity: Floats  # (choices,)
    opening_worth: Floats  # (stock,) φ_t
    closing_worth: Floats
    most: Floats  # (stock,) that it opens with
    site: Ints


def cumulative_covers(scenarios: Iterable[Sequence[ProblemData]], allowed: Mask) -> list[CumulativeCover]:
    """Each echelon's hardest, given the blocks of one stage in each scenario, and the stage's choices."""
    hardest: dict[int, CumulativeCover] = {}
    for blocks in scenarios:
        for echelon, (first, end) in enumerate(pairwise(blocks[0].balances.layer_start[1:-1])):
            sites = np.arange(blocks[0].balances.first_customer)
            is_within = (first <= sites) & (sites < end)
            found = _runs(echelon, blocks, is_within) if first < end else []
            if found := [row for row in (hardest.get(echelon), *found) if row and row.required > 0]:
                hardest[echelon] = max(found, key=lambda row: row.strain(allowed))
    return list(hardest.values())


def _runs(echelon: int, blocks: Sequence[ProblemData], is_within: Mask) -> Iterable[CumulativeCover]:
    """A row for each run that starts with the stage, and for each short run."""
    periods = [_period(block, is_within) for block in blocks]
    decisions = blocks[0].decisions
    is_own = is_within[decisions.site] & decisions.is_open
    for first in range(len(periods)):
        load = 0.0
        capacity = np.zeros(len(is_own))
        saved = np.zeros(len(is_within))  # by each site's opening stock
        paid = np.zeros(len(periods[0].most))
        for count, period in enumerate(periods[first : first + LONGEST_PEAK] if first else periods, start=1):
            gains = (period.opening_worth > paid) & (period.most > 0)
            gain = (period.opening_worth[gains] - paid[gains]) * period.most[gains]
            if np.isinf(gain).any():
                break
            saved += np.bincount(period.site[gains], gain, len(saved))
            load += period.load
            capacity += period.capacity
            paid = period.closing_worth
            required = load * (1 - 1e-9) - saved[~is_within].sum()
            yield CumulativeCover(
                echelon, (capacity + saved[decisions.site]) * is_own / count, required / count
            )


def _period(block: ProblemData, is_within: Mask) -> _Period:
    flows = block.operation_flows
    assert flows and block.products
    opening = flows.of_kind(Operation.FROM_STOCK, Operation.FROM_WAIT)
    closing = flows.of_kind(Operation.STOCK, Operation.WAIT)
    most = flows.most.copy()
    most[opening] = 0.0
    worth = shortest_hyperpaths(
        replace(block, operation_flows=flows._replace(most=most)), is_within.astype(float)
    )
    orders = np.setdiff1d(block.products.order_node, block.unserved.head)
    return _Period(
        load=dot(np.nan_to_num(worth[orders], posinf=0.0), block.balances.demand[orders]),
        capacity=effective_capacity(block),
        opening_worth=worth[block.operations.head[opening]],
        closing_worth=worth[block.operations.tail[closing]],
        most=flows.most[opening],
        site=flows.place[opening],
    )

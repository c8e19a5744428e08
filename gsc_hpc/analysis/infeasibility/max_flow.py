"""The most that can be delivered, from SciPy's maximum flow.

Quantities are integer multiples of a tiny decimal unit, in which 0.1 + 0.2 is 0.3. Only a few lanes for each
location are held as arcs. NumPy looks through the rest for those that cross the cut, until none does.
"""

import copy
import math
import time
from decimal import Decimal
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.wording import as_typed
from gsc_hpc.util.arrays import Floats, Index, Longs, Mask

_UNIT_DIGITS = 14  # below the first of the total demand
_UNLIMITED = 10**17
_WIDEST = 2**29  # SciPy's capacities have 32 bits, so flow is added in ever smaller steps
_CRUMB = 10**8  # a few of the largest steps
_FIRST_DRAW = 3  # lanes for each location
_ARC = np.dtype(
    [
        ("kind", np.int8),
        ("subject", np.int32),  # the location, or the lane
        ("tail", np.int32),
        ("head", np.int32),
        ("upper", float),  # as in the tables
        ("capacity", np.int64),
        ("carried", np.int64),
        ("is_rigid", bool),  # it may never go above its capacity
    ]
)


class ArcKind(IntEnum):
    CAPACITY = 0  # of a supplier, or of a site's largest option
    ENERGY = 1  # all of a site's
    CLOSED = 2
    LANE = 3
    ORDER = 4  # from a customer to the sink


class MaxFlow:
    """On the nodes of the compiled model and a sink. Methods raise TimeoutError past the deadline."""

    def __init__(self, capacities: CapacityBounds, deadline: float) -> None:
        self.capacities = capacities
        self.network = capacities.network
        self.deadline = deadline
        self.lanes = capacities.problem.transport
        self.balances = capacities.problem.balances
        self.sink = len(self.balances.demand)
        self.reached = np.zeros(self.sink + 1, bool)
        self._exponent = _UNIT_DIGITS - as_typed(capacities.total).adjusted()
        self._potential = np.zeros(self.sink + 1, np.int32)
        self._is_held = np.zeros(len(self.lanes.tail), bool)
        self._rng = np.random.default_rng(0)
        self.arcs = self._arcs_of_locations()
        self._hold(np.flatnonzero(self.lanes.upper > 0), _FIRST_DRAW)
        self._serve_crumbs()

    def quantity(self, units: int) -> Decimal:
        return Decimal(int(units)).scaleb(-self._exponent)

    @property
    def short_orders(self) -> NDArray[Any]:
        return self.arcs[
            (self.arcs["kind"] == ArcKind.ORDER) & (self.arcs["carried"] < self.arcs["capacity"])
        ]

    @property
    def shortfall(self) -> int:
        short = self.short_orders
        return int((short["capacity"] - short["carried"]).sum())

    def copy(self) -> "MaxFlow":
        other = copy.copy(self)
        for name in ("arcs", "_potential", "_is_held", "_rng"):
            setattr(other, name, copy.copy(getattr(self, name)))
        return other

    def lift(self, arcs: Index) -> None:
        """Open closed sites, and take the bound off any other arc."""
        upper = np.full(len(arcs), np.inf)
        is_closed = self.arcs["kind"][arcs] == ArcKind.CLOSED
        upper[is_closed] = self.capacities.capacity[self.arcs["subject"][arcs[is_closed]]]
        self.arcs["capacity"][arcs] = self._units(upper)

    def maximise(self) -> "MaxFlow":
        """Deliver all that can be. If some is left, `reached` marks the nodes that could get more."""
        draw = _FIRST_DRAW
        step = _step_for(self.shortfall)
        while self.shortfall:
            tails, heads, residual = self._edges()
            is_open = residual >= step
            self.reached = self._reachable(
                np.array([self.balances.super_source]), tails[is_open], heads[is_open]
            )
            if self.reached[self.sink]:
                self._augment(step)
            elif len(crossing := self._spare_lanes(self.reached, ~self.reached)):
                self._hold(crossing, draw)
                draw += 1 + draw // 2
            elif step > 1:
                step = _step_for(residual[self.reached[tails] & ~self.reached[heads]].sum())
            else:
                break
        return self

    def sink_side(self) -> Mask:
        """The nodes from which one more unit could get to a customer that is short."""
        tails, heads, _ = self._edges()
        found = self.short_orders["tail"]
        while True:
            is_sink_side = self._reachable(found, heads, tails)
            if not len(spare := self._spare_lanes(~is_sink_side, is_sink_side)):
                return is_sink_side
            found = np.union1d(found, self.lanes.tail[spare])

    def arcs_between(self, tails: Mask, heads: Mask) -> Index:
        return np.flatnonzero(tails[self.arcs["tail"]] & heads[self.arcs["head"]])

    def add_least_capacity(self) -> dict[int, int]:
        """Deliver the rest with the least capacity added in all, and give what each arc gains.

        This is the primal-dual method for a flow whose cost is 1 for each unit above a capacity. Every
        customer must have a route past no closed site.
        """
        self.arcs["is_rigid"] = self.arcs["kind"] == ArcKind.CLOSED
        gains = self._exceed(self.sink)
        large = [arc for arc, gain in gains.items() if gain >= _CRUMB]
        if 0 < len(large) < len(gains):  # the crumbs may be there only because of the steps
            flow = self._emptied()
            flow.arcs["is_rigid"] = ~np.isin(np.arange(len(flow.arcs)), large)
            fewer = flow._exceed(self._potential[self.sink])
            if (
                not flow.shortfall
                and fewer.keys() <= gains.keys()
                and sum(fewer.values()) == sum(gains.values())
            ):
                return fewer
        return gains

    def _serve_crumbs(self) -> None:
        """What is less than a step of each order goes first, or a shortfall would be spread over them all."""
        orders = np.flatnonzero(self.arcs["kind"] == ArcKind.ORDER)
        demand = self.arcs["capacity"][orders]
        self.arcs["capacity"][orders] = demand % _step_for(self.shortfall)
        self.maximise()
        self.arcs["capacity"][orders] = demand

    def _exceed(self, most: int) -> dict[int, int]:
        """Along paths that go above at most so many capacities."""
        while self.maximise().shortfall and self._potential[self.sink] < most:
            self._potential += ~self.reached
        excess = self.arcs["carried"] - self.arcs["capacity"]
        return {arc: int(excess[arc]) for arc in np.flatnonzero(excess > 0).tolist()}

    def _emptied(self) -> "MaxFlow":
        flow = self.copy()
        flow.arcs["carried"] = 0
        flow._potential[:] = 0
        return flow

    def check_time(self) -> None:
        if time.monotonic() > self.deadline:
            raise TimeoutError

    def _arcs_of_locations(self) -> NDArray[Any]:
        """By location, energy first, which is the order in which repairs are offered."""
        capacities = self.capacities
        problem = capacities.problem
        supply = problem.supply
        sites = problem.throughput.take(problem.decisions.start[:-1])
        powered = sites.take(np.flatnonzero(sites.tail != sites.account))
        is_closed = capacities.closed[sites.account]
        kind = np.where(is_closed, ArcKind.CLOSED, ArcKind.CAPACITY)
        capacity = np.where(is_closed, 0.0, capacities.capacity[sites.account])
        energy = capacities.energy[powered.account]
        customers = np.flatnonzero(capacities.demand)
        parts = [
            self._new_arcs(ArcKind.CAPACITY, supply.head, supply.tail, supply.head, supply.upper),
            self._new_arcs(ArcKind.ENERGY, powered.account, powered.account, powered.tail, energy),
            self._new_arcs(kind, sites.account, sites.tail, sites.head, capacity),
            self._new_arcs(ArcKind.ORDER, customers, customers, self.sink, capacities.demand[customers]),
        ]
        arcs = np.concatenate(parts)
        return arcs[np.argsort(arcs["subject"], kind="stable")]

    def _new_arcs(
        self, kind: ArrayLike, subject: Index, tail: Index, head: ArrayLike, upper: Floats
    ) -> NDArray[Any]:
        columns = np.broadcast_arrays(kind, subject, tail, head, upper, self._units(upper), 0, False)
        return np.asarray(np.rec.fromarrays(columns, _ARC), _ARC)

    def _units(self, quantities: Floats) -> Longs:
        is_ample = quantities > 2 * self.capacities.total
        scaled = np.where(is_ample, 0.0, quantities) * 10.0**self._exponent
        return np.where(is_ample, _UNLIMITED, np.rint(scaled).astype(np.int64))

    def _hold(self, rows: Index, count: int) -> None:
        """Of these lanes, about `count` into each location and out of each."""
        lanes = self.lanes
        stride = math.ceil(len(rows) / (40 * count * self.balances.n_locations))
        if stride > 1:
            rows = rows[np.unique(self._rng.integers(len(rows), size=len(rows) // stride))]
        degrees = [np.bincount(end)[end] for end in (lanes.tail[rows], lanes.head[rows])]
        rows = rows[self._rng.random(len(rows)) * np.minimum(*degrees) < count]
        self._is_held[rows] = True
        drawn = self._new_arcs(ArcKind.LANE, rows, lanes.tail[rows], lanes.head[rows], lanes.upper[rows])
        self.arcs = np.concatenate([self.arcs, drawn])

    def _spare_lanes(self, tails: Mask, heads: Mask) -> Index:
        """Lanes between these nodes that are not held yet, and could carry something."""
        tail, head, upper, *_ = self.lanes
        rows = np.flatnonzero(tails[tail] & heads[head] & ~self._is_held)
        return rows[self._potential[head[rows]] - self._potential[tail[rows]] == (upper[rows] == 0)]

    def _residuals(self) -> tuple[Longs, Longs]:
        """(arcs,) forwards and backwards. Only an arc whose potential rises may go above its capacity."""
        arcs = self.arcs
        rise = self._potential[arcs["head"]] - self._potential[arcs["tail"]]
        rise[arcs["kind"] == ArcKind.ORDER] = 0
        spare = arcs["capacity"] - arcs["carried"]
        forwards = np.where((rise > 0) & ~arcs["is_rigid"], _UNLIMITED, spare)
        backwards = np.where(rise > 0, -spare, arcs["carried"]) * (arcs["kind"] != ArcKind.ORDER)
        return forwards * (rise >= 0), backwards * (rise >= 0)

    def _edges(self) -> tuple[Index, Index, Longs]:
        """The tails, heads and capacities of the residual graph. No edge leaves the sink."""
        residual = np.concatenate(self._residuals())
        is_open = residual > 0
        ends = self.arcs["tail"], self.arcs["head"]
        return np.concatenate(ends)[is_open], np.concatenate(ends[::-1])[is_open], residual[is_open]

    def _reachable(self, starts: Index, tails: Index, heads: Index) -> Mask:
        self.check_time()
        root = self.sink + 1
        ends = np.append(tails, np.full(len(starts), root)), np.append(heads, starts)
        graph = csr_array((np.ones(len(ends[0])), ends), shape=(root + 1, root + 1))
        return np.bincount(breadth_first_order(graph, root, return_predecessors=False))[:root] > 0

    def _augment(self, step: int) -> None:
        """By whole steps. Each arc gets a node in its middle, since SciPy takes no parallel arcs."""
        tail = self.arcs["tail"]
        head = self.arcs["head"]
        middle = self.sink + 1 + np.arange(len(tail), dtype=np.int32)
        forwards, backwards = (np.minimum(x // step, _WIDEST).astype(np.int32) for x in self._residuals())
        capacity = np.concatenate([forwards, forwards, backwards, backwards])
        ends = np.concatenate([tail, middle, head, middle]), np.concatenate([middle, head, middle, tail])
        graph = csr_array((capacity, ends), shape=(middle[-1] + 1,) * 2)
        graph.eliminate_zeros()
        flow = maximum_flow(graph, self.balances.super_source, self.sink).flow
        self.arcs["carried"] += step * flow[middle, head].astype(np.int64)


def _step_for(units: int) -> int:
    """The least power of ten in which SciPy can count so many. Round figures then need only one step."""
    return int(10 ** math.ceil(math.log10(max(units / _WIDEST, 1))))

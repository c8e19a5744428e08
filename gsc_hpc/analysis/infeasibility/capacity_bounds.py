"""The most weight that each location could handle, with every site that may run at its largest."""

import time
from functools import cached_property
from itertools import pairwise

import numpy as np

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.capacities import bypass_capacity, energy_capacity, max_inflow
from gsc_hpc.compile.layers import lanes_by_layer
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats

TOLERANCE = 1e-9  # a relative shortfall below this may be rounding, and proves nothing
MOST_ROUNDS = 30  # of `fits_in_proportion`
OVERSHOOT = 1.1  # or loads would only tend to their capacities from above


def is_short(available: float, needed: float) -> bool:
    return available < needed * (1 - TOLERANCE)


class CapacityBounds:
    """Arrays are (locations,): `closed` and `unreachable` are masks, and the rest are floats.

    `closed_means` ends the phrase "plant P is ..." for a site that may not run.
    """

    def __init__(self, network: Network, closed_means: str = "closed by status") -> None:
        self.network, self.closed_means = network, closed_means
        self.problem = problem = compile_problem(network)
        self.structure, balances, decisions = analyse_structure(problem), problem.balances, problem.decisions
        # The layers that have any locations, customers last.
        self.layers = [range(*ends) for ends in pairwise(np.unique(balances.layer_start).tolist())]
        self.demand = balances.demand[: balances.n_locations]
        self.total = float(self.demand.sum())
        sites = slice(balances.first_site, balances.first_customer)
        self.closed = np.zeros(balances.n_locations, bool)
        self.closed[sites] = ~decisions.may_run(decisions.permitted)

        self.capacity = np.full(balances.n_locations, np.inf)  # of the largest option, whatever the status
        self.capacity[problem.supply.head] = problem.supply.upper
        self.capacity[sites] = 0
        np.maximum.at(self.capacity, problem.throughput.account, problem.capacity(problem.throughput))
        self.energy = energy_capacity(problem)
        self.usable = np.where(self.closed, 0.0, np.minimum(self.capacity, self.energy))
        self.inflow = max_inflow(problem, self.structure, self.usable)
        self.outflow = np.minimum(self.usable, self.inflow)
        self.unreachable = (self.demand > 0) & (self.inflow == 0)

    @cached_property
    def required(self) -> dict[range, float]:
        """What must pass through each layer before the customers: Σ max(demand − bypass capacity, 0)."""
        required = {}
        for layer in self.layers[:-1] if self.structure.cover_rows else ():
            number = int(np.searchsorted(self.problem.balances.layer_start, layer.start, side="right")) - 1
            rest = self.demand - bypass_capacity(self.problem, number, self.outflow)
            is_needed = rest > TOLERANCE * self.demand
            is_bypassed = (rest < self.demand)[self.demand > 0].any()
            required[layer] = float(rest[is_needed].sum()) if is_bypassed else self.total
        return required

    def fits_in_proportion(self, deadline: float) -> bool:
        """True proves that the demand can be met, and spares most feasible networks a maximum flow.

        Each location draws on its lanes from earlier layers in proportion to their weights. Each round
        divides a lane's weight by the overload on it, or on the way to it.
        """
        balances = self.problem.balances
        tail, head, upper, *_ = self.problem.transport
        origin = balances.location[tail]
        layers = lanes_by_layer(balances, tail)
        weight = np.minimum(upper, np.minimum(self.outflow, self.total)[origin])
        for lanes, end in zip(layers, balances.layer_start[1:], strict=False):
            weight[lanes] *= head[lanes] >= end
        count = balances.n_locations
        carried = np.zeros(len(weight))
        for _ in range(MOST_ROUNDS):
            offered = np.bincount(head, weight, count).astype(float)
            offered[self.problem.supply.head] = np.inf
            load = self.demand.copy()
            for lanes in reversed(layers):
                carried[lanes] = weight[lanes] * _ratio(load, offered)[head[lanes]]
                load += np.bincount(origin[lanes], carried[lanes], count)
            if load[offered == 0].any():
                return False
            overload = _ratio(load, self.usable)
            lane_overload = _ratio(carried, upper)
            if max(overload.max(), lane_overload.max(initial=0.0)) <= 1 + TOLERANCE:
                return True
            if time.monotonic() > deadline:
                raise TimeoutError
            for lanes in layers:
                strain = np.maximum(lane_overload[lanes], overload[origin[lanes]])
                strain = np.where(strain > 1, strain * OVERSHOOT, 1.0)
                weight[lanes] /= strain
                excess = np.bincount(head[lanes], carried[lanes] * (strain - 1), count).astype(float)
                overload = np.where(excess > 0, np.maximum(overload, 1 + _ratio(excess, load)), overload)
        return False


def _ratio(used: Floats, available: Floats) -> Floats:
    """0 where nothing is available."""
    return np.divide(used, available, out=np.zeros(len(used)), where=available > 0)

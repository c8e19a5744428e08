"""What one more unit of a capacity would save, from shortest paths in a plan's residual graph.

A flow LP's duals overstate that wherever two capacities bind in a row, since neither is worth anything
alone. The cheapest cycle through the extra unit gives the true figure.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.capacity_use import FULL, VolumeBound
from gsc_hpc.analysis.sensitivity.rows import LimitSide
from gsc_hpc.compile.presolve import live_nodes
from gsc_hpc.compile.problem import Activities, ProblemData
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.errors import SolverError
from gsc_hpc.model.accounting import sent_by
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Mask

ZERO_TOL = 1e-9  # of total demand
NOISE = 1e-6  # of the mean price of a unit delivered
MOST_NODES = 1000  # the work grows with the cube of this
MOST_LP_LANES = 60_000  # beyond this, CBC would take more than the time limit allows for
LANES_AT_ONCE = 100_000  # a copy of millions would set the peak of a run's memory
ROOT = 0


class Arcs(NamedTuple):
    tail: Index  # (arcs,) node
    head: Index  # (arcs,) node, or ~customer
    cost: Floats  # (arcs,) with the limits priced in
    flow: Floats  # (arcs,)
    capacity: Floats  # (arcs,)

    @property
    def is_full(self) -> Mask:
        return (self.flow >= FULL * self.capacity) & (self.flow > 0)


class ResidualGraph(NamedTuple):
    """The arcs of a plan's design, and for each table the rows of the network that they stand for."""

    nodes: int
    arcs: dict[str, Arcs]
    rows: dict[str, Index]


class ResidualPrices:
    """The limits that bind are priced into the costs: at the search's prices, or else at an LP's."""

    def __init__(
        self, problem: ProblemData, plan: Plan, tight_rows: list[int], limit_prices: Floats | None
    ) -> None:
        self._limits: Floats | None = None
        self._capacities: dict[tuple[str, int], float] = {}
        if not analyse_structure(problem).min_cost_flow:
            return
        is_priced = np.isin(np.arange(len(problem.limits.bound)), tight_rows)
        prices: Floats = np.where(is_priced, 0.0 if limit_prices is None else limit_prices, 0.0)
        graph = residual_graph(problem, plan, prices)
        found = capacity_prices(problem, graph)
        if found is None and tight_rows and len(graph.rows["lanes"]) <= MOST_LP_LANES:
            from gsc_hpc.mip.flow_lp import best_flow

            with suppress(SolverError):  # the rows stand without their prices
                if solved := best_flow(problem, plan.design):
                    prices = is_priced * solved.limit_prices
                    found = capacity_prices(problem, residual_graph(problem, plan, prices))
        if found is not None:
            self._limits = prices
            self._capacities = found

    def limit_price(self, row: int, side: LimitSide) -> float | None:
        return None if self._limits is None else float(self._limits[row])

    def volume_price(self, bound: VolumeBound) -> float | None:
        return self._capacities.get((bound.table, bound.row))


def _weights(problem: ProblemData, limit_prices: Floats) -> Floats:
    """(accounts, metrics) what a unit of each metric costs once limits are priced."""
    limits = problem.limits
    weights = np.tile(problem.objective_weights, (limits.scope.shape[1], 1))
    for scope, metric, price in zip(limits.scope, limits.metric, limit_prices, strict=True):
        if metric != SITE_COUNT:
            weights[:, metric] += price * scope
    return weights


def residual_graph(problem: ProblemData, plan: Plan, limit_prices: Floats) -> ResidualGraph:
    """The compiled activities that the plan's design leaves, on nodes that are numbered without gaps.

    A source whose supply cannot bind (an unused supplier, or a site) is contracted into the root.
    """
    balances, decisions, supply, transport = (
        problem.balances,
        problem.decisions,
        problem.supply,
        problem.transport,
    )
    weights, sent = _weights(problem, limit_prices), sent_by(problem.network, plan)
    is_running = np.zeros(len(decisions.site), bool)
    is_running[decisions.of_options(plan.design)[plan.design != CLOSED]] = True
    is_live = live_nodes(problem, is_running)
    is_live[supply.head[supply.upper == 0]] = False
    is_contracted = (sent[supply.head] == 0) | (supply.head >= balances.first_site)

    has_number = is_live.copy()
    has_number[supply.head[is_contracted]] = False
    sites = np.arange(balances.first_site, balances.first_customer)
    nodes = np.concatenate([sites, np.unique(problem.energy.head), balances.out_node])
    nodes = nodes[has_number[nodes]]
    number = np.full(len(is_live), ROOT, np.int32)
    number[nodes] = 1 + np.arange(len(nodes))
    number[balances.first_customer : balances.n_locations] = ~np.arange(len(problem.network.customers))

    def unit_cost(part: Activities) -> Floats:
        return (part.coefficients * weights[part.account]).sum(axis=1)

    def arcs(part: Activities, flow: Floats, cost: Floats | None = None) -> Arcs:
        cost = unit_cost(part) if cost is None else cost
        return Arcs(number[part.tail], number[part.head], cost, flow, problem.capacity(part))

    rows: dict[str, Index] = {
        "suppliers": np.flatnonzero(~is_contracted),
        "options": plan.design[plan.design != CLOSED],
        "energy": np.flatnonzero(is_live[problem.energy.tail]),
        "lanes": np.flatnonzero(is_live[transport.tail] & is_live[transport.head]),
    }
    used, running = supply.take(rows["suppliers"]), problem.throughput.take(np.flatnonzero(is_running))
    contracted_cost = np.zeros(len(is_live))  # it moves to the lanes out
    contracted_cost[supply.head] = np.where(is_contracted, unit_cost(supply), 0.0)
    carried = np.zeros(len(transport.tail))
    carried[plan.lanes] = plan.quantity
    lanes = Arcs._make(
        np.empty(len(rows["lanes"]), kind) for kind in (np.int32, np.int32, float, float, float)
    )
    for start in range(0, len(rows["lanes"]), LANES_AT_ONCE):
        piece = slice(start, start + LANES_AT_ONCE)
        part = transport.take(rows["lanes"][piece])
        cost = dot(part.coefficients, weights[-1]) + contracted_cost[part.tail]
        for column, values in zip(lanes, arcs(part, carried[rows["lanes"][piece]], cost), strict=True):
            column[piece] = values
    by_kind = {
        "suppliers": arcs(used, sent[used.account]),
        "options": arcs(running, sent[running.account]),
        "energy": arcs(problem.energy.take(rows["energy"]), plan.production[rows["energy"]]),
        "lanes": lanes,
    }
    return ResidualGraph(1 + len(nodes), by_kind, rows)


def capacity_prices(problem: ProblemData, graph: ResidualGraph) -> dict[tuple[str, int], float] | None:
    """By table and row, for full arcs. None for too many nodes, or flows that are not the cheapest."""
    if graph.nodes > MOST_NODES:
        return None
    demand = problem.balances.total_demand or 1.0
    noise = NOISE * sum(float(dot(part.cost, part.flow)) for part in graph.arcs.values()) / demand
    lanes = graph.arcs["lanes"]
    is_delivery = (lanes.flow > ZERO_TOL * demand) & (lanes.head < 0)
    deliveries = Arcs._make(column[is_delivery] for column in lanes)
    steps = _steps(graph, ZERO_TOL * demand, deliveries, len(problem.network.customers))
    distance = _distances(steps, noise)
    if distance is None:
        return None

    def saving(tail: int, head: int, cost: float) -> float:
        if head >= 0:
            back = distance[head, tail]
        else:  # the customer takes a unit less from one of those that serve it
            serves = deliveries.head == head
            back = (distance[deliveries.tail[serves], tail] - deliveries.cost[serves]).min(initial=np.inf)
        return -(cost + back) if cost + back < -10 * noise else 0.0

    return {
        (table, int(graph.rows[table][arc])): saving(part.tail[arc], part.head[arc], part.cost[arc])
        for table, part in graph.arcs.items()
        for arc in np.flatnonzero(part.is_full)
    }


def _steps(graph: ResidualGraph, zero: float, deliveries: Arcs, customers: int) -> Floats:
    """(nodes, nodes) the cheapest residual arc: along an arc, back along one, or through a customer."""
    steps = np.full((graph.nodes, graph.nodes), np.inf)
    delivery_cost = np.full((customers, graph.nodes), np.inf)
    for part in graph.arcs.values():
        for start in range(0, len(part.tail), LANES_AT_ONCE):
            arcs = Arcs._make(column[start : start + LANES_AT_ONCE] for column in part)
            has_slack = arcs.flow < FULL * arcs.capacity
            onward = has_slack & (arcs.head >= 0)
            back = (arcs.flow > zero) & (arcs.head >= 0)
            out = has_slack & (arcs.head < 0)
            np.minimum.at(steps, (arcs.tail[onward], arcs.head[onward]), arcs.cost[onward])
            np.minimum.at(steps, (arcs.head[back], arcs.tail[back]), -arcs.cost[back])
            np.minimum.at(delivery_cost, (~arcs.head[out], arcs.tail[out]), arcs.cost[out])
    for server in np.unique(deliveries.tail):
        served = deliveries.tail == server
        switch_cost = (delivery_cost[~deliveries.head[served]] - deliveries.cost[served, None]).min(axis=0)
        steps[:, server] = np.minimum(steps[:, server], switch_cost)
    return steps


def _distances(steps: Floats, noise: float) -> Floats | None:
    """Floyd-Warshall on reduced costs, so that noise cannot compound. None if there is a negative cycle."""
    potential = np.zeros(len(steps))
    for _ in range(len(steps) + 1):
        lower = np.minimum(potential, (potential[:, None] + steps).min(axis=0))
        is_settled, potential = (potential - lower).max() <= noise, lower
        if is_settled:
            break
    else:
        return None
    distance = np.maximum(steps + potential[:, None] - potential, 0.0)
    np.fill_diagonal(distance, 0.0)
    for node in range(len(steps)):
        np.minimum(distance, distance[:, node, None] + distance[node], out=distance)
    return distance - potential[:, None] + potential

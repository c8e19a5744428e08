"""The layout, scaling and starting values of the Lagrangian multipliers."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.capacities import full_load_cost
from gsc_hpc.compile.layers import shortest_paths
from gsc_hpc.config.constants import PLANT_STEP
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.kernels.graph import UNBOUNDED, Graph
from gsc_hpc.kernels.lagrangian.facility_subproblem import MultiplierViews, has_narrow_lanes
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask, Singles


class Multipliers(NamedTuple):
    """A sparse vector, which is how open nodes keep theirs."""

    positions: Ints
    value: Singles  # for each of `positions`
    disaggregated: bool  # whether it includes those of the plant-customer linking constraints

    @classmethod
    def of(cls, vector: Floats, disaggregated: bool) -> "Multipliers":
        positions = np.flatnonzero(vector).astype(np.int32)
        return cls(positions, np.minimum(vector[positions], 3e38).astype(np.float32), disaggregated)

    def limit_prices(self, problem: DesignSpace) -> Floats:
        first, prices = problem.graph.n_locations, problem.no_limit_prices()
        held = slice(*np.searchsorted(self.positions, [first, first + len(prices)]))
        prices[self.positions[held] - first] = self.value[held]
        return prices


def _plant_arcs(graph: Graph) -> slice:
    return slice(*graph.out_start[graph.first_site + graph.echelon_start[:2]].tolist())


def n_plant_arcs(graph: Graph) -> int:
    return len(graph.tail[_plant_arcs(graph)])


def can_disaggregate(graph: Graph) -> bool:
    """Whether there are plant-customer linking constraints, and few enough of them beside the arcs."""
    (plants, depots), customers = np.diff(graph.echelon_start), graph.n_locations - graph.first_customer
    return bool(
        plants > 1 and depots > 0 and plants * customers <= 4 * len(graph.tail)
    ) and not has_narrow_lanes(graph)


def limits_sites(graph: Graph) -> bool:
    """First multipliers lack the price of a limit on the number of sites, which can be most of theirs."""
    return int(graph.max_sites.min()) < len(graph.site_echelon)


def has_sizes(graph: Graph) -> bool:
    """Whether some site has options of different capacities, without which size constraints add little."""
    capacity = graph.effective_capacity
    return bool(((capacity > 0) & (capacity < site_capacity(graph)[graph.choice_site])).any())


def views(problem: FlowProblem, vector: Floats, n_cuts: int = 0) -> MultiplierViews:
    vector, cut = np.split(vector, [len(vector) - n_cuts])
    graph, lanes = problem.graph, n_plant_arcs(problem.graph)
    plants, customers = max(graph.echelon_start[1], 1), graph.n_locations - graph.first_customer
    sizes = graph.n_locations, len(problem.coefficients.bound), lanes, plants * customers
    node, limit, lane, linking, size = np.split(vector, np.cumsum(sizes))
    return MultiplierViews(
        node, limit, lane, linking.reshape(-1, plants), size.reshape(-1, max(lanes, 1)), cut
    )


def initial_multipliers(problem: FlowProblem) -> Multipliers:
    """Each location's cheapest supply, if every site ran full and spread its fixed cost over its output."""
    graph, data, lanes = problem.graph, problem.data, slice(problem.graph.first_choice_arc)
    passing, energy = np.full((2, graph.n_locations), np.inf)
    np.minimum.at(passing, data.throughput.account, full_load_cost(data))
    np.minimum.at(energy, data.energy.tail, data.weighted(data.energy.coefficients))
    passing += np.nan_to_num(energy, posinf=0.0)
    passing[: graph.first_site] = graph.cost[graph.first_source_arc :][: graph.first_site]
    arcs = graph.tail[lanes], graph.head[lanes], graph.cost[lanes]
    price = shortest_paths(data.balances, data.supply.head, passing, arcs)
    price[graph.first_site : graph.first_customer] += passing[graph.first_site : graph.first_customer]
    is_dualised = step_scaling(problem, disaggregated=False)[: len(price)] > 0
    return Multipliers.of(np.where(np.isfinite(price) & is_dualised, price, 0.0), disaggregated=False)


def price_levels(graph: Graph, demand: Longs) -> list[Mask]:
    """The customers' prices, with and without those of the plants that supply depots. Shaped as `demand`."""
    plants, depots = np.diff(graph.echelon_start)
    customers = demand > 0
    if not (plants and depots):
        return [customers]
    with_plants = customers.copy()
    with_plants[..., graph.first_site : graph.first_site + plants] = True
    return [with_plants, customers]


def constraint_sizes(graph: Graph, disaggregated: bool) -> tuple[Floats, Floats, Floats]:
    """The quantity in each dualised constraint of a node, a lane and a link; 0 where there is none."""
    (plants, depots), first_site, arcs = np.diff(graph.echelon_start), graph.first_site, _plant_arcs(graph)
    nodes, capacity = graph.demand.astype(float) * graph.flow_scale, site_capacity(graph)
    supply = graph.capacity[graph.first_source_arc :][:first_site]
    nodes[:first_site] = np.where(supply < UNBOUNDED, supply * graph.flow_scale, 0.0)
    nodes[first_site : first_site + plants] = capacity[:plants] if depots else 0.0
    at_head = np.append(capacity, np.zeros(graph.n_locations - graph.first_customer))[
        graph.head[arcs] - first_site
    ]
    lanes = np.minimum(at_head, graph.capacity[arcs] * graph.flow_scale)
    return nodes, lanes, np.repeat(nodes[graph.first_customer :], plants * disaggregated)


def site_capacity(graph: Graph) -> Floats:
    return np.maximum.reduceat(graph.effective_capacity, graph.choice_start[:-1])


def step_scaling(problem: FlowProblem, disaggregated: bool) -> Floats:
    """One over the quantity in each dualised constraint, or 0 where there is no such constraint."""
    graph, coefficients = problem.graph, problem.coefficients
    total, capacity = (graph.demand * graph.flow_scale).sum() or 1.0, site_capacity(graph)
    # A limit's price moves every unit's cost by the amount of the metric that a unit uses.
    per_site = total / capacity[capacity > 0].mean() ** 2 if capacity.any() else 1.0
    per_metric = np.maximum(coefficients.bound, 1e-9 * total) ** 2 / total
    nodes, lanes, links = constraint_sizes(graph, disaggregated)
    nodes[graph.first_site : graph.first_customer] /= PLANT_STEP
    limits = np.where(coefficients.metric == SITE_COUNT, per_site, per_metric)
    size = np.concatenate(
        [nodes, limits, lanes, links, np.tile(lanes, 2 * (disaggregated and has_sizes(graph)))]
    )
    return np.divide(1.0, size, out=np.zeros_like(size), where=size > 0)

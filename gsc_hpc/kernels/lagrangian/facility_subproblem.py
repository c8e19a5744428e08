"""The Lagrangian subproblem of one facility: a continuous knapsack against a convex piecewise-linear cost.

As in the literature, a "plant" is a site of the first echelon and a "depot" one of the second. The items
are the customers that the site could serve and, for a plant, its output to depots. The cost curve merges
its suppliers and energy sources. No item exceeds what its destination can take, which keeps the linking
constraints x_ij ≤ d_j y_i inside the subproblem and makes the bound strong.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import NARROW_SHARE
from gsc_hpc.kernels.bit_masks import MASK_BITS, list_bits
from gsc_hpc.kernels.continuous_knapsack import ITEM, amount_above, critical_profit
from gsc_hpc.kernels.graph import NONE, Graph, is_source, origin_of
from gsc_hpc.kernels.jit import inline, signed, vectorised
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask, Offsets, Records

INF = 1e300  # finite, so that sums and differences of it are never NaN
# An item's tag is its lane, or for a plant's output: AGGREGATE, or AGGREGATE − 1 − c if meant for customer c.
AGGREGATE = -1

# A piece of a site's cost curve: its unit cost, where it ends, and the lane and energy arc behind it.
SEGMENT = np.dtype([("cost", "f8"), ("end", "f8"), ("lane", "i8"), ("energy", "i8")], align=True)


class MultiplierViews(NamedTuple):
    """The parts of a vector of multipliers, or of a subgradient."""

    node: Floats  # (locations,) of a supplier's capacity, a plant's balance with the depots, or a demand
    limit: Floats  # (limit rows,)
    lane: Floats  # (arcs out of plants,) of the linking constraint between the plant and the depot
    linking: Floats  # (customers, plants) of the linking constraint between the two; or no rows
    size: Floats  # (2, arcs out of plants) of the size constraints of `lane_linking`; or no rows
    cut: Floats  # (cuts,)


class SubproblemWorkspace(NamedTuple):
    items: Records  # ITEM
    listed_lanes: Offsets  # scratch: those that may give items
    has_dense_lanes: Mask  # (sites,) whether its lanes to customers go to consecutive ones, one to each
    curve: Records  # SEGMENT, cheapest first
    unit_costs: Floats  # scratch: the cost of each inbound lane, then of each energy source
    max_throughput: Floats  # (sites,) the largest capacity among the allowed choices
    min_throughput: Floats  # (sites,) the least among those that run it; 0 if none does
    linking_credit: Floats  # (choices,) from the multipliers of the lanes between plants and depots
    inbound_cost: (
        Floats  # (depots, plants) of a unit from there, multipliers included; no columns if lanes are narrow
    )
    inbound_lane: Ints  # (depots, plants)
    cheapest_plant: Longs  # (depots,)
    least_inbound_cost: Floats  # (depots,) from that plant
    threshold: Floats  # (sites,) a profit below which items were not needed last time
    work: Longs


def has_narrow_lanes(graph: Graph) -> bool:
    """Whether nearly all lanes from plants to depots are too small to fill their depot."""
    first, last = graph.out_start[graph.first_site + graph.echelon_start[:2]]
    arcs = first + np.flatnonzero(graph.head[first:last] < graph.first_customer)
    if not len(arcs):
        return False
    needed = np.maximum.reduceat(graph.effective_capacity, graph.choice_start[:-1])[
        graph.head[arcs] - graph.first_site
    ]
    return bool((graph.capacity[arcs] * graph.flow_scale < needed).mean() >= NARROW_SHARE)


def _has_dense_lanes(graph: Graph) -> Mask:
    lanes = slice(graph.out_start[graph.first_site], graph.first_choice_arc)
    tail, head, is_dense = graph.tail[lanes], graph.head[lanes], np.ones(len(graph.site_echelon), np.bool_)
    is_break = (head[1:] != head[:-1] + 1) & (head[:-1] >= graph.first_customer) & (tail[1:] == tail[:-1])
    is_dense[tail[1:][is_break] - graph.n_locations] = False
    return is_dense


def new_workspace(graph: Graph, work: Longs) -> SubproblemWorkspace:
    plants, depots = np.diff(graph.echelon_start)
    by_order = (depots, 0 if has_narrow_lanes(graph) else plants)
    inputs = int(np.diff(graph.in_start).max() + np.diff(graph.energy_start).max(initial=0)) + 2
    return SubproblemWorkspace(
        items=np.zeros(int(np.diff(graph.out_start).max()) + graph.n_locations + 1, ITEM),
        listed_lanes=np.zeros(int(np.diff(graph.out_start).max()) + 1, np.uint32),
        has_dense_lanes=_has_dense_lanes(graph),
        curve=np.zeros(inputs, SEGMENT),
        unit_costs=np.zeros(inputs),
        max_throughput=np.zeros(plants + depots),
        min_throughput=np.zeros(plants + depots),
        linking_credit=np.zeros(len(graph.choice_site)),
        inbound_cost=np.zeros(by_order),
        inbound_lane=np.zeros(by_order, np.int32),
        cheapest_plant=np.zeros(depots, np.int64),
        least_inbound_cost=np.zeros(depots),
        threshold=np.full(plants + depots, -np.inf),
        work=work,
    )


@inline
def first_depot(graph: Graph) -> int:
    """As a location."""
    return graph.first_site + graph.echelon_start[1]


@inline
def buys_from_plants(graph: Graph, workspace: SubproblemWorkspace, site: int) -> bool:
    """For each order, from the cheapest. Over narrow lanes, the plants are in the depot's cost curve."""
    return workspace.inbound_cost.shape[1] > 0 and graph.echelon_start[1] <= site


@inline
def _supply(
    graph: Graph, multipliers: MultiplierViews, workspace: SubproblemWorkspace, arc: int
) -> tuple[float, float]:
    """The cost of a unit over an inbound lane, and the most that can come."""
    origin, most = origin_of(graph, arc), graph.capacity[arc] * graph.flow_scale
    cost = graph.cost[arc] + multipliers.node[origin]
    if origin < graph.first_site:
        source = graph.first_source_arc + origin
        cost = graph.cost[arc] + graph.cost[source] + multipliers.node[origin]
        return cost, min(most, graph.capacity[source] * graph.flow_scale)
    most = min(most, workspace.max_throughput[origin - graph.first_site])
    return cost + multipliers.lane[arc - signed(graph.out_start[graph.first_site])] if most > 0 else INF, most


@inline
def _argmin(values: Floats, first: int, last: int) -> int:
    best = first
    for index in range(first + 1, last):
        best = index if values[index] < values[best] else best
    return best


@inline
def build_cost_curve(
    graph: Graph, multipliers: MultiplierViews, workspace: SubproblemWorkspace, site: int
) -> int:
    """Merge the site's suppliers and energy, cheapest first, up to its throughput. Returns the segments."""
    node, costs, most = graph.first_site + site, workspace.unit_costs, workspace.max_throughput[site]
    first_in, first_energy = signed(graph.in_start[node]), graph.energy_start[site]
    is_supplied = not (is_source(graph, node) or buys_from_plants(graph, workspace, site))
    lanes = signed(graph.in_start[node + 1]) - first_in if is_supplied else 1
    sources = graph.energy_start[site + 1] - first_energy
    costs[0] = costs[lanes] = 0.0
    for index in range(lanes if is_supplied else 0):
        costs[index] = _supply(graph, multipliers, workspace, signed(graph.in_arcs[first_in + index]))[0]
    for index in range(sources):
        costs[lanes + index] = graph.cost[first_energy + index]
    count, end, lane, energy = 0, 0.0, NONE, NONE
    lane_end, lane_cost, energy_end, energy_cost = 0.0, 0.0, 0.0, 0.0
    while end < most and lanes > 0:
        if lane_end <= end:
            index = _argmin(costs, 0, lanes)
            lane_cost, costs[index], lane_end = costs[index], INF, np.inf
            if is_supplied:
                lane = signed(graph.in_arcs[first_in + index])
                lane_end = end + _supply(graph, multipliers, workspace, lane)[1]
        if energy_end <= end:
            index = _argmin(costs, lanes, lanes + max(sources, 1))
            energy_cost, costs[index], energy_end = costs[index], INF, np.inf
            if sources > 0:
                energy = first_energy + index - lanes
                energy_end = end + graph.capacity[energy] * graph.flow_scale
        if lane_cost + energy_cost >= INF:
            break
        segment, end = workspace.curve[count], min(min(lane_end, energy_end), most)
        segment.cost, segment.end, segment.lane, segment.energy = lane_cost + energy_cost, end, lane, energy
        count += 1
    workspace.work[SPENT] += 40 + lanes * (2 + count)
    return count


@vectorised
def least_sum(first: Floats, second: Floats) -> float:
    least = INF
    for index in range(len(first)):
        total = first[index] + second[index]
        least = total if total < least else least
    return least


@inline
def _add_item(workspace: SubproblemWorkspace, count: int, profit: float, amount: float, tag: int) -> int:
    item = workspace.items[count]
    item.profit, item.amount, item.tag = profit, amount, tag
    return count + 1


@inline
def _list_lanes(
    graph: Graph,
    multipliers: MultiplierViews,
    workspace: SubproblemWorkspace,
    lanes: tuple[int, int],
    floor: float,
) -> int:
    """Those whose head's price is more than `floor` above their cost."""
    first, last, count = np.uint64(lanes[0]), np.uint64(lanes[1]), np.uint64(0)
    if first == last:
        return 0
    first_head = np.uint64(graph.head[first])
    is_dense = workspace.has_dense_lanes[graph.tail[first] - graph.n_locations]
    for start in range(first, last, MASK_BITS):
        mask, size = np.uint64(0), min(MASK_BITS, last - start)
        if is_dense:  # the prices then lie side by side, and load as vectors
            offset = first_head + start - first
            for bit in range(size):
                mask |= np.uint64(multipliers.node[offset + bit] - graph.cost[start + bit] > floor) << bit
        else:
            for bit in range(size):
                mask |= (
                    np.uint64(multipliers.node[graph.head[start + bit]] - graph.cost[start + bit] > floor)
                    << bit
                )
        count = list_bits(mask, start, workspace.listed_lanes, count)
    return signed(count)


@inline
def gather_items(
    graph: Graph, multipliers: MultiplierViews, workspace: SubproblemWorkspace, site: int, floor: float
) -> int:
    """List the items with a profit above `floor`, net of a depot's inbound cost. Returns how many."""
    node, linking, count, inbound, work = graph.first_site + site, multipliers.linking, 0, 0.0, 0
    depot = node - first_depot(graph)
    if buys_from_plants(graph, workspace, site):
        inbound = workspace.least_inbound_cost[depot]
    is_disaggregated = len(linking) > 0 and depot >= 0
    first, last = signed(graph.out_start[node]), signed(graph.out_start[node + 1])
    first_to_customer = last if first < last and graph.head[last - 1] < graph.first_customer else first
    while first_to_customer < last and graph.head[first_to_customer] < graph.first_customer:
        first_to_customer += 1
    n_listed = _list_lanes(graph, multipliers, workspace, (first_to_customer, last), floor + inbound)
    for lane in workspace.listed_lanes[:n_listed]:
        head = graph.head[lane]
        profit = multipliers.node[head] - graph.cost[lane]
        if is_disaggregated:
            profit -= least_sum(workspace.inbound_cost[depot], linking[head - graph.first_customer])
            work += 10 + linking.shape[1] // 4
        else:
            profit -= inbound
        amount = min(graph.demand[head], graph.capacity[lane]) * graph.flow_scale
        _add_item(workspace, count, profit, amount, signed(lane))
        count += profit > floor
    if first_to_customer > first:
        if multipliers.node[node] > floor:
            count = _add_item(
                workspace, count, multipliers.node[node], workspace.max_throughput[site], AGGREGATE
            )
        for customer in range(len(linking)):
            profit = multipliers.node[node] + linking[customer, site]
            if linking[customer, site] > 0 and profit > floor:
                amount = graph.demand[graph.first_customer + customer] * graph.flow_scale
                count = _add_item(workspace, count, profit, amount, AGGREGATE - 1 - customer)
        work += 2 * len(linking)
    workspace.work[SPENT] += work + (last - first_to_customer) // 3 + 5 * count
    return count


@inline
def solve_subproblem(
    workspace: SubproblemWorkspace, n_items: int, n_segments: int, capacity: float, unit_cost: float
) -> tuple[float, float, float]:
    """The profit, critical price and output of one option, whose `unit_cost` is added to the curve."""
    items, curve, last, critical, output = workspace.items, workspace.curve, n_segments - 1, INF, 0.0
    workspace.work[SPENT] += 30 + 8 * n_items
    while last >= 0:
        begin, cost = curve[last - 1].end if last > 0 else 0.0, curve[last].cost + unit_cost
        wanted = amount_above(items, n_items, cost) if begin < capacity else 0.0
        if wanted > begin:
            output = min(wanted, min(curve[last].end, capacity))
            critical = critical_profit(items, n_items, output, cost) if wanted > output else cost
            break
        last -= 1
    profit, begin = 0.0, 0.0
    if last >= 0:
        # The dual objective at the critical price, so rounding in that can only weaken the bound.
        for index in range(n_items):
            profit += items[index].amount * max(items[index].profit - critical, 0.0)
        for index in range(n_segments):
            end = min(curve[index].end, capacity)
            profit, begin = profit + (end - begin) * max(critical - curve[index].cost - unit_cost, 0.0), end
    return profit, critical, output

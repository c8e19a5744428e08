"""The lanes to add and the sites to allow, so that every customer has some route."""

from itertools import pairwise

import numpy as np

from gsc_hpc.analysis.infeasibility.changes import TableEdit, new_lane, no_status
from gsc_hpc.analysis.infeasibility.distances import Distances
from gsc_hpc.analysis.infeasibility.max_flow import MaxFlow
from gsc_hpc.analysis.infeasibility.rules import FixedStatus
from gsc_hpc.compile.layers import shortest_paths
from gsc_hpc.model.network import Status
from gsc_hpc.util.arrays import Floats


def missing_links(flow: MaxFlow) -> list[TableEdit]:
    """Each customer in turn takes the route that needs the fewest. `flow` is maximal."""
    capacities, network, balances = flow.capacities, flow.network, flow.balances
    if not capacities.unreachable.any():
        return []
    repairs, head = _repairs(flow), flow.lanes.head
    rows = np.flatnonzero((repairs > 0)[head])
    rows = rows[np.argsort(head[rows], kind="stable")]
    starts = np.searchsorted(head[rows], np.arange(balances.n_locations + 1))
    layer_before = {node: before for before, layer in pairwise(capacities.layers) for node in layer}
    distances, is_full, changes = Distances(network), ~flow.reached[balances.out_node], []
    for node in np.flatnonzero((capacities.demand > 0) & (repairs > 0)).tolist():
        route = []
        while repairs[node]:  # it falls at each step that is not to an earlier layer, so no route is a circle
            flow.check_time()
            route.append(node)
            if capacities.closed[node]:
                changes.append(no_status(network, FixedStatus(node, Status.CLOSED)))
            if (layer := layer_before.get(node)) is None:
                break
            origins = balances.location[flow.lanes.tail[rows[starts[node] : starts[node + 1]]]]
            among = slice(layer.start, layer.stop)
            existing, new = repairs[origins].min(initial=np.inf), 1 + repairs[among].min()
            if node >= balances.first_customer:  # on no circle, so its own lanes can win every tie
                existing = np.floor(existing)
            if existing <= new:
                node = int(origins[np.lexsort((-capacities.usable[origins], repairs[origins]))[0]])
                continue
            km = distances.to(node, layer)
            best = int(np.lexsort((-capacities.outflow[among], km, is_full[among], repairs[among]))[0])
            max_km = distances.max_km_for(float(km[best]))
            reach = (distances.range.mode, max_km) if distances.range and max_km else None
            changes.append(new_lane(network, layer[best], node, reach))
            node = layer[best]
        repairs[route] = 0
    return changes


def _repairs(flow: MaxFlow) -> Floats:
    """(locations,) the fewest such changes that would give each a route, whatever the capacities.

    A new lane comes from the layer before. Where lanes may form circles, each step adds a tie-breaker.
    """
    capacities, balances, (tail, head, *_) = flow.capacities, flow.balances, flow.lanes
    step = 0.0 if capacities.structure.layer_proofs else 0.5 / balances.n_locations
    passing, lanes = capacities.closed + step, (tail, head, np.broadcast_to(0.0, len(tail)))
    inbound, everywhere = np.full(balances.n_locations, np.inf), np.arange(balances.n_locations)
    inbound[capacities.problem.supply.head], is_stale = 0.0, True
    while is_stale:
        before = shortest_paths(balances, everywhere, passing, lanes, initial=inbound)
        inbound = before.copy()
        for layer, onward in pairwise(capacities.layers):
            inbound[onward] = np.minimum(inbound[onward], 1 + (inbound + passing)[layer].min())
        is_stale = bool((inbound < before).any())
    repairs = inbound + passing
    return np.where(repairs < 1, 0.0, repairs)

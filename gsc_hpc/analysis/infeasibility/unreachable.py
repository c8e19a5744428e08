"""Orders to which nothing at all can be brought, and why."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.analysis.infeasibility.distances import Distances
from gsc_hpc.analysis.infeasibility.product_bounds import ProductBounds
from gsc_hpc.analysis.infeasibility.wording import (
    NOUNS,
    Row,
    amount,
    exactly,
    goods,
    ids_of,
    named,
    places_of,
    row,
)
from gsc_hpc.compile.roles import Role
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Index, Mask
from gsc_hpc.util.wording import agreeing

Reason = tuple[str, str, Row]  # its name, its words and its fields


def unreachable_rows(bounds: ProductBounds) -> list[Row]:
    is_cut_off = bounds.must_serve & (bounds.inflow == 0)
    products = bounds.network.orders.product
    return [
        _row(bounds, product, orders, reason)
        for product in np.unique(products[is_cut_off]).tolist()
        for orders, reason in _reasons(bounds, product, np.flatnonzero(is_cut_off & (products == product)))
    ]


def _row(bounds: ProductBounds, product: int, orders: Index, reason: Reason) -> Row:
    network = bounds.network
    name, why, fields = reason
    nodes = bounds.order_node[orders]
    needed = float(network.orders.quantity[orders].sum())
    what = amount(network, needed)
    if network.has_products:
        what = f"{amount(network, needed, 'units')} of {goods(network, product)}"
    if network.format_version > 1:
        fields = {"product": network.products.ids[product] or None} | fields
    needs = agreeing(len(nodes), "needs", "need")
    message = f"{named(network, nodes)} {needs} {what}, but {why}."
    return row("unreachable", message, reason=name, customers=ids_of(network, nodes), needed=needed, **fields)


def _reasons(bounds: ProductBounds, product: int, orders: Index) -> Iterator[tuple[Index, Reason]]:
    """These orders, grouped by why."""
    network = bounds.network
    lanes = network.lanes
    if network.format_version > 1 and not bounds.sends[:, product].any():
        yield orders, _no_source(bounds, product)
        return
    nodes = bounds.order_node[orders]
    is_live = (bounds.lane_capacity(product) > 0) & bounds.sends[lanes.origin, product]
    nearest = np.full(network.n_nodes, np.inf)
    np.fmin.at(nearest, lanes.destination[is_live], lanes.km[is_live])
    too_far = np.isfinite(nearest[nodes])
    has_lane = np.isin(nodes, lanes.destination[bounds.carries(product)])
    if too_far.any():
        yield orders[too_far], _too_far(network, nodes[too_far], float(nearest[nodes[too_far][0]]))
    if not has_lane.all():
        yield orders[~has_lane], _no_lane(network, product, nodes[~has_lane])
    if (cut_off := has_lane & ~too_far).any():
        yield orders[cut_off], _cut_off(bounds, product, nodes[cut_off])


def _too_far(network: Network, customers: Index, km: float) -> Reason:
    max_km = network.figure("customers.max_km")[customers[0] - network.first_customer]
    why = (
        f"every lane that could bring it is beyond {agreeing(len(customers), 'its', 'their')} max_km: "
        f"the shortest to {network.node_ids[customers[0]]} is {amount(network, km, 'km')}, "
        f"and its max_km is {exactly(max_km)}"
    )
    return "max_km", why, {"nearest_km": km}


def _no_lane(network: Network, product: int, customers: Index) -> Reason:
    able = f" that can carry {goods(network, product)}" * network.has_products
    why = f"no lane{able} leads to {agreeing(len(customers), 'it', 'them')}"
    distances = Distances(network)
    first = int(customers[0])
    if not distances.may_be_the_source_of_lanes or first in network.lanes.destination:
        return "no_lane", why, {}
    last_tier = network.node_types[network.first_customer - 1]
    origins = range(network.node_types.index(last_tier), network.first_customer)
    km = distances.to(first, origins)
    why += (
        f". The nearest {NOUNS[last_tier]} to {network.node_ids[first]} is "
        f"{network.node_ids[origins[int(km.argmin())]]}, {km.min():,.0f} km away in a straight line."
    )
    if distances.max_km_for(float(km.min())):
        why += " No lane goes that far: see max_km in the modes table"
    else:
        why += " See min_km and max_km in the modes table"
    return "out_of_range", why, {"nearest_km": float(km.min())}


def _no_source(bounds: ProductBounds, product: int) -> Reason:
    """Why no place can send it."""
    network = bounds.network
    components = bounds.components(product)
    is_source = np.isin(bounds.role[:, product], (Role.ORIGINATES, Role.MAKES))
    nobody = f"nobody can {'make' if len(components) else 'supply'} {goods(network, product)}"
    if not is_source.any():
        where = "no plant or supplier has it in site_products" if network.first_dc else "there is no plant"
        why = where if len(components) else "no source has it in site_products"
        return "no_source", f"{nobody}: {why}", {}
    makers = np.flatnonzero(is_source & (bounds.capacity[:, product] > 0))
    if not len(makers):
        clauses, fields = _obstacles(bounds, product, is_source)
        return "no_source", f"{nobody}: {'; '.join(clauses)}", fields
    for component in components.tolist():
        if not bounds.sends[:, component].any():
            why = f"without its component {goods(network, component)}, and {_no_source(bounds, component)[1]}"
            return "no_component", f"{nobody} {why}", {}
    clauses = [
        f"no route brings its component {goods(network, component)} to {named(network, makers[lacks])}"
        for component, lacks in zip(components.tolist(), ~bounds.has(components)[makers].T, strict=True)
        if lacks.any()
    ]
    return "no_component", f"{nobody}: {'; '.join(clauses)}", {}


def _cut_off(bounds: ProductBounds, product: int, customers: Index) -> Reason:
    """Walk upstream through places that could pass it on, to those that cannot."""
    network = bounds.network
    lanes = network.lanes
    carries = bounds.carries(product)
    is_shut = bounds.lane_capacity(product) == 0
    passes = (bounds.role[:, product] == Role.PASSES) & (bounds.capacity[:, product] > 0)
    starved = np.isin(np.arange(network.n_nodes), customers)
    on_the_way = np.zeros(len(passes), bool)
    while True:
        into = carries & starved[lanes.destination]
        on_the_way[lanes.origin[into & ~is_shut]] = True
        if not len(found := np.flatnonzero(on_the_way & passes & ~starved[: len(passes)])):
            break
        starved[found] = True
    has_lane = np.isin(np.arange(len(passes)), lanes.destination[carries])
    clauses, fields = _obstacles(bounds, product, on_the_way & ~(passes & has_lane))
    if len(nodes := np.unique(lanes.destination[into & is_shut])):
        clauses.append(f"lanes into {named(network, nodes)} have a capacity of 0")
        fields["shut_lanes_into"] = places_of(network, nodes)
    if not clauses:  # the sites upstream form a circle
        clauses.append(f"no supply reaches {named(network, np.flatnonzero(on_the_way))}")
        fields["no_supply"] = places_of(network, np.flatnonzero(on_the_way))
    why = f"every route is cut, because {'; '.join(clauses)}"
    return "cut_off", why, fields


def _obstacles(bounds: ProductBounds, product: int, places: Mask) -> tuple[list[str], Row]:
    """Why each of these places sends none."""
    network = bounds.network
    role = bounds.role[:, product]
    name = goods(network, product)
    no_capacity = f"no capacity for {name}" if network.has_products else "a capacity of 0"
    obstacles = {
        "closed": (bounds.closed, "is", "are", bounds.closed_means),
        "not_handled": (role == Role.NONE, "does", "do", f"not handle {name}"),
        "no_energy": (bounds.energy == 0, "has", "have", "no energy capacity"),
        "no_capacity": (bounds.capacity[:, product] == 0, "has", "have", no_capacity),
        "no_component": (role == Role.MAKES, "lacks", "lack", f"a component of {name}"),
        "no_supply": (places, "has", "have", "no lane in" + f" that brings {name}" * network.has_products),
    }
    clauses = []
    fields = {}
    for reason, (applies, one, several, rest) in obstacles.items():
        if len(nodes := np.flatnonzero(places & applies)):
            clauses.append(f"{named(network, nodes)} {agreeing(len(nodes), one, several)} {rest}")
            fields[reason] = places_of(network, nodes)
            places = places & ~applies
    return clauses, fields

"""Orders of which nothing at all can be brought, and why."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.analysis.infeasibility.term_checks.product_bounds import ProductBounds
from gsc_hpc.analysis.infeasibility.wording import Row, amount, exactly, goods, ids_of, named, places_of, row
from gsc_hpc.compile.roles import Role
from gsc_hpc.util.arrays import Index, Mask
from gsc_hpc.util.wording import agreeing


def route_rows(bounds: ProductBounds) -> list[Row]:
    is_cut_off, products = bounds.must_serve & (bounds.inflow == 0), bounds.terms.orders.product
    return [
        found
        for product in np.unique(products[is_cut_off]).tolist()
        for found in _product_rows(bounds, product, np.flatnonzero(is_cut_off & (products == product)))
    ]


def _product_rows(bounds: ProductBounds, product: int, orders: Index) -> Iterator[Row]:
    network, lanes, nodes = bounds.network, bounds.network.lanes, bounds.order_node[orders]

    def told(among: Mask, reason: str, why: str, **fields: object) -> Row:
        needed, count = float(bounds.terms.orders.quantity[orders[among]].sum()), int(among.sum())
        what = f"{exactly(float(f'{needed:.12g}'))} of {goods(network, product)}"
        what = what if bounds.terms.has_products else amount(network, needed)
        message = f"{named(network, nodes[among])} {agreeing(count, 'needs', 'need')} {what}, but {why}."
        fields |= {"customers": ids_of(network, nodes[among]), "needed": needed}
        return row(
            "unreachable",
            message,
            reason=reason,
            product=bounds.terms.products.ids[product] or None,
            **fields,
        )

    if not bounds.sends[:, product].any():
        yield told(np.ones(len(orders), bool), *_why_none(bounds, product))
        return
    carries = bounds.lane_capacity(product) > 0
    is_live, nearest = carries & bounds.sends[lanes.origin, product], np.full(network.n_nodes, np.inf)
    np.fmin.at(nearest, lanes.destination[is_live], lanes.km[is_live])
    too_far, has_lane = np.isfinite(nearest[nodes]), np.isin(nodes, lanes.destination[carries])
    if too_far.any():
        first = int(nodes[too_far][0])
        max_km = bounds.terms.customers.max_km[first - network.first_customer]
        why = (
            f"every lane that could bring it is beyond {agreeing(too_far.sum(), 'its', 'their')} max_km: "
            "the shortest to "
            f"{network.node_ids[first]} is {amount(network, nearest[first], 'km')}, and its max_km is "
            f"{exactly(max_km)}"
        )
        yield told(too_far, "max_km", why, nearest_km=float(nearest[first]))
    if not has_lane.all():
        them = agreeing((~has_lane).sum(), "it", "them")
        yield told(~has_lane, "no_lane", f"no lane that can carry {goods(network, product)} leads to {them}")
    if (cut_off := has_lane & ~too_far).any():
        why, places = _why_cut(bounds, product, nodes[cut_off], carries)
        yield told(cut_off, "cut_off", f"every route is cut, because {why}", **places)


def _why_none(bounds: ProductBounds, product: int) -> tuple[str, str]:
    """The reason that no place can send it, and that in words."""
    network, role, name = bounds.network, bounds.role[:, product], goods(bounds.network, product)
    components, is_source = bounds.components(product), np.isin(role, (Role.ORIGINATES, Role.MAKES))
    nobody = f"nobody can {'make' if len(components) else 'supply'} {name}"
    if not is_source.any():
        where = "no plant or supplier has it in site_products" if network.first_dc else "there is no plant"
        return "no_source", f"{nobody}: {where if len(components) else 'no source has it in site_products'}"
    makers = np.flatnonzero(is_source & (bounds.capacity[:, product] > 0))
    if not len(makers):
        return "no_source", f"{nobody}: {_blocked(bounds, product, is_source)[0]}"
    for component in components.tolist():
        if not bounds.sends[:, component].any():
            why = _why_none(bounds, component)[1]
            return "no_component", f"{nobody} without its component {goods(network, component)}, and {why}"
    lacks = ~bounds.has(components)[makers]
    clauses = (
        f"no route brings its component {goods(network, component)} to {named(network, makers[lacking])}"
        for component, lacking in zip(components.tolist(), lacks.T, strict=True)
        if lacking.any()
    )
    return "no_component", f"{nobody}: {'; '.join(clauses)}"


def _why_cut(bounds: ProductBounds, product: int, customers: Index, carries: Mask) -> tuple[str, Row]:
    """Walk upstream through places that could pass it on, to those that cannot."""
    network, lanes = bounds.network, bounds.network.lanes
    passes = (bounds.role[:, product] == Role.PASSES) & (bounds.capacity[:, product] > 0)
    starved, on_the_way = np.isin(np.arange(network.n_nodes), customers), np.zeros(len(passes), bool)
    while True:
        on_the_way[lanes.origin[carries & starved[lanes.destination]]] = True
        if not len(found := np.flatnonzero(on_the_way & passes & ~starved[: len(passes)])):
            break
        starved[found] = True
    without_lanes = passes & ~np.isin(np.arange(len(passes)), lanes.destination[carries])
    ends = on_the_way & (~passes | without_lanes)
    return _blocked(bounds, product, ends if ends.any() else on_the_way)  # those are a circle


def _blocked(bounds: ProductBounds, product: int, places: Mask) -> tuple[str, Row]:
    """Why each of these places sends none."""
    network, role, name = bounds.network, bounds.role[:, product], goods(bounds.network, product)
    blocks = {
        "closed": (bounds.closed, "is", "are", bounds.closed_means),
        "not_handled": (role == Role.NONE, "does", "do", f"not handle {name}"),
        "no_capacity": (bounds.capacity[:, product] == 0, "has", "have", f"no capacity for {name}"),
        "no_component": (role == Role.MAKES, "lacks", "lack", f"a component of {name}"),
        "no_supply": (places, "has", "have", f"no lane in that brings {name}"),
    }
    clauses, fields = [], {}
    for reason, (mask, one, several, rest) in blocks.items():
        if len(nodes := np.flatnonzero(places & mask)):
            clauses.append(f"{named(network, nodes)} {agreeing(len(nodes), one, several)} {rest}")
            fields[reason], places = places_of(network, nodes), places & ~mask
    return "; ".join(clauses), fields

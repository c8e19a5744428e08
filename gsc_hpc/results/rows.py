"""A plan and its network's places as rows, under the tables' own names."""

import math
from typing import Any

from gsc_hpc.analysis.cost_to_serve import cost_to_serve
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arithmetic import dot

Row = dict[str, Any]


def place_rows(network: Network) -> list[Row]:
    tiers = network.suppliers, network.sites, network.customers
    places = (
        place
        for tier in tiers
        for place in zip(tier.names, tier.lat.tolist(), tier.lon.tolist(), strict=True)
    )
    supply = network.suppliers.capacity.tolist()
    return [
        {"id": key, "type": kind, "name": name, "lat": finite_or_none(lat), "lon": finite_or_none(lon)}
        | ({"capacity": finite_or_none(supply[node])} if node < len(supply) else {})
        for node, (key, kind, (name, lat, lon)) in enumerate(
            zip(network.node_ids, network.node_types, places, strict=True)
        )
    ]


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def site_rows(network: Network, plan: Plan, throughput: tuple[float, ...]) -> list[Row]:
    options = network.options
    today = {int(options.site[row]): int(row) for row in options.existing.nonzero()[0]}
    return [
        {
            "id": network.sites.ids[site],
            "type": network.node_types[network.first_site + site],
            "open": option != CLOSED,
            "option": None if option == CLOSED else options.names[option] or None,
            "throughput": throughput[site],
            "change": _change(today.get(site, CLOSED), option),
            "name": network.sites.names[site],
            "capacity": None if option == CLOSED else finite_or_none(options.capacity[option]),
            "option_today": options.names[today[site]] or None if site in today else None,
        }
        for site, option in enumerate(plan.design.tolist())
    ]


def _change(before: int, after: int) -> str:
    if before == CLOSED:
        return "unused" if after == CLOSED else "opened"
    return "closed" if after == CLOSED else "kept" if after == before else "converted"


def flow_rows(network: Network, plan: Plan) -> list[Row]:
    lanes, ids, types = network.lanes, network.node_ids, network.node_types
    columns = (column[plan.lanes].tolist() for column in (lanes.origin, lanes.destination, lanes.mode))
    return [
        {
            "origin": ids[origin],
            "origin_type": types[origin],
            "destination": ids[destination],
            "destination_type": types[destination],
            "mode": lanes.mode_names[mode] or None,
            "quantity": quantity,
        }
        for origin, destination, mode, quantity in zip(*columns, plan.quantity.tolist(), strict=True)
        if quantity
    ]


def production_rows(network: Network, plan: Plan) -> list[Row]:
    energy = network.energy
    return [
        {"plant": network.sites.ids[site], "energy": name, "quantity": quantity}
        for site, name, quantity in zip(energy.site, energy.names, plan.production.tolist(), strict=True)
        if quantity
    ]


def customer_rows(network: Network, plan: Plan) -> list[Row]:
    customers, shares = network.customers, cost_to_serve(network, plan)
    figures = customers.demand.tolist(), shares.tolist(), (dot(shares, network.prices)).tolist()
    return [
        {
            "id": key,
            "name": name,
            "demand": demand,
            **dict(zip(METRICS, share, strict=True)),
            "objective": total,
        }
        for key, name, demand, share, total in zip(customers.ids, customers.names, *figures, strict=True)
    ]

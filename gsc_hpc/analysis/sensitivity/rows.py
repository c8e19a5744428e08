"""The rows of `binding`, and the names in them."""

import math
from typing import Any

from gsc_hpc.model.audit import TOLERANCE
from gsc_hpc.model.network import Limit, Network

Row = dict[str, Any]


def binding_row(kind: str, name: str, metric: str, bound: float, price: float | None) -> Row:
    price = None if price is None else float(price)
    return {"kind": kind, "name": name, "metric": metric, "bound": float(bound), "shadow_price": price}


def by_falling_price(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: -(row["shadow_price"] or 0))


def tight_sides(limit: Limit, figure: float) -> list[bool]:
    """For each bound that the figure reaches, whether it is the min."""
    sides = (False, limit.max, limit.max - figure), (True, limit.min, figure - limit.min)
    return [
        is_min for is_min, bound, slack in sides if math.isfinite(bound) and slack <= TOLERANCE * abs(bound)
    ]


def limit_name(network: Network, limit: Limit, is_min: bool) -> str:
    name = network.node_name(limit.node) if limit.scope == "node" else limit.scope
    name += f" {limit.group}" * (limit.scope == "group") + f" within {limit.km:g} km" * (
        limit.metric == "service"
    )
    return name + " (min)" * is_min


def capacity_name(network: Network, kind: str, row: int) -> tuple[str, str]:
    """The kind and the name of a supplier, site, energy source or lane."""
    ids, lanes = network.node_ids, network.lanes
    if kind == "energy":
        return kind, f"{network.energy.names[row]} at {network.sites.ids[network.energy.site[row]]}"
    if kind == "lane":
        mode = lanes.mode_names[lanes.mode[row]]
        return kind, f"{ids[lanes.origin[row]]} to {ids[lanes.destination[row]]}" + (
            f" by {mode}" if mode else ""
        )
    node = row + network.first_site * (kind == "site")
    return network.node_types[node], ids[node]

"""The bounds that the rows of `binding` are about, and their names."""

import math
from typing import Any, NamedTuple

from gsc_hpc.analysis.capacity_use import VolumeBound
from gsc_hpc.model.audit import TOLERANCE
from gsc_hpc.model.audit.names import scope_name
from gsc_hpc.model.income import is_passable
from gsc_hpc.model.network import Limit, Network

Row = dict[str, Any]

OPERATION_KINDS = {"machines": "machine", "site_recipes": "recipe", "stock": "stock"}  # by table


class LimitSide(NamedTuple):
    """The max or the min of a limit."""

    number: int  # in `network.limits`
    limit: Limit
    is_min: bool

    @property
    def size(self) -> float:
        return self.limit.min if self.is_min else self.limit.max


def tight_sides(limit: Limit, figure: float) -> list[bool]:
    """For each bound that the figure reaches, whether it is the min. A soft one may be left behind."""
    sides = (False, limit.max, limit.max - figure), (True, limit.min, figure - limit.min)
    return [
        is_min
        for is_min, bound, slack in sides
        if math.isfinite(bound) and (abs(slack) if is_passable(limit) else slack) <= TOLERANCE * abs(bound)
    ]


def limit_name(network: Network, limit: Limit, is_min: bool) -> str:
    name = scope_name(network, limit) + f" within {limit.km:g} km" * (limit.metric == "service")
    return name + " (min)" * is_min


def bound_name(network: Network, bound: VolumeBound) -> tuple[str, str, str]:
    """Its kind, its name and its metric."""
    table, index, column, _ = bound
    if table == "options":
        return *capacity_name(network, "site", network.options.site[index]), column
    if table in OPERATION_KINDS:
        return *capacity_name(network, OPERATION_KINDS[table], index), column
    if table == "site_products":
        node = network.site_products.node[index]
        kind = network.node_types[node]
        name = network.node_ids[node]
    elif table == "lane_products":
        kind, name = capacity_name(network, "lane", network.lane_products.lane[index])
    else:
        return *capacity_name(network, table.removesuffix("s"), index), column
    product = network.products.ids[getattr(network, table).product[index]]
    metric = "product_capacity" if column == "capacity" else column
    return (kind, f"{name}, product {product}", metric) if product else (kind, name, column)


def capacity_name(network: Network, kind: str, row: int) -> tuple[str, str]:
    """The kind and the name of a supplier, site, customer, energy source, lane, machine, recipe or stock."""
    ids, lanes = network.node_ids, network.lanes
    if kind == "energy":
        return kind, f"{network.energy.names[row]} at {network.sites.ids[network.energy.site[row]]}"
    if kind == "machine":
        machines = network.machines
        return kind, f"{machines.ids[machines.machine[row]]} at {ids[machines.node[row]]}"
    if kind == "recipe":
        table = network.site_recipes
        return kind, f"{network.recipes.ids[table.recipe[row]]} at {ids[table.node[row]]}"
    if kind == "stock":
        product = network.stock.product[row]
        name = network.products.ids[product] if product >= 0 else ""
        return kind, f"{name} at " * bool(name) + ids[network.stock.node[row]]
    if kind == "lane":
        mode = lanes.mode_names[lanes.mode[row]]
        return kind, f"{ids[lanes.origin[row]]} to {ids[lanes.destination[row]]}" + (
            f" by {mode}" if mode else ""
        )
    node = row + {"supplier": 0, "site": network.first_site, "customer": network.first_customer}[kind]
    return network.node_types[node], ids[node]

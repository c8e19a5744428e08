"""Names, lists and figures as they go into sentences."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any

from gsc_hpc.model.network import Network
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.util.wording import capitalised, joined, plural

Row = dict[str, Any]

MOST_NAMES = 5
DIGITS = 6
NOISE = 1e-12  # a sum that should be 55 must not be rounded up to 55.0001, nor down to 54.9999
NOUNS = {"supplier": "supplier", "plant": "plant", "dc": "DC", "customer": "customer"}


def row(kind: str, message: str, **fields: Any) -> Row:
    return {"kind": kind, "message": capitalised(message), **fields}


def as_typed(value: float) -> Decimal:
    """0.1 as a tenth, and not as the binary fraction nearest to it."""
    return Decimal(repr(float(value)))


def rounded(value: Decimal, rounding: str, step: Decimal | None = None) -> float:
    """To six digits of `step`, or of the value itself. Whole units are kept, and twelve digits at most."""
    place = max(min((step or value).adjusted() - DIGITS + 1, 0), value.adjusted() - 11)
    return float(value.quantize(Decimal(1).scaleb(place), rounding))


def exactly(value: float) -> str:
    """For a figure that is in a cell, or is to be typed into one."""
    return f"{as_typed(value).normalize():,f}"


def amount(network: Network, value: float, metric: str = "quantity", rounding: str = ROUND_HALF_EVEN) -> str:
    value *= {ROUND_CEILING: 1 - NOISE, ROUND_FLOOR: 1 + NOISE}.get(rounding, 1)
    return with_unit(network, rounded(as_typed(value), rounding), metric)


def with_unit(network: Network, value: float, metric: str = "quantity") -> str:
    metric = {"throughput": "quantity", "investment": "cost"}.get(metric, metric)
    metric = "co2" if metric in SCOPE_METRICS else metric
    unit = "km" if metric in ("km", "mean_km") else network.labels.get(f"{metric}_unit", "")
    return f"{exactly(value)} {unit}".rstrip()


def goods(network: Network, product: int) -> str:
    """Such as "G3 (Gearbox)"."""
    id_ = network.products.ids[product]
    name = network.products.names[product]
    return (id_ if name in ("", id_) else f"{id_} ({name})") or "the product"


def listed(parts: Sequence[str]) -> str:
    return joined(parts, MOST_NAMES)


def named(network: Network, nodes: Iterable[int]) -> str:
    """Such as "plant P1 and DCs D1 (Lyon) and D2"."""
    by_type: dict[str, list[str]] = {}
    for node in nodes:
        by_type.setdefault(network.node_types[node], []).append(_label(network, node))
    return listed([f"{plural(len(ids), NOUNS[kind])} {listed(ids)}" for kind, ids in by_type.items()])


def name_of(network: Network, node: int) -> str:
    return named(network, [node])


def _label(network: Network, node: int) -> str:
    if node >= network.first_customer:
        name = network.customers.names[node - network.first_customer]
    elif node >= network.first_site:
        name = network.sites.names[node - network.first_site]
    else:
        name = network.suppliers.names[node]
    id_ = network.node_ids[node]
    return id_ if name in ("", id_) else f"{id_} ({name})"


def lane_words(network: Network, lane: int) -> str:
    lanes = network.lanes
    ends = f"from {name_of(network, lanes.origin[lane])} to {name_of(network, lanes.destination[lane])}"
    mode = lanes.mode_names[lanes.mode[lane]]
    return f"{ends} by {mode}" if mode else ends


def table_row(network: Network, table: str, index: int) -> tuple[str, Row]:
    """A row of one of the network's tables, in words and as keys."""
    part = getattr(network, table)
    if table == "lanes":
        return f"the lane {lane_words(network, index)}", {"table": table, **lane_fields(network, index)}
    if table in ("suppliers", "sites", "customers"):
        node = index + {"sites": network.first_site, "customers": network.first_customer}.get(table, 0)
        return name_of(network, node), {"table": f"{network.node_types[node]}s", "id": network.node_ids[node]}
    if table in ("site_recipes", "machines", "stock"):
        return _operation_row(network, table, index)
    if table in ("options", "energy"):
        node = network.first_site + part.site[index]
        site = name_of(network, node)
        id_ = network.node_ids[node]
        name = part.names[index]
        if table == "energy":
            return f"energy {name} at {site}", {"table": table, "plant": id_, "energy": name}
        keys = {"table": f"{network.node_types[node]}s", "id": id_, "option": name or None}
        return f"{site} (option {name})" if name else site, keys
    if table == "lane_products":
        what, keys = table_row(network, "lanes", part.lane[index])
    else:
        what = name_of(network, part.node[index])
        keys = {"table": table, "site": network.node_ids[part.node[index]]}
    product = part.product[index]
    return f"{what} for {goods(network, product)}", keys | {"product": network.products.ids[product]}


def _operation_row(network: Network, table: str, index: int) -> tuple[str, Row]:
    part = getattr(network, table)
    site = name_of(network, part.node[index])
    keys: Row = {"table": table, "site": network.node_ids[part.node[index]]}
    if table == "stock":
        product = part.product[index]
        id_ = network.products.ids[product] if product >= 0 else ""
        what = f" of {goods(network, product)}" if id_ else ""
        return f"the stock{what} at {site}", keys | {"product": id_ or None}
    if table == "machines":
        name = part.ids[part.machine[index]]
        return f"machine {name} at {site}", keys | {"machine": name}
    name = network.recipes.ids[part.recipe[index]]
    return f"recipe {name} at {site}", keys | {"recipe": name}


def ids_of(network: Network, nodes: Iterable[int]) -> list[str]:
    return [network.node_ids[node] for node in nodes]


def places_of(network: Network, nodes: Iterable[int]) -> list[Row]:
    return [{"id": network.node_ids[node], "type": network.node_types[node]} for node in nodes]


def ends_of(network: Network, origin: int, destination: int) -> Row:
    ids, types = network.node_ids, network.node_types
    return {
        "origin": ids[origin],
        "origin_type": types[origin],
        "destination": ids[destination],
        "destination_type": types[destination],
    }


def lane_fields(network: Network, lane: int) -> Row:
    lanes = network.lanes
    ends = ends_of(network, lanes.origin[lane], lanes.destination[lane])
    return ends | {"mode": lanes.mode_names[lanes.mode[lane]] or None}

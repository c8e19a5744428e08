"""How the audit's messages name things."""

from gsc_hpc.model.blocks import EACH, POOLED, Blocks
from gsc_hpc.model.network import Limit, Network


def lane_name(network: Network, lane: int, product: int | None = None) -> str:
    lanes = network.lanes
    mode = lanes.mode_names[lanes.mode[lane]]
    ends = f"{network.node_name(lanes.origin[lane])} to {network.node_name(lanes.destination[lane])}"
    return f"lane from {ends}" + (f" by {mode}" if mode else "") + of_product(network, product, "for")


def energy_name(network: Network, row: int) -> str:
    plant = network.node_name(network.first_site + network.energy.site[row])
    return f"energy {network.energy.names[row]} at {plant}"


def row_name(network: Network, table: str, row: int) -> str:
    """Of a row of one of the network's own tables, as "supplier S1" or "plant P1 with option large"."""
    if table == "lanes":
        return lane_name(network, row)
    if table == "energy":
        return energy_name(network, row)
    if table == "options":
        site = network.node_name(network.first_site + network.options.site[row])
        return f"{site} with option {option}" if (option := network.options.names[row]) else site
    if table == "site_products":
        listed = network.site_products
        return network.node_name(listed.node[row]) + of_product(network, listed.product[row], "for")
    return network.node_name({"suppliers": 0, "customers": network.first_customer}[table] + row)


def of_product(network: Network, product: int | None, word: str = "of") -> str:
    """Nothing where the network names no products."""
    if product is None or not network.has_products:
        return ""
    return f" {word} {network.products.ids[product]}"


def scope_name(network: Network, limit: Limit) -> str:
    if limit.group:
        return f"group {limit.group}" if limit.scope == "group" else f"customers in {limit.group}"
    return network.node_name(limit.node) if limit.scope == "node" else limit.scope


def block_name(blocks: Blocks, period: int, scenario: int) -> str:
    """As "in 2031, in scenario flood". Either may also be EACH or POOLED."""
    when = {EACH: "in every period", POOLED: "over all periods"}.get(period) if blocks.has_periods else None
    case = (
        {EACH: "in every scenario", POOLED: "in expectation"}.get(scenario) if blocks.has_scenarios else None
    )
    return ", ".join(filter(None, [when, blocks.name(period, scenario), case]))


def said_of(where: str, sentence: str) -> str:
    """With the name of its block, if that has one."""
    return f"{sentence.removesuffix('.')}, {where}." if where else sentence

"""The counts with which the time and the memory of a network with blocks grow."""

import math

from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.network import Network

SMALL_SITES = 50
SMALL_FLOWS = 1e5


def n_products(network: Network) -> int:
    return len(network.products.ids)


def n_sites(network: Network) -> int:
    return network.first_customer - network.first_site


def products_per_customer(network: Network) -> float:
    customers = max(network.n_nodes - network.first_customer, 1)
    return max(len(network.orders.quantity) / customers, 1.0)


def flow_count(network: Network) -> float:
    """About how many there are to choose: one for each lane, product and block."""
    return len(network.lanes) * products_per_customer(network) * math.prod(network.horizon.shape)


def is_small(network: Network) -> bool:
    """Such a network is mostly proven in seconds."""
    return n_sites(network) <= SMALL_SITES and flow_count(network) <= SMALL_FLOWS


def flows_in_block(network: Network) -> int:
    """About how many a plan has in each: one for each order, and one for each site and product."""
    return len(network.orders.quantity) + network.first_customer * n_products(network)


def count_blocks(blocks: Blocks) -> str:
    """As "4,000 blocks (40 periods × 100 scenarios)", or "500 scenarios"."""
    counts = zip(blocks.shape, ("periods", "scenarios"), strict=True)
    axes = [f"{count:,} {noun}" for count, noun in counts if count > 1]
    if len(axes) == 2:
        return f"{math.prod(blocks.shape):,} blocks ({' × '.join(axes)})"
    return axes[0] if axes else "1 block"

"""The counts with which the time and the memory of a network with blocks grow."""

import math

from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.network import Network


def n_products(network: Network) -> int:
    return len(network.products.ids)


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

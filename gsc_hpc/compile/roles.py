"""What each supplier and site may do with each product."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Mask

Roles = NDArray[np.int8]


class Role(IntEnum):
    NONE = 0
    ORIGINATES = 1  # the product arises there
    PASSES = 2  # it arrives by lane and goes on
    MAKES = 3  # from its components


def roles(network: Network) -> Roles:
    """(suppliers and sites, products) Role."""
    products = np.arange(len(network.products.ids))
    has_bom = np.isin(products, network.bom.product)
    is_given = np.isin(products, network.recipes.product[ever_has(network, "output")])
    is_given[network.returns.returned] = True
    role = np.full((network.first_customer, len(has_bom)), Role.PASSES, np.int8)
    role[: network.n_sources] = np.where(has_bom, Role.NONE, Role.ORIGINATES)
    role[: network.n_sources, is_given] = Role.NONE if network.first_site else Role.PASSES
    role[network.first_site : network.first_dc, has_bom] = Role.MAKES
    listed = np.zeros(role.shape, bool)
    listed[network.site_products.node, network.site_products.product] = True
    role[: network.first_site][listed[: network.first_site]] = Role.ORIGINATES
    role[listed.any(axis=1, keepdims=True) & ~listed] = Role.NONE
    return role


def ever_has(network: Network, side: str) -> Mask:
    """For each row of `recipes`, whether it has an "input", or an "output", before or after any change."""
    has_side: Mask = getattr(network.recipes, side) > 0
    for change in network.blocks.changes if network.blocks else ():
        if change.figure.endswith(f".recipes.{side}") and change.value > 0:
            has_side[change.rows] = True
    return has_side

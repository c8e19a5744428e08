"""What each supplier and site may do with each product."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.model.network import Network


class Role(IntEnum):
    NONE = 0
    ORIGINATES = 1  # the product arises there
    PASSES = 2  # it arrives by lane and goes on
    MAKES = 3  # from its components


def roles(network: Network) -> NDArray[np.int8]:
    """(suppliers and sites, products) Role."""
    has_bom = np.isin(np.arange(len(network.products.ids)), network.bom.product)
    role = np.full((network.first_customer, len(has_bom)), Role.PASSES, np.int8)
    role[: network.n_sources] = np.where(has_bom, Role.NONE, Role.ORIGINATES)
    role[network.first_site : network.first_dc, has_bom] = Role.MAKES
    listed = np.zeros(role.shape, bool)
    listed[network.site_products.node, network.site_products.product] = True
    role[: network.first_site][listed[: network.first_site]] = Role.ORIGINATES
    role[listed.any(axis=1, keepdims=True) & ~listed] = Role.NONE
    return role

"""What the proofs of infeasibility assume. Each asks here, and is left out where its premise fails.

The MILPs of `oracle` and `elastic` assume nothing. A test lists the parts of the model that these premises
were written for, so that a new part cannot pass unnoticed.
"""

from gsc_hpc.compile.builder import needs_products
from gsc_hpc.model.network import Network


def blocks_stand_alone(network: Network) -> bool:
    """No goods pass from one period to the next, so if some blocks have no plan, nor has the network.

    All of `horizon` rests on it, and so does every check of one block.
    """
    return True


def products_follow_bom(network: Network) -> bool:
    """A product arises only at its sources or from its one bill of materials. `product_bounds` needs it."""
    return True


def weight_is_conserved(network: Network) -> bool:
    """What leaves a site weighs as much as what came in, so the sums and minimum cuts by weight hold."""
    return products_follow_bom(network) and not len(network.bom.product)


def flow_is_exact(network: Network) -> bool:
    """Limits aside, any flow by weight is a plan. So it proves repairs, and its charges are the plan's."""
    return weight_is_conserved(network) and not needs_products(network)

"""A limit's figure as the objective: how near to the limit can a plan come?

The limit's bounds only give the direction. One with a `min` asks for the most running sites, and is valued
at the number of the network's sites and chosen suppliers less those, so that no objective is negative.
A least throughput, a service level and a mean distance have a figure, but cannot be the objective.
With periods or scenarios, nor can a count of sites.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.model.audit import audit
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan


def is_maximised(override: Limit) -> bool:
    return override.min > -np.inf


def worst_figure(network: Network, plan: BlockPlan, limit: Limit) -> float:
    """Among the blocks in which it holds: the largest, or for a min the least.

    A share or a mean of no orders at all is passed over.
    """
    figures = [x.figure for x in audit(replace(network, limits=(limit,)), plan).limits if x.slack < np.inf]
    return min(figures, default=limit.min) if is_maximised(limit) else max(figures, default=0.0)


def as_objective(network: Network, override: Limit, figure: float) -> float:
    """It is its own inverse."""
    chosen = int(network.supplier_rules.is_chosen.sum())
    return len(network.sites) + chosen - figure if is_maximised(override) else figure

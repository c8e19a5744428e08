"""Units for the solvers, whose tolerances are absolute while the user's units are arbitrary.

Every unit is a power of two, so that scaling rounds nothing.
"""

import math

import numpy as np

from gsc_hpc.model.network import N_METRICS
from gsc_hpc.util.arrays import Floats, Mask

# With the total demand at FINEST units, a solver's 1e-7 is within the audit's 1e-12 of total demand.
FINEST = 2.0**20
COARSEST = 2.0**12
DWARFS = 1e6


def power_of_two(value: float) -> float:
    return 2.0 ** round(math.log2(value)) if value > 0 else 1.0


def quantity_unit(demand: Floats, finest: bool) -> float:
    """Branching prefers small big-Ms, so go no finer than the smallest demand calls for."""
    total = demand.sum()
    smallest = 0.0 if finest else demand[demand > 0].min(initial=total)
    return power_of_two(np.clip(smallest, total / FINEST, total / COARSEST))


def money_unit(cost: Floats, estimate: float, total_quantity: float) -> float:
    """Bring the objective, of which `estimate` is a low guess, to about 100 per unit of product."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    wanted = estimate / (100 * max(total_quantity, COARSEST)) if estimate > 0 else sizes.min()
    return power_of_two(wanted)


def limit_unit(entries: Floats, bound: float) -> float:
    """Make a limit's bound large enough for the solver's tolerance to be a negligible share of it."""
    if math.isinf(bound):
        return 1.0
    sizes = np.abs(entries[entries != 0])
    if not len(sizes):
        return power_of_two(abs(bound))
    wanted = abs(bound) / COARSEST if bound else sizes.min()
    return power_of_two(wanted)


def is_dwarfing(closed: Floats, *others: Floats) -> Mask:
    """For each site, whether a charge for closing it would round other charges away if it were added to them.

    All the arguments are (rows, metrics), and `closed` has a row for each site.
    """
    charges = np.vstack([table[:, :N_METRICS] for table in (closed, *others)])
    least = charges.min(where=charges > 0, initial=np.inf)
    return np.asarray(closed[:, :N_METRICS].max(axis=1) > DWARFS * least)

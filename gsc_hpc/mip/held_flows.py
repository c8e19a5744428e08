"""A program in which most flows keep to the lanes of a plan, so that a solver's presolve removes them."""

import numpy as np

from gsc_hpc.mip.horizon import HorizonFormulation
from gsc_hpc.mip.program import Program
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Mask


def holding_flows(formulation: HorizonFormulation, plan: BlockPlan, free: Mask) -> Program:
    """Off the `free` (periods, lanes), a block moves a product only where its own plan does."""
    upper = formulation.program.upper.copy()
    for part in formulation.parts:
        columns = part.formulation
        own = plan.plans[part.period][part.scenario]
        keys = columns.network_lane.astype(np.int64)
        used = own.lanes.astype(np.int64)
        if (products := columns.problem.products) and own.product is not None:
            keys = keys * len(products.weight) + products.product[columns.lanes]
            used = used * len(products.weight) + own.product
        is_kept = free[part.period, columns.network_lane] | np.isin(keys, used)
        upper[part.columns[columns.transport[~is_kept]]] = 0
    return formulation.program._replace(upper=upper)

"""A network with periods and scenarios that is small enough to work by hand.

A runs today, and B opens in 2031. A is filled first, since its lane is the cheaper.

    cost (CO2)   calm 0.75   flood 0.25   peak 0
    2030         20 (30)     20 (30)      22 (36)
    2031         66 (44)     72 (32)      74 (48)      discounted by 0.8
    value        72.8        77.6         81.2

The expected value is 74, the CVaR (72.8 + 77.6) / 2 = 75.2, and the objective 74.6.
"""

import numpy as np

from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.design_flows import best_flows
from gsc_hpc.model.plan import CLOSED, BlockPlan, Plan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.solver.postprocess import postprocess
from gsc_hpc.util.clock import Clock
from tests.networks import build

TABLES = {
    "customers": "id,demand\nC,10",
    "dcs": "id,capacity,existing,open_cost,fixed_cost,close_cost\nA,12,1,7,10,5\nB,30,,20,8,3",
    "lanes": "origin,destination,km,unit_cost,unit_co2\nA,C,100,1,3\nB,C,300,2,1",
    "periods": "id,demand_factor\n2030,1\n2031,2",
    "scenarios": "id,probability,demand_factor\ncalm,0.75,1\nflood,0.25,1\npeak,0,1.2",
    "changes": "period,scenario,table,id,column,factor\n2031,flood,dcs,A,capacity,0.5",
    "settings": "key,value\ndiscount_rate,0.25\nrisk_weight,0.5\nrisk_level,0.5",
}
DESIGN = [[0, CLOSED], [0, 1]]
FLOWS = [[(10, 0), (10, 0), (12, 0)], [(12, 8), (6, 14), (12, 12)]]  # from A and from B
LIMITS = "scope,metric,max,min,km,period,scenario\n"


def two_depots(**tables):
    return build(**TABLES | tables)


def plan_of(design=DESIGN, flows=FLOWS):
    return BlockPlan(
        tuple(
            tuple(
                Plan(
                    np.array(sites, np.int32),
                    np.flatnonzero(x),
                    np.array(x, float)[np.flatnonzero(x)],
                    np.zeros(0),
                )
                for x in row
            )
            for sites, row in zip(design, flows, strict=True)
        )
    )


def result_of(network, design=DESIGN, suppliers=None):
    """With the best flows for this design, and no search."""
    plan = best_flows(network, np.array(design, np.int32), suppliers, has_kernels=False).plan
    return postprocess(network, Settings(method="exact"), SolverOutput(plan), Clock())

"""A single source for each customer of a fixed design: its LP's prices make that an assignment problem.

Only the sites' capacities and least throughputs are kept. The LP, solved again, settles everything else.
"""

import numpy as np

from gsc_hpc.config.constants import ASSIGNMENT_CANDIDATES
from gsc_hpc.kernels.assignment import Assignment, assign
from gsc_hpc.kernels.genetic.sampler import ChoiceSampler
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.util.arrays import Floats, Index, Longs


def unassigned_columns(
    formulation: Formulation,
    x: Floats,
    reduced_cost: Floats,
    capacity_price: Floats,
    budget: int,
    work: Longs,
) -> Index | None:
    """The flows that a good assignment leaves at 0, or None if none was found.

    A column that the design rules out has the reduced cost inf. Each choice's capacity has a price.
    """
    problem = formulation.problem
    products = formulation.products
    unit = formulation.quantity_unit
    is_last = problem.balances.demand[formulation.activities.head[: len(formulation.lanes)]] > 0
    last = np.flatnonzero(is_last & np.isfinite(reduced_cost[formulation.transport]))
    if not len(last):
        return None
    columns, head, group = (
        formulation.x[last],
        formulation.activities.head[last],
        products.sourcing_group[formulation.lanes[last]],
    )
    weight = products.weight[products.product[formulation.lanes[last]]]
    # An order that may be split is a job too, so that its weight is counted. The LP then frees it again.
    _, job = np.unique(np.where(group < 0, head, group), return_inverse=True)
    orders, order = np.unique(head, return_inverse=True)
    sites, site = np.unique(formulation.origin[last], return_inverse=True)

    by_order, demand = np.full((len(orders), len(sites)), np.inf), problem.balances.demand[orders] / unit
    np.minimum.at(by_order, (order, site), reduced_cost[columns])
    job_of_order, order_weight = np.zeros(len(orders), int), np.zeros(len(orders))
    job_of_order[order], order_weight[order] = job, weight * demand[order]
    reduced, job_weight = np.zeros((job.max() + 1, len(sites))), np.bincount(job_of_order, order_weight)
    np.add.at(reduced, job_of_order, by_order * demand[:, None])
    if np.isinf(reduced).all(axis=1).any():
        return None

    made = np.flatnonzero(x[formulation.y] > 0.5)
    at = made[np.searchsorted(formulation.site[made], sites)]
    resource = problem.throughput.resource[formulation.choices[at]]
    capacity_dual = capacity_price[at]
    delivered = np.bincount(site, x[columns] * weight)
    passed_on = x[formulation.x[len(formulation.lanes) + at]] - delivered
    flows = np.zeros(reduced.shape)
    np.add.at(flows, (job, site), x[columns] * weight)
    scale = (
        float(
            np.median(
                np.nan_to_num(np.sort(reduced, axis=1)[:, min(1, len(sites) - 1)], posinf=0) / job_weight
            )
        )
        or 1.0
    )
    jobs, slack = len(job_weight), 1e-9 * job_weight.sum() / len(sites)
    assignment = Assignment(
        cost=reduced - np.outer(job_weight, capacity_dual),
        candidates=np.ascontiguousarray(
            np.argsort(reduced, axis=1, kind="stable")[:, :ASSIGNMENT_CANDIDATES], np.int64
        ),
        weight=job_weight.astype(float),
        least=problem.least_throughput[problem.resources.choice[resource]] / unit - passed_on - slack,
        most=problem.resources.capacity[resource] / unit - passed_on + slack,
        penalty=np.maximum(capacity_dual, 0.0) + 0.1 * abs(scale),
        site=np.where(np.isinf(reduced), -1.0, flows).argmax(axis=1).astype(np.int64),
        best=np.zeros(jobs, np.int64),
        load=np.zeros(len(sites)),
        size=np.zeros(len(sites), np.int64),
        members=np.zeros((len(sites), jobs), np.int64),
        position=np.zeros(jobs, np.int64),
    )
    sampler = ChoiceSampler(np.zeros(0), np.zeros(0, bool), np.full(1, work[0], np.uint64))
    if assign(assignment, sampler, budget, 1e-9 * abs(scale) * float(job_weight.mean()), work) == np.inf:
        return None
    return columns[(group >= 0) & (site != assignment.best[job])]

"""A plan as the values of a program's integer columns, for a solver to start from."""

import numpy as np

from gsc_hpc.compile.steps import NO_STEP
from gsc_hpc.mip.columns import Columns
from gsc_hpc.mip.horizon import HorizonFormulation
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Floats

OVERLOAD = 1e-7  # the share of a load that is rounding, and needs no further trip


def whole_numbers(formulation: HorizonFormulation, plan: BlockPlan) -> Floats | None:
    """For each of the program's integers, or None if the design is not allowed."""
    binaries = formulation.binaries(plan.design, plan.suppliers)
    if binaries is None:
        return None
    program = formulation.program
    x = np.zeros(len(program.cost))
    for part in formulation.parts:
        if part.formulation.problem.products:
            x[part.columns] = _on_lanes(part.formulation, plan.plans[part.period][part.scenario])
    if charged := [part for part in formulation.parts if len(part.formulation.whole_steps)]:
        totals = audit(formulation.network, plan).blocks
        for period, scenario, own, columns, _ in charged if totals else ():
            step = own.steps.step_of(own.steps.amounts_among(totals[period][scenario].tariff_amounts))
            x[columns[own.step_columns.pairs[0, step[step != NO_STEP]]]] = 1
    x[program.integers[: len(binaries)]] = binaries
    return x[program.integers]


def _on_lanes(columns: Columns, plan: Plan) -> Floats:
    """A block's columns with its trips, used lanes and sources filled in."""
    products = columns.products
    product = np.zeros(len(plan.lanes), int) if plan.product is None else plan.product
    carried = np.bincount(plan.lanes, plan.quantity * products.weight[product], len(products.lanes.load))
    x = np.zeros(columns.n_columns)
    loads = carried[columns.trip_lanes] / products.lanes.load[columns.trip_lanes]
    x[columns.trips] = np.ceil(loads * (1 - OVERLOAD))
    x[columns.is_used] = carried[columns.min_flow_lanes] > 0
    n_products = np.int64(len(products.weight))
    keys = columns.network_lane * n_products + products.product[columns.lanes]
    pairs = columns.sourcing_pair[np.isin(keys, plan.lanes * n_products + product)]
    x[columns.is_source[pairs[pairs >= 0]]] = 1
    return x

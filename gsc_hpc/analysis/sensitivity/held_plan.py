"""The LP that is left once a plan's whole numbers are held: sites, trips, used lanes, sources and steps."""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.steps import NO_STEP
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.horizon import HorizonFormulation
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Floats

HEADROOM = 1.01


class _WithHeadroom(CompiledModel):
    """A tariff's last step ends where the capacities do, and must not hold back one that is eased."""

    def __init__(self, network: Network) -> None:
        super().__init__(network, keeps_blocks=True)
        self.first = self._widened(self.first)

    def problem(self, period: int, scenario: int) -> ProblemData:
        return self._widened(super().problem(period, scenario))

    @staticmethod
    def _widened(problem: ProblemData) -> ProblemData:
        steps = problem.steps
        if not steps.n_amounts:
            return problem
        is_last = np.roll(steps.is_first, -1)
        return replace(problem, steps=steps._replace(end=np.where(is_last, HEADROOM, 1.0) * steps.end))


def design_formulation(network: Network, plan: BlockPlan) -> HorizonFormulation:
    """With only the plan's own choices."""
    data = _WithHeadroom(network)
    allowed = np.zeros(data.permitted.shape, bool)
    np.put_along_axis(allowed, data.of_options(plan.design, plan.suppliers), True, axis=1)
    return HorizonFormulation(data, "flow", allowed)


def held_bounds(whole: HorizonFormulation, plan: BlockPlan, checked: Audit) -> tuple[Floats, Floats] | None:
    """Of the columns. None if the design is not allowed."""
    if (bounds := whole.bounds_fixing(whole.data.of_options(plan.design, plan.suppliers))) is None:
        return None
    for period, scenario, own, columns, _ in whole.parts:
        lower = bounds[0][columns]
        upper = bounds[1][columns]
        if own.problem.products:
            _hold_lanes(own, plan.plans[period][scenario], lower, upper)
        if own.steps.n_amounts:
            amounts = own.steps.amounts_among(checked.blocks[period][scenario].tariff_amounts)
            lower, upper = _holding_steps(own, amounts, lower, upper)
        bounds[0][columns] = lower
        bounds[1][columns] = upper
    return bounds


def _hold_lanes(own: Formulation, plan: Plan, lower: Floats, upper: Floats) -> None:
    products = own.products
    product = np.zeros(len(plan.lanes), int) if plan.product is None else plan.product
    carried = np.bincount(plan.lanes, plan.quantity * products.weight[product], len(products.lanes.load))
    loads = carried[own.trip_lanes] / products.lanes.load[own.trip_lanes]
    lower[own.trips] = upper[own.trips] = np.ceil(loads - 1e-6)
    lower[own.is_used] = upper[own.is_used] = carried[own.min_flow_lanes] > 0
    count = np.int64(len(products.weight))
    is_used = np.isin(own.network_lane * count + products.product[own.lanes], plan.lanes * count + product)
    pair = own.sourcing_pair
    upper[own.transport[(pair >= 0) & ~np.isin(pair, pair[is_used])]] = 0


def _holding_steps(own: Formulation, amounts: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """An amount of 0 may grow into its first step if that is free to enter."""
    from gsc_hpc.flow.lp.step_choices import StepChoices

    first = np.flatnonzero(own.steps.is_first)
    step = own.steps.step_of(amounts)
    step = np.where((step == NO_STEP) & (own.steps.base[first] == 0), first, step)
    return StepChoices(own.step_columns, np.zeros(own.n_columns, bool)).taking((lower, upper), step)

"""Flows that meet limits on cost, CO2 or water, by column generation.

The network simplex prices out a whole flow of each subproblem at the limits' prices. The master takes the
best convex combination of the flows so far and sets the next prices, until it meets the Lagrangian bound.
"""

from typing import NamedTuple, Protocol

import numpy as np

from gsc_hpc.config.constants import MASTER_ITERATIONS, MASTER_ITERATIONS_PER_LIMIT
from gsc_hpc.flow.master import PRECISION, Coupling, FlowRound, Master, Mixture
from gsc_hpc.flow.solver import to_beat
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Longs


class Pricing(Protocol):
    """The subproblems of one design, solved at some prices."""

    ceiling: float  # above any V_s of a feasible flow

    @property
    def prices(self) -> Floats:
        """(rows,) of the coupling."""

    @property
    def by_scenario(self) -> Floats:
        """V_s at those prices."""

    def solve(self, prices: Floats, weights: Floats | None) -> None:
        """At these prices, where scenarios have these weights in place of their probabilities."""

    def keep_flows(self) -> FlowRound:
        """The present ones, as the next round of a plan."""

    def master_work(self, n_columns: int) -> int: ...


class MixedFlows(NamedTuple):
    value: float  # the objective, or else a fitness that includes penalties
    lower_bound: float
    mixture: Mixture | None = None  # None unless it meets every limit


def generate_columns(coupling: Coupling, pricing: Pricing, cutoff: float, work: Longs) -> MixedFlows:
    """From the flows at the present prices, which must serve all demand."""
    risk = coupling.risk
    is_likely = risk.probability > 0
    master = Master(coupling, pricing.keep_flows(), pricing.prices)
    weights = risk.probability + ~is_likely
    bounds = pricing.by_scenario
    dual_value = lower_bound = -np.inf
    for _ in range(MASTER_ITERATIONS + MASTER_ITERATIONS_PER_LIMIT * len(coupling.row)):
        if master.is_tied:
            weighted = weights * pricing.by_scenario
            dual_value = max(dual_value, float(weighted.sum()))
            lower_bound = max(lower_bound, float(weighted[is_likely].sum()))
        else:
            bounds = np.maximum(bounds, pricing.by_scenario)
            dual_value = float(bounds.sum())
            lower_bound = risk.objective(bounds)
        if not is_likely.all() and pricing.by_scenario[~is_likely].max() > pricing.ceiling:
            return MixedFlows(np.inf, np.inf)
        if lower_bound >= to_beat(cutoff):
            return MixedFlows(lower_bound, lower_bound)
        converged = dual_value + PRECISION * max(abs(dual_value), master.money)
        if (mixture := master.latest()).fitness <= converged:
            break
        mixture = master.solve()
        work[SPENT] += pricing.master_work(mixture.share.size)
        if work[BUDGET] < 0 or mixture.fitness <= converged or master.has_stalled:
            break  # the mixture and the bound so far both hold
        weights = master.weights
        pricing.solve(master.prices, weights if master.is_tied else None)
        master.add(pricing.keep_flows())
    if mixture.violation:
        return MixedFlows(max(mixture.fitness, lower_bound), lower_bound)
    value = risk.objective(mixture.by_scenario)
    return MixedFlows(value, min(lower_bound, value), mixture)

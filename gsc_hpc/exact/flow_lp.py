"""The best flow for a given design, limits included, from an LP that CBC keeps between solves."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.errors import SolverError
from gsc_hpc.exact.cbc import LOCK, LP_INFEASIBLE, LP_OPTIMAL, CbcModel
from gsc_hpc.exact.formulation import Formulation
from gsc_hpc.exact.reduction import Allowed
from gsc_hpc.network.model import Floats, Ints, Network
from gsc_hpc.network.plan import CLOSED, Plan


class FlowSolution(NamedTuple):
    plan: Plan
    objective: float
    node_prices: Floats  # the worth of one unit arriving at each node; 0 in the first tier
    limit_prices: Floats  # for each of `limit_rows`, what one more unit of its bound would save


class FlowLp:
    """Among equally good flows, the one returned depends on the designs solved since `reset`."""

    def __init__(self, network: Network, allowed: Allowed | None = None) -> None:
        self._formulation = Formulation(network, "flow", allowed)
        self._model: CbcModel | None = None
        self._binaries = np.empty(0)

    def reset(self) -> None:
        """Forget the basis, so that the next solve depends on its design alone."""
        with LOCK:
            self._model = None

    def solve(self, design: Ints) -> FlowSolution | None:
        """None if the design cannot meet the orders, the limits or the sites' status."""
        formulation = self._formulation
        binaries = formulation.binaries(design)
        if binaries is None:
            return None
        with LOCK:
            model = self._fix(binaries)
            status = model.solve_lp()
            if status not in (LP_OPTIMAL, LP_INFEASIBLE):  # the kept basis may have gone bad
                self.reset()
                model = self._fix(binaries)
                status = model.solve_lp()
            if status == LP_INFEASIBLE:
                return None
            if status != LP_OPTIMAL:
                raise SolverError(f"CBC could not solve a flow problem (status {status}).")
            x, duals = model.solution(), model.duals() * formulation.money_unit
        x[: len(binaries)] = binaries
        arrival = formulation.arrival_rows
        return FlowSolution(
            formulation.plan(x),
            float((formulation.cost * x).sum()),
            np.where(arrival >= 0, duals[arrival], 0.0) / formulation.quantity_unit,
            np.maximum(-duals[formulation.limit_rows], 0.0) / formulation.limit_units,
        )

    def _fix(self, binaries: Floats) -> CbcModel:
        formulation = self._formulation
        if self._model is None:
            self._model = CbcModel(formulation.program)
            self._binaries = np.full(len(binaries), np.nan)
        changed = binaries != self._binaries
        for column in np.flatnonzero(changed).tolist():
            self._model.bound_column(column, binaries[column], binaries[column])
        # The capacity row alone would let the solver's tolerance, times the capacity, through.
        for option in np.flatnonzero(changed[formulation.runs]):
            running = binaries[formulation.runs[option]]
            self._model.bound_column(formulation.through[option], 0.0, np.inf if running else 0.0)
        self._binaries = binaries
        return self._model


def best_flow(network: Network, design: Ints) -> FlowSolution | None:
    """Solve one design on a model that holds only its sites."""
    may_run = np.zeros(len(network.options), bool)
    may_run[design[design != CLOSED]] = True
    return FlowLp(network, (may_run, design == CLOSED)).solve(design)

"""The best flow for a given design, limits included, from an LP that CBC keeps between solves."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.model.network import Limit
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arrays import Floats, Ints, Mask


class LpSolution(NamedTuple):
    plan: Plan
    objective: float
    potentials: Floats  # (locations,) the worth of one unit arriving; 0 where goods arise
    limit_prices: Floats  # (limit rows,) what one more unit of each bound would save


class FlowLp:
    """Among equally good flows, the one returned depends on the designs solved before."""

    def __init__(
        self, problem: ProblemData, allowed: Mask | None = None, override: Limit | None = None
    ) -> None:
        self._formulation = Formulation(problem, "flow", allowed, override)
        self._lp = PersistentLp(self._formulation.program)

    def solve(self, design: Ints) -> LpSolution | None:
        """For a plan's design. None if it cannot meet the demand, the limits or the sites' status."""
        formulation = self._formulation
        binaries = formulation.binaries(design)
        if binaries is None or (solved := self._lp.solve(*formulation.bounds_fixing(binaries))) is None:
            return None
        x, duals = solved
        x[: len(binaries)] = binaries
        potentials = formulation.potentials(duals)
        limit_prices = formulation.limit_prices(duals)
        return LpSolution(formulation.plan(x), float((formulation.cost * x).sum()), potentials, limit_prices)


def best_flow(problem: ProblemData, design: Ints, override: Limit | None = None) -> LpSolution | None:
    """Solve one design on a program that holds only its sites."""
    allowed = np.zeros(len(problem.decisions.site), bool)
    allowed[problem.decisions.of_options(design)] = True
    return FlowLp(problem, allowed, override).solve(design)

"""The step between the values that designs can have, by which a bound may be rounded up."""

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.util.arrays import Floats

LARGEST = 2.0**40  # whole numbers below this are exact, and so are their sums


def objective_granularity(problem: ProblemData) -> float:
    """For a min-cost flow with no limit on its metrics; 0 if there is none.

    With whole demands and capacities every design has a best flow in whole numbers, so its value is a
    multiple of the greatest common divisor of the costs.
    """
    fixed = problem.weighted(problem.decisions.coefficients)
    if not _are_whole(fixed):
        return 0.0
    tables = problem.transport, problem.throughput, problem.energy, problem.supply
    costs = np.concatenate([problem.weighted(table.coefficients) for table in tables])
    amounts = [problem.balances.demand, problem.resources.capacity, *(table.upper for table in tables)]
    if not _are_whole(costs) or (
        costs.any() and not all(_are_whole(each[np.isfinite(each)]) for each in amounts)
    ):
        return 0.0
    return float(np.gcd.reduce(np.append(fixed, costs).astype(np.int64)))


def _are_whole(figures: Floats) -> bool:
    return bool((np.floor(figures) == figures).all() and figures.max(initial=0) < LARGEST)

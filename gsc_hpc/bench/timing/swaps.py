"""The process that times one-site swaps. Arguments: NETWORK ANSWER.json GENERATIONS SEED SWAPS."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from gsc_hpc.api import solve
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.errors import SolverError
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.kernels.genetic.decoding import check_viable
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip.flow_lp import FlowLp
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.tables.reading import read
from gsc_hpc.util.arrays import Floats, Ints


def time_swaps(network: Network, generations: int, seed: int, count: int) -> dict[str, float]:
    problem = flow_problem(compile_problem(network, objective_is_final=True))
    good = _good_design(problem, generations, seed)
    designs = list(islice(_feasible_swaps(problem, good, np.random.default_rng(seed)), count))
    if not designs:
        raise SolverError("No one-site swap of the design is feasible.")
    simplex, lp, options = _new_simplex(problem), FlowLp(problem.data), problem.data.decisions.option

    def by_cbc(design: Ints) -> float:
        solution = lp.solve(design)
        return solution.objective if solution else math.inf

    ours, simplex_ms = _timed(lambda design: simplex.solve(design).value, good, designs)
    theirs, cbc_ms = _timed(by_cbc, options[good], [options[design] for design in designs])
    return {
        "swaps": len(designs),
        "simplex_ms": simplex_ms,
        "cbc_ms": cbc_ms,
        "ratio": cbc_ms / simplex_ms,
        "largest_difference": float(np.abs(theirs / ours - 1).max()),
    }


def _new_simplex(problem: FlowProblem) -> NetworkSimplexSolver:
    return NetworkSimplexSolver(problem, work_counter())


def _good_design(problem: FlowProblem, generations: int, seed: int) -> Ints:
    """Each site's choice in the plan of a short search."""
    network = problem.data.network
    sites = solve(network, generations=generations, seed=seed).sites
    if not sites:
        raise SolverError("The search found no design to start from.")
    design = problem.graph.choice_start[:-1].astype(np.int32)
    for choice in np.flatnonzero(problem.data.decisions.option != CLOSED):
        site, option = problem.graph.choice_site[choice], problem.data.decisions.option[choice]
        if sites[site]["open"] and (sites[site]["option"] or "") == network.options.names[option]:
            design[site] = choice
    return design


def _feasible_swaps(problem: FlowProblem, good: Ints, random: np.random.Generator) -> Iterator[Ints]:
    """In random order, each design that closes one site and opens another of the same echelon."""
    graph, echelon = problem.graph, problem.graph.site_echelon
    checker = _new_simplex(problem)  # not the one that is timed, which would learn from this
    runs = problem.data.decisions.option[good] != CLOSED
    openings = np.flatnonzero((problem.data.decisions.option != CLOSED) & ~runs[graph.choice_site])
    pairs = np.argwhere(runs[:, None] & (echelon[:, None] == echelon[graph.choice_site[openings]]))
    for closing, opening in random.permutation(pairs):
        design, choice = good.copy(), openings[opening]
        design[closing], design[graph.choice_site[choice]] = graph.choice_start[closing], choice
        if problem.allowed[design].all() and check_viable(graph, design) and checker.solve(design).make_plan:
            yield design


def _timed(value_of: Callable[[Ints], float], good: Ints, designs: list[Ints]) -> tuple[Floats, float]:
    """The designs' values, and the mean milliseconds for one."""
    values, seconds = [], 0.0
    for design in designs:
        value_of(good)  # untimed, so that each timed solve is one swap from the solve before
        started = time.perf_counter()
        values.append(value_of(design))
        seconds += time.perf_counter() - started
    return np.array(values), 1000 * seconds / len(designs)


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(
        json.dumps(time_swaps(read(sys.argv[1]), *map(int, sys.argv[3:]))), encoding="utf-8"
    )

"""Random designs, and the pieces that solve their flows."""

import numpy as np

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.kernels.work import work_counter


def flow_problem(network):
    return FlowProblem(compile_problem(network))


def simplex_for(network):
    return NetworkSimplexSolver(flow_problem(network), work_counter())


def random_design(problem, rng, open_share=0.8):
    """A design that the sites' status allows."""
    graph = problem.graph
    odds = np.where(problem.data.decisions.option < 0, 1 - open_share, open_share)
    draw = np.where(problem.allowed, rng.exponential(size=len(odds)) / odds, np.inf)
    return np.lexsort((draw, graph.choice_site))[graph.choice_start[:-1]].astype(np.int32)


def drawn_design(problem, rng):
    """Mostly open, so that many are feasible."""
    graph = problem.graph
    odds = np.where(np.tile(problem.data.decisions.is_open, len(problem.stages)), 4.0, 1.0)
    draw = np.where(problem.allowed, rng.exponential(size=len(odds)) / odds, np.inf)
    return np.lexsort((draw, graph.choice_site))[graph.choice_start[:-1]].astype(np.int32)

"""Whether fewer sites than the best plan's can reach every customer, by a MILP of the set cover alone.

Where sites cost much the same, the relaxation's gap is about one site, and the answer closes most of it.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import COVER_BINDS, COVER_MAX_LP_ENTRIES
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.set_cover import cover_entries, opening_cost, smallest_cover
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.util.arrays import Ints, Longs


class FewestSites(NamedTuple):
    min_sites: Longs  # as in the graph
    design: Ints | None = None  # a cover with fewer sites than the plan's
    is_final: bool = True  # more nodes would prove no more


def may_need_more_sites(problem: DesignSpace, design: Ints) -> bool:
    """Whether an echelon is known to need most of the sites that the design runs there, but not all."""
    if problem.features.has_blocks or problem.features.has_products:
        return False
    graph = problem.graph
    counts = _running(graph, design)
    fewest = graph.min_sites[:-1]
    return bool(((COVER_BINDS * counts <= fewest) & (fewest < counts)).any())


def find_fewest_sites(context: WorkerContext, design: Ints, nodes: int, deadline: float) -> FewestSites:
    """`design` has a plan."""
    from gsc_hpc.mip.child import MipReport, ProgramTask
    from gsc_hpc.mip.process import supervise

    problem = context.problem_as(FlowProblem)
    graph = problem.graph
    min_sites = graph.min_sites.copy()
    entries = cover_entries(problem)
    if entries is None or entries.is_needed.sum() > COVER_MAX_LP_ENTRIES:
        return FewestSites(min_sites)
    echelon, *others = np.unique(graph.site_echelon[entries.sites])
    if others:
        return FewestSites(min_sites)
    closed = graph.choice_start[:-1]
    count = int((design != closed)[entries.sites].sum())
    until = time.monotonic() + deadline - time.time()
    reports = [MipReport()]
    task = ProgramTask(smallest_cover(entries, count - 1), nodes, until)
    failure = supervise(task, until, context.cancelled, reports.append)
    report = reports[-1]
    fewest = count if report.ending == "empty" else min(math.ceil((report.bound or 0.0) - 1e-3), count)
    must_run = (~problem.allowed[closed] & (graph.site_echelon == echelon)).sum()
    min_sites[echelon] = max(min_sites[echelon], fewest + must_run)
    is_final = failure is not None or report.ending != "stopped"
    if report.x is None:
        return FewestSites(min_sites, None, is_final)
    cheapest = np.lexsort((opening_cost(problem), graph.choice_site))[closed]
    smaller = design.copy()
    smaller[entries.sites] = np.where(report.x > 0.5, cheapest[entries.sites], closed[entries.sites])
    return FewestSites(min_sites, smaller if problem.admits(smaller) else None, is_final)


def _running(graph: Graph, design: Ints) -> Longs:
    """(echelons,)"""
    runs = design != graph.choice_start[:-1]
    return np.bincount(graph.site_echelon[runs], minlength=len(graph.required_capacity))

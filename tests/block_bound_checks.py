"""The bound over blocks, design by design, against the tests' own formulation."""

from itertools import product

import numpy as np

from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.config.block_constants import ROOT_VOLUME
from gsc_hpc.config.constants import FIRST_STEP
from gsc_hpc.kernels.work import work_counter
from tests.circular_oracle import CircularOracle
from tests.wider_oracle import minimum


def solved_dual(problem, allowed, rounds, cutoff=None, start=None):
    """With the linking constraints, if there are any."""
    dual = LagrangianDual(problem, work_counter())
    start = start or dual.function.initial_multipliers()._replace(
        disaggregated=dual.function.can_disaggregate()
    )
    cutoff = cutoff or problem.trivial_upper_bound
    dual.least_scale = cutoff / 4 * (cutoff < problem.trivial_upper_bound)
    return dual.solve(allowed, DualWarmStart(start, FIRST_STEP), cutoff, ROOT_VOLUME._replace(rounds=rounds))


def shaken(problem, multipliers, rng):
    """Each is scaled at random, and some of those at 0 are given a value."""
    scaling = LagrangianDual(problem, work_counter()).function.step_scaling(multipliers.disaggregated)
    vector = rng.exponential(size=len(scaling)) * (scaling > 0) * (rng.random(len(scaling)) < 0.2)
    vector[multipliers.positions] = multipliers.value * rng.lognormal(0, 0.1, len(multipliers.value))
    return Multipliers.of(vector, multipliers.disaggregated)


def with_any_suppliers(problem, design):
    """The choices that are left once the design's plants and DCs are fixed."""
    decisions = problem.data.decisions
    is_supplier = decisions.site < len(decisions.start) - 1 - len(problem.data.network.sites)
    is_made = np.isin(np.arange(len(problem.allowed)), design)
    return problem.allowed & (is_made | np.tile(is_supplier, len(problem.stages)))


def inner_value(tables, problem, design):
    """With the best suppliers and flows; inf if there are none."""
    sites = problem.data.network.sites.ids
    rows = (problem.by_period(design) - problem.data.decisions.start[:-1] - 1)[:, -len(sites) :]
    oracle = CircularOracle(tables)
    places = product(oracle.periods, sites)
    fixed = {
        place: None if row < 0 else row for place, row in zip(places, rows.ravel().tolist(), strict=True)
    }
    value = oracle.fix(fixed).optimum()
    return np.inf if value is None else value + problem.data.offset


def bounds_of_design(problem, design, value, root, rng, rounds=6):
    """By the root's reduced costs, by the design's own dual, and at random multipliers near that one's."""
    allowed = with_any_suppliers(problem, design)
    own = solved_dual(problem, allowed, rounds, cutoff=2 * value + 1)
    start = shaken(problem, own.warm_start.multipliers, rng)
    by_site = np.minimum.reduceat(
        np.where(allowed, root.choice_bound, np.inf), problem.graph.choice_start[:-1]
    )
    return by_site.max(), own.bound, solved_dual(problem, allowed, 0, start=start).bound


def least_covers(tables, problem):
    """For each cover row on plants and DCs that asks for anything: that, and the least that any plan has."""
    graph = problem.graph
    decisions = problem.data.decisions
    sites = problem.data.network.sites.ids
    first_site = len(decisions.start) - 1 - len(sites)
    for echelon in np.flatnonzero(graph.required_capacity):
        choices = np.flatnonzero(
            (graph.site_echelon[graph.choice_site] == echelon) & (graph.effective_capacity > 0)
        )
        oracle = CircularOracle(tables)
        terms = []
        for flat in choices:
            stage, choice = divmod(flat, problem.n_choices)
            site = decisions.site[choice]
            if site >= first_site:
                runs = oracle.runs[oracle.periods[problem.first_period[stage]], sites[site - first_site]]
                terms.append(graph.effective_capacity[flat] * runs[choice - decisions.start[site] - 1])
        if terms:
            yield graph.required_capacity[echelon], minimum(oracle.highs, oracle.highs.qsum(terms))

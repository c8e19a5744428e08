"""Scenarios that differ only in demand, replaced by a few of their means.

A min-cost flow is convex in the demand, so by Jensen's inequality no design costs more on the means, in
expectation or in CVaR. Where it costs hardly less, the islands and the tree work on them.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from gsc_hpc.compile.capacities import full_load_cost
from gsc_hpc.config.block_constants import MAX_JENSEN_GAP, MEANS_PER_KIND
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.simplex import BlockSimplex
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.blocks import EACH
from gsc_hpc.model.gap import cutoff_below
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats, Index, Ints


def close_relaxation(problem: BlockProblem) -> BlockProblem | None:
    """`with_mean_scenarios`, if that is much smaller and greedy designs cost about the same on it."""
    if not (problem.structure.min_cost_flow and problem.is_sampled and problem.data.limits.is_expected.all()):
        return None
    price = problem.network.horizon.price
    if price is not None and (price != price[:, :1]).any():  # price × demand is not convex
        return None
    clusters = _clusters(problem)
    if 2 * len(clusters) > problem.sample.shape[1]:
        return None
    relaxed, demand = (
        with_mean_scenarios(problem, clusters),
        problem.arrays.total_demand.reshape(problem.shape),
    )
    if not relaxed.structure.min_cost_flow:  # in a mean, products may compete for a site
        return None
    if not math.isclose(
        relaxed.offset, problem.offset, rel_tol=1e-14
    ):  # under CVaR, that of the best scenario
        return None
    simplexes, is_close = [BlockSimplex(each.whole, work_counter()) for each in (problem, relaxed)], []
    for wanted in (demand.mean(axis=1), demand.max(axis=1)):
        true, mean = (simplex.solve(_greedy_design(problem, wanted)) for simplex in simplexes)
        is_close += (
            [mean.value >= cutoff_below(true.value, MAX_JENSEN_GAP, problem.offset)] if true.is_served else []
        )
    return relaxed if is_close and all(is_close) else None


def with_mean_scenarios(problem: BlockProblem, clusters: list[Index]) -> BlockProblem:
    """The scenario of most strain stays as a stress test, and so do the cover rows of all."""
    network: Network = problem.data.network
    blocks, hardest = problem.data.network.horizon, int(problem.strain.argmax())
    odds = [blocks.probability[members] for members in clusters]
    means = [
        (blocks.quantity[:, members] * own[:, None]).sum(axis=1) / own.sum()
        for members, own in zip(clusters, odds, strict=True)
    ]
    sources = [*(int(members[0]) for members in clusters), hardest]
    changes = tuple(
        change._replace(scenario=number)
        for change in blocks.changes
        for number in (
            [EACH] if change.scenario == EACH else [n for n, s in enumerate(sources) if s == change.scenario]
        )
    )
    merged = blocks.taking(np.s_[:, sources])._replace(
        scenarios=tuple(map(str, range(len(sources)))),
        probability=np.array([*(own.sum() for own in odds), 0.0]),
        quantity=np.stack([*means, blocks.quantity[:, hardest]], axis=1),
        changes=changes,
        declared=None,
    )
    # Only a count of sites can name a scenario here, and it is the same in all.
    limits = tuple(replace(limit, scenario=min(limit.scenario, EACH)) for limit in network.limits)
    relaxed = BlockProblem(replace(network, blocks=merged, limits=limits))
    relaxed.graph = problem.graph
    relaxed.periods = problem.periods
    relaxed.stages = problem.stages
    relaxed.stress_weight = 0.0
    return relaxed


def _clusters(problem: BlockProblem) -> list[Index]:
    """Likely scenarios with the same changes, in a few ranges of total demand."""
    blocks, own, kinds = problem.data.network.horizon, defaultdict(list), defaultdict(list)
    shared = 0  # changes for all scenarios so far, since the order matters
    for change in blocks.changes:
        shared += change.scenario == EACH
        own[change.scenario].append(
            (shared, *map(repr, change._replace(rows=change.rows.tolist(), scenario=EACH)))
        )
    demand = problem.arrays.total_demand.reshape(problem.shape).sum(axis=0)
    for scenario in np.argsort(demand, kind="stable").tolist():
        if blocks.probability[scenario] > 0:
            kinds[tuple(own[scenario])].append(scenario)
    return [
        part
        for members in kinds.values()
        for part in np.array_split(members, min(MEANS_PER_KIND, len(members)))
    ]


def _greedy_design(problem: BlockProblem, demand: Floats) -> Ints:
    """Each echelon's cheapest choices at full load, until they could pass each period's demand."""
    designs = []
    for stage, most in zip(problem.stages, np.maximum.reduceat(demand, problem.first_period), strict=True):
        graph = stage.graph
        design, capacity = graph.choice_start[:-1].copy(), np.zeros(len(graph.required_capacity))
        for choice in np.argsort(full_load_cost(stage.data), kind="stable"):
            site = graph.choice_site[choice]
            if (
                stage.allowed[choice]
                and design[site] == graph.choice_start[site]
                and capacity[graph.site_echelon[site]] < most
            ):
                design[site] = choice
                capacity[graph.site_echelon[site]] += graph.effective_capacity[choice]
        designs.append(design)
    return problem.by_period(np.array(designs))

"""The cover rows that the bound has in each stage."""

from itertools import pairwise

import numpy as np

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.stock_covers import CumulativeCover, cumulative_covers
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.util.arrays import Index


def covering_graphs(data: CompiledModel, stages: list[FlowProblem], first_period: Index) -> list[Graph]:
    """The stages' own. Where there is stock, an echelon has a row over several periods if that is harder."""
    if not len(data.network.stock.node):
        return [stage.graph for stage in stages]
    return [
        _with_stock(data, stage, range(*ends))
        for stage, ends in zip(stages, pairwise([*first_period, data.n_periods]), strict=True)
    ]


def _with_stock(data: CompiledModel, stage: FlowProblem, periods: range) -> Graph:
    graph = stage.graph
    capacity = graph.effective_capacity.copy()
    required = graph.required_capacity.copy()
    blocks = ([data.problem(period, scenario) for period in periods] for scenario in range(data.n_scenarios))
    for row in cumulative_covers(blocks, stage.allowed):
        is_within = graph.site_echelon[graph.choice_site] == row.echelon
        own = CumulativeCover(row.echelon, np.where(is_within, capacity, 0.0), required[row.echelon])
        if row.strain(stage.allowed) > own.strain(stage.allowed):
            capacity[is_within] = row.capacity[is_within]
            required[row.echelon] = row.required
    return graph._replace(effective_capacity=capacity, required_capacity=required)

"""A design has one row for each stage. What its periods ask of that row is put together here."""

import copy

import numpy as np

from gsc_hpc.compile.covers import ProductCovers
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.util.arrays import Floats, Index


def stage_problem(periods: list[FlowProblem], discount: Floats) -> FlowProblem:
    """The first period's, with the rules of all, and with their charges in the first one's money.

    Each echelon has the cover row of the period in which that is hardest to meet.
    """
    if len(periods) == 1:
        return periods[0]
    stage = copy.copy(periods[0])
    graphs = [period.graph for period in periods]
    first = stage.graph
    stage.allowed = np.logical_and.reduce([period.allowed for period in periods])
    required = np.array([graph.required_capacity for graph in graphs])
    capacity = np.array([graph.effective_capacity for graph in graphs])
    echelon = first.site_echelon[first.choice_site]
    available = np.array([np.bincount(echelon, row * stage.allowed, required.shape[1]) for row in capacity])
    hardest = (required / np.maximum(available, 1e-100)).argmax(axis=0)
    charges = np.array([graph.fixed_cost for graph in graphs]) * (discount / discount[0])[:, None]
    stage.graph = first._replace(
        fixed_cost=charges.sum(axis=0),
        required_capacity=required[hardest, np.arange(len(hardest))],
        effective_capacity=capacity[hardest[echelon], np.arange(len(echelon))],
        min_sites=np.max([graph.min_sites for graph in graphs], axis=0),
        max_sites=np.min([graph.max_sites for graph in graphs], axis=0),
    )
    if shares := [period.covers.share for period in periods if period.covers]:
        stage.covers = ProductCovers(np.vstack(shares))
    return stage


def expanded_in_time(graphs: list[Graph], discount: Floats) -> Graph:
    """The stages side by side. Only the choices, the cover rows and the counts of sites mean anything."""
    first = graphs[0]
    n_choices = len(first.choice_site)
    n_sites = len(first.site_echelon)

    def repeated(numbers: Index, step: int) -> Index:
        return (numbers + step * np.arange(len(graphs))[:, None]).ravel().astype(numbers.dtype)

    choice_start = np.append(repeated(first.choice_start[:-1], n_choices), n_choices * len(graphs))
    return first._replace(
        n_locations=0,
        choice_start=choice_start.astype(np.int32),
        choice_site=repeated(first.choice_site, n_sites).astype(np.int32),
        fixed_cost=np.concatenate([g.fixed_cost * own for g, own in zip(graphs, discount, strict=True)]),
        effective_capacity=np.concatenate([graph.effective_capacity for graph in graphs]),
        echelon_start=np.append(repeated(first.echelon_start[:-1], n_sites), n_sites * len(graphs)),
        site_echelon=repeated(first.site_echelon, len(first.required_capacity)).astype(np.int64),
        required_capacity=np.concatenate([graph.required_capacity for graph in graphs]),
        min_sites=np.append([g.min_sites[:-1] for g in graphs], sum(g.min_sites[-1] for g in graphs)),
        max_sites=np.append([g.max_sites[:-1] for g in graphs], sum(g.max_sites[-1] for g in graphs)),
    )

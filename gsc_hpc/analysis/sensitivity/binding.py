"""The limits and capacities that a plan uses in full, and what one more unit of each would save."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gsc_hpc.analysis.sensitivity.residual import ResidualGraph, capacity_prices, residual_graph
from gsc_hpc.analysis.sensitivity.rows import Row, binding_row, by_falling_price, capacity_name, limit_name
from gsc_hpc.analysis.sensitivity.with_terms import binding_with_terms
from gsc_hpc.compile.builder import compile_problem, needs_products
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.errors import SolverError
from gsc_hpc.model.accounting import account_usage
from gsc_hpc.model.audit import TOLERANCE
from gsc_hpc.model.network import METRICS, SITE_COUNT, Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arrays import Floats

MOST_LP_LANES = 60_000  # beyond this, CBC would take more than the time limit allows for


def binding(network: Network, plan: Plan, limit_prices: Floats | None = None) -> list[Row]:
    """Limits first, then capacities by falling price. `limit_prices` are the search's, if it has any."""
    if needs_products(network):
        return binding_with_terms(network, plan)
    problem, plan = compile_problem(network), plan.without_products()
    rows, is_exact = problem.limits, analyse_structure(problem).min_cost_flow
    used = (rows.scope * account_usage(network, plan).T[rows.metric]).sum(axis=1)
    is_tight = used >= rows.bound - TOLERANCE * np.abs(rows.bound)
    is_priced = is_tight & (rows.metric != SITE_COUNT)
    prices = is_priced * (0.0 if limit_prices is None else limit_prices)
    graph = residual_graph(problem, plan, prices)
    found = capacity_prices(problem, graph) if is_exact else None
    if is_exact and found is None and is_priced.any() and len(graph.rows["lane"]) <= MOST_LP_LANES:
        from gsc_hpc.mip.flow_lp import best_flow

        with suppress(SolverError):  # the rows stand without their prices
            if solved := best_flow(problem, plan.design):
                prices = is_priced * solved.limit_prices
                found = capacity_prices(problem, residual_graph(problem, plan, prices))
    limits = [
        binding_row(
            "limit", name, (*METRICS, "sites")[metric], abs(bound), price if has_price and found else None
        )
        for name, metric, bound, price, has_price, tight in zip(
            _limit_names(network), rows.metric, rows.bound, prices, is_priced, is_tight, strict=True
        )
        if tight
    ]
    return limits + by_falling_price(list(_capacities(network, graph, found)))


def _limit_names(network: Network) -> list[str]:
    return [
        limit_name(network, limit, is_min)
        for limit in network.limits
        for is_min, bound in ((False, limit.max), (True, limit.min))
        if np.isfinite(bound)
    ]


def _capacities(network: Network, graph: ResidualGraph, prices: dict[str, Floats] | None) -> Iterator[Row]:
    for kind, arcs in graph.arcs.items():
        for place, (row, bound) in enumerate(
            zip(graph.rows[kind][arcs.is_full], arcs.capacity[arcs.is_full], strict=True)
        ):
            yield binding_row(
                *capacity_name(network, kind, row), "capacity", bound, prices[kind][place] if prices else None
            )

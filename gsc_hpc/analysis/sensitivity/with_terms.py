"""What binds in a network with terms: limits of every kind, capacities, least throughputs and least flows."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from gsc_hpc.analysis.capacity_use import FULL, full_rows, table_of
from gsc_hpc.analysis.sensitivity.rows import Row, binding_row, by_falling_price, capacity_name, limit_name
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.errors import SolverError
from gsc_hpc.model.audit import TOLERANCE
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import Plan

if TYPE_CHECKING:
    from gsc_hpc.analysis.sensitivity.design_lp import DesignLp

MOST_ACTIVITIES = 500_000  # lanes × products; more would take too long to compile again


def binding_with_terms(network: Network, plan: Plan) -> list[Row]:
    assert network.terms
    volumes = PlanVolumes(network, plan)
    if len(network.lanes) * len(network.terms.products.ids) <= MOST_ACTIVITIES:
        from gsc_hpc.analysis.sensitivity.design_lp import DesignLp

        with suppress(SolverError):  # the rows stand without their prices
            if (lp := DesignLp(compile_problem(network), volumes)).is_optimal:
                return _rows(volumes, lp)
    return _rows(volumes, None)


def binding_volumes(volumes: PlanVolumes, lp: "DesignLp | None" = None) -> list[Row]:
    """All but the limits. Without an LP, they have no prices."""
    return by_falling_price(_least_volumes(volumes, lp) + _capacities(volumes, lp))


def _rows(volumes: PlanVolumes, lp: "DesignLp | None") -> list[Row]:
    return _limits(volumes, lp) + binding_volumes(volumes, lp)


def _limits(volumes: PlanVolumes, lp: "DesignLp | None") -> list[Row]:
    """Their order is that of the compiled rows."""
    network, rows = volumes.network, []
    sides = [
        (x, is_min, bound)
        for x in network.limits
        for is_min, bound in ((False, x.max), (True, x.min))
        if np.isfinite(bound)
    ]
    for number, (limit, is_min, bound) in enumerate(sides):
        if (-1 if is_min else 1) * (bound - volumes.figure(limit)) <= TOLERANCE * bound:
            scale = float(network.customers.demand.sum()) if limit.scope == "customers" else 1.0
            price = (
                lp.row_price("limit", number, bound or 1.0, scale) if lp and limit.metric != "sites" else None
            )
            rows.append(binding_row("limit", limit_name(network, limit, is_min), limit.metric, bound, price))
    return rows


def _least_volumes(volumes: PlanVolumes, lp: "DesignLp | None") -> list[Row]:
    """A least throughput above the capacity is shown as the capacity. A least flow has no price."""
    network, plan = volumes.network, volumes.plan
    terms = network.terms
    assert terms
    least = np.append(terms.suppliers.min_throughput, terms.min_throughput[plan.design]) * volumes.runs
    capacity = np.append(network.suppliers.capacity, network.options.capacity[plan.design])
    rows = []
    for node in np.flatnonzero(
        (least > 0) & (least <= capacity) & (FULL * volumes.throughput <= least)
    ).tolist():
        price = lp.row_price("min_throughput", node, least[node]) if lp else None
        rows.append(
            binding_row(
                network.node_types[node], network.node_ids[node], "min_throughput", least[node], price
            )
        )
    for lane in np.flatnonzero(
        (volumes.on_lane > 0) & (FULL * volumes.on_lane <= terms.lanes.min_flow)
    ).tolist():
        rows.append(
            binding_row(*capacity_name(network, "lane", lane), "min_flow", terms.lanes.min_flow[lane], None)
        )
    return rows


def _capacities(volumes: PlanVolumes, lp: "DesignLp | None") -> list[Row]:
    network, rows = volumes.network, []
    assert network.terms
    for table, full in full_rows(volumes).items():
        part = table_of(network, table)
        for index in full.tolist():
            if table == "site_products":
                kind, name = network.node_types[part.node[index]], network.node_ids[part.node[index]]
            elif table in ("options", "lane_products"):
                of = ("site", part.site) if table == "options" else ("lane", part.lane)
                kind, name = capacity_name(network, of[0], of[1][index])
            else:
                kind, name = capacity_name(network, table.removesuffix("s"), index)
            product = network.terms.products.ids[part.product[index]] if table.endswith("_products") else ""
            price = lp.capacity_price(table, index, float(part.capacity[index])) if lp else None
            name, metric = (
                (f"{name}, product {product}", "product_capacity") if product else (name, "capacity")
            )
            rows.append(binding_row(kind, name, metric, part.capacity[index], price))
    return rows

"""The fields of a `Result` for an audited plan over periods and scenarios, in one pass over its blocks."""

from dataclasses import replace

import numpy as np

from gsc_hpc.analysis.blocks.cost_to_serve import ATTRIBUTED, ExpectedCostToServe
from gsc_hpc.analysis.blocks.iteration import (
    PlannedBlock,
    block_ids,
    each_block,
    objective_weights,
    period_networks,
)
from gsc_hpc.analysis.blocks.outages import Outages
from gsc_hpc.analysis.breakdown import Breakdown
from gsc_hpc.analysis.circles import circle_warnings
from gsc_hpc.analysis.free_use import FreeUse
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.analysis.service import service_summary
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.results import flow_file
from gsc_hpc.results.blocks.flow_table import FlowTable
from gsc_hpc.results.blocks.summary_rows import (
    limit_rows,
    period_rows,
    risk_summary,
    scenario_rows,
    site_rows_by_period,
    total_rows,
)
from gsc_hpc.results.rows import Row, production_rows
from gsc_hpc.results.terms_rows import made_rows, order_name, unserved_rows
from gsc_hpc.util.wording import capitalised

MOST_CIRCLES = 5


def block_fields(network: Network, plan: BlockPlan, checked: Audit) -> Row:
    """`warnings` has only those of the plan."""
    assert network.blocks
    blocks, weights = network.blocks, objective_weights(network.blocks, checked.tail)
    flows, breakdown, served = FlowTable(network), Breakdown(network), ExpectedCostToServe(network)
    outages = [
        Outages(usual, row[0]) for usual, row in zip(period_networks(network), plan.plans, strict=True)
    ]
    lists: dict[str, list[Row]] = {name: [] for name in ("production", "made", "unserved", "outages")}
    circles: dict[str, str] = {}  # with the first block of each
    may_circle, may_go_unserved = bool((network.lanes.destination <= network.lanes.origin).any()), False
    free = FreeUse(network)
    for block in each_block(network, plan):
        period, scenario, own, _ = block
        probability, when = float(blocks.probability[scenario]), block_ids(blocks, period, scenario)
        flows.add(block)
        free.add(own, block.plan)
        breakdown.add(charges := PlanCharges(own, block.plan), probability)
        served.add(block, charges, probability, weights[period, scenario])
        for name, rows in (_block_rows(block) | {"outages": list(outages[period].of(block))}).items():
            lists[name] += [row | when for row in rows]
        for warning in circle_warnings(own, block.plan) if may_circle else ():
            circles.setdefault(warning, blocks.name(period, scenario))
        may_go_unserved |= bool(own.terms and np.isfinite(own.terms.customers.unserved_cost).any())
    limits = limit_rows(network, checked)
    return {
        **lists,
        **_flow_fields(blocks, flows),
        "periods": period_rows(blocks, checked),
        "scenarios": scenario_rows(blocks, checked),
        "risk": risk_summary(blocks, checked),
        "totals": total_rows(blocks, checked),
        "limits": limits,
        "sites": site_rows_by_period(network, plan, checked),
        "customers": _customer_rows(network, served, may_go_unserved),
        "orders": _order_rows(network, served),
        "breakdown": breakdown.rows(),
        "service": _service(network, flows, served, limits) if network.terms else None,
        "warnings": [
            f"{capitalised(where)}: {warning}" if where else warning
            for warning, where in list(circles.items())[:MOST_CIRCLES]
        ]
        + free.warnings(),
    }


def _block_rows(block: PlannedBlock) -> dict[str, list[Row]]:
    network, plan = block.network, block.plan
    rows = {"production": production_rows(network, plan)}
    if terms := network.terms:
        rows |= {"made": made_rows(network, terms, plan), "unserved": unserved_rows(network, terms, plan)}
    return rows


def _flow_fields(blocks: Blocks, flows: FlowTable) -> Row:
    table = flows.by_block()
    is_large = len(table) > flow_file.MOST_ROWS
    fields: Row = {"mean_flows": flows.by_period().to_dicts() if blocks.has_scenarios or is_large else []}
    if is_large:
        return fields | {"flows": None, "flows_file": flow_file.NAME, "flow_table": table}
    return fields | {"flows": table.to_dicts()}


def _customer_rows(network: Network, served: ExpectedCostToServe, may_go_unserved: bool) -> list[Row]:
    customers = network.customers
    return [
        {"id": key, "name": name, "demand": demand, **dict(zip(ATTRIBUTED[2:], figures, strict=True))}
        | ({"unserved": short} if may_go_unserved else {})
        for key, name, (demand, short, *figures) in zip(
            customers.ids, customers.names, served.customers.tolist(), strict=True
        )
    ]


def _order_rows(network: Network, served: ExpectedCostToServe) -> list[Row]:
    if not (network.terms and network.terms.has_products):
        return []
    return [
        order_name(network, network.terms, order) | dict(zip(ATTRIBUTED, figures, strict=True))
        for order, figures in enumerate(served.orders.tolist())
    ]


def _service(
    network: Network, flows: FlowTable, served: ExpectedCostToServe, limits: list[Row]
) -> Row | None:
    """Of all the blocks together. A limit is shown with the worst figure of those that it bounds."""
    pooled = replace(network, customers=replace(network.customers, demand=served.customers[:, 0]))
    if (service := service_summary(pooled, flows.pooled())) is None:
        return None
    numbers = [number for number, limit in enumerate(network.limits, 1) if limit.scope == "customers"]
    for number, shown in zip(numbers, service["limits"], strict=True):
        values = [row["value"] for row in limits if row["limit"] == number and row["value"] is not None]
        shown["value"] = (min if shown["metric"] == "service" else max)(values, default=shown["value"])
    return service

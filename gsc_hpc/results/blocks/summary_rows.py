"""The rows that come from the audit alone: periods, scenarios, risk, totals, limits and sites."""

import numpy as np

from gsc_hpc.analysis.blocks.iteration import block_figures, block_ids, period_networks
from gsc_hpc.analysis.sensitivity.rows import limit_name, tight_sides
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.results.rows import Row, finite_or_none, site_rows
from gsc_hpc.results.terms_rows import supplier_rows
from gsc_hpc.util.arithmetic import dot

_TOTALS = (*METRICS, "objective", "demand", "unserved")


def period_rows(blocks: Blocks, checked: Audit | None = None) -> list[Row]:
    columns = {"id": blocks.periods, "discount": blocks.discount.tolist()}
    if checked:
        columns |= {
            name: (dot(block_figures(checked, name), blocks.probability)).tolist() for name in _TOTALS
        }
    return _rows(columns) if blocks.has_periods else []


def scenario_rows(blocks: Blocks, checked: Audit | None = None) -> list[Row]:
    columns = {"id": blocks.scenarios, "probability": blocks.probability.tolist()}
    if checked:
        columns |= {"value": checked.values, "tail_share": checked.tail}
        columns |= {x: block_figures(checked, x).sum(axis=0).tolist() for x in _TOTALS if x != "objective"}
    return _rows(columns) if blocks.has_scenarios else []


def _rows(columns: Row) -> list[Row]:
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def risk_summary(blocks: Blocks, checked: Audit) -> Row | None:
    figures = {name: getattr(checked, name) for name in ("expected_value", "value_at_risk", "cvar")}
    return (
        {"weight": blocks.risk_weight, "level": blocks.risk_level, **figures}
        if blocks.has_scenarios
        else None
    )


def total_rows(blocks: Blocks, checked: Audit) -> list[Row]:
    return [
        block_ids(blocks, period, scenario)
        | {name: getattr(block, name) for name in (*_TOTALS, "co2_price", "water_price")}
        for period, row in enumerate(checked.blocks)
        for scenario, block in enumerate(row)
    ]


def limit_rows(network: Network, checked: Audit) -> list[Row]:
    assert network.blocks
    described = [
        {"limit": number, "scope": limit.scope, "name": limit_name(network, limit, is_min=False)}
        | {"metric": limit.metric, "min": finite_or_none(limit.min), "max": finite_or_none(limit.max)}
        for number, limit in enumerate(network.limits, 1)
    ]
    rows = []
    for number, period, scenario, figure, slack in checked.limits:
        value = figure if np.isfinite(slack) else None  # a share of no orders
        binds = value is not None and bool(tight_sides(network.limits[number], value))
        rows.append(
            described[number] | block_ids(network.blocks, period, scenario) | {"value": value, "binds": binds}
        )
    return rows


def site_rows_by_period(network: Network, plan: BlockPlan, checked: Audit) -> list[Row]:
    assert network.blocks
    blocks, rows = network.blocks, list[Row]()
    today = site_rows(network, plan.plans[0][0], checked.blocks[0][0].throughput)
    throughput, supplied = block_figures(checked, "throughput"), block_figures(checked, "supplied")
    for period, usual in enumerate(period_networks(network, plan.design)):
        own, when = plan.plans[period][0], block_ids(blocks, period)
        if terms := usual.terms:
            mean, peaks = dot(blocks.probability, supplied[period]), supplied[period].max(axis=0)
            for row, peak in zip(
                supplier_rows(usual, terms, own, tuple(mean.tolist())),
                peaks[terms.suppliers.is_chosen].tolist(),
                strict=True,
            ):
                rows.append(row | when | {"option_before": None, "peak_throughput": peak})
        mean, peaks = dot(blocks.probability, throughput[period]), throughput[period].max(axis=0)
        for row, now, peak in zip(
            site_rows(usual, own, tuple(mean.tolist())), today, peaks.tolist(), strict=True
        ):
            options = {"option_today": now["option_today"], "option_before": row["option_today"]}
            rows.append(row | when | options | {"peak_throughput": peak})
    return rows

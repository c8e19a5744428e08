"""The tables that follow from a network, a design and the audit, with no look at the flows."""

import numpy as np

from gsc_hpc.analysis.per_block import block_figures, period_networks
from gsc_hpc.analysis.sensitivity.rows import limit_name, tight_sides
from gsc_hpc.model.accounting import running_suppliers
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.audit.limits import trade
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.income import is_soft
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED, BlockPlan
from gsc_hpc.results.columns import ALL, EXPECTED, TRADE, figures_of
from gsc_hpc.results.rows import Row, Table, Texts, as_rows, as_table
from gsc_hpc.util.arithmetic import dot


def place_rows(network: Network) -> list[Row]:
    """Only a supplier has a capacity."""
    rows: list[Row] = []
    for tier in (network.suppliers, network.sites, network.customers):
        nodes = slice(len(rows), len(rows) + len(tier))
        table: Table = {
            "id": list(tier.ids),
            "type": list(network.node_types[nodes]),
            "name": list(tier.names),
            "lat": tier.lat,
            "lon": tier.lon,
        }
        if tier is network.suppliers:
            table["capacity"] = network.suppliers.capacity
        rows += as_rows(table)
    return rows


def network_tables(network: Network) -> dict[str, Table]:
    """What is known without a plan."""
    products = network.products
    horizon = network.horizon
    periods: Table = {"id": list(horizon.periods), "discount": horizon.discount}
    if horizon.stages:
        periods["stage"] = [stage or None for stage in horizon.stages]
    if horizon.years:
        periods["years"] = list(horizon.years)
    return {
        "products": {"id": list(products.ids), "name": list(products.names), "weight": products.weight},
        "periods": periods,
        "scenarios": {"id": list(horizon.scenarios), "probability": horizon.probability},
    }


def optional_totals(network: Network) -> list[str]:
    """Those of OPTIONAL_TOTALS that the network has."""
    names = ["revenue"] * (network.price is not None)
    names += ["trading"] * any(map(is_soft, network.limits))
    return names + ["returned", "collected"] * bool(len(network.returns.returned))


def audited_tables(network: Network, plan: BlockPlan, checked: Audit) -> dict[str, Table]:
    horizon = network.horizon
    known = network_tables(network)
    extras = optional_totals(network)
    figures = {name: block_figures(checked, name) for name in figures_of("totals") + extras}
    period, scenario = np.indices(horizon.shape).reshape(2, -1)
    return {
        "periods": known["periods"]
        | {
            name: dot(figures[name], horizon.probability)
            for name in figures_of("periods") + extras
            if name in figures
        },
        "scenarios": known["scenarios"]
        | {"value": list(checked.values), "tail_share": list(checked.tail)}
        | {name: figures[name].sum(axis=0) for name in figures_of("scenarios") + extras if name in figures},
        "totals": {
            "period": Texts(horizon.periods, period),
            "scenario": Texts(horizon.scenarios, scenario),
            **{name: figure.ravel() for name, figure in figures.items()},
        },
        "sites": site_table(network, plan, checked),
        "limits": as_table(limit_rows(network, checked)),
    }


def risk_summary(network: Network, checked: Audit) -> Row:
    horizon = network.horizon
    figures = {name: getattr(checked, name) for name in ("expected_value", "value_at_risk", "cvar")}
    return {"weight": horizon.risk_weight, "level": horizon.risk_level, **figures}


def limit_rows(network: Network, checked: Audit) -> list[Row]:
    """One for each limit in each period and scenario that it bounds."""
    horizon = network.horizon
    described = [
        {"limit": number, "scope": limit.scope, "name": limit_name(network, limit, is_min=False)}
        | {"metric": limit.metric, "min": _finite_or_none(limit.min), "max": _finite_or_none(limit.max)}
        for number, limit in enumerate(network.limits, 1)
    ]
    has_trade = any(map(is_soft, network.limits))
    rows = []
    for number, period, scenario, figure, slack in checked.limits:
        value = figure if np.isfinite(slack) else None  # a share of no orders
        reached = {
            "period": ALL if period == POOLED else horizon.periods[period],
            "scenario": EXPECTED if scenario == POOLED else horizon.scenarios[scenario],
            "value": value,
            "binds": value is not None and bool(tight_sides(network.limits[number], value)),
        }
        if has_trade:
            limit = network.limits[number]
            traded = trade(limit, figure) if is_soft(limit) else (None,) * len(TRADE)
            reached |= zip(TRADE, traded, strict=True)
        rows.append(described[number] | reached)
    return rows


def site_table(network: Network, plan: BlockPlan, checked: Audit) -> Table:
    """By period: the suppliers that are chosen, and then the sites.

    The tables do not say which suppliers are used today, so none has a `change`.
    """
    horizon = network.horizon
    names = network.suppliers.names + network.sites.names
    handled = np.concatenate([block_figures(checked, name) for name in ("supplied", "throughput")], axis=2)
    today = _existing_options(network)
    rows = []

    def option_name(option: int) -> str | None:
        return None if option == CLOSED else network.options.names[option] or None

    for period, usual in enumerate(period_networks(network, plan.design)):
        own = plan.plans[period][0]
        no_options = [CLOSED] * network.first_site
        now = no_options + own.design.tolist()
        before = no_options + _existing_options(usual)
        runs = np.append(running_suppliers(usual, own), own.design != CLOSED).tolist()
        mean = dot(horizon.probability, handled[period]).tolist()
        peak = handled[period].max(axis=0).tolist()
        chosen = np.flatnonzero(usual.supplier_rules.is_chosen).tolist()
        for node in (*chosen, *range(network.first_site, network.first_customer)):
            is_site = node >= network.first_site
            capacity = usual.options.capacity[now[node]] if is_site else usual.suppliers.capacity[node]
            rows.append(
                {
                    "id": network.node_ids[node],
                    "type": network.node_types[node],
                    "open": runs[node],
                    "option": option_name(now[node]),
                    "throughput": mean[node],
                    "change": _change(before[node], now[node]) if is_site else None,
                    "name": names[node],
                    "capacity": _finite_or_none(capacity) if runs[node] else None,
                    "option_today": option_name(today[node - network.first_site]) if is_site else None,
                    "period": horizon.periods[period],
                    "option_before": option_name(before[node]),
                    "peak_throughput": peak[node],
                }
            )
    return as_table(rows)


def _existing_options(network: Network) -> list[int]:
    options = network.options
    design = np.full(len(network.sites), CLOSED)
    design[options.site[options.existing]] = np.flatnonzero(options.existing)
    return design.tolist()


def _change(before: int, after: int) -> str:
    if before == CLOSED:
        return "unused" if after == CLOSED else "opened"
    return "closed" if after == CLOSED else "kept" if after == before else "converted"


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None

"""Limits whose max is a share of last year's figure."""

from dataclasses import replace
from typing import Any

from gsc_hpc.analysis.as_is.networks import unchanged
from gsc_hpc.analysis.as_is.pricing import Priced, solve_last_year
from gsc_hpc.analysis.baseline import solve_baseline
from gsc_hpc.analysis.per_block import block_ids
from gsc_hpc.errors import SolverError
from gsc_hpc.model.audit import audit
from gsc_hpc.model.audit.names import scope_name
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.network import Limit, Network

_DIGITS = 12  # the last few depend on the processor, and the limit is hashed


def with_shares_resolved(network: Network) -> Network | str:
    """Or why there is nothing to take a share of."""
    try:
        year = reference_year(network)
    except SolverError as error:
        return str(error)
    if isinstance(year, str):
        return year
    probes = tuple(replace(x, period=EACH, scenario=EACH) for x in network.limits)
    figures = audit(replace(year.network, limits=probes), year.plan).limits
    limits = (
        limit if limit.share is None else _resolved(network, limit, found.figure)
        for limit, found in zip(network.limits, figures, strict=True)
    )
    return replace(network, limits=tuple(limits))


def reference_year(network: Network) -> Priced | str:
    """Last year's flows or, without a baseline, today's on the unchanged tables; or why there are neither."""
    if network.baseline is not None:
        year = solve_last_year(network)
        return year if isinstance(year, str) else year.priced
    tables = unchanged(network)
    tables = replace(tables, limits=tuple(limit for limit in tables.limits if limit.share is None))
    today = solve_baseline(tables, has_kernels=False)
    if today is None:
        return "There is no baseline table, and no site is marked as existing."
    if today.plan is None or today.checked is None:
        return f"There is no baseline table, and today's sites cannot serve the demand. {today.reason}"
    return Priced(tables, today.plan, today.checked)


def _resolved(network: Network, limit: Limit, figure: float) -> Limit:
    """A sum over all periods is set against as many years like the last. A mean is not."""
    assert limit.share is not None
    is_summed = limit.period == POOLED and limit.scope != "customers"
    whole = figure * (len(network.horizon.periods) if is_summed else 1)
    return replace(limit, max=float(f"{limit.share * whole:.{_DIGITS}g}"), share_of=whole)


def share_rows(network: Network) -> list[dict[str, Any]]:
    """The `limit_shares` of solution.json."""
    return [
        {"scope": scope_name(network, limit), "metric": limit.metric}
        | block_ids(network.horizon, limit.period, limit.scenario)
        | {"share": limit.share, "of": "today" if network.baseline is None else "last year"}
        | {"figure": limit.share_of, "max": limit.max}
        for limit in network.limits
        if limit.share is not None
    ]

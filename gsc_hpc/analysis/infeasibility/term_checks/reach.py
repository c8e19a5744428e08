"""Limits and least throughputs that are out of reach even with every site open."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from gsc_hpc.analysis.infeasibility.rules import Bound, bounds_of
from gsc_hpc.analysis.infeasibility.term_checks.product_bounds import ProductBounds
from gsc_hpc.analysis.infeasibility.wording import Row, amount, name_of, places_of, row
from gsc_hpc.model.audit import TOLERANCE
from gsc_hpc.model.limit_rows import scope_of
from gsc_hpc.model.network import Status
from gsc_hpc.util.arithmetic import dot

SLACK = 2 * TOLERANCE  # what the audit would let pass proves nothing


def reach_rows(bounds: ProductBounds, open_means: str = "is open by status") -> Iterator[Row]:
    network = bounds.network
    for bound in bounds_of(network):
        if (reach := _furthest(bounds, bound)) is None:
            continue
        is_min, metric = bound.column == "min", bound.limit.metric
        if reach < bound.value * (1 - SLACK) if is_min else reach > bound.value * (1 + SLACK):
            figure = amount(network, reach, metric, ROUND_CEILING if is_min else ROUND_FLOOR)
            why = f"no plan has {'more' if is_min else 'less'} than {figure}"
            if bound.limit.scope == "customers":
                why += ", even with each order on its shortest lane from any site that may run"
            message = f"{bound.title(network)} cannot be met: {why}."
            yield row("limit_unmet", message, rules=[bound.fields(network)], reachable=None, bound=reach)

    least = np.minimum(bounds.terms.suppliers.min_throughput, network.suppliers.capacity)
    least = np.append(least, np.full(len(network.sites), np.inf))
    of_option = np.minimum(bounds.terms.min_throughput, network.options.capacity)
    np.minimum.at(least, network.first_site + network.options.site, of_option)
    least[bounds.status != Status.OPEN] = 0
    most = bounds.most_throughput() if least.any() else least
    for node in np.flatnonzero(most < least * (1 - SLACK)).tolist():
        message = (
            f"{name_of(network, node)} {open_means} and must pass at least {amount(network, least[node])} "
            f"(min_throughput), but no plan can send more than "
            f"{amount(network, most[node], rounding=ROUND_CEILING)} through it."
        )
        figures = {"needed": float(least[node]), "available": float(most[node])}
        yield row("min_throughput", message, sites=places_of(network, [node]), **figures)


def _furthest(bounds: ProductBounds, bound: Bound) -> float | None:
    """No plan's figure is nearer to meeting it. None where no simple bound is known."""
    network, limit, orders = bounds.network, bound.limit, bounds.terms.orders
    if limit.scope == "customers":
        weight = orders.quantity * bounds.weight[orders.product]
        if not len(weight):
            return None
        if limit.metric == "service":
            return float(weight[bounds.nearest_km <= limit.km].sum() / weight.sum())
        return float(
            dot(weight * bounds.must_serve, np.nan_to_num(bounds.nearest_km, posinf=0)) / weight.sum()
        )
    if limit.metric not in ("throughput", "sites"):
        return None
    scope = scope_of(network, limit)[: network.first_customer]
    if limit.metric == "throughput":
        return float(bounds.most_throughput()[scope > 0].sum()) if bound.column == "min" else None
    if not scope[: network.first_site].any() and limit.scope != "group":
        return None  # `limit_bounds` knows more of these
    return float(dot(scope, ~bounds.closed if bound.column == "min" else bounds.status == Status.OPEN))

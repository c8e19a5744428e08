"""Limits from the limits table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gsc_hpc.model.network import METRICS, Limit
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.tables.assembly.customer_groups import check_customer_groups, read_customer_groups
from gsc_hpc.tables.assembly.horizon_ids import Axes
from gsc_hpc.tables.assembly.places import Tier, ambiguous_site, sites_named
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.names import Vocabulary, suggestion
from gsc_hpc.tables.vocabulary.schema import SCOPES
from gsc_hpc.util.arrays import Mask
from gsc_hpc.util.wording import quoted, quoted_list

DISTANCE_METRICS = ("service", "mean_km")
_OF_CUSTOMERS = (*DISTANCE_METRICS, "collected")
_KEYWORDS = Vocabulary(SCOPES)


def make_limits(table: Table, tiers: Sequence[Tier], axes: Axes) -> tuple[Limit, ...]:
    typed, metrics = table.texts("scope"), table.texts("metric")
    groups = {group for tier in tiers[:-1] for group in tier.table.texts("group")} - {""}
    customer_groups = read_customer_groups(tiers[-1].table)
    markets = set(customer_groups.names if customer_groups else ())
    readings = [_readings(*row, tiers, groups, markets) for row in zip(typed, metrics, strict=True)]

    def unknown(index: int) -> str:
        scope = typed[index]
        if metrics[index] in _OF_CUSTOMERS:
            hint = _hint(scope, tiers[-1:], ["customers", *sorted(markets)])
            return f"unknown scope {quoted(scope)}: not customers, or a group of them.{hint}"
        hint = _hint(
            scope, tiers[:-1], [*SCOPES, *groups, *(id_ for tier in tiers[:-1] for id_ in tier.index)]
        )
        return f"unknown scope {quoted(scope)}: not {', '.join(SCOPES)}, a group or a site's id.{hint}"

    counts = np.array([len(found) for found in readings])
    is_refused = ~table.blank("metric") & np.array([not metric for metric in metrics], bool)
    if all(tier.table.complete for tier in tiers[:-1]):
        is_unread = np.isin(metrics, _OF_CUSTOMERS) & (not tiers[-1].table.complete)
        table.report((counts == 0) & ~table.blank("scope") & ~is_refused & ~is_unread, "scope", unknown)
    table.report(counts > 1, "scope", lambda i: ambiguous_site(typed[i], tiers))
    for index, found in enumerate(readings):
        if typed[index] in (markets if metrics[index] in _OF_CUSTOMERS else groups) and not found[0][2]:
            what = f"is not read as the group, for which write {quoted(f'group:{typed[index]}')}."
            table.problems.warn(table.where(index, "scope"), f"{quoted(typed[index])} {what}")

    scopes = [found[0] if found else ("", -1, "") for found in readings]
    figures = zip(*(table.numbers(name).tolist() for name in ("max", "min", "km")), strict=True)
    is_plain = not any(axis.is_given for axis in axes)
    blocks = zip(
        *(axis.numbers(table, may_pool=True, may_be_idle=is_plain).tolist() for axis in axes), strict=True
    )
    trading = zip(table.numbers("excess_cost").tolist(), table.numbers("surplus_value").tolist(), strict=True)
    limits = tuple(
        Limit(scope, metric, most, least, node, group, km, period, scenario, excess, surplus)
        for (scope, node, group), metric, (most, least, km), (period, scenario), (excess, surplus) in zip(
            scopes, metrics, figures, blocks, trading, strict=True
        )
    )
    limits = tuple(
        replace(limit, max=np.inf, share=limit.max) if is_share else limit
        for limit, is_share in zip(limits, table.shown_as_percentages("max"), strict=True)
    )
    table.report(
        [limit.share is not None and limit.metric == "investment" for limit in limits],
        "max",
        "is a share, but nothing was invested last year. Give the amount.",
    )
    if customer_groups:
        check_customer_groups(tiers[-1].table, customer_groups, limits)
    _check_scopes(table, limits)
    _check_bounds(table)
    _check_trading(table, limits)
    _check_investment(table, limits, tiers)
    return limits


def _hint(scope: str, tiers: Sequence[Tier], known: Sequence[str]) -> str:
    columns = (item for tier in tiers for item in tier.table.left_out.items())
    if heading := next((heading for heading, cells in columns if (cells == scope).any()), None):
        return f" If it is a group, head the column {quoted(heading)} group."
    return suggestion(scope, known)


def _group_named(scope: str, groups: set[str]) -> str:
    """As NAME or group:NAME. Nothing if there is none."""
    prefix, _, name = (part.strip() for part in scope.partition(":"))
    return scope if scope in groups else name if prefix.casefold() == "group" and name in groups else ""


def _readings(
    scope: str, metric: str, tiers: Sequence[Tier], groups: set[str], markets: set[str]
) -> list[tuple[str, int, str]]:
    """Each (scope, node, group) that the text could mean.

    An exact keyword beats an id, that a group, and that a loose keyword. `markets` are the groups of
    customers, which come first for the customers' metrics and last for any other.
    """
    keyword = _KEYWORDS.find_any(scope)
    if keyword == "customers" and metric in _OF_CUSTOMERS:
        return [(keyword, -1, "")]
    market = _group_named(scope, markets)
    if market and metric in _OF_CUSTOMERS:
        return [("customers", -1, market)]
    if scope in SCOPES and scope != "customers":
        return [(scope, -1, "")]
    if nodes := sites_named(scope, tiers):
        return [("node", node, "") for node in nodes]
    if group := _group_named(scope, groups):
        return [("group", -1, group)]
    if keyword:
        return [(keyword, -1, "")]
    return [("customers", -1, market)] if market else []


def _check_scopes(table: Table, limits: Sequence[Limit]) -> None:
    """A scope or metric that is blank here is reported already."""
    table.report(
        [x.metric in _OF_CUSTOMERS and x.scope not in ("customers", "") for x in limits],
        "scope",
        lambda i: f"the scope of {limits[i].metric} is customers, or a group of them.",
    )
    table.report(
        [x.scope == "customers" and x.metric not in (*_OF_CUSTOMERS, "") for x in limits],
        "metric",
        lambda i: (
            f"{'a group of' if limits[i].group else 'the scope'} customers "
            "takes only service, mean_km or collected."
        ),
    )
    table.report(
        [x.metric == "throughput" and x.scope in ("total", "transport") for x in limits],
        "scope",
        "throughput is that of a place, a group, or suppliers, plants or dcs.",
    )


def _check_bounds(table: Table) -> None:
    metric, most, least = np.array(table.texts("metric"), str), table.numbers("max"), table.numbers("min")
    has_max, has_min, has_km = (~table.blank(name) for name in ("max", "min", "km"))
    is_service, is_mean = metric == "service", metric == "mean_km"
    is_quota = metric == "collected"
    misplaced_min = has_min & np.isin(metric, (*METRICS, *SCOPE_METRICS, "mean_km", "investment"))
    table.report(
        misplaced_min, "min", "only the metrics sites, throughput, service and collected take a min."
    )
    is_above = (least > most) & ~table.shown_as_percentages("max")
    table.report(is_above & ~misplaced_min & ~is_service & ~is_quota, "min", "is above max.")
    table.report(has_km & ~is_service & (metric != ""), "km", "only the metric service takes a km.")
    table.report(is_service & ~has_km, "km", "is blank, but a service level needs the distance that counts.")
    table.report(is_service & has_max, "max", "a service level takes a min, and no max.")
    table.report(
        is_service & ~has_min & ~has_max, "min", "is blank, but a service level needs a share, such as 0.9."
    )
    table.report(is_quota & has_max, "max", "a take-back quota takes a min, and no max.")
    table.report(
        is_quota & ~has_min & ~has_max, "min", "is blank, but a take-back quota needs a share, such as 0.65."
    )
    table.report((is_service | is_quota) & (least > 1), "min", "is a share, from 0 to 1. Write 0.9 or 90%.")
    table.report(is_mean & ~has_max & ~has_min & ~has_km, "max", "is blank, but mean_km needs one.")
    is_count = np.isin(metric, ("sites", "throughput"))
    table.report(
        table.percentages("min") & is_count, "min", "only a service level or a quota is a percentage."
    )
    for index in np.flatnonzero(~has_max & ~has_min & ~is_service & ~is_mean & ~is_quota)[:1].tolist():
        table.problems.warn(
            table.where(index, "max"), "this limit has no max and no min, so it limits nothing."
        )


def _check_trading(table: Table, limits: Sequence[Limit]) -> None:
    excess, surplus = table.numbers("excess_cost"), table.numbers("surplus_value")
    is_of_customers = np.array([limit.scope == "customers" for limit in limits], bool)
    for name, is_given in (("excess_cost", np.isfinite(excess)), ("surplus_value", surplus > 0)):
        table.report(is_given & is_of_customers, name, "a limit on the scope customers cannot be soft.")
    sells = (surplus > 0) & ~is_of_customers
    has_min = ~table.blank("min")
    table.report(sells & has_min, "surplus_value", "goes with a max alone. Give the min a row of its own.")
    table.report(
        sells & ~has_min & table.blank("max"), "surplus_value", "is earned below a max, and max is blank."
    )
    table.report(
        sells & (surplus > excess),
        "surplus_value",
        lambda i: f"is above the excess_cost of {excess[i]:g}. A surplus may not earn more than that.",
    )


def _check_investment(table: Table, limits: Sequence[Limit], tiers: Sequence[Tier]) -> None:
    groups = {group for tier in tiers[1:-1] for group in tier.table.texts("group")}

    def has_no_site(limit: Limit) -> bool:
        if limit.scope == "group":
            return limit.group not in groups
        return limit.scope in ("suppliers", "transport") or 0 <= limit.node < tiers[1].first_node

    table.report(
        [limit.metric == "investment" and has_no_site(limit) for limit in limits],
        "scope",
        "investment is the open_cost and close_cost of plants and DCs, and this scope has none.",
    )


def suppliers_counted(limit: Limit, groups: Sequence[str], n_suppliers: int) -> Mask:
    """(suppliers,) those in the scope of a limit on the number of sites."""
    within = (np.arange(n_suppliers) == limit.node) | (limit.scope == "suppliers")
    if limit.scope == "group":
        within = np.array(groups[:n_suppliers], object) == limit.group
    return within & (limit.metric == "sites")


def check_site_counts(
    table: Table, limits: Sequence[Limit], suppliers: Tier, groups: Sequence[str], is_chosen: Mask
) -> None:
    """Of the suppliers, only those that are chosen like sites count."""
    count, how = (
        len(is_chosen),
        "A supplier counts only if it has a fixed_cost, even of 0, a min_throughput or a status.",
    )
    for index, limit in enumerate(limits):
        within, where = suppliers_counted(limit, groups, count), table.where(index, "metric")
        has_sites = (
            limit.group in groups[count:]
            if limit.scope == "group"
            else not (limit.scope in ("suppliers", "transport") or within.any())
        )
        if limit.metric == "sites" and not has_sites and not is_chosen[within].any():
            table.problems.add(
                where, f"sites counts plants, DCs and chosen suppliers, and this scope has none. {how}"
            )
        elif len(left := np.flatnonzero(within & ~is_chosen)):
            ids = quoted_list(suppliers.table.series("id").gather(left).to_list())
            table.problems.warn(where, f"this limit does not count {ids}. {how}")

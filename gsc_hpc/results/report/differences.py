"""What plans save, cost more and leave unserved, from the content of solution.json and front.json."""

import math
from collections.abc import Mapping
from typing import Any

from gsc_hpc.model.gap import Interval
from gsc_hpc.results.report.study import is_priced

Document = Mapping[str, Any]

TODAY = "today"
AS_IS = "the baseline"
KEY_OF_BASE = {AS_IS: "as_is", TODAY: "today"}  # the first that serves the demand is what savings are against


def base_name(document: Document) -> str | None:
    """Of a plan or a front."""
    served = (name for name, key in KEY_OF_BASE.items() if (document.get(key) or {}).get("serves_demand"))
    return next(served, None)


def base_of(document: Document) -> dict[str, Any] | None:
    name = base_name(document)
    return document[KEY_OF_BASE[name]] if name else None


def optimum_of(plan: Document, name: str = "objective") -> Interval:
    """Of a solution, or with `name` "cost" of a front's point."""
    if plan["status"] == "optimal":
        return Interval.exact(plan[name])
    return Interval.of_optimum(plan[name], plan["lower_bound"])


def optimum_today(plan: Document) -> Interval:
    """The least objective of any flows through today's sites."""
    today = plan["today"]
    if today.get("is_proven") is not False:
        return Interval.exact(today["objective"])
    least = today.get("least_saving")
    return Interval.of_optimum(today["objective"], None if least is None else least + plan["objective"])


def base_objective(plan: Document) -> Interval:
    return Interval.exact(plan["as_is"]["objective"]) if base_name(plan) == AS_IS else optimum_today(plan)


def saving_of(plan: Document) -> Interval:
    """In the objective, since the bounds hold for nothing else."""
    return optimum_today(plan).minus(optimum_of(plan))


def with_saving_range(plan: Document, today: dict[str, Any]) -> dict[str, Any]:
    if not today["serves_demand"]:
        return today
    return today | {"saving_range": saving_of({**plan, "today": today}).as_row()}


def _is_objective_cost(plan: Document) -> bool:
    """With no prices, discount or risk. Then the bounds hold for the cost too."""
    base = base_of(plan)
    return bool(base and not is_priced(dict(plan)) and math.isclose(base["objective"], base["cost"]))


def open_changes(plan: Document) -> dict[str, Interval]:
    """What the best plan adds to those of its base's totals that the bounds hold. Empty if proven."""
    if not base_name(plan):
        return {}
    added = base_objective(plan).minus(optimum_of(plan)).negated()
    if added.is_proven:
        return {}
    return dict.fromkeys(("objective", "cost") if _is_objective_cost(plan) else ("objective",), added)


def base_cost(front: Document, than: str) -> Interval:
    """Of AS_IS, TODAY or "the cheapest plan"."""
    return Interval.from_row((front[KEY_OF_BASE[than]] if than in KEY_OF_BASE else front)["least_cost"])


def extra_cost(front: Document, least_cost: Interval, than: str) -> Interval:
    added = least_cost.minus(base_cost(front, than))
    is_unbounded = math.isinf(added.low) and math.isinf(added.high)  # "at least 0" would say nothing
    return added if than in KEY_OF_BASE or is_unbounded else added.not_negative()


def marginal_cost(point: Document, metric: str) -> Interval | None:
    name = f"marginal_cost_{metric}"
    return None if point[name] is None else Interval.from_row(point, name)


def in_percent(added: Interval, base: Interval) -> Interval:
    """100 × added / |base|, where added = plan − base, so each end of it goes with one end of the base."""
    least_plan = base.high + added.low
    if base.value < 0 or base.value + added.value < 0 or -math.inf < least_plan < 0:
        return _in_percent_of_size(added, base)
    high = 100 * added.high / base.low if base.low > 0 else math.inf
    low = 100 * added.low / base.high if math.isfinite(added.low) else -math.inf
    return Interval(100 * added.value / base.value, low, high)


def _in_percent_of_size(added: Interval, base: Interval) -> Interval:
    """With a profit, the ends need not go together, so each takes the size of the base that widens it."""
    most = max(abs(base.low), abs(base.high))
    least = max(base.low, -base.high, 0.0)

    def outwards(end: float, is_away_from_zero: bool) -> float:
        size = least if is_away_from_zero else most
        return 100 * end / size if size and math.isfinite(end) else end and math.copysign(math.inf, end)

    value = 100 * added.value / abs(base.value)
    return Interval(value, outwards(added.low, added.low < 0), outwards(added.high, added.high > 0))


def unserved_share(plan: Document, whose: Document | None = None) -> float:
    """Of the weight ordered, in expectation over all periods. `whose` may be the plan's `today`."""
    ordered = math.fsum(row["demand"] for row in plan["customers"])
    rows = (whose or plan).get("breakdown") or []
    unserved = math.fsum(row["quantity"] for row in rows if (row["by"], row["name"]) == ("tier", "unserved"))
    return unserved / ordered if ordered else 0.0

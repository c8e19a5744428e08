"""What a front answers, in sentences and in the cells that need rounding."""

from gsc_hpc.model.gap import Interval
from gsc_hpc.results.interval_wording import compared, more_or_less, span
from gsc_hpc.results.report.differences import (
    base_cost,
    base_name,
    extra_cost,
    in_percent,
    marginal_cost,
    optimum_of,
)
from gsc_hpc.results.report.figures import WORDS, amount, percent, size_of_change
from gsc_hpc.results.report.study import Row, unit_of
from gsc_hpc.util.wording import joined


def front_sentences(front: Row, has_revenue: bool = False) -> list[str]:
    """The headline first."""
    points, against = front["points"], front["against"]
    sentences = [_cut(front, cut) for cut in front["cuts"]]
    if len(points) == 1:
        sentences.append(f"No plan was found with less {_traded(front)} than the cheapest.")
    else:
        sentences += [
            f"The knee, point {point['point']}, has {_step(front, point, against, has_revenue)}."
            for point in points
            if point["knee"]
        ]
        for name in against:
            least = min(points, key=lambda point: point[name])
            if least is not points[0]:
                step = _step(front, least, [name], has_revenue)
                sentences.append(f"Going furthest on {WORDS[name]}, point {least['point']} has {step}.")
    sentences = sentences or [f"The front of cost against {_traded(front)}."]
    if front.get("cost_axis") not in (None, "cost"):
        axis = front["cost_axis"].replace(" %", "\xa0%")
        sentences.append(f"On the front, cost is each plan's objective: {axis}.")
    if front.get("period"):
        sentences.append(f"Its CO₂ and water are those of {front['period']} alone.")
    return [*sentences, _proof(front)]


def _cut(front: Row, cut: Row) -> str:
    subject = f"Cutting {_traded(front)} to {cut['percent']:g}\xa0% below {cut['below']}"
    if cut["point"] is None:
        return f"{subject} {'is impossible' if cut['impossible'] else 'was not achieved'}."
    point = front["points"][int(cut["point"]) - 1]
    added = extra_cost(front, Interval.from_row(cut["least_cost"]), cut["below"])
    if added.is_proven:
        base = base_cost(front, cut["below"]).value
        size = amount(front, "cost", abs(added.value))
        size += f" ({percent(abs(added.value / base))})" if base else ""
        effect = (
            f"costs {size} more" if added.value > 0 else f"saves {size}" if added.value else "costs nothing"
        )
    else:
        effect = f"costs {compared(added, unit_of(front, 'cost'))}"
    shortage = f", which {_leaves(point)}" if point["unserved_share"] else ""
    return f"{subject} {effect}, at point {point['point']}{shortage}."


def _leaves(point: Row) -> str:
    return f"leaves {percent(point['unserved_share'])} of demand unserved"


def _step(front: Row, point: Row, metrics: list[str], has_revenue: bool) -> str:
    cheapest = front["points"][0]

    def change(name: str) -> str:
        added = point[name] - cheapest[name]
        size = size_of_change(front, name, added, cheapest[name])
        return f"{size} {'more' if added > 0 else 'less'} {WORDS[name]}"

    cost = _open_change(front, point, "the cheapest plan")
    price = f"{more_or_less(*cost)} cost" if cost else change("cost")
    if has_revenue:
        price = f"{_lost_profit(front, point)} profit"
    shortage = f", and {_leaves(point)}" if point["unserved_share"] else ""
    return f"{joined([change(name) for name in metrics])} for {price} than the cheapest plan{shortage}"


def _lost_profit(front: Row, point: Row) -> str:
    """Against the cheapest plan: a share of its profit, or an amount if it makes none."""
    base = base_cost(front, "the cheapest plan")
    added = extra_cost(front, optimum_of(point, "cost"), "the cheapest plan")
    is_share = base.value < 0 and point["cost"] <= 0
    if added.is_proven:
        return f"{size_of_change(front, 'cost', added.value, base.value * is_share)} less"
    if is_share:
        return more_or_less(in_percent(added, base).negated(), "%")
    return more_or_less(added.negated(), unit_of(front, "cost"))


def _open_change(front: Row, point: Row, than: str) -> tuple[Interval, str] | None:
    """A point's extra cost, as a share if it can be, with its unit. None if it is exact."""
    added = extra_cost(front, optimum_of(point, "cost"), than)
    base = base_cost(front, than)
    if added.is_proven:
        return None
    return (in_percent(added, base), "%") if base.value else (added, unit_of(front, "cost"))


def _proof(front: Row) -> str:
    gaps = [point["gap"] for point in front["points"] if point["status"] != "optimal"]
    if not gaps:
        is_cheapest = front["least_cost"]["proven"]
        return "Every point is proven optimal" + (
            "." if is_cheapest else ", but a cheaper plan may emit more."
        )
    if None in gaps:
        proof = "Some points have no lower bound to say how much cheaper they could be."
    else:
        proof = f"No point could be more than {percent(max(gaps))} cheaper."
    return proof + " The knee is that of the plans found." * any(point["knee"] for point in front["points"])


def _traded(front: Row) -> str:
    when = f" in {front['period']}" if front.get("period") else ""
    return joined([WORDS[name] for name in front["against"]]) + when


def point_ranges(front: Row, point: Row) -> dict[str, str]:
    """For the page's table: the change in `cost`, and each metric's marginal cost, where not exact."""
    prices = {name: marginal_cost(point, name) for name in front["against"]}
    ranges = {name: span(price) for name, price in prices.items() if price and not price.is_proven}
    if base := base_name(front):
        change = _open_change(front, point, base)
    else:
        change = None if point["point"] == 1 else _open_change(front, point, "the cheapest plan")
    return ranges | ({"cost": span(*change).replace("-", "−")} if change else {})

"""A front.json from before it had ranges and unserved demand."""

from gsc_hpc.model.gap import Interval, ends
from gsc_hpc.results.report.differences import unserved_share
from gsc_hpc.results.report.study import Row


def complete_front(front: Row, plans: list[Row]) -> None:
    """It lacks the bounds under the cuts' own caps, so unless every point is proven, no range is claimed."""
    points, today = front["points"], front["today"]
    is_proven = all(point["status"] == "optimal" for point in points)
    known = Interval.exact if is_proven else Interval.unbounded
    cheapest = known(points[0]["cost"])
    front["least_cost"] = cheapest.as_row()
    for point, plan in zip(points, plans, strict=True):
        point["unserved_share"] = unserved_share(plan)
        for name in (f"marginal_cost_{metric}" for metric in front["against"]):
            point |= ends(name, None if point[name] is None else known(point[name]))
    if today and today["serves_demand"] and today["cost"] is not None:
        has_doubt = (plans[0]["today"] or {}).get("is_proven") is False
        today["least_cost"] = Interval.of_optimum(
            today["cost"], None if has_doubt else today["cost"]
        ).as_row()
        today["unserved_share"] = unserved_share(plans[0], plans[0]["today"])
    for cut in (cut for cut in front["cuts"] if cut["point"]):
        cut["least_cost"] = known(points[int(cut["point"]) - 1]["cost"]).as_row()

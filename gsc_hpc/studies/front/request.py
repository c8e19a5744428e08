"""Which front is wanted."""

from dataclasses import dataclass
from typing import Any

from gsc_hpc.config.toml_rules import KeyRule, checked, one_of

AGAINST = {"co2": ("co2",), "water": ("water",), "both": ("co2", "water")}
MOST_POINTS = 500


def _is_cuts(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(
        type(cut) in (int, float) and 0 < cut <= 100 for cut in value
    )


RULES = {
    "against": one_of(*AGAINST),
    "points": KeyRule(
        f"a whole number from 2 to {MOST_POINTS}", lambda n: type(n) is int and 2 <= n <= MOST_POINTS
    ),
    "cuts": KeyRule("a list of percentages above 0 and up to 100", _is_cuts),
    "period": KeyRule("the id of a period", lambda period: type(period) in (str, int)),
}


@dataclass(frozen=True)
class Request:
    metrics: tuple[str, ...]  # traded against cost
    points: int
    targets: tuple[float, ...]  # reductions in per cent from the baseline, each of which gets a point
    period: str | None = None  # the only one whose totals are traded

    @classmethod
    def of(cls, given: dict[str, Any], problems: list[str]) -> "Request":
        table = checked(given, RULES, "pareto", problems)
        cuts = tuple(sorted(set(map(float, table.get("cuts", ())))))
        period = str(table["period"]) if "period" in table else None
        return cls(AGAINST[table.get("against", "co2")], table.get("points", 20), cuts, period)

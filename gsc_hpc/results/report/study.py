"""What a report is about."""

import math
from typing import Any, NamedTuple

from gsc_hpc.results.columns import TOTALS

Row = dict[str, Any]


class Study(NamedTuple):
    plans: list[Row]  # the content of solution.json: one, or one for each point of the front
    front: Row | None = None  # the content of front.json

    @property
    def subject(self) -> Row:
        """The document whose `network` and `run` describe the whole."""
        return self.front or self.plans[0]

    @property
    def name(self) -> str:
        return self.subject["network"].get("name") or "Supply chain network"

    @property
    def warnings(self) -> list[str]:
        """A file from before there was such a key may still record a failure."""
        return self.subject.get("warnings") or failure_warnings(self.subject["run"])


def failure_warnings(run: Row) -> list[str]:
    failure = run.get("solver_failure")
    ended_early = failure and f"A failure ended the run early: {str(failure).rstrip('.')}."
    others = (run.get(name) for name in ("plan_failure", "bound_failure", "resume_warning"))
    return [warning for warning in (ended_early, *others) if warning]


def unit_of(document: Row, figure: str) -> str:
    """The user's label for cost, co2, water, quantity or objective; empty if there is none."""
    return document["network"].get(f"{TOTALS.get(figure, figure)}_unit") or ""


def is_told_by_block(plan: Row) -> bool:
    """Whether a report sets its periods and scenarios apart, as only format 3 does."""
    return plan["format_version"] >= 3 and plan["objective"] is not None


def product_weights(plan: Row) -> dict[str, float]:
    """Empty for a network with no products table."""
    return {row["id"]: row["weight"] for row in plan["products"] if row["id"]}


def unserved_weight(plan: Row) -> float:
    weights = product_weights(plan)
    return sum(row["quantity"] * weights.get(row.get("product", ""), 1) for row in plan["unserved"])


def is_priced(document: Row) -> bool:
    """Whether the objective is not just the cost. Discounting can put it below."""
    network, objective = document["network"], document["objective"]
    if network.get("co2_price") or network.get("water_price"):
        return True
    return objective is not None and not math.isclose(objective, document["cost"], rel_tol=1e-9)


def settings_of(run: Row, prefix: str = "") -> list[tuple[str, Any]]:
    """The record of a run as flat pairs, without what was not set."""
    pairs: list[tuple[str, Any]] = []
    for key, value in run.items():
        if isinstance(value, dict):
            pairs += settings_of(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            pairs += [(prefix + key, ", ".join(map(str, value)))] if value else []
        elif value is not None:
            pairs.append((prefix + key, value))
    return pairs

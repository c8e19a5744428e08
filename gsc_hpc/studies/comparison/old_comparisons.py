"""A comparison.json from before it had ranges, unserved shares and its basis."""

import math

from gsc_hpc.model.gap import Interval, ends
from gsc_hpc.results.files import solution_document
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row


def complete_comparison(document: Row, hedged: Result | None) -> None:
    """Unless every what-if and all flows are proven, no range of regret is claimed."""
    is_proven = all(row["status"] == "optimal" for row in document["what_ifs"])
    known = Interval.exact if is_proven and document["flows_are_optimal"] else Interval.unbounded
    for table, name in (("designs", "most_regret"), ("outcomes", "regret")):
        for row in document[table]:
            row |= ends(name, None if row[name] is None else known(row[name]))
    for row in document["sites"]:
        row["proven"] = is_proven
    _add_unserved_shares(document)
    document["hedged"].setdefault("search_design", document["hedged"]["design"])
    if vss := document["vss"]:
        found = {name: vss[name] for name in ("value", "low", "high", "proven")}
        if document["mean"]["status"] != "optimal":  # another design for the mean may do better or worse
            vss = Interval(vss["value"], 0.0, math.inf).as_row()
        document["vss"] = vss | {"against_design_found": found}
    document["basis"] = _basis(document, hedged)._asdict()


def _add_unserved_shares(document: Row) -> None:
    chances = {row["scenario"]: row["probability"] for row in document["what_ifs"]}
    outcomes = {(row["design"], row["scenario"]): row for row in document["outcomes"]}
    for row in outcomes.values():
        row["unserved_share"] = row["unserved"] / row["demand"] if row["demand"] else 0.0
    for row in document["what_ifs"]:
        row["unserved_share"] = outcomes.get((row["design"], row["scenario"]), {}).get("unserved_share")
    for row in document["designs"]:
        own = [outcomes.get((row["design"], scenario)) for scenario in chances]
        if all(own):
            unserved, demand = (
                math.fsum(chances[x["scenario"]] * x[name] for x in own if x)
                for name in ("unserved", "demand")
            )
            row["unserved_share"] = unserved / demand if demand else 0.0


def _basis(document: Row, hedged: Result | None) -> MoneyBasis:
    """Only the hedged plan records prices and discounting. Without it, nothing is said of them."""
    if hedged is not None:
        return MoneyBasis.of_plan(solution_document(hedged))
    prices = {name: [0.0, 0.0] for name in ("co2", "water")}
    risk = document["risk"]
    counts = len(document["periods"]) or 1, len(document["what_ifs"])
    return MoneyBasis(prices, *counts, 0.0, risk["weight"], risk["level"])

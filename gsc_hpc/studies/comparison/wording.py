"""A comparison in sentences, for the terminal and the page."""

from collections import defaultdict

from gsc_hpc.results.rows import Row
from gsc_hpc.util.formatting import figure, percent, share
from gsc_hpc.util.wording import counted, listed

_TYPES = {"supplier": "supplier", "plant": "plant", "dc": "DC"}


def site_name(row: Row) -> str:
    return f"{_TYPES[row['type']]} {row['id']}"


def proof(row: Row) -> str:
    """Of a problem's standing."""
    if row["status"] == "feasible":
        return "not proven" if row["gap"] is None else f"gap {percent(row['gap'])}"
    return "not found" if row["status"] == "no_solution" else str(row["status"])


def design_names(document: Row) -> dict[int, list[str]]:
    """What each design is for."""
    names = defaultdict(list)
    for role in ("hedged", "mean"):
        names[document[role]["design"]].append(role)
    for row in document["what_ifs"]:
        names[row["design"]].append(row["scenario"])
    return names


def design_label(names: list[str]) -> str:
    return listed(names, 3) or "hedged search"


def failure(design: Row) -> str:
    """Empty unless it is known to fail."""
    parts = [design["shortfalls"]]
    if design["scenarios_failed"]:
        chance = "" if design["probability_failed"] is None else f" ({share(design['probability_failed'])})"
        parts.insert(0, counted(design["scenarios_failed"], "scenario") + chance)
    return "; ".join(filter(None, parts))


def verdict(design: Row, scenarios: int) -> str:
    """Empty only if it is known to serve them all."""
    return failure(design) or "not tried" * (design["scenarios_tried"] < scenarios)


def site_groups(document: Row) -> dict[str, list[str]]:
    """Sites by whether all, some or none of the what-ifs run them. One for all may be so only for a time."""
    by_site, groups = defaultdict(list), defaultdict(list)
    for row in document["sites"]:
        by_site[site_name(row)].append(row)
    for name, rows in by_site.items():
        wanted = {row["wanted"] for row in rows}
        if "all" in wanted:
            periods = [row["period"] for row in rows if row["wanted"] == "all"]
            groups["all"].append(
                name + (f" ({_span(periods, document['periods'])})" if len(wanted) > 1 else "")
            )
        elif "some" in wanted:
            groups["some"].append(f"{name} ({share(max(row['probability'] for row in rows))})")
        elif "none" in wanted:
            groups["none"].append(name)
    return groups


def _span(some: list[str], periods: list[str]) -> str:
    if some == periods[-len(some) :]:
        return f"from {some[0]}"
    return f"until {some[-1]}" if some == periods[: len(some)] else listed(some)


def amount(difference: Row, hedged: Row) -> str:
    text = figure(difference["value"])
    if hedged["objective"]:
        text += f" ({share(difference['value'] / hedged['objective'])})"
    if difference["proven"]:
        return text
    low, high = figure(difference["low"]), difference["high"]
    return f"{text}; proven only to be " + (
        f"at least {low}" if high is None else f"from {low} to {figure(high)}"
    )


def hedging(document: Row) -> str:
    hedged, mean = document["hedged"], document["mean"]
    if hedged["objective"] is None:
        if hedged["status"] == "infeasible":
            return "No one design can serve every scenario. gsc solve says why."
        return "No design that serves every scenario was found in the time."
    if document["vss"]:
        return f"Against the design for the mean, hedging saves {amount(document['vss'], hedged)}."
    if mean["design"] is None:
        why = (
            "the mean scenario is infeasible"
            if mean["status"] == "infeasible"
            else "none was found in the time"
        )
        return f"There is no design for the mean to set against the hedged one: {why}."
    design = document["designs"][mean["design"] - 1]
    if design["scenarios_failed"]:
        return f"The design for the mean cannot serve {failure(design)}; the hedged design serves all."
    if design["shortfalls"]:
        return f"The design for the mean leaves {design['shortfalls']}; the hedged design meets every limit."
    return "The design for the mean was not tried in every scenario in the time."


def foresight(document: Row) -> str:
    if not document["evpi"]:
        return ""
    return f"Knowing the future would save a further {amount(document['evpi'], document['hedged'])}."


def caveats(document: Row) -> list[str]:
    """What the figures mean, where that is not plain."""
    notes, risk, count = [], document["risk"], len(document["what_ifs"])
    if risk["weight"]:
        notes.append(
            f"Objectives weigh the mean of the worst {share(1 - risk['level'])} by {risk['weight']:g}, "
            "with foresight too."
        )
    if document["has_expected_limits"]:
        how = (
            "keeps to the hedged plan's share of them"
            if document["what_ifs_share_limits"]
            else "must meet them alone"
        )
        notes.append(f"Limits in expectation hold for each design over all scenarios. Each what-if {how}.")
    if not document["flows_are_optimal"]:
        notes.append("With single sources, trips or least flows, a design's flows are the best found.")
    if document["mean"]["status"] == "feasible":
        notes.append(f"The design for the mean is the best found: {proof(document['mean'])}.")
    for status, what in (
        ("infeasible", "No design can serve"),
        ("no_solution", "No what-if was solved in time for"),
    ):
        if names := [row["scenario"] for row in document["what_ifs"] if row["status"] == status]:
            notes.append(f"{what} {counted(len(names), 'scenario')}: {listed(names)}.")
    if untried := sum(row["scenarios_tried"] < count for row in document["designs"]):
        notes.append(
            f"Not tried in every scenario: {counted(untried, 'design')}. See --designs and --time-limit."
        )
    return notes

"""A comparison in sentences, for the terminal and the page."""

from collections import defaultdict

from gsc_hpc.model.gap import Interval
from gsc_hpc.results.interval_wording import span, stated
from gsc_hpc.results.report.differences import in_percent
from gsc_hpc.results.report.study import unit_of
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
        wanted = {_wanted(row) for row in rows}
        if "all" in wanted:
            periods = [row["period"] for row in rows if _wanted(row) == "all"]
            groups["all"].append(
                name + (f" ({_span(periods, document['periods'])})" if len(wanted) > 1 else "")
            )
        elif "some" in wanted:
            groups["some"].append(f"{name} ({share(max(row['probability'] for row in rows))})")
        elif "none" in wanted:
            groups["none"].append(name)
    return groups


def _wanted(row: Row) -> str:
    return (row["wanted"] or "").removesuffix(" solved")


def _is_every_future_proven(document: Row) -> bool:
    return all(row["status"] == "optimal" for row in document["what_ifs"])


def group_labels(document: Row) -> dict[str, str]:
    """For `site_groups`. What a future wants is known only once its what-if is proven."""
    if _is_every_future_proven(document):
        return {"all": "every future wants", "some": "some want", "none": "none wants"}
    return {"all": "every what-if found runs", "some": "some run", "none": "none runs"}


def sites_title(document: Row) -> str:
    if _is_every_future_proven(document):
        return "Which sites every future wants"
    return "Which sites run in the plans found for the futures"


def _span(some: list[str], periods: list[str]) -> str:
    if some == periods[-len(some) :]:
        return f"from {some[0]}"
    return f"until {some[-1]}" if some == periods[: len(some)] else listed(some)


def most_regret(design: Row) -> str:
    return "-" if design["most_regret"] is None else span(Interval.from_row(design, "most_regret"))


def regret_share(outcome: Row) -> str:
    """Of the scenario's best, for an outcome that has a regret."""
    regret = Interval.from_row(outcome, "regret")
    if regret.is_proven and not regret.value:
        return "best"
    best = outcome["value"] - regret.value
    if not best:
        return span(regret)
    part = in_percent(regret, Interval(best, outcome["value"] - regret.high, best))
    return span(part, "%", lambda value: f"{value:+.2f} %")


def has_unserved(document: Row) -> bool:
    """Whether some design leaves demand unserved at a price. What one cannot serve is told as a failure."""
    return any(row["served"] and row["unserved"] for row in document["outcomes"]) or any(
        row["unserved_share"] for row in document["what_ifs"]
    )


def unserved(row: Row) -> str:
    """Of a design, a what-if or an outcome."""
    return share(row["unserved_share"])


def amount(difference: Row, document: Row) -> str:
    if not difference["proven"]:
        return stated(Interval.from_row(difference), unit_of(document, "cost"))
    objective = document["hedged"]["objective"]
    part = f" ({share(difference['value'] / abs(objective))})" if objective else ""
    return f"{figure(difference['value'])} {unit_of(document, 'cost')}".rstrip() + part


def _shortages(document: Row) -> str:
    """Either design may be the cheaper only because it delivers less."""
    hedged, mean = (document["designs"][document[role]["design"] - 1] for role in ("hedged", "mean"))
    if not (hedged["unserved_share"] or mean["unserved_share"]):
        return ""
    return (
        f" On average the hedged design leaves {unserved(hedged)} of demand unserved, "
        f"and that for the mean {unserved(mean)}."
    )


def hedging(document: Row) -> str:
    hedged, mean = document["hedged"], document["mean"]
    if hedged["objective"] is None:
        if hedged["status"] == "infeasible":
            return "No one design can serve every scenario. gsc solve says why."
        return "No design that serves every scenario was found in the time."
    if vss := document["vss"]:
        rival = "the design" if mean["status"] == "optimal" else "the best design found"
        saving = amount(vss["against_design_found"], document)
        return f"Against {rival} for the mean, hedging saves {saving}.{_shortages(document)}"
    if mean["design"] is None:
        why = (
            "the mean scenario is infeasible"
            if mean["status"] == "infeasible"
            else "none was found in the time"
        )
        return f"There is no design for the mean to set against the hedged one: {why}."
    design = document["designs"][mean["design"] - 1]
    subject = f"The {'design' if mean['status'] == 'optimal' else 'best design found'} for the mean"
    if design["scenarios_failed"]:
        own = document["designs"][hedged["design"] - 1]
        but = f", but on average leaves {unserved(own)} of demand unserved" if own["unserved_share"] else ""
        return f"{subject} cannot serve {failure(design)}; the hedged design serves all{but}."
    if design["shortfalls"]:
        return f"{subject} leaves {design['shortfalls']}; the hedged design meets every limit."
    return f"{subject} was not tried in every scenario in the time."


def foresight(document: Row) -> str:
    if not document["evpi"]:
        return ""
    saving = amount(document["evpi"], document)
    if document["evpi"]["proven"]:
        return f"Knowing the future would save a further {saving}."
    return f"Against the hedged design, knowing the future would save {saving}."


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
        notes.append(
            "With single sources, trips, least flows or tariffs, a design's flows are the best found."
        )
    if document["mean"]["status"] == "feasible":
        notes.append(
            f"The design for the mean is the best found ({proof(document['mean'])}). "
            "The optimal one may do better or worse in the scenarios."
        )
    if unproven := [row["scenario"] for row in document["what_ifs"] if row["status"] == "feasible"]:
        notes.append(
            f"The what-if is not proven for {counted(len(unproven), 'scenario')}, "
            f"which may want other sites: {listed(unproven)}."
        )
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

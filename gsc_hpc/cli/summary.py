"""A result in a few lines, for people."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gsc_hpc.cli.binding_wording import limit_reached, priced_subject
from gsc_hpc.cli.network_summary import aligned, some_of
from gsc_hpc.cli.saving_summary import describe_savings
from gsc_hpc.cli.site_summary import site_changes, timeline
from gsc_hpc.cli.what_if_summary import side_by_side_table
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.audit.risk import value_at_risk
from gsc_hpc.model.network import Network
from gsc_hpc.results.audited_tables import optional_totals
from gsc_hpc.results.columns import TOTALS, TRADE
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.report.emission_wording import budgets
from gsc_hpc.results.report.wording import warnings_heading
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.wording import headline, in_all
from gsc_hpc.util.formatting import figure, percent, share
from gsc_hpc.util.wording import counted, listed

MOST_PRICES = 4
MOST_LIMITS = 6
MOST_WARNINGS = 10


def _for_terminal(text: str) -> str:
    """The report's words, without the characters that a console may lack."""
    return text.replace("CO₂", "CO2").replace("\xa0", " ")


def describe_totals(network: Network, totals: Result | Audit) -> list[str]:
    present = optional_totals(network)
    income: list[str] = [name for name in ("revenue", "trading") if name in present]
    amounts = {name: getattr(totals, name) for name in ("objective", "cost", *income)}
    if "revenue" in income:
        amounts["profit"] = amounts["revenue"] - amounts["cost"] - amounts.get("trading", 0.0)
    amounts |= {name: getattr(totals, name) for name in TOTALS}
    figures = {name: figure(amount) for name, amount in amounts.items() if amount is not None}
    width = max(map(len, figures.values()))
    labels = {name: network.labels.get(f"{TOTALS.get(name, 'cost')}_unit", "") for name in figures}
    rows = {name: f"{figures[name]:>{width}} {labels[name]}".rstrip() for name in figures}
    if "returned" in present:
        rows["returns"] = _returns(network, totals.returned or 0.0, totals.collected or 0.0)
    meaning = MoneyBasis.of_network(network).sentences({"network": network.labels}) + _income_sentences(
        income
    )
    return aligned(rows) + [f"  {_for_terminal(sentence)}" for sentence in meaning]


def _returns(network: Network, returned: float, collected: float) -> str:
    if not returned:
        return "none arise"
    whole = f"{figure(returned)} {network.labels.get('quantity_unit', '')}".rstrip()
    return f"{figure(collected)} of {whole} collected ({share(collected / returned)})"


def _income_sentences(income: list[str]) -> list[str]:
    sentences = []
    if "trading" in income:
        sentences.append("Trading is what soft limits cost, less what they earn. It is in the objective.")
    if "revenue" in income:
        spent = "cost and trading" if "trading" in income else "cost"
        sentences.append(f"Profit is revenue less {spent}. Revenue lowers the objective, so lower is better.")
    return sentences


def describe_result(network: Network, result: Result, out: Path) -> str:
    seconds, warnings = f"{result.seconds:.1f} s", describe_warnings(result.warnings)
    if result.status == "infeasible":
        last = f"The figures are in {out / 'solution.json'}."
        return "\n".join([describe_diagnosis(result.diagnosis), *warnings, last])
    if result.status == "no_solution":
        last = f"No plan was found in {seconds}, though one may exist. Allow more time. See {out}."
        return "\n".join([*warnings, last])
    if result.status == "optimal":
        verdict = f"Optimal plan, proven in {seconds}."
    elif result.gap is None:
        verdict = f"Feasible plan after {seconds}, with no lower bound to compare it with."
    else:
        verdict = f"Feasible plan after {seconds}, at most {percent(result.gap)} from optimal."
    if result.run["interrupted"]:
        verdict = f"Interrupted. {verdict}"
    basis = MoneyBasis.of_network(network)
    deliveries = aligned(_deliveries(network, result) | _scopes(network, result))
    details = deliveries + timeline(result) if result.periods else site_changes(result) + deliveries
    details += _outcomes(result, basis)
    if result.limits and result.format_version >= 3:
        details += _limits_reached(result)
    details += _trades(result)
    lines = [verdict, *describe_totals(network, result), *details, *describe_savings(network, result)]
    last = f"Written to {out}. Open {out / 'report.html'} first."
    return "\n".join([*lines, *_binding(result, basis), *_alternatives(result, out), *warnings, last])


def _alternatives(result: Result, out: Path) -> list[str]:
    if not (document := getattr(result, "side_by_side", None)):
        return []
    if len(document["cases"]) < 2:
        return [headline(document)]
    title = f"The next best designs, which {out / 'alternatives.html'} sets side by side:"
    return [title, *side_by_side_table(document), f"  {in_all(document)}"]


def _scopes(network: Network, result: Result) -> dict[str, str]:
    parts = [f"{row['name']}: {figure(row['co2'])}" for row in result.breakdown if row["by"] == "scope"]
    unit = network.labels.get("co2_unit", "")
    return {"emissions": "; ".join(f"{part} {unit}".rstrip() for part in parts)} if parts else {}


def _deliveries(network: Network, result: Result) -> dict[str, str]:
    rows = {}
    if short := [row for row in result.customers if row.get("unserved")]:
        weight, ordered = (
            sum(row["unserved"] for row in short),
            sum(row["demand"] for row in result.customers),
        )
        size = f"{figure(weight)} {network.labels.get('quantity_unit', '')}".rstrip()
        rows["unserved"] = f"{size} ({percent(weight / ordered)}), at {some_of([row['id'] for row in short])}"
    if (service := result.service) and service["mean_km"] is not None:
        levels = [
            f"{percent(limit['value'])} within {figure(limit['km'])} km"
            for limit in service["limits"]
            if limit["metric"] == "service" and "group" not in limit
        ]
        in_groups = [_reached_in_group(limit) for limit in service["limits"] if "group" in limit]
        overall = ", ".join([f"a mean of {figure(service['mean_km'])} km", *levels])
        rows["service"] = "; ".join([overall, *in_groups])
    if len(result.totals) <= 1 and (lanes := [flow for flow in result.flows or () if flow.get("trips")]):
        rows["trips"] = f"{figure(sum(flow['trips'] for flow in lanes))} on {counted(len(lanes), 'lane')}"
    return rows


def _outcomes(result: Result, basis: MoneyBasis) -> list[str]:
    """The best and the worst are of the scenarios that may happen."""
    if not (risk := result.risk) or len(result.scenarios) < 2:
        return []
    likely = sorted((row for row in result.scenarios if row["probability"]), key=lambda row: row["value"])
    tests = sorted((row for row in result.scenarios if not row["probability"]), key=lambda row: -row["value"])
    median = value_at_risk([row["value"] for row in likely], [row["probability"] for row in likely], 0.5)
    level, rest = (f"{100 * share:.6g} %" for share in (risk["level"], 1 - risk["level"]))
    rows = [
        ("best", likely[0]["value"], f"in {likely[0]['id']}"),
        ("median", median, ""),
        ("expected", risk["expected_value"], ""),
        ("VaR", risk["value_at_risk"], f"not exceeded with a probability of {level}"),
        ("CVaR", risk["cvar"], f"the mean of the worst {rest}, weighted {risk['weight']:g} in the objective"),
        ("worst", likely[-1]["value"], f"in {likely[-1]['id']}"),
        *(("stress", row["value"], f"in {row['id']}, of probability 0") for row in tests[:3]),
    ]
    width = max(len(figure(value)) for _, value, _ in rows)
    lines = [f"  {label:<10} {figure(value):>{width}}  {note}".rstrip() for label, value, note in rows]
    title = f"Outcomes over {counted(len(result.scenarios), 'scenario')}{basis.bracketed('value')}:"
    return [_for_terminal(title), *lines]


def _limits_reached(result: Result) -> list[str]:
    lines = list(_limit_lines(result))
    more = [f"  and {len(lines) - MOST_LIMITS:,} more"] * (len(lines) > MOST_LIMITS)
    held = [_for_terminal(sentence) for sentence in budgets(vars(result))]
    return held + (["Limits that bind:", *lines[:MOST_LIMITS], *more] if lines else [])


def _trades(result: Result) -> list[str]:
    """For each soft limit, the expected sums of its rows."""
    chances = {row["id"]: row["probability"] for row in result.scenarios}
    sums: dict[tuple[int, str], dict[str, float]] = defaultdict(lambda: dict.fromkeys(TRADE, 0.0))
    periods = defaultdict(set)
    for row in result.limits:
        periods[row["limit"]].add(row.get("period"))
        for name in TRADE if row.get("trading") is not None else ():
            limit = row["limit"], f"{row['metric']} of {row['name']}"
            sums[limit][name] += chances.get(row.get("scenario"), 1.0) * row[name]
    lines = []
    for (number, subject), total in sums.items():
        period, *others = periods[number]
        if len(result.periods) > 1 and not others:
            subject += ", over all periods" if period == "all" else f", in {period}"
        parts = [f"{name} {figure(total[name])}" for name in ("excess", "surplus") if total[name]]
        money = f"{'earns' if total['trading'] < 0 else 'costs'} {figure(abs(total['trading']))}"
        lines.append(f"  {subject}: {', '.join([*parts, money])}")
    more = [f"  and {len(lines) - MOST_LIMITS:,} more"] * (len(lines) > MOST_LIMITS)
    return ["Soft limits:", *lines[:MOST_LIMITS], *more] if lines else []


def _limit_lines(result: Result) -> Iterator[str]:
    by_limit = defaultdict(list)
    for row in result.binding:
        if row["kind"] == "limit":
            by_limit[row["metric"], row["name"], row["bound"], row.get("scenario")].append(row)
    for (metric, name, bound, scenario), rows in by_limit.items():
        periods = [row["period"] for row in rows if "period" in row]
        parts = [limit_reached(metric, name, bound)]
        if periods:
            parts.append("over all periods" if periods == ["all"] else f"in {listed(periods)}")
        if scenario:
            parts.append("in expectation" if scenario == "expected" else f"in scenario {scenario}")
        elif result.scenarios:
            chances = np.array([row["probability"] for row in rows])
            parts.append(f"with a probability of {'up to ' * bool(np.ptp(chances))}{chances.max():.3g}")
        yield "  " + ", ".join(parts)


def describe_objective(document: Row) -> list[str]:
    """Of a study whose document has a `basis`."""
    sentences = MoneyBasis(**document["basis"]).sentences(document)
    return [f"  {_for_terminal(text)}" for text in sentences if text.startswith("The objective")]


def describe_warnings(warnings: list[str]) -> list[str]:
    """For just above a summary's last line: by then, what was said at the start has scrolled away."""
    lines = ["  - " + warning.replace("\n", "\n    ") for warning in warnings[:MOST_WARNINGS]]
    if (more := len(warnings) - MOST_WARNINGS) > 0:
        lines.append(f"  The report has {more:,} more.")
    return [f"{warnings_heading(warnings)}:", *lines] if warnings else []


def describe_diagnosis(rows: list[Row]) -> str:
    sections: dict[str, list[str]] = {"Why:": [], "What would work:": [], "What would help:": [], "": []}
    headings = {"relaxation": "What would work:", "partial_relaxation": "What would help:", "incomplete": ""}
    for row in rows:
        heading = headings.get(row["kind"], "Why:")
        sections[heading].append(f"  - {row['message']}" if heading else row["message"])
    lines = [line for heading, told in sections.items() if told for line in (heading, *told) if line]
    return "\n".join(["Infeasible: no plan can meet every order within the capacities and limits.", *lines])


def _reached_in_group(limit: Row) -> str:
    if limit["metric"] == "service":
        return f"in {limit['group']}, {percent(limit['value'])} within {figure(limit['km'])} km"
    return f"in {limit['group']}, a mean of {figure(limit['value'])} km"


def _binding(result: Result, basis: MoneyBasis) -> list[str]:
    priced = [row for row in result.binding if row["shadow_price"]][:MOST_PRICES]
    effect = "take off the objective" if basis.label("objective") else "save"
    return [f"With these sites, one more unit would {effect}:", *map(_price_line, priced)] if priced else []


def _price_line(row: Row) -> str:
    price, step = row["shadow_price"], ""
    if row["metric"] in ("service", "collected"):
        price, step = price / 100, ", for one percentage point less"
    elif row["metric"].startswith("min_") or (row["kind"] == "limit" and row["name"].endswith("(min)")):
        step = ", for one unit less"
    when = {None: "", "all": ", over all periods"}.get(row.get("period"), f", in {row.get('period')}")
    return f"  {figure(price):>10}  {priced_subject(row)}{when}{step}"

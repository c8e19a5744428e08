"""Networks and results in a few lines, for people."""

from pathlib import Path

import numpy as np

from gsc_hpc.cli.block_description import describe_blocks
from gsc_hpc.cli.block_summary import MOST_NAMES, for_terminal, limits_reached, outcomes, site_name, timeline
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.network import Network
from gsc_hpc.model.terms import Sourcing, Terms
from gsc_hpc.results.interval_wording import compared
from gsc_hpc.results.report.basis import Basis
from gsc_hpc.results.report.differences import open_changes
from gsc_hpc.results.report.wording import warnings_heading
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.util.formatting import figure, percent
from gsc_hpc.util.wording import counted, joined, listed, plural

MOST_PRICES, MOST_WARNINGS = 4, 10
_TIERS = ("supplier", "plant", "DC", "customer")


def headline(network: Network) -> str:
    counts = [*zip(network.size, _TIERS, strict=True), (len(network.lanes), "lane")]
    if network.terms and network.terms.has_products:
        counts.append((len(network.terms.products.ids), "product"))
    if blocks := network.blocks:
        counts.append((len(blocks.periods) * blocks.has_periods, "period"))
        counts.append((len(blocks.scenarios) * blocks.has_scenarios, "scenario"))
    return ", ".join(counted(count, noun) for count, noun in counts if count)


def describe_network(network: Network) -> str:
    options, modes = network.options, [name for name in network.lanes.mode_names if name]
    basis = Basis.of_network(network)
    rows = {
        "demand": figure(float(network.customers.demand.sum())),
        "sites": f"{counted(len(options), 'option')}, {options.existing.sum()} running today",
        "energies": _listed(sorted(set(network.energy.names))),
        "modes": _listed(modes),
        "limits": str(len(network.limits)),
        "prices": f"{basis.price_range('co2')} for CO2, {basis.price_range('water')} for water",
    }
    if network.terms:
        rows |= _describe_terms(network, network.terms)
    if network.blocks:
        rows |= describe_blocks(network, network.blocks)
    if (card := network.scorecard) is not None:
        rated = int((~np.isnan(card.values)).any(axis=1).sum())
        rows["criteria"] = (
            f"{len(card.criteria):,}, with {counted(len(card.judgments), 'judgment')} "
            f"and values for {counted(rated, 'partner')}"
        )
    return "\n".join([f"The tables are valid: {headline(network)}.", *_aligned(rows)])


def _describe_terms(network: Network, terms: Terms) -> dict[str, str]:
    """Only what the tables use, so that a column that was not read is seen to be missing."""
    lanes, customers = terms.lanes, terms.customers
    has_trips, has_load = lanes.trip.any(axis=1), np.isfinite(lanes.load)
    minimum = np.append(terms.min_throughput, terms.suppliers.min_throughput)
    tier = np.repeat(np.arange(len(_TIERS)), network.size)
    counts = {
        "products": [
            (len(terms.products.ids) * terms.has_products, "product", ""),
            (len(set(terms.bom.product)), "bill", " of materials"),
            (len(set(terms.site_products.node)), "place", " limited to some"),
        ],
        "places": [
            (terms.suppliers.is_chosen.sum(), "supplier", " to choose from"),
            (np.count_nonzero(minimum), "least throughput", ""),
            (len(set(terms.groups) - {""}), "group", ""),
        ],
        "lanes": [
            (
                (tier[network.lanes.destination] <= tier[network.lanes.origin]).sum(),
                "lane",
                " sideways or back",
            ),
            ((has_trips & has_load).sum(), "lane", " paid by the trip"),
            ((has_trips & ~has_load).sum(), "lane", " with a charge for use"),
            (np.count_nonzero(lanes.min_flow), "least flow", ""),
            (len(terms.lane_products.lane), "row", " for one product"),
        ],
        "service": [
            ((customers.sourcing == Sourcing.CUSTOMER).sum(), "customer", " with one source"),
            ((customers.sourcing == Sourcing.PRODUCT).sum(), "customer", " with one source for each product"),
            (np.isfinite(customers.max_km).sum(), "customer", " with a greatest distance"),
            (np.isfinite(customers.unserved_cost).sum(), "customer", " that may go unserved"),
        ],
    }
    rows = {
        label: ", ".join(counted(int(count), noun) + rest for count, noun, rest in parts if count)
        for label, parts in counts.items()
    }
    if terms.has_products:
        weight = figure(float(network.customers.demand.sum()))
        rows["demand"] = f"{weight} by weight, in {counted(len(terms.orders.quantity), 'order')}"
    return {label: text for label, text in rows.items() if text}


def describe_totals(network: Network, totals: Result | Audit) -> list[str]:
    units = {"objective": "cost", "cost": "cost", "co2": "co2", "water": "water"}
    figures = {name: figure(getattr(totals, name)) for name in units}
    width = max(map(len, figures.values()))
    labels = {name: network.labels.get(f"{unit}_unit", "") for name, unit in units.items()}
    lines = _aligned({name: f"{figures[name]:>{width}} {labels[name]}".rstrip() for name in units})
    meaning = Basis.of_network(network).sentences({"network": network.labels})
    return lines + [f"  {for_terminal(sentence)}" for sentence in meaning]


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
    basis = Basis.of_network(network)
    details = _aligned(({} if result.periods else _site_changes(result)) | _deliveries(network, result))
    details += [*(timeline(result) if result.periods else ()), *outcomes(result, basis)]
    details += limits_reached(result) if network.blocks else []
    lines = [verdict, *describe_totals(network, result), *details, *_against_today(network, result)]
    last = f"Written to {out}. Open {out / 'report.html'} first."
    return "\n".join([*lines, *_binding(result, basis), *warnings, last])


def _site_changes(result: Result) -> dict[str, str]:
    sites = [site for site in result.sites if site["type"] != "supplier"]
    changes = {
        change: _listed([site_name(site) for site in sites if site["change"] == change])
        for change in ("opened", "kept", "converted", "closed")
    }
    if len(sites) < len(result.sites):
        chosen = [site["id"] for site in result.sites if site["type"] == "supplier" and site["open"]]
        changes["suppliers"] = _listed(chosen)
    return changes


def _deliveries(network: Network, result: Result) -> dict[str, str]:
    rows = {}
    if short := [row for row in result.customers if row.get("unserved")]:
        weight, ordered = (
            sum(row["unserved"] for row in short),
            sum(row["demand"] for row in result.customers),
        )
        size = f"{figure(weight)} {network.labels.get('quantity_unit', '')}".rstrip()
        rows["unserved"] = f"{size} ({percent(weight / ordered)}), at {_listed([row['id'] for row in short])}"
    if (service := result.service) and service["mean_km"] is not None:
        levels = [
            f"{percent(limit['value'])} within {figure(limit['km'])} km"
            for limit in service["limits"]
            if limit["metric"] == "service"
        ]
        rows["service"] = ", ".join([f"a mean of {figure(service['mean_km'])} km", *levels])
    if not network.blocks and (lanes := [flow for flow in result.flows or () if flow.get("trips")]):
        rows["trips"] = f"{figure(sum(flow['trips'] for flow in lanes))} on {counted(len(lanes), 'lane')}"
    return rows


def describe_objective(document: Row) -> list[str]:
    """Of a study whose document has a `basis`."""
    sentences = Basis(**document["basis"]).sentences(document)
    return [f"  {for_terminal(text)}" for text in sentences if text.startswith("The objective")]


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


def _against_today(network: Network, result: Result) -> list[str]:
    if not (today := result.today):
        return []
    if not today["serves_demand"]:
        failing = today.get("failing_scenarios", [])
        where = f" in {plural(len(failing), 'scenario')} {listed(failing)}" if failing else ""
        return [
            f"Today's sites cannot serve the demand{where}, so there is no saving to state.",
            f"  {today['reason']}",
        ]
    rows = {}
    for name, saving in today["saving"].items():
        unit = network.labels.get(f"{name.replace('objective', 'cost')}_unit", "")
        share = f"({abs(saving) / today[name]:.1%})".replace("%", " %") if today[name] else ""
        words = figure(abs(saving)), unit, "less" if saving > 0 else "more", share
        rows[name] = " ".join(filter(None, words)) if saving else "the same"
    changes = open_changes(vars(result))
    rows |= {name: compared(added, network.labels.get("cost_unit", "")) for name, added in changes.items()}
    which = joined([name for name in rows if name not in changes])
    ranges = [f"  A range is what the bounds allow. The {which} figures are those of the plans found."]
    broken = [f"  Today's sites break a rule: {rule}" for rule in today["breaks"][:MOST_NAMES]]
    if within := today["within_limits"]:
        figures = ", ".join(f"{name} {figure(value)}" for name, value in within.items())
        broken.append(f"  With other flows they could keep to the limits, at {figures}.")
    doubt = [f"  {today['note']}"] if today.get("note") else []
    title = "Against today's sites with their best flows:"
    return [title, *_aligned(rows), *ranges * bool(changes), *broken, *doubt]


def _binding(result: Result, basis: Basis) -> list[str]:
    priced = [row for row in result.binding if row["shadow_price"]][:MOST_PRICES]
    effect = "take off the objective" if basis.label("objective") else "save"
    return [f"With these sites, one more unit would {effect}:", *map(_price_line, priced)] if priced else []


def _price_line(row: Row) -> str:
    price, step = row["shadow_price"], ""
    if row["metric"] == "service":
        price, step = price / 100, ", for one percentage point less"
    elif row["metric"].startswith("min_") or (row["kind"] == "limit" and row["name"].endswith("(min)")):
        step = ", for one unit less"
    when = {None: "", "all": ", over all periods"}.get(row.get("period"), f", in {row.get('period')}")
    return f"  {figure(price):>10}  {row['metric']}, {row['kind']} {row['name']}{when}{step}"


def _listed(names: list[str]) -> str:
    return listed(names, MOST_NAMES) or "none"


def _aligned(rows: dict[str, str]) -> list[str]:
    return [f"  {label:<10} {text}" for label, text in rows.items()]

"""comparison.html: one file with no scripts. Long tables are cut short, since the CSV files have all."""

from collections import defaultdict
from html import escape
from pathlib import Path

from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.report.plain_page import cell, cut_note, heading, plain_page, section, small
from gsc_hpc.results.report.study import unit_of
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.outline import timeline
from gsc_hpc.studies.comparison import wording
from gsc_hpc.studies.comparison.hedged import FOLDER
from gsc_hpc.studies.comparison.page_terms import terms
from gsc_hpc.util.formatting import figure, share
from gsc_hpc.util.wording import counted, listed

MOST_DESIGNS, MOST_COLUMNS, MOST_SCENARIOS, MOST_SITES = 40, 12, 40, 150
HEDGED_REPORT = f"{FOLDER}/report.html"
FULL_REGRET = 0.1  # of a scenario's best value; it gets the darkest shade


def comparison_page(document: Row, has_hedged_report: bool) -> str:
    name, names = escape(document["network"]["name"]), wording.design_names(document)
    notes = ["The run was interrupted."] * document["run"]["interrupted"] + document["warnings"]
    counts = (
        f"{counted(len(document['what_ifs']), 'scenario')}, {counted(len(document['designs']), 'design')}"
    )
    body = [
        f'<p class="eyebrow">{name} <span>{counts}</span></p>',
        f"<h1>{escape(wording.hedging(document))}</h1>",
        f'<p class="lead">{escape(_lead(document))}</p>',
        _cards(document),
        f'<p class="hint" id="basis">{escape(" ".join(_basis(document).sentences(document)))}</p>',
        _links(document, has_hedged_report),
        *(f'<p class="hint">{escape(note)}</p>' for note in wording.caveats(document)),
        *(f'<p class="warning">{escape(note)}</p>' for note in notes),
        _sites(document),
        _designs(document, names),
        _matrix(document, names),
        _failures(document, names),
        _terms(document),
    ]
    title = f"{document['network']['name']}: scenarios compared"
    return plain_page(title, body, Path(__file__).with_suffix(".css"))


def _basis(document: Row) -> MoneyBasis:
    return MoneyBasis(**document["basis"])


def _money(document: Row, kind: str) -> str:
    """The unit and the basis."""
    return ", ".join(filter(None, [unit_of(document, "cost"), _basis(document).label(kind)]))


def _lead(document: Row) -> str:
    basis = _basis(document).bracketed("objective")
    has_saving = document["vss"] or document["evpi"]
    note = f" Savings are in the objective{basis}." if basis and has_saving else ""
    return (wording.foresight(document) + note).strip()


def _links(document: Row, has_hedged_report: bool) -> str:
    links = ['<a href="#terms">What the terms mean</a>']
    searched = document["hedged"]["search_design"]
    if has_hedged_report:
        if searched == document["hedged"]["design"] and searched:
            subject = "the hedged plan, with its map and flows"
        else:
            subject = f"design {searched}, which the hedged search found" if searched else "the hedged search"
        links.insert(0, f'<a href="{HEDGED_REPORT}">The report on {subject}</a>')
    return f'<nav class="links">{"".join(links)}</nav>'


def _terms(document: Row) -> str:
    items = (f"<div><dt>{term}</dt><dd>{escape(meaning)}</dd></div>" for term, meaning in terms(document))
    return f'<section id="terms"><h2>What the terms mean</h2><dl>{"".join(items)}</dl></section>'


def _unserved_note(document: Row, row: Row | None) -> list[str]:
    is_known = row is not None and row["unserved_share"] is not None
    return (
        [f"{wording.unserved(row)} unserved"] if row and is_known and wording.has_unserved(document) else []
    )


def _cards(document: Row) -> str:
    hedged, mean = (
        document["designs"][number - 1] if (number := document[role]["design"]) else None
        for role in ("hedged", "mean")
    )
    cards = (
        _card(
            document,
            "With perfect foresight",
            document["foresight"]["objective"],
            ["A design for each scenario", wording.proof(document["foresight"])],
        ),
        _card(
            document,
            "The hedged design",
            document["hedged"]["objective"],
            [
                "One design for all scenarios",
                wording.proof(document["hedged"]),
                *_unserved_note(document, hedged),
            ],
        ),
        _card(
            document,
            "The design for the mean",
            mean["objective"] if mean else None,
            [_standing(document, mean), *_unserved_note(document, mean)],
        ),
    )
    return f'<div class="cards">{"".join(cards)}</div>'


def _standing(document: Row, design: Row | None) -> str:
    if design is None:
        return "None was found"
    if fails := wording.failure(design):
        return f"Fails {fails}"
    is_tried = design["scenarios_tried"] == len(document["what_ifs"])
    return "Tried in the real scenarios" if is_tried else "Not tried in every scenario"


def _card(document: Row, title: str, objective: float | None, notes: list[str]) -> str:
    unit = basis = ""
    if objective is not None:
        unit = small(unit_of(document, "cost"))
        basis = f'<p class="muted basis">Objective{_basis(document).bracketed("objective")}</p>'
    value = f'<p class="figure">{figure(objective)} {unit}</p>'
    return f'<div class="card"><h3>{title}</h3>{value}<p>{escape(", ".join(notes))}</p>{basis}</div>'


def _sites(document: Row) -> str:
    by_site = defaultdict(list)
    for row in document["sites"]:
        by_site[wording.site_name(row)].append(row)
    used = [
        x
        for x in by_site.items()
        if any(row["what_ifs"] or row["hedged_open"] or row["mean_open"] for row in x[1])
    ]
    used.sort(key=lambda pair: -sum(row["probability"] for row in pair[1]))

    def choice(rows: list[Row], role: str) -> str:
        """What the site does, and from when."""
        states = [(row[f"{role}_option"] or "open") if row[f"{role}_open"] else "closed" for row in rows]
        steps = timeline([(state, row.get("period")) for state, row in zip(states, rows, strict=True)])
        return cell("-" if rows[0][f"{role}_open"] is None else steps, kind="text")

    def chance(row: Row) -> str:
        text = share(row["probability"]) if row["what_ifs"] else "-"
        if (row["wanted"] or "").startswith("all"):
            text = row["wanted"]
        return cell(text, row["likeliest_option"] or "", "wanted", row["probability"])

    rows = (
        [cell(name, kind="text"), *map(chance, own), choice(own, "hedged"), choice(own, "mean")]
        for name, own in used[:MOST_SITES]
    )
    hint = "The chance that a future's own design runs the site, with its likeliest option."
    if unused := [name for name in by_site if name not in dict(used)]:
        hint += f" No design runs {listed(unused, 8)}."
    hint += cut_note(min(len(used), MOST_SITES), len(used), "sites", "wanted-sites.csv")
    headings = ["Site", *(document["periods"] or ["Wanted by"]), "Hedged design", "Design for the mean"]
    return section(wording.sites_title(document), hint, [*map(heading, headings)], rows, "sites")


def _designs(document: Row, names: dict[int, list[str]]) -> str:
    designs, count = document["designs"], len(document["what_ifs"])
    has_unserved = wording.has_unserved(document)
    rows = (
        [
            cell(f"{row['design']}: {wording.design_label(names[row['design']])}", kind="text"),
            cell(share(row["probability"])),
            *(cell(figure(row[name])) for name in ("objective", "cost", "co2")),
            *[cell(wording.unserved(row))] * has_unserved,
            cell(wording.most_regret(row)),
            cell(wording.verdict(row, count) or "-", kind="text"),
        ]
        for row in designs[:MOST_DESIGNS]
    )
    hint = "Over all scenarios, with the best flows in each. Regret is the excess over a scenario's best."
    hint += cut_note(min(len(designs), MOST_DESIGNS), len(designs), "designs", "designs.csv")
    headings = [
        heading("Design, and what it is for"),
        heading("Wanted by", "probability"),
        heading("Objective", _money(document, "objective")),
        heading("Cost", _money(document, "cost")),
        heading("CO₂", unit_of(document, "co2")),
        *[heading("Demand unserved", "on average")] * has_unserved,
        heading("Most regret", _money(document, "value")),
        heading("Fails"),
    ]
    return section("The designs", hint, headings, rows, "designs")


def _matrix(document: Row, names: dict[int, list[str]]) -> str:
    numbers = [row["design"] for row in document["designs"][:MOST_COLUMNS]]
    cells = {(row["scenario"], row["design"]): row for row in document["outcomes"]}
    what_ifs = sorted(
        document["what_ifs"],
        key=lambda row: -(float("inf") if row["objective"] is None else row["objective"]),
    )
    if (count := len(what_ifs)) > MOST_SCENARIOS:
        what_ifs = [what_ifs[step * (count - 1) // (MOST_SCENARIOS - 1)] for step in range(MOST_SCENARIOS)]

    def regret(found: Row | None) -> str:
        if found and not found["served"]:
            return cell("fails", kind="fails", title=found["shortfalls"])
        if not found or found["regret"] is None:
            return cell("-")
        part = found["regret"] / (abs(found["value"] - found["regret"]) or 1.0)
        value = f"{figure(found['value'])} {_money(document, 'value')}".strip()
        note = "".join(_unserved_note(document, found)) if found["unserved"] else ""
        return cell(wording.regret_share(found), note, "regret", part / FULL_REGRET, value)

    rows = (
        [
            cell(row["scenario"], share(row["probability"]), "text"),
            cell(figure(row["objective"]), ", ".join([wording.proof(row), *_unserved_note(document, row)])),
            *(regret(cells.get((row["scenario"], number))) for number in numbers),
        ]
        for row in what_ifs
    )
    hint = "Each design's regret, as a share of the scenario's best value. The dearest scenarios come first."
    hint += cut_note(len(what_ifs), count, "scenarios, evenly spaced", "outcomes.csv")
    hint += cut_note(len(numbers), len(document["designs"]), "designs", "outcomes.csv")
    headings = [
        heading("Scenario", "probability"),
        heading("Value of its own design", _money(document, "value")),
        *(heading(f"{n}: {''.join(names[n][:1])}", "regret") for n in numbers),
    ]
    return section("Each design in the other futures", hint, headings, rows, "matrix")


def _failures(document: Row, names: dict[int, list[str]]) -> str:
    failing = [row for row in document["outcomes"] if not row["served"]]
    rows = (
        [
            cell(f"{row['design']}: {wording.design_label(names[row['design']])}", kind="text"),
            *(cell(row[name], kind="text") for name in ("scenario", "shortfalls")),
        ]
        for row in failing[:MOST_SCENARIOS]
    )
    hint = "The least weight unserved or, where all can be delivered, the least excess over a limit."
    hint += cut_note(min(len(failing), MOST_SCENARIOS), len(failing), "failures", "outcomes.csv")
    headings = [heading("Design"), heading("Scenario"), heading("By how much", _shortfall_units(document))]
    return section("Where a design cannot serve", hint, headings, rows, "failures")


def _shortfall_units(document: Row) -> str:
    names = {"quantity": "demand", "co2": "CO₂", "water": "water"}
    return ", ".join(f"{word} in {unit}" for name, word in names.items() if (unit := unit_of(document, name)))

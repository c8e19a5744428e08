"""The page of results side by side. Long tables are cut short, since the other files have all."""

from collections import defaultdict
from html import escape
from itertools import groupby, islice
from pathlib import Path
from urllib.parse import quote

from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.report.files import PAGE
from gsc_hpc.results.report.plain_page import cell, cut_note, heading, plain_page, section
from gsc_hpc.results.report.study import unit_of
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side import wording
from gsc_hpc.results.side_by_side.sweep_chart import sweep_chart
from gsc_hpc.util.formatting import figure, share
from gsc_hpc.util.wording import counted

MOST_COLUMNS = 30
MOST_SITES = 150
MOST_MOVES = 5  # of each case
MOST_WARNINGS = 10
GOLDEN_ANGLE = 0.382  # of a turn, so that the hues of the designs stay apart


def side_by_side_page(document: Row, workbook: str) -> str:
    """`workbook` is the name of the file that has every row."""
    name = document["network"].get("name", "")
    is_interrupted = document.get("run", {}).get("interrupted", False)
    warnings = ["The run was interrupted."] * is_interrupted + document["warnings"][:MOST_WARNINGS]
    count = counted(len(document["cases"]), document["kind"])
    body = [
        f'<p class="eyebrow">{escape(name)} <span>{count}</span></p>',
        f"<h1>{escape(wording.headline(document))}</h1>",
        f'<p class="lead">{escape(wording.in_all(document))}</p>',
        *(f'<p class="hint">{escape(note)}</p>' for note in wording.caveats(document)),
        *(f'<p class="warning">{escape(note)}</p>' for note in warnings),
        _sweep(document),
        _design_changes(document),
        _totals(document),
        _reasons(document),
        _sites(document, workbook),
        _moves(document, workbook),
    ]
    return plain_page(f"{name}: {count} side by side", body, Path(__file__).with_suffix(".css"))


def _sweep(document: Row) -> str:
    hint = "Each design has a number and a colour."
    if len(document["varied"]) == 1:
        hint += " A dashed line marks a change, a whisker a gap, and a cross a point with no plan."
        return section("The objective", hint, [], [], "sweep", sweep_chart(document))
    if not document["varied"]:
        return ""
    down, across = document["varied"]
    lines = [list(line) for _, line in groupby(document["cases"][1:], key=lambda row: row["varied_1"])]

    def point(row: Row) -> str:
        if row["objective"] is None:
            return cell(wording.proof(row), kind="fails")
        note = f"design {row['design']}, {wording.proof(row)}"
        return cell(figure(row["objective"]), note, "tinted", (row["design"] - 1) * GOLDEN_ANGLE % 1)

    headings = [heading(down), *(heading(wording.number(row["varied_2"]), across) for row in lines[0])]
    rows = ([cell(wording.number(line[0]["varied_1"])), *map(point, line)] for line in lines)
    return section("The objective", hint, headings, rows, "sweep")


def _design_changes(document: Row) -> str:
    rows = ([cell(wording.design_change(document, row), kind="text")] for row in document["design_changes"])
    hint = "Each change is on the way up. A design that wins only between two points may be missed."
    return section("Where the design changes", hint, [heading("Change")], rows, "changes")


def _totals(document: Row) -> str:
    cases = document["cases"]
    first = cases[0]
    figures = {"cost": "Cost", "revenue": "Revenue", "co2": "CO₂", "water": "Water", "unserved": "Unserved"}
    figures = {key: title for key, title in figures.items() if any(row[key] for row in cases)}
    measures = {"revenue": "cost", "unserved": "quantity"}

    def total(row: Row, key: str) -> str:
        is_known = row is not first and row[key] is not None and first[key] and row["difference"] is not None
        change = (row[key] - first[key]) / abs(first[key]) if is_known else 0.0
        return cell(figure(row[key]), f"{100 * change:+.3g} %" * (abs(change) > 1e-9))

    def line(row: Row) -> list[str]:
        link = "" if row["folder"] is None else quote(f"{row['folder']}/{PAGE}")
        design = f"design {row['design']}" if row["design"] and document["kind"] != "design" else ""
        return [
            cell(row["case"], row["changes"] or "", "text", link=link),
            cell(wording.design_shift(document, row), design, "text"),
            cell(figure(row["objective"]), wording.proof(row), "fails" * (row["objective"] is None)),
            cell("" if row is first else wording.difference(row), "may be either" * wording.is_open(row)),
            *(total(row, key) for key in figures),
            cell("" if row is first or row["customers_moved"] is None else f"{row['customers_moved']:,}"),
        ]

    unit = unit_of(document, "cost")
    headings = [
        heading(document["kind"].capitalize()),
        heading("Sites"),
        heading("Objective", unit),
        heading("Difference", unit),
        *(heading(title, unit_of(document, measures.get(key, key))) for key, title in figures.items()),
        heading("Customers", "that move"),
    ]
    hint = f"Each is set against {first['case']}. The difference is a range where a gap is left. "
    hint += " ".join(["The other figures are those of the plans found.", *_basis(document)])
    return section("Totals", hint, headings, map(line, cases), "totals")


def _basis(document: Row) -> list[str]:
    if not document["has_one_basis"]:
        return ["Each objective has its own prices of CO₂ and water, discounting and risk, and these differ."]
    return MoneyBasis(**document["basis"]).sentences(document) if document["basis"] else []


def _reasons(document: Row) -> str:
    rows = (
        [cell("" if place else row["case"], kind="text"), cell(reason, kind="text")]
        for row in document["cases"]
        for place, reason in enumerate((row["diagnosis"] or "").splitlines())
    )
    headings = [heading(document["kind"].capitalize()), heading("Why, and what would work")]
    return section("Where there is no plan", "These are proven infeasible.", headings, rows, "reasons")


def _sites(document: Row, workbook: str) -> str:
    """One column stands for all that have the same design."""
    by_design = defaultdict(list)
    for row in document["cases"]:
        if row["design"]:
            by_design[row["design"]].append(row["case"])
    columns = list(by_design.values())[:MOST_COLUMNS]
    by_site: dict[tuple[str, str], dict[str, Row]] = defaultdict(dict)
    for row in document["sites"]:
        by_site[row["type"], row["id"]][row["case"]] = row
    differing = {site: own for site, own in by_site.items() if len({x["state"] for x in own.values()}) > 1}

    def state(own: dict[str, Row], case: str) -> str:
        row = own[case]
        kind = "lost" if not row["open"] else "altered" if own[columns[0][0]]["open"] else "gained"
        return cell(row["state"], kind=kind if row["differs"] else "muted" * (not row["open"]))

    rows = (
        [cell(id_, kind.replace("dc", "DC"), "text"), *(state(own, names[0]) for names in columns)]
        for (kind, id_), own in islice(differing.items(), MOST_SITES)
    )
    headings = [heading(names[0], f"and {len(names) - 1:,} more" * (len(names) > 1)) for names in columns]
    hint = (
        f"A coloured cell differs from {document['cases'][0]['case']}. Sites that never differ are left out."
    )
    hint += cut_note(min(len(differing), MOST_SITES), len(differing), "sites", workbook)
    hint += cut_note(len(columns), len(by_design), "designs", workbook)
    return section("Which sites differ", hint, [heading("Site"), *headings], rows, "sites")


def _moves(document: Row, workbook: str) -> str:
    by_case = groupby(document["moves"], key=lambda row: row["case"])
    shown = [pair for _, own in islice(by_case, MOST_COLUMNS) for pair in enumerate(islice(own, MOST_MOVES))]
    rows = (
        [
            cell("" if place else row["case"], kind="text"),
            *(cell(row[key], kind="text") for key in ("customer", "from", "to")),
            cell(share(row["share"])),
            cell(figure(row["weight"])),
        ]
        for place, row in shown
    )
    headings = [
        *map(heading, (document["kind"].capitalize(), "Customer", "From", "To")),
        heading("Share", "of its goods"),
        heading("Weight", unit_of(document, "quantity")),
    ]
    hint = f"Those served from elsewhere than in {document['cases'][0]['case']}, the heaviest first."
    hint += cut_note(len(shown), len(document["moves"]), "moves", workbook)
    return section("Which customers move", hint, headings, rows, "moves")

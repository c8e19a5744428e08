"""comparison.html: one file with no scripts. Long tables are cut short, since the CSV files have all."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from gsc_hpc.results.report.html_file import HERE
from gsc_hpc.results.rows import Row
from gsc_hpc.studies.comparison import wording
from gsc_hpc.util.formatting import figure, share
from gsc_hpc.util.wording import counted, listed

MOST_DESIGNS, MOST_COLUMNS, MOST_SCENARIOS, MOST_SITES = 40, 12, 40, 150
POLICY = "default-src 'none'; style-src 'unsafe-inline'"
FULL_REGRET = 0.1  # of a scenario's best value; it gets the darkest shade


def comparison_page(document: Row) -> str:
    name, names = escape(document["network"]["name"]), wording.design_names(document)
    style = "".join(
        x.read_text("utf-8") for x in (HERE / "page" / "report.css", Path(__file__).with_suffix(".css"))
    )
    notes = ["The run was interrupted."] * document["run"]["interrupted"] + document["warnings"]
    counts = (
        f"{counted(len(document['what_ifs']), 'scenario')}, {counted(len(document['designs']), 'design')}"
    )
    body = [
        f'<p class="eyebrow">{name} <span>{counts}</span></p>',
        f"<h1>{escape(wording.hedging(document))}</h1>",
        f'<p class="lead">{escape(wording.foresight(document))}</p>',
        _cards(document),
        *(f'<p class="hint">{escape(note)}</p>' for note in wording.caveats(document)),
        *(f'<p class="warning">{escape(note)}</p>' for note in notes),
        _sites(document),
        _designs(document, names),
        _matrix(document, names),
        _failures(document, names),
    ]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"<title>{name}: scenarios compared</title><style>{style}</style></head>\n"
        '<body><main class="comparison">\n' + "\n".join(body) + "\n</main></body></html>\n"
    )


def _cell(text: str, note: str = "", kind: str = "", shade: float | None = None, title: str = "") -> str:
    attributes = f' class="{kind}"' * bool(kind) + f' title="{escape(title)}"' * bool(title)
    attributes += "" if shade is None else f' style="--shade:{min(max(shade, 0.0), 1.0):.2f}"'
    return f"<td{attributes}>{escape(text)}{f'<small>{escape(note)}</small>' * bool(note)}</td>"


def _section(title: str, hint: str, headings: Sequence[str], rows: Iterable[Iterable[str]], kind: str) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    table = f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    return (
        body and f'<section id="{kind}"><h2>{title}</h2><p class="hint">{escape(hint)}</p>{table}</section>'
    )


def _cut(shown: int, total: int, which: str, file: str) -> str:
    return f" Shown: {shown:,} of {total:,} {which}; {file} has all." * (shown < total)


def _cards(document: Row) -> str:
    number = document["mean"]["design"]
    mean = document["designs"][number - 1] if number else None
    fails = mean and wording.failure(mean)
    cards = (
        ("With perfect foresight", document["foresight"]["objective"], wording.proof(document["foresight"])),
        ("The hedged design", document["hedged"]["objective"], wording.proof(document["hedged"])),
        (
            "The design for the mean",
            mean and mean["objective"],
            f"fails {fails}" if fails else "in the real scenarios",
        ),
    )
    unit = escape(document["network"].get("cost_unit", ""))
    parts = (
        f'<div class="card"><h3>{title}</h3><p class="figure">{figure(value)}</p>'
        f"<p>{f'{unit}, ' * bool(unit and value is not None)}{escape(note)}</p></div>"
        for title, value, note in cards
    )
    return f'<div class="cards">{"".join(parts)}</div>'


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
        steps = [
            state + f" from {row['period']}" * bool(place)
            for place, (state, row) in enumerate(zip(states, rows, strict=True))
            if not place or state != states[place - 1]
        ]
        return _cell("-" if rows[0][f"{role}_open"] is None else ", ".join(steps), kind="text")

    def chance(row: Row) -> str:
        text = "all" if row["wanted"] == "all" else share(row["probability"]) if row["what_ifs"] else "-"
        return _cell(text, row["likeliest_option"] or "", "wanted", row["probability"])

    rows = (
        [_cell(name, kind="text"), *map(chance, own), choice(own, "hedged"), choice(own, "mean")]
        for name, own in used[:MOST_SITES]
    )
    hint = "The chance that a future's own design runs the site, with its likeliest option."
    if unused := [name for name in by_site if name not in dict(used)]:
        hint += f" No design runs {listed(unused, 8)}."
    hint += _cut(min(len(used), MOST_SITES), len(used), "sites", "wanted-sites.csv")
    headings = ["Site", *(document["periods"] or ["Wanted by"]), "Hedged design", "Design for the mean"]
    return _section("Which sites every future wants", hint, headings, rows, "sites")


def _designs(document: Row, names: dict[int, list[str]]) -> str:
    designs, count = document["designs"], len(document["what_ifs"])
    rows = (
        [
            _cell(f"{row['design']}: {wording.design_label(names[row['design']])}", kind="text"),
            _cell(share(row["probability"])),
            *(_cell(figure(row[name])) for name in ("objective", "cost", "co2", "most_regret")),
            _cell(wording.verdict(row, count) or "-", kind="text"),
        ]
        for row in designs[:MOST_DESIGNS]
    )
    hint = "Over all scenarios, with the best flows in each. Regret is the excess over a scenario's best."
    hint += _cut(min(len(designs), MOST_DESIGNS), len(designs), "designs", "designs.csv")
    headings = ["Design, and what it is for", "Wanted by", "Objective", "Cost", "CO2", "Most regret", "Fails"]
    return _section("The designs", hint, headings, rows, "designs")


def _matrix(document: Row, names: dict[int, list[str]]) -> str:
    numbers = [row["design"] for row in document["designs"][:MOST_COLUMNS]]
    cells = {(row["scenario"], row["design"]): row for row in document["outcomes"]}
    what_ifs = sorted(document["what_ifs"], key=lambda row: -(row["objective"] or float("inf")))
    if (count := len(what_ifs)) > MOST_SCENARIOS:
        what_ifs = [what_ifs[step * (count - 1) // (MOST_SCENARIOS - 1)] for step in range(MOST_SCENARIOS)]

    def regret(found: Row | None) -> str:
        if found and not found["served"]:
            return _cell("fails", kind="fails", title=found["shortfalls"])
        if not found or found["regret"] is None:
            return _cell("-")
        part = found["regret"] / (found["value"] - found["regret"] or 1.0)
        text = f"{100 * part:+.2f} %" if part else "best"
        return _cell(text, kind="regret", shade=part / FULL_REGRET, title=figure(found["value"]))

    rows = (
        [
            _cell(row["scenario"], share(row["probability"]), "text"),
            _cell(figure(row["objective"]), wording.proof(row)),
            *(regret(cells.get((row["scenario"], number))) for number in numbers),
        ]
        for row in what_ifs
    )
    hint = "What each design costs above the best for the scenario. The dearest scenarios come first."
    hint += _cut(len(what_ifs), count, "scenarios, evenly spaced", "outcomes.csv")
    hint += _cut(len(numbers), len(document["designs"]), "designs", "outcomes.csv")
    headings = ["Scenario", "Its own design", *(f"{n}: {''.join(names[n][:1])}" for n in numbers)]
    return _section("Each design in the other futures", hint, headings, rows, "matrix")


def _failures(document: Row, names: dict[int, list[str]]) -> str:
    failing = [row for row in document["outcomes"] if not row["served"]]
    rows = (
        [
            _cell(f"{row['design']}: {wording.design_label(names[row['design']])}", kind="text"),
            *(_cell(row[name], kind="text") for name in ("scenario", "shortfalls")),
        ]
        for row in failing[:MOST_SCENARIOS]
    )
    hint = "The least weight unserved or, where all can be delivered, the least excess over a limit."
    hint += _cut(min(len(failing), MOST_SCENARIOS), len(failing), "failures", "outcomes.csv")
    return _section(
        "Where a design cannot serve", hint, ["Design", "Scenario", "By how much"], rows, "failures"
    )

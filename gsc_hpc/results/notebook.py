"""What a notebook shows of a result: HTML with no scripts, whose size does not grow with the network."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from gsc_hpc.results.columns import OPTIONAL_TOTALS, TOTALS
from gsc_hpc.results.files import ResultFields, solution_document
from gsc_hpc.results.notebook_map import plan_map
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.report.study import unit_of
from gsc_hpc.results.rows import Row
from gsc_hpc.util.formatting import figure, percent

MOST_ROWS = 20
MOST_NOTES = 8
MOST_IN_CELL = 80  # characters
MOST_IN_NOTE = 500
_CELL = "padding:2px 10px;text-align:"
_STATUS = {
    "optimal": "an optimal plan",
    "feasible": "a feasible plan",
    "infeasible": "there is no feasible plan",
    "no_solution": "no plan was found",
}


def view(title: str, *parts: str) -> str:
    """The classes keep a notebook from reading the text between two $ as a formula."""
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width:900px;font-family:sans-serif">'
        f"<p><b>{_text(title, MOST_IN_NOTE)}</b></p>{''.join(parts)}</div>"
    )


def notes(sentences: Iterable[str]) -> str:
    told = list(sentences)
    more = [f"And {len(told) - MOST_NOTES:,} more."] * (len(told) > MOST_NOTES)
    return "".join(f"<p>{_text(note, MOST_IN_NOTE)}</p>" for note in told[:MOST_NOTES] + more)


def cautions(is_interrupted: bool, warnings: Iterable[str]) -> str:
    return notes(["The run was interrupted."] * is_interrupted + [f"Warning: {each}" for each in warnings])


def table(name: str, rows: Sequence[Row], columns: Iterable[str] = ()) -> str:
    """The first rows, and those of the columns that say anything in them. By default, all columns."""
    if not rows:
        return ""
    shown = rows[:MOST_ROWS]
    sides = {
        column: "left" if any(isinstance(row.get(column), str) for row in shown) else "right"
        for column in columns or rows[0]
        if any(row.get(column) not in (None, "") for row in shown)
    }

    def line(tag: str, row: Row) -> str:
        cells = (f'<{tag} style="{_CELL}{side}">{_cell(row.get(x))}</{tag}>' for x, side in sides.items())
        return f"<tr>{''.join(cells)}</tr>"

    more = [f'And {len(rows) - MOST_ROWS:,} more, in table("{name}").'] * (len(rows) > MOST_ROWS)
    return (
        '<div style="overflow-x:auto;margin:8px 0"><table style="border-collapse:collapse">'
        f"<thead>{line('th', {column: column for column in sides})}</thead>"
        f"<tbody>{''.join(line('td', row) for row in shown)}</tbody></table></div>{notes(more)}"
    )


def result_html(result: ResultFields) -> str:
    plan: Row = {"totals": [], "periods": [], "scenarios": [], "risk": None} | solution_document(result)
    title = f"{plan['network'].get('name') or 'Network'}: {_STATUS[plan['status']]}"
    warnings = cautions(bool(plan["run"].get("interrupted")), plan["warnings"])
    if plan["objective"] is None:
        return view(title, warnings, notes(row["message"] for row in plan["diagnosis"]))
    period = plan["periods"][-1]["id"] if plan.get("periods") else None
    running = [site for site in plan["sites"] if site["open"] and site.get("period") in (None, period)]
    return view(
        title,
        warnings,
        table("totals", [_figures(plan)]),
        notes(MoneyBasis.of_plan(plan).sentences(plan)),
        notes([f"The sites that run in {period}, the last period:"] if period and running else []),
        plan_map(plan, running, period),
        table("sites", running, ("id", "name", "type", "option", "change", "throughput", "capacity")),
    )


def _figures(plan: Row) -> Row:
    kinds = TOTALS | {name: OPTIONAL_TOTALS[name] for name in ("revenue", "trading")}
    row = {
        name: f"{figure(plan[name])} {unit_of(plan, kind)}".rstrip()
        for name, kind in kinds.items()
        if plan.get(name) is not None
    }
    return row | {"gap": percent(plan["gap"]), "seconds": f"{plan['seconds'] or 0:.1f}"}


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return figure(value)
    return "" if value is None else _text(str(value), MOST_IN_CELL)


def _text(text: str, most: int) -> str:
    return escape(text if len(text) <= most else f"{text[: most - 1]}…")

"""The first sheet of the workbook: the answer, the totals and the sites that change."""

import math
from typing import Any

from gsc_hpc.results.columns import TOTALS
from gsc_hpc.results.interval_wording import rounded
from gsc_hpc.results.report import as_is
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.report.differences import AS_IS, base_name, base_of, open_changes
from gsc_hpc.results.report.figures import percent
from gsc_hpc.results.report.income import has_income_or_trading, profit_of
from gsc_hpc.results.report.lifting import overall
from gsc_hpc.results.report.materials import RECOVERED, share_recovered
from gsc_hpc.results.report.sheets import Book, style_for
from gsc_hpc.results.report.study import Row, Study, is_priced, unit_of, unserved_weight
from gsc_hpc.results.report.wording import WORDS, first_choice, plan_answer, study_answer, warnings_heading
from gsc_hpc.util.wording import capitalised

MOST_REASONS, MOST_WARNINGS = 20, 5
_WIDTHS = (26, 22, 22, 22, 14)
_ACTIONS = {"opened": "Open", "closed": "Close", "converted": "Convert"}
_OUTAGES = (
    "In the sheet Outage effects, an effect is from pairs of like scenarios, or from a regression with its "
    "95\xa0% margin. The value difference also holds differences in demand, prices and other outages."
)


def write_summary(book: Book, study: Study, left_out: list[str]) -> None:
    page, answer = _SheetWriter(book), study_answer(study)
    place = first_choice(study.front) if study.front else 0
    plan = overall(study.plans[place])
    page.paragraph(study.name, "label")
    _warnings(page, study.warnings)
    page.paragraph(answer.headline, "title")
    for text in (*answer.notes, *answer.warnings, *(r["message"] for r in plan["diagnosis"][:MOST_REASONS])):
        page.paragraph(text)
    page.skip()
    if study.front:
        page.paragraph(f"Point {place + 1}: {plan_answer(study.plans[place]).headline}")
    if plan["objective"] is not None:
        _totals(page, plan)
        _baseline(page, plan)
        _income(page, plan)
        _returns(page, plan)
        _risk(page, plan)
        _service(page, plan)
    page.line(["Status", plan["status"]], [None, "right"])
    if plan["gap"] is not None:
        page.line(["Gap", plan["gap"]], [None, "gap"])
    if plan["lower_bound"] is not None:
        meaning = f"No plan has a lower objective{MoneyBasis.of_plan(plan).bracketed('objective')}."
        page.line(["Lower bound", plan["lower_bound"], meaning])
    page.skip()
    for text in left_out:
        page.paragraph(text, "warning")
    if left_out:
        page.skip()
    _changes(page, plan)


def _warnings(page: "_SheetWriter", warnings: list[str]) -> None:
    if not warnings:
        return
    more = len(warnings) - MOST_WARNINGS
    rest = [f"The sheet Warnings has {more:,} more."] * (more > 0)
    for text in (f"{warnings_heading(warnings)}:", *warnings[:MOST_WARNINGS], *rest):
        page.paragraph(text, "warning")
    page.skip()


def _totals(page: "_SheetWriter", plan: Row) -> None:
    today = base_of(plan)
    page.header(
        ["Total", "This plan", *([_base_title(plan), "Saving", "Saving, %"] if today else [])], "header_right"
    )
    names = [name for name in TOTALS if name != "objective" and plan.get(name) is not None]
    for name in names + ["objective"] * is_priced(plan):
        cells = [_titled(plan, name, name), plan[name]]
        if today and name in today["saving"]:
            saving = today["saving"][name]
            cells += [today[name], saving, saving / abs(today[name]) if today[name] else None]
        page.line(cells, [None, *[style_for([plan[name]])] * 3, "share"])
    if added := open_changes(plan).get("objective"):
        _, *ends = rounded(added.negated())
        for title, end in zip(("Best plan saves at least", "Best plan saves at most"), ends, strict=True):
            cells = [title, None, None, float(end) if end.is_finite() else "not known"]
            page.line(
                cells, [None, None, None, style_for([plan["objective"]]) if end.is_finite() else "right"]
            )
        page.paragraph("The bounds give that range, for the objective. The other savings are this plan's.")
    if sentences := MoneyBasis.of_plan(plan).sentences(plan):
        page.paragraph(" ".join(sentences))
    page.skip()


def _base_title(plan: Row) -> str:
    return "Baseline" if base_name(plan) == AS_IS else "Today"


def _baseline(page: "_SheetWriter", plan: Row) -> None:
    if names := as_is.step_names(plan):
        page.header(["Saving", "Rerouting", "Redesign", "Today's sites"], "header_right")
    for name in names:
        cells = [plan["as_is"]["rerouting"][name], plan["as_is"]["redesign"][name], plan["today"][name]]
        page.line([_titled(plan, name, name), *cells], [None, *[style_for([plan[name]])] * 3])
    if sentences := [*[as_is.STEPS] * bool(names), *as_is.pricing_sentences(plan)]:
        page.paragraph(" ".join(sentences))
        page.skip()


def _titled(plan: Row, name: str, measure: str) -> str:
    unit = unit_of(plan, measure)
    return capitalised(WORDS.get(name, name)) + (f" ({unit})" if unit else "")


def _income(page: "_SheetWriter", plan: Row) -> None:
    if not has_income_or_trading(plan):
        return
    own: Row = plan | {"profit": profit_of(plan)}
    today: Row = (base_of(plan) or {}) | {"profit": profit_of(base_of(plan))}
    is_compared = has_income_or_trading(today)
    page.header(["Income", "This plan", *[_base_title(plan), "Change"] * is_compared], "header_right")
    for name in ("revenue", "trading", "profit"):
        if own.get(name) is not None:
            beside = [] if today.get(name) is None else [today[name], own[name] - today[name]]
            page.line(
                [_titled(plan, name, "cost"), own[name], *beside], [None, *[style_for([own[name]])] * 3]
            )
    meanings = {
        "trading": "Trading is what soft limits cost, less what they earn.",
        "profit": "Profit is revenue less cost and any trading. A negative objective is a gain.",
    }
    page.paragraph(" ".join(text for name, text in meanings.items() if own.get(name) is not None))
    page.skip()


def _returns(page: "_SheetWriter", plan: Row) -> None:
    if not plan.get("returned"):
        return
    for name in ("returned", "collected"):
        page.line([_titled(plan, name, "quantity"), plan.get(name)])
    page.line(["Share collected", (plan.get("collected") or 0.0) / plan["returned"]], [None, "share"])
    if (share := share_recovered(plan)) is not None:
        page.line(["Share recovered", share], [None, "share"])
        page.paragraph(RECOVERED)
    page.skip()


def _risk(page: "_SheetWriter", plan: Row) -> None:
    if len(plan["scenarios"]) < 2:
        return
    if plan["blocks"].outages:
        page.paragraph(_OUTAGES)
    risk = plan["risk"]
    unit = unit_of(plan, "cost")
    level = percent(risk["level"])
    label = capitalised(MoneyBasis.of_plan(plan).label("value"))
    titles = {
        "expected_value": "Expected value",
        "value_at_risk": f"VaR at {level}",
        "cvar": f"CVaR at {level}",
    }
    for name, title in titles.items():
        page.line([f"{title} ({unit})" if unit else title, risk[name], label])
    page.skip()


def _service(page: "_SheetWriter", plan: Row) -> None:
    unit = unit_of(plan, "quantity")
    flows = plan["flows"] if plan["blocks"].count == 1 else None
    figures = {
        f"Unserved ({unit})" if unit else "Unserved": unserved_weight(plan),
        "Mean distance (km)": (plan["service"] or {}).get("mean_km"),
        "Trips": sum(flow.get("trips") or 0 for flow in flows or ()),
    }
    for title, value in figures.items():
        if value:
            page.line([title, value])
    if any(figures.values()):
        page.skip()


def _changes(page: "_SheetWriter", plan: Row) -> None:
    if any(site.get("period") for site in plan["sites"]):
        page.paragraph("The sheet Timeline says when each site opens, converts or closes.")
    rows = [
        [site["name"] or site["id"], action, site["type"], site["option_today"], site["option"]]
        for change, action in _ACTIONS.items()
        for site in plan["sites"]
        if site["change"] == change and site["type"] != "supplier"
    ]
    suppliers = [site for site in plan["sites"] if site["type"] == "supplier" and site["open"]]
    rows += [[site["name"] or site["id"], "Buy from", "supplier"] for site in suppliers]
    if rows:
        before = "Option before" if plan["periods"] else "Option today"
        page.header(["Site", "Action", "Type", before, "Option"])
    for row in rows:
        page.line(row)


class _SheetWriter:
    """Writes down the sheet, a row at a time."""

    def __init__(self, book: Book) -> None:
        self.book, self.sheet, self.row = book, book.workbook.add_worksheet("Summary"), 0
        self.sheet.hide_gridlines(2)
        self.sheet.fit_to_pages(1, 0)
        for place, width in enumerate(_WIDTHS):
            self.sheet.set_column(place, place, width)

    def paragraph(self, text: str, style: str = "prose") -> None:
        """Excel does not fit the height of merged cells to their text."""
        scale = 1.4 if style == "title" else 1.0
        lines = sum(math.ceil(len(line) * scale / sum(_WIDTHS)) or 1 for line in text.split("\n"))
        self.sheet.set_row(self.row, min(16 * scale * lines, 400))
        self.sheet.merge_range(self.row, 0, self.row, len(_WIDTHS) - 1, "", self.book.styles[style])
        self.line([text], [style])

    def header(self, titles: list[str], style: str = "header") -> None:
        self.line(titles, ["header", *[style] * len(titles)])

    def line(self, cells: list[Any], styles: list[str | None] | None = None) -> None:
        for place, value in enumerate(cells):
            self.book.put(
                self.sheet, self.row, place, value, (styles and styles[place]) or style_for([value])
            )
        self.skip()

    def skip(self) -> None:
        self.row += 1

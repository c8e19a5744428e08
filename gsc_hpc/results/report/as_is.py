"""The baseline in the page and the workbook: the saving in two steps, and last year's lanes."""

from gsc_hpc.results import as_is_wording
from gsc_hpc.results.report.figures import WORDS, amount
from gsc_hpc.results.report.income import has_income_or_trading
from gsc_hpc.results.report.sheets import Book, SheetColumn
from gsc_hpc.results.report.study import Row, is_priced, unit_of
from gsc_hpc.util.wording import capitalised, joined

MOST_LANES = 2000  # on the page
MOST_BREAKS = 3  # beside the headline
STEPS = (
    "Rerouting is what the best flows through today's sites would save. "
    "Redesign is what this plan saves beyond that. A negative saving is an increase."
)
_FIGURES = {"recorded": "quantity", "weight": "quantity", "cost": "cost", "co2": "co2"}
_FIGURES |= {"paid": "cost", "difference": "cost"}
_TITLES = {"recorded": "Recorded weight", "weight": "Priced weight", "cost": "Modelled freight"}


def step_names(plan: Row) -> list[str]:
    """The totals whose saving is split."""
    if not (plan.get("as_is") or {}).get("rerouting"):
        return []
    names = [name for name in WORDS if plan["as_is"][name] or plan[name]]
    return names + ["objective"] * (is_priced(plan) or has_income_or_trading(plan))


def step_sentences(plan: Row) -> list[str]:
    """Where there is revenue, a change in cost alone would mislead."""
    names = [name for name in step_names(plan) if name in WORDS]
    if not names or has_income_or_trading(plan):
        return []

    def effect(step: Row) -> str:
        def words(sign: int) -> str:
            sizes = {name: amount(plan, name, abs(step[name])) for name in names if sign * step[name] > 0}
            return joined([f"{size} of {WORDS[name]}" for name, size in sizes.items()])

        parts = [f"{verb} {words(sign)}" for verb, sign in (("saves", 1), ("adds", -1)) if words(sign)]
        return " but ".join(parts) or "changes nothing"

    rerouting = effect(plan["as_is"]["rerouting"])
    return [
        f"Rerouting through today's sites {rerouting}. The redesign then {effect(plan['as_is']['redesign'])}."
    ]


def share_sentences(plan: Row) -> list[str]:
    return [as_is_wording.limit_share(row, plan["network"]) for row in plan.get("limit_shares") or ()]


def fault_sentences(plan: Row) -> list[str]:
    return as_is_wording.faults(plan["as_is"], MOST_BREAKS) if plan.get("as_is") else []


def pricing_sentences(plan: Row) -> list[str]:
    return as_is_wording.how_it_was_priced(plan["as_is"], plan["network"]) if plan.get("as_is") else []


def plan_payload(plan: Row) -> Row:
    """Without what all the points of a front share."""
    if not (as_is := plan.get("as_is")):
        return {}
    own = {key: part for key, part in as_is.items() if key not in ("lanes", "breaks", "scenarios")}
    return {"as_is": own | {"steps": step_names(plan)}}


def last_year_payload(plan: Row) -> Row | None:
    if not (as_is := plan.get("as_is")):
        return None
    lanes = sorted(as_is["lanes"], key=lambda row: (-abs(row["difference"] or 0.0), -row["cost"]))
    cut = f"The table has {MOST_LANES:,} of the {len(lanes):,} lanes, and results.xlsx has all."
    notes = [*pricing_sentences(plan), *[cut] * (len(lanes) > MOST_LANES)]
    return {"steps": STEPS, "notes": notes, "breaks": as_is["breaks"], "lanes": lanes[:MOST_LANES]}


def write_sheets(book: Book, plan: Row) -> None:
    if not (as_is := plan.get("as_is")):
        return
    if lanes := as_is["lanes"]:
        columns = []
        for name in ("origin", "origin_type", "destination", "destination_type", "mode", "product", "source"):
            columns.append(SheetColumn(capitalised(name.replace("_", " ")), [row[name] for row in lanes]))
        for name, measure in _FIGURES.items():
            title = _TITLES.get(name) or capitalised(WORDS.get(name, name))
            unit = unit_of(plan, measure)
            columns.append(SheetColumn(f"{title} ({unit})" if unit else title, [row[name] for row in lanes]))
        book.table("Baseline lanes", [x for x in columns if any(cell is not None for cell in x.values)])
    if as_is["breaks"]:
        book.table("Baseline breaks", [SheetColumn("Rule that it breaks", as_is["breaks"], "prose")])

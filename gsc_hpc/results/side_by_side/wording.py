"""What the terminal, the page and the workbook say of results side by side."""

from gsc_hpc.model.gap import Interval
from gsc_hpc.results.interval_wording import more_or_less
from gsc_hpc.results.rows import Row
from gsc_hpc.util.formatting import figure, share
from gsc_hpc.util.wording import agreeing, capitalised, counted, listed

MOST_SITES = 10


def number(value: float) -> str:
    """A figure of a sweep, as it could be typed."""
    return f"{value:.10g}"


def proof(row: Row) -> str:
    if row["status"] == "feasible":
        return "no bound" if row["gap"] is None else f"gap {share(row['gap'])}"
    return {"optimal": "proven", "no_solution": "no plan in the time"}.get(row["status"], "infeasible")


def added(row: Row) -> Interval | None:
    """To the first one's objective, between optimal plans."""
    return None if row["difference"] is None else Interval.from_row(row, "difference")


def is_open(row: Row) -> bool:
    """Whether the gaps leave it open which objective is the lower."""
    interval = added(row)
    return interval is not None and not interval.is_proven and interval.low <= 0 <= interval.high


def difference(row: Row) -> str:
    if (interval := added(row)) is None:
        return "-"
    if not interval.is_proven:
        return more_or_less(interval) + " (not proven)" * (row["difference_low"] == row["difference_high"])
    return f"{'+' * (interval.value > 0)}{figure(interval.value)}" if interval.value else "the same"


def shift(row: Row) -> str:
    return "; ".join(f"{key} {row[key]}" for key in ("opens", "closes", "alters") if row[key])


def design_shift(document: Row, row: Row) -> str:
    """Against the first."""
    first = document["cases"][0]
    if row["objective"] is None:
        return "-"
    if row is first or first["objective"] is None:
        return counted(row["sites_open"], "site")
    return shift(row) or "the same sites"


def design_change(document: Row, row: Row) -> str:
    others = [name for name in document["varied"] if name != row["varied"]]
    held = "".join(f"With {name} at {number(row['other'])}, and " for name in others)
    where = f"{held}{'with' if held else 'With'} {row['varied']} between {number(row['low'])}"
    where += f" and {number(row['high'])}"
    if "infeasible" in (row["status_low"], row["status_high"]):
        return f"{where}, the network becomes {'in' * (row['status_high'] == 'infeasible')}feasible."
    if row["proven"]:
        return f"{where}, the best design {shift(row)}."
    return f"{where}, the design found {shift(row)}. The gaps leave it open whether the best one changes."


def headline(document: Row) -> str:
    kind = document["kind"]
    first, *others = document["cases"]
    if document["varied"]:
        return _sweep_headline(document)
    if kind == "design":
        return _alternatives_headline(document)
    if first["objective"] is None:
        planned = sum(row["objective"] is not None for row in others)
        why = "is infeasible" if first["status"] == "infeasible" else "has no plan"
        verb = agreeing(planned, "has", "have")
        return f"The first {kind}, {first['case']}, {why}. Of the others, {planned:,} {verb} a plan."
    others = [row for row in others if row["status"] != "no_solution"]
    if not others:
        return f"No other {kind} than {first['case']} has been solved."
    count = sum(row["design"] not in (None, first["design"]) for row in others)
    verb = agreeing(count, "has", "have")
    whose = "the base" if kind == "case" else first["case"]
    doubt = ", in the plans found" * any(row["status"] == "feasible" for row in document["cases"])
    return f"{count:,} of {counted(len(others), kind)} {verb} another design than {whose}{doubt}."


def _sweep_headline(document: Row) -> str:
    points = document["cases"][1:]
    changes = document["design_changes"]
    if len(changes) == 1:
        return design_change(document, changes[0])
    designs = {row["design"] for row in points} - {None}
    is_proven = all(row["status"] in ("optimal", "infeasible") for row in points)
    subject = " and ".join(document["varied"])
    if changes and len(document["varied"]) == 1:
        which = "best design" if is_proven else "design found"
        return f"The {which} changes at least {len(changes)} times over this range of {subject}."
    if not designs:
        return f"No plan was found over this range of {subject}."
    verb = agreeing(len(designs), "is best", "are best") if is_proven else "came up"
    tried = counted(len(points), "point")
    return f"{counted(len(designs), 'design')} {verb} at the {tried} tried for {subject}."


def _alternatives_headline(document: Row) -> str:
    others = document["cases"][1:]
    if not others:
        return "No other design was found."
    which = "next best design" if others[0]["status"] == "optimal" else "next best design found"
    extra = others[0]["difference"]
    amount = f"{figure(extra)} {document['network'].get('cost_unit', '')}".strip()
    effect = f"adds {amount} to the objective" if extra else "has the same objective"
    return f"The {which} {shift(others[0]) or 'uses its sites differently'}, and {effect}."


def in_all(document: Row) -> str:
    if sum(row["objective"] is not None for row in document["cases"]) < 2:
        return ""
    sites = document["sites_in_all"]
    return f"In every plan: {listed(sites, MOST_SITES)}." if sites else "No site is in every plan."


def caveats(document: Row) -> list[str]:
    notes = []
    for status, what in (
        ("infeasible", "infeasible"),
        ("no_solution", "no plan was found in the time for"),
        ("feasible", "not proven, so other sites may be better"),
    ):
        if names := [row["case"] for row in document["cases"] if row["status"] == status]:
            notes.append(f"{capitalised(what)}: {listed(names)}.")
    if document["kind"] != "design" and (names := [x["case"] for x in document["cases"] if is_open(x)]):
        first = document["cases"][0]["case"]
        notes.append(
            f"The gaps leave it open whether these are better or worse than {first}: {listed(names)}."
        )
    return notes

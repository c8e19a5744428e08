"""The answer in sentences, which the page and the workbook share."""

from collections import Counter
from typing import NamedTuple

from gsc_hpc.model.freight_factors import citation
from gsc_hpc.model.gap import Interval
from gsc_hpc.results.interval_wording import about, compared, more_or_less
from gsc_hpc.results.report import as_is, risk_wording
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.report.differences import (
    AS_IS,
    base_name,
    base_objective,
    base_of,
    in_percent,
    open_changes,
)
from gsc_hpc.results.report.emission_wording import emissions_path
from gsc_hpc.results.report.figures import WORDS, amount, percent, shortened, size_of_change
from gsc_hpc.results.report.front_wording import front_sentences
from gsc_hpc.results.report.income import (
    added_profit,
    has_income_or_trading,
    profit_of,
    profit_or_loss,
    size_of_added_profit,
    trading_sentences,
)
from gsc_hpc.results.report.lifting import overall
from gsc_hpc.results.report.materials import recovery_sentences
from gsc_hpc.results.report.study import Row, Study, is_priced, is_told_by_block, unit_of, unserved_weight
from gsc_hpc.util.wording import counted, joined

MOST_RULES = 5
MOST_REPEATED_RULES = 2  # where one rule may be broken in many blocks
_VERBS = {"opened": "open", "closed": "close", "converted": "convert"}


class Headline(NamedTuple):
    headline: str
    notes: list[str]
    warnings: list[str]


def study_answer(study: Study) -> Headline:
    if not study.front:
        return plan_answer(study.plans[0])
    answer = _front_answer(study.front, any(profit_of(plan) is not None for plan in study.plans))
    return answer._replace(warnings=answer.warnings + _unserved_on_front(study.plans))


def warnings_heading(warnings: list[str]) -> str:
    return f"{counted(len(warnings), 'warning')} to read before you rely on this result"


def plan_answer(document: Row) -> Headline:
    plan = overall(document)
    stopped = ["The run was interrupted."] if plan["run"].get("interrupted") else []
    if plan["status"] == "infeasible":
        advice = (
            [] if plan["diagnosis"] else ["Look for a customer with no lane, or a limit that is too tight."]
        )
        return Headline("No plan can meet every order within the capacities and limits.", advice, stopped)
    if plan["status"] == "no_solution":
        return Headline("No plan was found in the time, though one may exist.", _advice(plan), stopped)
    if base_name(plan) and (profit_of(plan) is None or added_profit(plan) is not None):
        headline = _against_today(plan)
        savings = [*_net_saving(plan), *_open_saving(plan), *as_is.step_sentences(plan)]
    else:
        article = "an expected" if len(plan["scenarios"]) > 1 else "a"
        headline = f"{_actions(plan)}, {_outcome(plan, article)}."
        savings = []
    notes = [
        *savings,
        *_earnings(plan),
        *trading_sentences(plan),
        *recovery_sentences(plan),
        *_first_step(plan),
        *emissions_path(plan),
        *risk_wording.tail_risk(plan),
        *risk_wording.worst_outage(plan["blocks"]),
        *_suppliers(plan),
        *_caps(plan),
        *as_is.share_sentences(plan),
        *_freight_factors(plan),
        _proof(plan),
    ]
    warnings = [
        *stopped,
        *as_is.fault_sentences(plan),
        *_faults_of_today(plan),
        *_rerouting(plan),
        *risk_wording.shortage_today(plan),
    ]
    return Headline(" ".join([headline, *_unserved(plan)]), notes, warnings)


def _outcome(plan: Row, article: str) -> str:
    basis = MoneyBasis.of_plan(plan).bracketed("cost")
    if (profit := profit_of(plan)) is None:
        return f"at {article} cost of {amount(plan, 'cost', plan['cost'])}{basis}"
    return f"for {article} {profit_or_loss(plan, profit)}{basis}"


def _earnings(plan: Row) -> list[str]:
    if plan.get("revenue") is None:
        return []
    revenue, cost = (amount(plan, "cost", plan[name]) for name in ("revenue", "cost"))
    return [f"Its revenue is {revenue} and its cost {cost}."]


def _changed_periods(plan: Row) -> list[str]:
    """In order. Empty unless there are several periods."""
    changed = {site.get("period") for site in plan["sites"] if site["change"] in _VERBS}
    periods = plan["periods"]
    return [period["id"] for period in periods if period["id"] in changed and len(periods) > 1]


def _first_step(plan: Row) -> list[str]:
    first, *later = _changed_periods(plan) or [""]
    if not later:
        return []
    steps = _actions(plan | {"sites": [site for site in plan["sites"] if site.get("period") == first]})
    return [f"The first step is to {steps[0].lower()}{steps[1:]}."]


def _advice(plan: Row) -> list[str]:
    bound = plan["lower_bound"]
    known = [f"No plan has an objective below {amount(plan, 'objective', bound)}."] if bound else []
    return ["Allow more time with --time-limit, or more workers.", *known]


def _actions(plan: Row) -> str:
    sites = [site for site in plan["sites"] if site["type"] != "supplier"]
    counts = Counter(change for change, *_ in {(site["change"], site["type"], site["id"]) for site in sites})
    steps = [(verb, counts[change]) for change, verb in _VERBS.items() if counts[change]]
    if not sites:
        return "Supply the customers directly"
    if not steps:
        running = sum(site["open"] for site in sites)
        return "Keep today's sites as they are" if counts["kept"] else f"Run {counted(running, 'site')}"
    (verb, count), *others = steps
    what = joined([f"{verb.capitalize()} {counted(count, 'site')}", *(f"{verb} {n:,}" for verb, n in others)])
    when = [shortened(period) for period in _changed_periods(plan)]
    if len(when) > 1:
        return f"{what} between {when[0]} and {when[-1]}"
    return f"{what} in {when[0]}" if when else what


def _unserved(plan: Row) -> list[str]:
    if not unserved_weight(plan):
        return []
    if len(plan["scenarios"]) > 1:
        return [f"On average it leaves {_unserved_share(plan)} unserved."]
    customers = counted(len({row["customer"] for row in plan["unserved"]}), "customer")
    return [f"It leaves {_unserved_share(plan)} unserved, at {customers}."]


def _unserved_share(plan: Row) -> str:
    ordered = sum(row["demand"] for row in plan["customers"])
    return f"{percent(unserved_weight(plan) / ordered)} of demand" if ordered else "some demand"


def _unserved_on_front(plans: list[Row]) -> list[str]:
    """A point may be greener only because it delivers less."""
    plans = [overall(plan) for plan in plans]
    weights = [unserved_weight(plan) for plan in plans]
    if not any(weights):
        return []
    most = weights.index(max(weights))
    return [
        f"Demand goes unserved at {counted(sum(map(bool, weights)), 'point')}. "
        f"Point {most + 1} leaves the most: {_unserved_share(plans[most])}."
    ]


def _suppliers(plan: Row) -> list[str]:
    chosen = [site["open"] for site in plan["sites"] if site["type"] == "supplier"]
    return [f"It takes {sum(chosen):,} of {counted(len(chosen), 'supplier')} on offer."] if chosen else []


def _against_today(plan: Row) -> str:
    """What gets worse is named with what gets better, since the objective may trade one for the other."""
    today: Row = base_of(plan) or {}
    than = "keeping today's sites" if is_told_by_block(plan) and base_name(plan) != AS_IS else base_name(plan)
    added = open_changes(plan).get("cost")

    def size(name: str) -> str:
        if name == "cost" and added:
            return about(*_as_share(plan, added)).replace(" %", "\xa0%")
        return size_of_change(plan, name, today["saving"][name], today[name])

    def changes(sign: int) -> str:
        """For the better, or with -1 for the worse."""
        profit = added_profit(plan)
        falls, rises = ("less", "more")[::sign]
        names = [name for name in WORDS if name != "cost" or profit is None]
        parts = [f"{size(name)} {falls} {WORDS[name]}" for name in names if sign * today["saving"][name] > 0]
        is_changed = sign * (profit or 0.0) > 0
        return joined([f"{size_of_added_profit(plan)} {rises} profit", *parts] if is_changed else parts)

    gains, losses = map(changes, (1, -1))
    effect = f"for {gains}, but {losses}" if gains and losses else f"for {gains or losses}"
    return f"{_actions(plan)}, {effect} than {than}." if gains or losses else f"{_actions(plan)}."


def _as_share(plan: Row, added: Interval) -> tuple[Interval, str]:
    """Of today's objective, unless that is 0; with its unit."""
    today = base_objective(plan)
    return (in_percent(added, today), "%") if today.value else (added, unit_of(plan, "cost"))


def saving_ranges(plan: Row) -> dict[str, str]:
    """For the page's cards, by total."""
    return {name: more_or_less(*_as_share(plan, added)) for name, added in open_changes(plan).items()}


def _open_saving(plan: Row) -> list[str]:
    if not (changes := open_changes(plan)):
        return []
    subject = "costs" if "cost" in changes else "has an objective of"
    change = compared(changes["objective"], unit_of(plan, "cost"), base_name(plan) or "")
    return [f"By the bounds, the best plan {subject} {change}."]


def _net_saving(plan: Row) -> list[str]:
    """Not where prices may differ among the blocks."""
    saving = (base_of(plan) or {})["saving"]
    network = plan["network"]
    changes = open_changes(plan)
    if is_told_by_block(plan) or not any(saving.values()) or "cost" in changes:
        return []
    difference = _difference(plan, -saving["cost"])
    cost = f"It costs {difference} {base_name(plan)}, with opening and closing charges included."
    prices = [
        f"{WORDS[name]} at {amount(plan, 'cost', price)} per {unit_of(plan, name) or 'unit'}"
        for name in ("co2", "water")
        if (price := network.get(f"{name}_price"))
    ]
    if not prices:
        return [cost]
    net = saving["objective"]
    size = about(changes["objective"], unit_of(plan, "cost")) if changes else amount(plan, "cost", abs(net))
    verdict = f"{size} {'better' if net > 0 else 'worse'}" if net else "no better"
    return [cost, f"Counting {joined(prices)}, it is {verdict} overall."]


def _caps(plan: Row) -> list[str]:
    caps = plan["run"].get("caps") or {}
    held = [f"{WORDS[name]} to {amount(plan, name, caps[name])}" for name in WORDS if caps.get(name)]
    when = f" in {shortened(period)}" if (period := plan["run"].get("caps_period")) else ""
    return [f"It holds {joined(held)}{when}."] if held else []


def _freight_factors(plan: Row) -> list[str]:
    return [citation(**row) for row in plan["network"].get("freight_factors") or ()]


def _proof(plan: Row) -> str:
    if plan["status"] == "optimal":
        return "The plan is proven optimal."
    if plan["gap"] is None:
        return "There is no lower bound to say how much better a plan could be."
    if plan["objective"] < 0:
        return f"A better plan may exist, but by at most {percent(plan['gap'])} of the objective's size."
    measure = "objective" if is_priced(plan) else "cost"
    return f"A better plan may exist, but its {measure} would be at most {percent(plan['gap'])} lower."


def _faults_of_today(plan: Row) -> list[str]:
    if not (today := plan["today"]):
        return []
    if not today["serves_demand"]:
        effect = "the saving is not split" if base_name(plan) else "there is no saving to state"
        verdict = f"Today's sites cannot serve the demand, so {effect}."
        return [f"{verdict} {today.get('reason') or ''}".strip()]
    most = MOST_RULES if plan["blocks"].count == 1 else MOST_REPEATED_RULES
    rules = today["breaks"][:most]
    more = len(today["breaks"]) - most
    lines = [f"Today's sites break a rule that this plan keeps: {rule}" for rule in rules]
    lines += [f"They break {more:,} more."] * (more > 0)
    return [*lines, today["note"]] if today.get("note") else lines


def _rerouting(plan: Row) -> list[str]:
    within = (plan["today"] or {}).get("within_limits")
    if not within:
        return []
    if (profit := profit_of(within)) is not None:
        return [
            f"With other flows, today's sites could keep to the limits, at a {profit_or_loss(plan, profit)}."
        ]
    if has_income_or_trading(plan):  # other flows may also earn less
        worse = _difference(plan, within["objective"] - plan["objective"])
        return [
            f"With other flows, today's sites could keep to the limits, at an objective {worse} this one."
        ]
    cost = _difference(plan, within["cost"] - plan["cost"])
    return [f"With other flows, today's sites could keep to the limits. That would cost {cost} this plan."]


def first_choice(front: Row) -> int:
    """The place of the point to show first: the first cut that was met, or else the knee."""
    met = [int(cut["point"]) - 1 for cut in front["cuts"] if cut["point"]]
    knees = [place for place, point in enumerate(front["points"]) if point["knee"]]
    return [*met, *knees, 0][0]


def _front_answer(front: Row, has_revenue: bool) -> Headline:
    headline, *notes = front_sentences(front, has_revenue)
    stopped = (
        ["The run was interrupted, so points may be missing."] if front["run"].get("interrupted") else []
    )
    share = (front["today"] or {}).get("unserved_share")
    today = [f"Today's sites leave {percent(share)} of demand unserved."] if share else []
    return Headline(headline, notes, [*stopped, *today])


def _difference(document: Row, added: float) -> str:
    if not added:
        return "the same as"
    return f"{amount(document, 'cost', abs(added))} {'more' if added > 0 else 'less'} than"

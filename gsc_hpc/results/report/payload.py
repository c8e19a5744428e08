"""A study as the page's scripts want it."""

import base64

from gsc_hpc.results.columns import OPTIONAL_TOTALS
from gsc_hpc.results.report import as_is
from gsc_hpc.results.report.basis import MoneyBasis, price_settings
from gsc_hpc.results.report.front_wording import point_ranges
from gsc_hpc.results.report.horizon_payload import packed_blocks
from gsc_hpc.results.report.income import added_profit, profit_of
from gsc_hpc.results.report.limits import limit_summaries
from gsc_hpc.results.report.materials import RECOVERED, share_recovered
from gsc_hpc.results.report.packer import Packer
from gsc_hpc.results.report.study import Row, Study, is_told_by_block, settings_of
from gsc_hpc.results.report.wording import first_choice, plan_answer, saving_ranges, study_answer


def _front(front: Row) -> Row:
    points = [point | {"ranges": point_ranges(front, point)} for point in front["points"]]
    return {name: front.get(name) for name in ("against", "period", "today", "as_is", "cuts")} | {
        "points": points
    }


def _further_totals(plan: Row) -> Row:
    """Only those that the plan has."""
    totals = {name: plan.get(name) for name in OPTIONAL_TOTALS}
    totals |= {"profit": profit_of(plan), "added_profit": added_profit(plan)}
    if (share := share_recovered(plan)) is not None:
        totals |= {"recovered": share, "recovered_note": RECOVERED}
    return {name: value for name, value in totals.items() if value is not None}


def payload(study: Study) -> Row:
    packer = Packer(study.plans[0])
    plans = [
        (packed_blocks(packer, plan, len(study.plans)) if is_told_by_block(plan) else packer.plan(plan))
        | {"answer": plan_answer(plan)._asdict(), "saving_ranges": saving_ranges(plan)}
        | {"limits": limit_summaries(plan["blocks"])}
        | _further_totals(plan)
        | as_is.plan_payload(plan)
        for plan in study.plans
    ]
    front = study.front and _front(study.front)
    basis = MoneyBasis.of_plan(study.plans[0])
    record = price_settings(study) | {"seconds": study.subject["seconds"]} | study.subject["run"]
    return {
        "network": study.subject["network"],
        "basis": {kind: basis.label(kind) for kind in ("cost", "value", "objective", "period")},
        "basis_note": " ".join(basis.sentences(study.subject)),
        "answer": study_answer(study)._asdict(),
        "front": front,
        "first": first_choice(front) if front else 0,
        "plans": plans,
        "last_year": as_is.last_year_payload(study.plans[0]),
        "places": {
            name: [place.get(name) for place in packer.places]
            for name in ("id", "type", "name", "lat", "lon", "capacity")
        },
        "products": packer.products,
        "modes": list(packer.modes),
        "columns": [base64.b64encode(column).decode() for column in packer.columns],
        "settings": settings_of(record),
    }

import json
from pathlib import Path

import pytest

from gsc_hpc.cli.summary import describe_result
from gsc_hpc.results.files import solution_document
from gsc_hpc.results.reading import read_study
from gsc_hpc.results.report.study import Study
from gsc_hpc.results.report.wording import plan_answer, saving_ranges, study_answer
from tests import worked
from tests.report import studies


def said(answer):
    return " ".join([answer.headline, *answer.notes, *answer.warnings]).replace("\xa0", " ")


def test_a_plan_that_costs_more_says_so_and_why_it_is_chosen():
    words = said(plan_answer(solution_document(studies.planned())))
    assert "It costs 6 EUR more than today" in words
    assert (
        "Counting CO₂ at 0.5 EUR per kg and water at 2 EUR per m3, it is about 18 EUR better overall."
        in words
    )


def test_a_doubt_about_todays_flows_is_told():
    plan = solution_document(studies.planned())
    plan["today"]["note"] = "Today's flows are not proven."
    assert plan_answer(plan).warnings == ["Today's flows are not proven."]


@pytest.mark.parametrize(
    ("output", "sentence"),
    [
        ({"lower_bound": 221.5}, "proven optimal"),
        ({"lower_bound": 221.499}, "at most 0.00045 % lower"),
        (
            {"interrupted": True},
            "no lower bound to say how much better a plan could be. The run was interrupted",
        ),
        ({"plan": None, "lower_bound": 2.5e6}, "No plan has an objective below 2.5 million."),
    ],
)
def test_only_a_proven_plan_is_called_optimal(output, sentence):
    words = said(plan_answer(solution_document(worked.result(**output))))
    assert sentence in words and ("optimal" in words) == ("optimal" in sentence)


def test_what_is_wrong_with_today_is_said():
    plan = solution_document(studies.planned())
    broken = plan | {"today": plan["today"] | {"breaks": ["CO2 is over its limit."]}}
    assert "break a rule that this plan keeps: CO2 is over its limit." in said(plan_answer(broken))
    short = plan | {"today": {"serves_demand": False, "reason": "The plants are 5 short."}}
    assert "no saving to state. The plants are 5 short." in said(plan_answer(short))


def test_a_front_warns_of_points_that_deliver_less(front):
    study = read_study(front / "front.json")
    assert study_answer(study).warnings == []
    short = [{"customer": "X", "product": None, "quantity": 0.25}]
    studies.edit(front / "points/03/solution.json", lambda plan: plan | {"unserved": short})
    study = read_study(front / "front.json")
    assert "unserved at 1 point. Point 3 leaves the most: 25 % of demand." in said(study_answer(study))


def test_a_cut_that_was_not_met_is_the_headline(front):
    document = json.loads((front / "front.json").read_text())
    document["cuts"][0] |= {"percent": 95, "point": None, "impossible": True}
    assert said(study_answer(Study([], document))).startswith(
        "Cutting CO₂ to 95 % below today is impossible. The knee, point 2, has 60 % less CO₂ for 100 % more"
    )


def test_a_saving_has_the_range_of_the_bounds_on_the_objective():
    plan = solution_document(studies.planned())
    words = said(plan_answer(plan))
    assert "objective of between 18 and 40 EUR less than today (about 18 less for the plans found)" in words
    assert list(saving_ranges(plan)) == ["objective"]
    assert "bounds" not in said(plan_answer(plan | {"status": "optimal"}))
    plan["today"] |= {"is_proven": False, "least_saving": -5.0}
    assert "between 40 EUR less and 5 EUR more than today" in said(plan_answer(plan))


def test_where_the_objective_is_the_cost_its_saving_is_rounded_too():
    plan = solution_document(studies.planned())
    plan |= {"cost": plan["objective"], "network": {}}
    plan["today"]["cost"] = 240.0
    plan["today"]["saving"]["cost"] = 18.5
    words = said(plan_answer(plan))
    assert "about 7.7 % less cost" in words and "the best plan costs between 18 and 40 less" in words


def test_the_terminal_gives_the_range_and_says_which_figures_have_none():
    result = studies.planned()
    result.today["within_limits"] = None
    words = describe_result(worked.network(), result, Path("out"))
    assert "objective  between 18 and 40 less (about 18 less for the plans found)" in words
    assert "The cost, co2 and water figures are those of the plans found." in words

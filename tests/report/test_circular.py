"""The sentences and the workbook of a network with returns, recipes, stock and income."""

from collections import Counter

import pytest
from pytest import approx

from gsc_hpc.results.columns import MATERIAL_SOURCES, MATERIAL_USES
from gsc_hpc.results.files import solution_document
from gsc_hpc.results.report.lifting import lift
from gsc_hpc.results.report.materials import share_recovered
from gsc_hpc.results.report.wording import plan_answer
from tests.report import loop
from tests.report.studies import edit, gsc
from tests.report.test_blocks import sheets, summary


@pytest.fixture(scope="module")
def seasons():
    return loop.solved(**loop.SEASONS)


def words(result):
    answer = plan_answer(solution_document(result))
    return " ".join([answer.headline, *answer.notes, *answer.warnings]).replace("\xa0", " ")


def test_each_product_balances_in_each_block(seasons):
    left = Counter()
    for row in seasons.materials:
        sign = (row["step"] in MATERIAL_SOURCES) - (row["step"] in MATERIAL_USES)
        left[row["period"], row["scenario"], row["product"]] += sign * row["quantity"]
    assert list(left.values()) == approx([0] * 20, abs=1e-6)
    assert {"opening_stock", "closing_stock", "uncollected"} <= {row["step"] for row in seasons.materials}


@pytest.mark.parametrize(
    ("melted", "share"),
    [
        ("1", 0.8 * 0.5),  # all the metal is delivered in the end
        ("0.5", 0.8 * 0.5 * 0.8 / (1 - 0.2 * 0.5)),  # half of the scrap is lost each time round
    ],
)
def test_the_share_recovered_follows_returns_round_circles(melted, share):
    recipes = loop.TABLES["recipes"].replace("melt,metal,,1", f"melt,metal,,{melted}")
    assert share_recovered(lift(solution_document(loop.solved(recipes=recipes)))) == approx(share)


# The plan pays 10 + 16 + 20 and trades 3. Today's sites collect nothing, pay 60 + 20 and trade 5.
@pytest.mark.parametrize(
    ("changed", "told"),
    [
        ({}, "for 31.3 % more profit and 20 % less CO₂ than today."),  # 151 against 115
        ({"products": loop.TABLES["products"].replace("20", "6")}, "for 36 EUR more profit"),  # 11 and −25
        ({"plants": "id,fixed_cost\nP,10\nOld,60"}, "Open 1 site, for a profit of 151 EUR."),
        ({"plants": "id,fixed_cost\nP,200\nOld,300"}, "Open 1 site, for a loss of 39 EUR."),
    ],
)
def test_the_headline_speaks_of_profit(changed, told):
    said = words(loop.solved(**changed))
    assert told in said
    assert "Trading on soft limits costs 3 EUR. It collects 80 % of the returns and recovers 40 %." in said


def test_the_tail_of_a_profit_is_a_lower_profit(seasons):
    expected, worst = (-seasons.risk[name] for name in ("expected_value", "cvar"))
    assert expected > worst == approx(2 * 151)
    assert "the worst 10 % of outcomes average a profit of 302 EUR." in words(seasons)


def test_the_workbook_has_the_new_totals_and_lists(seasons, tmp_path):
    seasons.write(tmp_path)
    gsc("report", tmp_path)
    assert not (tmp_path / "results-new.xlsx").exists()
    book = sheets(tmp_path)
    totals = {row[0]: row[1:] for row in book["Summary"]}
    assert totals["Revenue (EUR)"][:3] == approx((422.5, 422.5, 0))
    assert totals["Profit (EUR)"][0] == approx(-seasons.objective)
    assert totals["Objective (EUR)"][3] == approx(totals["Profit (EUR)"][2] / totals["Profit (EUR)"][1])
    assert [totals[name][0] for name in ("Share collected", "Share recovered")] == approx([0.8, 0.4])
    assert "reaches a customer again" in summary(tmp_path)
    assert book["Runs"][0][-2:] == ("Recipe", "Runs")
    assert book["Machines"][0][-3:] == ("Hours", "Capacity (hours)", "Utilisation")
    assert book["Stock"][0][-2:] == ("Quantity (units)", "Waiting (units)")
    assert book["Stock"][1][:6] == ("spring", "busy", "P", "plant", "new", approx(2))
    assert book["Limits"][0][-3:] == ("Excess", "Surplus", "Trading (EUR)")
    assert {"Stage", "Years", "Revenue (EUR)", "Collected (t)"} <= set(book["Periods"][0])


def test_a_damaged_total_is_named(seasons, tmp_path):
    seasons.write(tmp_path)
    edit(tmp_path / "solution.json", lambda document: document | {"revenue": "much"})
    assert "revenue must be a number" in gsc("report", tmp_path, status=2)

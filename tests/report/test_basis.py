"""The basis of money figures in the workbook and on the terminal."""

import openpyxl
import pytest

import gsc_hpc
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.report.emission_wording import budgets
from gsc_hpc.results.report.risk_wording import shortage_risk, shortage_today
from gsc_hpc.results.report.study import is_priced
from tests.networks import build
from tests.report import decade, regions
from tests.report.studies import gsc


def test_the_terminal_names_the_basis_the_prices_and_the_budget(solved_regions):
    said = " ".join(solved_regions.said.split())
    assert "objective 553.60 EUR cost 423.50 EUR" in said
    assert "adds CO2 at 1 to 2 EUR per kg to the cost and is discounted at 25 % a period." in said
    assert "Outcomes over 4 scenarios (discounted, CO2 priced):" in said
    assert "The CO2 budget of 200 kg holds in every scenario" in said
    assert "1 to 2 for CO2, 0 for water" in gsc("check", solved_regions.folder.parent / "net")


def test_the_workbook_names_the_basis_and_the_prices(solved_regions):
    book = openpyxl.load_workbook(solved_regions.folder / "results.xlsx")

    def notes(sheet):
        return {cell.value: cell.comment.text for cell in book[sheet][1] if cell.comment}

    cost = {"Cost (EUR)": "Not discounted, CO₂ not priced"}
    assert notes("Scenarios") == cost | {"Value (EUR)": "Discounted, CO₂ priced"}
    assert notes("Periods") == cost | {"Objective (EUR)": "Not discounted, CO₂ priced"}
    assert notes("Customers") == cost | {"Objective (EUR)": "Discounted, CO₂ priced"}
    summary = {row[0]: row[1:3] for row in book["Summary"].values}
    assert summary["Expected value (EUR)"] == (pytest.approx(553.6), "Discounted, CO₂ priced")
    assert summary["Lower bound"][1] == "No plan has a lower objective (discounted, CO₂ priced)."
    assert dict(book["Run"].values)["network.co2_price"] == "1 to 2, by period or scenario"


def test_prices_by_factor_and_scenario_are_the_same_from_the_tables_and_from_the_result():
    changes = """table,column,value,factor,period,scenario
        settings,co2_price,,3,,fire
        settings,water_price,5,,2031,"""
    settings = regions.TABLES["settings"] + "\nco2_price,0.5\nrisk_weight,0.5"
    network = build(**regions.TABLES | {"changes": changes, "settings": settings})
    basis = MoneyBasis.of_network(network)
    assert basis.prices == {"co2": [0.5, 3], "water": [0, 5]}
    assert basis == MoneyBasis.of_plan(vars(gsc_hpc.solve(network, method="exact")))
    assert basis.label("objective") == "discounted, CO₂ and water priced, weighted for risk"


def test_an_objective_below_the_cost_is_not_called_cost():
    assert is_priced({"network": {}, "objective": 90.0, "cost": 100.0})
    assert not is_priced({"network": {}, "objective": 100.0, "cost": 100.0})


def test_each_chance_says_which_orders_it_counts():
    plan = vars(decade.solved()) | {"today": {"failing_probability": 0.4}}
    assert "cannot deliver the orders that must be served is 40\xa0%" in shortage_today(plan)[0]
    assert "an order that may go unserved at a price is 10\xa0%" in shortage_risk(plan)[1]


def test_a_budget_that_a_file_exceeds_is_not_said_to_hold():
    plan = vars(decade.solved())
    limits = [row | {"value": 101.0} for row in plan["limits"]]
    assert budgets(plan | {"limits": limits}) == ["The CO₂ budget of 100 kg is exceeded in expectation."]

"""From the solve to the page, against the figures of `tests.report.regions`."""

import csv
import math
from collections import Counter

import pytest
from playwright.sync_api import expect

from tests.report.browsing import (
    cells,
    chart_width,
    expect_hover,
    fits_the_window,
    labels,
    on_a_phone,
    pick,
    pixel,
    press,
    settled,
    shows_row_names,
    text,
)
from tests.report.regions import SPOTS
from tests.report.studies import gsc

LOADS = {"articulated": 20, "shuttle": 5}  # of the bicycles example


@pytest.mark.slow
def test_money_names_its_basis_and_outages_are_ranked(show, solved_regions):
    page = show(solved_regions.folder)
    cards = text(page, "#answer .cards")
    assert "Cost 423.5 EUR The same as today Not discounted, CO₂ not priced" in cards
    assert "553.6 EUR The same as today Discounted, CO₂ priced" in cards
    assert "adds CO₂ at 1 to 2 EUR per kg" in text(page, "#basis")
    assert "co2 price 1 to 2, by period" in text(page, "#settings")
    notes = text(page, "#notes")
    assert "The CO₂ budget of 200 kg holds in every scenario: the plan uses up to 68 % of it." in notes
    assert "hurts most is at DC North: it adds 216 EUR (discounted, CO₂ priced) when it strikes." in notes
    in_money = [title for title in page.locator("th").all_text_contents() if "EUR" in title]
    assert [title for title in in_money if "discounted" not in title] == ["CO₂ priceEUR per kg"]

    ranking = [["DC North ", "+216", "5 %"], ["DC South ", "+64", "15 %"], ["DC West ", "+48", "30 %"]]
    assert [row[:3] for row in cells(page, "#outages")] == ranking
    assert page.evaluate("document.getElementById('outages-chart').data[0].x.map(Math.round)") == [
        216,
        64,
        48,
    ]
    press(page, "DC South", "#outages")
    assert text(page, "#trips-note").startswith("9 trips on 4 lanes. They fill 75.6 %")  # 68 of 90 t
    trips = {tuple(row[:2]): row[2] for row in cells(page, "#trips")}
    assert trips == {
        ("North", "Bad Essen"): "3",
        ("West", "Le Mans"): "2",
        ("South", "Rome"): "2",
        ("North", "Rome"): "2",
    }
    pick(page, "scenario", "calm")
    assert "South Rome 4 77.5 % 31" in text(page, "#trips")


@pytest.mark.slow
def test_places_keep_the_hover_and_labels_follow_the_view_and_the_data(show, solved_regions):
    page = show(solved_regions.folder)
    hover = page.locator("#map .hoverlayer")
    for site in ("West", "South", "North"):
        x, y = pixel(page, *SPOTS[site])
        for across, down in ((-6, 0), (0, 6), (2, 5)):  # where the lanes leave
            page.mouse.move(x + 40, y - 60)
            expect(hover).to_have_text("", timeout=30_000)
            page.mouse.move(x + across, y + down)
            expect(hover).to_contain_text(f"DC {site}", timeout=30_000)
    expect(hover).to_contain_text("Customer Bad Essen")  # under North's marker
    pick(page, "period", "2031")
    assert hover.text_content() == ""

    press(page, "Zoom in")
    assert "South" not in labels(page, "#map")
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + 500, box["y"] + 400)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 150, steps=2)
    page.mouse.up()
    assert {"South", "Rome"} <= set(labels(settled(page), "#map"))
    press(page, "Customers", "#legend")
    assert "Rome" not in labels(page, "#map")

    page.get_by_label("Find a customer or site").fill("essen BAD")
    page.keyboard.press("Enter")
    assert "Bad Essen" in labels(settled(page), "#map")
    assert text(page, "#finder-note").startswith("Customer Bad Essen (c1) · Demand: 25 t · From ")
    pick(page, "scenario", "fire")
    assert text(page, "#finder-note").endswith("From West")
    expect_hover(page, SPOTS["North"], "Outage: 100")
    page.get_by_label("Find a customer or site").fill("Paris")
    assert text(settled(page), "#finder") == "Nothing matches." and not text(page, "#finder-note")


@pytest.mark.slow
def test_the_focus_follows_a_jump_and_a_phone_keeps_row_names(show, solved_regions):
    page = show(solved_regions.folder)
    page.locator("#contents").get_by_role("button", name="Outages").press("Enter")
    page.keyboard.press("Tab")
    assert page.locator("#outages :focus").count() == 1
    page.locator("#outages").get_by_role("button", name="DC West").press("Enter")
    page.keyboard.press("Tab")
    assert page.locator("#picker :focus").count() == 1

    assert chart_width(on_a_phone(page)) < 375
    assert fits_the_window(page) and shows_row_names(page)
    first = page.locator("#trips td").first
    assert first.evaluate("cell => getComputedStyle(cell, '::after').content") == '"Rome"'


@pytest.mark.slow
def test_the_bicycles_example_sends_whole_trucks_and_is_searched_by_several_words(show, tmp_path):
    def rows(path):
        return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))

    gsc("example", tmp_path / "net", "--name=bicycles")
    assert "Optimal plan" in gsc("solve", tmp_path / "net", "--out", tmp_path / "out", "--workers=1")
    weights = {row["id"]: float(row["weight"]) for row in rows(tmp_path / "net/products.csv")}
    tonnes = Counter()
    for row in rows(tmp_path / "out/flows.csv"):
        if row["mode"] in LOADS:
            tonnes[row["origin"], row["destination"], row["mode"]] += (
                float(row["quantity"]) * weights[row["product"]]
            )
    trucks = {lane[:2]: math.ceil(weight / LOADS[lane[2]] - 1e-6) for lane, weight in tonnes.items()}
    page = show(tmp_path / "out")
    assert {tuple(row[:2]): int(row[2]) for row in cells(page, "#trips")} == trucks
    assert trucks["Raufoss", "Bydgoszcz"] == 45  # all its 900 t of tube
    for query in ("berlin cargo", " Cargo,  BERLIN "):
        page.locator("#orders-table input").fill(query)
        assert [row[:2] for row in cells(page, "#orders-table")] == [["Berlin", "Cargo e-bike"]]

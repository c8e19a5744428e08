import re
from dataclasses import replace

import pytest

from tests import worked
from tests.networks import write_tables
from tests.report import studies
from tests.report.browsing import (
    chart_width,
    choose_product,
    expect_hover,
    fits_the_window,
    labels,
    lanes_drawn,
    on_a_phone,
    pixel,
    press,
    settled,
    text,
)
from tests.report.studies import HOSTILE, edit, gsc

ON_LANE = """(name) => {
    const { lat, lon, hovertext } = document.getElementById("map").data.find(t => t.line?.width === 0);
    const at = hovertext.findIndex(text => text.includes(name)) + 6;
    return [lat[at], lon[at]];
}"""
SANKEY_NODES = """[...document.querySelectorAll("#tiers .sankey-node")].map(
    node => [node.textContent, Math.round(node.transform.baseVal[0].matrix.e)])"""
DRAG_AND_DRAW = """async () => {
    const main = document.querySelector("main");
    const drag = width => { main.style.width = width; dispatchEvent(new Event("resize")); };
    document.querySelector("#network-views button").click();
    const drawn = new Promise(resolve => setTimeout(resolve));
    drag("375px");
    await drawn;
    const seen = [main.ariaBusy, document.getElementById("map").layout.width];
    drag("");
    return seen;
}"""


def modes_drawn(page):
    return page.evaluate("new Set(document.getElementById('map').data.map(t => t.meta).filter(Boolean)).size")


def test_a_plan_has_its_answer_first_and_every_section(show):
    page = show(studies.planned())
    assert text(page, "h1") == (
        "Close 1 site and convert 1, for 47.1 % less CO₂, but 3.8 % more cost than today."
    )
    assert "Cost 166 EUR ▲ 3.8 % more Today 160 EUR" in text(page, ".cards")
    assert "Gap 9.7 %" in text(page, ".cards") and "optimal" not in text(page, "main").lower()
    assert "P1 plant, small → big" in text(page, "#sites-converted") and "P2" in text(page, "#sites-closed")
    assert {"Suppliers", "Transport", "102", "26"} <= set(labels(page, "#by-tier"))
    assert {"sun", "coal"} <= set(labels(page, "#by-energy"))
    assert "P1 Plant big 90.9 % 10 11" in text(page, "#utilisation")
    assert "sun at P1 6.5 EUR per t Energy capacity 6 t" in text(page, "#binding")
    assert "A D1 6 " in text(page, "#customers")
    assert page.locator("#convergence .point").count() == 4
    assert "method sadea" in text(page, "section:last-of-type")
    assert "default-src 'none'" in page.locator("meta[http-equiv]").get_attribute("content")

    assert page.pdf().startswith(b"%PDF")
    assert chart_width(on_a_phone(page)) < 375
    assert fits_the_window(page)


@pytest.mark.parametrize("study", [studies.planned, studies.infeasible])
def test_warnings_come_before_the_answer_and_stay_text(show, study):
    page = show(replace(study(), warnings=HOSTILE))
    box = page.locator("#warnings")
    assert box.bounding_box()["y"] < page.locator("h1").bounding_box()["y"]
    assert text(page, "#warnings h2").startswith(f"{len(HOSTILE)} warnings")
    assert box.locator("li:visible").all_text_contents() == HOSTILE[:5]
    box.locator("summary").click()
    assert box.locator("li:visible").all_text_contents() == HOSTILE
    assert box.locator("li *").count() == 0 and page.evaluate("window.hacked") is None
    assert fits_the_window(page)


def tier_columns(page):
    """The labels in each column as it is drawn, under its title."""
    columns = {}
    for label, x in page.evaluate(SANKEY_NODES):
        columns.setdefault(x, set()).update(filter(None, [label]))
    titles = page.locator("#tiers .annotation-text").all_text_contents()
    return list(zip(titles, [columns[x] for x in sorted(columns)], strict=True))


def test_a_plan_with_terms_shows_each_and_is_filtered_by_product(show, solved_bicycles):
    page = show(solved_bicycles.folder)
    assert text(page, "h1").startswith(
        "Open 3 sites, at a cost of 340,029. It leaves 14.2 % of demand unserved"
    )
    assert "Unserved 14.2 % 5,000 of 35,300" in text(page, ".cards")
    assert text(page, "#sites-chosen") == "Buy from 1 S1 supplier" and "S1" not in text(page, "#sites-opened")
    assert text(page, "#utilisation").count("S1") == 1
    assert "B Bicycle 500 5,000 33.3 %" in text(page, "#unserved")
    assert "At least 50 % within 150 km 57.2 %" in text(page, "#service")
    assert {"Least share", "Mean", "Greatest mean"} <= set(labels(page, "#service-chart"))
    assert "5 trips on 2 lanes. They fill 74.8 %" in text(page, "#trips")
    assert "D1 D2 3 84.2 % 20,200" in text(page, "#trips")
    assert "P Bicycle 3,000 30,000 100 % P frame 3,000 9,000" in text(page, "#made")
    assert "Bicycle 3,500 500 " in text(page, "#products-table") and "A bell 200 0 " in text(
        page, "#orders-table"
    )

    assert len(lanes_drawn(page)) == 6
    expect_hover(
        page, page.evaluate(ON_LANE, "D2 → A"), "2 trips, 67.3\xa0% fullBicycle: 2,000 unitsbell: 200"
    )
    expect_hover(page, (47, 7), "Unserved: 5,000")
    choose_product(page, "bell")
    assert lanes_drawn(page) == {"S1 → D1", "D1 → D2", "D2 → A", "D1 → B"}
    press(page, "Tiers")
    assert [title for title, _ in tier_columns(page)] == ["Suppliers", "DCs", "DCs", "Customers"]
    choose_product(page, "frame")
    assert "This product is not shipped." in text(page, "#network-note")
    choose_product(page, "tube")
    assert tier_columns(page) == [("Suppliers", {"S1"}), ("Plants", {"+ P"})]
    assert chart_width(on_a_phone(page), "service-chart") < 375
    assert fits_the_window(page)


def test_any_lanes_keep_their_direction_and_products_stay_text(show, tmp_path):
    page = show(studies.write_circles(tmp_path, HOSTILE))
    angles = page.evaluate("document.getElementById('map').data.find(t => t.name === 'arrows').marker.angle")
    assert [round(angle / 90) for angle in angles] == [1, -1, 1, -1, 0]  # east, west, east, west, north
    press(page, "Tiers")
    assert tier_columns(page) == [
        *[("Suppliers", {"S"}), ("Plants", {"P1"}), ("Plants", {"P2"})],
        *[("DCs", {"D1", "D3", "↩ P1"}), ("DCs", {"D2"}), ("Customers", {"A", "B", "↩ D1", "↩ P2"})],
    ]
    assert "2.5 per percentage point Limit on service 90 %" in text(page, "#binding")
    assert "D1 3 per unit DC least throughput 20" in text(page, "#binding")
    assert HOSTILE[4] in page.locator("option").all_text_contents()
    assert all(HOSTILE[4] in text(page, f"#{section}") for section in ("unserved", "made", "orders"))
    assert page.locator("option *, td bdi *").count() == 0 and page.evaluate("window.hacked") is None


def test_the_map_crosses_the_date_line_and_can_be_explored(show):
    page, spots = show(studies.planned()), studies.PACIFIC
    assert 0 < pixel(page, *spots["A"])[0] - pixel(page, *spots["D1"])[0] < 300
    assert "Outside this view: 1 supplier" in text(page, "#network-note")
    expect_hover(page, spots["P1"], "Convert: small → big")
    expect_hover(page, spots["A"], "Demand: 6 t")
    expect_hover(page, page.evaluate(ON_LANE, "P1 → D1"), "10 t by road")

    x, y = pixel(page, *spots["B"])
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 60, y + 40, steps=2)
    page.mouse.up()
    assert modes_drawn(page) == 2
    press(page, "road")
    assert modes_drawn(page) == 1
    assert pixel(page, *spots["B"]) == pytest.approx([x + 60, y + 40], abs=3)
    press(page, "Whole map")
    assert "S" in labels(page, "#map") and "Outside" not in text(page, "#network-note")
    for layer in ("land", "coastlines", "countries"):
        assert len(page.locator(f"#map .layer.{layer} path").get_attribute("d")) > 1000


def test_a_solve_with_no_coordinates_gets_a_tier_diagram(show, tmp_path):
    gsc("solve", write_tables(tmp_path / "net", **worked.TABLES), "--out", tmp_path / "out", "--method=exact")
    page = show(tmp_path / "out")
    assert not page.locator("#map").is_visible()
    assert {"S", "• P1", "D1", "A", "B", "Plants"} <= set(labels(page, "#tiers"))
    assert page.locator("#tiers .sankey-link").count() == 4
    assert "proven optimal" in text(page, "#notes")


def test_an_infeasible_network_shows_why(show):
    page = show(studies.infeasible())
    assert text(page, "h1").startswith("No plan can meet every order")
    assert text(page, "#answer") == "Why The suppliers are <b>9</b> short."
    assert text(page, "section:visible h2") == "Settings and versions"


def test_a_solution_with_only_the_documented_keys_is_still_useful(show, tmp_path):
    def bare(document):
        extras = ("today", "network", "binding", "breakdown", "customers", "places", "history", "diagnosis")
        sites = [{key: site[key] for key in list(site)[:5]} for site in document["sites"]]
        return {key: value for key, value in document.items() if key not in extras} | {"sites": sites}

    worked.result().write(tmp_path)
    edit(tmp_path / "solution.json", bare)
    gsc("report", tmp_path)
    page = show(tmp_path)
    assert text(page, "h1") == "Run 2 sites, at a cost of 166."
    assert "P1 plant, big" in text(page, "#sites-running") and "A" in labels(page, "#tiers")


def test_choosing_a_point_shows_its_plan(show, front):
    def expect_plan(point, site, mode):
        settled(page)
        assert text(page, "#answer h2").startswith(f"Point {point}:")
        assert text(page, "#front tr[aria-current=true]").startswith(f"Point {point}")
        assert mode in text(page, "#legend") and mode in labels(page, "#by-mode")
        assert f"{site} DC 50 %" in text(page, "#utilisation") and f"X {site} 1" in text(page, "#customers")

    page = show(front)
    assert text(page, "h1") == "Cutting CO₂ to 50 % below today costs 10 (100 %) more, at point 2."
    assert {"Knee", "Today", "−50\xa0%"} <= set(labels(page, "#front"))
    expect_plan(2, "B", "rail")
    box = page.locator("#front .scatterlayer .point").nth(2).bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=100)
    expect_plan(3, "C", "barge")
    page.get_by_role("button", name="Point 1").press("Enter")
    expect_plan(1, "A", "road")
    page.get_by_role("combobox").press("ArrowDown")
    expect_plan(2, "B", "rail")


def test_a_front_against_both_has_a_chart_for_each(show, tmp_path):
    page = show(studies.write_front(tmp_path, "--against=both"))
    assert "Cost against CO₂ Cost against water" in text(page, "#front figcaption")
    assert "Marginal cost, water" in text(page, "#front thead")


def test_names_stay_text(show):
    page = show(studies.hostile())
    assert page.title().startswith(HOSTILE[0] + HOSTILE[5])
    assert "<b>=1</b>%{x}<!--" in text(page, ".cards") and HOSTILE[3] in text(page, "#sites-converted")
    assert HOSTILE[2] in labels(page, "#map")
    assert {"=1+1", "{=1+1}", "<!--<script>"} <= set(labels(page, "#by-energy"))
    expect_hover(page, studies.PACIFIC["P1"], HOSTILE[3])
    expect_hover(page, studies.PACIFIC["P1"], "Handles 10 of 11 <b>=1</b>%{x}<!--")
    press(page, "Tiers")
    assert {"%{x} {{plotly}}", "007", "__proto__", "東京 مرحبا 🚚"} <= set(labels(page, "#tiers"))
    page.get_by_label("Find a customer or site").fill("hacked")
    press(page, "hacked", "#finder")
    assert "window.hacked" in text(page, "#finder-note")
    page.locator("#customers input").fill("hacked")
    assert HOSTILE[4] in text(page, "#customers")
    assert page.evaluate("window.hacked") is None
    assert page.locator("main :is(a, img, script)").count() == 0
    assert fits_the_window(page)


@pytest.mark.slow
def test_ten_thousand_customers_need_few_elements_and_one_may_lack_coordinates(show):
    result = studies.with_customers((f"Café {n}", "road") for n in range(1, 10_001))
    result.places[4] |= {"lat": None, "lon": None}
    page = show(result)
    assert "lack of coordinates: 1 place and 1 lane" in text(page, "#network-note")
    assert page.locator("*").count() < 3000
    assert re.search("Café 10000 .* 1–12 of 10,000", text(page, "#customers"))
    press(page, "Next", "#customers")
    assert text(page, "#customers tbody").startswith("Café 9988 ")
    press(page, "Customer", "#customers")
    assert text(page, "#customers tbody").startswith("Café 1 D1 1 1 1 1 1 1 1 Café 2 ")
    page.locator("#customers input").fill("cafe 7777")
    assert text(page, "#customers tbody") == "Café 7777 D1 7,777 7,777 7,777 7,777 1 1 1"
    expect_hover(page, (result.places[-1]["lat"], result.places[-1]["lon"]), "Café")
    press(page, "Tiers")
    assert "10,000 customers" in labels(page, "#tiers")


def test_a_chart_drawn_while_the_window_is_dragged_ends_at_the_width_of_the_window(show):
    page = show(studies.planned())
    width = chart_width(page)
    busy_meanwhile, width_meanwhile = page.evaluate(DRAG_AND_DRAW)
    assert width_meanwhile < 375 < width
    assert (busy_meanwhile, chart_width(settled(page))) == ("true", width)

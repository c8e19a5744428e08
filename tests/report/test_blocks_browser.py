import pytest

import gsc_hpc
from gsc_hpc.results import flow_file
from gsc_hpc.results.report import horizon_payload
from tests import bicycles
from tests.networks import build, write_tables
from tests.report import decade
from tests.report.browsing import (
    chart_width,
    expect_hover,
    fits_the_window,
    labels,
    lanes_drawn,
    on_a_phone,
    pick,
    press,
    settled,
    text,
)
from tests.report.studies import HOSTILE, gsc

TRACES = "chart => Object.fromEntries(chart.data.map(trace => [trace.name, trace]))"


def traces(page, section, number=0):
    return page.locator(f"#{section} .js-plotly-plot").nth(number).evaluate(TRACES)


def test_a_plan_over_periods_and_scenarios_shows_each_view(show, written_decade):
    page = show(written_decade)
    assert text(page, "h1").startswith(
        "Open 1 site, close 1 and convert 1 between 2031 and 2032, for 65.1 % less"
    )
    assert text(page, "#sites-converted") == "• Convert 1 New DC, small → large, in 2032"
    cells = [row.locator("td").all_text_contents() for row in page.locator("#timeline-table tbody tr").all()]
    assert cells == [["Old DC", "shed", "", "× close", ""], ["New DC", "", "", "+ small", "• large"]]

    yearly, cumulative = traces(page, "emissions"), traces(page, "emissions", 1)
    assert yearly["Expected"]["y"] == pytest.approx([48, 12, 23.5])
    assert yearly["Range"]["y"][-3:-1] == pytest.approx([15, 30])
    assert set(yearly["Cap in each scenario"]["y"]) == {70, None}
    assert cumulative["Expected"]["y"] == pytest.approx([48, 60, 83.5])
    assert cumulative["Budget on the expectation"]["y"][0] == 100
    page.get_by_label("Emission", exact=True).select_option(label="CO₂, dcs")
    assert traces(settled(page), "emissions")["Cap in each scenario"]["x"] == [1.5, 2.5, None]
    assert "CO₂, total each each ≤ 70 kg 60 kg 85.7 % 2030, boom no" in text(page, "#limits")

    risks = page.locator("#outcomes-cards .figure").all_text_contents()
    assert risks == ["181 EUR", "178 EUR", "280.5 EUR", "383 EUR"]
    assert traces(page, "outcomes")["In the worst 20\xa0&#37;"]["x"] == pytest.approx([383, 178])
    assert "DC New +240 10 % 1 50 % +224.4 −18.2 % 5 50 %" in text(page, "#outages")
    assert "X 0.500 10 % 5 flood" in text(page, "#shortages")

    assert text(page, "#block-note").startswith("In 2030, on average: demand 12 t, cost 22 EUR")
    assert lanes_drawn(page) == {"Old → X"} and "Old DC shed 80 % 12 15" in text(page, "#utilisation")
    press(page, "DC New", "#outages")
    assert "In 2032, in scenario flood" in text(page, "#block-note") and lanes_drawn(page) == {"New → X"}
    assert "New DC large 100 % 15 15" in text(page, "#utilisation") and "X 5 25 %" in text(page, "#unserved")
    expect_hover(page, (48, 11), "Outage: 50\xa0% of its capacity is lost")
    press(page, "Next scenario")
    assert "New DC large 100 % 30 30" in text(page, "#utilisation")
    assert not page.locator("#unserved").is_visible() and "Outages" not in text(page, "#legend")


def test_periods_and_scenarios_stay_text_on_a_phone(show, plan):
    ids = ["2030", "2031", "2032", "calm", "boom", "flood", "New", "X", "large"]
    names = dict(zip(ids, [HOSTILE[at] for at in (0, 5, 11, 14, 6, 2, 4, 1, 3)], strict=True))
    page = show(decade.write_renamed(plan, names))
    assert f"between {HOSTILE[5]} and __proto__" in text(page, "h1")
    assert "__proto__" in labels(page, "#emissions") and "=1+1 (40\xa0%)" in labels(page, "#outcomes")
    press(page, f"DC {HOSTILE[4]}", "#outages")
    assert text(page, "#block-note").startswith(f"In __proto__, in scenario {HOSTILE[2]}:")
    assert page.evaluate("window.hacked") is None
    assert page.locator("main :is(a, img, script), option *, bdi *").count() == 0
    assert chart_width(on_a_phone(page)) < 375
    assert fits_the_window(page)


@pytest.mark.slow
def test_flows_from_parquet_are_cut_to_whole_scenarios_and_the_page_says_so(show, tmp_path, monkeypatch):
    monkeypatch.setattr(flow_file, "MOST_ROWS", 10)
    monkeypatch.setattr(horizon_payload, "MOST_ROWS", 20)
    page = show(decade.with_twenty_scenarios())
    assert (tmp_path / "flows.parquet").exists()
    # The floods have 5 rows each and the others 3. The worst, median, best and stress test come before s0.
    assert "the flows of 5 of 20 scenarios" in text(page, "#block-gaps")
    assert sum(traces(page, "outcomes")["In the worst 20\xa0&#37;"]["y"]) == pytest.approx(20)
    pick(page, "scenario", "stress test")
    assert "in scenario s1:" in text(page, "#block-note") and lanes_drawn(page) == {"Old → X"}
    pick(page, "scenario", "flows left out")
    assert text(page, "#block-gaps").startswith("These flows are not on this page.")
    assert "in scenario s19: demand 10.19 t" in text(page, "#block-note")
    assert page.locator("#block section:visible").count() == 0
    page.locator("#scenarios-table input").fill("new")
    assert page.locator("#scenarios-table tbody button").all_text_contents() == ["s10", "s0"]


def test_a_block_has_its_own_products_trips_and_throughputs(show):
    result = gsc_hpc.solve(
        build(**bicycles.TABLES, periods="id,demand_factor\nlow,0.5\nfull,1"), method="exact"
    )
    page = show(result)
    assert page.locator("#outcomes, #outages, #scenario-list").filter(visible=True).count() == 0
    press(page, "full", "#periods-table")
    assert "P Bicycle 3,000 30,000 100 % P frame 3,000 9,000" in text(page, "#made")
    assert "D1 D2 3 84.2 % 20,200" in text(page, "#trips")
    rows = [row.locator("td").all_text_contents() for row in page.locator("#utilisation tbody tr").all()]
    for site in result.sites:
        if site["open"] and site["period"] == "full":
            assert [row[-2] for row in rows if row[0] == site["id"]] == [f"{site['throughput']:,.0f}"]


@pytest.mark.slow
def test_the_points_of_a_front_keep_the_period_and_scenario(show, tmp_path):
    settings = decade.TABLES["settings"] + "\nrisk_weight,0.5"
    network = write_tables(tmp_path / "net", **decade.TABLES | {"settings": settings})
    gsc("pareto", network, "--out", tmp_path / "out", "--method=exact", "--points=2")
    gsc("report", tmp_path / "out")
    page = show(tmp_path / "out")
    assert "On the front, cost is each plan's objective" in text(page, "#notes")
    assert "Point 1 cheapest 231 " in text(page, "#front-table")  # (181 + 280.5) / 2
    press(page, "DC New", "#outages")
    press(page, "Next point")
    assert text(page, "#block-note").startswith("In 2032, in scenario flood: demand 20 t, cost 1,000 EUR")
    assert not page.locator("#outages").is_visible() and "100 % unserved" in text(page, "#block-note")

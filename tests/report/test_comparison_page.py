"""Against the figures of `tests.two_futures`."""

import json

from gsc_hpc.studies.comparison.files import write_comparison
from tests import two_futures
from tests.networks import write_tables
from tests.report.browsing import cells, fits_the_window, settled, shows_row_names, text
from tests.report.studies import gsc


def test_the_page_has_units_explains_its_terms_and_leads_to_the_hedged_plan(page, tmp_path):
    network = write_tables(
        tmp_path / "net", **two_futures.TABLES, settings="key,value\ncost_unit,<b>EUR\nco2_unit,kg"
    )
    gsc("compare", network, "--out", tmp_path / "out", "--workers=1", "--method=exact")
    page.goto((tmp_path / "out/comparison.html").as_uri())
    assert "The hedged design 386.00 <b>EUR" in text(page, ".cards") and page.locator("b").count() == 0
    assert "Objective <b>EUR Cost <b>EUR CO₂ kg" in text(page, "#designs thead")
    assert "Most regret <b>EUR" in text(page, "#designs thead")
    # The design for the mean loses 0.4 × 90 of an expected demand of 100.
    assert [(row[2], row[5]) for row in cells(page, "#designs")] == [("386.00", "0 %"), ("524.00", "36 %")]
    terms = set(page.locator("#terms dt").all_text_contents())
    assert {"Hedged design", "Design for the mean", "Perfect foresight", "Regret", "Objective"} <= terms

    page.set_viewport_size({"width": 375, "height": 700})
    assert fits_the_window(page) and shows_row_names(page)
    page.get_by_role("link", name="The report on the hedged plan").click()
    assert "an expected cost of 386 <b>EUR" in text(settled(page), "h1")

    document = json.loads((tmp_path / "out/comparison.json").read_text())
    write_comparison(document, tmp_path / "alone")
    assert "report.html" not in (tmp_path / "alone/comparison.html").read_text("utf-8")
    document["hedged"]["search_design"] = 2
    write_comparison(document, tmp_path / "out")
    assert "The report on design 2" in (tmp_path / "out/comparison.html").read_text("utf-8")

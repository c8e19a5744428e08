"""The baseline in the page and the workbook."""

import openpyxl

from tests import last_year
from tests.report.browsing import cells, fits_the_window, text
from tests.report.studies import gsc

SHORT = "origin,destination,quantity,paid\nSouth,A,30,165\nNorth,B,40,190"


def test_the_page_sets_the_plan_against_the_baseline(show):
    page = show(last_year.solved(baseline=SHORT))
    assert text(page, "h1").endswith("less CO₂ than the baseline.")
    assert "Cost 220 EUR ▼ 65.6 % less Baseline 640 EUR" in text(page, "#answer .cards")
    assert cells(page, "#as-is-steps")[0] == ["Cost", "640 EUR", "400 EUR", "240 EUR", "20 EUR", "220 EUR"]
    assert cells(page, "#as-is-lanes")[0][:3] == ["South", "A", "Baseline"]
    assert cells(page, "#as-is-breaks") == [["customer A received 30, for a demand of 60."]]
    assert fits_the_window(page)


def test_the_workbook_has_the_steps_and_the_lanes_and_is_written_again(tmp_path):
    last_year.solved().write(tmp_path)
    gsc("report", tmp_path)
    assert not (tmp_path / "results-new.xlsx").exists()
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    rows = [row[:4] for row in book["Summary"].values]
    assert ("Cost (EUR)", 220, 640, 420) in rows
    assert ("Cost (EUR)", 400, 20, 240) in rows
    headings, *lanes = book["Baseline lanes"].values
    assert [row[headings.index("Difference (EUR)")] for row in lanes] == [10, -30, None, None]

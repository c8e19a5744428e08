"""The page and the workbook of results side by side."""

import openpyxl

import gsc_hpc
from tests.networks import build
from tests.three_sites import TABLES, WHAT_IFS


def test_cases_stay_text_and_link_to_their_reports(page, tmp_path):
    gsc_hpc.what_if(build(**TABLES, what_ifs=WHAT_IFS), workers=1).write(tmp_path)
    page.goto((tmp_path / "side-by-side.html").as_uri())
    assert page.inner_text("h1") == "3 of 4 cases have another design than the base."
    assert page.locator("#totals a").all_inner_texts() == ["base", "No A", "<b>Clean</b>", "=1+1", "../Shut"]
    assert page.locator("#sites .lost").all_inner_texts() == ["closed"]
    assert "../Shut" in page.inner_text("#reasons")
    page.click("text=No A >> nth=0")
    page.wait_for_url("**/cases/no-a/report.html")
    cell = openpyxl.load_workbook(tmp_path / "side-by-side.xlsx")["Totals"]["A5"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_sweep_of_two_figures_is_a_grid(page, tmp_path):
    vary = ["co2_price=0,1", "dcs.fixed_cost[id=C]*=0.5,1"]
    gsc_hpc.what_if(build(**TABLES), vary=vary, workers=1).write(tmp_path)
    page.goto((tmp_path / "side-by-side.html").as_uri())
    assert [text[:3] for text in page.locator("#sweep .tinted").all_inner_texts()] == [
        "155",
        "200",
        "155",
        "220",
    ]


def test_alternatives(page, tmp_path):
    gsc_hpc.solve(build(**TABLES), alternatives=1, workers=1).write(tmp_path)
    page.goto((tmp_path / "alternatives.html").as_uri())
    assert page.inner_text("h1") == "The next best design opens B; closes A, and adds 10 to the objective."

from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from gsc_hpc.tables.write.generator import write_generated
from tests.processes import read_json, start, until

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
HISTORY = "Bokeh.documents[0].get_model_by_name('history').data"


@pytest.mark.slow
def test_the_page_is_live_and_only_on_loopback(chromium, tmp_path):
    write_generated(tmp_path / "network", (40, 40, 100, 300), 1)
    run = start(
        "solve",
        tmp_path / "network",
        "--out",
        tmp_path / "out",
        "--backend=dask",
        "--time-limit=200",
        "--islands=4",
    )
    try:
        link = until(
            lambda: (status := read_json(tmp_path / "out/status.json")).get("best") and status["dashboard"],
            "a plan",
        )
        driver = psutil.Process(run.pid)
        sockets = [
            s for process in (driver, *driver.children(recursive=True)) for s in process.net_connections()
        ]
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
            page, errors = browser.new_page(viewport={"width": 1200, "height": 620}), []
            page.on("pageerror", errors.append)
            page.route(lambda url: urlsplit(url).hostname != "127.0.0.1", lambda route: route.abort())
            page.goto(link)
            headline = page.get_by_text("·  gap")
            expect(headline).to_contain_text("%", timeout=60_000)
            expect(page.get_by_text("of subtrees")).to_have_count(4, timeout=60_000)
            expect(headline).not_to_have_text(headline.inner_text(), timeout=60_000)
            expect(page.get_by_text("in the largest worker")).to_be_visible()
            page.wait_for_function(f"{HISTORY}.busy.some(cores => cores > 0)", timeout=60_000)
            page.wait_for_function(f"{HISTORY}.gap.some(gap => gap > 0)", timeout=60_000)
            assert page.evaluate(f"{HISTORY}.seconds[0]") < 10  # it begins before the page was opened
            page.screenshot(path=tmp_path / "page.png")
            assert errors == []
    finally:
        run.terminate()
        run.communicate()

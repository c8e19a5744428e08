import shutil
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from tests import bicycles
from tests.networks import write_tables
from tests.report import decade, regions
from tests.report.browsing import settled
from tests.report.studies import gsc, write_front

PAGES = ("/report.html", "/comparison.html", "/greenfield.html", "/side-by-side.html", "/alternatives.html")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]


@pytest.fixture(scope="session")
def solved_front(tmp_path_factory):
    return write_front(tmp_path_factory.mktemp("front"), "--cut=50")


def solved(folder, tables):
    """Its results folder, and what `gsc solve` said."""
    said = gsc("solve", write_tables(folder / "net", **tables), "--out", folder / "out", "--method=exact")
    return SimpleNamespace(folder=folder / "out", said=said)


@pytest.fixture(scope="session")
def solved_bicycles(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("bicycles"), bicycles.TABLES)


@pytest.fixture(scope="session")
def solved_regions(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("regions"), regions.TABLES)


@pytest.fixture(scope="session")
def written_decade(tmp_path_factory):
    decade.solved().write(folder := tmp_path_factory.mktemp("decade"))
    return folder


@pytest.fixture
def plan(written_decade, tmp_path):
    """The folder of a plan with periods and scenarios, to change at will."""
    return shutil.copytree(written_decade, tmp_path / "plan")


@pytest.fixture
def front(solved_front, tmp_path):
    """The folder of a real front of three points, to change at will."""
    return shutil.copytree(solved_front, tmp_path / "front")


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET, "--disable-gpu"])


@pytest.fixture(scope="module")
def window(browser):
    """A tab opens much faster than a window. The blank one keeps the window open between tests."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 1300})
    context.new_page()
    return context


@pytest.fixture
def page(window):
    """Offline. Any request, error or warning fails the test."""
    page = window.new_page()
    faults = []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("request", lambda request: request.url.endswith(PAGES) or faults.append(request.url))
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def show(page, tmp_path):
    """Opens a result's or a folder's report."""

    def open_report(source):
        if hasattr(source, "write"):
            source.write(tmp_path)
            source = tmp_path
        page.goto((source / "report.html").as_uri())
        return settled(page)

    return open_report

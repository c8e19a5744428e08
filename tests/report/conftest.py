import shutil
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from tests import bicycles
from tests.networks import write_tables
from tests.report import decade
from tests.report.browsing import settled
from tests.report.studies import gsc, write_front

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]


@pytest.fixture(scope="session")
def solved_front(tmp_path_factory):
    return write_front(tmp_path_factory.mktemp("front"), "--cut=50")


@pytest.fixture(scope="session")
def solved_bicycles(tmp_path_factory):
    """Its results folder, and what `gsc solve` said."""
    folder = tmp_path_factory.mktemp("bicycles")
    said = gsc(
        "solve", write_tables(folder / "net", **bicycles.TABLES), "--out", folder / "out", "--method=exact"
    )
    return SimpleNamespace(folder=folder / "out", said=said)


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


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's or a folder's report, offline. Any request, error or warning fails the test."""
    page, faults = browser.new_page(offline=True, viewport={"width": 1200, "height": 1300}), []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("request", lambda request: request.url.endswith("/report.html") or faults.append(request.url))

    def open_report(source):
        if hasattr(source, "write"):
            source.write(tmp_path)
            source = tmp_path
        page.goto((source / "report.html").as_uri())
        return settled(page)

    yield open_report
    page.close()
    assert faults == []

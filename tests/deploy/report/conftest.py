from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from rolecall.deploy import write_report

CHROMIUM = Path("/usr/bin/chromium")


@pytest.fixture(scope="module")
def tab():
    """For one module only, since Playwright keeps an event loop running in the thread."""
    if not CHROMIUM.exists():
        pytest.skip(f"there is no browser at {CHROMIUM}")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu"], timeout=120_000
        )
        page = chromium.new_page()
        page.set_default_timeout(60_000)
        yield page
        chromium.close()


@pytest.fixture
def visit(tab):
    """Opens an address. The test fails if the page complains, or asks for anything outside that address."""
    faults, opened = [], []

    def admit(route):
        if route.request.url.startswith(opened[-1]):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    def complain(fault):
        faults.append(str(fault))

    def open_page(url, width=1200):
        opened.append(url)
        tab.set_viewport_size({"width": width, "height": 900})
        tab.goto(url)
        return tab

    tab.route("**/*", admit)
    for event in ("console", "pageerror"):
        tab.on(event, complain)
    yield open_page
    tab.goto("about:blank")
    tab.unroute("**/*")
    for event in ("console", "pageerror"):
        tab.remove_listener(event, complain)
    assert faults == []


@pytest.fixture
def read(visit, tmp_path):
    """Opens the report of a result."""

    def open_report(result, width=1200):
        write_report(result, tmp_path / "report.html")
        return visit((tmp_path / "report.html").as_uri(), width)

    return open_report

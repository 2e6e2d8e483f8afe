from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from rolecall.deploy import write_report

CHROMIUM = Path("/usr/bin/chromium")


@pytest.fixture(scope="module")
def browser():
    """For one module only, since Playwright keeps an event loop running in the thread."""
    if not CHROMIUM.exists():
        pytest.skip(f"there is no browser at {CHROMIUM}")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=CHROMIUM, timeout=120_000)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails if the page complains, or asks for anything outside that address."""
    context, faults = browser.new_context(), []
    context.set_default_timeout(60_000)

    def open_page(url, width=1200):
        def admit(route):
            if route.request.url.startswith(url):
                route.continue_()
            else:
                faults.append(route.request.url)
                route.abort()

        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.route("**/*", admit)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.goto(url)
        return page

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture
def read(visit, tmp_path):
    """Opens the report of a result."""

    def open_report(result, width=1200):
        write_report(result, tmp_path / "report.html")
        return visit((tmp_path / "report.html").as_uri(), width)

    return open_report

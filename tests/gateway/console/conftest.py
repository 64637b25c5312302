import os
import shutil
from contextlib import ExitStack

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support.gateway import Gateway

PATIENCE_MS = 60_000
VIOLATIONS = "axe.run({ resultTypes: ['violations'] }).then((all) => all.violations)"


# Playwright keeps an event loop running in this thread, which must be gone before other tests run.
@pytest.fixture(scope="module")
def window():
    """One for all the tests of a module, since a window costs Chromium far more than a tab."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("the browser tests need `chromium` on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        context = playwright.chromium.launch(executable_path=chromium).new_context()
        context.new_page()
        yield context


class Console:
    """A tab on a live gateway, which notes every script error and every request."""

    def __init__(self, gateway, address, page):
        self.gateway, self.address, self.page = gateway, address, page
        self.errors, self.requests = [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", self._heard)
        page.on("request", lambda request: self.requests.append(request.url))

    def _heard(self, message):
        # A wrong token, and a file that asks a question, are answers that the page expects.
        expected = "401" in message.text or "422" in message.text
        if message.type in ("error", "warning") and not expected:
            self.errors.append(message.text)

    def open(self, place):
        self.page.goto(f"{self.address}/#/{place}")
        name = place.partition("?")[0]
        self.page.wait_for_selector(f"main[aria-busy=false] .page[data-key={name}]")
        expect(self.page.locator(".chart:not(:has(svg))")).to_have_count(0)
        expect(self.page.locator("main [role=alert]")).to_have_count(0)
        return self.page.locator("main")

    def check_accessibility(self):
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(Axe().axe_script)
        found = self.page.evaluate(VIOLATIONS)
        grave = [one for one in found if one["impact"] in ("serious", "critical")]
        assert [(one["id"], one["nodes"][0]["html"]) for one in grave] == []

    def post(self, *facts):
        assert self.page.request.post(f"{self.address}/api/v1/facts", data=list(facts)).ok


@pytest.fixture
def console(window, market, tmp_path):
    """Call it once the market has its first facts."""

    def start(width=1280):
        gateway = Gateway(market, tmp_path)
        address = stack.enter_context(gateway.serving())
        page = stack.enter_context(window.new_page())
        page.set_viewport_size({"width": width, "height": 900})
        # A later test may be given the same port.
        stack.callback(page.evaluate, "localStorage.clear()")
        opened.append(Console(gateway, address, page))
        return opened[-1]

    opened = []
    with ExitStack() as stack:
        yield start
        for one in opened:
            assert one.errors == []
            assert [url for url in one.requests if one.address not in url] == []

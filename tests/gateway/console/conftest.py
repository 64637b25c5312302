import os
import shutil
from contextlib import ExitStack

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support.gateway import Gateway

PATIENCE_MS = 60_000


# Playwright keeps an event loop running in this thread, which must be gone before other tests run.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("the browser tests need `chromium` on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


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
        found = Axe().run(self.page).response["violations"]
        grave = [one for one in found if one["impact"] in ("serious", "critical")]
        assert [(one["id"], one["nodes"][0]["html"]) for one in grave] == []

    def post(self, *facts):
        assert self.page.request.post(f"{self.address}/api/v1/facts", data=list(facts)).ok


@pytest.fixture
def console(browser, market, tmp_path):
    """Call it once the market has its first facts."""

    def start(width=1280):
        gateway = Gateway(market, tmp_path)
        address = stack.enter_context(gateway.serving())
        tab = stack.enter_context(browser.new_context(viewport={"width": width, "height": 900}))
        opened.append(Console(gateway, address, tab.new_page()))
        return opened[-1]

    opened = []
    with ExitStack() as stack:
        yield start
        for one in opened:
            assert one.errors == []
            assert [url for url in one.requests if one.address not in url] == []

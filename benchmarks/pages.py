"""How soon each page of the dashboard is drawn, with the whole workload held."""

import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from statistics import median

import httpx
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.timing import Figure, Method, check, note, timed
from benchmarks.workload import Fact, Workload, write
from embalse_cli.demo.world import fact
from tools.stack.command import COMMAND, embalse, environment, free_port

TARGET_SECONDS = 2
_RECENT_DAYS = 60
_PATIENCE_SECONDS = 120

# Each page, with something that it has only once it has drawn the workload.
_PAGES = {
    "overview": ".chart svg",
    "coverage?kind=metering": "#subjects .whole",
    "coverage?kind=metering&months=12": "#subjects .whole",
    "quality": "#findings",
    "inputs?kind=metering&days=365": ".chart svg",
    "eve": ".chart svg",
    "availability": ".chart svg",
    "link": ".card",
    "settlement": "#statement a.figure",
    "closes": "#closed tbody tr",
    "claims": "#claim form",
}
_OPERATORS_PAGES = {"load": "#sources", "trial": "#trial-rules option"}

_DRAWN = """([name, mark]) =>
    document.querySelector(`main[aria-busy=false] .page[data-key=${name}] ${mark}`)
    && !document.querySelector(".chart:not(:has(svg))") && performance.now()"""
_GO = "(place) => ((location.hash = `#/${place}`), performance.now())"


def _recent_facts(workload: Workload) -> Iterator[Fact]:
    """The series of the overview that the workload lacks."""
    for day in map(workload.day, range(max(1, workload.days - _RECENT_DAYS), workload.days)):
        yield fact("losses", day=day, kwh=110_000)
        for code in workload.sellers:
            kwh = workload.capacities_mw[code] * 1000 * 2000
            yield fact("reservoir_level", reservoir=f"E{code}", day=day, kwh=kwh)


@contextmanager
def _serving(data: Path, token: str) -> Iterator[httpx.Client]:
    port = free_port()
    command, headers = [*COMMAND, "up", "--port", str(port)], {"Authorization": f"Bearer {token}"}
    client = httpx.Client(
        base_url=f"http://127.0.0.1:{port}/api/v1",
        headers=headers,
        timeout=_PATIENCE_SECONDS,
        trust_env=False,
    )
    with (
        client,
        subprocess.Popen(command, env=environment(data=data), stdout=subprocess.DEVNULL) as up,
    ):
        try:
            _wait_until_settled(client)
            yield client
        finally:
            up.terminate()


def _wait_until_settled(client: httpx.Client) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        with suppress(httpx.TransportError):
            if client.get("/status").json().get("settled"):
                return
        check(time.monotonic() < deadline, "the system did not come to rest")
        time.sleep(0.2)


def _close_and_correct(client: httpx.Client) -> tuple[str, str]:
    """So that there is something to compare. Returns the month, and an agent whose bill moved."""
    [delivery] = client.get("/results/eve_delivery", params={"limit": 1}).json()["items"]
    month = delivery["day"][:7]
    client.post("/closes", json={"month": month, "version": "TX1"}).raise_for_status()
    price = {"kind": "spot_price", "day": delivery["day"], "cop_per_kwh": 1000}
    client.post("/corrections", json=price).raise_for_status()
    _wait_until_settled(client)
    [plant] = client.get("/facts/plant", params={"plant": delivery["plant"]}).json()["items"]
    return month, plant["agent"]


@contextmanager
def _new_tab(browser: Browser, address: str, token: str) -> Iterator[tuple[Page, float]]:
    """With the seconds until its overview is drawn. Nothing is cached."""
    with browser.new_context(viewport={"width": 1280, "height": 900}) as tab:
        tab.set_default_timeout(_PATIENCE_SECONDS * 1000)
        tab.add_init_script(f"sessionStorage.setItem('token', '{token}')")
        page = tab.new_page()
        page.goto(address, wait_until="commit")
        yield page, _drawn_at(page, "overview", _PAGES["overview"])


def _drawn_at(page: Page, place: str, mark: str) -> float:
    drawn = page.wait_for_function(_DRAWN, arg=[place.partition("?")[0], mark])
    check(not page.locator("main [role=alert]").count(), f"{place} shows an error")
    return float(drawn.json_value()) / 1000


def _open(page: Page, place: str, mark: str) -> float:
    """From another page, so that nothing of this one is left to be reused."""
    other = "link" if place == "load" else "load"
    page.evaluate(_GO, other)
    _drawn_at(page, other, "h1")
    began = float(page.evaluate(_GO, place)) / 1000
    return _drawn_at(page, place, mark) - began


def _figure(measure: str, seconds: float, more: str = "") -> Figure:
    target = f"within {TARGET_SECONDS} s"
    return Figure(measure, f"{seconds:.2f} s{more}", target, seconds <= TARGET_SECONDS)


def measure(method: Method, workload: Workload, folder: Path) -> Iterator[Figure]:
    data = folder / "pages"
    facts = write(chain(workload.facts(), _recent_facts(workload)), folder / "pages.jsonl")
    embalse("load", facts, data=data, timeout=3600)

    def token(name: str, *role: str) -> str:
        return embalse("token", "add", name, "--role", *role, data=data).stdout.strip()

    operator = token("operator", "operator")
    with _serving(data, operator) as client, sync_playwright() as playwright:
        month, agent = _close_and_correct(client)
        query = {"month": month, "before": "TX1"}
        comparing = timed(lambda: client.get("/diff", params=query).raise_for_status())
        note(f"comparing a close with the open books, which no page waits for: {comparing:.1f} s")
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=chromium)
        roles = {
            "operator": (operator, _PAGES | _OPERATORS_PAGES),
            "agent": (token("agent", "agent", "--agent", agent), _PAGES),
        }
        address, visits = f"http://127.0.0.1:{client.base_url.port}/", []
        for role, (secret, pages) in roles.items():
            seconds = {}
            with _new_tab(browser, address, secret) as (page, _):
                for place, mark in pages.items():
                    seconds[place] = median(_open(page, place, mark) for _ in range(method.runs))
                    note(f"{role}, {place}: {seconds[place]:.2f} s")
            slowest = max(seconds, key=seconds.__getitem__)
            yield _figure(f"The slowest page, for an {role}", seconds[slowest], f", `{slowest}`")
        for _run in range(method.runs):
            with _new_tab(browser, address, operator) as (_, first_visit):
                visits.append(first_visit)
        yield _figure("A first visit to the overview, with nothing cached", median(visits))

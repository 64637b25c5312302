import json
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.support.audit import grid, losses_day
from tests.support.gateway import scenario
from tests.support.market import NO_HOLDS, fact, read_facts

PAGES = {
    "overview": ("Resumen", "Overview"),
    "eve": ("EVE", "EVE"),
    "availability": ("Disponibilidad", "Availability"),
    "link": ("Enlace", "Link"),
    "settlement": ("Liquidación", "Settlement"),
    "quality": ("Calidad de datos", "Data quality"),
}
WORKBENCH = {
    "load": ("Cargar archivos", "Load files"),
    "coverage": ("Cobertura", "Coverage"),
    "inputs": ("Datos de entrada", "Inputs"),
    "closes": ("Cierres", "Closes"),
    "trial": ("Simulación", "What if"),
    "claims": ("Conciliación", "Reconciliation"),
}
PHONE = 390


def in_spanish(amount):
    whole, _, cents = amount.partition(".")
    return f"{int(whole):,}".replace(",", ".").replace("-", "−") + f",{cents}"


def fits(tab):
    return tab.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_late_correction_appears_without_a_reload(console, market):
    def balance():
        return market.result("balance", "agent:G1", "COP")["amount"]

    market.settle(*scenario("eve"))
    tab, before = console(), balance()
    main = tab.open("settlement?account=agent:G1")
    expect(main.locator("#balances")).to_contain_text(in_spanish(before))
    expect(main.locator("#journal .adjustment")).to_have_count(0)
    expect(tab.page.locator(".liveness")).to_have_text("En vivo")
    # A hidden page does not poll, so only the event stream can bring the news.
    tab.page.evaluate("Object.defineProperty(document, 'hidden', { get: () => true })")

    tab.post(fact("metering", plant="HYD1", day="2024-10-03", hour=19, kwh=80000, version="TXF"))
    adjustment = main.locator("#journal tr.adjusting", has_text="3 oct 2024").first
    expect(adjustment).to_contain_text("ajusta J0")
    expect(main.locator("#balances")).not_to_contain_text(in_spanish(before))
    assert tab.page.evaluate("document.hidden"), "the page was loaded again"

    adjustment.locator(".figure").click()
    panel = tab.page.get_by_role("dialog")
    expect(panel).to_contain_text("CREG 026/2014")
    expect(panel.locator(".version", has_text="TXF")).to_contain_text("kWh: 80.000")
    tab.page.keyboard.press("Escape")
    expect(panel).to_be_hidden()
    expect(main.locator("#balances")).to_contain_text(in_spanish(balance()))


def test_a_statement_shows_its_amounts_whole_and_says_what_it_lacks(console, market):
    demand, _, losses = losses_day("2024-02-02")
    dear = fact("spot_price", day="2024-02-01", cop_per_kwh=9000, version="TXF")
    market.restart(NO_HOLDS)
    market.settle(*grid(), *losses_day("2024-02-01", kwh=9_000_000), dear, demand, losses)
    main = console().open("settlement")
    expect(main.locator("#statement .notice")).to_contain_text("aún sin valor: 1.")
    expect(main.locator("#balances")).to_contain_text("1.943.996.760.000,00 COP")
    tables = main.locator(":is(#balances, #statement) .scroll")
    assert tables.evaluate_all("all => all.map((t) => t.scrollWidth - t.clientWidth)") == [0, 0]


def test_an_empty_system_on_a_phone_in_both_languages(console):
    tab = console(PHONE)
    expect(tab.open("overview")).to_contain_text("Qué descargar de XM")
    for at, language in enumerate(("ES", "EN")):
        tab.page.get_by_role("button", name=language, exact=True).click()
        for page, titles in (PAGES | WORKBENCH).items():
            expect(tab.open(page).locator("h1")).to_have_text(titles[at])
            assert fits(tab), page


def test_a_chart_places_labels_and_opens_its_points(console, market):
    prices = {"2024-02-01": 100, "2024-02-02": "200.5", "2024-02-04": 400}
    market.settle(
        *(fact("spot_price", day=day, cop_per_kwh=price) for day, price in prices.items()),
        fact("spot_price", day="2024-02-05", hour=1, cop_per_kwh=300),
    )
    tab = console()
    chart = tab.open("overview").locator(".chart")
    marks = ["0", "100", "200", "300", "400", "COP/kWh", *(f"{n} feb" for n in range(1, 6))]
    expect(chart.locator("text")).to_have_text(marks)
    # The day with no price breaks the line, and the day with one hour is hollow.
    assert re.sub("[^ML]", "", chart.locator(".line").get_attribute("d")) == "MLML"
    assert chart.locator("path.provisional").get_attribute("d").count("M") == 1
    tab.check_accessibility()

    def crossing(day, price):
        across, down = (chart.get_by_text(text, exact=True).bounding_box() for text in (day, price))
        return across["x"] + across["width"] / 2, down["y"] + down["height"] / 2

    tab.page.mouse.move(*crossing("5 feb", "300"))
    expect(chart.locator(".tip")).to_contain_text("5 feb 2024 · 300,00 COP/kWh (provisional)")
    tab.page.mouse.move(*crossing("2 feb", "400"))
    expect(chart.locator(".tip")).to_be_hidden()
    tab.page.mouse.click(*crossing("2 feb", "200"))
    expect(tab.page.get_by_role("dialog")).to_contain_text("200,5")
    tab.page.keyboard.press("Escape")

    tab.page.set_viewport_size({"width": PHONE, "height": 900})
    tab.page.wait_for_function(
        "() => document.querySelector('.chart svg').width.baseVal.value < 390"
    )
    assert fits(tab)
    chart.get_by_role("button").press("Enter")
    expect(chart.locator(".line")).to_have_count(0)
    expect(chart.get_by_role("button", pressed=False)).to_be_focused()


def test_numbers_keep_every_digit(console):
    tab = console()
    tab.open("quality")
    shown = tab.page.evaluate(
        """async () => {
            const { number, money, plain, percent } = await import("/console/format.js");
            const all = () => [
                money("-9007199254740993.01"), number("1234500", { shift: 6, places: 3 }),
                money("-0.004"), plain("1000.000"), number("1E+3"), plain("0E-6"), money(null),
                percent("0.1235"),
            ];
            const spanish = all();
            localStorage.setItem("language", "en");
            return [spanish.join(" | "), all().join(" | ")];
        }"""
    )
    assert shown == [
        "−9.007.199.254.740.993,01 | 1,235 | 0,00 | 1.000 | 1.000 | 0 | — | 12,4\xa0%",
        "−9,007,199,254,740,993.01 | 1.235 | 0.00 | 1,000 | 1,000 | 0 | — | 12.4\xa0%",
    ]


def test_every_page_keeps_a_code_as_text_and_explains_its_figures(console, market):
    code = "<b>x</b><script>throw 1</script>&?=%{y}"
    facts = json.dumps(scenario("eve") + scenario("link")).replace("HYD1", code)
    market.settle(*json.loads(facts), fact("availability", plant=code, day="2024-10-01", mw=9))
    market.settle(f"<img src=x>{code}".encode())
    tab = console(PHONE)
    for page in PAGES:
        main = tab.open(page)
        assert fits(tab), page
        assert main.locator("b, img, script").count() == 0
        if page != "link":
            expect(main).to_contain_text(code)
        main.locator("a.figure[href*=explain]").last.click()
        expect(tab.page.locator("dialog[open] .steps li").first).to_be_visible()
        tab.page.get_by_role("button", name="Cerrar").click()
        expect(tab.page.get_by_role("dialog")).to_be_hidden()
    provisional = tab.open("availability").locator("a.figure.provisional").first
    expect(provisional).to_have_css("font-style", "italic")
    # The map's first row is the plant with the highest IHdía.
    heat_map = main.get_by_role("img", name="Planta por día")
    heat_map.click(position={"x": heat_map.bounding_box()["width"] - 6, "y": 35})
    expect(tab.page.get_by_role("dialog")).to_contain_text("IHdía = ")
    final = tab.open("settlement").locator("#balances .figure").first
    expect(final).to_have_css("font-style", "normal")


def test_an_agent_signs_in_and_sees_its_own_account(console, market):
    market.settle(*scenario("eve"))
    tab = console()
    secret = tab.gateway.token("agent", "G1")
    main = tab.open("settlement")
    for typed, outcome in (("wrong", "revocado"), (secret, "Estado de cuenta · G1")):
        main.get_by_label("Token").fill(typed)
        main.get_by_role("button", name="Entrar").click()
        expect(main).to_contain_text(outcome)
    assert main.locator("#balances td:first-child").all_inner_texts() == ["agent:G1"]
    with tab.page.expect_download() as download:
        main.locator("#journal").get_by_role("button", name="CSV").click()
    assert "agent:G1" in Path(download.value.path()).read_text("utf-8")
    expect(tab.open("quality")).not_to_contain_text("HYD2")
    assert not [url for url in tab.requests if secret in url]


def test_february_2024(reference_data, console, market):
    files = sorted((reference_data / "february-2024" / "facts").glob("*.jsonl"))
    market.settle(*(fact for file in files for fact in read_facts(file)))
    tab = console()
    carry = market.results("eve_month")[-1]["carry_cop"]
    expect(tab.open("overview")).to_contain_text(in_spanish(carry))
    for page in PAGES:
        expect(tab.open(page).locator("a.figure").first).to_be_visible()

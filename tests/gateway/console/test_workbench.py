"""The analyst's whole job, with no terminal, on invented files in XM's layouts."""

import json
import re
from zipfile import ZipFile

import openpyxl
from playwright.sync_api import expect

from tests.support.audit import close, dearer_hour, grid
from tests.support.files import api_reply, json_lines, table, write
from tests.support.market import fact, plant

DAYS = ("2024-02-01", "2024-02-02")
HOSTILE = "<img src=x onerror=alert(1)>"


def system_series(metric, *values):
    rows = ((day, "Sistema", [value] * 24) for day, value in zip(DAYS, values, strict=True))
    return api_reply(metric, "Sistema", *rows)


def downloads(folder):
    """Losses of 2 February are in Wh, the prices do not say what they are, and R2 stops."""
    generation = [(day, name, [90_000] * 24) for day in DAYS for name in ("ALTO I", HOSTILE)]
    demand = [*((day, "R1", [1e6] * 24) for day in DAYS), (DAYS[0], "RX2", [1e6] * 24)]
    prices = [["Fecha", *range(24)], *([f"0{n}/02/2024", *[100] * 24] for n in (1, 2))]
    write(folder / "xm" / "Gene.json", api_reply("Gene", "Recurso", *generation))
    write(folder / "xm" / "DemaReal.json", api_reply("DemaReal", "Agente", *demand))
    write(folder / "xm" / "PerdidasEner.json", system_series("PerdidasEner", 4e4, 4e10))
    write(folder / "2024" / "dDEC0201.TXT", '"ALTO",' + ",".join(["90"] * 24))
    write(folder / "año.csv", table(prices, ";"), saved=1_700_000_000)
    slip = fact("exchange_rate", day=DAYS[0], cop_per_usd="3.900,25")
    json_lines(folder / "propios.jsonl", plant("ALTO"), *grid(), slip)
    return folder


def press(place, name):
    place.get_by_role("button", name=name, exact=True).first.press("Enter")


def remedy(tab, row, name, confirm="Guardar", **typed):
    press(row, name)
    dialog = tab.page.locator("#remedy[open]")
    for field, text in typed.items():
        control = dialog.locator(f"[name={field}]")
        is_choice = control.evaluate("(control) => control.tagName") == "SELECT"
        control.select_option(text) if is_choice else control.fill(text)
    press(dialog, confirm)
    expect(dialog).to_have_count(0)


def workbook(tab, place):
    with tab.page.expect_download() as download:
        press(place, "↓ XLSX")
    with download.value.path().open("rb") as file:
        sheets = openpyxl.load_workbook(file)
    return [cell for sheet in sheets for row in sheet.values for cell in row]


def test_from_an_empty_store_to_mended_data(console, market, tmp_path):
    tab = console()
    expect(tab.open("overview").locator("#sources")).to_contain_text("PrecBolsNaci")
    main = tab.open("load")
    main.locator("#folder").set_input_files(downloads(tmp_path / "febrero"))
    for label, choice in (("Serie", "PrecBolsNaci"), ("Fechas", "day-first")):
        main.locator(".question").get_by_label(label).select_option(choice)
        press(main, "Leer así")
    prices = main.locator("#account tr", has_text="febrero/año.csv")
    expect(prices).to_contain_text("Precio de bolsa · datos: 2 · 1 feb 2024 – 2 feb 2024")
    expect(main.locator("#account tr").last).to_contain_text("dDEC0201.TXT")
    expect(main.locator(".remarks")).to_contain_text("(«Tomar el despacho programado")
    assert not re.search("`embalse|--[a-z]", main.inner_text())
    tab.check_accessibility()

    main = tab.open("coverage?kind=demand")
    absent = main.locator("#subjects tr", has_text="RX2")
    expect(absent.get_by_role("img", name="Ausente: 1")).to_be_visible()
    tab.check_accessibility()
    remedy(tab, absent, "Salió del mercado")
    expect(absent.locator(".absent")).to_have_count(0)

    main = tab.open("quality")
    tab.check_accessibility()
    assert main.locator("img").count() == 0
    expect(main.locator("#findings")).to_contain_text("libérelo con «Aceptar».")
    remedy(tab, main.locator("#waiting tr", has_text="ALTO I"), "Añadir como alias", code="ALTO")
    new = {"agent": "G2", "technology": "gas", "capacity_mw": "120,5", "commissioned": "2001-02-03"}
    remedy(tab, main.locator("#waiting tr", has_text=HOSTILE), "Registrar", **new)
    expect(main.locator("#waiting")).to_contain_text("Nada espera")
    remedy(tab, main.locator("#rejections"), "Corregir", cop_per_usd="3900,25")

    press(main.locator("#findings tr", has_text="retenido"), "Corregir")
    dialog = tab.page.locator("#remedy")
    for _ in range(2):
        press(dialog, "÷ 1.000")
    tab.check_accessibility()
    press(dialog, "Guardar")
    expect(main.locator("#findings")).to_contain_text("No hay hallazgos")
    expect(tab.page.locator("#outcome")).to_contain_text("ya están al día")
    # (40,000 − 1.5 % of 1,000,000) kWh × 100 COP × 24 hours
    assert market.result("loss_allocation", DAYS[1])["cop"] == "60000000.00"

    tab.open("inputs?kind=losses").get_by_role("link", name="2 feb 2024").press("Enter")
    panel = tab.page.locator("#explanation")
    expect(panel.locator(".version.replaced")).to_contain_text("febrero/xm/PerdidasEner.json")
    remedy(tab, panel, "Retirar", "Retirar")
    expect(panel.locator(".badge")).to_have_text("Retirado")
    for place, text in (("exchange_rate", "3.900,25"), ("plant", "120,5"), ("metering", "90.000")):
        expect(tab.open(f"inputs?kind={place}").locator("#facts")).to_contain_text(text)


def test_closing_comparing_trying_and_reconciling(console, market, tmp_path):
    market.settle(
        *grid(*DAYS), fact("spot_price", day=DAYS[0], hour=5, cop_per_kwh=9e4, revision=1)
    )
    tab = console()
    expect(tab.open("settlement").locator("#statement")).to_contain_text("por tanto sin usar: 1.")
    remedy(tab, tab.open("quality").locator("#findings"), "Aceptar", "Aceptar", reason="Es así")
    main = tab.open("closes")
    remedy(tab, main, "Cerrar feb 2024", "Cerrar feb 2024")
    tab.post(dearer_hour(DAYS[1]))
    expect(main.locator("#closed")).to_contain_text("TX1")
    remedy(tab, main, "Cerrar feb 2024", "Cerrar feb 2024")
    expect(main.locator("#closed")).to_contain_text("TX2")
    press(main, "Comparar")
    expect(main.locator("#comparison tr", has_text="agent:T1")).to_contain_text("−3.000,00 COP")
    assert -3000 in workbook(tab, main.locator("#comparison"))

    entries = market.journal()
    tab.open("inputs?kind=losses").get_by_role("link", name="1 feb 2024").click()
    remedy(tab, tab.page.locator("#explanation"), "Corregir", "Solo simular", h1="29")
    press(main, "Simular")
    expect(main.locator("#tried tr", has_text="agent:T1")).to_contain_text("−300,00 COP")
    assert -300 in workbook(tab, main.locator("#tried"))
    assert market.journal() == entries

    main = tab.open("claims")
    theirs = {"kind": "loss_allocation", "day": DAYS[1], "cop": "28123.00"}
    bill = write(tmp_path / "factura.jsonl", json.dumps(theirs))
    main.locator("#reconcile [name=file]").set_input_files(bill)
    press(main, "Conciliar")
    expect(main.locator("#reconcile tbody td").nth(3)).to_have_text("123,00")
    assert 123 in workbook(tab, main.locator("#reconcile"))
    tab.check_accessibility()


def test_an_agent_reads_its_own_and_makes_its_claim(console, market, tmp_path):
    readings = [fact("metering", plant=code, day=DAYS[0], kwh=9e9) for code in ("MINE", "THEIRS")]
    market.settle(*grid(DAYS[1]), plant("MINE", agent="T1"), plant("THEIRS", agent="T2"), *readings)
    close(market, "2024-02", "TX1")
    tab = console()
    secret = tab.gateway.token("agent", "T1")
    main = tab.open("overview")
    main.get_by_label("Token").fill(secret)
    press(main, "Entrar")
    expect(main.locator("#attention")).to_contain_text("Hallazgos: 1")
    expect(tab.page.get_by_role("navigation")).not_to_contain_text("Cargar archivos")
    for place in ("coverage?kind=metering", "quality", "inputs?kind=metering", "closes"):
        expect(tab.open(place)).to_contain_text("TX1" if place == "closes" else "MINE")
        assert "THEIRS" not in main.inner_html()
        assert set(main.get_by_role("button").all_inner_texts()) <= {"↓ CSV", "Comparar"}
    press(tab.open("claims"), "Preparar la reclamación")
    expect(main.locator("#claim")).to_contain_text("−18.000,00")
    assert any("T1" in str(cell) for cell in workbook(tab, main.locator("#claim")))

    for year, outcome in ((2023, "no hacen parte de esta reclamación"), (2024, "Diferencias: 1.")):
        with ZipFile(tmp_path / f"{year}.zip", "w") as bill:
            bill.writestr(f"{year}/afac02.txf", "AGENTE;Ventas por EEVE;Compras por EEVE\nT1;5;0\n")
        main.locator("#claim [name=file]").set_input_files(bill.filename)
        press(main, "Preparar la reclamación")
        expect(main.locator("#claim")).to_contain_text(outcome)


def test_what_is_typed_outlasts_a_live_update_and_a_drop_is_loaded(console, market):
    tab = console()
    main = tab.open("load")
    main.locator("#templates select").select_option("offer")
    tab.page.evaluate(
        """(text) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "PrecBolsNaci.json"));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        system_series("PrecBolsNaci", 100, 200),
    )
    expect(main.locator("#sources")).to_contain_text("Hasta el 2 feb 2024")
    expect(main.locator("#account")).to_contain_text("PrecBolsNaci.json")
    expect(main.locator("#templates select")).to_have_value("offer")
    expect(tab.open("overview").locator(".tile")).to_contain_text("200,00")

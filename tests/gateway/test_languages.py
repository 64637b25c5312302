import io
import json

import openpyxl
import pytest

from embalse_gateway.languages import preferred
from tests.support.audit import grid

SPANISH = {"Accept-Language": "es-CO,es;q=0.9,en;q=0.8"}
HOUR = "/explain/loss_settlement?day=2024-02-01&hour=5"


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("", "en"),
        ("ES-419", "es"),
        ("en-US,es;q=0.9", "en"),
        ("es,en", "es"),
        ("fr, en;q=0.2, es ; q=0.5", "es"),
        ("es;q=0", "en"),
        ("en;q=0, *", "es"),
        ("*", "en"),
        ("pt-BR", "en"),
        ("es;q=much,,;", "en"),
    ],
)
def test_the_best_liked_of_our_languages_is_chosen(header, chosen):
    assert preferred(header) == chosen


def test_an_explanation_has_one_tree_and_two_wordings(books, client):
    english, spanish = client.get(HOUR), client.get(HOUR, headers=SPANISH)
    assert [one.headers["content-language"] for one in (english, spanish)] == ["en", "es"]
    assert english.headers["vary"] == spanish.headers["vary"] == "Accept-Language"
    assert int(spanish.headers["content-length"]) == len(spanish.content)
    assert client.get(f"{HOUR}&lang=en", headers=SPANISH).content == english.content
    english, spanish = english.json(), spanish.json()
    assert english["steps"][1].startswith("value = excess × spot price = ")
    numbers = english["steps"][1].partition("price")[2].translate(str.maketrans(",.", ".,"))
    assert spanish["steps"][1] == f"valor = exceso × precio de bolsa{numbers}"
    assert spanish["parameters"][0]["about"].startswith("La fracción de su demanda")
    for same in ("kind", "key", "status", "result", "formulas", "entries"):
        assert spanish[same] == english[same]
    cop = {"type": "figure", "value": english["result"]["cop"]}
    assert english["formulas"][1]["values"]["cop"] == cop


def test_what_is_stored_stays_english_whoever_sent_it(market, client):
    sent = client.post("/facts", json={"kind": "spot_price", "day": "unknown"}, headers=SPANISH)
    market.settle()
    reason = "day: 'unknown' no es un día: escríbalo como AAAA-MM-DD"
    assert sent.json()["error"]["message"].startswith(reason)
    assert "is not a day" in json.loads(next(iter(market.system.books.rejections())))["reason"]
    (english,) = client.get("/rejections").json()["items"]
    (spanish,) = client.get("/rejections?lang=es").json()["items"]
    assert spanish == english | {"reason": sent.json()["invalid"][0]["reason"]}
    assert reason in client.get("/rejections?lang=es&format=csv").text


def test_a_finding_keeps_all_but_its_prose(market, client):
    price = {"kind": "spot_price", "day": "2024-02-01", "cop_per_kwh": ["250000.5"] * 24}
    market.settle(price)
    (finding,) = client.get("/results/finding", headers=SPANISH).json()["items"]
    assert finding["problem"] == "cop_per_kwh es 250.000,5, por encima del límite de 25.000"
    assert finding["advice"].startswith("Revise su unidad. Envíe una corrección")
    assert (finding["severity"], finding["about"]) == ("held", "2024-02-01")
    english = client.get("/results/finding").json()["items"][0]
    assert {name for name in english if english[name] != finding[name]} == {"problem", "advice"}


def test_a_link_downloads_a_workbook_in_spanish(market, client):
    market.settle(*grid("2024-02-01"))
    answer = client.get("/statement?agent=T1&month=2024-02&format=xlsx&lang=es")
    assert answer.headers["content-language"] == "es"
    sheet = openpyxl.load_workbook(io.BytesIO(answer.content))["Estado de cuenta"]
    cells = [cell for row in sheet.values for cell in row]
    assert cells[0] == "Estado de cuenta de T1, febrero de 2024"
    assert {"día", "valor", "saldo final", "pérdidas", "definitivo", -18000} <= set(cells)


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("/nowhere", "No existe"),
        ("/results/eve_lot?limit=0", "limit: debe ser mayor o igual que 1"),
        ("/statement", "agent: este campo es obligatorio"),
        ("/closes?lang=fr", "lang: 'fr' no es uno de: en, es"),
        (
            "/results/eve_lot?plnt=A",
            "'plnt' no se conoce aquí; el nombre conocido más parecido es 'plant'",
        ),
    ],
)
def test_refusals_are_translated(client, path, message):
    assert client.get(path, headers=SPANISH).json()["error"]["message"] == message


def test_a_refusal_before_any_route_is_translated(client):
    refused = client.get("/closes", headers=SPANISH | {"Host": "other.example"})
    assert refused.json()["error"]["message"].startswith("el Host 'other.example' es ajeno; si es")

import struct
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import openpyxl
import pytest

from embalse_gateway import access, uploads, work
from tests.support.files import api_reply
from tests.support.gateway import eventually, refusal
from tests.support.market import encode, fact, plant

HOURS = ",".join(map(str, range(24)))


def prices(*days, price=100):
    return f"Fecha,{HOURS}\n" + "".join(f"{day}{f',{price}' * 24}\n" for day in days)


def zipped(files, saved=None):
    archive = BytesIO()
    with zipfile.ZipFile(archive, "w") as written:
        for name, text in files.items():
            member = zipfile.ZipInfo(name)
            member.extra = struct.pack("<HHBI", 0x5455, 5, 1, saved) if saved else b""
            written.writestr(member, text)
    return archive.getvalue()


def post(client, name, body, **query):
    return client.post("/files", params={"name": name, **query}, content=body)


def held(client, kind, **where):
    return client.get(f"/facts/{kind}", params=where).json()["items"]


def test_a_zip_is_read_as_one_load_and_each_file_is_accounted_for(client):
    files = {
        "Gene.json": api_reply("Gene", "Recurso", ("2024-02-01", "EL ALTO", [5] * 24)),
        "plants.jsonl": encode(plant("ALT", aliases=["El Alto"])) + b"\n{",
        "PrecBolsNaci.csv": prices("2024-02-01", "2024-02-03"),
        "notes.pdf": "%PDF",
    }
    answer = post(client, "feb.zip", zipped(files), wait=True)
    account = answer.json()
    assert (answer.status_code, account["accepted"], account["rejected"]) == (202, 4, 1)
    read = {f["name"]: [tuple(one.values()) for one in f["read"]] for f in account["files"]}
    assert read == {
        "feb.zip/Gene.json": [("metering", 1, "2024-02-01", "2024-02-01")],
        "feb.zip/PrecBolsNaci.csv": [("spot_price", 2, "2024-02-01", "2024-02-03")],
        "feb.zip/notes.pdf": [],
        "feb.zip/plants.jsonl": [("plant", 1, None, None)],
    }
    assert account["files"][-1]["reason"].startswith("feb.zip/plants.jsonl:2: ")
    assert {"series": "Gene", "kind": "metering", "facts": 1} in account["series"]
    assert any("notes.pdf: skipped" in remark for remark in account["remarks"])
    assert held(client, "metering", plant="ALT")[0]["source"].startswith("feb.zip/Gene.json:")


def test_a_question_keeps_nothing_and_its_answer_is_for_the_files_that_asked(client, market):
    forecast = "Total" + ",900" * 24
    archive = zipped(
        {
            "2023/dDEM0105.txt": forecast,
            "a/dDEM0106.txt": forecast,
            "a/dDEM0107.txt": forecast,
            "datos.csv": prices("01/02/2024"),
        }
    )
    year, metric = post(client, ".", archive).json()["questions"]
    assert (year["parameter"], year["only"], year["files"][0]) == ("year", "2-3", "a/dDEM0106.txt")
    assert post(client, ".", archive, only=year["only"], year=2024).status_code == 202
    days = [one["day"] for one in held(client, "demand_forecast")]
    assert days == ["2023-01-05", "2024-01-06", "2024-01-07"]

    assert metric["parameter"] == "metric" and "PrecBolsNaci" in metric["choices"]
    answers = {"only": metric["only"], "metric": "PrecBolsNaci"}
    again = post(client, ".", archive, **answers)
    assert refusal(again) == (422, "dates")
    assert again.json()["questions"][0]["example"].strip("'") == "01/02/2024"
    post(client, ".", archive, **answers, dates="day-first")
    assert [one["day"] for one in held(client, "spot_price")] == ["2024-02-01"]
    assert market.rejections() == []


def test_the_later_download_wins_in_either_order(client):
    post(client, "PrecBolsNaci.csv", prices("2024-02-01", price=2), modified=2000)
    post(client, "a.zip", zipped({"PrecBolsNaci.csv": prices("2024-02-01", price=1)}, 1999))
    assert held(client, "spot_price")[0]["cop_per_kwh"][0] == "2.000000"
    post(client, "b.zip", zipped({"PrecBolsNaci.csv": prices("2024-02-01", price=3)}, 2001))
    assert held(client, "spot_price")[0]["cop_per_kwh"][0] == "3.000000"


def test_waiting_tells_of_conflicts_and_holds(client):
    one = fact("spot_price", day="2024-02-01", cop_per_kwh=1)
    post(client, "a.jsonl", encode(one))
    body = encode(one | {"cop_per_kwh": 2}), encode(one | {"day": "2024-02-02", "cop_per_kwh": 9e5})
    account = post(client, "b.jsonl", b"\n".join(body), wait=True).json()
    assert (account["settled"], account["rejected"], account["held"]) == (True, 1, 1)


@pytest.mark.parametrize(
    ("body", "query", "expected"),
    [
        (b"", {}, (400, "body")),
        (zipped({"x/": ""}), {}, (422, "body")),
        (zipped({"a.csv": "a"})[:40], {}, (422, "body")),
        (b"\x00\xff" * 9, {}, (422, "body")),
        (b"a", {"only": "2"}, (422, "only")),
        (b"a", {"metric": "Precio"}, (422, "metric")),
        (b"a", {"kind": "price"}, (422, "kind")),
        (b"a", {"encoding": "zip"}, (422, "encoding")),
        (b"a", {"yaer": "2024"}, (422, "yaer")),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(client, body, query, expected):
    assert refusal(post(client, "x.zip", body, **query)) == expected


def test_the_limit_holds_whether_or_not_the_length_is_announced(client, market, monkeypatch):
    announced = {"Content-Length": str(access.MAX_UPLOAD_BYTES + 1)}
    answer = client.post("/files?name=a.csv", content=b"a", headers=announced)
    assert refusal(answer) == (413, "Content-Length") and "512 MiB" in answer.text
    monkeypatch.setattr(access, "MAX_UPLOAD_BYTES", 100)
    assert post(client, "a.jsonl", iter([encode(plant("A")) + b"\n"] * 9)).status_code == 413
    assert held(client, "plant") == []


def test_roles_and_origins(gateway, market):
    body, operator = encode(plant("A")), gateway.client("operator")
    assert post(gateway.client("agent", "G1"), "a.jsonl", body).status_code == 403
    foreign = {"Origin": "https://elsewhere.example"}
    assert operator.post("/files?name=a.jsonl", content=body, headers=foreign).status_code == 403
    writer = gateway.client("writer")
    assert refusal(post(writer, "a.jsonl", body, wait=True)) == (403, "wait")
    accepting = fact("acceptance", fingerprint="f", fact_kind="offer", about="a", reason="r")
    assert "only an operator" in post(writer, "a.jsonl", encode(accepting)).text
    for name in ("embalse close", "api:operator-0"):
        assert post(writer, name, body).status_code == 422
        assert post(writer, ".", zipped({name: body})).json()["accepted"] == 0
    assert held(operator, "plant") == held(operator, "acceptance") == []
    assert post(writer, "a.jsonl", body).json()["accepted"] == 1


def test_readers_are_answered_while_an_upload_is_read(gateway, client, monkeypatch):
    release, read = threading.Event(), uploads.read_documents

    def slowly(documents, *rest):
        documents[0].head(1)
        assert release.wait(60)
        return read(documents, *rest)

    monkeypatch.setattr(uploads, "read_documents", slowly)
    monkeypatch.setattr(work, "MAX_UPLOADS", 1)
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(post, gateway.client(), "a.jsonl", encode(plant("A")))
        try:
            eventually(lambda: [w for w in client.get("/work").json() if w["file"] == "a.jsonl"])
            assert client.get("/results/balance").status_code == 200
            assert post(client, "b.jsonl", b"{}").status_code == 429
        finally:
            release.set()
    assert (sending.result().status_code, client.get("/work").json()) == (202, [])


def test_a_template_can_be_filled_in_and_loaded(client):
    book, filled = (
        openpyxl.load_workbook(BytesIO(client.get("/templates/losses").content)),
        BytesIO(),
    )
    book.active.append(["losses", "2024-02-01", None, 25])
    book.save(filled)
    assert (
        post(client, "losses.xlsx", filled.getvalue()).json()["files"][0]["read"][0]["facts"] == 1
    )

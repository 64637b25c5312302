"""`pull`, against a loopback server that plays the operator's APIs and their failures."""

import json
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from urllib.parse import parse_qsl, urlsplit

import pytest

from embalse.errors import EmbalseError, UsageError
from embalse.ingest.load import Load
from embalse.ingest.pull.client import RefusedError, Service
from embalse.ingest.pull.puller import Puller, wanted_series
from embalse.ingest.pull.targets import FileTarget
from embalse_cli.terminal.progress import TerminalProgress
from tests.support.files import RAMP, api_reply, clean, simem_records, simem_reply
from tests.support.market import read_facts
from tools.stack.command import embalse

JANUARY, MARCH = date(2024, 1, 20), date(2024, 3, 5)
SILENCE, CUT_SHORT = "silence", "cut short"


class Operator(BaseHTTPRequestHandler):
    """Plays its script, and after that a price for the first day that it is asked for."""

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        self.answer(body or {"filters": body, **dict(parse_qsl(urlsplit(self.path).query))})

    def do_GET(self):
        self.answer(dict(parse_qsl(urlsplit(self.path).query)))

    def answer(self, asked):
        self.server.asked.append({"path": urlsplit(self.path).path, **asked})
        reply = self.server.script.pop(0) if self.server.script else None
        if reply == SILENCE:
            self.server.closing.wait(60)
            return
        usual = api_reply(
            "PrecBolsNaci", "Sistema", (asked.get("StartDate"), "", self.server.prices)
        )
        status, text = reply if isinstance(reply, tuple) else (200, usual)
        body = text.encode()
        self.send_response(status)
        self.send_header("content-length", str(len(body) + (reply == CUT_SHORT)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def operator(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Operator) as server:
        server.asked, server.script, server.prices, server.closing = [], [], RAMP, Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "facts.jsonl"


@pytest.fixture
def puller(operator, out):
    def make(source="xm", metric="PrecBolsNaci", timeout=60, sleep=lambda seconds: None, **more):
        service = Service(operator.url, timeout, retries=2, sleep=sleep)
        return Puller(
            service,
            source,
            wanted_series(source, [metric], False),
            FileTarget(out),
            Load(TerminalProgress()),
            print,
            **more,
        )

    return make


def days(out):
    return [item["day"] for item in read_facts(out)]


def test_it_asks_a_calendar_month_at_a_time(operator, puller, out):
    puller().pull(JANUARY, MARCH)
    fixed = {"path": "/hourly", "MetricId": "PrecBolsNaci", "Entity": "Sistema"}
    ranges = [("01-20", "01-31"), ("02-01", "02-29"), ("03-01", "03-05")]
    assert operator.asked == [
        fixed | {"StartDate": f"2024-{a}", "EndDate": f"2024-{b}"} for a, b in ranges
    ]
    assert days(out) == ["2024-01-20", "2024-02-01", "2024-03-01"]


def test_simem_and_its_unknown_data_set(operator, puller, out):
    operator.script = [(200, json.dumps(simem_records("PB_Nal", "2024-03-05", "TX2", RAMP)))]
    puller("simem").pull(MARCH, MARCH)
    asked = {"datasetId": "EC6945", "startDate": "2024-03-05", "endDate": "2024-03-05"}
    assert operator.asked == [{"path": "/backend-files/api/datos-publicos", "filters": [], **asked}]
    assert [(f["version"], f["cop_per_kwh"]) for f in read_facts(out)] == [("TX2", RAMP)]
    operator.script = [(200, '{"status":false,"message":"no existe"}')]
    with pytest.raises(EmbalseError, match="no existe"):
        puller("simem").pull(MARCH, MARCH)


@pytest.mark.parametrize("status", [404, 405, 503])
def test_simems_older_route_is_asked_when_the_newer_fails(operator, puller, out, status):
    reply = simem_reply(simem_records("PB_Nal", "2024-03-05", "TX2", RAMP))
    operator.script = [(status, ""), (200, reply)]
    puller("simem").pull(MARCH, MARCH)
    routes = [asked["path"].rpartition("/")[2] for asked in operator.asked]
    assert (routes, days(out)) == (["datos-publicos", "PublicData"], ["2024-03-05"])


@pytest.mark.parametrize(
    ("source", "reply"),
    [
        ("xm", (200, api_reply("PrecBolsNaci", ""))),
        ("xm", (400, "No hay datos")),
        ("xm", (400, "No se encontró información para la consulta")),
        ("simem", (200, "[]")),
        ("simem", (200, simem_reply([]))),
    ],
)
def test_no_data_is_said_and_is_no_error(operator, puller, out, capsys, source, reply):
    operator.script = [reply]
    puller(source).pull(MARCH, MARCH)
    said = capsys.readouterr()
    assert "no data" in said.out and "lacks 1 day: 2024-03-05" in said.err
    assert days(out) == []


@pytest.mark.parametrize("source", ["xm", "simem"])
@pytest.mark.parametrize("status", [200, 400])
@pytest.mark.parametrize(
    "text",
    [
        "La métrica pedida no existe.",
        "Error de la métrica: no hay datos de conexión",
        '{"Message": "La métrica pedida no existe."}',
        '{"Items": [], "Message": "La métrica pedida no existe."}',
        '{"result": {"records": []}, "success": false, "message": "La métrica no existe"}',
        '[{"status": false, "message": "La métrica no existe"}]',
    ],
)
def test_an_errors_text_ends_it_at_once(operator, puller, out, source, status, text):
    operator.script = [(status, text)] * 3
    with pytest.raises(RefusedError, match="métrica") as raised:
        puller(source).pull(MARCH, MARCH)
    assert len(operator.asked) == 1 and "resume" not in str(raised.value)
    assert not out.exists()


def test_the_days_that_a_reply_lacks_are_named(operator, puller, capsys):
    rows = [(f"2024-02-{day:02}", "", RAMP) for day in (1, 3, 4)] + [("2024-02-05", "", [""] * 24)]
    operator.script = [(200, api_reply("PrecBolsNaci", "Sistema", *rows))]
    puller().pull(date(2024, 2, 1), date(2024, 3, 1))
    [warning] = [line for line in capsys.readouterr().err.splitlines() if "lacks" in line]
    assert warning.endswith("lacks 26 days: 2024-02-02, 2024-02-05 to 2024-02-29")


@pytest.mark.parametrize(
    ("reply", "tries", "said"),
    [
        ((503, "down"), 3, "HTTP 503"),
        ((429, ""), 3, "HTTP 429"),
        ((200, "<html>Mantenimiento</html>"), 3, "not the JSON"),
        ((200, ""), 3, "not the JSON"),
        ((200, "[]"), 3, "not the JSON"),
        ((200, '{"Items": [{"Date"'), 3, "not the JSON"),
        (CUT_SHORT, 3, "connection failed"),
        (SILENCE, 3, "no answer"),
        ((403, "blocked"), 1, "outside Colombia"),
        ((400, "<html>Bad request</html>"), 1, "HTTP 400"),
        ((302, ""), 1, "HTTP 302"),
    ],
)
def test_an_outage_is_an_error_after_bounded_tries(operator, puller, out, reply, tries, said):
    operator.script, pauses = [reply] * 5, []
    with pytest.raises(EmbalseError, match=said):
        puller(timeout=0.2 if reply == SILENCE else 60, sleep=pauses.append).pull(MARCH, MARCH)
    assert pauses == [1, 2][: tries - 1]
    assert not out.exists()


def test_it_resumes_after_an_outage_and_asks_afresh_once_finished(operator, puller, out):
    operator.script = [(500, ""), None, *[(503, "")] * 3]
    with pytest.raises(EmbalseError, match="2024-02-01 to 2024-02-29 failed 3 times"):
        puller().pull(JANUARY, MARCH)
    operator.asked.clear()
    puller().pull(JANUARY, MARCH)
    assert [asked["StartDate"] for asked in operator.asked] == ["2024-02-01", "2024-03-01"]
    puller().pull(JANUARY, MARCH)
    assert len(operator.asked) == 5
    assert days(out) == ["2024-01-20", "2024-02-01", "2024-03-01"]


def test_a_write_that_was_interrupted_is_cut_off_and_done_again(puller, out, monkeypatch):
    puller().pull(JANUARY, JANUARY)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("os.fsync", lambda descriptor: 1 / 0)
        puller().pull(MARCH, MARCH)
    puller().pull(MARCH, MARCH)
    assert days(out) == ["2024-01-20", "2024-03-05"]
    out.unlink()
    puller().pull(MARCH, MARCH)
    assert days(out) == ["2024-03-05"]


def test_a_second_pull_waits_its_turn_and_does_not_cut_the_firsts_write(puller, out, monkeypatch):
    monkeypatch.setattr("embalse.ingest.pull.targets.TURN_PATIENCE_SECONDS", 0)

    def another_pull(descriptor):
        with pytest.raises(EmbalseError, match="locked"):
            puller().pull(JANUARY, JANUARY)

    monkeypatch.setattr("os.fsync", another_pull)
    puller().pull(MARCH, MARCH)
    assert days(out) == ["2024-03-05"]


def test_a_reply_that_was_rejected_is_asked_for_again_on_resuming(operator, puller, out):
    operator.script = [(200, '{"Items": [{"Date": "2024-01-20"}]}'), (403, "")]
    with pytest.raises(EmbalseError, match="HTTP 403"):
        puller().pull(JANUARY, MARCH)
    puller().pull(JANUARY, MARCH)
    assert days(out) == ["2024-01-20", "2024-02-01", "2024-03-01"]


def test_follow_outlasts_an_outage_and_takes_each_revision_once(operator, puller, out, capsys):
    rounds = iter([(RAMP, [(403, "")]), (["7"] * 24, []), (["7"] * 24, []), (RAMP, [])])

    def sleep(seconds):
        operator.prices, operator.script = next(rounds)

    with pytest.raises(StopIteration):
        puller(sleep=sleep, today=lambda: MARCH).follow(date(2024, 3, 1), 3600)
    found = [(item.get("revision", 0), item["cop_per_kwh"][0]) for item in read_facts(out)]
    assert found == [(0, "101"), (1, "7"), (2, "101")]
    assert "HTTP 403" in capsys.readouterr().err


def test_wrong_usage_asks_nothing(operator, puller):
    with pytest.raises(UsageError, match="nearest known name"):
        puller(metric="Genee")
    with pytest.raises(UsageError, match="--schedule-as-metering"):
        puller(metric="GeneProgDesp")
    with pytest.raises(UsageError, match="not a range"):
        puller().pull(MARCH, JANUARY)
    assert operator.asked == []


def test_the_command_pulls_into_the_system(operator, tmp_path):
    def pull(expect=0):
        flags = ["--from", MARCH, "--to", MARCH, "--url", operator.url, "--retries", 0]
        return embalse("pull", "spot_price", *flags, data=tmp_path / "data", expect=expect)

    assert pull().stdout.endswith(": 1 fact\n")
    operator.script = [(502, "")]
    assert "HTTP 502" in pull(expect=1).stderr


@pytest.mark.parametrize(
    ("source", "metric", "name"),
    [
        ("xm", "RestAliv", "api-xm/RestAliv_Sistema_2024-02-08_2024-03-09_respuesta.json"),
        ("simem", "PB_Nal", "simem/EC6945_request.json"),
    ],
)
def test_real_replies_replayed(reference_data, operator, puller, out, source, metric, name):
    specimen = reference_data / "formats" / name
    operator.script = [(200, specimen.read_text())]
    puller(source, metric).pull(MARCH, MARCH)
    assert read_facts(out) == clean(specimen).facts != []


def test_the_list_and_capacities_register_plants_and_an_absent_one_is_idle(operator, out):
    listed = {"Code": "B", "Name": "LA B", "CompanyCode": "ABCG", "EnerSource": "AGUA"}
    entity = {"Id": "Sistema", "Values": listed | {"OperStartdate": "2001-01-01"}}
    rows = [("2024-03-04", "A", RAMP), ("2024-03-04", "B", ["1"] * 24), ("2024-03-05", "A", RAMP)]
    operator.script = [
        (200, json.dumps({"Items": [{"Date": "2024-05-13", "ListEntities": [entity]}]})),
        (200, api_reply("CapEfecNeta", "Recurso", ("2024-03-05", "B", "19900"))),
        (200, api_reply("Gene", "Recurso", *rows)),
    ]
    series = wanted_series("xm", ["CapEfecNeta", "listadorecursos", "Gene"], False)
    load = Load(TerminalProgress())
    Puller(Service(operator.url), "xm", series, FileTarget(out), load, print).pull(MARCH, MARCH)
    assert [asked["path"] for asked in operator.asked] == ["/lists", "/daily", "/hourly"]
    registered, *_, idle = read_facts(out)
    assert (registered["plant"], registered["capacity_mw"]) == ("B", "19.9")
    assert (idle["plant"], idle["day"], idle["kwh"]) == ("B", "2024-03-05", "0")

import os
import re
import signal

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from embalse.engine.system import ShardStatus, System
from embalse.engine.topology import topology
from embalse.errors import EmbalseError
from embalse.telemetry.health import Health
from embalse.transport import gauges, probes
from embalse.transport.embedded.server import embedded_server
from embalse.transport.probes import Probes, serve_probes
from tests.support.deployment import DEPLOY, ROOT, promtool
from tests.support.market import Market, fact, plant, read_facts

SERVICES = list(topology().services)
ODD_CODE = 'Ñ "1" \\ {x}'


class SharedSystem(System):
    """The same store, as one of several workers sees it: it holds only what its health says."""

    def send(self, records):
        raise NotImplementedError

    def status(self):
        return [ShardStatus("outage", "outage.0", 5, 2, 1), ShardStatus("eve", "eve.0", 9, 0)]


def working(*shards):
    health = Health()
    health.not_ready, health.shards = None, shards
    return health


def scrape(answers):
    """Each metric's values, by its label values in the order of the labels' names."""
    metrics = {}
    for family in text_string_to_metric_families(answers.answer("/metrics").body.decode()):
        for name, labels, value, *_ in family.samples:
            key = " ".join(labels[label] for label in sorted(labels))
            metrics.setdefault(name.removeprefix("embalse_"), {})[key] = value
    return metrics


def scenario(name, until="9999"):
    facts = read_facts(ROOT / f"tests/scenarios/{name}/facts.jsonl")
    return [item for item in facts if item.get("day", "") <= until]


def metered(*codes):
    for code in codes:
        yield plant(code)
        for day in ("2024-01-01", "2024-01-02"):
            yield fact("metering", plant=code, day=day, kwh=1)
            yield fact("availability", plant=code, day=day, mw=100)


def test_the_market_figures_are_the_latest_in_the_books(market):
    market.settle(*scenario("eve", until="2024-11-30"), b"not a fact")

    metrics = scrape(Probes(market.system, SERVICES, working()))

    assert metrics["eve_balance_kwh"] == {"HYD1": 1_200_000}
    assert metrics["eve_carry_cop"] == {"": 199_275_606.18}
    assert metrics["system_condition"] == {"normal": 0, "vigilance": 1, "risk": 0}
    assert metrics["rejections_total"] == {"": 1}
    assert metrics["journal_entries_total"] == {"": len(market.journal())}
    assert metrics["results"]["eve_lot final"] == 2
    assert "link_flow_mw" not in metrics


def test_the_link_flow_is_that_of_the_last_hour(market):
    market.settle(*scenario("link"))

    metrics = scrape(Probes(market.system, SERVICES, working()))

    assert metrics["link_flow_mw"] == {"CO>PA": 200, "PA>CO": 0}
    assert "eve_carry_cop" not in metrics


def test_each_plant_has_one_series_whatever_its_code_up_to_a_bound(market, monkeypatch):
    codes = ["A", "A B", "AB", ODD_CODE]
    market.settle(*metered(*codes), fact("metering", plant="UNKNOWN", day="2024-01-01", kwh=1))
    answers = Probes(market.system, SERVICES, working())

    metrics = scrape(answers)

    latest = {code: market.results("outage_index", plant=code)[-1]["ihdia"] for code in codes}
    assert metrics["ihdia_ratio"] == {code: float(ihdia) for code, ihdia in latest.items()}
    assert metrics["latest_fact_day_timestamp_seconds"]["metering"] == 1704153600 + 5 * 3600
    promtool("check", "metrics", stdin=answers.answer("/metrics").body)
    monkeypatch.setattr(gauges, "MOST_PLANTS", 3)
    assert len(scrape(answers)["ihdia_ratio"]) == 3


def test_only_the_first_shards_worker_reports_the_market_and_all_report_the_backlog(market):
    system = SharedSystem(market.settle(*metered("A")).store, topology())
    workers = [working("outage.0"), working("outage.1"), working()]

    first, second, standby = (scrape(Probes(system, ["outage"], health)) for health in workers)

    assert ["ihdia_ratio" in worker for worker in (first, second, standby)] == [True, False, False]
    assert second["shard_held"] == {"outage outage outage.1": 1}
    assert standby["service_ready"] == {"outage": 1}
    assert standby["shard_lag_records"] == {"outage outage outage.0": 5}
    assert standby["shard_stale_jobs"] == {"outage outage outage.0": 2}
    assert standby["shard_outbox_commits"] == {"outage outage outage.0": 1}


def test_the_manual_lists_every_metric_and_the_alerts_use_no_other(market):
    body = Probes(market.system, SERVICES, working()).answer("/metrics").body.decode()
    served = set(re.findall(r"# TYPE (embalse_\w+)", body))
    manual = (ROOT / "docs/monitoring.md").read_text("utf-8")
    rules = (DEPLOY / "prometheus/alerts.yml").read_text("utf-8")

    assert set(re.findall(r"^\| `(embalse_\w+)` \|", manual, re.MULTILINE)) == served
    assert {name.removesuffix("_count") for name in re.findall(r"embalse_\w+", rules)} <= served


def test_the_probes_follow_the_health(market, monkeypatch):
    health = Health()
    with (
        serve_probes(market.system, ["eve"], health, "127.0.0.1", 0) as port,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):

        def statuses():
            return [client.get(path).status_code for path in ("/healthz", "/readyz", "/metrics")]

        assert (statuses(), client.get("/readyz").text) == ([200, 503, 200], "starting\n")
        health.not_ready = None
        assert statuses() == [200, 200, 200]
        monkeypatch.setattr(probes, "STALLED_SECONDS", 0)
        assert statuses() == [503, 503, 200]
        assert client.get("/").status_code == 404
        with (
            pytest.raises(EmbalseError, match=f"port {port}: Address already in use"),
            serve_probes(market.system, ["eve"], health, "127.0.0.1", port),
        ):
            pass


def test_a_frozen_redis_is_reported_and_hangs_no_probe(tmp_path, monkeypatch):
    with embedded_server(tmp_path, durable=False) as redis:
        answers = Probes(Market(redis).system, SERVICES, working())
        server = redis.info()["process_id"]
        os.kill(server, signal.SIGSTOP)
        try:
            with monkeypatch.context() as patch:
                patch.setattr(probes, "PATIENCE_SECONDS", 0.05)
                frozen = scrape(answers)
                assert answers.answer("/readyz")[:2] == (503, b"Redis does not answer\n")
                assert answers.answer("/healthz").status == 200
        finally:
            os.kill(server, signal.SIGCONT)

        assert frozen["scrape_read_success"] == {"backlog": 0, "figures": 0}
        assert set(frozen["service_ready"].values()) == {0}
        assert "shard_lag_records" not in frozen
        assert scrape(answers)["scrape_read_success"] == {"backlog": 1, "figures": 1}

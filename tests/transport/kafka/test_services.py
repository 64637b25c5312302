"""The services on Kafka give what the embedded system gives."""

import os
import re
import signal
import sys
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from threading import Event

import httpx
import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions

from benchmarks.memory import children
from embalse.engine.routes import INTAKE
from embalse.engine.shard import Shard
from embalse.errors import EmbalseError
from embalse.facts.catalog import fact_kinds
from embalse.facts.record import Record, Source
from embalse.rules import Rulebook
from embalse.telemetry.health import Health
from embalse.transport.child_process import cores
from embalse.transport.kafka.worker import partition_task
from embalse_cli.processes.intake_child import run_intake
from tests.support.expected import REFERENCE_DATA, SCENARIOS, assert_matches, exported
from tests.support.kafka import SERVICES, Deployment, shared_servers, until
from tests.support.market import NO_HOLDS, Market, encode, fact, plant, read_facts
from tools.stack.command import environment

pytestmark = pytest.mark.kafka

FEBRUARY = REFERENCE_DATA / "february-2024"


def test_one_process_for_each_service(redis, tmp_path):
    """The real month where its data is at hand, and on top of it always a market of our own."""
    cases = [case for case in (FEBRUARY, SCENARIOS / "corrected") if case.is_dir()]
    embedded = Market(redis)
    with Deployment(*shared_servers(), tmp_path) as deployment:
        assert "with 3 shards" in deployment.embalse("topics", "create", "--partitions", 3).stdout
        workers = [deployment.run(service) for service in SERVICES]
        for case in cases:
            facts = [item for file in sorted(case.glob("facts*")) for item in facts_in(file)]
            producer = deployment.producer()
            for item in facts:
                producer.produce(deployment.topic(fact_kinds()[item["kind"]].TOPIC), encode(item))
            assert producer.flush(120) == 0
            assert deployment.settle().figures() == embedded.settle(*facts).figures()
            if case == cases[0]:
                deployment.embalse("export", "--out", tmp_path / "out")
                assert_matches(case / "expected", exported(tmp_path / "out"))

        assert deployment.rejections() == []
        deployment.check_topics()
        for worker in workers:
            worker.process.send_signal(signal.SIGTERM)
        assert [worker.process.wait(120) for worker in workers] == [0] * len(workers)
        assert_groups_show_no_lag(deployment)


def facts_in(path):
    files = sorted(path.glob("*.jsonl")) if path.is_dir() else [path]
    return [item for file in files for item in read_facts(file)]


def assert_groups_show_no_lag(deployment):
    for service, name in (("intake", "market"), ("ledger", "inbox.ledger")):
        with closing(deployment.consumer(service)) as lag_tool:
            [at] = lag_tool.committed([TopicPartition(deployment.topic(name), 0)], 60)
            assert at.offset == lag_tool.get_watermark_offsets(at, 60)[1] > 0


def test_run_all_takes_facts_over_http_and_from_files(deployment, tmp_path):
    worker = deployment.run("all", data=tmp_path)
    deployment.embalse("load", SCENARIOS / "losses" / "facts.jsonl")
    until(lambda: "serving" in worker.said() or not worker.alive(), "the gateway")
    with httpx.Client(base_url=f"http://127.0.0.1:{worker.port}", trust_env=False) as http:
        until(lambda: answers(http, "/readyz"), "the worker to be ready")
        assert http.post("/api/v1/facts", json={"kind": "losses"}, timeout=120).status_code == 422
    deployment.settle()
    assert_matches(SCENARIOS / "losses" / "expected", deployment.results)
    assert len(deployment.rejections()) == 1

    def shows_every_service():
        text = httpx.get(f"http://127.0.0.1:{worker.port}/metrics", trust_env=False).text
        timed = re.findall(r'duration_seconds_count{phase="absorb",processor="(\w+)"} [1-9]', text)
        held = re.findall(r'shard_held{processor="\w+",service="(\w+)"', text)
        return {*timed} >= {INTAKE, "precedence", "ledger"} and {*held} == {*SERVICES}

    until(shows_every_service, "the metrics of every service")
    family = [worker.process.pid, *children(worker.process.pid)]
    assert worker.stop() == 0
    assert not any(map(is_running, family))
    assert deployment.store.redis.zcard(deployment.store.leases) == 0


@pytest.mark.skipif(sys.platform != "linux" or cores() == 1, reason="needs Linux and two cores")
def test_the_two_processes_of_run_all_end_together(deployment):
    workers = [deployment.run("all") for _ in range(2)]
    [orphan], [killed] = (until(partial(children, one.process.pid), "a child") for one in workers)
    until(lambda: workers[0].said().count('"started"') == 2, "both processes to start")
    workers[0].stop(signal.SIGKILL)
    until(lambda: not is_running(orphan), "the orphan to end")

    os.kill(killed, signal.SIGKILL)
    assert workers[1].process.wait(120) == 1
    assert "embalse: intake's process has ended: exit status -9" in workers[1].said()


def test_a_refusal_in_intakes_process_is_told_as_its_own(deployment, monkeypatch):
    deployment.settings["session_seconds"] = 2
    rival = deployment.start("ledger")
    for name, value in environment(**deployment.settings).items():
        monkeypatch.setenv(name, value)
    joint = Health()
    with pytest.raises(EmbalseError, match="a worker is running under rulebook"):
        run_intake(Rulebook(NO_HOLDS), Event(), Health(), joint)
    assert joint.not_ready
    assert rival.alive()


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def answers(http, path):
    try:
        return http.get(path).is_success
    except httpx.TransportError:
        return False


def test_bad_records_are_rejected_with_their_source_and_block_nothing(deployment):
    deployment.settings["session_seconds"] = 3
    deployment.start("intake")
    # The offsets below assume this order. With two batches in flight, a new partition may refuse
    # the first and take the second, and the producer then gives the first up as delivered.
    options = {"message.max.bytes": 4 << 20, "enable.idempotence": True, "max.in.flight": 1}
    producer, topic = deployment.producer(**options), deployment.topic
    for value, headers in (
        (None, None),
        (b"\x00" * (2 << 20), None),
        (b"{", [("embalse-source", b"[1"), ("embalse-refusal", None), ("other", b"x")]),
        (b"{", [("embalse-source", b'["x", 99999999999999999999999999, null]')]),
        (encode(plant("AFTER")), None),
    ):
        producer.produce(topic("market"), value, headers=headers)
    assert producer.flush(120) == 0
    deployment.system.send(
        [
            Record(b"1;2;3", Source("ñ.csv", 7), "not a file of facts"),
            Record(b" " * (9 << 20), Source("big.jsonl", 1)),
        ]
    )
    deployment.send(*(fact("metering", plant="AFTER", day="2024-01-01", kwh=n) for n in (1, 2)))
    rejections = until(
        lambda: deployment.rejections()[6:] and deployment.rejections(), "rejections"
    )

    reasons = {tuple(found["source"].values()): found["reason"] for found in rejections}
    assert "the record is empty" in reasons.pop((topic("market"), 0, 0))
    assert "1 MiB" in reasons.pop((topic("market"), 0, 1))
    assert "not JSON" in reasons.pop((topic("market"), 0, 2))
    assert "not JSON" in reasons.pop((topic("market"), 0, 3))
    assert reasons.pop(("ñ.csv", 7)) == "not a file of facts"
    assert "1 MiB" in reasons.pop(("big.jsonl", 1))
    assert "conflicts" in reasons.pop(("test", 2))
    assert reasons == {}

    admin = AdminClient({"bootstrap.servers": deployment.kafka.address})
    admin.create_partitions([NewPartitions(topic("market"), 2)])[topic("market")].result(60)
    producer = deployment.producer()
    until(lambda: len(producer.list_topics().topics[topic("market")].partitions) == 2, "metadata")
    producer.produce(topic("market"), b"in a new partition", partition=1)
    assert producer.flush(120) == 0
    until(lambda: len(deployment.rejections()) == 8, "the new partition to be read")
    deployment.stop()
    deployment.check_topics()


def test_status_counts_a_transaction_that_is_still_open(deployment):
    deployment.start()
    deployment.settle()
    producer = deployment.producer(**{"transactional.id": deployment.topic("open")})
    producer.init_transactions(120)
    producer.begin_transaction()
    producer.produce(deployment.topic("registry"), encode(plant("NEVER")))
    assert producer.flush(120) == 0
    assert [s.shard for s in deployment.system.status() if s.backlog] == ["intake.registry.0"]
    producer.abort_transaction(120)
    deployment.settle(fact("metering", plant="NEVER", day="2024-01-01", kwh=1))
    assert [waiting["code"] for waiting in deployment.results("waiting")] == ["NEVER"]


def test_a_large_fetch_is_committed_in_parts_with_each_fact_once(deployment, scenario, monkeypatch):
    facts, taken, absorb = scenario("losses"), [], Shard.absorb
    most_bytes = 2 * max(len(encode(item)) for item in facts)

    def watched(shard, batch, position, **options):
        if shard.processor.name == INTAKE:
            taken.append([record.value for record in batch])
        absorb(shard, batch, position, **options)

    monkeypatch.setattr(partition_task, "INPUT_BYTES_PER_COMMIT", most_bytes)
    monkeypatch.setattr(Shard, "absorb", watched)
    deployment.send(*facts).start()
    deployment.settle()

    assert max(sum(map(len, values)) for values in taken) <= most_bytes
    assert max(map(len, taken)) > 1
    assert sorted(value for values in taken for value in values) == sorted(map(encode, facts))
    assert_matches(SCENARIOS / "losses" / "expected", deployment.results)
    deployment.check_topics()

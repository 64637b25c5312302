"""A batch that is settled on several cores gives what one process gives."""

import os
import random

import pytest

import embalse
from embalse.audit.export import export
from embalse.engine.routes import inbox_topic
from embalse.engine.topology import topology
from embalse.errors import EmbalseError
from embalse.facts.record import Record, Source
from embalse.rules import Rulebook
from embalse.transport.embedded import parallel
from embalse.transport.embedded.streams import StreamOutlet
from tests.support.expected import ROOT
from tests.support.market import NO_HOLDS, Market, encode, fact, read_facts

EVE = ROOT / "examples/eve.jsonl"
SLIPS = sorted((ROOT / "tests/cli/mistakes").glob("*/*.jsonl"))


@pytest.fixture
def use_cores(monkeypatch):
    monkeypatch.setattr(parallel, "LEAST_RECORDS", 5)
    monkeypatch.setattr(parallel, "RECORDS_PER_BATCH", 20)
    monkeypatch.setattr(parallel, "MOST_PACKS_WAITING", 2)
    return lambda count: monkeypatch.setattr(parallel, "cores", lambda: count)


def records(facts):
    return [Record(encode(item), Source("test", line)) for line, item in enumerate(facts, 1)]


def worker_ids(system):
    return [worker.process.pid for worker in system.workers]


@pytest.mark.parametrize("rules", ["", NO_HOLDS])
def test_the_export_is_the_same_to_the_byte(use_cores, tmp_path, rules):
    """The examples are mixed with every slip, so there are holds, conflicts and refusals."""
    paths = [*sorted((ROOT / "examples").glob("*.jsonl")), *SLIPS]
    facts = [item for path in paths for item in read_facts(path) if "2099" not in str(item)]
    facts += [b"not JSON", fact("metering", plant="A")]
    random.Random(1).shuffle(facts)
    exports = []
    for count in (1, 3):
        use_cores(count)
        with parallel.loaded(records(facts), Rulebook(rules)) as system:
            system.wait()
            assert system.store.partitions() == count
            export(system.books, out := tmp_path / str(count))
        exports.append({path.name: path.read_bytes() for path in out.iterdir()})
    alone, together = exports
    assert all(alone[f"{name}.jsonl"] for name in ("journal", "finding", "outage_index", "waiting"))
    assert alone["rejected.jsonl"].count(b"\n") > 2
    assert together == alone


def test_no_processor_hears_from_one_that_it_ignores(redis, monkeypatch):
    heard, commands = set(), StreamOutlet.commands

    def watched(outlet, shard, messages):
        heard.update((shard.processor.name, message.topic) for message in messages)
        return commands(outlet, shard, messages)

    monkeypatch.setattr(StreamOutlet, "commands", watched)
    for path in (ROOT / "examples").glob("*.jsonl"):
        Market(redis).settle(*read_facts(path))
    processors = topology().processors.values()
    ignored = {(name, inbox_topic(one.name)) for one in processors for name in one.ignores}
    assert ("outage", "inbox.link") in heard
    assert ("outage", "inbox.eve") in ignored
    assert not heard & ignored


def test_few_records_start_no_process(use_cores):
    use_cores(3)
    with parallel.loaded(records(read_facts(EVE)[:4]), Rulebook()) as system:
        assert system.store.partitions() == 1


def test_a_worker_that_dies_is_an_error_and_the_others_end(use_cores):
    use_cores(2)
    with (
        pytest.raises(EmbalseError, match="a process that was settling has stopped"),
        parallel.loaded(records(read_facts(EVE)), Rulebook()) as system,
    ):
        killed, other = worker_ids(system)
        os.kill(killed, 9)
        system.wait()
    with pytest.raises(ProcessLookupError):
        os.kill(other, 0)


def test_a_notebook_reads_the_facts_and_results_of_every_partition(use_cores):
    tables = []
    for count in (1, 2):
        use_cores(count)
        with embalse.settle(EVE) as books:
            tables.append([books.table(kind) for kind in ("metering", "plant", "eve_delivery")])
    assert all(table.num_rows for table in tables[0])
    assert tables[1] == tables[0]

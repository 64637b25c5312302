"""What users stored with a release opens, whole, in this one.

A later release may correct a figure, so results are held to a fresh settlement of the same files
by today's code. The journal, the rejections and the closes are held to what the release said.
"""

import json
from collections import Counter
from contextlib import chdir, contextmanager
from functools import cache
from pathlib import Path

import pytest

from embalse.engine.fact_store import FactStore
from embalse.engine.topology import topology
from embalse.facts.catalog import fact_kinds
from embalse.ingest.holdings import SystemHoldings
from embalse.ingest.options import Options
from embalse.ingest.remarks import Remarks
from embalse.results import parse_result
from embalse.results.catalog import result_kinds
from embalse.transport.embedded.folder import visit
from tests.released import FOLDER, RELEASES, stores
from tests.released.answers import answers
from tests.released.market import FIRST, LATE, NEXT, RULES, SECOND
from tests.support.files import read_paths
from tests.support.gateway import Gateway
from tests.support.kafka import Deployment, shared_servers
from tests.support.market import Market
from tools.stack.command import embalse

pytestmark = pytest.mark.parametrize("release", RELEASES)


@cache
def saved(release, name):
    return stores.read_json(FOLDER / release / f"{name}.json.xz")


@pytest.fixture(autouse=True)
def among_the_files(release, tmp_path):
    """Where the release loaded them from, so that a fact's source is the same."""
    with chdir(stores.restore_folder(FOLDER / release / "market.tar.xz", tmp_path / "market")):
        yield


def load(market, *names):
    paths = list(map(Path, names))
    market.system.send(read_paths(paths, Options(), SystemHoldings(market.system), Remarks()))
    return market.settle()


@pytest.fixture
def fresh(redis, among_the_files):
    market = Market(redis, Path(RULES).read_text())
    for names in (FIRST[:1], FIRST[1:], SECOND, LATE):
        load(market, *names)
    return market


def histories(market):
    """Every version of every fact, with its source. Closes are not in the files."""
    facts = FactStore(market.store)
    return {
        (kind, key): [
            (e.source, e.version, e.revision, e.hour, e.value, e.extras) for e in editions
        ]
        for kind in fact_kinds().keys() - {"close"}
        for subject in facts.subjects(kind)
        for key, editions in facts.editions(kind, subject)
    }


def as_in(released, now):
    """What is said now, without the fields that were added since."""
    if isinstance(released, dict) and isinstance(now, dict):
        return {name: as_in(value, now[name]) for name, value in released.items() if name in now}
    if isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        return list(map(as_in, released, now))
    return now


def assert_whole(market, fresh, released, folder, token=None):
    client = Gateway(market, folder).client()
    client.headers.update({"Authorization": f"Bearer {token}"} if token else {})
    now = answers(client)

    assert market.figures() == fresh.figures()
    assert histories(market) == histories(fresh)
    assert now["journal"][: len(released["journal"])] == released["journal"]
    for part in ("closes", "statements"):
        assert as_in(released[part], now[part]) == released[part]
    for name, diff in released["diffs"].items():
        for part in ("moves", "facts"):
            assert as_in(diff[part], now["diffs"][name][part]) == diff[part]

    rejections = {rejection["id"]: rejection for rejection in now["rejections"]}
    for rejection in released["rejections"]:
        assert as_in(rejection, rejections[rejection["id"]]) == rejection
    assert Counter(r["original"] for r in now["rejections"]) == Counter(
        r["original"] for r in fresh.rejections()
    )

    # A consumer that holds a revision must be able to tell that a change is newer.
    for kind, results in released["results"].items():
        for was in results:
            result = market.result(kind, *(was[name] for name in result_kinds()[kind].KEY))
            assert result == was or result["revision"] > was["revision"]

    checks = client.get("/verify").json()["checks"]
    assert {check["outcome"] for check in checks} == {"passed"}, checks
    for entry in released["journal"]:
        assert client.get("/explain/entry", params={"id": entry["id"], "depth": 1}).is_success


def assert_adjusts_the_release(market, released, length):
    """Past `length`, the journal corrects entries that the release posted."""
    assert {e["adjusts"] for e in market.journal()[length:]} & {
        e["id"] for e in released["journal"]
    }


class Folder(Market):
    def __init__(self, system):
        self.system, self.store, self.books = system, system.store, system.books


@contextmanager
def opened(data):
    with visit(data, topology()) as system:
        yield Folder(system)


def test_an_embedded_folder_opens_goes_on_and_is_computed_again(release, fresh, tmp_path):
    released = saved(release, "embedded-answers")
    data = stores.restore_folder(FOLDER / release / "embedded.tar.xz", tmp_path / "data")
    embalse("status", "--wait", data=data)
    with opened(data) as market:
        assert_whole(market, fresh, released, data, released["token"])
        length = len(market.journal())

    # The first download is older than the one in force, so it must change nothing.
    embalse("load", FIRST[1], data=data)
    embalse("load", *NEXT, data=data)
    load(load(fresh, FIRST[1]), *NEXT)
    with opened(data) as market:
        assert_whole(market, fresh, released, data, released["token"])
        assert_adjusts_the_release(market, released, length)
        # A folder has no log to rebuild from. Other rules make it compute every result again.
        market.restart().settle()
        assert market.figures() != fresh.figures()
        assert_whole(market, fresh.restart().settle(), released, data, released["token"])


@pytest.fixture
def deployment(release, tmp_path):
    """As the release left it, and after what an operator does on an upgrade."""
    kafka, redis = shared_servers()
    with Deployment(kafka, redis, tmp_path) as made:
        stores.restore_kafka(saved(release, "kafka"), kafka.address, made.prefix)
        stores.restore_redis(saved(release, "kafka")["redis"], made.store.redis, made.prefix)
        yield made.create_topics()


def lose_redis(deployment):
    redis = deployment.store.redis
    redis.delete(*redis.keys(f"{deployment.prefix}[:.]*"))


def run(deployment):
    deployment.start(rules=Path(RULES).read_text())
    return deployment.settle()


@pytest.mark.kafka
def test_a_deployment_goes_on_from_mid_stream_and_is_rebuilt(release, deployment, fresh, tmp_path):
    released = saved(release, "kafka-answers")
    assert_whole(run(deployment), fresh, released, tmp_path)
    length = len(deployment.journal())

    for market in (deployment, fresh):
        load(load(market, FIRST[1]), *NEXT)
    assert_whole(deployment, fresh, released, tmp_path)
    assert_adjusts_the_release(deployment, released, length)
    deployment.check_topics()

    journal = deployment.journal()
    deployment.stop()
    lose_redis(deployment)
    assert deployment.rebuild().warnings == []
    assert_whole(deployment, fresh, released, tmp_path)
    assert deployment.journal() == journal


@pytest.mark.kafka
def test_a_deployment_is_rebuilt_from_the_topics_alone(release, deployment, fresh, tmp_path):
    lose_redis(deployment)
    assert deployment.rebuild().warnings == []
    # What was only in an outbox is lost with it, and is worked out anew.
    released = saved(release, "kafka-answers")
    published = released | {"journal": on_topic(release, "journal"), "results": {}}
    assert_whole(run(deployment), fresh, published, tmp_path)
    deployment.check_topics()


def on_topic(release, name):
    partitions = saved(release, "kafka")["topics"][f".{name}"]["partitions"]
    records = (record for partition in partitions for record in partition["records"])
    return [json.loads(value.encode("latin-1")) for _, _, value, _ in records]


def kinds_of(release, family):
    keys = json.loads((FOLDER / release / "surface.json").read_text("utf-8"))["keys"]
    return {name.split()[1] for name in keys if name.startswith(family)}


def test_every_result_that_the_release_published_is_read_and_explained(release):
    for kind in kinds_of(release, "result"):
        results = on_topic(release, kind)
        assert results, f"the fixture has no {kind}"
        for published in results:
            result = parse_result(published)
            assert as_in(published, result.model_dump(mode="json")) == published
            assert result.explain().steps


def test_the_fixtures_hold_what_a_migration_could_lose(release, fresh):
    held = histories(fresh)
    assert {kind for kind, _ in held} | {"close"} == kinds_of(release, "fact")
    versions = [edition for editions in held.values() for edition in editions]
    assert any(value is None for *_, value, _ in versions)
    assert any(revision for source, _, revision, *_ in versions if source.name == SECOND[1])
    for name in ("embedded-answers", "kafka-answers"):
        said = saved(release, name)
        current = {kind for kind, results in said["results"].items() if results}
        assert current | {"fault"} == kinds_of(release, "result")
        assert len({close["rulebook"] for close in said["closes"]}) > 1
        assert said["rejections"] and said["statements"]
        assert all(diff["moves"] for diff in said["diffs"].values()) and said["diffs"]

    shards = saved(release, "kafka")["shards"].values()
    unread = {s["processor"] for s in shards if s["lag"]}
    assert unread >= {"intake", "precedence", "outage", "link", "ledger"}
    assert {s["processor"] for s in shards if s["outbox"]} >= {"precedence", "eve", "ledger"}
    assert len(on_topic(release, "journal")) < len(saved(release, "kafka-answers")["journal"])

"""A release's stores as files, and back again on real servers. Nothing here imports Embalse."""

import asyncio
import io
import json
import lzma
import tarfile
import time
from collections import Counter, defaultdict
from contextlib import closing
from functools import cache
from itertools import zip_longest

from aiokafka import AIOKafkaConsumer
from aiokafka import TopicPartition as Place
from aiokafka.admin import AIOKafkaAdminClient
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource, ConfigSource, NewTopic, OffsetSpec

PREFIX = "embalse"
PATIENCE_SECONDS = 240


def save_json(value, path):
    """Bytes are spelt in Latin-1."""
    text = json.dumps(value, default=lambda raw: raw.decode("latin-1"), indent=0)
    path.write_bytes(lzma.compress(text.encode()))


def read_json(path):
    return json.loads(lzma.decompress(path.read_bytes()))


def save_folder(folder, path):
    """With each file's time, which ranks downloads, and nothing of its owner."""
    with tarfile.open(path, "x:xz") as archive:
        for file in sorted(file for file in folder.rglob("*") if file.is_file()):
            member = tarfile.TarInfo(file.relative_to(folder).as_posix())
            member.size, member.mtime = file.stat().st_size, int(file.stat().st_mtime)
            archive.addfile(member, io.BytesIO(file.read_bytes()))


def restore_folder(path, folder):
    with tarfile.open(path) as archive:
        archive.extractall(folder, filter="data")
    return folder


def _bytes(text):
    return None if text is None else text.encode("latin-1")


def _flat(pairs):
    return [part for pair in pairs for part in pair]


def dump_redis(redis):
    """As commands, since one version of Redis may not read another's own dump."""
    commands = []
    for key in sorted(redis.keys(f"{PREFIX}[:.]*")):
        name = key.removeprefix(PREFIX.encode())
        match redis.type(key):
            case b"hash":
                commands.append(["HSET", name, *_flat(redis.hgetall(key).items())])
            case b"set":
                commands.append(["SADD", name, *sorted(redis.smembers(key))])
            case b"list":
                commands.append(["RPUSH", name, *redis.lrange(key, 0, -1)])
            case b"zset":
                scored = redis.zrange(key, 0, -1, withscores=True, score_cast_func=bytes)
                commands.append(["ZADD", name, *_flat(map(reversed, scored))])
            case b"stream":
                commands += (["XADD", name, at, *_flat(f.items())] for at, f in redis.xrange(key))
            case b"string":
                commands.append(["SET", name, redis.get(key)])
            case other:
                raise ValueError(f"{key} is a {other}, which cannot be saved yet")
    return commands


def restore_redis(commands, redis, prefix):
    with redis.pipeline() as writes:
        for command, name, *values in commands:
            writes.execute_command(command, prefix.encode() + _bytes(name), *map(_bytes, values))
        writes.execute()


def _consumer(address, group):
    options = {"enable.auto.commit": False, "enable.partition.eof": True, "fetch.wait.max.ms": 20}
    return closing(Consumer({"bootstrap.servers": address, "group.id": group, **options}))


def dump_kafka(address):
    """Each topic's settings, each committed record with its offset, and each group's marks."""
    admin = AdminClient({"bootstrap.servers": address})
    listed = admin.list_topics(timeout=PATIENCE_SECONDS).topics
    names = sorted(name for name in listed if name.startswith(f"{PREFIX}."))
    places = [TopicPartition(name, n, 0) for name in names for n in sorted(listed[name].partitions)]
    topics, records = {}, defaultdict(list)
    described = admin.describe_configs([ConfigResource("topic", name) for name in names])
    for resource, answer in described.items():
        own = ConfigSource.DYNAMIC_TOPIC_CONFIG.value
        config = {name: e.value for name, e in answer.result().items() if e.source == own}
        topics[resource.name.removeprefix(PREFIX)] = {"config": config, "partitions": []}
    with _consumer(address, "dump") as consumer:
        consumer.assign(places)
        ends = {}
        while len(ends) < len(places):
            record = consumer.poll(PATIENCE_SECONDS)
            at = record.topic(), record.partition()
            if record.error():
                assert record.error().code() == record.error()._PARTITION_EOF, record.error()
                ends[at] = record.offset()
            else:
                records[at].append(
                    [record.offset(), record.key(), record.value(), record.headers()]
                )
        for place in places:
            at = place.topic, place.partition
            assert consumer.get_watermark_offsets(place) == (0, ends[at]), "a transaction is open"
            saved = {"records": records[at], "end": ends[at]}
            topics[place.topic.removeprefix(PREFIX)]["partitions"].append(saved)
    return {"topics": topics, "groups": asyncio.run(_marks(address))}


async def _marks(address):
    """With aiokafka, since confluent-kafka reads past the end of a mark's metadata."""
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    await admin.start()
    try:
        groups = [name for name, *_ in await admin.list_consumer_groups()]
        return {
            group.removeprefix(PREFIX): [
                [at.topic.removeprefix(PREFIX), at.partition, mark.offset, mark.metadata]
                for at, mark in (await admin.list_consumer_group_offsets(group)).items()
            ]
            for group in sorted(groups)
            if group.startswith(f"{PREFIX}.")
        }
    finally:
        await admin.close()


def restore_kafka(saved, address, prefix):
    """Redis and the marks hold offsets, so every record has to land on the one that it had."""
    admin = AdminClient({"bootstrap.servers": address})
    topics = {prefix + name: topic for name, topic in saved["topics"].items()}
    new = [
        NewTopic(name, len(t["partitions"]), 1, config=t["config"]) for name, t in topics.items()
    ]
    for created in admin.create_topics(new).values():
        created.result()
    partitions = {
        (name, number): partition
        for name, topic in topics.items()
        for number, partition in enumerate(topic["partitions"])
    }
    _until(lambda: _led(admin) >= partitions.keys())
    _replay(admin, address, prefix, partitions)
    for group, marks in saved["groups"].items():
        offsets = {Place(prefix + name, n): (offset, note) for name, n, offset, note in marks}
        asyncio.run(_commit(address, prefix + group, offsets))


async def _commit(address, group, offsets):
    consumer = AIOKafkaConsumer(bootstrap_servers=address, group_id=group, enable_auto_commit=False)
    consumer.assign(list(offsets))
    async with consumer:
        await consumer.commit(offsets)


def _led(admin):
    listed = admin.list_topics(timeout=PATIENCE_SECONDS).topics.values()
    return {(t.topic, n) for t in listed for n, p in t.partitions.items() if p.leader >= 0}


def _until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "Kafka did not get there"
        time.sleep(0.01)


def transactions(partition):
    """A partition's records in rounds of transactions, and then those sent outside of any.

    The marker that ends a transaction takes one offset, so it shows as a gap. A wider gap ends
    several that overlapped, and which of them held which record no longer matters.
    """
    rounds, run = [], []
    offsets = [*(record[0] for record in partition["records"]), partition["end"]]
    assert offsets[0] == 0, "the first records were deleted or aborted"
    for record, following in zip(partition["records"], offsets[1:], strict=True):
        run.append(record)
        if markers := following - record[0] - 1:
            assert markers <= len(run), "a gap is too wide to be restored: record it again"
            rounds.append([*([one] for one in run[: markers - 1]), run[markers - 1 :]])
            run = []
    return rounds, run


def _replay(admin, address, prefix, partitions):
    options = {"bootstrap.servers": address, "linger.ms": 0, "retry.backoff.ms": 2}
    landed, due, ends = [], [], Counter()

    def send(producer, runs):
        for (topic, number), run in zip(partitions, runs, strict=True):
            ends[topic, number] += len(run)
            for offset, key, value, headers in run:
                due.append((None, topic, number, offset))
                named = [(name, _bytes(text)) for name, text in headers or ()]
                producer.produce(topic, _bytes(value), _bytes(key), number, note, headers=named)
        producer.flush(PATIENCE_SECONDS)

    def note(error, record):
        landed.append((error, record.topic(), record.partition(), record.offset()))

    def markers_are_written():
        """A commit is answered before they are."""
        asked = {TopicPartition(*at): OffsetSpec.latest() for at in partitions}
        found = admin.list_offsets(asked).items()
        return all(end.result().offset >= ends[at.topic, at.partition] for at, end in found)

    @cache
    def transactional(number):
        producer = Producer(options | {"transactional.id": f"{prefix}.restore.{number}"})
        producer.list_topics(timeout=PATIENCE_SECONDS)
        producer.init_transactions(PATIENCE_SECONDS)
        return producer

    rounds, loose = zip(*map(transactions, partitions.values()), strict=True)
    for overlapping in zip_longest(*rounds, fillvalue=()):
        shares = list(zip_longest(*overlapping, fillvalue=()))
        for number, runs in enumerate(shares):
            transactional(number).begin_transaction()
            send(transactional(number), runs)
        for number in range(len(shares)):
            transactional(number).commit_transaction(PATIENCE_SECONDS)
        ends.update(dict(zip(partitions, map(len, overlapping), strict=True)))
        _until(markers_are_written)
    producer = Producer(options | {"enable.idempotence": True})
    producer.list_topics(timeout=PATIENCE_SECONDS)
    send(producer, loose)
    assert set(landed) == set(due)

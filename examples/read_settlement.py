"""Adds up the journal and lists each plant's EVE balance, from Kafka alone.

Needs confluent-kafka and nothing of Embalse: python read_settlement.py SERVERS [PREFIX]
"""

import hashlib
import json
import sys
from collections import defaultdict
from decimal import Decimal

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, TopicPartition


def read(servers, topic):
    """Every committed record of a topic, as (key, value), with the large ones made whole."""
    for record in records(servers, topic):
        value = record.value()
        if pointer := dict(record.headers() or []).get("embalse-overflow"):
            value = joined(servers, f"{topic.rpartition('.')[0]}.overflow", **json.loads(pointer))
        yield record.key(), json.loads(value)


def joined(servers, topic, sha256, first_offset, last_offset):
    """A record that was too large for its topic, from its parts."""
    parts = []
    for record in records(servers, topic, first_offset):
        if record.key() == f"{sha256}/{len(parts)}".encode():
            parts.append(record.value())
        if record.offset() >= last_offset:
            break
    if digest(whole := b"".join(parts)) != sha256:
        sys.exit(f"{topic}: parts of {sha256} are missing")
    return whole


def digest(data):
    return hashlib.sha256(data).hexdigest()


def records(servers, topic, offset=OFFSET_BEGINNING):
    """Up to the topic's present end."""
    settings = {
        "bootstrap.servers": servers,
        "group.id": "read-settlement",
        # Without this, a transaction that a crash aborted shows as entries posted twice.
        "isolation.level": "read_committed",
        "enable.auto.commit": False,
        "enable.partition.eof": True,
    }
    with Consumer(settings) as consumer:
        unread = set(consumer.list_topics(timeout=30).topics[topic].partitions)
        consumer.assign([TopicPartition(topic, number, offset) for number in unread])
        while unread:
            record = consumer.poll(60)
            if record is None:
                sys.exit(f"{topic}: Kafka has stopped answering")
            elif record.error() is None:
                yield record
            elif record.error().code() == KafkaError._PARTITION_EOF:
                unread.discard(record.partition())
            else:
                sys.exit(f"{topic}: {record.error().str()}")


def balances(entries):
    """The sum of each account's legs, checking on the way that no entry is lost or altered."""
    totals, previous = defaultdict(Decimal), "0" * 64
    for sequence, entry in enumerate(entries, start=1):
        fields = {name: value for name, value in entry.items() if name != "hash"}
        text = json.dumps(fields, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
        expected = sequence, previous, digest(text.encode())
        if (entry["sequence"], entry["previous_hash"], entry["hash"]) != expected:
            sys.exit(f"the journal is broken at entry {sequence}")
        previous = entry["hash"]
        for leg in entry["legs"]:
            totals[leg["account"], entry["currency"]] += Decimal(leg["amount"])
    return totals


def current(records):
    """The last record of each key is its current result, unless that is void."""
    return [result for result in dict(records).values() if result["status"] != "void"]


def main(servers, prefix="embalse"):
    entries = (entry for _, entry in read(servers, f"{prefix}.journal"))
    for (account, currency), amount in sorted(balances(entries).items()):
        print(account, amount, currency, sep="\t")
    by_day = sorted(current(read(servers, f"{prefix}.eve_balance")), key=lambda row: row["day"])
    for plant, kwh in sorted({row["plant"]: row["kwh"] for row in by_day}.items()):
        print(plant, kwh, "kWh", sep="\t")


if __name__ == "__main__":
    main(*sys.argv[1:])

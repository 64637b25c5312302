"""Facts from producers that use Schema Registry."""

from codecs import BOM_UTF8

import pytest

from tests.support.kafka import until
from tests.support.market import encode, plant

pytestmark = pytest.mark.kafka

FRAME = b"\x00" + (100_007).to_bytes(4)
NAMED = "framing (schema 100007) and is not JSON. Avro and Protobuf are not read"


def test_json_is_read_through_the_frame_and_other_formats_are_named(deployment):
    refused = {
        FRAME + b"\x0aplant\x02A": NAMED,
        FRAME + b"\x00\x0a\x05plant\x12\x01A": NAMED,
        b"Obj\x01\x04\x14avro.codec": "the record is Avro",
        b"\xc3\x01" + bytes(8) + b"\x0aplant": "the record is Avro",
        FRAME + b'{"kind": "plnat"}': "kind: ",
        FRAME + b'{"kind"': "not JSON: ",
        encode(plant("WIDE")).decode().encode("utf-16-be"): "not JSON: ",
        b"\x00": "not JSON: ",
    }
    deployment.start("intake")
    producer, topic = (
        deployment.producer(**{"enable.idempotence": True}),
        deployment.topic("market"),
    )
    for value in refused:
        producer.produce(topic, value)
    # Each pair conflicts, which shows that both of its facts were read.
    for code, before, headers in (
        ("A", FRAME, None),
        ("B", FRAME + BOM_UTF8 + b"\n", None),
        ("C", FRAME, [("traceparent", b"00")]),
    ):
        producer.produce(topic, before + encode(plant(code, capacity_mw=1)), headers=headers)
        producer.produce(topic, encode(plant(code, capacity_mw=2)))
    assert producer.flush(120) == 0

    until(lambda: len(deployment.rejections()) == len(refused) + 3, "the rejections")
    reasons = {found["source"]["offset"]: found["reason"] for found in deployment.rejections()}
    for offset, expected in enumerate(refused.values()):
        assert expected in reasons.pop(offset)
    assert sorted(reasons) == [len(refused) + 1, len(refused) + 3, len(refused) + 5]
    assert all("conflicts" in reason for reason in reasons.values())

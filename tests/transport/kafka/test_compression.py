import os

import pytest
from aiokafka.record.memory_records import MemoryRecords

from embalse.transport.kafka.compression import Lz4Batch


@pytest.mark.parametrize(
    ("value", "codec"), [(b"kWh " * 50_000, 3), (os.urandom(200), 0)], ids=["text", "noise"]
)
def test_a_batch_is_compressed_if_that_helps_and_reads_back(value, codec):
    builder = Lz4Batch(1_000_000, transactional=True)
    builder.append(timestamp=None, key=b"key", value=value, headers=[("name", b"1")])
    builder._set_producer_state(7, 1, 0)
    built = bytes(builder._build())
    assert builder._build() == built

    batch = MemoryRecords(built).next_batch()
    assert batch.validate_crc()
    assert (batch.compression_type, batch.is_transactional, batch.producer_id) == (codec, True, 7)
    assert (len(built) < len(value)) == bool(codec)
    assert [(r.key, r.value, r.headers) for r in batch] == [(b"key", value, [("name", b"1")])]

"""Record batches in lz4 at its fast level. aiokafka has no setting for it, and uses level 9.

The names that are overridden are private to aiokafka, whose version is pinned.
"""

import struct

from aiokafka.codec import lz4_encode
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.record.util import calc_crc32c

_UNCOMPRESSED, _LZ4 = 0, 3
# Places in the header of a record batch: https://kafka.apache.org/documentation/#recordbatch
_LENGTH_AT, _LENGTH_FROM = 8, 12
_CRC_AT, _CRC_FROM = 17, 21
_CODEC_AT = 22
_RECORDS_AT = 61


def compressed(data: bytes) -> bytes:
    packed: bytes = lz4_encode(data, level=0)
    return packed


class Lz4Batch(BatchBuilder):  # type: ignore[misc]
    """aiokafka builds it uncompressed, and its records are then compressed in place."""

    _buffer: bytearray | None

    def __init__(self, most_bytes: int, *, transactional: bool) -> None:
        super().__init__(most_bytes, _UNCOMPRESSED, is_transactional=transactional)

    def _build(self) -> bytearray:
        if self._buffer is not None:
            return self._buffer
        batch: bytearray = super()._build()
        records = compressed(bytes(batch[_RECORDS_AT:]))
        if _RECORDS_AT + len(records) < len(batch):
            batch[_RECORDS_AT:] = records
            batch[_CODEC_AT] |= _LZ4
            struct.pack_into(">i", batch, _LENGTH_AT, len(batch) - _LENGTH_FROM)
            struct.pack_into(">I", batch, _CRC_AT, calc_crc32c(bytes(batch[_CRC_FROM:])))
        return batch

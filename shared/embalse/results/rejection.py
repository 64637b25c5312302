"""Input that was refused, kept with its origin and the reason."""

from base64 import b64encode
from hashlib import sha256
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from embalse.facts.parse import MAX_FACT_BYTES
from embalse.facts.record import Record


class Rejection(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str = Field(description="The same input, refused for the same reason, has the same id.")
    reason: str
    field: str | None = Field(description="The field at fault, when there is one.")
    source: dict[str, str | int] = Field(description="File and line, or topic, partition, offset.")
    original: str = Field(description="The input as text. Bytes that are not UTF-8 are escaped.")
    original_base64: str | None = Field(description="The exact bytes, when they are not UTF-8.")
    truncated: bool = Field(description="The input was past 1 MiB, and only that much is here.")

    @classmethod
    def of(cls, record: Record, reason: str, field: str | None = None) -> Self:
        kept = record.value[:MAX_FACT_BYTES]
        text = kept.decode(errors="backslashreplace")
        # Kafka carries only one byte past the limit, and the id must not depend on the log.
        identity = f"{record.source}\n{reason}\n".encode() + record.value[: MAX_FACT_BYTES + 1]
        return cls(
            id=sha256(identity).hexdigest()[:20],
            reason=reason,
            field=field,
            source=record.source.as_dict(),
            original=text,
            original_base64=None if text.encode() == kept else b64encode(kept).decode(),
            truncated=len(kept) < len(record.value),
        )

"""A fact as it arrived, before anyone has checked it."""

from msgspec import Struct


class Source(Struct, frozen=True, array_like=True, gc=False):
    """Where a record came from: a line of a file, or an offset of a topic's partition."""

    name: str
    position: int
    partition: int | None = None

    def as_dict(self) -> dict[str, str | int]:
        if self.partition is None:
            return {"file": self.name, "line": self.position}
        return {"topic": self.name, "partition": self.partition, "offset": self.position}

    def __str__(self) -> str:
        if self.partition is None:
            return f"{self.name}:{self.position}"
        return f"{self.name}[{self.partition}]@{self.position}"


class Record(Struct, frozen=True, array_like=True, gc=False):
    """The bytes of one fact. With `refusal`, a reader already knows why they cannot be one."""

    value: bytes
    source: Source
    refusal: str | None = None

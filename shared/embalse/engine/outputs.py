"""What a shard has to say, held until its commit: results, entries, rejections and items."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from embalse.engine.routes import JOURNAL_TOPIC, REJECTED_TOPIC, Routes, inbox_topic
from embalse.keys import parts_of
from embalse.results import wire
from embalse.results.base import Result
from embalse.results.journal import Entry
from embalse.results.rejection import Rejection
from embalse.store import views
from embalse.store.keyspace import Command, Store
from embalse.store.transaction import ask

PACK_BYTES = 512 * 1024
_STRIDE = 31

_encode = msgspec.msgpack.Encoder().encode


class Message(msgspec.Struct, array_like=True, gc=False):
    """One record for the log. `topic` has no prefix. With no partition, the key chooses one."""

    topic: str
    partition: int | None
    key: bytes | None
    value: bytes


def topic_key(key: str) -> bytes:
    """A result's key on its topic: a JSON array of its key fields, as text."""
    return msgspec.json.encode(parts_of(key))


def packs(items: Sequence[Any]) -> Iterator[bytes]:
    """Items as MessagePack arrays of a bounded size. An inbox record is one such pack."""
    # A sample spares encoding it all, only to learn that it is far too much.
    size_bytes = len(_encode(items[::_STRIDE])) * _STRIDE if len(items) > 10 * _STRIDE else 0
    if size_bytes <= PACK_BYTES:
        pack = _encode(items)
        if (size_bytes := len(pack)) <= PACK_BYTES or len(items) == 1:
            yield pack
            return
    size = max(1, len(items) * PACK_BYTES * 3 // (4 * size_bytes))
    for start in range(0, len(items), size):
        yield from packs(items[start : start + size])


class Outputs:
    def __init__(
        self, store: Store, routes: Routes, rulebook_id: str, *, public_topics: bool
    ) -> None:
        self.store = store
        self.routes = routes
        self.partitions = store.partitions()
        self._rulebook_id = rulebook_id
        self._public_topics = public_topics
        self._clear()

    def _clear(self) -> None:
        self.size = 0
        """How many results and entries wait for the commit."""
        self._results: dict[str, dict[str, tuple[bytes, str] | None]] = defaultdict(dict)
        self._items: dict[tuple[str, int], list[Any]] = defaultdict(list)
        self._entries: list[Entry] = []
        self._rejections: list[Rejection] = []
        self._commands: list[Command] = []

    def publish(self, result: Result) -> None:
        """Say what a result is now. Nothing is published if that has not changed."""
        status = "provisional" if result.missing else "final"
        self._results[result.kind][result.key] = wire.content(result), status
        self.size += 1

    def void(self, kind: str, key: str) -> None:
        """Say that a result does not exist. Nothing is published if it never did."""
        self._results[kind][key] = None
        self.size += 1

    def restate(self, kind: str, key: str, published: bytes | None) -> None:
        """`publish` or `void`, for a result that is in its published form. Its stamp is dropped."""
        content, status, _ = wire.unstamped(published) if published else (b"", "void", 0)
        self._results[kind][key] = None if status == "void" else (content, status)
        self.size += 1

    def post(self, entry: Entry) -> None:
        self._entries.append(entry)
        self.size += 1

    def reject(self, rejection: Rejection) -> None:
        self._rejections.append(rejection)

    def send(self, processor: str, partition: int, item: Any) -> None:
        self._items[processor, partition].append(item)

    def tell(self, kind: str, key: str, value: bytes | None) -> None:
        """Send a row to the processors that consume its kind."""
        for route in self.routes.get(kind, ()):
            for partition in route.partitions(key, self.partitions):
                self.send(route.processor, partition, (kind, key, value))

    def write(self, command: Command) -> None:
        """Add a command to the commit, for a view that belongs to no table."""
        self._commands.append(command)

    def drain(self) -> tuple[list[Command], list[Message]]:
        """The view writes and the log records of everything said since the last commit."""
        commands, messages = self._commands, list[Message]()
        changed: dict[str, list[str]] = {}
        for entry in self._entries:
            published = entry.model_dump_json().encode()
            commands += views.entry_writes(self.store, entry, published)
            messages.append(Message(JOURNAL_TOPIC, 0, entry.id.encode(), published))
            changed.setdefault(JOURNAL_TOPIC, []).append(entry.id)
        for rejection in self._rejections:
            published = rejection.model_dump_json().encode()
            commands.append(("RPUSH", self.store.rejections, published))
            messages.append(Message(REJECTED_TOPIC, 0, rejection.id.encode(), published))
            changed.setdefault(REJECTED_TOPIC, []).append(rejection.id)
        reads = [("HMGET", self.store.results(kind), *keys) for kind, keys in self._results.items()]
        for (kind, results), before in zip(
            self._results.items(), ask(self.store, reads), strict=True
        ):
            if revisions := self._revisions(results, before):
                commands += views.result_writes(self.store, kind, revisions)
                changed[kind] = [revision.key for revision in revisions]
                self._route(kind, revisions)
                if self._public_topics:
                    messages += (
                        Message(kind, None, topic_key(r.key), r.published) for r in revisions
                    )
        if changed:
            commands.append(views.change_notice(self.store, changed))
        if not self._public_topics:
            messages.clear()
        for (processor, partition), items in self._items.items():
            messages += (Message(inbox_topic(processor), partition, None, p) for p in packs(items))
        self._clear()
        return commands, messages

    def _revisions(
        self, results: dict[str, tuple[bytes, str] | None], before: list[bytes | None]
    ) -> list[views.Revision]:
        revisions = []
        for (key, now), published in zip(results.items(), before, strict=True):
            content, status, revision = wire.unstamped(published) if published else (b"", None, 0)
            if now is None and status in (None, "void"):
                continue
            if now != (content, status):
                new_content, new_status = now or (content, "void")
                stamped = wire.stamped(new_content, new_status, self._rulebook_id, revision + 1)
                revisions.append(views.Revision(key, stamped, new_status, status))
        return revisions

    def _route(self, kind: str, revisions: list[views.Revision]) -> None:
        for route in self.routes.get(kind, ()):
            for revision in revisions:
                gone = revision.status == "void" and not route.table.keeps_void
                item = kind, revision.key, None if gone else revision.published
                for partition in route.partitions(revision.key, self.partitions):
                    self.send(route.processor, partition, item)

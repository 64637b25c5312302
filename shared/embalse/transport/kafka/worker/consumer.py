"""Faust, made to read from positions that Redis owns, one event for each fetch.

Every use of a private name of Faust, or of aiokafka's consumer, is in this file or in fetched.py.
Their versions are pinned, and tests/transport/kafka/test_consumer.py holds what is relied on.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil
from operator import attrgetter
from typing import Any, Protocol

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from faust.app.base import BootStrategy
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as stock
from faust.types import TP
from mode import Service

from embalse.batches import pace_collections
from embalse.transport.kafka.client import Client
from embalse.transport.kafka.cluster import FETCH_BYTES
from embalse.transport.kafka.fetched import Fetched, poll_in_order, start_consumer
from embalse.transport.kafka.overflow import stands_in
from embalse.transport.kafka.records import MORE_HEADER
from embalse.transport.kafka.worker.pacing import Pacer
from embalse.transport.kafka.worker.stalls import Stalls

RECORDS_PER_FETCH = 20_000
_POLL_SECONDS = 0.2
_EARLY_MS = 8
_MARKERS_SECONDS = 0.025
_LEAVE_SECONDS = 3
_STEADY_RECORDS = 3

# Faust names a service's logger after its module, and announces each part as it starts and stops.
logging.getLogger(__name__).setLevel(logging.WARNING)


@dataclass(frozen=True)
class Batch:
    """All that a partition holds from `start` up to `end`. It may be only gaps."""

    partition: TopicPartition
    start: int
    end: int
    records: list[Fetched]
    behind: bool
    """More is already there: in the partition, or in another of its processor."""

    @property
    def is_steady(self) -> bool:
        """Whether an inbox's sender has committed several times, and has no backlog itself."""
        return len(self.records) >= _STEADY_RECORDS and MORE_HEADER not in self.records[-1].headers

    def split(self, most_bytes: int) -> tuple["Batch", "Batch | None"]:
        """The first records that fit, or one if none does, and the rest if there is any.

        A stand-in goes first in its batch, and alone, since its size is not known yet.
        """
        size_bytes = sum(map(len, filter(None, map(attrgetter("value"), self.records))))
        with_headers = filter(attrgetter("headers"), self.records)
        if size_bytes <= most_bytes and not any(map(stands_in, with_headers)):
            return self, None
        size_bytes = 0
        for at, record in enumerate(self.records):
            size_bytes += most_bytes + 1 if stands_in(record) else len(record.value or b"")
            if at and size_bytes > most_bytes:
                head = replace(self, end=record.offset, records=self.records[:at], behind=True)
                return head, replace(self, start=record.offset, records=self.records[at:])
        return self, None


@dataclass(frozen=True)
class _Handed:
    batches: Sequence[Batch]
    done: asyncio.Event


class Reader(Protocol):
    def assign(self, partitions: Collection[TopicPartition]) -> None:
        """These partitions, and no others, are now this worker's."""

    def positions(self) -> Mapping[TopicPartition, int]:
        """Where to read next. A partition that is left out is not read."""

    async def absorb(self, batches: Sequence[Batch]) -> None:
        """A batch may be dropped on its way here, or come twice: only `positions` counts."""

    async def passed_on(self) -> None:
        """Returns when what the last batches led to can be fetched, or will be late."""


class _Fetcher(Service, ConsumerRebalanceListener):  # type: ignore[misc]
    """Stands in for the driver's consumer thread, which is woken by polling.

    Shards work in a thread of their own, so this loop is always free for heartbeats.
    """

    def __init__(self, consumer: Any) -> None:
        super().__init__(loop=consumer.loop, beacon=consumer.beacon)
        self._faust = consumer
        self._app: BatchApp = consumer.app
        self._kafka = AIOKafkaConsumer(
            **self._app.client_options,
            group_id=self._app.conf.id,
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            session_timeout_ms=int(self._app.session_seconds * 1000),
            heartbeat_interval_ms=int(min(self._app.session_seconds / 4, 1) * 1000),
            max_partition_fetch_bytes=FETCH_BYTES,
            # How soon a partition that was added to a fact topic is noticed.
            metadata_max_age_ms=int(self._app.session_seconds * 1000),
        )
        Client.adopt(self._kafka._client, self._app.client_options)
        self._caught_up = False
        self._tenure: object | None = None
        """Stands for the present assignment. None during a rebalance."""

    async def on_start(self) -> None:
        await start_consumer(self._kafka)

    async def on_stop(self) -> None:
        with suppress(Exception):
            await asyncio.wait_for(self._kafka.stop(), _LEAVE_SECONDS)
        await self._kafka._client.close()

    async def subscribe(self, topics: Collection[str]) -> None:
        self._kafka.subscribe(list(topics), listener=self)

    def assignment(self) -> set[TP]:
        return {TP(*partition) for partition in self._kafka.assignment()}

    def highwater(self, partition: TP) -> int:
        """Only Faust's own monitor asks. Lag is reported from the positions in Redis."""
        return 0

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        self._tenure = None
        self._app.stalls.clear()
        self._app.on_rebalance_start()
        await self._faust.on_partitions_revoked({TP(*partition) for partition in revoked})

    async def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        for partition in assigned:
            self._kafka.seek(partition, 0)
            self._kafka.pause(partition)
        self._app.reader.assign(assigned)
        await self._faust.on_partitions_assigned({TP(*partition) for partition in assigned})
        self._app.on_rebalance_end()
        self._tenure = object()

    async def fetch(self) -> list[Batch]:
        if self._caught_up:
            await self._app.reader.passed_on()
        kafka, tenure, pacer = self._kafka, self._tenure, self._app.pacer
        held = kafka.assignment() if tenure else ()
        resting = pacer.resting(time.monotonic())
        wanted = {
            partition: start
            for partition, start in self._app.reader.positions().items()
            if partition in held and partition.topic not in resting
        }
        # A broker is asked for one fetch at a time, so it must answer before a rest ends.
        wait_ms = ceil(min([_POLL_SECONDS, *resting.values()]) * 1000)
        kafka._fetcher._fetch_max_wait_ms = wait_ms
        # After an empty answer aiokafka asks again at once, so the wait must be shorter by then.
        poll_ms = wait_ms - _EARLY_MS if resting and wait_ms > _EARLY_MS else wait_ms
        for partition in held:
            if partition not in wanted:
                kafka.pause(partition)
                continue
            kafka.resume(partition)
            if await kafka.position(partition) != wanted[partition]:
                kafka.seek(partition, wanted[partition])
        poll_in_order(kafka, pacer.in_turn(wanted))
        # A standby polls too, or aiokafka would take it for stuck and leave the group.
        began = time.monotonic()
        fetched = await kafka.getmany(timeout_ms=poll_ms, max_records=RECORDS_PER_FETCH)
        if sum(map(len, fetched.values())) < RECORDS_PER_FETCH:
            await self._await_markers(fetched, wanted)
        # aiokafka would go on answering every poll with nothing.
        if kafka._fetcher.error_future.done() or kafka._client._sync_task.done():
            raise KafkaError("a task of aiokafka's has ended")
        if tenure is not self._tenure:
            return []
        reached = {partition: await kafka.position(partition) for partition in wanted}
        self._app.stalls.polled(wanted, reached, min(time.monotonic() - began, 2 * _POLL_SECONDS))
        behind = {at for at, end in reached.items() if end < (kafka.last_stable_offset(at) or 0)}
        # A processor's shards write to the same inboxes, so none has done while another is behind.
        for pace in pacer.paces if behind else ():
            if any(at.topic in pace.topics for at in behind):
                behind |= {at for at in wanted if at.topic in pace.topics}
        batches = [
            Batch(at, start, reached[at], fetched.get(at, []), at in behind)
            for at, start in wanted.items()
            if reached[at] > start
        ]
        pacer.read(batch.partition for batch in batches)
        # Fetching ahead pays in a backlog. Otherwise it takes the first record to arrive, and
        # makes all those after it wait for one more round.
        self._caught_up = bool(batches) and not behind
        if self._caught_up:
            kafka.pause(*wanted)
            steady = {batch.partition.topic for batch in batches if batch.is_steady}
            pacer.rest([batch.partition.topic for batch in batches], time.monotonic(), steady)
        if batches:
            pace_collections(is_backlog=bool(behind))
        return batches

    async def _await_markers(
        self, fetched: dict[TopicPartition, list[Fetched]], wanted: Collection[TopicPartition]
    ) -> None:
        """A transaction ends in one partition after another, and the first to end wakes the poll.

        Were the others left for the next, they would wait for a whole round, and cost another.
        """
        kafka, tenure, topics = self._kafka, self._tenure, {at.topic for at in fetched}
        deadline = time.monotonic() + _MARKERS_SECONDS
        while tenure is self._tenure and (left_ms := int((deadline - time.monotonic()) * 1000)) > 0:
            late = [
                at
                for at in wanted
                if at.topic in topics
                and at not in fetched
                and at in kafka.assignment()
                and (kafka.highwater(at) or 0) > (kafka.last_stable_offset(at) or 0)
            ]
            if not late:
                return
            fetched |= await kafka.getmany(*late, timeout_ms=left_ms, max_records=RECORDS_PER_FETCH)


class _Consumer(stock.Consumer):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._handed: _Handed | None = None

    def _new_consumer_thread(self) -> Any:
        return _Fetcher(self)

    async def _wait_next_records(self, timeout: float) -> Any:
        app: Any = self.app
        member: Any = self._thread
        await self._await_absorption()
        try:
            batches = await member.fetch()
        except Exception as error:
            app.failed(error)
            await self.wait()
            return None, None
        app.polled = time.monotonic()
        self._handed = _Handed(batches, asyncio.Event()) if batches and self.flow_active else None
        return {TP(*batches[0].partition): [_event(self._handed)]} if self._handed else {}, None

    async def _await_absorption(self) -> None:
        """Faust drops the events that it holds at a rebalance, and does not say so."""
        app: Any = self.app
        while self._handed and not self._handed.done.is_set():
            try:
                async with asyncio.timeout(0.5):
                    await self._handed.done.wait()
            except TimeoutError:
                if not app.absorbing:
                    return
                app.polled = time.monotonic()

    async def perform_seek(self) -> None:
        """Every fetch already starts from where the reader says."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's check for stalls goes by acknowledgements, and there are none."""


def _event(fetched: _Handed) -> ConsumerRecord:
    # Faust skips an offset below the last that it saw, and a shard must be able to go back.
    return ConsumerRecord(*fetched.batches[0].partition, 0, None, 0, None, fetched, None, 0, 0, ())


class _Transport(stock.Transport):
    Consumer = _Consumer


class _NoTables(TableManager):
    """Skips table recovery, which would seek to the group's offsets after each rebalance."""

    async def on_start(self) -> None:
        await self._update_channels()

    def on_partitions_revoked(self, revoked: set[TP]) -> None:
        """There is no recovery to interrupt."""

    async def on_rebalance(self, *changes: Any, **named: Any) -> None:
        app: Any = self.app
        app.consumer.resume_flow()
        app.flow_control.resume()
        await app._fetcher.maybe_start()


class _ConsumerOnly(BootStrategy):
    # Faust's producer cannot join a transaction with the outbox's mark.
    enable_kafka_producer = False
    enable_web = False


class BatchApp(faust.App):
    """One member of a service's consumer group, with one agent."""

    BootStrategy = _ConsumerOnly

    def __init__(
        self,
        group: str,
        pacer: Pacer,
        client_options: Mapping[str, Any],
        session_seconds: float,
        reader: Reader,
        failed: Callable[[Exception], None],
    ) -> None:
        super().__init__(
            group,
            loop=asyncio.get_running_loop(),
            TableManager=_NoTables,
            value_serializer="raw",
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            web_enabled=False,
        )
        self.client_options = client_options
        self.session_seconds = session_seconds
        self.pacer = pacer
        self.reader = reader
        self.failed = failed
        self.stalls = Stalls()
        self.absorbing = False
        self.polled = time.monotonic()
        """When it last fetched, or had good reason not to."""
        self.agent(self.topic(*pacer.topics, acks=False), name=group)(self._absorb)

    async def _absorb(self, fetches: Any) -> None:
        async for fetched in fetches:
            self.absorbing = True
            try:
                await self.reader.absorb(fetched.batches)
            finally:
                self.absorbing = False
                fetched.done.set()

    async def on_first_start(self) -> None:
        """Faust would make folders for tables here."""

    async def _producer_flush(self, logger: Any) -> None:
        """Faust's producer never starts."""

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)

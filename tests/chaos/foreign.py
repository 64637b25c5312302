"""Another team's producer: librdkafka, with its own keys, codecs, transactions and mistakes."""

from embalse.engine.routes import FACT_TOPICS
from embalse.facts.catalog import fact_kinds
from tests.support.kafka import PATIENCE_SECONDS
from tests.support.market import encode

CODECS = ("gzip", "snappy", "lz4", "zstd")
GARBAGE = (b"\xff\xfe\x00", b"{", b"[]", b'{"kind":"metering"}', b"null", b"x" * 70_000)


class Foreigner:
    def __init__(self, deployment, rng):
        self._deployment, self._rng = deployment, rng
        self.bad_records = 0

    def send(self, facts, codec="none", keyed=False):
        producer = self._producer(**{"compression.type": codec, "linger.ms": 20})
        self._produce(producer, self._addressed(facts), keyed)

    def send_bad(self, values):
        records = [(self._rng.choice(FACT_TOPICS), value) for value in values]
        self._produce(self._producer(), records, keyed=True)
        self.bad_records += len(records)

    def transact(self, aborted, committed):
        producer = self._producer(**{"transactional.id": self._deployment.topic("foreign")})
        producer.init_transactions(PATIENCE_SECONDS)
        for facts, end in (
            (committed, producer.commit_transaction),
            (aborted, producer.abort_transaction),
        ):
            producer.begin_transaction()
            self._produce(producer, self._addressed(facts), keyed=False)
            end(PATIENCE_SECONDS)

    def _producer(self, **options):
        return self._deployment.producer(**{"enable.idempotence": True, "log_level": 0, **options})

    def _addressed(self, facts):
        return [(fact_kinds()[item["kind"]].TOPIC, encode(item)) for item in facts]

    def _produce(self, producer, records, keyed):
        errors = []
        for topic, value in records:
            producer.produce(
                self._deployment.topic(topic),
                value,
                self._rng.randbytes(4) if keyed else None,
                on_delivery=lambda error, record: errors.append(error),
            )
        assert producer.flush(PATIENCE_SECONDS) == 0
        assert errors == [None] * len(records)

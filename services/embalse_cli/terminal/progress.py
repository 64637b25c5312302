"""Shows on standard error how long work is going."""

import time
from collections.abc import Iterable, Iterator, Sequence
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.text import Text

from embalse.engine.system import ShardStatus
from embalse.facts.record import Record
from embalse.ingest.holdings import Holdings
from embalse.ingest.options import Options
from embalse.tabular.documents import Document
from embalse_cli.reading import tell

_LOG_EVERY_SECONDS = 5


class Progress:
    """A spinner on a terminal, and elsewhere a line every few seconds."""

    def __init__(self, quiet: bool = False) -> None:
        self._console = Console(stderr=True, quiet=quiet, force_terminal=False if quiet else None)
        self._status = self._console.status("Starting")
        self._logged = time.monotonic()

    def __enter__(self) -> Self:
        self._status.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._status.stop()

    def say(self, text: str) -> None:
        self._status.update(Text(text))
        if not self._console.is_terminal and time.monotonic() - self._logged > _LOG_EVERY_SECONDS:
            self._logged = time.monotonic()
            self._console.print(text, markup=False, highlight=False)

    def read_files(
        self, documents: Sequence[Document], options: Options, holdings: Holdings | None = None
    ) -> Iterator[Record]:
        """The records in some files. After the last, it says how they were read."""
        from embalse.ingest.files import read_documents
        from embalse.ingest.remarks import Report

        report = Report()
        yield from read_documents(documents, options, holdings, report, self.say)
        for line in report.lines():
            tell(line)

    def reading(self, records: Iterable[Record]) -> Iterator[Record]:
        for count, record in enumerate(records, start=1):
            if count % 2000 == 0:
                self.say(f"Reading: {count:,} facts")
            yield record

    def settling(self, shards: Sequence[ShardStatus]) -> None:
        behind = next((shard for shard in shards if shard.backlog), None)
        if behind:
            self.say(f"Settling {behind.processor}: {behind.backlog:,} left")

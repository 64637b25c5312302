"""Books that were settled here. They rest in a file, and a server runs only during a call."""

import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from threading import Lock
from typing import Literal

from embalse.audit.explain.explainer import explain_entry, explain_result
from embalse.audit.explain.tree import EntryTree, ResultTree
from embalse.audit.lacks import lacks
from embalse.audit.tables import table_items
from embalse.audit.visibility import Json, Viewer
from embalse.engine.progress import Progress
from embalse.engine.system import System
from embalse.engine.topology import topology
from embalse.errors import UsageError
from embalse.ingest.flags import checked_options
from embalse.ingest.overrides import read_rulebook
from embalse.notebook.books import Books
from embalse.notebook.given import sort_given
from embalse.results.rejection import Rejection
from embalse.settlement import settled
from embalse.store import queries
from embalse.store.findings import outranked_lines, summarise, waiting_lines
from embalse.transport.embedded.folder import reopened, set_aside


def settle(
    *sources: object,
    rules: str | PathLike[str] | None = None,
    year: int | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    metric: str | None = None,
    kind: str | None = None,
    schedule_as_metering: bool = False,
    blank_as_zero: bool = False,
) -> Books:
    """Settles files, folders, zip archives, facts and data frames together, as `embalse settle`.

    `{"metering": frame}` says what kind a frame holds. `rules` is a TOML file of overrides, and the
    other options are the command's. It warns of input that was rejected, is held or waits.
    """
    options = checked_options(
        year, dates, decimal, encoding, metric, kind, schedule_as_metering, blank_as_zero
    )
    rulebook = read_rulebook(None if rules is None else Path(rules).expanduser())
    paths, documents = sort_given(sources, options)
    if not paths and not documents:
        raise UsageError("there is nothing to settle: give paths, facts or data frames")
    remarks = _Remarks()
    with settled(paths, options, rulebook, remarks, documents) as system:
        problems = list(_problems(system.books))
        summary = [*_contents(system.books), *remarks.lines, *lacks(system.books), *problems]
        books = _Settled(system, summary)
    if problems:
        warnings.warn("\n".join(problems), stacklevel=2)
    return books


class _Remarks(Progress):
    def __init__(self) -> None:
        self.lines: list[str] = []

    def tell(self, text: str) -> None:
        self.lines.append(text)


class _Settled(Books):
    def __init__(self, system: System, summary: list[str]) -> None:
        super().__init__()
        self._summary = summary
        self._folder = Path(tempfile.mkdtemp(prefix="embalse-"))
        self._discard = weakref.finalize(self, _remove, self._folder, os.getpid())
        self._one_server = Lock()
        set_aside(system.store, self._folder)

    def __repr__(self) -> str:
        return "\n".join(self._summary)

    def close(self) -> None:
        with self._one_server:
            super().close()
            self._discard()

    @contextmanager
    def _system(self) -> Iterator[System]:
        with self._one_server, reopened(self._folder, topology()) as system:
            yield system

    @contextmanager
    def _items(self, kind: str, given: Mapping[str, str]) -> Iterator[Iterator[Json]]:
        with self._system() as system:
            yield table_items(system.books, kind, given)

    def _tree(
        self, kind: str, key: Mapping[str, str], depth: int, breadth: int
    ) -> ResultTree | EntryTree:
        with self._system() as system:
            viewer = Viewer(system.store)
            if kind == "entry":
                return explain_entry(system, viewer, key["id"], depth, breadth)
            return explain_result(system, viewer, kind, key, depth, breadth)


def _remove(folder: Path, owner: int) -> None:
    """A forked worker that ends must leave its parent's books alone."""
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def _contents(books: queries.Books) -> Iterator[str]:
    yield f"Settled books. Entries in the journal: {books.journal_length():,}"
    for kind, by_status in books.counts().items():
        final, provisional = by_status.get("final", 0), by_status.get("provisional", 0)
        if provisional:
            yield f"  {kind}: {final + provisional:,}, of which {provisional:,} provisional"
        elif final:
            yield f"  {kind}: {final:,}"


def _problems(books: queries.Books) -> Iterator[str]:
    """Input that is not in the figures."""
    if count := books.rejection_count():
        first = Rejection.model_validate_json(next(books.rejections()))
        source = ":".join(map(str, first.source.values()))
        yield f'Rejected: {count:,}; see table("rejected"). The first is {source}: {first.reason}'
    yield from (str(alike) for alike in summarise(books) if alike.first.severity == "held")
    yield from waiting_lines(books.results("waiting"))
    yield from outranked_lines(books.outranked())
    if books.has_faults():
        yield 'Some calculations failed; see table("fault").'

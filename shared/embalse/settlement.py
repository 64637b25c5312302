"""Settles files on a store that keeps nothing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from embalse.engine.progress import Progress
from embalse.engine.system import System
from embalse.ingest.files import read_files
from embalse.ingest.options import Options
from embalse.rules import Rulebook
from embalse.tabular.documents import Document, documents_under
from embalse.transport.embedded.parallel import loaded


@contextmanager
def settled(
    paths: Sequence[Path],
    options: Options,
    rulebook: Rulebook,
    progress: Progress,
    others: Sequence[Document] = (),
) -> Iterator[System]:
    with (
        documents_under(paths) as documents,
        loaded(read_files([*documents, *others], options, progress), rulebook) as system,
    ):
        system.wait(progress.settling)
        yield system

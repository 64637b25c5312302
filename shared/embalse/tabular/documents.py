"""Finds the files under some paths, in folders and zip archives alike."""

import os
import re
import struct
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath
from typing import IO

from embalse.errors import UsageError
from embalse.tabular.errors import FileError, check_size

ZIP_MARK = b"PK\x03\x04"
JSON_LINES_SUFFIXES = (".jsonl", ".ndjson")
MAX_ARCHIVE_DEPTH = 3
STANDARD_INPUT = Path("-")

_EXTENDED_TIMESTAMP = 0x5455
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
# Hidden files, Excel's lock files, and what Windows and macOS leave in folders.
_LITTER = re.compile(r"\..*|~\$.*|__MACOSX|Thumbs\.db|desktop\.ini", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)


@dataclass(frozen=True)
class Document:
    """A file, or a member of an archive."""

    name: str
    """As the user would write it."""
    place: PurePath
    """Its whole path, since a folder's name may hold the year."""
    modified_ns: int
    opener: Callable[[], IO[bytes]]
    asked_for: bool = True
    """The user named it, and not a folder or archive that holds it."""
    just_fetched: bool = False
    """It is the operator's latest word, even if an earlier download had the same bytes."""

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Any fault in reading it comes out as a FileError."""
        try:
            with self.opener() as stream:
                yield stream
        except _DAMAGE as error:
            raise FileError(f"the file is truncated or damaged ({error})") from None
        except OSError as error:
            raise FileError(f"the file cannot be read: {error.strerror or error}") from None

    def head(self, size_bytes: int) -> bytes:
        with self.open() as stream:
            return stream.read(size_bytes)


def file_document(path: Path) -> Document:
    try:
        modified_ns = path.stat().st_mtime_ns
    except OSError:
        modified_ns = 0
    # A file's name may be in any encoding, and has to go into JSON.
    name = os.fsencode(path).decode(errors="replace")
    return Document(name, PurePath(os.path.normpath(path.absolute())), modified_ns, _opener(path))


@contextmanager
def documents_under(paths: Sequence[Path]) -> Iterator[list[Document]]:
    """Pipes are read to their end first. Enter it before opening the embedded store, for which
    the command that feeds the pipe may be waiting.
    """
    with ExitStack() as cleanup:
        documents = list(_find_documents(paths, cleanup))
        if paths and not documents:
            raise UsageError(f"there is no file in {', '.join(map(str, paths))}")
        yield documents


@contextmanager
def documents_in(document: Document) -> Iterator[list[Document]]:
    """The file itself, or the files that it holds if it is an archive."""
    with ExitStack() as cleanup:
        yield list(_unpacked(document, cleanup, depth=0))


def check_exist(paths: Sequence[Path]) -> None:
    for path in paths:
        if path != STANDARD_INPUT and not path.exists():
            raise UsageError(f"{path} does not exist")


def _find_documents(paths: Sequence[Path], cleanup: ExitStack) -> Iterator[Document]:
    """Each file once, in the order given. They can be read until `cleanup` closes."""
    check_exist(paths)
    seen: set[Path] = set()
    for path in paths:
        if path.is_dir():
            found = [replace(file_document(file), asked_for=False) for file in _walk(path, seen)]
        elif path == STANDARD_INPUT:
            piped = Document(
                "stdin", Path.cwd() / "stdin", time.time_ns(), lambda: sys.stdin.buffer
            )
            found = [_on_disk(piped, cleanup)]
        elif not path.is_file():
            found = [_on_disk(file_document(path), cleanup)]
        else:
            found = [file_document(path)] if _is_new(path, seen) else []
        for document in found:
            yield from _unpacked(document, cleanup, depth=0)


def _on_disk(document: Document, cleanup: ExitStack) -> Document:
    """A copy that can be read twice and out of order, as a pipe or an archive's member cannot."""
    copy = cleanup.enter_context(tempfile.NamedTemporaryFile(prefix="embalse-"))  # noqa: SIM115
    with document.open() as stream:
        while block := stream.read(1 << 20):
            copy.write(block)
            check_size(copy.tell())
    copy.flush()
    return replace(document, opener=_opener(Path(copy.name)))


def _opener(path: Path) -> Callable[[], IO[bytes]]:
    def open_file() -> IO[bytes]:
        check_size(path.stat().st_size)
        return path.open("rb")

    return open_file


def _is_new(path: Path, seen: set[Path]) -> bool:
    known = len(seen)
    seen.add(Path(os.path.realpath(path)))
    return len(seen) > known


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if _LITTER.fullmatch(path.name) or not _is_new(path, seen):
            continue
        if path.is_dir():
            yield from _walk(path, seen)
        elif path.is_file() or not path.exists():  # A broken link is reported, not passed over.
            yield path


def _unpacked(document: Document, cleanup: ExitStack, depth: int) -> Iterator[Document]:
    try:
        if document.head(4) != ZIP_MARK:
            yield document
            return
        if depth:
            document = _on_disk(document, cleanup)
        with document.open() as stream, zipfile.ZipFile(stream) as archive:
            members = archive.infolist()
        check_size(sum(member.file_size for member in members), "unpacked, the file")
        if any(member.flag_bits & 1 for member in members):
            raise FileError("the archive has a password: unpack it first")
        if depth == MAX_ARCHIVE_DEPTH:
            raise FileError(f"archives are nested past the limit of {MAX_ARCHIVE_DEPTH}")
    except FileError as error:
        yield replace(document, opener=partial(_refuse, error))
        return
    if _WORKBOOK_PARTS & {member.filename for member in members}:
        yield document
        return
    archive = cleanup.enter_context(zipfile.ZipFile(cleanup.enter_context(document.opener())))
    for member in sorted(members, key=lambda member: member.filename):
        inner = PurePath(member.filename.replace("\\", "/").lstrip("/"))
        if not member.is_dir() and not any(map(_LITTER.fullmatch, inner.parts)):
            modified_ns = _modified_seconds(member) * 10**9
            name, opener = f"{document.name}/{inner}", partial(archive.open, member)
            found = Document(name, document.place / inner, modified_ns, opener, asked_for=False)
            yield from _unpacked(found, cleanup, depth + 1)


def _modified_seconds(member: zipfile.ZipInfo) -> int:
    """From its extended timestamp, if it has one. The plain one is in an unknown time zone."""
    extra = member.extra
    while len(extra) >= 9:
        tag, size, flags, seconds = struct.unpack_from("<HHBI", extra)
        if tag == _EXTENDED_TIMESTAMP and size >= 5 and flags & 1:
            return int(seconds)
        extra = extra[4 + size :]
    return int(time.mktime((*member.date_time, 0, 0, -1)))


def _refuse(error: FileError) -> IO[bytes]:
    raise error

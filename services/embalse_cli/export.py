"""Writes the books to a folder of JSON Lines files."""

from collections.abc import Iterable
from pathlib import Path

from embalse.errors import UsageError
from embalse.results.catalog import result_kinds
from embalse.runtime.books import Books


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"cannot write to {folder}: {error.strerror}") from None


def export(books: Books, folder: Path) -> None:
    """Every kind gets a file, empty or not, so that nothing of an earlier export is left."""
    prepare_folder(folder)
    for kind in result_kinds():
        _write(folder / f"{kind}.jsonl", books.results(kind))
    _write(folder / "journal.jsonl", books.journal())
    _write(folder / "rejected.jsonl", books.rejections())


def _write(path: Path, lines: Iterable[bytes]) -> None:
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        file.writelines(line + b"\n" for line in lines)
    partial.replace(path)

"""Writes the books to a folder of JSON Lines files."""

from collections.abc import Iterable
from pathlib import Path

from embalse.errors import UsageError
from embalse.facts.catalog import fact_kinds
from embalse.ingest.sources.json_lines import first_kind
from embalse.results.catalog import result_kinds
from embalse.store.queries import Books
from embalse.tabular.documents import file_document
from embalse.tabular.errors import FileError
from embalse.tabular.sheets import text_head


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise UsageError(f"cannot write to {folder}: {reason}") from None
    for name in (*result_kinds(), "journal", "rejected"):
        if _holds_facts(path := folder / f"{name}.jsonl"):
            raise UsageError(f"{path} holds facts, which results would erase: choose another --out")


def export(books: Books, folder: Path) -> None:
    """Every kind gets a file, empty or not, so that nothing of an earlier export is left."""
    prepare_folder(folder)
    for kind in result_kinds():
        _write(folder / f"{kind}.jsonl", books.results(kind))
    _write(folder / "journal.jsonl", books.journal())
    _write(folder / "rejected.jsonl", books.rejections())


def _holds_facts(path: Path) -> bool:
    try:
        return path.is_file() and first_kind(text_head(file_document(path))) in fact_kinds()
    except FileError:
        return False


def _write(path: Path, lines: Iterable[bytes]) -> None:
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        file.writelines(line + b"\n" for line in lines)
    partial.replace(path)

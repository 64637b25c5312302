"""Writes the books to a folder, with a file for each kind of result."""

from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from pathlib import Path

import msgspec

from embalse.audit.tables import JOURNAL, REJECTED, table_columns, table_rows
from embalse.audit.visibility import Json
from embalse.errors import EmbalseError, UsageError
from embalse.facts.catalog import fact_kinds
from embalse.ingest.sources.json_lines import first_kind
from embalse.results.catalog import result_kinds
from embalse.store.queries import Books
from embalse.tabular.columns import typed
from embalse.tabular.csv_writer import csv_lines
from embalse.tabular.documents import file_document
from embalse.tabular.errors import FileError
from embalse.tabular.sheets import read_sheets, text_head
from embalse.tabular.xlsx_writer import Worksheet, workbook


def prepare_folder(folder: Path, form: str = "jsonl") -> None:
    if form == "parquet":
        import_module("embalse.tabular.arrow_writer")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise UsageError(f"cannot write to {folder}: {reason}") from None
    for name in (*result_kinds(), JOURNAL, REJECTED):
        path = folder / f"{name}.{form}"
        if form == "jsonl" and _holds_facts(path):
            raise UsageError(f"{path} holds facts, which results would erase: choose another --out")
        if form != "jsonl" and path.exists() and not _is_an_export(path, name):
            raise UsageError(
                f"{path} is no earlier export, and would be lost: choose another --out"
            )


def export(books: Books, folder: Path, form: str = "jsonl") -> None:
    """Every kind gets a file, empty or not, so that nothing of an earlier export is left."""
    prepare_folder(folder, form)
    published = {kind: books.results(kind) for kind in result_kinds()}
    for name, lines in (
        published | {JOURNAL: books.journal(), REJECTED: books.rejections()}
    ).items():
        path = folder / f"{name}.{form}"
        partial = path.with_suffix(".partial")
        try:
            _WRITERS[form](partial, name, lines)
        except EmbalseError as error:
            raise EmbalseError(f"cannot write {path}: {error}") from None
        partial.replace(path)


def _holds_facts(path: Path) -> bool:
    try:
        return path.is_file() and first_kind(text_head(file_document(path))) in fact_kinds()
    except FileError:
        return False


def _is_an_export(path: Path, name: str) -> bool:
    """The operator's own `predispatch.csv` may lie in the folder. Ours end in the same columns."""
    if path.suffix == ".parquet":
        from embalse.tabular.arrow_writer import parquet_header

        header = parquet_header(path)
    else:
        try:
            first = next(row for sheet in read_sheets(file_document(path)) for row in sheet.rows())
        except (FileError, StopIteration):
            return False
        header = [str(cell) for cell in first.cells]
    return header[-2:] == list(table_columns(name))[-2:]


def _rows(name: str, lines: Iterable[bytes]) -> Iterator[Json]:
    return table_rows(name, map(msgspec.json.decode, lines))


def _write_json_lines(path: Path, name: str, lines: Iterable[bytes]) -> None:
    with path.open("wb", buffering=1 << 20) as file:
        file.writelines(line + b"\n" for line in lines)


def _write_csv(path: Path, name: str, lines: Iterable[bytes]) -> None:
    header = list(table_columns(name))
    # Without the byte order mark, Excel reads `Ñ` as two letters.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        file.writelines(csv_lines(header, ([r.get(c) for c in header] for r in _rows(name, lines))))


def _write_workbook(path: Path, name: str, lines: Iterable[bytes]) -> None:
    columns = table_columns(name)
    rows = ([typed(s, row.get(c)) for c, s in columns.items()] for row in _rows(name, lines))
    path.write_bytes(workbook([Worksheet(name[:31], list(columns), rows)]))


def _write_parquet(path: Path, name: str, lines: Iterable[bytes]) -> None:
    from embalse.tabular.arrow_writer import write_parquet

    write_parquet(path, table_columns(name), _rows(name, lines))


_WRITERS: dict[str, Callable[[Path, str, Iterable[bytes]], None]] = {
    "jsonl": _write_json_lines,
    "csv": _write_csv,
    "xlsx": _write_workbook,
    "parquet": _write_parquet,
}

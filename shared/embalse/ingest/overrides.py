"""Reads a file of rulebook overrides, however it was saved."""

from pathlib import Path

from embalse.errors import UsageError
from embalse.rules import Rulebook
from embalse.tabular.errors import FileError
from embalse.tabular.text import decode_text


def read_rulebook(path: Path | None) -> Rulebook:
    if path is None:
        return Rulebook()
    try:
        return Rulebook(decode_text(path.read_bytes()))
    except OSError as error:
        raise UsageError(f"cannot read the rules in {path}: {error.strerror}") from None
    except (UsageError, FileError) as error:
        raise UsageError(f"{path}: {error}") from None

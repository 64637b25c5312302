"""Why a file, or one row of it, cannot be read."""

from typing import NamedTuple

from embalse.errors import EmbalseError

MAX_FILE_BYTES = 2 << 30


class Question(NamedTuple):
    """What a file leaves open, and a flag would settle."""

    flag: str
    choices: tuple[str, ...] = ()
    example: str | None = None
    """A cell that is in doubt."""


class FileError(EmbalseError):
    """The whole file is refused. The message does not name the file; `line` may say where."""

    def __init__(self, reason: str, line: int = 1, question: Question | None = None) -> None:
        super().__init__(reason)
        self.line = line
        self.question = question


class NotDataError(FileError):
    """It is in none of the formats that we know."""


class RowError(EmbalseError, ValueError):
    """One row is refused, and the rest of the file is still read."""


def check_size(size_bytes: int, what: str = "the file") -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise FileError(f"{what} is larger than the limit of 2 GiB")

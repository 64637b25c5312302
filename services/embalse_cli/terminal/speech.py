"""Prints our own sentences in the reader's language. It is light enough for any command."""

from contextlib import AbstractContextManager
from pathlib import Path

from embalse.wording.language import ENGLISH, language, speaking, translate


def say(text: str, end: str = "\n") -> None:
    print(translate(text), end=end, flush=True)


def worded_for(out: Path) -> AbstractContextManager[None]:
    """A JSON file is for programs, and stays English."""
    return speaking(ENGLISH if out.suffix.lower() == ".json" else language())

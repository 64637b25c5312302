"""Compares names and headings regardless of case, accents and spacing."""

import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

LOST = "\ufffd"
"""Stands for a letter that some program destroyed."""

_WORD = re.compile(rf"(?:[^\W_]|{LOST})+|%")
_ACCENTED_HEADINGS = (
    *("codigo", "dia", "diario", "energia", "generacion", "historica", "maximo", "merito"),
    *("obligacion", "perdidas", "rio", "util", "version", "configuracion", "descripcion"),
    *("operacion", "publicacion", "hidrologica", "region"),
)


@lru_cache(maxsize=20_000)
def fold(text: str) -> str:
    """`Río Grande_2` as `riogrande2`."""
    return "".join(_words(text))


def heading_words(text: str) -> list[str]:
    """The words of a heading or title, with the usual ones mended if their accent was lost."""
    return [_mended(word) if LOST in word else word for word in _words(text)]


def heading(text: str) -> str:
    return "".join(heading_words(text))


def could_be(damaged: str, whole: str) -> bool:
    """Whether two folded names differ only where a letter that takes an accent was lost."""
    return len(damaged) == len(whole) and all(
        ours == theirs or (ours == LOST and theirs in "aeioun")
        for ours, theirs in zip(damaged, whole, strict=True)
    )


def _words(text: str) -> list[str]:
    if not text.isascii():
        # UTF-8 that was opened as Windows-1252 and saved again, such as `PEÃ‘OL`.
        with suppress(UnicodeError):
            text = text.encode("cp1252").decode()
        letters = unicodedata.normalize("NFKD", text.replace("ï¿½", LOST))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _WORD.findall(text.casefold().replace("?", LOST))


def _mended(word: str) -> str:
    return next((known for known in _ACCENTED_HEADINGS if could_be(word, known)), word)

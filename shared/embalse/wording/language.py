"""Which language the present reader wants, and text in it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from embalse.errors import UsageError, excerpt
from embalse.wording.phrases import Phrase, Tree, phrase, tree_of

if TYPE_CHECKING:
    from embalse.wording.translator import Translator

ENGLISH = "en"
LANGUAGES = ENGLISH, "es"
VARIABLE = "EMBALSE_LANG"

_language = ContextVar("language", default=ENGLISH)


def language() -> str:
    return _language.get()


def read_language(tag: str, origin: str) -> str:
    """`es`, `es-CO` and `es_CO.UTF-8` are all Spanish."""
    if (primary := primary_of(tag)) not in LANGUAGES:
        raise UsageError(f"{origin}: {excerpt(tag)} is not one of: {', '.join(LANGUAGES)}")
    return primary


def configured() -> str:
    return read_language(os.environ.get(VARIABLE) or ENGLISH, VARIABLE)


def primary_of(tag: str) -> str:
    return tag.strip().lower().replace("_", "-").partition("-")[0]


@contextmanager
def speaking(chosen: str) -> Iterator[None]:
    """In this thread or task. A new thread starts in English."""
    token = _language.set(chosen)
    try:
        yield
    finally:
        _language.reset(token)


def translate(text: str) -> str:
    """One of our English texts, fresh or stored. What no catalog knows stays as it is."""
    if language() == ENGLISH:
        return text
    return worded(tree_of(text)) if isinstance(text, Phrase) else _matched(language(), text)


def said(message: str, /, **values: object) -> str:
    """For text that is made to be shown at once, and whose values must not be read again."""
    return translate(phrase(message, **values))


def worded(tree: Tree) -> str:
    return _translator(language()).worded(tree)


def numerals(number: str) -> str:
    """A number that is written as `1,234.5`."""
    return number if language() == ENGLISH else _translator(language()).numerals(number)


@lru_cache(maxsize=4096)
def _matched(chosen: str, text: str) -> str:
    return _translator(chosen).matched(text)


@cache
def _translator(chosen: str) -> "Translator":
    # English loads neither Babel nor a catalog.
    from embalse.wording.translator import Translator

    return Translator(chosen)

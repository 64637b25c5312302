"""A citation is numbers with a few words between them, and is translated by those words."""

import re
from collections.abc import Callable

_WORDS = re.compile(r"(?<![\w.])(?!arts?\.)[a-z]{2,}(?: (?!arts?\.)[a-z]{2,})*(?![\w])")


def is_citation(text: str) -> bool:
    return bool(re.match(r"(CREG \d+|ASEP AN \d+-Elec)/\d{4}\b", text))


def wordings(citation: str) -> list[str]:
    return _WORDS.findall(citation)


def reworded(citation: str, word: Callable[[str], str]) -> str:
    return _WORDS.sub(lambda found: word(found[0]), citation)

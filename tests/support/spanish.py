"""Tells English that is left in a Spanish text."""

import re

_ENGLISH = re.compile(
    r"(?<![\w`'-])(the|of|and|or|is|are|it|its|for|with|not|to|from|by|on|in|at|than|that|which"
    r"|more|unknown|missing|hours?|days?|paragraphs?|annex|clauses?)(?![\w`':=-])"
)


def english_in(texts):
    """The texts that have common English words, outside code and quotations."""
    return sorted({t for t in texts if _ENGLISH.search(re.sub(r"`.*?`|'.*?'", "", t))})

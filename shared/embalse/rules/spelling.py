"""Which codes are so alike that one may be a slip for the other."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Literal

Slip = Literal["form", "letter added", "letters swapped", "other"]

_AGENT_CODE = re.compile("[A-Z]{4}")
_MOST_NEAR = 3
_NEAR_RATIO = 0.75
_WORD = 5
"""A code of this many letters or more is near a longer one that holds it."""
_LOOK_ALIKE = str.maketrans("O", "0")


@lru_cache(maxsize=20_000)
def folded(code: str) -> str:
    """Without case, accents, spaces and punctuation, and with O read as zero."""
    letters = filter(str.isalnum, unicodedata.normalize("NFKD", code.upper()))
    return "".join(letters).translate(_LOOK_ALIKE) or code


def slip_between(one: str, other: str) -> Slip | None:
    """How two codes differ, if it is by one slip of the hand at most.

    What real codes also differ by is `other`: one character for another, a digit more, or a swap
    within the operator's four letters, as with EPMC and EMPC.
    """
    short, long = sorted((folded(one), folded(other)), key=len)
    if short == long:
        return "form"
    at = next((n for n, letter in enumerate(short) if letter != long[n]), len(short))
    if len(long) == len(short) + 1 and long[at + 1 :] == short[at:]:
        return "other" if long[at] in "123456789" else "letter added"
    if len(long) != len(short):
        return None
    if long[at + 1 :] == short[at + 1 :]:
        return "other"
    if long[at : at + 2] == short[at : at + 2][::-1] and long[at + 2 :] == short[at + 2 :]:
        is_usual = long[at : at + 2].isdigit() or _AGENT_CODE.fullmatch(one)
        return "other" if is_usual else "letters swapped"
    return None


def variants(code: str) -> set[str]:
    """Two codes that are one slip apart have one of these in common."""
    whole = folded(code)
    return {whole, *(whole[:at] + whole[at + 1 :] for at in range(len(whole)))}


def nearest(code: str, known: Iterable[str]) -> tuple[str, ...]:
    """The few known codes that are most like one, the likest first."""
    whole = folded(code)
    matcher, scored = SequenceMatcher(b=whole, autojunk=False), []
    for other in known:
        matcher.set_seq1(folded(other))
        if slip_between(code, other):
            scored.append((-1 - matcher.ratio(), other))
        elif min(len(whole), len(folded(other))) >= _WORD and (
            folded(other) in whole or whole in folded(other)
        ):
            scored.append((-max(_NEAR_RATIO, matcher.ratio()), other))
        elif matcher.quick_ratio() >= _NEAR_RATIO and matcher.ratio() >= _NEAR_RATIO:
            scored.append((-matcher.ratio(), other))
    return tuple(other for _, other in sorted(scored)[:_MOST_NEAR])

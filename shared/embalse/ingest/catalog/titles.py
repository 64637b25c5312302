"""Which series a title, a heading or a file's name speaks of."""

import re
from functools import lru_cache
from itertools import pairwise

from embalse.errors import UsageError, excerpt, suggestion
from embalse.ingest.catalog import series as known
from embalse.ingest.catalog.series import API_SERIES, SIMEM_VARIABLES, Series, Trust, unit_in
from embalse.ingest.catalog.vocabulary import (
    FILLERS,
    METRIC_ID,
    QUALIFIERS,
    SAME_WORD,
    SUBJECTS,
    TOPICS,
)
from embalse.tabular.words import fold, heading_words

Found = Series | str | None
"""A series that we use, the name of one that we do not, or None when the text names neither."""

_BY_ID = {fold(series.name): series for series in (*API_SERIES, known.CAPACITY)} | {
    fold(name): series
    for name, series in SIMEM_VARIABLES.items()
    if series is not known.DEMAND_BY_MARKET
}
_BY_KIND = {s.kind: s for s in (*API_SERIES, known.FORECAST) if s.trust is Trust.ACTUAL}
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Za-z]{3})(?=\d)")

# The first phrase whose words are all present decides.
_PHRASES = [
    (frozenset(phrase.split()), series)
    for phrase, series in (
        ("generacion redespacho", known.REDISPATCH),
        ("generacion programada", known.SCHEDULE),
        ("disponibilidad real", known.AVAILABILITY),
        ("disponibilidad declarada", known.DECLARED),
        ("precio oferta", known.OFFER),
        ("precio bolsa", known.SPOT_PRICE),
        ("perdidas", known.LOSSES),
        ("demanda real", known.DEMAND),
        ("demanda comercial", known.COMMERCIAL_DEMAND),
        ("restricciones sin alivios", known.GROSS_RESTRICTIONS),
        ("restricciones", known.RESTRICTIONS),
        ("volumen util energia", known.LEVEL),
        ("obligacion energia firme", known.OBLIGATION),
        ("media historica energia", known.MEAN_INFLOW),
        ("aportes energia", known.INFLOW),
        ("capacidad efectiva neta", known.CAPACITY),
        ("generacion", known.METERING),
    )
]
_OWN_WORDS = {
    known.SCHEDULE: {"programada"},
    known.REDISPATCH: {"programada"},
    known.DECLARED: {"declarada"},
    known.COMMERCIAL_DEMAND: {"comercial"},
    known.MEAN_INFLOW: {"media"},
    known.CAPACITY: {"capacidad"},
    known.RESTRICTIONS: {"costo", "costos"},
    known.GROSS_RESTRICTIONS: {"costo", "costos"},
}
"""Qualifiers that are part of a series' own name."""
_PIECES = sorted({*QUALIFIERS, *SUBJECTS, *SAME_WORD, *FILLERS}, key=len, reverse=True)
_LONG_TOPICS = tuple(word for word in TOPICS if len(word) > len("cere"))
_MONEY = re.compile(r"\$|(?<![a-z])(cop|pesos|moneda)(?![a-z])", re.IGNORECASE)


def by_id(metric: str) -> Series | str:
    return _BY_ID.get(fold(metric), metric)


def series_called(name: str) -> Series:
    """The series that a user names, by the operator's id or by the kind of fact that it gives."""
    series = _BY_ID.get(fold(name)) or _BY_KIND.get(name.lower())
    if series is None:
        names = [series.name for series in API_SERIES]
        hint = suggestion(name, [*names, *_BY_KIND])
        raise UsageError(f"{excerpt(name)} is no series we use{hint}. We use {', '.join(names)}")
    return series


def identify(text: str) -> Found:
    tokens = [token.rstrip("0123456789") for token in re.split(r"[\W_]+", text)]
    ids = [fold(name) for name in (*tokens, *map("".join, pairwise(tokens)))]
    words = _words_of(text)
    for token in tokens:
        if fold(token) not in _BY_ID and _is_id(fold(token)):
            return token
    # Of `gene_prog_desp` or `Prec Bols Naci`, the longest id counts.
    runs = ("".join(tokens[at : at + size]) for size in (4, 3) for at in range(len(tokens)))
    series = next((_BY_ID[name] for name in (*map(fold, runs), *ids) if name in _BY_ID), None)
    series = series or _by_phrase(words)
    if series is None:
        if by_kind := _BY_KIND.get(text.lower()):
            return by_kind
        is_variant = words & SUBJECTS.keys() and words & QUALIFIERS
        has_topic = words & TOPICS or any(word.startswith(_LONG_TOPICS) for word in words)
        return text if is_variant or has_topic or any(map(_is_id, ids)) else None
    if series is known.METERING and words & {"programada", "despacho", "redespacho"}:
        series = known.REDISPATCH if "redespacho" in words else known.SCHEDULE
    return text if _is_another(series, text, words) else series


def may_be(text: str, series: Series) -> bool:
    """Whether nothing in a heading, such as `demanda_kwh`, speaks against a series."""
    return identify(text) in (None, series) and not _is_another(series, text, _words_of(text))


def says_what(text: str) -> bool:
    """Whether a heading names something that we measure, or its unit."""
    return bool(_words_of(text) & {*SUBJECTS, "energia", "valor", "cop"})


def resembled(text: str) -> Series | None:
    """The series that a text would name without its qualifiers."""
    return _by_phrase(_words_of(text))


def narrows(text: str, other: str) -> bool:
    """Whether it says all that another text does and more: `Generación Ideal`, `Generación`."""
    telling = _words_of(other) & {*_PIECES} - {"energia", "kwh", "kw", "valor"}
    stems = {word[:4] for word in _words_of(text)}
    return bool(telling) and {word[:4] for word in telling} < stems


def _is_id(folded: str) -> bool:
    return folded not in _BY_ID and bool(METRIC_ID.fullmatch(folded)) and not _cut(folded)


def _by_phrase(words: set[str]) -> Series | None:
    return next((series for phrase, series in _PHRASES if phrase <= words), None)


def _is_another(series: Series, text: str, words: set[str]) -> bool:
    measured = "price" if series.is_price else series.kind.rpartition("_")[2]
    subjects = {SUBJECTS[word].rpartition("_")[2] for word in words & SUBJECTS.keys()}
    if series is known.FORECAST:
        return bool(subjects - {"demand"})
    in_money = series.is_price or series.field == "cop"
    return bool(
        words & QUALIFIERS - _OWN_WORDS.get(series, set())
        or subjects - {measured}
        or (_MONEY.search(text) and not in_money)
        or (series.field == "cop" and unit_in(text))
    )


def _words_of(text: str) -> set[str]:
    written = heading_words(_WORD_BREAK.sub(" ", text))
    words = {SAME_WORD.get(piece, piece) for word in written for piece in _cut(word) or [word]}
    return words | {"energia"} if unit_in(text) else words


@lru_cache(maxsize=4096)
def _cut(word: str) -> tuple[str, ...]:
    """A word that is all pieces that we know, as those pieces."""
    for piece in _PIECES if len(word) < 80 else ():
        if word == piece:
            return (piece,)
        if word.startswith(piece) and (rest := _cut(word[len(piece) :])):
            return (piece, *rest)
    return ()

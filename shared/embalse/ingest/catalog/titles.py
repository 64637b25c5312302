"""Which series a title, a heading or a file's name speaks of."""

import re

from embalse.errors import UsageError, excerpt, suggestion
from embalse.ingest.catalog import series as known
from embalse.ingest.catalog.series import API_SERIES, SIMEM_VARIABLES, Series, Trust, unit_in
from embalse.tabular.words import fold, heading_words

Found = Series | str | None
"""A series that we use, the name of one that we do not, or None when the text names neither."""

_BY_ID = {fold(series.name): series for series in API_SERIES} | {
    fold(name): series
    for name, series in SIMEM_VARIABLES.items()
    if series is not known.DEMAND_BY_MARKET
}
_BY_KIND = {s.kind: s for s in (*API_SERIES, known.FORECAST) if s.trust is Trust.ACTUAL}
_ANY_ID = re.compile(
    r"(PP|Max)?(Apor|Capa?|Com|Comp|Cons|Cost|Dda|Dema|Desv|Dispo?|Emisiones|Expo|Gene|Impo|Oblig"
    r"|Perdidas(?=Ener[A-Z])|Porc|Prec|Reco|Rest|Venta?|Vert|Volu)[A-Z][a-z]\w*"
)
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
        ("generacion", known.METERING),
    )
]
_SAME_WORD = {
    "precios": "precio",
    "ofertas": "oferta",
    "alivio": "alivios",
    "obligaciones": "obligacion",
    "aporte": "aportes",
}
# Any of these makes it another series: `Precio Bolsa Internacional`, `Generación Ideal`.
_QUALIFIERS = frozenset(
    """% 95 acumulado acumulados agc arranque atendida caudal codigo compras congestion contratos
    declarado desviacion desviaciones escasez estimada ideal inflexible int internacional listado m3
    masa maxima maximo merito minimo mm3 mpo or parada ponderado porcentaje promedio pss
    reconciliacion regulada regulado rentas seguridad tie tipo transacciones ventas""".split()  # noqa: SIM905
)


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
    for token in tokens:
        if fold(token) not in _BY_ID and _ANY_ID.fullmatch(token):
            return token
    words = {_SAME_WORD.get(word, word) for word in heading_words(_WORD_BREAK.sub(" ", text))}
    if unit_in(text):
        words.add("energia")
    ids = (*tokens, *map("".join, zip(tokens, tokens[1:], strict=False)))  # noqa: RUF007
    series = next((_BY_ID[fold(name)] for name in ids if fold(name) in _BY_ID), None)
    series = series or next((series for phrase, series in _PHRASES if phrase <= words), None)
    if series is None:
        return text if {"disponibilidad", "comercial"} <= words else _BY_KIND.get(text.lower())
    if series is known.METERING and words & {"programada", "despacho", "redespacho"}:
        return known.REDISPATCH if "redespacho" in words else known.SCHEDULE
    return text if words & _QUALIFIERS else series

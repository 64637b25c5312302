"""How a query on a kind of result or of fact is narrowed: by key fields, and by a range of time."""

from collections.abc import Mapping
from functools import cache
from typing import Any
from unicodedata import normalize

from embalse.audit.current_facts import fact_time
from embalse.audit.errors import checked
from embalse.facts.catalog import fact_kinds
from embalse.facts.fields import Day, EarlyDay, Hour, Month, Year
from embalse.keys import Part, time_field
from embalse.results.catalog import result_model

_TIME_TYPES = {"day": Day, "from": EarlyDay, "hour": Hour, "month": Month, "year": Year}


def time_of(kind: str) -> str | None:
    """The key field that `from` and `to` bound."""
    return fact_time(kind) if kind in fact_kinds() else time_field(result_model(kind).KEY)


@cache
def filter_types(kind: str) -> dict[str, Any]:
    """The type of each filter: the key fields, and the two ends of a range of the kind's time."""
    model = fact_kinds().get(kind) or result_model(kind)
    types: dict[str, Any] = {}
    for name in model.KEY:
        if kind in fact_kinds() and name != "from":
            # A fact's field reads a code, a choice or a year as it was read on its way in.
            types[name] = model.model_fields[name].rebuild_annotation()
        else:
            types[name] = _TIME_TYPES.get(name) or model.model_fields[name].annotation
    if time := time_of(kind):
        types |= {"from": types[time], "to": types[time]}
    return types


def read_filters(kind: str, given: Mapping[str, str]) -> dict[str, Part]:
    return {
        name: checked(name, annotation, normalize("NFC", given[name]))
        for name, annotation in filter_types(kind).items()
        if name in given
    }

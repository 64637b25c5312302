"""English text that remembers the message and the values that it was made from."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from string import Formatter
from typing import Any

Tree = dict[str, Any]

GROUPED = ","
"""The format of a number with thousands marks, which may be unknown."""


class Figure(str):
    """A number as a step shows it."""

    value: object


class Phrase(str):
    message: str
    """With a `{name}` for each value."""
    values: Mapping[str, object]

    def __add__(self, other: str) -> str:
        return joined("", [self, other])

    def __radd__(self, other: str) -> str:
        return joined("", [other, self])


def figure(value: object) -> str:
    """A number for a step of an explanation."""
    made = Figure("unknown" if value is None else f"{value:,}")
    made.value = value
    return made


def phrase(message: str, subject: object = None, /, **given: object) -> str:
    """Like `message.format`. A value that is not given is the subject's attribute of that name."""
    values, text = {}, []
    for literal, name, form in pieces(message):
        text.append(literal)
        if name is not None:
            value = values[name] = given[name] if name in given else getattr(subject, name)
            text.append(figure(value) if form == GROUPED else format(value, form))
    made = Phrase("".join(text))
    made.message, made.values = message, values
    return made


def joined(separator: str, parts: Iterable[str]) -> str:
    """Like `separator.join`, for phrases, figures and our own words. Never for users' codes."""
    values = {
        str(at): part if isinstance(part, Figure) else as_phrase(part)
        for at, part in enumerate(parts)
    }
    return phrase(separator.join(f"{{{name}}}" for name in values), **values)


def as_phrase(text: str) -> Phrase:
    if isinstance(text, Phrase):
        return text
    made = Phrase(text)
    made.message, made.values = escaped(text), {}
    return made


def tree_of(text: str) -> Tree:
    """As JSON. Plain text is a message with no values."""
    made = as_phrase(text)
    forms = {name: form for _, name, form in pieces(made.message)}
    values = {name: _node(value, forms[name]) for name, value in made.values.items()}
    return {"message": made.message, "values": values}


def _node(value: object, form: str) -> Tree:
    if isinstance(value, Phrase):
        return tree_of(value)
    if isinstance(value, Figure):
        value, form = value.value, GROUPED
    if form == GROUPED:
        return {"type": "figure", "value": None if value is None else str(value)}
    if type(value) is date and not form:
        return {"type": "day", "value": str(value)}
    kind = "number" if type(value) in (int, Decimal) else "text"
    return {"type": kind, "value": format(value, form)}


def escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def pieces(message: str) -> tuple[tuple[str, str | None, str], ...]:
    """Each stretch of a message's own text, with the name and format of the value after it."""
    return tuple((text, name, form or "") for text, name, form, _ in Formatter().parse(message))

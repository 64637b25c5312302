"""Every number of the regulations as a dated, cited parameter, and every assumption by name."""

import json
import tomllib
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, DecimalException
from functools import cache, cached_property
from hashlib import sha256
from importlib.resources import files
from typing import Any

from embalse.errors import suggestion
from embalse.rules.parameter import Parameter, RulebookError


@dataclass(frozen=True)
class Assumption:
    """A reading of ours: `assumed` where the text is silent, `rebuilt` where a formula is lost."""

    name: str
    nature: str
    about: str
    cites: str
    parameter: str | None = None
    """The parameter that changes it, when one does."""


class Parameters:
    """The values in force on one day."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def number(self, name: str) -> Decimal:
        return Decimal(self._values[name])

    def whole(self, name: str) -> int:
        return int(self._values[name])

    def word(self, name: str) -> str:
        return str(self._values[name])

    def flag(self, name: str) -> bool:
        return bool(self._values[name])

    def table(self, name: str) -> Mapping[str, Any]:
        return dict(self._values[name])

    def items(self, name: str) -> list[Any]:
        return list(self._values[name])


class Rulebook:
    """The packaged parameters, under the overrides in a TOML text, if any.

    An override is `name = value`, or `name = [{from = 2025-01-01, value = ...}, ...]`.
    """

    def __init__(self, overrides: str = "") -> None:
        packaged, assumptions = _packaged()
        self.overrides = overrides
        self.assumptions: Mapping[str, Assumption] = assumptions
        self.parameters: Mapping[str, Parameter] = packaged | {
            name: _known(name, packaged).overridden(value)
            for name, value in _read(overrides).items()
        }
        self._changes = sorted({day for p in self.parameters.values() for day, _ in p.values[1:]})
        self._in_force: dict[date, Parameters] = {}

    def on(self, day: date) -> Parameters:
        passed = bisect_right(self._changes, day)
        since = self._changes[passed - 1] if passed else date.min
        if since not in self._in_force:
            values = {name: parameter.on(since) for name, parameter in self.parameters.items()}
            self._in_force[since] = Parameters(values)
        return self._in_force[since]

    @cached_property
    def id(self) -> str:
        """A fingerprint of the values. Every result names the rulebook that made it by this."""
        values = {name: parameter.values for name, parameter in self.parameters.items()}
        text = json.dumps(values, sort_keys=True, default=_canonical)
        return sha256(text.encode()).hexdigest()[:12]


def _canonical(value: Decimal | date) -> str:
    return f"{value.normalize():f}" if isinstance(value, Decimal) else value.isoformat()


def _read(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise RulebookError(f"the rules are not valid TOML: {error}") from None
    except (ValueError, DecimalException):
        raise RulebookError("a number in the rules has more digits than any limit allows") from None
    except RecursionError:
        raise RulebookError("the rules are nested more deeply than any parameter is") from None


def _known(name: str, parameters: Mapping[str, Parameter]) -> Parameter:
    if name not in parameters:
        raise RulebookError(f"{name}: unknown parameter{suggestion(name, parameters)}")
    return parameters[name]


@cache
def _packaged() -> tuple[dict[str, Parameter], dict[str, Assumption]]:
    parameters, assumptions = {}, {}
    for page in sorted((files("embalse.rules") / "book").iterdir(), key=lambda page: page.name):
        content = _read(page.read_text(encoding="utf-8"))
        for name, entry in content.get("parameter", {}).items():
            values = ((entry.pop("from"), entry.pop("value")),)
            choices = tuple(entry.pop("choices", ()))
            parameters[name] = Parameter(name, values=values, choices=choices, **entry)
        for name, entry in content.get("assumption", {}).items():
            assumptions[name] = Assumption(name, **entry)
    return parameters, assumptions

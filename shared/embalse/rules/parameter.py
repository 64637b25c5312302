"""One dated, cited number or table of the rulebook, and the checks on a value for it."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any

from embalse.errors import UsageError, excerpt, suggestion


class RulebookError(UsageError):
    """A file of overrides is wrong. The message names the parameter."""


@dataclass(frozen=True)
class Parameter:
    name: str
    about: str
    cites: str
    values: tuple[tuple[date, Any], ...]
    """Each value with the day it holds from, oldest first. The first also holds before its day."""
    least: Decimal | int | None = None
    most: Decimal | int | None = None
    choices: tuple[str, ...] = ()

    def on(self, day: date) -> Any:
        return self.dated_on(day)[1]

    def dated_on(self, day: date) -> tuple[date, Any]:
        return next((pair for pair in reversed(self.values) if pair[0] <= day), self.values[0])

    def overridden(self, given: Any) -> "Parameter":
        """This parameter under a value for all days, or `{from, value}`, or a list of those."""
        changes = given if isinstance(given, list) else [given]
        if not changes or not all(
            isinstance(c, dict) and {"from", "value"} & {*c} for c in changes
        ):
            changes = [{"value": given}]
        dated = sorted(((self._day(change), change["value"]) for change in changes), key=_first)
        if len({day for day, _ in dated}) < len(dated):
            raise RulebookError(f"{self.name}: two values hold from the same day")
        changed = self
        for day, value in dated:
            checked = self._checked(value, changed.on(day), self.name)
            values: tuple[tuple[date, Any], ...]
            if day == date.min:
                values = ((self.values[0][0], checked),)
            else:
                earlier = [pair for pair in changed.values if pair[0] < day]
                values = (*(earlier or [(date.min, changed.values[0][1])]), (day, checked))
            changed = replace(changed, values=values)
        return changed

    def _day(self, change: dict[str, Any]) -> date:
        if "value" not in change or change.keys() - {"from", "value"}:
            raise RulebookError(f"{self.name}: a dated value has the fields `from` and `value`")
        day = change.get("from", date.min)
        try:
            return day if type(day) is date else date.fromisoformat(day)
        except (TypeError, ValueError):
            raise RulebookError(f"{self.name}: write `from` as a day, YYYY-MM-DD") from None

    def _checked(self, value: Any, like: Any, place: str) -> Any:
        """The value, in the shape of the one that it replaces. A table may be given in part."""
        if isinstance(like, dict) and isinstance(value, dict):
            for row in value.keys() - like.keys():
                raise RulebookError(f"{place}: no row is named {row!r}{suggestion(row, like)}")
            return like | {r: self._checked(v, like[r], f"{place}.{r}") for r, v in value.items()}
        if isinstance(like, list) and isinstance(value, list) and value:
            return [self._checked(item, like[0], place) for item in value]
        if isinstance(like, bool | str | date) and type(value) is type(like):
            if isinstance(value, str) and self.choices and value not in self.choices:
                raise RulebookError(f"{place}: {value!r} is not one of {', '.join(self.choices)}")
            return value
        if type(like) in (int, Decimal) and type(value) in (int, Decimal, str):
            return self._number(value, whole=type(like) is int, place=place)
        raise RulebookError(f"{place}: {excerpt(value)} is not a value like {excerpt(like)}")

    def _number(self, value: int | Decimal | str, *, whole: bool, place: str) -> int | Decimal:
        try:
            number = Decimal(value)
        except InvalidOperation:
            number = Decimal("NaN")
        if not number.is_finite():
            raise RulebookError(f"{place}: {excerpt(value)} is not a number like 0.015")
        least = 0 if self.least is None else self.least
        most = 10**16 if self.most is None else self.most
        if not least <= number <= most:
            raise RulebookError(f"{place}: {excerpt(number)} is outside {least} to {most}")
        places = 0 if whole else 10
        if number != round(number, places):
            raise RulebookError(f"{place}: {excerpt(number)} has more than {places} decimals")
        return int(number) if whole else number


def _first(pair: tuple[date, Any]) -> date:
    return pair[0]

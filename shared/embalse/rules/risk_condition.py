"""The condition of the system: its table, its calendar, and the risk periods that follow."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, timedelta
from functools import cache
from itertools import product
from typing import Literal, NamedTuple

from embalse.rules.risk_indices import Alert
from embalse.rules.rulebook import Parameters, Rulebook

__all__ = [
    "Alerts",
    "Evaluation",
    "Step",
    "evaluation_schedule",
    "risk_periods",
    "system_condition",
    "timeline",
]

Condition = Literal["normal", "vigilance", "risk"]
Schedule = Literal["monthly", "weekly"]

_MILDEST_FIRST: tuple[Condition, ...] = ("normal", "vigilance", "risk")
_CONDITIONS: dict[str, Condition] = {name: name for name in _MILDEST_FIRST}


class Alerts(NamedTuple):
    """What an evaluation rests on. None is unknown."""

    ed: Alert | None
    pbp: Alert | None
    ae: Alert | None
    dry: bool | None = None
    """Whether last month's HSIN was low enough to confirm vigilance."""


class Evaluation(NamedTuple):
    day: date
    schedule: Schedule
    condition: Condition
    previous: Condition
    """What the evaluation before it gave."""


class Step(NamedTuple):
    """The condition from a day on, and the latest evaluation, which a declaration overrides."""

    day: date
    condition: Condition
    declared: bool
    evaluation: Evaluation | None


def table_conditions(alerts: Alerts, parameters: Parameters) -> set[str]:
    """The conditions of every row of the table that fits the alerts that are known."""
    table = parameters.table("risk_condition_table")
    colours = [(alert,) if alert else ("green", "red") for alert in alerts[:3]]
    return {table["_".join(row)] for row in product(*colours)}


def system_condition(
    alerts: Alerts, parameters: Parameters, previous: Condition = "normal"
) -> Condition:
    """The table's row for the three alerts, where vigilance also needs a dry month.

    When something is unknown, the condition moves from the previous one only as far as what is
    known forces it to. CREG 026/2014, art. 3.
    """
    possible = table_conditions(alerts, parameters)
    if "vigilance" in possible and not alerts.dry:
        possible.add("normal")
        if alerts.dry is not None:
            possible.remove("vigilance")
    severity = _MILDEST_FIRST.index
    reachable = [condition for condition in _MILDEST_FIRST if condition in possible]
    return min(reachable, key=lambda condition: abs(severity(condition) - severity(previous)))


def working_days(day: date) -> list[date]:
    """Monday to Friday of a day's week, without Colombia's holidays. CREG 026/2014, art. 4."""
    monday = day - timedelta(day.weekday())
    week = [monday + timedelta(ahead) for ahead in range(5)]
    return [each for each in week if each not in _holidays(each.year)]


def evaluation_schedule(day: date, parameters: Parameters) -> Schedule | None:
    """Which evaluation can fall on a day. A weekly one is held only in vigilance or risk.

    CREG 026/2014, art. 4.
    """
    if day.day == parameters.whole("risk_monthly_day"):
        return "monthly"
    until_due = working_days(day)[: parameters.whole("risk_weekly_working_day")]
    return "weekly" if day in until_due[-1:] else None


def timeline(
    declarations: Mapping[date, str],
    alerts: Mapping[date, Alerts],
    rulebook: Rulebook,
    joins: Callable[[date, date], bool] | None = None,
) -> Iterator[Step]:
    """A step for each declaration and each evaluation. Alerts on days when none is due are unused.

    A declaration holds until the next, and `computed` hands control back to the evaluations.
    An evaluation counts for nothing on a day that `joins` says is beyond a gap.
    CREG 026/2014, arts. 3 and 4.
    """
    declared: Condition | None = None
    computed: Condition = "normal"
    latest: Evaluation | None = None
    for day in sorted({*declarations, *alerts}):
        parameters = rulebook.on(day)
        if latest and joins and not joins(latest.day, day):
            computed, latest = "normal", None
        if day in declarations:
            declared = None if declarations[day] == "computed" else _CONDITIONS[declarations[day]]
        schedule = evaluation_schedule(day, parameters) if day in alerts else None
        if schedule and (schedule == "monthly" or (declared or computed) != "normal"):
            previous, computed = computed, system_condition(alerts[day], parameters, computed)
            latest = Evaluation(day, schedule, computed, previous)
        elif day not in declarations:
            continue
        yield Step(day, declared or computed, declared is not None, latest)


def risk_periods(steps: Iterable[Step]) -> Iterator[list[Step]]:
    """The steps of each period: from the first in risk to the first out of it, if there is one.

    CREG 026/2014, arts. 5 and 6.
    """
    period: list[Step] = []
    for step in steps:
        if step.condition == "risk":
            period.append(step)
        elif period:
            yield [*period, step]
            period = []
    if period:
        yield period


@cache
def _holidays(year: int) -> frozenset[date]:
    # Slow to import, and a market with no evaluations never needs it.
    import holidays

    return frozenset(holidays.country_holidays("CO", years=year))

"""Publishes the condition of the system on each day that it is set, and the risk periods."""

from collections.abc import Iterator

from embalse.results.base import Result
from embalse.results.risk_period import RiskPeriod, SystemCondition
from embalse.runtime.processor import Calculation, Context
from embalse_risk.tables import DECLARATIONS

calculation = Calculation()


@calculation.on(DECLARATIONS)
def declaration_changed(context: Context, day: str) -> None:
    context.stale(conditions)


@calculation.job
def conditions(context: Context) -> Iterator[Result]:
    start = None
    for declaration in context.rows(DECLARATIONS).values():
        day, word = declaration.day, declaration.condition
        if word == "computed":
            yield SystemCondition(day=day, condition="normal", source="computed")
        else:
            yield SystemCondition(day=day, condition=word, source="declared")
        if word == "risk":
            start = start or day
        elif start:
            yield RiskPeriod(day=start, end=day)
            start = None
    if start:
        yield RiskPeriod(day=start, end=None)

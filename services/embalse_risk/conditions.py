"""Publishes the condition of the system, the evaluations behind it, and the risk periods."""

from collections.abc import Iterator
from datetime import date

from embalse.engine.processor import Calculation, Context
from embalse.results.base import Result
from embalse.results.risk_period import RiskPeriod, SystemCondition
from embalse.rules.risk_condition import Alerts, Step, risk_periods, timeline
from embalse_risk.readings import Reading
from embalse_risk.tables import ALERTS, DECLARATIONS, ENERGIES, EVALUATIONS

calculation = Calculation()


@calculation.on(DECLARATIONS)
def declaration_changed(context: Context, day: str) -> None:
    context.stale(conditions)


@calculation.job
def conditions(context: Context) -> Iterator[Result]:
    declared = {fact.day: fact.condition for fact in context.rows(DECLARATIONS).values()}
    alerts = {date.fromisoformat(day): row.alerts for day, row in context.rows(ALERTS).items()}
    steps = list(timeline(declared, alerts, context.rules))

    held = {str(step.evaluation.day): step.evaluation for step in steps if step.evaluation}
    for day in {*held, *context.row_keys(EVALUATIONS)}:
        if held.get(day) != context.get(EVALUATIONS, "", day):
            context.put(EVALUATIONS, "", day, held.get(day))
            context.stale(evaluation, day)

    results = {step.day: _condition(context, step) for step in steps}
    yield from results.values()
    for period in risk_periods(steps):
        yield _period(context, [results[step.day] for step in period])


@calculation.job
def evaluation(context: Context, day: str) -> Iterator[Result]:
    if held := context.get(EVALUATIONS, "", day):
        yield from context.rows(ENERGIES, day).values()
        yield Reading(context, held.day).result(held)


def _condition(context: Context, step: Step) -> SystemCondition:
    evaluated_on = step.evaluation.day if step.evaluation else None
    read = context.get(ALERTS, "", evaluated_on) if evaluated_on else None
    alerts = read.alerts if read else Alerts(None, None, None)
    basis = None if step.declared else read
    return SystemCondition(
        day=step.day,
        condition=step.condition,
        source="declared" if step.declared else "computed",
        evaluated_on=evaluated_on,
        ed=alerts.ed,
        pbp=alerts.pbp,
        ae=alerts.ae,
        missing=(f"inputs of the evaluation of {evaluated_on}",)
        if basis and basis.provisional
        else (),
        assumptions=basis.assumptions if basis else (),
    )


def _period(context: Context, conditions: list[SystemCondition]) -> RiskPeriod:
    first, last = conditions[0], conditions[-1]
    # An input that could only turn vigilance into normal is not one that the period needs.
    doubtful = [
        each
        for each in conditions
        if (read := context.get(ALERTS, "", str(each.evaluated_on))) and read.risk_in_doubt
    ]
    return RiskPeriod(
        day=first.day,
        end=None if last.condition == "risk" else last.day,
        source=first.source,
        missing=tuple(dict.fromkeys(text for each in doubtful for text in each.missing)),
        assumptions=tuple(sorted({name for each in conditions for name in each.assumptions})),
    )

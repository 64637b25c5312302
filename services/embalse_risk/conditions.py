"""Publishes the condition of the system, the evaluations behind it, and the risk periods."""

from collections.abc import Iterator
from datetime import date

from embalse.days import ONE_DAY
from embalse.engine.processor import Calculation, Context
from embalse.engine.runs import RUNS, runs
from embalse.results.base import Result
from embalse.results.risk_period import RiskPeriod, SystemCondition
from embalse.rules.risk_condition import Alerts, Step, risk_periods, timeline
from embalse_risk.readings import Reading
from embalse_risk.tables import ALERTS, DECLARATIONS, ENERGIES, EVALUATIONS, HELD_BEYOND

calculation = Calculation()


@calculation.on(DECLARATIONS, RUNS)
def declaration_changed(context: Context, *day: str) -> None:
    context.stale(conditions)


@calculation.job
def conditions(context: Context) -> Iterator[Result]:
    declared = {fact.day: fact.condition for fact in context.rows(DECLARATIONS).values()}
    alerts = {date.fromisoformat(day): row.alerts for day, row in context.rows(ALERTS).items()}
    steps = list(timeline(declared, alerts, context.rules, runs(context).joins))

    held = {str(step.evaluation.day): step.evaluation for step in steps if step.evaluation}
    for day in {*held, *context.row_keys(EVALUATIONS)}:
        if held.get(day) != context.get(EVALUATIONS, "", day):
            context.put(EVALUATIONS, "", day, held.get(day))
            mark_evaluation(context, day)

    results = {step.day: _condition(context, step) for step in steps}
    yield from results.values()
    for period in risk_periods(steps):
        yield _period(context, [results[step.day] for step in period])


@calculation.job
def evaluation(context: Context, day: str) -> Iterator[Result]:
    if held := context.get(EVALUATIONS, "", day):
        yield from context.rows(ENERGIES, day).values()
        result = Reading(context, held.day).result(held)
        before = context.latest(EVALUATIONS, "", held.day - ONE_DAY)
        read = (
            before
            and runs(context).joins(before[1].day, held.day)
            and context.get(ALERTS, "", before[0])
        )
        if before and read and read.held:
            lack = f"the condition before it, since a fact is held on {before[0]}"
            result = result.model_copy(update={"missing": (*result.missing, lack)})
        yield result


def mark_evaluation(context: Context, day: str) -> None:
    """And the next, which goes on from it."""
    following = context.row_keys(EVALUATIONS, since=date.fromisoformat(day) + ONE_DAY)
    for each in (day, *following[:1]):
        context.stale(evaluation, each)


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
    lacks = [text for each in doubtful for text in each.missing]
    if last.condition == "risk" and last.source == "computed":
        lacks += context.rows(HELD_BEYOND).values()
    return RiskPeriod(
        day=first.day,
        end=None if last.condition == "risk" else last.day,
        source=first.source,
        missing=tuple(dict.fromkeys(lacks)),
        assumptions=tuple(sorted({name for each in conditions for name in each.assumptions})),
    )

"""The interest rate that a month is settled at."""

from embalse.days import month_start
from embalse.engine.processor import Context
from embalse.engine.runs import runs
from embalse.facts.market import InterestRate
from embalse.rules import Parameters
from embalse.rules.eve_value import rate_month
from embalse_eve.tables import RATES


def rate_for(
    context: Context, month: str, parameters: Parameters
) -> tuple[InterestRate | None, list[str]]:
    """The month's rate, or the latest before it and what is missing."""
    due = rate_month(month, parameters)
    latest = context.latest(RATES, "", due)
    rate = latest[1] if latest else None
    if rate and runs(context).separates(month_start(rate.month), month_start(due)):
        rate = None
    return rate, [] if rate and rate.month == due else [f"interest_rate for {due}"]

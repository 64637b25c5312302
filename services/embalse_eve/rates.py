"""The interest rate that a month is settled at."""

from embalse.engine.processor import Context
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
    return rate, [] if rate and rate.month == due else [f"interest_rate for {due}"]

"""What delivered EVE is worth, and how the difference, ΔPEVE, reaches demand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache

from embalse.days import add_months, days_in, shift_month
from embalse.quantities import ZERO, exact, money, split
from embalse.rules.rulebook import Parameters

__all__ = [
    "MonthSettlement",
    "commitment_cop",
    "interest_days",
    "market_cop",
    "rate_month",
    "settle_month",
]


def interest_days(
    sale_day: date, delivery_day: date, period_end: date | None, parameters: Parameters
) -> int:
    """From the sale to the delivery, or to a month after its risk period's end if that is sooner.

    CREG 026/2014, art. 7e.
    """
    until = delivery_day
    if period_end is not None:
        until = min(until, add_months(period_end, parameters.whole("eve_interest_months")))
    return (until - sale_day).days


def rate_month(month: str, parameters: Parameters) -> str:
    """The month whose interest rate is in force when this one is settled.

    CREG 026/2014, arts. 7e and 7g.iv.
    """
    return shift_month(month, parameters.whole("eve_rate_lag_months"))


@lru_cache(maxsize=4096)
@exact
def _growth(effective_annual: Decimal, days: int, days_per_year: int) -> Decimal:
    return (1 + effective_annual) ** (Decimal(days) / days_per_year)


@exact
def commitment_cop(
    kwh: Decimal, cop_per_kwh: Decimal, effective_annual: Decimal, days: int, parameters: Parameters
) -> Decimal:
    """What the generator is owed: the lot's price, with interest. CREG 026/2014, art. 7e."""
    growth = _growth(effective_annual, days, parameters.whole("eve_days_per_year"))
    return money(kwh * cop_per_kwh * growth)


@exact
def market_cop(
    kwh_by_hour: Mapping[int, Decimal], spot_cop_per_kwh: Sequence[Decimal | None]
) -> Decimal | None:
    """What the energy fetched in the spot market, or None while an hour's price is unknown.

    CREG 026/2014, art. 7g.i.
    """
    total = ZERO
    for hour, kwh in kwh_by_hour.items():
        spot = spot_cop_per_kwh[hour - 1]
        if spot is None:
            return None
        total += kwh * spot
    return money(total)


@dataclass(frozen=True)
class MonthSettlement:
    interest_cop: Decimal
    net_cop: Decimal
    limit_cop: Decimal
    """The most that the month can charge, or relieve."""
    charged_cop: Decimal
    """Relief is negative."""
    carry_cop: Decimal
    shares_cop: dict[str, Decimal]


@exact
def settle_month(
    month: str,
    opening_carry_cop: Decimal,
    delta_cop: Decimal,
    effective_annual: Decimal,
    demand_kwh: Mapping[str, Decimal],
    restrictions_cop: Decimal | None,
    parameters: Parameters,
) -> MonthSettlement:
    """Charge or relieve each retailer as far as the month allows, and carry the rest.

    `demand_kwh` is before losses, and the limit on a charge goes by commercial demand.
    CREG 026/2014, arts. 7g.iii and 7g.iv.
    """
    growth = _growth(effective_annual, days_in(month), parameters.whole("eve_days_per_year"))
    interest = money(opening_carry_cop * (growth - 1))
    net = money(opening_carry_cop + interest + delta_cop)
    demand = sum(demand_kwh.values(), ZERO)
    if net >= 0:
        commercial = demand * (1 + parameters.number("losses_recognised_share"))
        limit = money(parameters.number("eve_charge_limit_cop_per_kwh") * commercial)
    else:
        limit = money(max(ZERO, restrictions_cop or ZERO) if demand else ZERO)
    charged = money(max(-limit, min(net, limit)))
    shares = split(charged, demand_kwh)
    return MonthSettlement(interest, net, limit, charged, money(net - charged), shares)
